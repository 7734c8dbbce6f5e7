"""The compounds that both polarities show."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.compounds.annotation import Annotation
from peakloom.compounds.evidence import WINDOW_WIDTHS, Pairs, Profiles
from peakloom.compounds.forms import closeness
from peakloom.compounds.readings import Readings
from peakloom.model.table import FeatureTable
from peakloom.numeric.curves import densest, robust_curve, robust_sd
from peakloom.numeric.gaps import mean_skipping, pairwise_correlation
from peakloom.numeric.matching import cheapest_first, has_no_rival, pairs_within

_TWO_PROTONS = 2.014553
_SEARCH_SD, _LEAST_SD = 8.0, 1.5  # of the m/z differences within a polarity; each has its own calibration
_FEWEST_ANCHORS, _ANCHORS_PER_KNOT = 8, 25
_LIKELY_READING, _LEAST_READING = 0.3, 0.005
_WIDTH_PER_SCATTER = 8.0
_DECOY_WINDOWS = (-3, -2, 2, 3)  # by which the times are moved
_FEWEST_COMPARED, _CHANCE_CORRELATION, _BETTER_CORRELATION = 30, 0.15, 0.4
_LEAST_PROBABILITY, _PARTNER_ODDS = 0.8, 1e6


@dataclass(frozen=True, eq=False, kw_only=True)
class Partners:
    positive: Annotation  # with the masses that the partners have settled
    negative: Annotation
    leaders: np.ndarray  # two rows
    probability: np.ndarray
    by_chance: float  # how many pairs decoy times give, by mass and time alone
    mistaken: list[int]  # samples, by their column in the profiles, that seem to be paired with another


def first_is_positive(first: FeatureTable, second: FeatureTable) -> bool | None:
    """The same compounds lie two protons higher in positive mode. None if that does not show."""

    def count(higher: FeatureTable, lower: FeatureTable) -> int:
        i, j = pairs_within(higher.mz - _TWO_PROTONS, lower.mz, 1e-5 * higher.mz)
        return int(np.sum(np.abs(higher.rt_s[i] - lower.rt_s[j]) < 0.08 * higher.rt_s[i] + 10))

    forward, backward = count(first, second), count(second, first)
    return forward > backward if abs(forward - backward) > 3 * np.sqrt(forward + backward) else None


def match_polarities(positive: Annotation, negative: Annotation) -> Partners:
    """Both must have the same samples in the same order."""
    first, second = (one.readings.take(one.readings.probability > _LEAST_READING) for one in (positive, negative))
    sd_da = np.hypot(*(one.accuracy.sd_da(first.mass) for one in (positive, negative)))
    i, j = pairs_within(first.mass, second.mass, _SEARCH_SD * sd_da + 1e-5 * first.mass)
    share, error_sd = first.probability[i] * second.probability[j], (second.mass[j] - first.mass[i]) / sd_da[i]
    times_s, own_times_s = positive.profiles.rt_s[first.leader[i]], negative.profiles.rt_s[second.leader[j]]
    likely = np.flatnonzero(share > _LIKELY_READING)
    anchors = likely[has_no_rival(i[likely], j[likely])]
    rt_s, scatter_s = negative.profiles.rt_s, 0.0
    if anchors.size >= _FEWEST_ANCHORS:
        shifts_s, knots = times_s[anchors] - own_times_s[anchors], 2 + anchors.size // _ANCHORS_PER_KNOT
        curve = robust_curve(own_times_s[anchors], shifts_s, most_knots=min(knots, 20))
        errors_s = shifts_s - np.interp(own_times_s[anchors], *curve)
        # Most may be isomers, so the scatter is that of the nearest third.
        scatter_s = 2.3 * float(np.quantile(np.abs(errors_s), 1 / 3))
        if scatter_s < 0.02 * np.ptp(times_s):
            rt_s, anchors = rt_s + np.interp(rt_s, *curve), anchors[np.abs(errors_s) <= 2 * scatter_s]
            error_sd = error_sd - densest(error_sd[anchors], 2)
            error_sd /= max(robust_sd(error_sd[anchors]), 1 / _LEAST_SD)
        else:
            scatter_s = 0.0
    both = _side_by_side(positive.profiles, replace(negative.profiles, rt_s=rt_s), _WIDTH_PER_SCATTER * scatter_s)
    profiles, rows = both[0], both[1][np.array([first.leader[i], len(positive.profiles) + second.leader[j]])]
    taller, smaller = rows.min(axis=0), rows.max(axis=0)
    pairs = Pairs(taller=taller, smaller=smaller, delay_s=profiles.rt_s[smaller] - profiles.rt_s[taller])
    windows, weight = pairs.delay_s / (2 * WINDOW_WIDTHS * profiles.width_s[taller]), share * closeness(error_sd)
    by_chance = np.mean([weight[np.abs(windows - shift) < 0.5].sum() for shift in _DECOY_WINDOWS])
    near = np.flatnonzero(np.abs(windows) < 0.5)
    pairs, weight = pairs.take(near), weight[near]
    real = max(weight.sum() - by_chance, 0)
    log_ratios = profiles.log_ratios(pairs, pairs.take(weight > _LIKELY_READING / 2))
    odds = np.exp(np.minimum(log_ratios, 30)) * weight * real / (by_chance + 0.5)
    return _chosen(positive, negative, first.take(i[near]), second.take(j[near]), odds, float(by_chance))


def _side_by_side(first: Profiles, second: Profiles, least_width_s: float) -> tuple[Profiles, np.ndarray]:
    """As one table whose sizes go by rank, since the polarities respond differently; and each row's place in it."""
    both = Profiles.concatenate([replace(one, trace=np.empty((len(one), 0))) for one in (first, second)])
    order = np.argsort(np.concatenate([np.linspace(0, 1, len(one)) for one in (first, second)]), kind="stable")
    return replace(both, width_s=np.maximum(both.width_s, least_width_s)).take(order), np.argsort(order)


def _chosen(
    positive: Annotation,
    negative: Annotation,
    first: Readings,
    second: Readings,
    odds: np.ndarray,
    by_chance: float,
) -> Partners:
    """One to one. Rivals share the probability, be they other compounds or other readings of the same two."""
    rivals = np.maximum(*(np.bincount(one.leader, odds)[one.leader] for one in (first, second))) if odds.size else odds
    probability = odds / (1 + rivals)
    chosen = cheapest_first(first.leader, second.leader, -probability)
    chosen = chosen[probability[chosen] >= _LEAST_PROBABILITY]

    alike = np.flatnonzero(first.probability * second.probability > _LIKELY_READING)  # whatever their values

    def settled(found: Annotation, own: Readings) -> Annotation:
        certain, exact = np.full(chosen.size, _PARTNER_ODDS), np.full(chosen.size, 1e-5)
        return replace(found, readings=found.readings.with_hints(own.leader[chosen], own.mass[chosen], certain, exact))

    return Partners(
        positive=settled(positive, first),
        negative=settled(negative, second),
        leaders=np.array([first.leader[chosen], second.leader[chosen]]),
        probability=probability[chosen],
        by_chance=by_chance,
        mistaken=_mistaken(positive.profiles.logs[first.leader[alike]], negative.profiles.logs[second.leader[alike]]),
    )


def _mistaken(first: np.ndarray, second: np.ndarray) -> list[int]:
    """Both are compounds x samples. A sample's pattern should be most like its own in the other polarity."""
    if len(first) < _FEWEST_COMPARED or not (count := first.shape[1]):
        return []
    patterns = np.hstack([logs - mean_skipping(logs, 1)[:, None] for logs in (first, second)]).T
    correlation, shared = (one[count:, :count] for one in pairwise_correlation(patterns))
    correlation = np.nan_to_num(correlation) * (shared >= _FEWEST_COMPARED)
    return np.flatnonzero(
        correlation.max(axis=1) > np.maximum(correlation.diagonal(), _CHANCE_CORRELATION) + _BETTER_CORRELATION
    ).tolist()
