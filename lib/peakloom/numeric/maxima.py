"""Finding the maxima of many noisy curves that stand clear of their neighbours."""

from collections.abc import Callable

import numpy as np

from peakloom.numeric.segments import Segments, changes

# Given the positions of a valley and of the lower maximum beside it, how deep the valley must be.
LeastDepth = Callable[[np.ndarray, np.ndarray], np.ndarray]


def local_maxima(curve: np.ndarray, at_least: float = -np.inf) -> np.ndarray:
    """Positions above their left neighbour and not below their right one. The ends never count."""
    inner = curve[1:-1]
    return np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]) & (inner >= at_least)) + 1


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
    # Each valley's depth as a share of the least one, and the maximum that it was last judged against.
    depth, judged = np.full(valley.size, np.inf), np.full(valley.size, -1)
    is_kept, top = np.ones(maxima.size, bool), curve[maxima]
    while valley.size:
        right_is_lower = top[kept[1:]] <= top[kept[:-1]]
        lower = np.where(right_is_lower, kept[1:], kept[:-1])
        stale = np.flatnonzero((lower != judged) & (valley >= 0))
        depth[stale] = (top[lower[stale]] - curve[valley[stale]]) / least_depth(valley[stale], maxima[lower[stale]])
        is_filled = depth < 1
        is_filled[1:] &= depth[1:] <= depth[:-1]
        is_filled[:-1] &= depth[:-1] < depth[1:]
        if not (filled := np.flatnonzero(is_filled)).size:
            break
        # A maximum goes together with the higher of its two valleys.
        gone = filled + right_is_lower[filled]
        beside = np.concatenate([[-1], valley, [-1]])[[gone, gone + 1]]
        before, after = np.where(beside < 0, -np.inf, curve[beside])
        higher = gone - (before > after)
        is_new = changes(higher)
        is_kept[kept[gone[is_new]]] = False
        left = np.delete(np.arange(valley.size), higher[is_new])
        kept, valley, depth, judged = kept[is_kept[kept]], valley[left], depth[left], lower[left]
    return kept
