"""Correction must neither make nor remove biology."""

from dataclasses import replace

import numpy as np
import pytest
from peakloom.model import InputError, Sample
from support.studies import abundances, result_of, table_of


def study(kinds, batches=None, groups=None, seed=1, dilution=0.0):
    """Runs from letters, q for a QC. Also returns their true values."""
    samples = [
        Sample(
            name=f"r{n}",
            type={"q": "qc", "s": "sample", "b": "blank", "c": "standard"}[kind],
            batch=batches[n] if batches else "",
            group=groups[n] if groups and kind == "s" else "",
            order=n,
        )
        for n, kind in enumerate(kinds)
    ]
    rng, is_sample = np.random.default_rng(seed), np.array([kind == "s" for kind in kinds])
    biology = rng.normal(0, 0.3, (200, len(kinds))) + rng.normal(0, dilution, len(kinds))
    return samples, abundances(samples, 200, seed=seed) * np.exp(biology * is_sample)


def bias(result, true):
    """Each sample's corrected values over the true ones, in logarithms and relative to the row."""
    logs = np.log(result.corrected.values / true)[:, [one.type == "sample" for one in result.samples]]
    return logs - np.nanmean(logs, axis=1, keepdims=True)


def named(result):
    return [one.name for one, text in zip(result.samples, result.sample_figures["warning"]) if "This QC" in text]


@pytest.mark.parametrize("factor", [0.3, 0.6, 2.5])
@pytest.mark.parametrize(
    ("kinds", "batches", "odd"),
    [
        ("q" + "s" * 16 + "q", None, [17]),
        ("q" + "s" * 16 + "q", None, [0]),
        ("qssss" * 4 + "q", None, [10]),
        (("q" + "s" * 8) * 2, "a" * 9 + "b" * 9, [9]),
        ("qssssssq" * 3, "a" * 8 + "b" * 8 + "c" * 8, [8, 15]),
    ],
)
def test_an_odd_qc_is_named_and_moves_no_sample(kinds, batches, odd, factor):
    samples, true = study(kinds, batches)
    values = true.copy()
    values[:, odd] *= factor
    result = result_of(table_of(values, samples), samples)
    assert named(result) == [f"r{n}" for n in odd]
    assert np.abs(np.median(bias(result, true), axis=0)).max() < 0.05


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("kinds", "dilution"), [("q" + "s" * 12 + "q", 0), ("qssss" * 4 + "q", 0.6)])
def test_qcs_that_show_true_drift_are_used(kinds, dilution, seed):
    samples, true = study(kinds, seed=seed, dilution=dilution)
    result = result_of(table_of(true * np.exp(-np.linspace(0, 1.2, len(kinds))), samples), samples)
    assert not named(result) and np.abs(np.median(bias(result, true), axis=0)).max() < 0.1


def test_a_sample_that_is_labelled_as_the_only_qc_does_not_level_its_batch():
    samples, true = study("q" + "s" * 30 + "s" * 31, "a" * 31 + "b" * 31)
    samples[31] = replace(samples[31], type="qc")
    result = result_of(table_of(true, samples), samples)
    assert bias(result, true).std() < 0.06 and any("r31 would make" in text for text in result.warnings)


@pytest.mark.parametrize("cases", [14, 18])
@pytest.mark.parametrize("qcs", ["", "qqq"])
def test_batches_are_levelled_within_groups(cases, qcs):
    """With QCs, the changed features are those that they lack."""
    groups = "-" * len(qcs) + "x" * cases + "y" * (20 - cases) + "-" * len(qcs) + "x" * (20 - cases) + "y" * cases
    samples, true = study((qcs + "s" * 20) * 2, "a" * (len(groups) // 2) + "b" * (len(groups) // 2), groups)
    true[:60, [group == "x" for group in groups]] *= 4
    true[:60, [group == "-" for group in groups]] = np.nan
    values = true.copy()
    values[:, len(groups) // 2 :] *= np.random.default_rng(0).lognormal(0.2, 0.4, (200, 1))
    result = result_of(table_of(values, samples), samples)
    errors, is_x = bias(result, true)[:60], np.array([group == "x" for group in groups.replace("-", "")])
    assert abs(np.median(errors[:, is_x].mean(axis=1) - errors[:, ~is_x].mean(axis=1))) < 0.05
    assert errors.std() < 0.12 and any("within each group" in text for text in result.warnings)


@pytest.mark.parametrize("source", ["qc", "all"])
@pytest.mark.parametrize("unordered", [21, 7, 10])
def test_one_run_without_an_order_leaves_the_others_corrected(source, unordered):
    samples, true = study("qssss" * 4 + "qb")
    true[:, 21] /= 100
    samples[unordered] = replace(samples[unordered], order=None)
    result = result_of(
        table_of(true * np.exp(-np.linspace(0, 1, 22)), samples), samples, quality={"drift_from": source}
    )
    assert np.sort(np.abs(np.median(bias(result, true), axis=0)))[-2] < 0.06
    assert any(f"in r{unordered}, as" in text for text in result.warnings) == (unordered != 21)


def test_a_marker_of_one_group_passes_the_blank_filter():
    samples, values = study("s" * 18 + "bb", groups="aaabbbcccdddeeefff--")
    values[:20, :3] *= 10
    assert list(result_of(table_of(values, samples), samples).kept_rows) == list(range(20))


def test_a_study_of_standards_alone_is_normalised():
    samples, true = study("cccccc", "aaabbb")
    true[1:] *= 2.0 ** np.arange(6)
    table = table_of(true * [1, 0.5, 2, 1, 0.7, 1.2], samples)
    quality = {"normalise": "standard", "standards": table.features["feature_id"][0]}
    errors = np.log(result_of(table, samples, quality=quality).corrected.values / true)
    assert np.ptp(np.median(errors, axis=0)) < 0.15


@pytest.mark.parametrize("cell", ["20 mg", "ca. 5", "1-2"])
def test_an_unreadable_amount_of_a_qc_is_refused(cell):
    samples, values = study("qsss")
    samples = [replace(one, extra={"amount": "10" if n else cell}) for n, one in enumerate(samples)]
    with pytest.raises(InputError, match="correct it for r0"):
        result_of(table_of(values, samples), samples, quality={"normalise": "amount"})
