"""Pairing items of two lists."""

import numpy as np

from peakloom.numeric.segments import Segments


def pairs_between(sorted_values: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All (interval, position) pairs with ``low[interval] <= sorted_values[position] <= high[interval]``."""
    first = np.searchsorted(sorted_values, low)
    spans = Segments(np.maximum(np.searchsorted(sorted_values, high, "right") - first, 0))
    return spans.owner, spans.ranges(first)


def pairs_within(a: np.ndarray, b: np.ndarray, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """All (i, j) with ``b[j]`` within reach of ``a[i]``, ordered by i. Neither list need be sorted."""
    order = np.argsort(b, kind="stable")
    i, position = pairs_between(b[order], a - reach, a + reach)
    return i, order[position]


def has_no_rival(i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The pairs of which neither item is in another pair."""
    return (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1)


def cheapest_first(i: np.ndarray, j: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Indices of the one-to-one pairs that result from always taking the cheapest pair still open."""
    if not i.size:
        return np.empty(0, np.int64)
    # Most pairs have no rival, and need not be sorted.
    alone = has_no_rival(i, j)
    chosen, open_pairs = [np.flatnonzero(alone)], np.flatnonzero(~alone)
    open_pairs = open_pairs[np.argsort(cost[open_pairs], kind="stable")]
    i_taken, j_taken = (np.zeros(items.max() + 1, bool) for items in (i, j))
    while open_pairs.size:
        best = open_pairs[_is_first(i[open_pairs]) & _is_first(j[open_pairs])]
        chosen.append(best)
        i_taken[i[best]] = j_taken[j[best]] = True
        open_pairs = open_pairs[~i_taken[i[open_pairs]] & ~j_taken[j[open_pairs]]]
    return np.sort(np.concatenate(chosen))


def _is_first(items: np.ndarray) -> np.ndarray:
    first = np.full(items.max() + 1, items.size)
    position = np.arange(items.size)
    np.minimum.at(first, items, position)
    return first[items] == position
