"""Turning a finely sampled spectrum into one point per peak."""

import numpy as np

from peakloom.numeric.segments import Segments


def _is_fine(x: np.ndarray, step: np.ndarray) -> np.ndarray:
    # Centroids of a unit-resolution instrument are evenly spaced too, but further apart than this.
    return step < np.maximum(0.3, 2e-4 * x[1:])


def is_finely_sampled(x: np.ndarray) -> bool:
    """Whether most points lie on an even, fine grid. Converters often mislabel centroids as profiles."""
    step = np.diff(x)
    even = (np.abs(np.diff(step)) < 0.2 * step[1:]) & _is_fine(x, step)[1:]
    return bool(even.sum() > max(4, 0.4 * even.size))


def centroid(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split at valleys and gaps; give each part its summed y and the weighted x of its upper half."""
    y = np.maximum(y.astype(float), 0)
    step = np.diff(x)
    nearest_step = np.minimum(np.r_[step[1:], np.inf], np.r_[np.inf, step[:-1]])
    joined = (step < 1.8 * nearest_step) & _is_fine(x, step)
    # Light smoothing keeps a ragged top in one piece.
    smooth = 2 * y + np.r_[0, y[:-1] * joined] + np.r_[y[1:] * joined, 0]
    rise = np.diff(smooth)
    valley = np.r_[False, (rise[:-1] <= 0) & (rise[1:] > 0), False]
    parts = Segments.starting_at(valley | np.r_[True, ~joined])
    weight = np.maximum(y - 0.5 * parts.spread(parts.max(y)), 0)
    total = parts.sum(y)
    return parts.mean(x, weight)[total > 0], total[total > 0]
