"""How a peak stands against the rest of its trace."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.model.peaks import UNSEEN_LEVEL
from peakloom.numeric.segments import ratio

# In the peak's own widths from its apex: the middles of the short stretches on its flanks, and their length.
_FLANK_WIDTHS, _FLANK_LENGTH = (0.6, 1.1, 1.8, 2.8), 0.5
_TOP_WIDTHS = 0.3
_LOG_UNIT = 2.0**-24  # finer than the logarithms themselves
# The company is counted from this many of its own widths away, for this many usual widths.
_COMPANY_FROM, _COMPANY_WIDTHS = 2.0, 12


@dataclass(frozen=True, eq=False)
class Surroundings:
    lesser_fall: np.ndarray
    greater_fall: np.ndarray
    company: np.ndarray
    standing_out: np.ndarray
    roughness: np.ndarray


class _Stretches(NamedTuple):
    scans: np.ndarray  # within the run
    logs: np.ndarray  # the sum of the log intensities, with empty scans at their limit
    points: np.ndarray
    steps: np.ndarray  # the sum of the steps between those logarithms


def _running_sums(values: np.ndarray) -> np.ndarray:
    """In whole ``_LOG_UNIT``s, since integers add up several times faster. The values are used up."""
    sums = np.zeros(values.size + 1, np.int64)
    values *= 1 / _LOG_UNIT
    sums[1:] = values
    return np.cumsum(sums, out=sums)


class _TraceSums:
    """Means over any stretch of scans of the peaks' traces, from running sums of all points."""

    def __init__(self, run: Binned, point: np.ndarray) -> None:
        traces, self.scans = run.traces, run.threshold.size
        self.key = run.trace_and_scan
        # A trace holds a range of the points, which are in m/z order.
        trace = np.searchsorted(traces.segments.min(traces.point), point, "right") - 1
        first = traces.segments.starts[np.maximum(trace, 0)]
        self.origin = self.key[first] - traces.scan[first]
        unseen = np.log(UNSEEN_LEVEL * run.threshold)
        self.unseen_sums = np.r_[0, np.cumsum(unseen, dtype=float)]
        logs = np.log(traces.intensity)
        excess = logs - unseen.take(traces.scan)
        # A point after a gap counts the way up to it, and as much for the way down.
        steps = 2 * excess
        steps[1:] += (np.diff(self.key) == 1) * (np.diff(logs) - steps[1:])
        self.excess_sums, self.step_sums = _running_sums(excess), _running_sums(np.abs(steps, out=steps))

    def over(self, first: np.ndarray, stop: np.ndarray) -> _Stretches:
        first, stop = scans = np.clip(np.round([first, stop]), 0, self.scans).astype(self.key.dtype)
        # With each peak's stretches side by side, the search stays in one part of the memory.
        low, high = np.searchsorted(self.key, (self.origin + scans).T).T
        excess, steps = (_LOG_UNIT * (sums[high] - sums[low]) for sums in (self.excess_sums, self.step_sums))
        return _Stretches(stop - first, self.unseen_sums[stop] - self.unseen_sums[first] + excess, high - low, steps)


def describe_surroundings(run: Binned, point: np.ndarray, rt_s: np.ndarray, width_s: np.ndarray) -> Surroundings:
    """``point`` is any point of each peak. An empty scan counts at its threshold, which a peak must clear to fall."""
    sums, axis = _TraceSums(run, point), np.arange(run.threshold.size)
    middle = np.interp(rt_s, run.points.rt_s, axis) + 0.5
    width = np.maximum(width_s / np.interp(rt_s, run.points.rt_s, np.gradient(run.points.rt_s)), 2)
    half = np.maximum(_TOP_WIDTHS * width, 1)
    scans, logs, _, _ = sums.over(middle - half, middle + half)
    top = logs / np.maximum(scans, 1)
    half = np.maximum(_FLANK_LENGTH * width / 2, 0.75)
    flanks = middle + np.outer(np.outer((-1, 1), _FLANK_WIDTHS), width)
    scans, logs, _, _ = sums.over(flanks - half, flanks + half)
    falls = np.where(scans > 0, top - logs / np.maximum(scans, 1), 0).reshape(2, -1, point.size).max(axis=1, initial=0)
    near = _COMPANY_FROM * width
    far = near + _COMPANY_WIDTHS * run.local_width_scans[np.minimum(middle.astype(int), axis[-1])]
    first, stop = np.array([middle - far, middle + near]), np.array([middle - near, middle + far])
    scans, logs, points, steps = np.sum(sums.over(first, stop), axis=1)
    standing_out = np.where(scans > 0, top - ratio(logs, scans), falls.min(axis=0))
    return Surroundings(falls.min(axis=0), falls.max(axis=0), ratio(points, scans), standing_out, ratio(steps, scans))
