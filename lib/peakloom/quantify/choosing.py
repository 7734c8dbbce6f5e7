"""Which peak each target is. That is decided once, on the mean of some runs, so that all runs take the same one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.model.srm import UNIT_RESOLUTION_DA, TargetPeaks, Transitions
from peakloom.numeric.assignment import best_matching
from peakloom.numeric.bigaussian import estimate_by_moments
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp, robust_curve, robust_sd
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.maxima import distinct_maxima, local_maxima, lowest_between
from peakloom.numeric.segments import Segments, changes
from peakloom.quantify.traces import CLEAR_SNR, LEAST_SNR, POINTS_PER_WIDTH, RunTraces

_VALLEY_SHARE = 0.15  # of the lower maximum. A shallower dip does not part two peaks.
_STANDARD_WEIGHT = 3.0  # A standard has the target and little else.
# The evidence for a peak adds up in natural logarithms.
_HEIGHT_WEIGHT, _RISING_WEIGHT, _CLEAR_LEAD = 0.7, 3.0, 1.0
_MISSING_QUALIFIER_SHARE = 1e-3  # of the tallest peak; a qualifier that is absent counts as this high
_LEAST_TIME_SD_WIDTHS, _FAR_SDS, _UNPROVEN_FAR_SDS = 0.5, 6.0, 4.0
_CO_ELUTING_WIDTHS = 2.0
_ANCHOR_SHARE = 0.3  # of its trace's tallest peak, for a target to tell a run's drift
_NEIGHBOUR_SHARE = 0.2  # of the target's peak. One odd run leaves less in the mean trace.
_USUAL_RUNS, _MATRIX_SHIFT_WIDTHS = (
    3,
    2.5,
)  # What so many runs have, further off than a matrix moves a peak, is another.
_SAME_PEAK_WIDTHS = 0.3
_LEAST_OFFSET_TARGETS = 3
_LEAST_SCORE = -8.0  # Below it, a target is rather absent than that peak.


@dataclass(frozen=True, eq=False)
class ReferenceRun:
    traces: RunTraces
    listed: np.ndarray  # each listed transition's trace, or -1
    clock: Warp  # from its own time to the table's
    levels: np.ndarray  # each target's concentration, if the run is a standard; else NaN


@dataclass(frozen=True, eq=False, kw_only=True)
class _Candidates(Columns):
    """The peaks of one target's mean trace."""

    rt_s: np.ndarray
    width_s: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray
    snr: np.ndarray
    runs: np.ndarray  # in how many it is clear
    evidence: np.ndarray  # all but that of the time


def choose_peaks(runs: Sequence[ReferenceRun], listed: Transitions, width_s: float) -> TargetPeaks:
    targets, rows = listed.quantifiers, map(np.arange, listed.targets.starts, listed.targets.stops)
    found = [_candidates(runs, own, target, width_s) for target, own in enumerate(rows)]
    expected_s, sd_s = _expected_times(found, targets.rt_s, width_s)
    follows = _co_eluting_standards(targets, width_s)
    for target, standard in enumerate(follows.tolist()):
        if standard >= 0 and len(own := found[standard]):
            standard_s = own.rt_s[_scores(own, expected_s[standard], sd_s).argmax()]
            expected_s[target] = standard_s + np.nan_to_num(targets.rt_s[target] - targets.rt_s[standard])
    scores = [_scores(own, time_s, sd_s) for own, time_s in zip(found, expected_s)]
    trace = _same_masses(targets)
    chosen, count = _one_peak_each(found, scores, trace, width_s), len(targets)
    peaks = TargetPeaks(
        rt_s=expected_s.copy(),
        width_s=np.full(count, width_s),
        start_s=np.full(count, -np.inf),
        end_s=np.full(count, np.inf),
        alone_from_s=np.full(count, -np.inf),
        alone_to_s=np.full(count, np.inf),
        is_found=chosen >= 0,
        is_doubtful=np.zeros(count, bool),
        is_anchor=np.zeros(count, bool),
        follows=follows,
        shares_peak_with=np.full(count, -1),
    )
    for target in np.flatnonzero(chosen >= 0).tolist():
        own, best = found[target], chosen[target]
        for name in ("rt_s", "width_s", "start_s", "end_s"):
            vars(peaks)[name][target] = vars(own)[name][best]
    for target, own in enumerate(found):
        rt_s, best = peaks.rt_s[target], chosen[target]
        is_other = np.arange(len(own)) != best
        is_claimed = _is_among(own.rt_s, peaks.rt_s[(trace == trace[target]) & (chosen >= 0)], width_s)
        is_large = own.snr >= (_NEIGHBOUR_SHARE * own.snr[best] if best >= 0 else 0)
        is_usual = (own.runs >= _USUAL_RUNS) & (np.abs(own.rt_s - rt_s) > _MATRIX_SHIFT_WIDTHS * peaks.width_s[target])
        midway_s = (own.rt_s[is_other & (is_claimed | is_large | is_usual)] + rt_s) / 2
        peaks.alone_from_s[target] = midway_s.max(initial=-np.inf, where=midway_s < rt_s)
        peaks.alone_to_s[target] = midway_s.min(initial=np.inf, where=midway_s > rt_s)
        if best < 0:
            continue
        is_rival = ~is_claimed & (scores[target] > scores[target][best] - _CLEAR_LEAD)
        far_s = _FAR_SDS * max(sd_s, own.width_s[best] / 2)
        if own.evidence[best] < _RISING_WEIGHT / 2:  # Without the standards' word, it may be a neighbour.
            far_s = max(_UNPROVEN_FAR_SDS * sd_s, own.width_s[best])
        is_far = abs(own.rt_s[best] - expected_s[target]) > far_s
        peaks.is_doubtful[target] = is_rival.any() or is_far
        peaks.is_anchor[target] = own.snr[best] >= max(CLEAR_SNR, _ANCHOR_SHARE * own.snr.max())
        is_within = np.abs(expected_s - own.rt_s[best]) < _CO_ELUTING_WIDTHS * own.width_s[best]
        peaks.shares_peak_with[(trace == trace[target]) & (chosen < 0) & is_within] = target
    # A standard of a compound's class elutes elsewhere, and does not move with it.
    follows[np.abs(peaks.rt_s - peaks.rt_s[follows]) > _CO_ELUTING_WIDTHS * peaks.width_s] = -1
    return peaks


def _is_among(times_s: np.ndarray, others_s: np.ndarray, width_s: float) -> np.ndarray:
    return np.any(np.abs(times_s[:, None] - others_s) <= _SAME_PEAK_WIDTHS * width_s, axis=1)


def _candidates(runs: Sequence[ReferenceRun], rows: np.ndarray, target: int, width_s: float) -> _Candidates:
    """``rows`` are the target's transitions."""
    if not (runs := [run for run in runs if run.listed[rows[0]] >= 0]):
        return _Candidates.empty()
    times_s, net, noise = _aligned_traces(runs, rows, width_s)
    levels = np.array([run.levels[target] for run in runs])
    # Runs count alike, whatever their amounts, unless they hold nothing but noise.
    weight = np.where(levels > 0, _STANDARD_WEIGHT, 1) / (net[:, 0].max(axis=1) + CLEAR_SNR**2 * noise)
    mean, mean_noise = np.tensordot(weight, net, 1), np.linalg.norm(weight * noise)
    curve = mean[0]
    maxima = local_maxima(curve, LEAST_SNR * mean_noise)
    maxima = maxima[
        distinct_maxima(curve, maxima, 0 * maxima, lambda _, lower: _VALLEY_SHARE * curve[lower] + mean_noise)
    ]
    if not maxima.size:
        return _Candidates.empty()
    edges = np.r_[0, lowest_between(curve, maxima[:-1], maxima[1:]), curve.size - 1]
    parts = Segments(np.diff(edges) + 1)
    point = parts.ranges(edges[:-1])
    shapes = estimate_by_moments(parts, times_s[point], curve[point].clip(0), np.ones(point.size))
    shares = mean[:, maxima] / np.maximum(mean.max(axis=1, keepdims=True), 1e-30)
    shares[1:] = shares[1:].clip(_MISSING_QUALIFIER_SHARE)
    is_valley = np.r_[False, np.ones(maxima.size - 1, bool), False]
    return _Candidates(
        rt_s=times_s[maxima],
        width_s=shapes.fwhm.clip(width_s / 3),
        start_s=np.where(is_valley[:-1], times_s[edges[:-1]], -np.inf),
        end_s=np.where(is_valley[1:], times_s[edges[1:]], np.inf),
        snr=curve[maxima] / mean_noise,
        runs=np.sum(net[:, 0, maxima] >= CLEAR_SNR * noise[:, None], axis=0),
        evidence=_HEIGHT_WEIGHT * np.log(shares).sum(axis=0) + _rising(net[:, 0, maxima], noise, levels),
    )


def _aligned_traces(runs: Sequence[ReferenceRun], rows: np.ndarray, width_s: float) -> tuple[np.ndarray, ...]:
    """Times on the table's clock; runs x transitions x times of net signal; and each quantifier's noise."""
    spans_s = [run.clock(run.traces.run.points(run.listed[rows[0]])[0][[0, -1]]) for run in runs]
    first_s, last_s = np.min(spans_s), np.max(spans_s)
    times_s = np.arange(first_s, last_s + width_s, width_s / POINTS_PER_WIDTH)
    net, noise = np.zeros((len(runs), rows.size, times_s.size)), np.zeros(len(runs))
    for number, (run, span_s) in enumerate(zip(runs, spans_s)):
        there = np.flatnonzero(run.listed[rows] >= 0)
        centre_s, half_widths = run.clock.inverse()(span_s.mean()), np.ptp(span_s) / 2 / width_s + 1
        windows = run.traces.windows(
            run.listed[rows[there]],
            np.full(there.size, centre_s),
            np.full(there.size, width_s),
            half_widths,
        )
        for row, own in zip(there, windows.net * windows.is_recorded):
            net[number, row] = np.interp(times_s, run.clock(windows.times_s[0]), own, left=0, right=0)
        noise[number] = windows.noise[0]
    return times_s, net, noise


def _rising(heights: np.ndarray, noise: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Evidence for the peaks that grow with the standards' concentration. ``heights`` are runs x peaks."""
    is_standard = levels > 0
    if np.unique(levels[is_standard]).size < 3:
        return np.zeros(heights.shape[1])
    logs = np.log(np.maximum(heights, LEAST_SNR * np.median(noise))[is_standard])
    slope = np.polyfit(np.log(levels[is_standard]), logs, 1)[0]
    return _RISING_WEIGHT * (2 * slope).clip(0, 1)


def _expected_times(found: list[_Candidates], listed_s: np.ndarray, width_s: float) -> tuple[np.ndarray, float]:
    """The listed times as the plainest peaks show them to have moved, and how far single ones scatter about that."""
    best_s = np.array([own.rt_s[own.evidence.argmax()] if len(own) else np.nan for own in found])
    is_known, least_sd_s = np.isfinite(best_s + listed_s), _LEAST_TIME_SD_WIDTHS * width_s
    if is_known.sum() < _LEAST_OFFSET_TARGETS:
        return listed_s.copy(), 2 * least_sd_s
    expected_s = listed_s + np.interp(
        listed_s, *robust_curve(listed_s[is_known], (best_s - listed_s)[is_known], None, 4)
    )
    off_s = [np.abs(own.rt_s - time_s).min() for own, time_s, use in zip(found, expected_s, is_known) if use]
    return expected_s, max(robust_sd(np.array(off_s)), least_sd_s)


def _co_eluting_standards(targets: Transitions, width_s: float) -> np.ndarray:
    """Without times, a standard that serves one target is taken to be that target's labelled form."""
    number_of = {name: number for number, name in enumerate(targets.name)}
    standard = np.array([number_of.get(name, -1) for name in targets.internal_standard])
    standard[standard == np.arange(standard.size)] = -1
    apart_s = np.abs(targets.rt_s - targets.rt_s[standard])
    is_only_user = np.bincount(standard + 1)[standard + 1] == 1
    return np.where(np.where(np.isnan(apart_s), is_only_user, apart_s <= _CO_ELUTING_WIDTHS * width_s), standard, -1)


def _scores(own: _Candidates, expected_s: float, sd_s: float) -> np.ndarray:
    """The time's error has the long tails of Student's t, with three degrees of freedom, as a list may be wrong."""
    z = np.nan_to_num(own.rt_s - expected_s) / np.maximum(sd_s, _LEAST_TIME_SD_WIDTHS * own.width_s)
    return own.evidence - 2 * np.log1p(z**2 / 3)


def _same_masses(targets: Transitions) -> np.ndarray:
    """A number for each target, the same for those that a quadrupole does not tell apart."""
    off_da = np.maximum(np.abs(targets.q1[:, None] - targets.q1), np.abs(targets.q3[:, None] - targets.q3))
    is_same = (off_da < UNIT_RESOLUTION_DA) & (targets.sign[:, None] * targets.sign >= 0)
    return connected_groups(len(targets), *np.nonzero(is_same))


def _one_peak_each(found: list[_Candidates], scores: list[np.ndarray], trace: np.ndarray, width_s: float) -> np.ndarray:
    """Each target's candidate, or -1. Targets of the same masses cannot share a peak, even in windows of their own."""
    own, chosen = Segments(np.array([len(one) for one in found])), np.full(len(found), -1)
    score, rt_s = np.concatenate(scores), np.concatenate([one.rt_s for one in found])
    usable = np.flatnonzero(score > _LEAST_SCORE)
    usable = usable[np.lexsort((rt_s[usable], trace[own.owner[usable]]))]
    target = own.owner[usable]
    is_next_peak = (np.diff(rt_s[usable], prepend=-np.inf) > _SAME_PEAK_WIDTHS * width_s) | changes(trace[target])
    peak = np.cumsum(is_next_peak | ~changes(target))
    matched = usable[best_matching(target, peak, score[usable] - _LEAST_SCORE)] if usable.size else usable
    chosen[own.owner[matched]] = own.ranges()[matched]
    return chosen
