"""Runs and compounds that move further than a peak's width."""

import numpy as np
import pytest
from peakloom.lcms import align_peaks, pick_peaks
from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.grouping import Grouping, Tolerances
from support.runs import CROWD, FLOOR, make_run, rows_at, table_of, true_area


def test_a_far_shifted_run_whose_peaks_scatter_is_corrected():
    rng = np.random.default_rng(0)
    crowd = [(150 + 3.13 * number, 15 + 0.7 * number, 1e4) for number in range(180)]
    scattered = [(mz, rt_s + 35 + rng.normal(0, 4), height) for mz, rt_s, height in crowd]
    table = table_of(
        [make_run(crowd=own, seed=seed, sigma_s=0.8) for seed, own in enumerate([crowd, crowd, scattered])]
    )
    assert np.isfinite(table.values).all(axis=1).sum() >= 0.97 * len(crowd) and len(table) <= 1.03 * len(crowd)


def test_a_run_of_other_compounds_is_not_bent_to_fit():
    times = np.random.default_rng(0).permutation([rt_s for _, rt_s, _ in CROWD])
    stranger = [(mz, rt_s, height) for (mz, _, height), rt_s in zip(CROWD, times)]
    runs = [make_run(seed=0), make_run(seed=1), make_run(seed=2), make_run(crowd=stranger)]
    corrections = align_peaks([pick_peaks(run)[0] for run in runs]).corrections
    assert [correction.anchors for correction in corrections] == [len(CROWD)] * 3 + [0]


@pytest.mark.parametrize(
    "shifts_s", [np.linspace(0, 35, 10), [0, 9, -8, 14, 3, -12, 6, 18, -4, 11]], ids=["drift", "jumps"]
)
def test_a_compound_that_moves_by_itself_is_one_row_and_its_isotope_another(shifts_s):
    runs = [make_run([(700, 90 + s, 1e5), (701.00335, 90 + s, 2e4)], seed) for seed, s in enumerate(shifts_s)]
    table = table_of(runs)
    assert len(table) == len(CROWD) + 2
    for mz, height in ((700, 1e5), (701.00335, 2e4)):
        (row,) = rows_at(table.mz, mz)
        np.testing.assert_allclose(table.values[row], true_area(height), rtol=0.1)
        np.testing.assert_allclose(table.cell_rt_s[row], 90 + np.array(shifts_s), atol=1)


def test_isomers_that_drift_together_keep_their_order():
    runs = [make_run([(700, 80 + 3 * seed, 1e5), (700, 92 + 3 * seed, 3e4)], seed) for seed in range(10)]
    table = table_of(runs)
    rows = rows_at(table.mz, 700)
    expected = true_area(np.array([[1e5] * 10, [3e4] * 10]))
    np.testing.assert_allclose(table.values[rows[np.argsort(table.rt_s[rows])]], expected, rtol=0.12)


def test_an_overloaded_peak_is_one_row():
    # Its end stays put, while its apex comes earlier the more there is.
    loads = [1, 30, 3, 100, 10, 1, 60, 5]
    tails_s = 2 + np.array(loads) ** 0.5 / 2
    runs = [make_run([(700, 110 - 2.5 * tails_s[n], 1e4 * load, 2, tails_s[n])], n) for n, load in enumerate(loads)]
    table = table_of(runs)
    (row,) = rows_at(table.mz, 700)
    np.testing.assert_allclose(table.values[row], true_area(1e4 * np.array(loads), 2, tails_s), rtol=0.1)


@pytest.mark.parametrize("is_late", [[0, 0, 0, 0, 1, 1, 1, 1], [0, 1, 0, 1, 1, 0, 0, 1]])
def test_isomers_that_exclude_one_another_stay_apart(is_late):
    table = table_of([make_run([(700, 100 + 12 * late, 1e5)], seed) for seed, late in enumerate(is_late)])
    rows = rows_at(table.mz, 700)
    early, late = np.isfinite(table.values[rows[np.argsort(table.rt_s[rows])]])
    assert late.tolist() == list(map(bool, is_late)) == (~early).tolist()


@pytest.mark.parametrize(
    "last", [[[], [], [(700, 115, 1e5)]], [[(700, 100, 1e5)]] * 2 + [[(700, 115, 1e4)]]], ids=["often absent", "small"]
)
def test_a_rare_isomer_does_not_fill_the_cell_of_an_absent_compound(last):
    table = table_of([make_run(peaks, seed) for seed, peaks in enumerate([[(700, 100, 1e5)]] * 7 + last)])
    rows = rows_at(table.mz, 700)
    usual, rare = np.isfinite(table.values[rows[np.argsort(table.rt_s[rows])]])
    assert usual[0] and rare[-1] and not usual[-1]


def test_a_faint_isotope_follows_its_moving_compound():
    shifts_s = [0, 9, -8, 14, 3, -12, 6, 18, -4, 11]
    runs = [make_run([(700, 90 + s, 1e5), (701.00335, 90 + s, 300)], seed) for seed, s in enumerate(shifts_s)]
    table = table_of(runs)
    (row,) = rows_at(table.mz, 701.00335)
    np.testing.assert_allclose(table.cell_rt_s[row], 90 + np.array(shifts_s), atol=1.5)


def test_a_compound_of_few_runs_that_wanders_is_one_row():
    peaks = [[(700, 100 + shift_s, 1e5)] for shift_s in (0, 0, 0, 4, 4)] + [[]] * 5
    table = table_of([make_run(own, seed) for seed, own in enumerate(peaks)])
    (row,) = rows_at(table.mz, 700)
    np.testing.assert_allclose(table.values[row, :5], true_area(1e5), rtol=0.1)


def test_a_run_whose_compounds_scatter_more_gets_a_wider_tolerance():
    delays_s = np.random.default_rng(0).normal(0, 4, len(CROWD))
    scattered = [(mz, rt_s + delay_s, height) for (mz, rt_s, height), delay_s in zip(CROWD, delays_s)]
    crowds = [CROWD, CROWD, CROWD, scattered, CROWD[:20]]
    table = table_of([make_run(crowd=crowd, seed=seed, sigma_s=1) for seed, crowd in enumerate(crowds)])
    assert len(table) == len(CROWD)


def test_a_moving_compound_is_not_lost_to_a_small_peak_in_its_earlier_place():
    runs = [make_run([(700, 100, 1e5)], seed) for seed in range(3)]
    table = table_of([*runs, make_run([(700, 100, 6 * FLOOR), (700, 116, 1e5)], 3)])
    assert np.sum(table.values[rows_at(table.mz, 700)] > 1e5, axis=1).max() == 4


def test_between_two_groups_a_peak_joins_that_of_more_runs():
    def spots(*times_s):
        return Spots(np.zeros(len(times_s)), np.array(times_s, float), *np.ones((4, len(times_s))))

    runs = [spots(100, 102), *[spots(100)] * 8, spots(101.2)]
    labels = Grouping(runs, range(len(runs)), Tolerances(5, 2, 0)).labels
    assert labels[-1].item() == labels[1].item()
