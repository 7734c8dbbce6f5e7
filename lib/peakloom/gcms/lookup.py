"""Looking up apexes and traces by mass and interval. All intervals are open."""

from collections.abc import Sequence

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Hits, TraceMatrix
from peakloom.numeric.segments import Segments, stable_order

Interval = tuple[float, float]


def apex_slices(
    apexes: ApexList, mass: np.ndarray, first_scan: np.ndarray, stop_scan: np.ndarray
) -> tuple[Segments, np.ndarray]:
    """The apexes of each mass within its scans: how many there are, and all their positions."""
    bounds = np.array([first_scan, np.maximum(stop_scan, first_scan)]) + mass.astype(np.int64) * apexes.rt_s.size
    bounds = np.minimum(bounds, np.iinfo(apexes.key.dtype).max).astype(apexes.key.dtype)
    # Mass by mass, the search stays in one part of the memory, which makes it faster.
    by_mass, (first, stop) = stable_order(mass), np.empty(bounds.shape, np.int64)
    first[by_mass], stop[by_mass] = np.searchsorted(apexes.key, bounds.T[by_mass]).T
    spans = Segments(stop - first)
    return spans, spans.ranges(first)


def tallest(apexes: ApexList, mass: np.ndarray, first_scan: np.ndarray, stop_scan: np.ndarray) -> Hits:
    spans, position = apex_slices(apexes, mass, first_scan, stop_scan)
    found = spans.lengths > 0
    best = position[Segments(spans.lengths[found]).argmax(apexes.height[position])]
    scan = apexes.key[best] % max(apexes.rt_s.size, 1)
    (height, ri, rt_s), apex = np.full((3, mass.size), np.nan), np.full(mass.size, -1, np.int32)
    height[found], rt_s[found], apex[found] = apexes.height[best], apexes.rt_s[scan], best
    if apexes.ri is not None:
        ri[found] = apexes.ri[scan]
    return Hits(height=height, ri=ri, rt_s=rt_s, apex=apex, saturated=np.isin(apex, apexes.saturated))


def scans_between(axis: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The first scan and the one past the last. A NaN limit gives none."""
    return np.asarray(np.searchsorted(axis, low, "right")), np.asarray(np.searchsorted(axis, high))


def _scans(run: ApexList | TraceMatrix, rt_range_s: Interval | None, ri_range: Interval | None) -> slice:
    if rt_range_s and ri_range:
        raise InputError("Give rt_range_s or ri_range, not both.")
    axis = run.ri if ri_range else run.rt_s
    if axis is None:
        raise InputError("This run has no retention indices yet. Add them with with_ri, or use rt_range_s.")
    first, stop = scans_between(axis, *(ri_range or rt_range_s or (-np.inf, np.inf)))
    return slice(int(first), int(stop))


def list_apexes(
    apexes: ApexList, masses: Sequence[int], *, rt_range_s: Interval | None = None, ri_range: Interval | None = None
) -> dict[str, np.ndarray]:
    """One run's ``apexes`` of the ``masses``, in ``rt_range_s`` or ``ri_range``, as mz, rt_s, ri and height."""
    scans, mass = _scans(apexes, rt_range_s, ri_range), np.array(masses, int)
    spans, position = apex_slices(apexes, mass, np.full(mass.size, scans.start), np.full(mass.size, scans.stop))
    scan = apexes.key[position] % max(apexes.rt_s.size, 1)
    ri = np.full(scan.size, np.nan) if apexes.ri is None else apexes.ri[scan]
    return {"mz": spans.spread(mass), "rt_s": apexes.rt_s[scan], "ri": ri, "height": apexes.height[position]}


def extract_traces(
    matrix: TraceMatrix, masses: Sequence[int], *, rt_range_s: Interval | None = None, ri_range: Interval | None = None
) -> dict[str, np.ndarray]:
    """``rt_s``, ``ri`` and ``heights`` (``masses`` x scans) of one run's ``matrix``; 0 outside its mass range.

    ``rt_range_s`` or ``ri_range`` limits the scans; the second needs ``with_ri``.
    """
    scans, row = _scans(matrix, rt_range_s, ri_range), np.array(masses, int) - matrix.first_mass
    rt_s = matrix.rt_s[scans]
    heights = (
        matrix.heights[:, scans].take(row, axis=0, mode="clip") * ((row >= 0) & (row < len(matrix.heights)))[:, None]
    )
    return {
        "rt_s": rt_s,
        "ri": np.full(rt_s.size, np.nan) if matrix.ri is None else matrix.ri[scans],
        "heights": heights,
    }
