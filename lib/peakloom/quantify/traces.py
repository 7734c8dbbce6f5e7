"""A run's transitions: which trace each listed one is, and stretches of many traces with their baselines."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.srm import UNIT_RESOLUTION_DA, Chromatograms, Transitions
from peakloom.numeric.columns import Columns
from peakloom.numeric.gaps import median_skipping, robust_sd_skipping
from peakloom.numeric.segments import ratio
from peakloom.numeric.smoothing import gaussian_kernel, opening, smooth_rows

POINTS_PER_WIDTH = 8
LEAST_SNR, CLEAR_SNR = 3.0, 10.0  # the usual limits of detection and of quantification
_HALF_WINDOW_WIDTHS = 12
_SAME_DA = 0.002  # Masses that differ by less were only rounded, so the time decides between them.
_WINDOW_MARGIN_S = 5.0  # The listed time may be a little out of date.
_JITTER_CYCLES = 2.0  # by which the ends of one scheduled window differ between its traces
_SMOOTHING_POINTS = 1.3  # as a sigma. It lowers a peak by 7%, and is only for finding apexes and valleys.
_BASELINE_WIDTHS = 10  # What rises for longer is background.
_SLOPE_SHARE = 1.0  # of its scatter, by which a background must rise in a width to count as a slope
_POINTS_PER_PEAK = 5  # the width that is assumed if no trace has a peak
_DROPOUT_SHARE = 0.1  # of a trace's points. So few zeros may be lost points in a high background.
_QUIET_SHARE = 0.6  # of a window that is taken to be free of peaks
_SD_PER_EXCESS = 0.8  # The median of those points lies about 1.3 SDs of smooth noise above the opening.
_BASELINE_SDS = 4.0  # What stands higher above the opening is a peak.


def listed_traces(run: Chromatograms, listed: Transitions) -> np.ndarray:
    """The trace of each listed transition, or -1: nearest in mass among those recorded at its time, then centred."""
    first_s, last_s, rt_s = run.first_s, run.last_s, listed.rt_s[:, None]
    off_da = np.maximum(np.abs(listed.q1[:, None] - run.q1), np.abs(listed.q3[:, None] - run.q3))
    row, trace = np.nonzero((off_da <= UNIT_RESOLUTION_DA) & (listed.sign[:, None] * run.sign >= 0))
    inside_s = np.nan_to_num(np.minimum(rt_s[row, 0] - first_s[trace], last_s[trace] - rt_s[row, 0]))
    best_first = np.lexsort((-inside_s, off_da[row, trace] // _SAME_DA, inside_s < 0))
    best_first = best_first[inside_s[best_first] >= -_WINDOW_MARGIN_S]
    rows, first, counts = np.unique(row[best_first], return_index=True, return_counts=True)
    traces = np.full(len(listed), -1)
    traces[rows] = trace[best_first[first]]

    # A method may record the same masses twice in one window, at two collision energies. Which of those begins first
    # differs from run to run, so their names and their order in the file decide.
    jitter_s, target = _JITTER_CYCLES * (last_s - first_s) / (run.lengths - 1), listed.targets.owner
    for own in rows[counts > 1].tolist():
        best, others = traces[own], trace[row == own]
        is_twin = np.maximum(np.abs(first_s - first_s[best]), np.abs(last_s - last_s[best])) <= jitter_s[best]
        twins = others[is_twin[others] & (off_da[own, others] < off_da[own, best] + _SAME_DA)]
        is_taken = np.isin(twins, traces[:own][target[:own] == target[own]])
        traces[own] = twins[np.lexsort((run.label[twins] != listed.name[own], off_da[own, twins], is_taken))[0]]
    return traces


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows(Columns):
    """Traces x points, evenly spaced in each row. Beyond a trace's ends lies its mirror image."""

    times_s: np.ndarray
    is_recorded: np.ndarray
    heights: np.ndarray
    baseline: np.ndarray
    net: np.ndarray  # smoothed, and above the baseline
    noise: np.ndarray  # per trace

    @property
    def step_s(self) -> np.ndarray:
        return self.times_s[:, 1] - self.times_s[:, 0]


class RunTraces:
    def __init__(self, run: Chromatograms) -> None:
        self.run, self.first_s, self.last_s = run, run.first_s, run.last_s
        self._heights, traces = run.intensity.astype(float), run.traces
        # All traces go on one axis, one after the other, so that one search serves them all.
        self._offset_s = (np.ptp(run.rt_s) + 1.0) * np.arange(traces.count, dtype=float)
        self._axis_s = run.rt_s + traces.spread(self._offset_s)
        slices = np.diff(self._axis_s) * (self._heights[1:] + self._heights[:-1]) / 2
        slices[traces.stops[:-1] - 1] = 0
        self._slopes = ratio(np.diff(self._heights), np.diff(self._axis_s))
        self._sums = np.r_[0, np.cumsum(slices)]
        self._roughness = np.abs(np.diff(np.pad(self._heights, 1, "edge"), 2)) / np.sqrt(6)  # as large as the noise
        self._cycle_s = (self.last_s - self.first_s) / (traces.lengths - 1)
        # A trace that is mostly empty shows no scatter. Its noise is that of a single count.
        smallest = traces.min(np.where(self._heights > 0, self._heights, np.inf))
        is_sparse = traces.sum((self._heights <= 0).astype(float)) > _DROPOUT_SHARE * traces.lengths
        self._count = np.where(is_sparse & np.isfinite(smallest), smallest, 0)

    def _area_until(self, trace: np.ndarray, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the trace's start, below straight lines between its points; and the last point before each time."""
        place_s, starts = times_s + self._offset_s[trace], self.run.traces.starts[trace]
        before = (np.searchsorted(self._axis_s, place_s) - 1).clip(starts, self.run.traces.stops[trace] - 2)
        since_s = place_s - self._axis_s[before]
        mean_height = self._heights[before] + self._slopes[before] * since_s / 2
        return self._sums[before] - self._sums[starts] + since_s * mean_height, before

    def windows(
        self,
        traces: np.ndarray,
        centre_s: np.ndarray,
        width_s: np.ndarray,
        half_widths: float = _HALF_WINDOW_WIDTHS,
    ) -> Windows:
        """Each point is the mean over its step, so that a dense trace loses no counts."""
        half, trace = int(np.ceil(half_widths * POINTS_PER_WIDTH)), traces[:, None]
        step_s, first_s, last_s = width_s[:, None] / POINTS_PER_WIDTH, self.first_s[trace], self.last_s[trace]
        times_s = centre_s[:, None] + step_s * np.arange(-half, half + 1)
        # The trace and its mirror image make one period. The area up to an edge is that of the nearest whole number of
        # periods, and that of the way from there, forwards or backwards.
        edges_s, period_s = np.c_[times_s, times_s[:, -1:] + step_s] - step_s / 2 - first_s, 2 * (last_s - first_s)
        periods = np.rint(edges_s / period_s)
        way_s = edges_s - periods * period_s
        area, point = self._area_until(trace, first_s + np.abs(way_s))
        heights = np.diff(2 * periods * self._area_until(trace, last_s)[0] + np.sign(way_s) * area) / step_s
        kernel = gaussian_kernel(_SMOOTHING_POINTS)
        smoothed = smooth_rows(heights, kernel) / smooth_rows(np.ones((1, 2 * half + 1)), kernel)
        is_recorded = (times_s >= first_s) & (times_s <= last_s)
        lowest = _lower_envelope(smoothed, np.abs(way_s[:, :-1] + step_s / 2) / step_s, is_recorded)
        excess = smoothed - lowest
        noise = self._noise(traces, point[:, 1:], step_s[:, 0], excess)
        # The opening runs along the dips of the noise. The baseline runs through its middle.
        lift = median_skipping(np.where(excess <= _BASELINE_SDS * noise[:, None], excess, np.nan), 1)
        return Windows(
            times_s=times_s,
            is_recorded=is_recorded,
            heights=heights,
            baseline=lowest + lift[:, None],
            net=excess - lift[:, None],
            noise=noise,
        )

    def _noise(self, traces: np.ndarray, point: np.ndarray, step_s: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """The SD of a window's points where it has no peak. ``excess`` is their height above the opening."""
        quiet = int(_QUIET_SHARE * excess.shape[1])
        limit, middle = np.sort(excess, axis=1)[:, [quiet, quiet // 2]].T
        sd = robust_sd_skipping(np.where(excess <= limit[:, None], self._roughness[point], np.nan), 1)
        points_per_step = step_s / self._cycle_s[traces]
        # Noise that the instrument has smoothed shows only in the excess.
        least = np.maximum.reduce([middle * _SD_PER_EXCESS, self._count[traces] / 2, 1e-6 * excess.max(axis=1) + 1e-9])
        return np.maximum(np.maximum(sd, self._count[traces]) / np.sqrt(np.maximum(points_per_step, 1)), least)

    def around(self, traces: np.ndarray, width_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> Windows:
        """Windows that hold these bounds. The same bounds always get the same baseline."""
        least_width_s = (end_s - start_s) / 2 / (_HALF_WINDOW_WIDTHS - 1)
        return self.windows(traces, (start_s + end_s) / 2, np.maximum(width_s, least_width_s))

    def areas(self, traces: np.ndarray, windows: Windows, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        """Counts times seconds above the baseline."""
        half_step_s = windows.step_s[:, None] / 2
        from_s = np.maximum(windows.times_s - half_step_s, start_s[:, None])
        to_s = np.minimum(windows.times_s + half_step_s, end_s[:, None])
        below = np.sum(windows.baseline * (to_s - from_s).clip(0), axis=1)
        return np.diff(self._area_until(traces[:, None], np.column_stack([start_s, end_s]))[0])[:, 0] - below


def _lower_envelope(smoothed: np.ndarray, place: np.ndarray, is_recorded: np.ndarray) -> np.ndarray:
    """An opening cuts peaks off level, so a slope is taken out first. ``place`` is the steps from a trace's start."""
    length, lag = _BASELINE_WIDTHS * POINTS_PER_WIDTH + 1, POINTS_PER_WIDTH
    lowest = opening(smoothed, length)
    rises = np.where(is_recorded[:, lag:] & is_recorded[:, :-lag], smoothed[:, lag:] - smoothed[:, :-lag], np.nan)
    rise = median_skipping(rises, 1)
    rows = np.flatnonzero(np.abs(rise) > _SLOPE_SHARE * median_skipping(np.abs(rises - rise[:, None]), 1))
    if rows.size:
        trend = rise[rows, None] / lag * place[rows]
        lowest[rows] = trend + opening(smoothed[rows] - trend, length)
    return lowest


def usual_width_s(runs: list[Chromatograms]) -> float:
    """At half height, of the tallest peak in each of the plainer traces."""
    widths_s, contrasts = [], []
    for rt_s, heights in (run.points(trace) for run in runs for trace in range(run.q1.size)):
        heights = np.convolve(heights - np.quantile(heights, 0.2), [0.25, 0.5, 0.25])[1:-1]
        apex, is_low = heights.argmax(), heights < heights.max() / 2
        before, after = np.flatnonzero(is_low[:apex]), apex + np.flatnonzero(is_low[apex:])
        if before.size and after.size and heights[apex] > 0:
            widths_s.append((rt_s[after[0]] + rt_s[after[0] - 1] - rt_s[before[-1]] - rt_s[before[-1] + 1]) / 2)
            # Of a spike, the area is in one point, and the step from point to point is as large as it is.
            contrasts.append(np.sum(heights[before[-1] : after[0]]) / np.abs(np.diff(heights)).sum())
    if not widths_s:
        steps_s = np.concatenate([(run.last_s - run.first_s) / run.lengths for run in runs])
        return _POINTS_PER_PEAK * float(np.median(steps_s))
    return float(np.median(np.array(widths_s)[np.array(contrasts) >= np.median(contrasts)]))
