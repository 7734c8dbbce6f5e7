"""How a peak stands against the rest of its trace."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.model.peaks import UNSEEN_LEVEL
from peakloom.numeric.segments import ratio

# In the peak's own widths from its apex: the middles of the short stretches on its flanks, and their length.
_FLANK_WIDTHS, _FLANK_LENGTH = (0.6, 1.1, 1.8, 2.8), 0.5
_TOP_WIDTHS = 0.3
# The company is counted from this many of its own widths away, for this many usual widths.
_COMPANY_FROM, _COMPANY_WIDTHS = 2.0, 12


@dataclass(frozen=True, eq=False)
class Surroundings:
    lesser_fall: np.ndarray
    greater_fall: np.ndarray
    company: np.ndarray
    standing_out: np.ndarray
    roughness: np.ndarray


def _running_sums(values: np.ndarray) -> np.ndarray:
    sums = np.zeros(values.size + 1)
    sums[1:] = values
    return np.cumsum(sums, out=sums)


class _TraceSums:
    """Means over any stretch of scans of the peaks' traces, from running sums of all points."""

    def __init__(self, run: Binned, point: np.ndarray) -> None:
        traces, self.scans = run.traces, run.threshold.size
        self.key = traces.segments.spread(np.arange(traces.segments.count) * self.scans) + traces.scan
        # A trace holds a range of the points, which are in m/z order.
        trace = np.searchsorted(traces.segments.min(traces.point), point, "right") - 1
        self.origin = np.maximum(trace, 0) * self.scans
        unseen = np.log(UNSEEN_LEVEL * run.threshold)
        self.unseen_sums = np.r_[0, np.cumsum(unseen, dtype=float)]
        logs = np.log(traces.intensity)
        excess = logs - unseen[traces.scan]
        self.excess_sums = _running_sums(excess)
        # A point after a gap counts the way up to it, and as much for the way down.
        steps = 2 * excess
        np.subtract(logs[1:], logs[:-1], out=steps[1:], where=self.key[1:] - self.key[:-1] == 1)
        self.step_sums = _running_sums(np.abs(steps, out=steps))

    def _ends(self, first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stretches' ends within the run, as scans and as positions among the points."""
        scans = np.clip(np.round([first, stop]), 0, self.scans).astype(int)
        # With each peak's stretches side by side, the search stays in one part of the memory.
        return scans, np.searchsorted(self.key, (self.origin + scans).T).T

    def over(self, first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scans within the run, and the sum of their log intensities, with empty scans at their limit."""
        (first, stop), (low, high) = self._ends(first, stop)
        logs = self.unseen_sums[stop] - self.unseen_sums[first] + self.excess_sums[high] - self.excess_sums[low]
        return stop - first, logs

    def points_and_steps(self, first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, (low, high) = self._ends(first, stop)
        return high - low, self.step_sums[high] - self.step_sums[low]


def describe_surroundings(run: Binned, point: np.ndarray, rt_s: np.ndarray, width_s: np.ndarray) -> Surroundings:
    """``point`` is any point of each peak. An empty scan counts at its threshold, which a peak must clear to fall."""
    sums, axis = _TraceSums(run, point), np.arange(run.threshold.size)
    middle = np.interp(rt_s, run.points.rt_s, axis) + 0.5
    width = np.maximum(width_s / np.interp(rt_s, run.points.rt_s, np.gradient(run.points.rt_s)), 2)
    half = np.maximum(_TOP_WIDTHS * width, 1)
    scans, logs = sums.over(middle - half, middle + half)
    top = logs / np.maximum(scans, 1)
    half = np.maximum(_FLANK_LENGTH * width / 2, 0.75)
    flanks = middle + np.outer(np.outer((-1, 1), _FLANK_WIDTHS), width)
    scans, logs = sums.over(flanks - half, flanks + half)
    falls = np.where(scans > 0, top - logs / np.maximum(scans, 1), 0).reshape(2, -1, point.size).max(axis=1, initial=0)
    near = _COMPANY_FROM * width
    far = near + _COMPANY_WIDTHS * run.local_width_scans[np.minimum(middle.astype(int), axis[-1])]
    first, stop = np.array([middle - far, middle + near]), np.array([middle - near, middle + far])
    scans, logs = np.sum(sums.over(first, stop), axis=1)
    points, steps = np.sum(sums.points_and_steps(first, stop), axis=1)
    standing_out = np.where(scans > 0, top - ratio(logs, scans), falls.min(axis=0))
    return Surroundings(falls.min(axis=0), falls.max(axis=0), ratio(points, scans), standing_out, ratio(steps, scans))
