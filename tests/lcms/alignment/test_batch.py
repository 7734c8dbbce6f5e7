import numpy as np
import pandas as pd
import pytest
from benchmarks import score_real, score_table
from peakloom.example.instrument import INSTRUMENTS
from peakloom.example.lcms_study import simulate_lcms
from peakloom.formats import read_run
from peakloom.lcms import PickSettings, RecoverSettings, align_peaks, pick_peaks
from peakloom.model import Status
from support import outside_data
from support.runs import CROWD, FLOOR, make_run, rows_at, table_of, true_area


def test_drift_and_mass_offset_are_corrected():
    clocks = [lambda t: t, lambda t: t + 9 * np.sin(t / 50), lambda t: 0.95 * t - 3]
    table = table_of([make_run(seed=seed, clock=clock, ppm=7 * seed) for seed, clock in enumerate(clocks)])
    assert len(table) == len(CROWD) and np.all(table.status == Status.DETECTED)
    for clock, own_times in zip(clocks, table.cell_rt_s.T):
        np.testing.assert_allclose(own_times, [clock(rt_s) for _, rt_s, _ in CROWD], atol=1.2)


def test_blank_follows_and_sets_nothing():
    samples = [pick_peaks(make_run(seed=seed, clock=lambda t, shift=seed: t + shift))[0] for seed in range(3)]
    dirt = [(130 + 3.3 * number, 10 + number, 1e5) for number in range(170)]
    blanks = [pick_peaks(make_run(dirt, crowd=()))[0], pick_peaks(make_run(crowd=()))[0]]
    plain = align_peaks(samples)
    for is_blank in ([False] * 3 + [True] * 2, None):
        mixed = align_peaks(samples + blanks, is_blank=is_blank)
        for one, other in zip(plain.corrections, mixed.corrections):
            assert one.to_batch_time(100.0) == pytest.approx(other.to_batch_time(100.0), abs=0.1)


def test_isomers_stay_apart_whichever_is_taller_or_missing():
    heights = [(1e5, 1e4), (1e4, 1e5), (5e4, 5e4), (1e5, 0), (0, 1e5)]
    table = table_of([make_run([(700, 100, a), (700, 109, b)], seed) for seed, (a, b) in enumerate(heights)])
    rows = rows_at(table.mz, 700)
    expected = true_area(np.where(np.array(heights).T > 0, np.array(heights).T, np.nan))
    np.testing.assert_allclose(table.values[rows[np.argsort(table.rt_s[rows])]], expected, rtol=0.12)


def test_groups_do_not_chain_as_runs_are_added():
    rng = np.random.default_rng(0)
    runs = [
        make_run([(700, 100 + rng.normal(0, 1), 1e4), (700, 110 + rng.normal(0, 1), 1e4)], seed) for seed in range(40)
    ]
    table = table_of(runs)
    assert len(table) == len(CROWD) + 2 and np.isfinite(table.values[rows_at(table.mz, 700)]).all()


def test_weak_signal_is_recovered_on_the_same_scale_and_absence_stays():
    heights = np.array([50, 40, 2.5, 0]) * FLOOR
    runs = [make_run([(700, 100, height)], seed) for seed, height in enumerate(heights)]
    table = table_of(runs, PickSettings(min_snr=5))
    (row,) = rows_at(table.mz, 700)
    assert table.status[row].tolist() == [Status.DETECTED, Status.DETECTED, Status.RECOVERED, Status.ABSENT]
    np.testing.assert_allclose(table.values[row, :3], true_area(heights[:3]), rtol=0.1)
    assert (
        Status.RECOVERED not in table_of(runs, PickSettings(min_snr=5), recover=RecoverSettings(enabled=False)).status
    )


def test_recovery_takes_neither_a_neighbours_tail_nor_a_ridge():
    present = [
        make_run([(700, 100, 1e6, 2, 5), (700, 116, 3e5), (720, 60, 1e5)], seed, ridges=[(720, 3e3)])
        for seed in range(3)
    ]
    table = table_of([*present, make_run([(700, 100, 1e6, 2, 5)], 9, ridges=[(720, 3e3)])])
    rows = np.r_[rows_at(table.mz, 700), rows_at(table.mz, 720)]
    assert table.rt_s[rows[np.isfinite(table.values[rows, 3])]] == pytest.approx([100], abs=1.5)


def test_a_peak_much_wider_in_one_run_keeps_its_whole_area():
    runs = [make_run([(700, 100, 1e4)], seed) for seed in range(4)] + [make_run([(700, 99, 1e6, 3, 6)], 5)]
    table = table_of(runs)
    assert table.values[rows_at(table.mz, 700), 4] == pytest.approx([true_area(1e6, 3, 6)], rel=0.06)


def test_clear_peak_in_one_sample_is_kept_and_one_sample_alone_works():
    drug = make_run([(700, 100, 20 * FLOOR)], 99)
    table = table_of([*(make_run(seed=seed) for seed in range(9)), drug])
    assert np.isfinite(table.values[rows_at(table.mz, 700)]).tolist() == [[False] * 9 + [True]]
    assert len(table_of([drug])) == len(table) == len(CROWD) + 1
    assert len(table_of([make_run(crowd=())])) == 0


def frame_of(folder, sheet):
    table = table_of([read_run(folder / file) for file in sheet["file"]])
    return table.to_frame().rename(columns=dict(zip(table.samples, sheet["sample"])))


@pytest.mark.parametrize(
    ("instrument", "f1", "cells"),
    [("orbitrap", 0.98, 0.97), ("qtof", 0.96, 0.93), ("loaded", 0.98, 0.95), ("mixed", 0.975, 0.95)],
)
def test_simulated_study(tmp_path, instrument, f1, cells):
    size = 3 if instrument == "loaded" else 1  # Its high threshold leaves too few weak cells to count in a small study.
    simulate_lcms(tmp_path, INSTRUMENTS[instrument], samples=6, compounds=700 * size, minutes=10 * size, seed=7)
    frame = frame_of(tmp_path, pd.read_csv(tmp_path / "samples.tsv", sep="\t"))
    score = score_table.score(tmp_path, frame)
    assert score_table.score(tmp_path, frame.query("peak_probability >= 0.9"))["precision"] >= 0.99
    assert frame["peak_probability"].mean() == pytest.approx(score["precision"], abs=0.015)
    assert score["f1"] >= f1 and score["cells"] >= cells and score["weak_cells"] >= 0.8 and score["false_fill"] < 0.03


@pytest.mark.parametrize("study", score_real.STUDIES)
def test_real_study(study):
    folder = outside_data("lcms", study)
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t")
    score = score_real.score(
        folder, frame_of(folder, sheet.query("group == 'QC'") if "nist" in study else sheet), *score_real.STUDIES[study]
    )
    # Two of the plasma's thirty agreed features are no peaks: a flickering background ion, and a slope at the start.
    assert score["agreed3"] >= (28 / 30 - 1e-3 if "nist" in study else 0.95) and score.get("known", 1) >= 30 / 33


def test_knock_out_markers_are_raised_at_unit_resolution():
    folder = outside_data("lcms", "faahko_lowres")
    frame = frame_of(folder, pd.read_csv(folder / "samples.tsv", sep="\t"))
    for mz, rt_s in [(300.2, 3392), (326.2, 3421), (328.2, 3634)]:
        row = frame[(abs(frame["mz"] - mz) < 0.2) & (abs(frame["rt_s"] - rt_s) < 25)]
        row = row[row["peak_probability"] >= 0.9]
        assert row.filter(like="ko").mean(axis=1).item() > 4 * row.filter(like="wt").mean(axis=1).item()


def test_a_tall_isomer_in_one_run_is_not_taken_for_the_broad_peak_that_it_hides():
    usual = (700, 100, 6 * FLOOR, 9.0, 9.0)
    table = table_of([make_run([usual, (700, 116, 600 * FLOOR * (seed == 1))], seed) for seed in range(6)])
    rows = rows_at(table.mz, 700)
    broad, isomer = rows[np.argsort(table.rt_s[rows])]
    assert table.values[isomer, 1] == pytest.approx(true_area(600 * FLOOR), rel=0.1)
    assert np.nanmax(table.values[broad]) < 2 * true_area(6 * FLOOR, 9, 9)
