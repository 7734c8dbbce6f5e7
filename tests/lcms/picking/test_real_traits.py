"""What real instruments and columns do to a run. Each test has one such trait."""

import numpy as np
import pytest
from peakloom.lcms import PickSettings, align_peaks, pick_peaks
from peakloom.model import InputError
from support.runs import (
    CROWD,
    FLOOR,
    RIDGES,
    TIMES,
    bump,
    make_run,
    peaks_at,
    rows_at,
    run_of_points,
    table_of,
    true_area,
)


def areas_at(table, mz):
    rows = rows_at(table.mz, mz)
    return table.values[rows[np.argsort(table.rt_s[rows])]]


def test_background_between_two_rises_of_the_threshold_is_no_peak():
    floor = FLOOR * (1 + 9 * bump(85, 6) + 9 * bump(118, 6))
    faint = [(mz, 3 * FLOOR) for mz, _ in RIDGES]
    runs = [make_run([(700, 85, 1e4), (710, 30, 1e4)], seed, ridges=faint, floor=floor) for seed in range(3)]
    peaks = pick_peaks(runs[0])[0].peaks
    loaded, quiet = (peaks.snr[rows_at(peaks.mz, mz)] for mz in (700, 710))
    assert quiet / loaded == pytest.approx(10, rel=0.25)
    table = table_of(runs)
    assert not any(rows_at(table.mz, mz).size for mz, _ in faint)
    np.testing.assert_allclose(areas_at(table, 700), true_area(1e4), rtol=0.06)


def test_background_between_two_suppressions_is_no_peak():
    response = 1 - 0.8 * bump(92, 3) - 0.8 * bump(108, 3)
    table = table_of([make_run(seed=seed, ridges=[(mz, y * response) for mz, y in RIDGES]) for seed in range(3)])
    assert len(table) == len(CROWD)


@pytest.mark.parametrize("sigma_s", [8, 17, 24])
@pytest.mark.parametrize("pulsing", [0, 0.15])
def test_a_broad_peak_among_narrow_ones_is_one_whole_row(sigma_s, pulsing):
    options = {"sigma_s": 0.9, "ridges": RIDGES, "gain": 1 + pulsing * np.sin(TIMES * 1.1)}
    table = table_of([make_run([(700, 100, 1e5, sigma_s, sigma_s)], seed, **options) for seed in range(3)])
    np.testing.assert_allclose(areas_at(table, 700), [[true_area(1e5, sigma_s, sigma_s)] * 3], rtol=0.1)


def test_a_long_tail_is_no_row():
    tail = 1e5 * np.where(TIMES < 60, bump(60, 2), np.exp((60 - TIMES) / 12))
    table = table_of([make_run(seed=seed, ridges=[(700, tail)], noise=0.1) for seed in range(3)])
    np.testing.assert_allclose(areas_at(table, 700), [[0.5 * tail.sum()] * 3], rtol=0.15)


def test_a_row_of_isomers_on_background_keeps_every_peak():
    heights = 1e4 * np.array([3, 1, 2, 4, 1.5, 2, 1, 3, 2, 1, 2.5, 1.5])
    isomers = [(700, 25 + 13 * number, height) for number, height in enumerate(heights)]
    table = table_of([make_run(isomers, seed, ridges=[(700, 3e3), *RIDGES]) for seed in range(3)])
    np.testing.assert_allclose(areas_at(table, 700).mean(axis=1), true_area(heights), rtol=0.15)


def test_a_plateau_beside_a_peak_does_not_move_its_apex():
    plateau = 2e4 * (TIMES > 100) * (TIMES < 135)
    peaks = pick_peaks(make_run([(700, 100, 1e5)], ridges=[(700, plateau)]))[0].peaks
    own = peaks.take(rows_at(peaks.mz, 700))
    assert own.rt_s[own.height.argmax()] == pytest.approx(100, abs=1)


@pytest.mark.parametrize("shift_ppm", [0, 25, 60])
def test_a_saturated_peak_is_one_marked_row_at_the_mz_of_its_flanks(shift_ppm):
    def saturated(run):
        mz = run.mz * (1 + 1e-6 * shift_ppm * run.intensity**2 / (run.intensity**2 + 2e6**2))
        return run_of_points(run.rt_s, run.scan, mz, np.minimum(run.intensity, 2e6))

    lists = [pick_peaks(saturated(make_run([(700, 100, 1e7)], seed)))[0] for seed in range(3)]
    features = align_peaks(lists).features
    (row,) = np.flatnonzero(np.abs(features.mz - 700) < 0.1)
    assert features.mz[row] == pytest.approx(700, rel=2e-6) and np.flatnonzero(features.is_saturated).tolist() == [row]


def test_scans_in_which_the_spray_faltered_are_bridged():
    run = make_run(ridges=RIDGES)
    is_kept = run.scan % 17 != 5
    table = table_of([run_of_points(run.rt_s, run.scan[is_kept], run.mz[is_kept], run.intensity[is_kept])])
    np.testing.assert_allclose(table.values[:, 0], [true_area(height) for _, _, height in CROWD], rtol=0.1)


def test_ranges_choose_a_part_of_the_run():
    table = table_of([make_run()], PickSettings(rt_range_s=(50, 199), mz_range=(300, 450)))
    assert table.mz == pytest.approx([mz for mz, _, _ in CROWD if 300 < mz < 450], abs=0.01)
    assert table_of([make_run()], PickSettings(rt_range_s=(100, 150))).rt_s.min() >= 99
    with pytest.raises(InputError, match="in seconds"):
        pick_peaks(make_run(), PickSettings(rt_range_s=(300, 400)))
    with pytest.raises(InputError, match="the lower first"):
        PickSettings(mz_range=(400, 300))


def test_two_weak_peaks_with_empty_scans_between_them_stay_two():
    (own,) = peaks_at(make_run([(700, 100, 2.6 * FLOOR), (700, 110, 2.6 * FLOOR)], noise=0.03), 700)
    assert np.sort(own.rt_s) == pytest.approx([100, 110], abs=1)


def test_noise_on_a_broad_peak_among_narrow_ones_is_no_shoulder():
    masses, narrow = 600.4 + 0.7 * np.arange(100), [(100 + 1.1 * number, 60, 1e6, 1, 1) for number in range(400)]
    run = make_run([*((mz, 100, 1e5, 6, 6) for mz in masses), *narrow], sigma_s=1, noise=0.3)
    assert [len(own) for own in peaks_at(run, *masses)] == [1] * 100


def test_an_uneven_tail_is_no_second_peak():
    tail = 1e6 * np.where(TIMES < 100, bump(100, 2), np.exp((100 - TIMES) / 4)) + 1e5 * bump(112, 1.5)
    assert len(*peaks_at(make_run(ridges=[(700, tail)], noise=0.02), 700)) == 1


def test_narrow_early_peaks_are_found_where_the_later_ones_are_broad():
    rt_s = np.linspace(8, 170, 400)
    crowd = [(150 + 1.31 * n, own, 1e4, sigma, sigma) for n, (own, sigma) in enumerate(zip(rt_s, 0.3 + rt_s / 20))]
    (own,) = peaks_at(make_run([(700, 10, 8 * FLOOR, 0.5, 0.5), (700, 12.5, 8 * FLOOR, 0.5, 0.5)], crowd=crowd), 700)
    assert np.sort(own.rt_s) == pytest.approx([10, 12.5], abs=0.5)


def test_a_valley_that_is_less_deep_than_the_threshold_splits_no_peak():
    trace = 2 * FLOOR * (bump(96, 3) + bump(104, 3))
    assert len(*peaks_at(make_run(ridges=[(700, trace)], noise=0.01), 700)) == 1


def test_a_noisy_plateau_does_not_widen_the_peak_beside_it():
    plateau = 1.5e4 * (TIMES > 100) * (TIMES < 120)
    (own,) = peaks_at(make_run([(700, 100, 1e5)], ridges=[(700, plateau)], noise=0.2), 700)
    assert own.sigma_right_s[own.height.argmax()] < 3.5


def test_a_point_that_is_missing_from_a_peak_costs_no_area():
    trace = 1e5 * bump(100, 2) * (TIMES != 100)
    table = table_of([make_run(ridges=[(700, trace)], noise=0.01)])
    assert areas_at(table, 700).item() == pytest.approx(true_area(1e5), rel=0.03)


def test_feet_that_the_shape_lacks_count_in_the_area():
    trace = 1e5 * (1 + ((TIMES - 100) / 3.2) ** 2) ** -2
    table = table_of([make_run(ridges=[(700, trace)], noise=0.01)])
    assert areas_at(table, 700).item() == pytest.approx(0.5 * trace.sum(), rel=0.06)
