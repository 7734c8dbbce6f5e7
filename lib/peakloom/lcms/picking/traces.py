"""Adaptive binning of points into ion traces."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakloom.model.peaks import RunTraits, ppm_axis
from peakloom.model.run import PointIndex
from peakloom.numeric.density import density_bins
from peakloom.numeric.segments import Segments, changes

_CELLS_PER_TOLERANCE = 6
_KERNEL_CELLS = 1.5
LEAST_POINTS = 3  # of any trace or peak: a shape needs a top and two flanks
GAP_WIDTHS = 1.5  # No peak spans a longer gap.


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
    axis = ppm_axis(points.mz, traits.unit_resolution)
    axis *= _CELLS_PER_TOLERANCE / traits.mz_tol_ppm
    # Weighting by the root of intensity puts the modes on real ions without letting a giant swallow its neighbours.
    bins = density_bins(axis, np.sqrt(points.intensity), _KERNEL_CELLS)
    del axis
    kept = bins.lengths >= LEAST_POINTS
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
        is_shared = ~is_first
        is_shared[repeats - 1] = True
        shared = np.flatnonzero(is_shared)
        scans = Segments.starting_at(is_first[shared])
        point[shared[scans.starts]] = point[shared[scans.argmax(points.intensity[point[shared]])]]
        lost = np.bincount(np.searchsorted(traces.stops, repeats, "right"), minlength=traces.count)
        traces, point = Segments(traces.lengths - lost), point[is_first]
    return Traces(traces, point, points.scan[point], points.intensity[point])


def cut_at_gaps(traces: Traces, width_scans: np.ndarray) -> Traces:
    longest_gap = np.maximum(LEAST_POINTS, np.round(GAP_WIDTHS * width_scans)).astype(np.int32)
    is_first = np.diff(traces.scan, prepend=np.int32(0)) > longest_gap.min()
    wide = np.flatnonzero(is_first)
    is_first[wide] = traces.scan[wide] - traces.scan[wide - 1] > longest_gap[traces.scan[wide]]
    is_first[traces.segments.starts] = True
    return Traces(Segments.starting_at(is_first), traces.point, traces.scan, traces.intensity)
