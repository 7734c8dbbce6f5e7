"""m/z that steps or drifts within a run, as when the lock mass is lost or a tall peak crowds the trap.

Background ions that persist through the run show each scan's shift, as lock masses of unknown m/z.
"""

import numpy as np

from peakloom.model.run import PointIndex
from peakloom.numeric.curves import robust_sd
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.smoothing import running_median

_MOST_IONS, _FEWEST_IONS = 60, 6
_LEAST_SCANS, _PERSISTING_SHARE = 20, 0.1  # of the scans: an ion must stay within the tolerance in so many
_REACH_PPM = 100.0  # the largest shift that is looked for
# In m/z tolerances, which are four standard deviations of a weak point. A smaller movement splits no trace.
_AGREEING, _LEAST_MOVEMENT = 0.5, 0.6
_STANDARD_ERRORS = 5.0  # by which a scan's shift must stand out to count as a movement
_REFERENCE_SHARE = 0.25  # The run's start counts as right, since a calibration is lost more often than gained.


def measure_shifts(points: PointIndex, mz_tol_ppm: float) -> np.ndarray | None:
    """How much too high each scan reads, in ppm. None if too few ions persist to tell, or if they hardly move."""
    errors = _errors_ppm(points, _persisting_ions(points, mz_tol_ppm))
    if len(errors) < _FEWEST_IONS:
        return None
    shifts = np.zeros(points.rt_s.size, np.float32)
    for _ in range(3):  # A median polish: each ion has its own m/z, and each scan its shift.
        centred = errors - median_skipping(errors - shifts, 1)[:, None]
        shifts = np.nan_to_num(median_skipping(centred, 0))
    agreeing = np.sum(np.abs(centred - shifts) < _AGREEING * mz_tol_ppm, axis=0)
    known = np.flatnonzero(agreeing >= np.maximum(_FEWEST_IONS, 0.5 * np.isfinite(centred).sum(axis=0)))
    if known.size < _LEAST_SCANS:
        return None
    steady = running_median(shifts[known], 1)
    residuals = (centred - shifts)[:, known]
    standard_error = 1.25 * robust_sd(residuals[np.isfinite(residuals)]) / np.sqrt(agreeing[known])
    moved = steady - np.median(steady)
    if np.ptp(np.where(np.abs(moved) > _STANDARD_ERRORS * standard_error, moved, 0)) < _LEAST_MOVEMENT * mz_tol_ppm:
        return None
    shifts = np.where(np.abs(shifts[known] - steady) > _AGREEING * mz_tol_ppm, shifts[known], steady)
    shifts -= np.median(shifts[: int(_REFERENCE_SHARE * shifts.size)])
    return np.interp(points.rt_s, points.rt_s[known], shifts).astype(np.float32)


def _persisting_ions(points: PointIndex, mz_tol_ppm: float) -> list[float]:
    """The m/z of the places where points lie densest, each well apart from the others."""
    count = max(int(_PERSISTING_SHARE * points.rt_s.size), _LEAST_SCANS)
    step = max(count // 4, 1)
    low, high = points.mz[:-count:step].astype(float), points.mz[count::step].astype(float)
    middles = ((low + high) / 2)[high - low < 1e-6 * mz_tol_ppm * low]
    first, stop = _places_within(points, middles, mz_tol_ppm)
    ions: list[float] = []
    # An ion has a point per scan, and so only so many of the places.
    left = middles[np.argsort(first - stop, kind="stable")[: _MOST_IONS * points.rt_s.size // step]]
    while left.size and len(ions) < _MOST_IONS:
        ions.append(left[0])
        left = left[np.abs(left / left[0] - 1) > 2e-6 * _REACH_PPM]
    return ions


def _places_within(points: PointIndex, mz: np.ndarray, reach_ppm: float) -> np.ndarray:
    """Two rows: the first point near each m/z, and the one past the last."""
    return np.searchsorted(points.mz, np.outer([1 - 1e-6 * reach_ppm, 1 + 1e-6 * reach_ppm], mz).astype(np.float32))


def _errors_ppm(points: PointIndex, ions: list[float]) -> np.ndarray:
    """Ions x scans: how far the tallest point near each ion lies from it; NaN where there is none."""
    errors = np.full((len(ions), points.rt_s.size), np.nan, np.float32)
    for row, mz, first, stop in zip(errors, ions, *_places_within(points, np.array(ions), _REACH_PPM)):
        near, tallest = points.take(slice(first, stop)), np.zeros(row.size, np.float32)
        np.maximum.at(tallest, near.scan, near.intensity)
        near = near.take(near.intensity == tallest[near.scan])
        row[near.scan] = 1e6 * (near.mz.astype(float) / mz - 1)
    return errors
