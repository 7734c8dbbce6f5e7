"""Which groups become rows, and how probably each is a peak."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from peakloom.formats import read_run
from peakloom.lcms import AlignSettings, align_peaks, pick_peaks, recover_table
from peakloom.lcms.alignment.probability import probability_to_stay
from support import outside_data
from support.runs import CROWD, FLOOR, TIMES, bump, make_run, rows_at, table_of, true_area

PARENTS = [(203.1 + 41 * number, 30 + 20 * number, 3e6) for number in range(6)]


def beside(parents, sides, share=0.008):
    return [(mz * (1 + 25e-6 * side * np.sqrt(mz / 200)), t, share * y) for mz, t, y in parents for side in sides]


def aligned(peaks, settings=None, runs=3, **options):
    return align_peaks([pick_peaks(make_run(peaks, seed, **options))[0] for seed in range(runs)], settings)


def test_side_lobes_are_removed_and_counted_while_fine_structure_stays():
    mz, rt_s, height = PARENTS[0]
    # The 15N peak lies just where the 13C peak's lower lobe would.
    isotopes = [(mz + 1.003355, rt_s, 0.4 * height), (mz + 0.997035, rt_s, 0.005 * height)]
    later = [(mz, rt_s + 30, height) for mz, rt_s, height in beside(PARENTS[:1], [1])]
    alignment = aligned([*PARENTS, *beside(PARENTS, [-1, 1]), *isotopes, *later])
    real = sorted(peak[0] for peak in [*CROWD, *PARENTS, *isotopes, *later])
    assert alignment.counts["side_lobes"] == 12 and alignment.features.mz == pytest.approx(real, rel=3e-6)


def test_small_neighbours_that_are_not_mirrored_stay():
    alignment = aligned([*PARENTS, *beside(PARENTS, [1])])
    assert alignment.counts["side_lobes"] == 0 and len(alignment.features) == len(CROWD) + 12


def flickering(seed):
    """Ions that come and go, as electrical noise does in real files."""
    is_on = np.repeat(np.random.default_rng(seed).random((12, 80)) < 0.35, 5, axis=1)[:, : TIMES.size]
    return [(600.4 + 9 * number, 15 * FLOOR * own) for number, own in enumerate(is_on)]


def test_a_weak_peak_is_probable_and_tall_noise_is_not():
    lists = [pick_peaks(make_run([(800, 100, 2.5 * FLOOR)], seed, ridges=flickering(seed)))[0] for seed in range(4)]
    everything = align_peaks(lists, AlignSettings(min_peak_probability=0)).features
    is_noise = (everything.mz > 600) & (everything.mz < 750)
    assert is_noise.sum() >= 10 and np.median(everything.peak_probability[is_noise]) < 0.3
    assert rows_at(everything.mz, 800).size == 1 and everything.peak_probability[~is_noise].min() > 0.9
    strict = align_peaks(lists, AlignSettings(min_peak_probability=0.5))
    assert (
        strict.counts["improbable"]
        == np.sum(everything.peak_probability < 0.5)
        == len(everything) - len(strict.features)
    )


def test_an_isotope_partner_raises_the_probability():
    weak = [(700, 100, 1.6 * FLOOR), (720, 100, 1.6 * FLOOR), (720 - 1.003355, 100, 6 * FLOOR)]
    features = aligned(weak).features
    alone, partnered = (1 - features.peak_probability[rows_at(features.mz, mz)].item() for mz in (700, 720))
    assert partnered < alone / 3


def test_a_doubtful_row_takes_nothing_from_a_sure_one():
    runs = [make_run([(700, 100, 1e4), (700, 107, 5e3)], seed) for seed in range(3)]
    picked = [pick_peaks(run) for run in [*runs, make_run([(700, 100, 1e5, 2, 5)], 9)]]
    alignment = align_peaks([peak_list for peak_list, _ in picked])
    first, second = sorted(rows_at(alignment.features.mz, 700), key=lambda row: alignment.features.rt_s[row])
    alignment.features.peak_probability[second] = 0.2
    area = recover_table(alignment, picked, list("abcd")).values[first, 3]
    assert area == pytest.approx(true_area(1e5, 2, 5), rel=0.05)


@pytest.mark.parametrize(
    ("study", "ppm", "reach_s", "least_found"),
    [("polswitch_orbitrap", 5, 2.5, 0.85), ("lb12hl_hilic_orbitrap", 5, 12, 0.9)],
)
def test_labelled_places_of_real_studies(study, ppm, reach_s, least_found):
    folder = outside_data("lcms", study)
    files, labels = (pd.read_csv(folder / name, sep="\t") for name in ("samples.tsv", "labels.tsv"))
    table = table_of([read_run(folder / file, polarity="positive") for file in files["file"]])
    near = np.abs(table.mz / labels[["mz"]].to_numpy() - 1) < 1e-6 * ppm
    near &= np.abs(table.rt_s - labels[["rt_s"]].to_numpy()) < reach_s
    best, is_peak = (near * table.features["peak_probability"]).max(axis=1), labels["label"] == "peak"
    assert np.mean(best[is_peak] > 0) >= least_found and np.mean(best[~is_peak] > 0) <= 0.25


@pytest.mark.parametrize(("batches", "stays"), [(3, True), (8, False)])
def test_a_row_that_one_batch_let_in_goes_only_by_the_verdict_of_many(batches, stays):
    def batch(probability):
        return SimpleNamespace(
            features=SimpleNamespace(peak_probability=np.array([probability])), peak_rows=np.zeros((1, 4))
        )

    aligned = [batch(0.3), *[batch(0.11)] * (batches - 1)]
    assert (probability_to_stay(np.zeros((1, batches), int), aligned)[0] >= 0.1) == stays


def test_a_top_that_one_run_splits_is_one_row():
    whole = 1e5 * bump(100, 4)
    traces = [whole] * 5 + [whole * (1 - 0.7 * bump(100.5, 1))]
    table = table_of([make_run(seed=seed, ridges=[(700, trace)], sigma_s=3) for seed, trace in enumerate(traces)])
    assert rows_at(table.mz, 700).size == 1


def test_a_weak_but_convincing_peak_of_a_few_runs_is_a_row():
    table = table_of([make_run([(700, 100, 2.2 * FLOOR * (seed < 3))], seed) for seed in range(10)])
    assert rows_at(table.mz, 700).size == 1


def test_one_run_alone_needs_as_much_evidence_as_three():
    run = make_run([(700, 100, 4 * FLOOR)])
    settings = AlignSettings(min_mean_snr=4, clear_snr=50)
    assert [rows_at(table_of([run] * runs, align=settings).mz, 700).size for runs in (1, 3)] == [0, 1]
