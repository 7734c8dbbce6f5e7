"""Finding the maxima of many noisy curves that stand clear of their neighbours."""

from collections.abc import Callable

import numpy as np

from peakloom.numeric.segments import Segments

# Given the positions of a valley and of the lower maximum beside it, how deep the valley must be.
LeastDepth = Callable[[np.ndarray, np.ndarray], np.ndarray]


def local_maxima(curve: np.ndarray) -> np.ndarray:
    """Positions above their left neighbour and not below their right one. The ends never count."""
    return np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1


def lowest_between(curve: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The position of the lowest value from each left to each right position."""
    stretches = Segments(right - left + 1)
    position = stretches.ranges(left)
    return position[stretches.argmax(-curve[position])]


def distinct_maxima(curve: np.ndarray, maxima: np.ndarray, group: np.ndarray, least_depth: LeastDepth) -> np.ndarray:
    """Indices of the maxima that remain when shallow valleys within each group are filled, shallowest first."""
    kept = np.arange(maxima.size)
    valley = np.full(max(maxima.size - 1, 0), -1)
    joined = np.flatnonzero(group[1:] == group[:-1])
    valley[joined] = lowest_between(curve, maxima[joined], maxima[joined + 1])
    while valley.size:
        left, right = maxima[kept[:-1]], maxima[kept[1:]]
        right_is_lower = curve[right] <= curve[left]
        lower = np.where(right_is_lower, right, left)
        depth = np.where(valley < 0, np.inf, (curve[lower] - curve[valley]) / least_depth(valley, lower))
        filled = (depth < 1) & (depth <= np.r_[np.inf, depth[:-1]]) & (depth < np.r_[depth[1:], np.inf])
        if not filled.any():
            break
        # A maximum goes together with the higher of its two valleys.
        gone = np.flatnonzero(filled) + right_is_lower[filled]
        level = np.r_[-np.inf, np.where(valley < 0, -np.inf, curve[valley]), -np.inf]
        higher = gone - (level[gone] > level[gone + 1])
        higher, first = np.unique(higher, return_index=True)
        kept, valley = np.delete(kept, gone[first]), np.delete(valley, higher)
    return kept
