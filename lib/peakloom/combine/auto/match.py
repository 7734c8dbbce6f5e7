"""The default method: learn the errors from the matches, and the matches from the errors, in turn."""

import numpy as np

from peakloom.combine.auto.chance import ChancePartners, expected_by_kind
from peakloom.combine.auto.classes import describe_classes, find_shifted_classes
from peakloom.combine.auto.error_model import SATURATION_QUANTILE, ErrorModel
from peakloom.combine.auto.seeds import Seeds, find_seeds
from peakloom.combine.auto.spectral_evidence import SpectralEvidence
from peakloom.combine.candidates import Matching, Rulings, check_pair_count, dense_ranks, pair_keys, q_values
from peakloom.combine.preparation import Side
from peakloom.combine.settings import AutoSettings
from peakloom.model.record import MatchStep
from peakloom.numeric.assignment import best_matching, pair_probabilities
from peakloom.numeric.curves import Warp
from peakloom.numeric.matching import cheapest_first, pairs_between, pairs_within

_ROUNDS = 6
_LEAST_SEEDS, _LEAST_EXCESS = 8, 4.5
_MZ_REACH_SCALES, _LEAST_MZ_REACH_DA, _SATURATED_MZ_REACH_DA = 15.0, 0.005, 0.025
_LEAST_ODDS = 1e-3
# The chance of having a partner: the first guess, and the limits of what is learnt.
_FIRST_SHARE, _LEAST_SHARE, _SUREST_SHARE = 0.4, 0.01, 0.98
_FEATURES_PER_BLOCK = 2000
BLEND_ODDS = 1.5  # likelier than not, but low enough for the match to be flagged as doubtful
_SAME_MZ_SCALES = 4.0
_COVERED_WIDTHS = 0.75  # of the wider peak: out to here it still has a fifth of its height


def match_automatically(x: Side, y: Side, settings: AutoSettings, rulings: Rulings) -> Matching:
    seeds = find_seeds(x, y)
    if seeds.x.size < _LEAST_SEEDS or seeds.excess < _LEAST_EXCESS:
        return _no_matches(seeds)
    i, j, probability, model = seeds.x, seeds.y, np.ones(seeds.x.size), None
    spectra = SpectralEvidence(x, y)
    for done in range(_ROUNDS):
        if done:  # The seeds are only some of the matches, so the first round cannot tell what others look like.
            spectra.learn(i, j, probability)
        model = ErrorModel(x, y, i, j, probability, model)
        chance = ChancePartners(x, y, model, 1 - np.minimum(np.bincount(j, probability, len(y)), _SUREST_SHARE))
        share_x = _matched_share(x, i, probability, done, chance.kinds)
        share_y = _matched_share(y, j, probability, done, [])
        reach_ppm = settings.mz_tol_ppm or _MZ_REACH_SCALES * model.typical_mz_scale_ppm
        i, j, odds = _odds(model, chance, share_x / (1 - share_x), 1 - share_y, reach_ppm, settings.mz_tol_ppm is None)
        odds *= spectra.ratio(i, j)
        probability = pair_probabilities(i, j, odds)
        if np.sum(probability > 0.5) < _LEAST_SEEDS:
            return _no_matches(seeds)
    assert model
    free_x, free_y = (np.flatnonzero(np.bincount(k, probability, len(side)) < 0.5) for side, k in ((x, i), (y, j)))
    classes = find_shifted_classes(model, free_x, free_y)
    blend_x, blend_y = covered_pairs(model, np.setdiff1d(free_x, classes.x), np.setdiff1d(free_y, classes.y))
    more_x, more_y = np.r_[classes.x, blend_x], np.r_[classes.y, blend_y]
    kept = ~np.isin(pair_keys(i, j), pair_keys(more_x, more_y))
    i, j = np.r_[i[kept], more_x], np.r_[j[kept], more_y]
    odds = np.r_[odds[kept], classes.odds * spectra.ratio(classes.x, classes.y), np.full(blend_x.size, BLEND_ODDS)]
    probability, allowed = pair_probabilities(i, j, odds), ~rulings.ban(i, j)
    if not allowed.all():
        probability[allowed] = pair_probabilities(i[allowed], j[allowed], odds[allowed])
    eligible = np.flatnonzero(allowed & (probability >= settings.min_probability))
    chosen = eligible[best_matching(i[eligible], j[eligible], probability[eligible])]
    matched = np.zeros(i.size, bool)
    matched[chosen[q_values(probability[chosen]) <= settings.max_q]] = True
    half_interval = model.rt_law.half_interval(0.95)
    error = np.abs(model.rt_error_s(seeds.x, seeds.y)) / model.rt_scale_s[seeds.x]
    return Matching(
        x=i,
        y=j,
        matched=matched,
        probability=probability,
        columns={
            "rt_projected_s": model.projected_s[i],
            "score": np.log10(odds),
            "rank_x": dense_ranks(i, odds),
            "rank_y": dense_ranks(j, odds),
        }
        | ({"ms2_similarity": spectra.similarities(i, j)} if spectra else {}),
        warp=model.warp,
        half_interval_s=half_interval * model.knot_scale_s,
        mz_offset=model.mz_offset,
        anchor_x=seeds.x,
        anchor_y=seeds.y,
        is_outlier=error > half_interval,
        record=MatchStep(
            anchors=seeds.x.size,
            mz_tol_ppm=reach_ppm,
            pairs_with_spectra=len(spectra) or None,
            mz_scale_ppm=model.typical_mz_scale_ppm,
            rt_scale_s=model.rt_law.scale * float(np.median(model.rt_scale_s)),
        ),
        warnings=describe_classes(classes, model),
    )


def _no_matches(seeds: Seeds) -> Matching:
    nothing, none = np.empty(0), np.empty(0, int)
    return Matching(
        x=none,
        y=none,
        matched=np.empty(0, bool),
        probability=nothing,
        columns={"rt_projected_s": nothing, "score": nothing, "rank_x": none, "rank_y": none},
        warp=Warp.identity(),
        half_interval_s=np.full(2, np.nan),
        mz_offset=(np.zeros(1), np.zeros(1)),
        anchor_x=none,
        anchor_y=none,
        is_outlier=np.empty(0, bool),
        record=MatchStep(anchors=0),
        warnings=(
            "the tables look unrelated, or are too small to tell: their features share no elution order beyond "
            "chance. Nothing was matched, and times stay on their own scales. Check that both have the same "
            "polarity and kind of column.",
        ),
    )


def _matched_share(
    side: Side, index: np.ndarray, probability: np.ndarray, rounds_done: int, kinds: list[np.ndarray]
) -> np.ndarray:
    """Each feature's prior chance of having a partner: that of features of like abundance, support and kind."""
    if not rounds_done:
        return np.full(len(side), _FIRST_SHARE)
    found = np.minimum(np.bincount(index, probability, len(side)), 1)
    kind = np.minimum(side.quantile * 10, 9).astype(int) * 2 + (side.support > 0.5)
    return np.clip(expected_by_kind(found, [kind, *kinds]), _LEAST_SHARE, _SUREST_SHARE)


def _odds(
    model: ErrorModel,
    chance: ChancePartners,
    prior_odds: np.ndarray,
    unmatched_share: np.ndarray,
    reach_ppm: float,
    widen: bool,
) -> tuple[np.ndarray, ...]:
    """Candidate pairs, with the odds of being one compound against both features having no partner."""
    x, y = model.x, model.y
    by_mz = np.argsort(y.mz, kind="stable")
    least_da = np.where(x.quantile > SATURATION_QUANTILE, _SATURATED_MZ_REACH_DA, _LEAST_MZ_REACH_DA)
    reach = np.maximum(1e-6 * reach_ppm * x.mz, least_da * widen)
    mz_y, low, high = y.mz[by_mz], model.expected_mz - reach, model.expected_mz + reach
    check_pair_count(int(np.sum(np.searchsorted(mz_y, high) - np.searchsorted(mz_y, low))))
    parts = []
    for start in range(0, len(x), _FEATURES_PER_BLOCK):
        block = slice(start, start + _FEATURES_PER_BLOCK)
        i, position = pairs_between(mz_y, low[block], high[block])
        i, j = i + start, by_mz[position]
        near = np.abs(model.rt_error_s(i, j)) < 100 * model.rt_scale_s[i]
        limit_ppm = np.maximum(np.maximum(x.mz_limit_ppm[i], y.mz_limit_ppm[j]), reach_ppm)
        near &= np.abs(model.mz_error_ppm(i, j)) <= limit_ppm
        i, j = i[near], j[near]
        mz_density = model.mz_density(i, j)
        partner = mz_density * model.rt_density(i, j) * model.abundance_ratio(i, j)
        odds = prior_odds[i] * partner / (unmatched_share[j] * chance.density(i, j, mz_density))
        parts.append([column[odds > _LEAST_ODDS] for column in (i, j, odds)])
    return tuple(np.concatenate(column) for column in zip(*parts))


def covered_pairs(model: ErrorModel, free_x: np.ndarray, free_y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Among the features without a partner: one-to-one pairs of one mass, of which one peak covers the other's apex."""
    # A peak that holds two isomers has its apex between theirs, too far from both to be matched by its time.
    x, y = model.x, model.y
    free_x, free_y = free_x[x.blend_width_s[free_x] > 0], free_y[y.blend_width_s[free_y] > 0]
    reach = 1e-6 * _SAME_MZ_SCALES * model.typical_mz_scale_ppm * model.expected_mz[free_x]
    i, j = pairs_within(model.expected_mz[free_x], y.mz[free_y], reach)
    i, j = free_x[i], free_y[j]
    widths = np.abs(model.rt_error_s(i, j)) / np.maximum(x.blend_width_s[i], y.blend_width_s[j])
    i, j, widths = (column[widths < _COVERED_WIDTHS] for column in (i, j, widths))
    chosen = cheapest_first(i, j, widths)
    return i[chosen], j[chosen]
