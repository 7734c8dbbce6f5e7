"""Cutting the chromatograms of many expected peaks out of a run's points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.areas import LEFT_BOUND, RIGHT_BOUND
from peakloom.model.peaks import Band, RunTraits, mz_at
from peakloom.numeric.columns import Columns, optional
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments

_POINTS_PER_PART = 1 << 19
_POINTS_PER_TARGET = 200  # The cells of a target cost about as much as this many points.
_COUNTED_EVERY = 64  # points, which is exact enough for sizing the parts
_TAIL_SIGMAS = 9.0  # Beyond this, the tail of even a giant no longer matters to a neighbour.
_MOST_REACH = 1.6  # of the batch's m/z tolerance


def mz_reach_ppm(traits: RunTraits, batch_tol_ppm: float) -> float:
    """A blank has too few ions to measure its own scatter well, so the batch's tolerance bounds it."""
    return float(np.clip(traits.mz_tol_ppm, batch_tol_ppm, _MOST_REACH * batch_tol_ppm))


@dataclass(frozen=True, eq=False)
class Targets(Columns):
    """Expected peaks on one run's own scales. ``x`` is m/z on the ppm axis."""

    x: np.ndarray
    apex: np.ndarray
    left: np.ndarray
    right: np.ndarray
    slack_s: np.ndarray  # how far the apex may be moved
    detected: np.ndarray
    is_doubtful: np.ndarray = optional(False)  # and not seen here, so it takes no signal from its neighbours

    @property
    def start_s(self) -> np.ndarray:
        return self.apex - LEFT_BOUND * self.left - 0.5 * self.slack_s

    @property
    def end_s(self) -> np.ndarray:
        return self.apex + RIGHT_BOUND * self.right + 0.5 * self.slack_s

    def neighbours(self, reach_ppm: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs, in both orders, that are close in m/z and of which one, with its tail, reaches the other."""
        i, j = pairs_within(self.x, self.x, reach_ppm)
        start_s, tail_s = self.start_s, self.apex + _TAIL_SIGMAS * self.right
        near = (i != j) & (start_s[i] < tail_s[j]) & (start_s[j] < tail_s[i])
        return i[near], j[near]

    def point_slices(self, band: Band, low: np.ndarray, high: np.ndarray, unit_resolution: bool) -> np.ndarray:
        return np.searchsorted(band.points.mz, mz_at(np.array([low, high]), unit_resolution).astype(np.float32))

    def independent_parts(self, band: Band, reach_ppm: float, unit_resolution: bool) -> Iterator[np.ndarray]:
        """The band's rows in portions of bounded work, cut only where no target has a neighbour across the cut.

        Targets without any neighbour have portions of their own, as they need no sharing of signal.
        """
        mz = mz_at(self.x, unit_resolution)
        order = np.argsort(self.x, kind="stable")
        order = order[(mz[order] >= band.mz_from) & (mz[order] < band.mz_to)]
        has_neighbour = np.bincount(self.take(order).neighbours(2 * reach_ppm)[0], minlength=order.size) > 0
        some_mz = band.points.mz[::_COUNTED_EVERY].astype(float)
        for rows in (order[has_neighbour], order[~has_neighbour]):
            x = self.x[rows]
            first, stop = np.searchsorted(some_mz, mz_at(np.array([x - reach_ppm, x + reach_ppm]), unit_resolution))
            work = np.cumsum(_COUNTED_EVERY * (stop - first) + _POINTS_PER_TARGET) // _POINTS_PER_PART
            cuts = np.flatnonzero(np.diff(x) > 2 * reach_ppm) + 1
            cuts = cuts[np.diff(work[cuts], prepend=0) > 0]
            yield from (part for part in np.split(rows, cuts) if part.size)


class Extract:
    """A cell per target and scan, holding the strongest point in the target's m/z window."""

    def __init__(
        self, targets: Targets, band: Band, baseline: np.ndarray, reach_ppm: float, unit_resolution: bool
    ) -> None:
        self.targets = targets
        rt_s = band.points.rt_s
        low, high, (i, j) = self._mz_windows(reach_ppm)
        end_s = targets.end_s
        np.maximum.at(end_s, i, np.minimum(end_s[j], (targets.apex + _TAIL_SIGMAS * targets.right)[i]))
        first, stop = np.searchsorted(rt_s, targets.start_s), np.searchsorted(rt_s, end_s, "right")
        self.windows = Segments(stop - first)
        scan = self.windows.ranges(first)
        self.time_s = (rt_s[scan] - self.windows.spread(targets.apex)).astype(np.float32)
        self.scan_s = band.scan_s[scan]
        self.threshold, self.rt_s = band.threshold[scan], rt_s
        self._fill(band, baseline, targets.point_slices(band, low, high, unit_resolution), first)
        i, j = i[~targets.is_doubtful[j]], j[~targets.is_doubtful[j]]
        shared_first = np.maximum(first[i], first[j])
        shared = Segments(np.maximum(np.minimum(stop[i], stop[j]) - shared_first, 0))
        self._mine, self._theirs = (shared.ranges(self.windows.starts[k] + shared_first - first[k]) for k in (i, j))
        self.has_neighbours = shared.size > 0

    def _mz_windows(self, reach_ppm: float) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """Neighbours that m/z tells apart divide the axis halfway. The others, returned as pairs, share by shape."""
        x = self.targets.x
        i, j = self.targets.neighbours(2 * reach_ppm)
        apart = np.abs(x[i] - x[j]) > reach_ppm
        low, high, halfway = x - reach_ppm, x + reach_ppm, (x[i] + x[j]) / 2
        np.maximum.at(low, i[apart], np.where(x[j] < x[i], halfway, -np.inf)[apart])
        np.minimum.at(high, i[apart], np.where(x[j] > x[i], halfway, np.inf)[apart])
        return low, high, (i[~apart], j[~apart])

    def _fill(self, band: Band, baseline: np.ndarray, slices: np.ndarray, first_scan: np.ndarray) -> None:
        points, windows = band.points, self.windows
        candidates = Segments(slices[1] - slices[0])
        point = candidates.ranges(slices[0])
        place = points.scan[point] - candidates.spread(first_scan.astype(np.int32))
        inside = np.flatnonzero(place.view(np.uint32) < candidates.spread(windows.lengths.astype(np.uint32)))
        cell = candidates.spread(windows.starts)[inside] + place[inside]
        point = point[inside]
        intensity = points.intensity[point]
        top, self.baseline, self.mz = np.zeros((3, windows.size), np.float32)
        np.maximum.at(top, cell, intensity)
        strongest = intensity == top[cell]
        cell, point = cell[strongest], point[strongest]
        self.baseline[cell], self.mz[cell] = baseline[point], points.mz[point]
        self.seen, self.net = top > 0, top - self.baseline

    def from_neighbours(self, model: np.ndarray) -> np.ndarray:
        """At each target's cells, the summed models of the targets that it shares signal with."""
        others = np.zeros_like(model)
        np.add.at(others, self._mine, model[self._theirs])
        return others
