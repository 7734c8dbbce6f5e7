"""The level and standard deviation of background ions, along the whole run.

Long traces are averaged in blocks as wide as a peak. The blocks that belong to peaks, of whatever width, are set aside,
and so are those in which the threshold hides the ion. The baseline runs smoothly through the rest.
"""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.traces import Traces
from peakloom.model.peaks import UNSEEN_LEVEL, RunTraits
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.segments import Segments, ratio
from peakloom.numeric.smoothing import bridged, opening, rolling_quantiles, smooth_known

# Only a trace with points for this many blocks has a baseline, or for this share of a short run.
_LONG_TRACE_BLOCKS, _LONG_TRACE_SHARE = 6, 0.25
_LEAST_BLOCKS = 4  # In a shorter run, background cannot be told from a peak.
# Morphological openings of these widths in blocks, each with the least ratio of a peak to its foot. A broad peak needs
# a higher ratio, as background swells too: gently, and seldom more than a few times over.
_OPENINGS = ((5, 1.0), (13, 1.8), (37, 5.0), (111, 15.0))
_LEAST_END_RATIO = 8.0  # A rise that an end of the run cuts may as well be a slope, so it must be taller.
_PEAK_SD, _FOOT_SD = 3.5, 1.5  # A rise must reach the first, and extends as far as it exceeds the second.
_SMOOTHING_BLOCKS = 3.0  # a Gaussian's sigma
_VISIBLE_THRESHOLDS = 1.1  # The points of an ion at the threshold average a little more than this.
_STEP_QUANTILE, _STEP_QUANTILE_SD = 0.3, 0.545  # For a robust SD: that quantile of white noise's steps, in sigmas.
# The run's usual SD comes from a low quantile of the ions' SDs, as in a rich sample most traces carry peaks. The factor
# undoes the bias of that quantile.
_SD_QUANTILE, _SD_QUANTILE_BIAS, _LEAST_STEADY_IONS = 0.15, 1.25, 3
_MOST_LOG_SD = 0.45  # However noisy the run, a fivefold rise is a peak.
# The response is that of the strongest background ions that are nearly always there.
_RESPONSE_IONS, _LEAST_RESPONSE_IONS, _RESPONSE_PRESENCE = 120, 15, 0.6
_RESPONSE_RANGE = 6  # An ion that rises more times over than this is a compound.
_RESPONSE_THRESHOLDS = 3  # A weaker one dips under the threshold.
_TREND_BLOCKS = 12  # on each side


@dataclass(frozen=True, eq=False)
class Baselines:
    """For each point of the long traces, the background under it and the standard deviation of that background."""

    point: np.ndarray
    level: np.ndarray
    sd: np.ndarray
    typical_cv: float
    response: np.ndarray  # per scan: how the background ions as a whole stand against their usual levels


@dataclass(frozen=True, eq=False)
class _Blocks:
    """Background ions x blocks, and the threshold and size of each block."""

    seen_mean: np.ndarray
    presence: np.ndarray
    threshold: np.ndarray
    scans: np.ndarray

    def filled(self, unseen: np.ndarray | float) -> np.ndarray:
        """The means, with empty scans at this many thresholds."""
        return self.presence * self.seen_mean + (1 - self.presence) * (unseen * self.threshold)


def find_baselines(traces: Traces, threshold: np.ndarray, width_scans: np.ndarray, traits: RunTraits) -> Baselines:
    """``threshold`` and ``width_scans`` have a value per scan. Short traces have no baseline."""
    scans = threshold.size
    place = np.cumsum(1 / np.maximum(width_scans, 2))
    spans = Segments.of_equal((place - place[0]).astype(int))
    least_points = min(_LONG_TRACE_BLOCKS * np.median(spans.lengths), _LONG_TRACE_SHARE * scans)
    ions = traces.take(traces.segments.lengths > least_points)
    if not ions.segments.count or spans.count < _LEAST_BLOCKS:
        return Baselines(np.empty(0, int), np.empty(0), np.empty(0), 0.0, np.ones(scans, np.float32))
    cell = ions.segments.spread(np.arange(ions.segments.count) * spans.count) + spans.owner.take(ions.scan)
    blocks = _block_means(ions, cell, spans, threshold)
    response = _response(ions, blocks, spans, threshold)
    base, sd, typical_cv = _through_background(blocks, spans.sum(response) / blocks.scans, traits)
    from_middle = ((spans.ranges() + 0.5) / spans.spread(spans.lengths) - 0.5).astype(np.float32)
    level = base.take(cell) + np.gradient(base, axis=1).take(cell) * from_middle.take(ions.scan)
    return Baselines(ions.point, np.maximum(level, 0) * response.take(ions.scan), sd.take(cell), typical_cv, response)


def _block_means(ions: Traces, cell: np.ndarray, spans: Segments, threshold: np.ndarray) -> _Blocks:
    filled = Segments.of_equal(cell)
    seen_mean, count = np.zeros((2, ions.segments.count, spans.count), np.float32)
    seen_mean.ravel()[cell[filled.starts]] = filled.sum(ions.intensity) / filled.lengths
    count.ravel()[cell[filled.starts]] = filled.lengths
    sizes = spans.lengths.astype(np.float32)
    return _Blocks(seen_mean, count / sizes, spans.sum(threshold) / sizes, sizes)


def _response(ions: Traces, blocks: _Blocks, spans: Segments, threshold: np.ndarray) -> np.ndarray:
    """The spray pulses, and a large peak suppresses all else. Both move the background ions together."""
    lasting = np.flatnonzero(ions.segments.lengths > _RESPONSE_PRESENCE * threshold.size)
    low, usual, high = np.sort(blocks.seen_mean[lasting]).T[(np.array([0.2, 0.5, 0.9]) * spans.count).astype(int)]
    is_fit = (high < _RESPONSE_RANGE * low) & (usual > _RESPONSE_THRESHOLDS * np.median(threshold))
    chosen = lasting[is_fit][np.argsort(-usual[is_fit], kind="stable")[:_RESPONSE_IONS]]
    if chosen.size < _LEAST_RESPONSE_IONS:
        return np.ones(threshold.size, np.float32)
    own = Segments(ions.segments.lengths[chosen])
    point = own.ranges(ions.segments.starts[chosen])
    intensity = np.tile(UNSEEN_LEVEL * threshold, (chosen.size, 1))
    intensity[own.owner, ions.scan[point]] = ions.intensity[point]
    means = np.add.reduceat(intensity, spans.starts, axis=1) / blocks.scans
    (trend,) = rolling_quantiles(means, min(_TREND_BLOCKS, spans.count), (0.5,))
    return median_skipping(intensity / np.repeat(trend, spans.lengths, axis=1), 0)


def _through_background(blocks: _Blocks, gain: np.ndarray, traits: RunTraits) -> tuple[np.ndarray, np.ndarray, float]:
    """Per block, the baseline at the usual response and its standard deviation; and the typical ratio of the two."""
    at_most = blocks.filled(UNSEEN_LEVEL)
    # Dividing an empty block by a low gain would raise a hump out of nothing.
    logs = np.log(np.where(blocks.presence > 0, at_most / gain, at_most))
    log_sd = _background_log_sd(blocks, logs, at_most, traits)
    is_free = ~_in_peaks(logs, log_sd) | (blocks.presence == 0)
    # An empty block says that the ion is gone only if it would have been seen at the level that it has nearby.
    is_seen = is_free & (blocks.presence > 0)
    nearby = bridged(blocks.seen_mean / gain, is_seen) * gain
    is_known = is_seen | (is_free & (nearby > _VISIBLE_THRESHOLDS * blocks.threshold))
    is_known |= ~is_known.any(axis=1, keepdims=True) & (logs == logs.min(axis=1, keepdims=True))
    means = blocks.filled(UNSEEN_LEVEL * np.minimum(2 * blocks.presence, 1))
    base = smooth_known(means / gain, is_known, _SMOOTHING_BLOCKS)
    spread = np.sqrt(smooth_known((means - base * gain) ** 2, is_known, _SMOOTHING_BLOCKS))
    is_clear = is_known & (base > 2 * blocks.threshold)
    typical_cv = _usual_sd(spread[is_clear] / base[is_clear]) if is_clear.any() else 0.0
    # A stretch's own spread is a noisy estimate, and too low a one would let ripples pass as peaks.
    return base, np.maximum(spread, typical_cv * base), typical_cv


def _usual_sd(of_each_ion: np.ndarray) -> float:
    return _SD_QUANTILE_BIAS * float(np.quantile(of_each_ion, _SD_QUANTILE))


def _background_log_sd(blocks: _Blocks, logs: np.ndarray, level: np.ndarray, traits: RunTraits) -> np.ndarray:
    """The standard deviation that each block's logarithm would have as background."""
    is_full = blocks.presence > 0.7
    is_steady = is_full.mean(axis=1) > _RESPONSE_PRESENCE
    steps = np.where(is_full[is_steady, 1:] & is_full[is_steady, :-1], np.abs(np.diff(logs[is_steady])), np.nan)
    # The smaller steps are those between the peaks, however crowded the trace.
    rank = (_STEP_QUANTILE * np.isfinite(steps).sum(axis=1, keepdims=True)).astype(int)
    own = np.take_along_axis(np.sort(steps, axis=1), rank, axis=1)[:, 0] / _STEP_QUANTILE_SD
    usual = _usual_sd(own[np.isfinite(own)]) if np.isfinite(own).sum() >= _LEAST_STEADY_IONS else 0.0
    by_points = ratio(traits.point_sd(level, blocks.threshold), level * np.sqrt(blocks.scans))
    return np.minimum(np.maximum(usual, by_points), _MOST_LOG_SD)


def _in_peaks(logs: np.ndarray, log_sd: np.ndarray) -> np.ndarray:
    in_peak, finer, upper = np.zeros(logs.shape, bool), logs, logs
    is_end = np.isin(np.arange(logs.shape[1]), (0, logs.shape[1] - 1))
    for blocks, least_ratio in _OPENINGS:
        lower = opening(upper, blocks)
        is_raised = upper - lower > _FOOT_SD * log_sd
        # A peak is cut by two openings as a rule, so the narrower one counts towards its height.
        is_tall = is_raised & (finer - lower > np.maximum(_PEAK_SD * log_sd, np.log(least_ratio)))
        at_end = _whole_rises(is_raised, is_raised & is_end) if blocks > _OPENINGS[0][0] else False
        in_peak |= _whole_rises(is_raised, is_tall & ~(at_end & (finer - lower < np.log(_LEAST_END_RATIO))))
        finer, upper = upper, lower
    with_feet = in_peak.copy()
    with_feet[:, 1:] |= in_peak[:, :-1]
    with_feet[:, :-1] |= in_peak[:, 1:]
    return with_feet


def _whole_rises(is_raised: np.ndarray, is_marked: np.ndarray) -> np.ndarray:
    """The stretches of raised blocks that hold a marked one."""
    raised, marked = (np.pad(mask, ((0, 0), (0, 1))).ravel() for mask in (is_raised, is_marked))
    rises = Segments.of_equal(raised)
    return rises.spread(rises.sum(marked) > 0).reshape(len(is_raised), -1)[:, :-1]
