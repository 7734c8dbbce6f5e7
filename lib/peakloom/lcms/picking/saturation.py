"""Ions that overwhelm the detector, which then misreads their m/z or clips their tops."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.peaks import Band, MovedPoints, RunTraits
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.columns import Columns
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.segments import Segments, stable_order

# Only an ion that reaches this share of the run's tallest point, and this many thresholds, can be at the limit.
_TALL_SHARE, _TALL_THRESHOLDS = 0.1, 300
_FOLLOWED_SHARE = 0.02  # of that height: far enough down its flanks for the detector to be sound
_WIDEST_STEP_PPM = 150.0  # from one scan to the next
_TOP_SHARE, _FLANK_SHARE = 0.8, 0.25  # of an ion's own height
# A top that is this far from its flanks, in ppm and in m/z tolerances, is misread. Less is the usual space charge.
_LEAST_SHIFT_PPM, _LEAST_SHIFT_TOLERANCES = 5.0, 0.4
_CLIPPED_POINTS, _CLIPPED_SHARE = 4, 0.995  # Noise does not leave this many points so close to the run's tallest.


@dataclass(frozen=True, eq=False)
class Saturated(Columns):
    """Where the detector was at its limit."""

    mz: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray

    def marks(self, mz: np.ndarray, shapes: Shapes, mz_tol_ppm: float) -> np.ndarray:
        """Which of these peaks have their tops in such a place."""
        place, peak = pairs_within(self.mz, mz, 1e-6 * mz_tol_ppm * self.mz)
        overlaps = shapes.apex[peak] - shapes.left[peak] <= self.end_s[place]
        overlaps &= shapes.apex[peak] + shapes.right[peak] >= self.start_s[place]
        return np.bincount(peak[overlaps], minlength=mz.size) > 0


def mend_saturation(band: Band, traits: RunTraits) -> tuple[Saturated, MovedPoints]:
    """Give the misread points, in place, the m/z of their peak's flanks."""
    points = band.points
    tallest = float(points.intensity.max(initial=0))
    tall = max(_TALL_SHARE * tallest, _TALL_THRESHOLDS * traits.noise_level)
    if tallest < tall:
        return Saturated.empty(), MovedPoints.empty()
    reach_ppm = max(_WIDEST_STEP_PPM, traits.mz_tol_ppm)
    point, ions = _follow_ions(band, _near_tall_points(band, tall, 2 * reach_ppm), reach_ppm)
    least_ppm = max(_LEAST_SHIFT_PPM, _LEAST_SHIFT_TOLERANCES * traits.mz_tol_ppm)
    found, moved = [], [MovedPoints.empty()]
    tops = ions.max(points.intensity[point])
    spread_ppm = 1e6 * (ions.max(points.mz[point]) / ions.min(points.mz[point]) - 1)
    for ion in np.flatnonzero((tops >= tall) & ((spread_ppm > 0.9 * least_ppm) | (tops >= _CLIPPED_SHARE * tallest))):
        own = point[ions.starts[ion] : ions.stops[ion]]
        intensity, mz = points.intensity[own], points.mz[own].astype(float)
        top = np.flatnonzero(intensity > _TOP_SHARE * intensity.max())
        true_mz = None if traits.unit_resolution else _flank_mz(intensity, mz, top, least_ppm)
        if true_mz:
            is_off = np.abs(mz / true_mz - 1) > 0.5e-6 * least_ppm
            points.mz[own[is_off]] = true_mz
            off = points.take(own[is_off])
            moved.append(MovedPoints(off.rt_s[off.scan], off.intensity, off.mz, mz[is_off]))
        if true_mz or np.sum(intensity >= _CLIPPED_SHARE * tallest) >= max(_CLIPPED_POINTS, top.size // 2):
            times = points.rt_s[points.scan[own[top]]]
            found.append((true_mz or np.median(mz), times[0], times[-1]))
    if len(moved) > 1:
        order = np.argsort(points.mz, kind="stable")  # Nearly sorted, and so quick.
        for column in (points.mz, points.scan, points.intensity):
            column[:] = column[order]
    return Saturated(*np.array(found).T) if found else Saturated.empty(), MovedPoints.concatenate(moved)


def _near_tall_points(band: Band, tall: float, reach_ppm: float) -> np.ndarray:
    point = np.flatnonzero(band.points.intensity > _FOLLOWED_SHARE * tall)
    mz = band.points.mz[point]
    tall_mz = mz[band.points.intensity[point] >= tall]
    first, stop = np.searchsorted(tall_mz, np.outer([1 - 1e-6 * reach_ppm, 1 + 1e-6 * reach_ppm], mz))
    return point[stop > first]


def _follow_ions(band: Band, point: np.ndarray, reach_ppm: float) -> tuple[np.ndarray, Segments]:
    """These points by ion and then by scan. Each is linked to the nearest in m/z in the next scan, or the one after."""
    point = point[stable_order(band.points.scan[point])]  # In this order the searches below are quick.
    scan, x = band.points.scan[point], 1e6 * np.log(band.points.mz[point], dtype=float)
    scan_span = 1e8  # wider than the whole axis
    pairs = [pairs_within(x + scan_span * (scan + step), x + scan_span * scan, reach_ppm) for step in (1, 2)]
    i, j = (np.concatenate(side) for side in zip(*pairs))
    linked = cheapest_first(i, j, np.abs(x[i] - x[j]) + reach_ppm * (scan[j] - scan[i]))
    ion = connected_groups(point.size, i[linked], j[linked])
    order = np.lexsort((scan, ion))
    return point[order], Segments.of_equal(ion[order])


def _flank_mz(intensity: np.ndarray, mz: np.ndarray, top: np.ndarray, least_ppm: float) -> float | None:
    """The m/z on which both flanks agree, if the top strays from it. Two ions in turn would give unlike flanks."""
    flank = np.flatnonzero(intensity < _FLANK_SHARE * intensity.max())
    before, after = mz[flank[flank < top[0]]], mz[flank[flank > top[-1]]]
    if not before.size or not after.size:
        return None
    true_mz = float(np.median(np.r_[before, after]))
    disagreement_ppm = 1e6 * abs(np.median(before) - np.median(after)) / true_mz
    shift_ppm = 1e6 * np.quantile(np.abs(mz[top] - true_mz), 0.75) / true_mz
    return true_mz if shift_ppm > max(least_ppm, 3 * disagreement_ppm) else None
