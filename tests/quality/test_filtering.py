"""Which rows reach features.filtered.tsv."""

import numpy as np
from peakloom.model import Sample
from support.studies import abundances, result_of, sequence, table_of

SAMPLES = [*sequence(batches=1), Sample(name="blank", batch="b0", type="blank", order=30)]


def reasons(result):
    removed, ids = result.side_tables["removed.tsv"], list(result.table.features["feature_id"])
    found = {ids.index(name): reason for name, reason in zip(removed["feature_id"], removed["reason"])}
    assert sorted([*found, *result.kept_rows]) == list(range(len(ids)))
    return found


def test_each_limit_removes_its_rows_and_is_counted():
    values = abundances(SAMPLES, 40)
    values[1:, -1] = np.nan
    values[1, [0, 10, 20]] *= 4
    values[2, 1:20] = np.nan
    values[3, [n for n, one in enumerate(SAMPLES) if one.group == "control"]] = np.nan  # on in one group only
    result = result_of(table_of(values, SAMPLES, peak_probability=["0.9"] * 39 + ["0.2"]), SAMPLES)
    assert reasons(result) == {0: "in_blank", 1: "high_qc_cv", 2: "too_often_missing", 39: "doubtful_peak"}
    assert [step.removed for step in result.record.filter.steps] == [0, 1, 1, 1, 1]
    assert np.isnan(result.corrected.values[3]).sum() == 13
    loose = result_of(table_of(values, SAMPLES), SAMPLES, filter={"min_presence": 0.2, "min_blank_ratio": 0})
    assert reasons(loose) == {1: "high_qc_cv"}


def test_a_limit_that_the_study_cannot_support_is_skipped():
    samples = [Sample(name=f"s{n}") for n in range(6)]
    values = abundances(samples, 20, noise=1)
    values[0, 1:] = np.nan
    result = result_of(table_of(values, samples), samples)
    assert not reasons(result) and all(step.skipped_because for step in result.record.filter.steps[1:])


def test_one_row_per_compound():
    samples = [Sample(name=f"s{n}") for n in range(12)]
    table = table_of(abundances(samples, 20, noise=0.6), samples)
    table.mz[1], table.rt_s[1], table.values[1] = table.mz[0] + 1.003355, table.rt_s[0], 0.05 * table.values[0]
    assert not reasons(result_of(table, samples))
    assert reasons(result_of(table, samples, filter={"one_per_compound": True})) == {1: "same_compound"}


def test_one_sample_without_a_group_lets_no_row_pass():
    samples = [*SAMPLES[:-1], Sample(name="stray", batch="b0", order=30)]
    values = abundances(samples, 20)
    values[0, :-1] = np.nan
    assert reasons(result_of(table_of(values, samples), samples)) == {0: "too_often_missing"}


def test_one_per_compound_keeps_the_target_that_stands_for_the_redundant_ones():
    samples = [Sample(name=f"s{n}") for n in range(12)]
    table = table_of(abundances(samples, 3), samples, redundant_with=["", "M100.0000T60.0", ""])
    table.values[0, :4] = np.nan
    result = result_of(table, samples, filter={"one_per_compound": True}, quality={"group_ions": False})
    assert reasons(result) == {1: "same_compound"}
