"""Background ions, and the peaks that stand on them."""

import numpy as np
import pytest
from peakloom.lcms import PickSettings, pick_peaks
from peakloom.lcms.picking.preparation import scan_thresholds
from peakloom.model.run import PointIndex
from support.runs import FLOOR, RIDGES, TIMES, bump, make_run, peaks_at, rows_at, run_of_points, true_area


def test_a_surge_of_the_spray_is_no_peak():
    run = make_run(ridges=RIDGES, gain=1 + 0.6 * bump(100, 2))
    assert sum(map(len, peaks_at(run, *(mz for mz, _ in RIDGES)))) <= 2  # Noise gives one.


def test_the_many_ions_of_one_compound_are_not_taken_for_such_a_surge():
    masses = 600.4 + 7 * np.arange(40)
    run = make_run([(mz, 100, 1e5, 6, 6) for mz in masses], ridges=[*RIDGES, *((mz, 3e3) for mz in masses)])
    assert [own.area.sum() for own in peaks_at(run, *masses)] == pytest.approx([true_area(1e5, 6, 6)] * 40, rel=0.06)


def test_background_that_falls_from_the_start_of_the_run_is_no_clear_peak():
    (own,) = peaks_at(make_run(ridges=[*RIDGES, (700, 2e3 * (1 + 4 * bump(0, 15)))], noise=0.1), 700)
    assert own.snr.max(initial=0) < 3


def test_the_baseline_of_a_rising_background_has_no_steps():
    level = 1e5 * np.exp(TIMES / 200)
    signal = pick_peaks(make_run(ridges=[(700, level)], noise=0.01))[1]
    own = (np.abs(signal.points.mz - 700) < 0.01) & (np.abs(signal.points.scan - 200) < 100) & (signal.baseline > 0)
    in_time_order = signal.baseline[own][np.argsort(signal.points.scan[own])]
    assert np.abs(np.diff(np.log(in_time_order))).max() < 0.01


def test_a_tenfold_rise_is_a_peak_however_much_the_background_wanders():
    wander = np.exp(np.random.default_rng(0).normal(0, 1.5, (len(RIDGES), 40))).repeat(10, axis=1)[:, 1:]
    ridges = [(mz, 100 * height * own) for (mz, height), own in zip(RIDGES, wander)]
    signal = pick_peaks(make_run([(700, 100, 1.2e4, 3, 3)], ridges=[*ridges, (700, 1e3)]))[1]
    assert signal.baseline[np.abs(signal.points.mz - 700) < 0.01].mean() == pytest.approx(1e3, rel=0.2)


def test_a_dip_of_the_spray_does_not_split_a_peak():
    run = make_run([(700, 100, 1e5, 5, 5)], ridges=RIDGES, gain=1 - 0.4 * bump(100, 1.5), noise=0.03)
    assert len(*peaks_at(run, 700)) == 1


def test_the_threshold_of_sparse_scans_does_not_follow_their_peaks():
    run = make_run(crowd=[(300 + 9 * number, 20 + 40 * number, 1e5) for number in range(5)], ridges=[(200, 120)])
    is_kept = (run.intensity > 1.5 * FLOOR) | ((np.abs(run.mz - 200) < 0.01) & (run.scan % 2 == 0))
    sparse = run_of_points(run.rt_s, run.scan[is_kept], run.mz[is_kept], run.intensity[is_kept])
    threshold = scan_thresholds(PointIndex.of(sparse))
    assert threshold.max() < 2 * threshold.min()


def test_stray_points_are_discarded_before_any_fit():
    flickering = [(600.4 + 7 * number, 5 * FLOOR * (np.arange(TIMES.size) % 7 == number % 7)) for number in range(30)]
    counts = pick_peaks(make_run(ridges=[*RIDGES, *flickering]))[0].counts
    assert counts["maxima"] < 65  # The run has 60 compounds.


def test_a_run_of_few_peak_widths_has_its_baselines_too():
    peaks = pick_peaks(make_run(ridges=RIDGES), PickSettings(rt_range_s=(88, 112)))[0].peaks
    assert sum(rows_at(peaks.mz, mz).size for mz, _ in RIDGES) <= 2


def test_a_spike_of_one_scan_is_no_peak():
    spike = 1e5 * (TIMES == 100) + 2 * FLOOR * (np.abs(TIMES - 100) < 1.2)
    assert not len(*peaks_at(make_run(ridges=[(700, spike)]), 700))
