"""What may fill the cell of a feature that a run's picking did not find, and what may not."""

import numpy as np
import pytest
from peakloom.model.table import Status
from support.runs import CROWD, FLOOR, TIMES, bump, make_run, rows_at, run_of_points, table_of, true_area


def last_status(other, peaks=((700, 100, 1e5),), rt_s=100):
    """Of the feature at this time in a run that has only the other signal at its m/z."""
    table = table_of([*(make_run(peaks, seed) for seed in range(3)), make_run(seed=9, ridges=[(700, other)])])
    (row,) = [row for row in rows_at(table.mz, 700) if abs(table.rt_s[row] - rt_s) < 2]
    return table.status[row, 3]


def test_stray_points_fill_no_cell():
    assert last_status(8 * FLOOR * bump(100, 2) * (np.arange(TIMES.size) % 3 == 0)) == Status.ABSENT


def test_the_flank_of_a_broad_peak_fills_no_cell():
    assert last_status(1.4 * FLOOR * (np.abs(TIMES - 107) < 14) + 1e3 * bump(116, 2)) == Status.ABSENT


def test_a_ripple_of_the_background_fills_no_cell():
    assert last_status(FLOOR * (3 + 0.6 * bump(100, 2))) == Status.ABSENT


def test_a_ripple_on_a_neighbours_tail_fills_no_cell():
    first = (700, 100, 1e6, 2, 5)
    other = 1e6 * np.where(TIMES < 100, bump(100, 2), bump(100, 5)) + 1e4 * bump(113, 1.5)
    assert last_status(other, [first, (700, 113, 1e6)], 113) == Status.ABSENT


def test_a_run_with_worse_mass_accuracy_keeps_its_areas():
    runs = [make_run(seed=seed) for seed in range(4)]
    mz = runs[3].mz * (1 + np.random.default_rng(0).normal(0, 1.5e-6, runs[3].mz.size))
    table = table_of([*runs[:3], run_of_points(TIMES, runs[3].scan, mz, runs[3].intensity)])
    assert table.values[:, 3] == pytest.approx([true_area(height) for _, _, height in CROWD], rel=0.07)


def test_a_run_whose_peaks_are_all_wider_divides_close_isomers_rightly():
    isomers = [(700, 100, 1e5), (700, 108, 2e4)]
    table = table_of([make_run(isomers, seed, sigma_s=2.6 if seed == 3 else 2, noise=0.02) for seed in range(4)])
    rows = rows_at(table.mz, 700)
    assert sorted(table.values[rows, 3]) == pytest.approx(true_area(np.array([2e4, 1e5]), 2.6, 2.6), rel=0.06)
