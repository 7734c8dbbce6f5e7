"""Choosing and measuring the peaks of SRM runs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.model import InputError
from peakloom.model.srm import Chromatograms
from peakloom.quantify.traces import LEAST_SNR, RunTraces
from support.panels import AREA_PER_UNIT, LIST, Run, by_name, flagged_cells, run_panel, standards, trace, warned

A, QUALIFIER, STANDARD, ISOMERS = (200.1, 100.1), (200.1, 80.0), (203.1, 103.1), (300.2, 150.1)
AREA = 20 * AREA_PER_UNIT


def areas(study):
    return by_name(study.features)[list(study.samples["sample"])]


@given(st.integers(0, 1000), st.floats(0.05, 0.9), st.floats(0, 1e4), st.floats(0.2, 0.8))
def test_an_area_is_in_counts_times_seconds_and_its_parts_add_up(seed, step_s, background, split):
    times_s = np.cumsum(np.random.default_rng(seed).uniform(0.8, 1.2, int(200 / step_s)) * step_s)
    heights = background + 1e5 * np.exp(-0.5 * ((times_s - 100) / 2) ** 2)
    one, trace = np.ones(1), np.zeros(3, int)
    run = Chromatograms(
        q1=one, q3=one, sign=one, label=one, lengths=np.array([times_s.size]), rt_s=times_s, intensity=heights
    )
    start_s, end_s = np.array([90, 90, 90 + 20 * split]), np.array([110, 90 + 20 * split, 110])
    whole, *parts = (traces := RunTraces(run)).areas(
        trace, traces.around(trace, np.full(3, 4.7), start_s, end_s), start_s, end_s
    )
    assert whole == pytest.approx(1e5 * 2 * np.sqrt(2 * np.pi), rel=0.005) and sum(parts) == pytest.approx(
        whole, rel=1e-3
    )


@pytest.mark.parametrize("points_per_width", [2, 5, 20])
@pytest.mark.parametrize("background", [0.5, 1000])
def test_noise_is_no_peak_at_any_sampling_rate(points_per_width, background):
    times_s, one = np.arange(0, 120, 4 / points_per_width), np.ones(300)
    counts = np.random.default_rng(1).poisson(background, one.size * times_s.size).astype(float)
    lengths, rt_s = np.full(one.size, times_s.size), np.tile(times_s, one.size)
    run = Chromatograms(q1=one, q3=one, sign=one, label=one, lengths=lengths, rt_s=rt_s, intensity=counts)
    windows = RunTraces(run).windows(np.arange(one.size), 60 * one, 4 * one)
    tallest = np.max(windows.net * (np.abs(windows.times_s - 60) < 8), axis=1)
    assert np.mean(tallest > LEAST_SNR * windows.noise) < 0.1
    assert abs(windows.baseline.mean() - background) < 0.3 * np.sqrt(background)


def one_trace(times_s, heights):
    one, lengths = np.ones(1), np.array([times_s.size])
    return RunTraces(
        Chromatograms(q1=one, q3=one, sign=one, label=one, lengths=lengths, rt_s=times_s, intensity=heights)
    )


@pytest.mark.parametrize("slope", [20, -20])
@pytest.mark.parametrize("half_window_s", [20, 90])
def test_a_sloping_background_takes_nothing_from_a_peak(slope, half_window_s):
    times_s = 100 + np.arange(-half_window_s, half_window_s, 0.5)
    run = one_trace(
        times_s, trace([(100, 5000)], times_s, np.random.default_rng(1), 100) + 2000 + slope * (times_s - 100)
    )
    first, start_s, end_s = np.zeros(1, int), np.array([94.0]), np.array([106.0])
    area = run.areas(first, run.around(first, np.array([3.5]), start_s, end_s), start_s, end_s)
    assert area == pytest.approx(5000, rel=0.06)


def test_a_lost_point_does_not_make_the_background_the_noise():
    times_s = np.arange(40, 160, 0.5)
    heights = trace([(100, 2e4)], times_s, np.random.default_rng(1), 3000) * (times_s != 70)
    windows = one_trace(times_s, heights).windows(np.zeros(1, int), np.array([100.0]), np.array([3.5]))
    assert windows.noise == pytest.approx(np.sqrt(3000), rel=0.3)


def test_isomers_keep_their_peaks_through_a_drift_larger_than_their_distance(tmp_path):
    runs = [
        Run(f"s{n}", 20, later_s=later_s, changes={ISOMERS: [(140, AREA * n), (155, AREA * (5 - n))]})
        for n, later_s in enumerate([0, 16, -14, 3, 8, -2])
    ]
    study = run_panel(tmp_path, runs)
    expected = AREA * np.array([[np.nan, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, np.nan]])
    np.testing.assert_allclose(areas(study).loc[["B", "C"]], expected, rtol=0.03)
    assert not flagged_cells(tmp_path)


@pytest.mark.parametrize("help_from", ["standards", "qualifier", "labelled standard"])
def test_a_taller_interference_is_passed_over_without_a_listed_time(tmp_path, help_from):
    runs = standards() if help_from == "standards" else [Run(f"s{n}", 20 + n) for n in range(3)]
    for run in runs:
        run.changes = {A: [*run.peaks()[A], (125, 60 * AREA_PER_UNIT)]}
    rows = {"standards": "", "qualifier": "A,200.1,80\n", "labelled standard": "A-d3,203.1,103.1\n"}[help_from]
    listed = f"name,q1,q3,internal_standard\nA,200.1,100.1,{'A-d3' * ('d3' in rows)}\n{rows}"
    found = areas(run_panel(tmp_path, runs, listed)).loc["A"]
    np.testing.assert_allclose(found, [AREA_PER_UNIT * run.amount for run in runs], rtol=0.04)


def test_times_of_an_older_column_and_unlike_widths(tmp_path):
    broad = {(400.0, 90.0): [(120, AREA, 9)], (410.0, 90.0): [(180, AREA, 0.7)]}
    runs = [Run(f"s{n}", 20, later_s=12, changes=broad) for n in range(3)]
    study = run_panel(tmp_path, runs, LIST + "Broad,400,90,120\nSharp,410,90,180\n")
    np.testing.assert_allclose(areas(study).drop("A-d3"), AREA, rtol=0.05)
    assert by_name(study.features)["rt_s"][["B", "C"]].tolist() == pytest.approx([152, 167], abs=0.5)
    assert warned(study, "about 12 s later than listed")


@pytest.mark.parametrize("has_standards", [True, False])
def test_a_peak_beside_the_listed_time_is_doubtful_unless_standards_prove_it(tmp_path, has_standards):
    runs = standards() if has_standards else [Run(f"s{n}", 20) for n in range(3)]
    for run in runs:
        run.changes = {(400.0, 90.0): [(129.5, AREA_PER_UNIT * run.amount)]}
    study = run_panel(tmp_path, runs, LIST + "Beside,400,90,120\n")
    assert ("doubtful_choice" in by_name(study.features)["flags"]["Beside"]) != has_standards


def test_each_fault_flags_its_own_cell(tmp_path):
    faults = {
        "ratio": {QUALIFIER: [(100, AREA / 5)]},
        "late": {A: [(102.5, AREA)], QUALIFIER: [(102.5, AREA / 2)]},
        "moved": {ISOMERS: [(127, AREA), (155, AREA)]},
        "shoulder": {ISOMERS: [(138.8, AREA), (141.2, AREA), (155, AREA)]},
        "lacking": {ISOMERS: None},
        "absent": {A: [], QUALIFIER: []},
    }
    study = run_panel(tmp_path, [*standards(), *(Run(name, 20, changes=own) for name, own in faults.items())])
    assert flagged_cells(tmp_path) == {
        ("A", "ratio"): "wrong_ratio",
        ("A", "late"): "wrong_time",
        ("B", "moved"): "peak_nearby",
        ("B", "shoulder"): "too_wide",
        ("B", "lacking"): "not_acquired",
        ("C", "lacking"): "not_acquired",
    }
    status = by_name(study.concentration_status)
    assert status.loc["A", ["ratio", "late", "absent"]].tolist() == ["doubtful", "doubtful", "not_detected"]
    assert status.loc["B", ["moved", "lacking"]].tolist() == ["not_measured"] * 2
    assert warned(study, "lacking: It lacks", "B (300.2 > 150.1)")


def test_a_peak_that_the_window_cuts_is_flagged(tmp_path):
    runs = [
        Run(f"s{n}", 20, later_s=later_s, changes={(400.0, 90.0): [(208, AREA)]})
        for n, later_s in enumerate([0, 0, 10])
    ]
    run_panel(tmp_path, runs, LIST + "Last,400,90,208\n")
    assert flagged_cells(tmp_path)["Last", "s2"].endswith("cut_off") and len(flagged_cells(tmp_path)) == 1


def test_what_the_list_gets_wrong_is_said(tmp_path):
    listed = LIST + "Twin,300.2,150.1,141\nNever,500,100,90\nRounded,200.45,100.1,160\n"
    study = run_panel(tmp_path, [Run("s0", 20), Run("s1", 30)], listed)
    flags = by_name(study.features)["flags"]
    assert areas(study).loc[["B", "Twin"], "s0"].count() == 1 and all("shared_peak" in flags[n] for n in ("B", "Twin"))
    assert warned(study, "No run recorded", "Never (500 > 100)") and "not_acquired" in flags["Never"]
    assert warned(study, "0.35 m/z away", "Rounded")
    with pytest.raises(InputError, match=r"recorded none of its transitions.*unit of its times"):
        run_panel(tmp_path, [Run("s0", 20)], "name,q1,q3,rt_s\nA,200.1,100.1,1.7\n")


def test_runs_without_any_peak_give_empty_cells(tmp_path):
    study = run_panel(tmp_path, [Run("s0", 0, changes={STANDARD: []})])
    assert areas(study).isna().all(axis=None) and all("not_found" in flags for flags in study.features["flags"])
