"""Areas of single masses in one run, between bounds and above a baseline. All is on the run's own clock."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_erosion
from scipy.optimize import isotonic_regression

from peakloom.model.edits import Integral
from peakloom.model.gc import TraceMatrix, least_clipped_height

_POINTS_WITHIN, _POINTS_BESIDE = 61, 30  # the bounds; beside them is half as long
_MANUAL_POINTS_BESIDE = 180  # Three times the window: a bound set by hand may lie in the middle of a cluster.
_LEVEL_POINTS = 9  # The lowest single point would be one of noise.
_FWHM_PER_AREA = 0.94  # of a Gaussian of height one


def heights_at(matrix: TraceMatrix, mass: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Masses x points, on straight lines between the scans. A mass that the run lacks is 0."""
    place = np.interp(times_s, matrix.rt_s, np.arange(matrix.rt_s.size))
    before, row = np.minimum(place.astype(int), max(matrix.rt_s.size - 2, 0)), (mass - matrix.first_mass)[:, None]
    is_there, after = (row >= 0) & (row < len(matrix.heights)), np.minimum(before + 1, matrix.rt_s.size - 1)
    left, right = (matrix.heights[row * is_there, scan] * is_there.astype(float) for scan in (before, after))
    return left + (right - left) * (place - before)


def running_means(rows: np.ndarray, length: int) -> np.ndarray:
    padded = np.pad(rows, ((0, 0), (length // 2, length // 2)), "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, length, axis=1).mean(axis=2)


def lowest_line(heights: np.ndarray, middle: int) -> np.ndarray:
    """In each row, the line through the lowest stretch before the middle and the lowest after it."""
    level, each = running_means(heights, _LEVEL_POINTS), np.arange(len(heights))
    # Of equally low ones the outer are taken, so that the line is no steeper than it must be.
    left, right = level[:, :middle].argmin(axis=1), level.shape[1] - 1 - level[:, :middle:-1].argmin(axis=1)
    slope = (level[each, right] - level[each, left]) / (right - left)
    beyond = np.clip(np.arange(heights.shape[1]) - left[:, None], 0, (right - left)[:, None])
    return level[each, left, None] + slope[:, None] * beyond


def lower_hull(level: np.ndarray) -> np.ndarray:
    """The lower convex hull of evenly spaced points. Its slopes are theirs, made to rise."""
    return level[0] + np.append(0, np.cumsum(isotonic_regression(np.diff(level)).x))


@dataclass(frozen=True, eq=False)
class Windows:
    """Masses x points, from one bound to the other."""

    times_s: np.ndarray
    heights: np.ndarray
    baseline: np.ndarray

    @classmethod
    def of(cls, matrix: TraceMatrix, mass: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> "Windows":
        shares = np.arange(-_POINTS_BESIDE, _POINTS_WITHIN + _POINTS_BESIDE) / (_POINTS_WITHIN - 1)
        times_s = start_s[:, None] + (end_s - start_s)[:, None] * shares
        heights, within = heights_at(matrix, mass, times_s), np.s_[:, _POINTS_BESIDE:-_POINTS_BESIDE]
        baseline = lowest_line(heights, shares.size // 2)
        return cls(times_s[within], heights[within], baseline[within])

    @classmethod
    def by_hand(cls, matrix: TraceMatrix, mass: int, start_s: float, end_s: float) -> "Windows":
        """The baseline passes under the neighbours too, so that the parts of a cluster add up to the whole."""
        start_s, end_s = max(start_s, matrix.rt_s[0]), min(end_s, matrix.rt_s[-1])
        shares = np.arange(-_MANUAL_POINTS_BESIDE, _POINTS_WITHIN + _MANUAL_POINTS_BESIDE) / (_POINTS_WITHIN - 1)
        times_s = start_s + (end_s - start_s) * shares[None]
        heights = heights_at(matrix, np.array([mass]), times_s)
        # A mean that reaches beyond the run would bend a sloping baseline.
        is_recorded = (times_s[0] >= matrix.rt_s[0]) & (times_s[0] <= matrix.rt_s[-1])
        is_used = binary_erosion(is_recorded, iterations=_LEVEL_POINTS // 2)
        hull = lower_hull(running_means(heights, _LEVEL_POINTS)[0, is_used])
        within = np.s_[:, _MANUAL_POINTS_BESIDE:-_MANUAL_POINTS_BESIDE]
        return cls(times_s[within], heights[within], np.interp(times_s[within], times_s[0, is_used], hull))

    def areas(self, share: np.ndarray | float = 1.0) -> np.ndarray:
        return np.trapezoid((self.heights - self.baseline) * share, self.times_s, axis=1)

    def are_clipped(self, matrix: TraceMatrix) -> np.ndarray:
        return self.heights.max(axis=1, initial=0) >= least_clipped_height(matrix.saturation_level)


def area_between(matrix: TraceMatrix, mass: int, start_s: float, end_s: float) -> Integral | None:
    """Between bounds that the chemist has chosen; None if there is no signal."""
    if max(start_s, matrix.rt_s[0]) >= min(end_s, matrix.rt_s[-1]):
        return None
    window = Windows.by_hand(matrix, mass, start_s, end_s)
    if (area := float(window.areas()[0])) <= 0:
        return None
    net = (window.heights - window.baseline)[0]
    return Integral(
        value=area,
        mz=mass,
        rt_s=float(window.times_s[0, net.argmax()]),
        width_s=float(_FWHM_PER_AREA * area / net.max()),
        is_saturated=bool(window.are_clipped(matrix)[0]),
    )
