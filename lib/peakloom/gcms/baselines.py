"""Baseline correction of nominal-mass traces, a block of masses at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peakloom.gcms.settings import BaselineSettings
from peakloom.model.errors import InputError
from peakloom.model.gc import TraceMatrix
from peakloom.numeric.smoothing import window_maxima

_CELLS_PER_BLOCK = 1 << 18
_CELLS_PER_FILTER_PASS = 1 << 23


def mass_blocks(heights: np.ndarray, cells: int = _CELLS_PER_BLOCK) -> Iterator[slice]:
    step = 1 + cells // max(heights.shape[1], 1)
    return (slice(start, start + step) for start in range(0, len(heights), step))


def correct_baseline(matrix: TraceMatrix, settings: BaselineSettings) -> TraceMatrix:
    """The ``matrix`` less the baselines that ``settings`` choose, in whole numbers. A running mean drops end scans."""
    if settings.method == "none" or matrix.baseline_corrected:
        return matrix
    length = max(settings.smooth_scans, 1) if settings.method == "quantiles" else 1
    if matrix.rt_s.size < length + 2:
        raise InputError(f"{matrix.rt_s.size} scans are too few for this baseline correction. Switch it off.")
    kept = slice((length - 1) // 2, matrix.rt_s.size - length // 2)
    heights = np.empty((len(matrix.heights), kept.stop - kept.start), matrix.heights.dtype)
    for block, corrected in corrected_blocks(matrix, settings):
        heights[block] = corrected
    ri = None if matrix.ri is None else matrix.ri[kept]
    return replace(matrix, rt_s=matrix.rt_s[kept], ri=ri, heights=heights, baseline_corrected=True)


def corrected_blocks(matrix: TraceMatrix, settings: BaselineSettings) -> Iterator[tuple[slice, np.ndarray]]:
    """Blocks of masses with their corrected traces as real numbers."""
    if settings.method == "quantiles":
        levels = _anchor_quantiles(matrix, settings)
        for block in mass_blocks(matrix.heights):
            yield block, _less_quantiles(matrix.heights[block], levels[block], settings)
        return
    for outer in mass_blocks(matrix.heights, _CELLS_PER_FILTER_PASS):
        traces = matrix.heights[outer]
        filtered = _high_pass(traces, settings.filter_constant)
        for block in mass_blocks(traces):
            corrected = _less_classic(traces[block].astype(float), np.ascontiguousarray(filtered[:, block].T), settings)
            yield slice(outer.start + block.start, outer.start + block.start + len(corrected)), corrected


def _high_pass(traces: np.ndarray, constant: float) -> np.ndarray:
    """Scans x masses. The recursion runs along the scans, for all masses at once."""
    filtered = np.ascontiguousarray(np.diff(traces, axis=1, prepend=traces.dtype.type(0)).T, dtype=float)
    for previous, current in zip(filtered, filtered[1:]):  # noqa: RUF007
        current += previous
        current *= constant
    return filtered


def _quiet_sd(filtered: np.ndarray, settings: BaselineSettings) -> np.ndarray:
    """The pooled standard deviation of each trace's quietest segments."""
    scans = filtered.shape[1]
    starts = np.arange(0, scans, -(-scans // settings.segments))
    size = np.diff(starts, append=scans)
    mean = np.add.reduceat(filtered, starts, axis=1) / size
    squares = np.add.reduceat((filtered - np.repeat(mean, size, axis=1)) ** 2, starts, axis=1)
    variance = np.where(size > 1, squares / np.maximum(size - 1, 1), np.inf)
    quiet = np.argsort(variance, axis=1, kind="stable")[:, : max(round(settings.quiet_share * settings.segments), 1)]
    size, mean, squares = size[quiet], np.take_along_axis(mean, quiet, 1), np.take_along_axis(squares, quiet, 1)
    pooled_mean = (size * mean).sum(axis=1, keepdims=True) / size.sum(axis=1, keepdims=True)
    return np.sqrt((squares + size * (mean - pooled_mean) ** 2).sum(axis=1) / np.maximum(size.sum(axis=1) - 1, 1))


def _less_classic(traces: np.ndarray, filtered: np.ndarray, settings: BaselineSettings) -> np.ndarray:
    sd, guard = _quiet_sd(filtered, settings)[:, None], min(settings.guard_scans, traces.shape[1])
    is_signal = window_maxima(np.pad(np.abs(filtered) > 2 * sd, ((0, 0), (guard, guard))), 2 * guard + 1)
    is_signal[:, [0, -1]] = False
    if settings.spline:
        baseline = np.array([_spline_through(trace, ~signal) for trace, signal in zip(traces, is_signal)])
    else:
        baseline = _lines_through(traces.ravel(), np.flatnonzero(~is_signal)).reshape(traces.shape)
    baseline += 4 * (settings.level - 0.5) * sd
    return np.maximum(traces - baseline, 0)


def _lines_through(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    # In this order of operations the result equals TargetSearch's to the bit, which matters as heights are cut.
    gaps, level = np.diff(known, append=values.size), values[known]
    share = (np.arange(values.size) - np.repeat(known, gaps)) / np.repeat(gaps, gaps)
    return np.repeat(level, gaps) + np.repeat(np.diff(level, append=0), gaps) * share


def _spline_through(trace: np.ndarray, is_noise: np.ndarray) -> np.ndarray:
    from scipy.interpolate import make_smoothing_spline

    scans, spacing = np.flatnonzero(is_noise), max(trace.size / 60, 1)
    _, part, count = np.unique((scans / spacing).astype(int), return_inverse=True, return_counts=True)
    x, y = np.bincount(part, scans) / count, np.bincount(part, trace[scans]) / count
    if x.size < 5:
        return np.interp(np.arange(trace.size), x, y)
    spline = make_smoothing_spline(x / spacing, y, count / count.mean(), lam=1.0)
    return spline(np.clip(np.arange(trace.size), x[0], x[-1]) / spacing)


def _anchor_quantiles(matrix: TraceMatrix, settings: BaselineSettings) -> np.ndarray:
    """Masses x anchors."""
    axis = np.arange(1.0, matrix.rt_s.size + 1) if settings.window_scans else matrix.rt_s
    half, centres, p = (settings.window_scans or settings.window_s) / 2, axis[:: settings.step_scans], settings.quantile
    firsts, stops = np.searchsorted(axis, centres - half), np.searchsorted(axis, centres + half, "right")
    stops -= (centres + half == axis[-1]) & (stops - firsts > 1)  # as TargetSearch does
    levels = np.empty((centres.size, len(matrix.heights)))
    for level, first, stop in zip(levels, firsts.tolist(), stops.tolist()):
        last = stop - first - 1
        rank = int(p * last + 1) - 1
        window = np.partition(matrix.heights[:, first:stop], rank, axis=1)
        level[:] = window[:, rank]
        if rank < last and (beyond := p - rank / last):
            level += last * (window[:, rank + 1 :].min(axis=1) - level) * beyond
    return levels.T


def _less_quantiles(traces: np.ndarray, levels: np.ndarray, settings: BaselineSettings) -> np.ndarray:
    step, rise = settings.step_scans, np.diff(levels, axis=1, append=levels[:, -1:])
    baseline = levels[:, :, None] + rise[:, :, None] * np.arange(min(step, traces.shape[1])) / step
    corrected = np.maximum(traces - baseline.reshape(len(traces), -1)[:, : traces.shape[1]], 0)
    if settings.smooth_scans > 1:
        return np.lib.stride_tricks.sliding_window_view(corrected, settings.smooth_scans, axis=1).mean(axis=2)
    return corrected
