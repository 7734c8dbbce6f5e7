"""The components of single runs, whose spectra are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.gcms.components.deconvolution import deconvolve_run
from peakloom.numeric.regression import non_negative_fit, significant_fit
from support.gc_components import (
    FIRST_MASS,
    MASSES,
    SCAN_S,
    SIGMA_S,
    WIDTH_S,
    cosines,
    random_spectra,
    simulate_run,
    spectrum_of,
)

OTHERS_S = [15, 30, 45, 100, 110]  # They give the run its usual width.


def found_near(seed, apex_s, heights, spectra=None, **options):
    """The times and spectra of the clear components other than those of OTHERS_S, and the known spectra."""
    rng = np.random.default_rng(seed)
    known = random_spectra(rng, len(apex_s) + len(OTHERS_S))
    known[: len(apex_s)] = known[: len(apex_s)] if spectra is None else known[spectra]
    run = simulate_run(rng, 125, known, [*apex_s, *OTHERS_S], [*heights, *[1e5] * len(OTHERS_S)], **options)
    found = deconvolve_run(run, round(WIDTH_S / SCAN_S / 1.25))
    is_near = (found.rt_s > 55) & (np.abs(found.rt_s - 105) > 10) & (found.snr[:, -1] > 8)
    spectra = found.dense(found.height, FIRST_MASS + MASSES)[:, FIRST_MASS:]
    return found.rt_s[is_near], spectra[is_near], known[: len(apex_s)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("apart_widths", "ratio"), [(0.5, 1), (0.5, 10), (0.5, 0.1), (1, 30), (1.5, 0.01)])
def test_overlapping_compounds_get_their_own_spectra(seed, apart_widths, ratio):
    apex_s, heights = [70, 70 + apart_widths * WIDTH_S], 1e6 * np.array([1, ratio]) / max(ratio, 1)
    rt_s, spectra, known = found_near(seed, apex_s, heights)
    np.testing.assert_allclose(rt_s, apex_s, atol=0.15 * WIDTH_S)
    assert cosines(spectra, known).diagonal().min() > 0.9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("height", "tailing"), [(2e6, 0.7), (3e4, 0.7), (8e7, 0), (3e7, 0.4)])
def test_a_tailing_or_overloaded_peak_is_one_component(seed, height, tailing):
    rt_s, spectra, known = found_near(seed, [70], [height], tailing=[tailing, *[0] * len(OTHERS_S)])
    assert rt_s == pytest.approx([70], abs=WIDTH_S) and cosines(spectra, known)[0, 0] > 0.95


def test_isomers_of_one_spectrum_with_a_valley_stay_two():
    assert found_near(0, [70, 74], [2e5, 1e5], spectra=[0, 0])[0] == pytest.approx([70, 74], abs=0.2)


def test_rising_bleed_is_no_component_and_stays_out_of_spectra():
    _, spectra, known = found_near(0, [85], [2e4], bleed=3e4)
    assert len(spectra) == 1 and cosines(spectra, known)[0, 0] > 0.9
    assert not spectra[0, [207 - FIRST_MASS, 281 - FIRST_MASS]].any()


@pytest.mark.parametrize("seed", range(3))
def test_a_broad_compound_under_a_richer_narrow_one_is_kept(seed):
    rng, broad = np.random.default_rng(seed), spectrum_of({mass: 0.9**n for n, mass in enumerate(range(400, 490, 8))})
    run = simulate_run(rng, 125, random_spectra(rng, 6), [70, *OTHERS_S], [1e5] * 6)
    signal = np.outer(5e4 * broad, np.exp(-0.5 * ((run.rt_s - 72) / (4 * SIGMA_S)) ** 2))
    run.heights[:] += rng.poisson(signal).astype(np.int32)
    found = deconvolve_run(run, round(WIDTH_S / SCAN_S / 1.25))
    alike = cosines(found.dense(found.height, FIRST_MASS + MASSES)[:, FIRST_MASS:], broad[None])[:, 0]
    assert found.rt_s[alike > 0.95] == pytest.approx([72], abs=0.5)


def bells(centres):
    return np.exp(-0.5 * ((np.arange(60) - np.array(centres)[:, None]) / 4) ** 2)


@given(st.lists(st.sampled_from([0, 50, 3000]), min_size=2, max_size=2), st.floats(-5, 5), st.integers(0, 1000))
def test_fits_give_back_the_amounts_of_overlapping_shapes(others, slope, level):
    shapes, amounts = bells([30, 25, 36]), np.array([400, *others])
    np.testing.assert_allclose(non_negative_fit(shapes, amounts @ shapes), amounts, atol=0.01)
    (fitted,) = significant_fit(shapes, (amounts @ shapes + level + slope * np.arange(60))[None], np.ones(1), 3)
    np.testing.assert_allclose(fitted, amounts, atol=1)
    assert np.array_equal(fitted == 0, amounts == 0)


@given(st.integers(0, 10**6))
def test_fits_give_no_negative_amount_and_noise_seldom_any(seed):
    shapes, noise = bells([30, 28, 36]), np.random.default_rng(seed).normal(0, 10, (100, 60))
    assert non_negative_fit(shapes, noise[0]).min() >= 0
    fitted = significant_fit(shapes, noise, np.full(100, 10.0), 3)[:, 0]
    assert fitted.min() >= 0 and np.count_nonzero(fitted) <= 4
