"""The classic method against metabCombiner's own output on the tables of its paper."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from peakloom.combine import (
    AnchorSettings,
    ClassicSettings,
    CombineSettings,
    CurveSettings,
    LabelSettings,
    PrepareSettings,
    ScoreSettings,
    combine_tables,
)
from peakloom.combine.classic.grouping import group_by_mz
from peakloom.combine.classic.labels import distances, fit_mz_shift, label_pairs, scores, search_weights
from peakloom.combine.classic.retention_curve import fit_retention_curve, select_anchors
from peakloom.combine.preparation import prepare
from peakloom.formats import read_table
from peakloom.numeric.regression import PenalisedSpline
from support import outside_data

PREPARE = {
    "plasma30": PrepareSettings(samples="CHEAR"),
    "plasma20": PrepareSettings(samples="Red", rt_max_s=17.25 * 60),
}
ANCHORS = AnchorSettings(window_y_s=1.2)
K20 = CurveSettings(basis_sizes=(20,), outlier_rounds=1)


def reference(name):
    return pd.read_csv(outside_data("combine", "reference", f"{name}.csv.gz")).fillna({"labels": ""})


@cache
def table(name):
    return read_table(outside_data("combine", "data", f"{name}.csv.gz"))


@cache
def side(name):
    prepared = prepare(name, table(name), PREPARE[name], classic=True)
    return prepared.side.take(prepared.usable)


@cache
def pairs():
    return group_by_mz(side("plasma30"), side("plasma20"), 0.0075)


def pair_rows():
    return pd.DataFrame({"row_x": side("plasma30").row[pairs().x] + 1, "row_y": side("plasma20").row[pairs().y] + 1})


def by_pair(name):
    return pair_rows().merge(reference(name), how="left")


@pytest.mark.parametrize(("name", "file"), [("plasma30", "features_x"), ("plasma20", "features_y")])
def test_features(name, file):
    got = side(name)
    np.testing.assert_array_equal(np.c_[got.row + 1, got.mz, got.rt_min, got.quantile], reference(file))


@pytest.mark.parametrize("mode", ["single", "merge"])
def test_duplicates(mode):
    settings = PrepareSettings(
        samples="POOL", zero_is_missing=True, duplicates=mode, duplicate_mz_da=0.005, duplicate_rt_s=12
    )
    got = prepare("batch3", table("batch3"), settings, classic=True)
    np.testing.assert_array_equal(
        np.c_[got.usable + 1, got.side.quantile[got.usable]], reference(f"duplicates_wide_{mode}")
    )


def test_pairs():
    np.testing.assert_array_equal(
        pair_rows().assign(group=pairs().group), reference("pairs")[["row_x", "row_y", "group"]]
    )


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("anchors", ANCHORS),
        ("anchors_default", AnchorSettings()),
        ("anchors_useid", replace(ANCHORS, use_identity=True)),
    ],
)
def test_anchors(file, settings):
    anchors, by_name = select_anchors(pairs(), settings)
    np.testing.assert_array_equal(pair_rows().iloc[anchors], reference(file)[["row_x", "row_y"]])
    np.testing.assert_array_equal(by_name, reference(file)["label"] == "I")


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("gam_k20", K20),
        ("gam_k20_gaussian", replace(K20, errors="normal")),
        ("loess_default", CurveSettings(model="loess")),
    ],
)
def test_curves(name, settings):
    anchors = select_anchors(pairs(), ANCHORS)
    curve, expected = fit_retention_curve(pairs(), *anchors, settings), reference("curves")
    np.testing.assert_allclose(curve.project(expected["rtx"].to_numpy()), expected[name], atol=0.02)
    assert np.sum(curve.weights != reference(f"fit_{name}")["weight"]) <= 1


def test_default_curve():
    # The folds that choose the size are random, so the curve is compared at the reference's size and outliers.
    points, expected = reference("fit_gam_default"), reference("curves")
    curve = fit_retention_curve(pairs(), *select_anchors(pairs(), ANCHORS), CurveSettings())
    assert np.sum(curve.weights != points["weight"]) <= 2
    project = PenalisedSpline(curve.x, 18, True, True).fit(curve.y, points["weight"].to_numpy(float))
    np.testing.assert_allclose(project(expected["rtx"].to_numpy()), expected["gam_default"], atol=0.02)


def test_named_anchors_are_never_outliers():
    # The reference's curve is not compared: it stopped at an error scale of 0.18, where its own residuals give 0.065.
    curve = fit_retention_curve(pairs(), *select_anchors(pairs(), replace(ANCHORS, use_identity=True)), K20)
    np.testing.assert_array_equal(curve.weights, reference("fit_gam_k20_useid")["weight"])


@pytest.mark.parametrize(
    ("file", "divisor", "shifted"), [("scores", 1, False), ("scores_adduct", 1.25, False), ("scores_mzshift", 1, True)]
)
def test_scores(file, divisor, shifted):
    projected = by_pair("scores")["rtProj"].to_numpy()
    terms = distances(pairs(), projected, False, fit_mz_shift(pairs(), projected) if shifted else None)
    np.testing.assert_allclose(
        scores(pairs(), terms, (90, 14, 0.5), divisor), by_pair(file)["score"], atol=0.01 if shifted else 1.5e-4
    )


def test_weight_search():
    grid = search_weights(pairs(), distances(pairs(), by_pair("scores")["rtProj"].to_numpy(), False), False)
    both = pd.DataFrame(grid).set_axis(["A", "B", "C", "total"], axis=1).merge(reference("evaluate_params"))
    assert len(both) == 500 and tuple(both.iloc[0, :3]) == (120, 15, 0.4)
    assert np.median(np.abs(both["total"] - both["totalScore"])) < 0.01


WIDE = LabelSettings(max_rank_x=3, max_rank_y=3, resolve=False)


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("labels_score", WIDE),
        ("labels_mzrt", replace(WIDE, conflicts_by="mzrt", rt_delta_s=(30, 18))),
        ("labels_useid", replace(WIDE, use_identity=True)),
        ("labels_resolved", replace(WIDE, resolve=True)),
        ("final_pairs", LabelSettings()),
    ],
)
def test_ranks_and_labels(file, settings):
    given, expected = by_pair("scores"), by_pair(file)
    got = label_pairs(pairs(), given["score"].to_numpy(), given["rtProj"].to_numpy(), settings)
    np.testing.assert_array_equal(np.c_[got.rank_x, got.rank_y], given[["rankX", "rankY"]])
    np.testing.assert_array_equal(got.label, expected["labels"].fillna("REMOVE"))
    listed = expected["labels"].notna()
    np.testing.assert_array_equal(np.c_[got.subgroup, got.alt][listed], expected.loc[listed, ["subgroup", "alt"]])
    if settings.resolve:
        np.testing.assert_allclose(got.resolve_score[listed], expected.loc[listed, "resolveScore"])


def shared_rows(members, expected):
    got, wanted = ({tuple(row) for row in rows} for rows in (members + 1, expected.fillna(0).astype(int).to_numpy()))
    got, wanted = ({row for row in rows if np.count_nonzero(row) > 1} for rows in (got, wanted))
    return len(got & wanted) / max(len(got), len(wanted))


def test_final_pairs_end_to_end():
    score = ScoreSettings(mz_weight=90, rt_weight=14, quantile_weight=0.5)
    classic = ClassicSettings(mz_gap_da=0.0075, anchors=ANCHORS, curve=K20, score=score)
    settings = CombineSettings(method="classic", keep="intersection", prepare_each=PREPARE, classic=classic)
    result = combine_tables({name: table(name) for name in PREPARE}, settings)
    assert shared_rows(result.members, reference("final_pairs")[["row_x", "row_y"]]) >= 0.99


@pytest.mark.parametrize("keep", ["intersection", "union"])
def test_batches_end_to_end(keep):
    classic = ClassicSettings(
        mz_gap_da=0.0075,
        anchors=AnchorSettings(mz_tol_da=0.002, quantile_tol=0.2, rt_position_tol=0.1),
        curve=K20,
        score=ScoreSettings(mz_weight=70, rt_weight=35, quantile_weight=0.3),
        labels=LabelSettings(max_rt_error_s=0.33 * 60),
    )
    preparation = PrepareSettings(samples="POOL", zero_is_missing=True)
    settings = CombineSettings(method="classic", keep=keep, prepare=preparation, classic=classic)
    result = combine_tables({name: table(name) for name in ("batch1", "batch2", "batch3")}, settings, batches=True)
    assert shared_rows(result.members, reference(f"batch_{keep}")) >= 0.99
