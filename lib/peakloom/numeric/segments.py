"""Many short series held in one flat array, and operations on all of them at once.

A run has tens of thousands of traces and peaks, each a few points long. A Python loop over them would take minutes, and
a rectangular array would be mostly padding. So their points lie end to end in one array, and a ``Segments`` says where
each begins. Here are three peaks of 3, 2 and 4 points:

>>> height = np.array([1, 5, 2,   4, 8,   1, 3, 6, 2])
>>> peaks = Segments(np.array([3, 2, 4]))

Every kernel moves between two kinds of array: a value per point, and a value per segment. ``sum``, ``max``, ``min`` and
``mean`` go from points to segments, and ``spread`` goes back. Scaling each peak to its own top is one of each:

>>> top = peaks.max(height)
>>> top.tolist()
[5, 8, 6]
>>> (100 * height // peaks.spread(top)).tolist()
[20, 100, 40, 50, 100, 16, 50, 100, 33]

``ranges`` builds such a flat array in the first place. If the peaks begin at the scans 10, 40 and 41, their points are
at these scans, which can index any array that has a value per scan:

>>> peaks.ranges(np.array([10, 40, 41])).tolist()
[10, 11, 12, 40, 41, 41, 42, 43, 44]
"""

from functools import cached_property

import numpy as np


class Segments:
    """Consecutive stretches of a flat array, given by their lengths. A stretch may be empty."""

    def __init__(self, lengths: np.ndarray) -> None:
        self.lengths = np.asarray(lengths, dtype=np.int64)
        self.stops = np.cumsum(self.lengths)
        self.starts = self.stops - self.lengths
        self.count = self.lengths.size
        self.size = int(self.stops[-1]) if self.count else 0
        self._filled = None if self.lengths.all() else self.lengths > 0

    @classmethod
    def starting_at(cls, is_first: np.ndarray) -> "Segments":
        """Segments that begin wherever the mask is true, and at the first element."""
        if not is_first.size:
            return cls(np.empty(0, np.int64))
        stops = np.concatenate([[-1], np.flatnonzero(is_first[1:]), [is_first.size - 1]])
        return cls(stops[1:] - stops[:-1])

    @classmethod
    def of_equal(cls, keys: np.ndarray) -> "Segments":
        """One segment per stretch of equal keys."""
        return cls.starting_at(changes(keys))

    @cached_property
    def owner(self) -> np.ndarray:
        """The segment of every element."""
        return self.spread(np.arange(self.count))

    def spread(self, per_segment: np.ndarray) -> np.ndarray:
        """Each segment's value, repeated for its elements."""
        return np.repeat(per_segment, self.lengths)

    def ranges(self, first: np.ndarray | int = 0) -> np.ndarray:
        """``first, first + 1, ...`` within each segment."""
        index = self.spread(first - self.starts)
        index += np.arange(self.size)
        return index

    def _reduce(self, operation: np.ufunc, values: np.ndarray, if_empty: float) -> np.ndarray:
        if self._filled is None and self.count:
            return operation.reduceat(values, self.starts)
        result = np.full(self.count, if_empty, dtype=values.dtype)
        if self.size:
            result[self._filled] = operation.reduceat(values, self.starts[self._filled])
        return result

    def sum(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.add, values.astype(np.int32) if values.dtype == bool else values, 0)

    def max(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.maximum, values, 0)

    def min(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.minimum, values, 0)

    def mean(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted means; 0 where there is no weight."""
        return ratio(self.sum(values * weights), self.sum(weights))

    def argmax(self, values: np.ndarray) -> np.ndarray:
        """The flat position of each segment's first maximum. No segment may be empty."""
        at_top = np.flatnonzero(values == self.spread(self.max(values)))
        return at_top[np.searchsorted(at_top, self.starts)]

    def cumsum(self, values: np.ndarray) -> np.ndarray:
        """Running sums that restart in each segment. Scale the values alike, as one total runs through all."""
        total = np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])
        return total[1:] - self.spread(total[self.starts])


def changes(keys: np.ndarray) -> np.ndarray:
    """True for the first element and wherever one differs from the element before."""
    changed = np.ones(keys.size, bool)
    np.not_equal(keys[1:], keys[:-1], out=changed[1:])
    return changed


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """``top / bottom`` where the bottom is positive."""
    out = np.empty(np.broadcast(top, bottom).shape, np.result_type(top, bottom, np.float32))
    # Dividing all and mending some is several times faster than dividing some.
    with np.errstate(all="ignore"):
        np.divide(top, bottom, out=out)
    if not (is_positive := np.greater(bottom, 0)).all():
        np.copyto(out, otherwise, where=~is_positive)
    return out


def stable_order(keys: np.ndarray) -> np.ndarray:
    """The stable sorting order of integers in 0 ... 2**31, several times faster than argsort."""
    packed = keys.astype(np.int64) << 32
    packed |= np.arange(keys.size)
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed


def group_median(
    group: np.ndarray,
    values: np.ndarray,
    count: int,
    weights: np.ndarray | None = None,
    by_value: np.ndarray | None = None,
) -> np.ndarray:
    """The (weighted) median of each of ``count`` groups; NaN for an empty one.

    Who groups the same values again and again may pass their ``argsort`` as ``by_value``.
    """
    order = np.argsort(values) if by_value is None else by_value
    order = order[stable_order(group[order])]
    groups = Segments(np.bincount(group, minlength=count))
    filled = groups.lengths > 0
    if weights is None:
        lower, upper = ((groups.starts + (groups.lengths - side) // 2)[filled] for side in (1, 0))
    else:
        weight = weights[order].astype(float)
        share = np.cumsum(weight / groups.spread(groups.sum(weight)))
        half = np.arange(filled.sum()) + 0.5
        lower, upper = np.searchsorted(share, half - 1e-7), np.searchsorted(share, half + 1e-7)
    median = np.full(count, np.nan)
    median[filled] = (values[order[lower]] + values[order[upper]]) / 2
    return median
