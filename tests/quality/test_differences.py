"""differences.tsv, against scipy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from peakloom.model import Sample
from peakloom.quality.differences import compared_groups, find_differences
from peakloom.study import process_study
from scipy import stats
from support import outside_data
from support.studies import abundances, result_of, table_of


def study(groups, seed=1):
    samples = [Sample(name=f"{group}{n}", group=group) for group in groups for n in range(6)]
    samples += [Sample(name="pool", type="qc", group=groups[0]), Sample(name="stray")]
    values = abundances(samples, 60, 0.3, seed)
    values[:10, :6] *= 4
    values[np.random.default_rng(seed).random(values.shape) < 0.1] = np.nan
    return samples, values


def differences(values, samples, **settings):
    result = result_of(table_of(values, samples), samples, **{"filter": {"enabled": False}} | settings)
    return pd.DataFrame(result.side_tables["differences.tsv"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("groups", [("a_treated", "control"), ("x", "y", "z")])
def test_the_tests_are_scipys(groups, seed):
    samples, values = study(groups, seed)
    found, logs = differences(values, samples), np.split(np.log(values[:, :-2]), len(groups), axis=1)
    options = {"axis": 1, "nan_policy": "omit"}
    test = stats.ttest_ind(*logs, equal_var=False, **options) if len(groups) == 2 else stats.f_oneway(*logs, **options)
    np.testing.assert_allclose(found["p_value"], test.pvalue, rtol=1e-8)
    np.testing.assert_allclose(found["q_value"], stats.false_discovery_control(test.pvalue), rtol=1e-8)
    means = np.exp([np.nanmean(one, axis=1) for one in logs])
    fold = means[0] / means[1] if len(groups) == 2 else means.max(axis=0) / means.min(axis=0)
    np.testing.assert_allclose(found["fold_change"], fold)
    assert list(found[f"n_{groups[0]}"]) == list(np.isfinite(logs[0]).sum(axis=1))
    assert set(found["group"][:10]) == {groups[0]}


def test_nothing_is_imputed_and_only_filtered_rows_count():
    samples, values = study(("a", "b"))
    values[:4] = 1e5
    values[0, :6] = values[1, 1:6] = values[3, :-1] = np.nan
    found = differences(values, samples, filter={})
    assert list(found["only_in"][:3]) == ["b", "", ""] and found["p_value"][:3].isna().all() and found["mz"][3] > 111
    assert np.isnan(found["fold_change"][0]) and found["fold_change"][1] == pytest.approx(1)


def test_logarithms_are_tested_as_they_are():
    samples, values = study(("a", "b"))
    found = differences(np.log2(values), samples)
    np.testing.assert_allclose(found["p_value"], differences(values, samples)["p_value"])
    assert found["fold_change"].isna().all()


def test_the_knock_outs_stand_out_and_shuffled_groups_do_not():
    done = process_study(outside_data("lcms", "faahko_lowres", "samples.tsv"), jobs=2)
    found, result = done.differences.sort_values("p_value", ignore_index=True), done._view.result
    for mz, rt_s in ((300.2, 3392), (326.2, 3421), (328.2, 3634)):
        own = found[((found["mz"] - mz).abs() < 0.2) & ((found["rt_s"] - rt_s).abs() < 15)]
        assert own.index[0] < 0.02 * len(found) and own["fold_change"].iloc[0] > 5
    rng, notable = np.random.default_rng(1), []
    for _ in range(100):
        groups = compared_groups(
            [replace(one, group=new) for one, new in zip(result.samples, rng.permutation(list("ab" * 6)))]
        )
        notable.append(find_differences(result.corrected, result.kept_rows, groups, True).record.notable)
    # q 0.05 allows five in a hundred. A few more nearly restore the groups, or divide early runs from late ones.
    assert np.count_nonzero(notable) <= 10
