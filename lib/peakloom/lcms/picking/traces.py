"""Adaptive binning of points into ion traces, and the run filter."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakloom.model.peaks import RunTraits, ppm_axis
from peakloom.model.run import PointIndex
from peakloom.numeric.segments import Segments, changes
from peakloom.numeric.smoothing import gaussian_kernel, smooth

_CELLS_PER_TOLERANCE = 6
_KERNEL_CELLS = 1.5
_LEAST_POINTS = 3


@dataclass(frozen=True, eq=False)
class Traces:
    """Points by trace and then by scan, at most one to a scan."""

    segments: Segments
    point: np.ndarray  # position in the PointIndex
    scan: np.ndarray
    intensity: np.ndarray

    def in_parts(self, points: int) -> Iterator["Traces"]:
        """Whole traces, about this many points at a time."""
        parts = Segments.of_equal(self.segments.stops // points)
        for first, stop in zip(parts.starts, parts.stops):
            own = slice(self.segments.starts[first], self.segments.stops[stop - 1])
            yield Traces(
                Segments(self.segments.lengths[first:stop]), self.point[own], self.scan[own], self.intensity[own]
            )

    def take(self, is_kept: np.ndarray) -> "Traces":
        kept = self.segments.spread(is_kept)
        return Traces(Segments(self.segments.lengths[is_kept]), self.point[kept], self.scan[kept], self.intensity[kept])


def bin_points(points: PointIndex, traits: RunTraits) -> Traces:
    """Cut the m/z axis at the valleys of the points' density. Of several points in one scan the strongest stays."""
    if not points.mz.size:
        return Traces(Segments(np.empty(0)), np.empty(0, np.int64), points.scan, points.intensity)
    kernel = gaussian_kernel(_KERNEL_CELLS)
    axis = ppm_axis(points.mz, traits.unit_resolution)
    axis *= _CELLS_PER_TOLERANCE / traits.mz_tol_ppm
    cells = Segments.of_equal(axis := axis.astype(np.int64))
    # Empty stretches of the axis are shortened to the kernel's reach, so the grid follows the data, not the range.
    place = np.cumsum(np.minimum(np.diff(axis[cells.starts], prepend=axis[0]), kernel.size))
    del axis
    density = np.zeros(place[-1] + 2, np.float32)
    # Weighting by the root of intensity puts the modes on real ions without letting a giant swallow its neighbours.
    density[place] = cells.sum(np.sqrt(points.intensity))
    density = smooth(density, kernel)
    valleys = np.flatnonzero((density[1:-1] <= density[:-2]) & (density[1:-1] < density[2:])) + 1
    bins = Segments.of_equal(np.searchsorted(valleys, place, "right"))
    bins = Segments(bins.sum(cells.lengths))
    kept = bins.lengths >= _LEAST_POINTS
    traces = Segments(bins.lengths[kept])
    return by_scan(points, traces, traces.ranges(bins.starts[kept]))


def by_scan(points: PointIndex, traces: Segments, point: np.ndarray) -> Traces:
    """Order each trace's points (an array that is used up) by scan, keeping the strongest of each scan."""
    key = traces.spread(np.arange(traces.count) * points.rt_s.size)
    key += points.scan[point]
    bits = points.mz.size.bit_length()
    if (traces.count * points.rt_s.size).bit_length() + bits < 63:
        key <<= bits
        key |= point
        key.sort()
        np.bitwise_and(key, (1 << bits) - 1, out=point)
        key >>= bits
    else:
        order = np.argsort(key, kind="stable")
        key, point = key[order], point[order]
    is_first = changes(key)
    del key
    repeats = np.flatnonzero(~is_first)
    if repeats.size:
        shared = np.union1d(repeats, repeats - 1)
        scans = Segments.starting_at(is_first[shared])
        point[shared[scans.starts]] = point[shared[scans.argmax(points.intensity[point[shared]])]]
        lost = np.bincount(np.searchsorted(traces.stops, repeats, "right"), minlength=traces.count)
        traces, point = Segments(traces.lengths - lost), point[is_first]
    return Traces(traces, point, points.scan[point], points.intensity[point])


def run_filter(traces: Traces, width_scans: float, min_presence: float, least_height: float) -> Traces:
    """Cut traces at gaps wider than a peak. Keep the pieces that are steady for most of a peak's width, and tall."""
    pieces = cut_at_gaps(traces, width_scans)
    needed = max(_LEAST_POINTS, round(0.6 * width_scans * min_presence))
    return pieces.take((pieces.segments.lengths >= needed) & (pieces.segments.max(pieces.intensity) >= least_height))


def cut_at_gaps(traces: Traces, width_scans: float) -> Traces:
    is_first = np.diff(traces.scan, prepend=np.int32(0)) > max(3, round(1.5 * width_scans))
    is_first[traces.segments.starts] = True
    return Traces(Segments.starting_at(is_first), traces.point, traces.scan, traces.intensity)
