from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from benchmarks.score_matches import links
from benchmarks.score_pairs import PAIRS, score_pair
from hypothesis import given
from hypothesis import strategies as st
from peakloom.combine import (
    ClassicSettings,
    CombineSettings,
    CurveSettings,
    PrepareSettings,
    ScoreSettings,
    combine_tables,
)
from peakloom.combine.auto.seeds import find_seeds, longest_rising_chain
from peakloom.combine.linking import link_tables
from peakloom.combine.preparation import prepare, round4
from peakloom.formats import read_table
from peakloom.model import FeatureTable, InputError
from support import outside_data
from support.simulated_tables import simulate_tables


def simulated(folder, **options):
    simulate_tables(folder, **{"compounds": 1500} | options)
    tables = {path.stem: read_table(path) for path in sorted(folder.glob("table*.tsv"))}
    return tables, links(pd.read_csv(folder / "truth.tsv", sep="\t", index_col="ion"))


def found(members):
    return links(pd.DataFrame(np.where(members >= 0, members + 1, np.nan)))


@pytest.mark.parametrize(
    ("options", "recall", "precision"),
    [
        ({"seed": 11}, 0.99, 0.98),
        ({"tables": 6, "same_method": True, "shared": 0.9}, 0.985, 0.995),
        ({"tables": 3}, 0.98, 0.97),
        ({"shared": 0.3}, 0.97, 0.9),
        ({"ppm": 20.0}, 0.97, 0.95),
    ],
)
def test_simulated_tables(tmp_path, options, recall, precision):
    tables, true = simulated(tmp_path, **options)
    result = combine_tables(tables, batches="same_method" in options)
    got = found(result.members)
    assert len(got & true) >= recall * len(true) and len(got & true) >= precision * len(got)
    for rows, table in zip(result.members.T, tables.values()):
        assert sorted(rows[rows >= 0]) == list(range(len(table)))


def test_q_values_and_intervals_are_honest(tmp_path):
    kept = false = total = 0
    for seed in (5, 6, 7):
        tables, true = simulated(tmp_path, seed=seed)
        result = combine_tables(tables)
        sure = found(result.members[result.table.features["match_q"] <= 0.01])
        kept, false, total = kept + len(sure), false + len(sure - true), total + len(true)
    assert false <= 0.02 * kept and kept - false >= 0.9 * total
    x, y = np.array([link[2:] for link in true]).T - 1
    partner = tables["table2"].rt_s[y]
    assert (
        0.92
        < np.mean((result.projections["rt_low_s"][x] < partner) & (partner < result.projections["rt_high_s"][x]))
        < 0.985
    )


def test_unrelated_tables_get_a_warning_and_no_matches(tmp_path):
    tables = {name: simulated(tmp_path, seed=seed)[0]["table1"] for name, seed in (("a", 1), ("b", 2))}
    result = combine_tables(tables)
    assert not found(result.members) and any("unrelated" in warning for warning in result.table.warnings)
    assert any("prefixed" in warning for warning in result.table.warnings) and result.table.samples[0] == "a_t1_s1"


def test_a_table_matches_itself_even_without_abundances(tmp_path):
    table = simulated(tmp_path, compounds=200)[0]["table1"]
    bare = FeatureTable(features=table.features, samples=[], values=np.empty((len(table), 0)))
    members = combine_tables({"a": table, "b": bare}).members
    np.testing.assert_array_equal(members[:, 0], members[:, 1])


@pytest.mark.parametrize("names", [("few", "all"), ("all", "few")])
def test_a_few_features_without_abundances_find_their_partners_in_a_large_table(tmp_path, names):
    tables = simulated(tmp_path, compounds=12_000)[0]
    pairs = pd.read_csv(tmp_path / "truth.tsv", sep="\t").dropna().sample(30, random_state=0).astype(int) - 1
    bare = {
        name: FeatureTable(
            features={"mz": one.mz[rows], "rt_s": one.rt_s[rows]}, samples=[], values=one.values[rows, :0]
        )
        for name, one, rows in (("few", tables["table1"], pairs["table1"]), ("all", tables["table2"], slice(None)))
    }
    members = pd.DataFrame(combine_tables({name: bare[name] for name in names}).members, columns=names)
    partners = members.query("few >= 0").sort_values("few")["all"]
    assert np.sum(partners.to_numpy() == pairs["table2"].to_numpy()) >= 27


@pytest.mark.parametrize("seed", range(4))
def test_repeated_rows_do_not_make_small_tables_look_related(seed):
    rng, mz = np.random.default_rng(seed), np.linspace(100, 700, 60)
    tables = {
        name: FeatureTable(
            features={"mz": mz.repeat(copies), "rt_s": rng.uniform(30, 600, 60).repeat(copies)},
            samples=[name],
            values=rng.uniform(1, 2, (60 * copies, 1)),
        )
        for name, copies in (("a", 1 + 2 * (seed % 2)), ("b", 3))
    }
    x, y = (prepare(name, table, PrepareSettings(), classic=False).side for name, table in tables.items())
    assert find_seeds(x, y).excess < 3


def test_identifiers_survive_an_appended_batch(tmp_path):
    tables, _ = simulated(tmp_path, tables=3, same_method=True)
    before, after = (combine_tables(dict(list(tables.items())[:count]), batches=True) for count in (2, 3))
    rows_of = dict(zip(after.table.features["feature_id"], after.members[:, :2].tolist()))
    assert [rows_of[name] for name in before.table.features["feature_id"]] == before.members.tolist()


def test_values_and_extra_columns_are_carried(tmp_path):
    tables, _ = simulated(tmp_path, compounds=300)
    first = tables["table1"]
    first.features["identity"] = np.array([f"name {row}" for row in range(len(first))], object)
    result = combine_tables(tables, CombineSettings(keep="intersection"))
    np.testing.assert_array_equal(result.table.values[:, :6], first.values[result.members[:, 0]])
    np.testing.assert_array_equal(result.table.rt_s, tables["table2"].rt_s[result.members[:, 1]])
    assert result.table.features["identity"].tolist() == [f"name {row}" for row in result.members[:, 0]]


def test_opposite_polarities_are_refused(tmp_path):
    a, b = simulated(tmp_path, compounds=50)[0].values()
    with pytest.raises(InputError, match="polarity"):
        combine_tables({"a": replace(a, polarity="positive"), "b": replace(b, polarity="negative")})


@pytest.mark.parametrize(
    "classic",
    [
        ClassicSettings(curve=CurveSettings(basis_sizes=(10, 14), outlier_rule="boxplot")),
        ClassicSettings(curve=CurveSettings(basis_sizes=(12,), basis="ps"), represent_by="mean"),
        ClassicSettings(curve=CurveSettings(model="loess", spans=(0.2,)), represent_by="table1"),
        ClassicSettings(
            curve=CurveSettings(basis_sizes=(12,)), score=ScoreSettings(use_ppm=True, mz_weight=0.02, correct_mz=True)
        ),
    ],
)
def test_classic_method(tmp_path, classic):
    tables, true = simulated(tmp_path, tables=3, compounds=800)
    result = combine_tables(tables, CombineSettings(method="classic", classic=classic))
    got = found(result.members)
    assert len(got & true) > 0.93 * max(len(true), len(got))
    assert np.nanmedian(result.table.features["match_probability"]) > 0.9


def test_weighted_merging_uses_each_features_own_weight():
    features = {
        "mz": np.array([100.002, 100.0, 300]),
        "rt_s": np.array([60.0, 61.2, 90]),
        "identity": np.array(["a", "b", ""], object),
    }
    table = FeatureTable(features=features, samples=["s", "t"], values=np.array([[1, 9.0], [30, 0], [5, 5]]))
    prepared = prepare("table", table, PrepareSettings(duplicates="merge_weighted"), classic=True)
    assert prepared.usable.tolist() == [1, 2] and prepared.side.identity[1] == "{a; b}"
    assert prepared.side.mz[1] == pytest.approx(100.0005) and prepared.table.values[1].tolist() == [30, 9]


@given(st.floats(0, 2000))
def test_round4_is_nearest(value):
    assert abs(round4(np.array(value)) - value) <= 5.0001e-5


@given(st.permutations(range(9)))
def test_chain_rises_and_is_longest(values):
    chain, longest = np.array(values)[longest_rising_chain(np.arange(9.0), np.array(values, float))], []
    for value in values:
        longest.append(1 + max((length for length, earlier in zip(longest, values) if earlier < value), default=0))
    assert np.all(np.diff(chain) > 0) and chain.size == max(longest)


@pytest.mark.parametrize("patterns", [("CHEAR", "RedCross"), ("RedCross", "CHEAR")])
def test_plasma(patterns):
    tables = {name: read_table(outside_data("combine", "data", f"{name}.csv.gz")) for name in ("plasma30", "plasma20")}
    each = {name: PrepareSettings(samples=pattern) for name, pattern in zip(tables, patterns)}
    result = combine_tables(tables, CombineSettings(prepare_each=each))
    x, y = pd.read_csv(outside_data("combine", "data", "plasma_truth.csv")).iloc[:, :2].to_numpy().T - 1
    matched = result.members[(result.members >= 0).all(axis=1)]
    hit = np.isin(x * 10**6 + y, matched @ [10**6, 1])
    assert hit.sum() >= 514 and np.sum(~hit & (np.isin(x, matched[:, 0]) | np.isin(y, matched[:, 1]))) <= 10
    assert np.abs(result.projections["rt_projected_s"][x] - tables["plasma20"].rt_s[y]).mean() <= 3


def test_tables_that_overlap_little_and_lack_intensities_still_match(tmp_path):
    tables, true = simulated(tmp_path, compounds=8000, shared=0.12)
    got = found(combine_tables({name: replace(t, values=np.ones_like(t.values)) for name, t in tables.items()}).members)
    assert len(got & true) >= 0.9 * len(true) and len(got & true) >= 0.8 * len(got)


def test_a_class_that_shifts_as_a_whole_is_followed_and_reported():
    rng = np.random.default_rng(0)
    mz, rt_s = rng.uniform(100, 900, 3000), rng.uniform(30, 900, 3000)
    in_class = (np.abs(rt_s - 600) < 40) & (mz > 840)

    def table(name, times_s):
        features = {"mz": mz * (1 + 1e-6 * rng.normal(size=mz.size)), "rt_s": times_s + rng.normal(0, 0.4, mz.size)}
        return FeatureTable(features=features, samples=[name], values=mz[:, None] * 7919 % 1000)

    result = combine_tables({"a": table("a", rt_s), "b": table("b", rt_s + 25 * in_class)})
    matched = result.members[result.members[:, 0] == result.members[:, 1], 0]
    assert np.isin(np.flatnonzero(in_class), matched).mean() >= 0.9
    assert sum("shifts as a whole" in warning for warning in result.table.warnings) == 1


@pytest.mark.parametrize("with_intensities", [True, False])
def test_real_pairs(with_intensities):
    scores = pd.DataFrame(score_pair(outside_data("pairs"), names, with_intensities) for names in PAIRS)
    assert (scores["right"] >= [147, 291, 81, 67, 11]).all() and scores["wrong"].sum() <= 18, scores


def test_the_tables_for_review(tmp_path):
    tables, _ = simulated(tmp_path, compounds=600)
    (x, first), (y, second) = tables.items()
    names = [np.full(len(table), "", object) for table in (first, second)]
    linkage, _ = link_tables(tables, CombineSettings(), False)
    for number, rows in enumerate(linkage.members[(linkage.members >= 0).all(axis=1)][::5]):
        names[0][rows[0]] = names[1][rows[1]] = f"compound {number}"
    tables = {
        key: replace(one, features=one.features | {"identity": own}) for (key, one), own in zip(tables.items(), names)
    }
    classic = ClassicSettings(curve=CurveSettings(basis_sizes=(10,)), score=ScoreSettings(search_weights=True))
    latest_s = float(np.quantile(first.rt_s, 0.9))
    settings = CombineSettings(method="classic", classic=classic, prepare_each={x: PrepareSettings(rt_max_s=latest_s)})
    linkage, _ = link_tables(tables, settings, False)
    aside, anchors, pairs = (pd.DataFrame(one) for one in (linkage.set_aside, linkage.anchors, linkage.pairs))
    late = aside.query("reason == 'outside_rt_range'")
    assert set(late["input"]) == {x} and set(late["row"] - 1) == set(np.flatnonzero(first.rt_s > latest_s + 0.003))
    assert len(anchors) == linkage.steps[0].anchors and np.all(np.abs(anchors["mz_x"] - anchors["mz_y"]) < 0.0031)
    np.testing.assert_array_equal(anchors["rt_y_s"], second.rt_s[anchors["row_y"] - 1])
    np.testing.assert_allclose(pairs["abundance_y"], np.nanmedian(second.values[pairs["row_y"] - 1], axis=1))
    assert pairs["feature_id_x"][0].startswith(f"M{pairs['mz_x'][0]:.4f}")
    assert linkage.weight_search["mz_weight"][0] == linkage.steps[0].mz_weight
    assert np.all(np.diff(linkage.weight_search["total"]) <= 0) and set(linkage.weight_search["input_y"]) == {y}


def test_a_pair_may_not_differ_by_more_than_the_instrument_can_err():
    rng = np.random.default_rng(0)
    mz, rt_s, values = rng.uniform(100, 900, 800), rng.uniform(60, 900, 800), rng.lognormal(11, 2, (800, 1))
    other_mz = mz * (1 + 1e-6 * rng.normal(0, 1, 800)) + 0.02 * (values[:, 0] > np.quantile(values, 0.99))

    def largest_difference_ppm(*ranges):
        tables = {}
        for name, own in (("a", mz), ("b", other_mz)):
            features = {"mz": own, "rt_s": rt_s + rng.normal(0, 0.3, 800)}
            features |= {column: own * (1 + 1e-6 * ppm) for column, ppm in ranges}
            tables[name] = FeatureTable(features=features, samples=[name], values=values)
        members = combine_tables(tables, batches=True).members
        first, second = members[(members >= 0).all(axis=1)].T
        assert first.size > 750
        return 1e6 * np.abs(mz[first] / other_mz[second] - 1).max()

    assert (
        largest_difference_ppm(("mz_min", -1), ("mz_max", 1)) < 10 < 20 < largest_difference_ppm()
    )  # Tall peaks may saturate.
