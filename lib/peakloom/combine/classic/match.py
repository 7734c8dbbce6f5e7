"""The published method (Habra et al. 2021), step by step."""

import numpy as np

from peakloom.combine.auto.error_model import local_scale
from peakloom.combine.auto.match import match_automatically
from peakloom.combine.candidates import Matching, Rulings, pair_keys
from peakloom.combine.classic import labels as labelling
from peakloom.combine.classic.grouping import Pairs, group_by_mz
from peakloom.combine.classic.labels import distances, fit_mz_shift, scores, search_weights
from peakloom.combine.classic.retention_curve import fit_retention_curve, select_anchors
from peakloom.combine.preparation import Side, round4
from peakloom.combine.settings import AutoSettings, ClassicSettings
from peakloom.model.errors import InputError
from peakloom.model.record import MatchStep
from peakloom.numeric.curves import Warp
from peakloom.numeric.matching import cheapest_first

_CURVE_POINTS = 400


def match_classically(x: Side, y: Side, settings: ClassicSettings, rulings: Rulings, batches: bool) -> Matching:
    pairs = group_by_mz(x, y, settings.mz_gap_da)
    if not len(pairs):
        raise InputError("the tables share no m/z. Check their polarity, or raise classic.mz_gap_da.")
    curve = fit_retention_curve(pairs, *select_anchors(pairs, settings.anchors), settings.curve)
    projected, scoring = curve.project(pairs.rt_x), settings.score
    shift = fit_mz_shift(pairs, projected) if scoring.correct_mz else None
    rt_weight = (30.0 if batches else 10.0) if scoring.rt_weight is None else scoring.rt_weight
    weights = (scoring.mz_weight, rt_weight, scoring.quantile_weight)
    grid = {}
    if scoring.search_weights:
        grid = search_weights(pairs, distances(pairs, projected, scoring.use_ppm), scoring.use_ppm)
        weights = (grid["mz_weight"][0], grid["rt_weight"][0], grid["quantile_weight"][0])
    score = scores(pairs, distances(pairs, projected, scoring.use_ppm, shift), weights, scoring.adduct_divisor)
    labels, matched = _decide(pairs, score, round4(projected), settings, rulings)
    grid_s, grid_mz = (np.linspace(values.min(), values.max(), _CURVE_POINTS) for values in (x.rt_s, x.mz))
    # The score is no probability, so the default method's model lends one to each pair.
    second_opinion = match_automatically(x, y, AutoSettings(), rulings)
    return Matching(
        x=pairs.x,
        y=pairs.y,
        matched=matched,
        probability=_looked_up(pairs, second_opinion),
        columns={
            "rt_projected_s": 60 * round4(projected),
            "score": score,
            "rank_x": labels.rank_x,
            "rank_y": labels.rank_y,
            "group": pairs.group,
            "classic_label": labels.label,
            "subgroup": labels.subgroup,
            "alt": labels.alt,
            "resolve_score": labels.resolve_score,
        },
        warp=Warp.rising(grid_s, 60 * curve.project(grid_s / 60), 0.001),
        half_interval_s=60 * _half_interval(pairs.rt_x[matched], (pairs.rt_y - projected)[matched], grid_s / 60),
        mz_offset=(grid_mz, 1e6 * shift(grid_mz) / grid_mz if shift else np.zeros(grid_mz.size)),
        anchor_x=pairs.x[curve.anchors],
        anchor_y=pairs.y[curve.anchors],
        is_outlier=curve.weights[1:-1] == 0,
        weight_search=grid,
        record=MatchStep(
            groups=int(pairs.group.max()),
            anchors=curve.x.size - 2,
            outlying_anchors=int(np.sum(curve.weights == 0)),
            span=curve.complexity if settings.curve.model == "loess" else None,
            basis_size=None if settings.curve.model == "loess" else curve.complexity,
            mz_weight=weights[0],
            rt_weight=weights[1],
            quantile_weight=weights[2],
        ),
        warnings=tuple(
            "the tables look unrelated: their features share no elution order beyond chance. Distrust these matches."
            for _ in second_opinion.warnings
        ),
    )


def _decide(
    pairs: Pairs, score: np.ndarray, projected: np.ndarray, settings: ClassicSettings, rulings: Rulings
) -> tuple[labelling.Labels, np.ndarray]:
    labels = labelling.label_pairs(pairs, score, projected, settings.labels)
    banned = rulings.ban(pairs.x, pairs.y)
    if banned.any():  # With the decided pairs out of the way, their rivals move up.
        rest = labelling.label_pairs(pairs.take(~banned), score[~banned], projected[~banned], settings.labels)
        labels.label[banned] = labelling.REMOVE
        labels.put(~banned, rest)
    kept = np.flatnonzero((labels.label != labelling.REMOVE) & (labels.label != labelling.CONFLICT))
    # Pairs kept for their names can still share a feature.
    cost = -score[kept] - (labels.label[kept] == labelling.IDENTITY)
    matched = np.zeros(len(pairs), bool)
    matched[kept[cheapest_first(pairs.x[kept], pairs.y[kept], cost)]] = True
    return labels, matched


def _looked_up(pairs: Pairs, other: Matching) -> np.ndarray:
    keys = pair_keys(pairs.x, pairs.y)
    _, here, there = np.intersect1d(keys, pair_keys(other.x, other.y), assume_unique=True, return_indices=True)
    probability = np.zeros(len(pairs))
    probability[here] = other.probability[there]
    return probability


def _half_interval(time: np.ndarray, error: np.ndarray, at: np.ndarray) -> np.ndarray:
    if time.size < 20:
        return np.full(at.size, np.nan)
    in_scales = np.abs(error) / local_scale(time, error, time, 1e-4)
    return np.quantile(in_scales, 0.95) * local_scale(time, error, at, 1e-4)
