import numpy as np
import pytest
from peakloom.lcms import PickSettings, pick_peaks
from peakloom.model import InputError, Run
from support.runs import CROWD, FLOOR, make_run, rows_at, true_area


def peaks_at(run, mz, settings=None):
    peaks = pick_peaks(run, settings)[0].peaks
    found = peaks.take(rows_at(peaks.mz, mz))
    return found.take(np.argsort(found.rt_s))


@pytest.mark.parametrize("sigma_s", [0.6, 2.0, 5.0])
def test_traits_are_measured_and_every_peak_is_found(sigma_s):
    peak_list, _ = pick_peaks(make_run(sigma_s=sigma_s))
    assert peak_list.traits.peak_width_s == pytest.approx(2.355 * sigma_s, rel=0.15)
    assert peak_list.traits.noise_level == pytest.approx(FLOOR, rel=0.2)
    assert 2.5 < peak_list.traits.mz_tol_ppm < 4
    np.testing.assert_allclose(peak_list.peaks.mz, [mz for mz, _, _ in CROWD], rtol=2e-6)


@pytest.mark.parametrize("estimator", ["moment", "em"])
def test_tailing_peak(estimator):
    found = peaks_at(make_run([(700, 100, 1e5, 2, 5)], noise=0.01), 700, PickSettings(estimator=estimator))
    np.testing.assert_allclose(np.r_[found.rt_s, found.sigma_left_s, found.sigma_right_s], [100, 2, 5], atol=0.3)
    assert found.area == pytest.approx([true_area(1e5, 2, 5)], rel=0.03)
    assert found.rt_start_s < 96 and found.rt_end_s > 110 and found.fit_r2 > 0.95


@pytest.mark.parametrize("shape", ["bigaussian", "gaussian"])
@pytest.mark.parametrize(("gap_s", "second"), [(8, 1e5), (7, 3e4), (5.5, 5e4)])
def test_overlapping_peaks_share_their_signal(gap_s, second, shape):
    run = make_run([(700, 100, 1e5), (700, 100 + gap_s, second)], noise=0.02)
    found = peaks_at(run, 700, PickSettings(shape=shape))
    np.testing.assert_allclose(found.area, [true_area(1e5), true_area(second)], rtol=0.15)


def test_ridge_gives_no_peak_and_is_subtracted():
    run = make_run([(700, 100, 2e4)], ridges=[(700, 1e4), (720, 1e4)])
    assert peaks_at(run, 700).area.max() == pytest.approx(true_area(2e4), rel=0.1)
    assert peaks_at(run, 720).snr.max(initial=0) < 2


def test_neighbouring_masses_stay_apart():
    run = make_run([(700, 100, 1e5), (700.014, 100, 2e3)])
    assert peaks_at(run, 700.014).area == pytest.approx([true_area(2e3)], rel=0.1)


def test_rescaled_intensities_give_the_same_peaks():
    run = make_run()
    scaled = Run(rt_s=run.rt_s, offsets=run.offsets, mz=run.mz, intensity=run.intensity * 2**20)
    np.testing.assert_allclose(pick_peaks(scaled)[0].peaks.area, pick_peaks(run)[0].peaks.area * 2**20, rtol=1e-3)


def test_given_traits_are_used():
    traits = pick_peaks(make_run(), PickSettings(mz_tol_ppm=9, peak_width_s=6, noise_level=500))[0].traits
    assert (traits.mz_tol_ppm, traits.peak_width_s, traits.noise_level) == (9, 6, 500)
    with pytest.raises(InputError, match="mz_tol_ppm"):
        PickSettings(mz_tol_ppm=-1)


@pytest.mark.parametrize(("scans", "points"), [(1, 0), (1, 3), (2, 1), (5, 1), (50, 0), (50, 1)])
def test_tiny_runs_have_no_peaks(scans, points):
    mz = np.tile(100.0 + np.arange(points), scans)
    run = Run(rt_s=np.arange(float(scans)), offsets=points * np.arange(scans + 1), mz=mz, intensity=np.ones(mz.size))
    assert pick_peaks(run)[0].peaks.snr.max(initial=0) < 2


@pytest.mark.parametrize(
    ("limits", "kept"),
    [({}, [700, 720, 740]), ({"width_range_s": (3, 10)}, [700, 740]), ({"asymmetry_range": (0.5, 2)}, [700, 720])],
)
def test_limits_on_width_and_asymmetry(limits, kept):
    run = make_run([(700, 100, 1e5), (720, 100, 1e5, 6, 6), (740, 100, 1e5, 1.5, 5)], noise=0.01)
    found = pick_peaks(run, PickSettings(**limits))[0]
    assert [mz for mz in (700, 720, 740) if len(rows_at(found.peaks.mz, mz))] == kept
    assert found.counts.get("outside_shape_limits", 0) == 3 - len(kept)


def test_a_trace_that_ends_with_the_run_is_no_part_of_the_next():
    def roughness(ridges):
        peaks = pick_peaks(make_run([(900.5, 12, 1e5)], ridges=[*ridges, (900.5, 400)], noise=0))[0].peaks
        return peaks.roughness[rows_at(peaks.mz, 900.5)].item()

    assert roughness([(900.4, 1e6)]) == pytest.approx(roughness([]), abs=0.01)
