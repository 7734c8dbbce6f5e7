"""The first matches, found with no knowledge of either the mass accuracy or the gradients."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakloom.combine.preparation import Side
from peakloom.numeric.matching import has_no_rival, pairs_within
from peakloom.numeric.segments import Segments

_WINDOWS_PPM = (3, 6, 12, 25, 50, 100, 250, 600)
_MOST_FEATURES = (300, 3000)
_NUDGE = 1e-9  # So small a share of a time only breaks ties.


@dataclass(frozen=True, eq=False)
class Seeds:
    x: np.ndarray
    y: np.ndarray
    window_ppm: float
    excess: float  # the chain's length over what chance gives, in standard deviations


def longest_rising_chain(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Indices of the most pairs that are in the same order in both lists."""
    order = np.lexsort((second, first))
    ends: list[float] = []
    end_index: list[int] = []
    previous = []
    for index, value in enumerate(second[order].tolist()):
        length = bisect_right(ends, value)
        previous.append(end_index[length - 1] if length else -1)
        ends[length : length + 1], end_index[length : length + 1] = [value], [index]
    chain = end_index[-1:]
    while chain and previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return order[np.array(chain[::-1], int)]


def _mutually_most_abundant(x: Side, y: Side, window_ppm: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    # Ties in abundance, as in tables without any, go to the lower m/z on both sides.
    top_x, top_y = (np.lexsort((side.mz, -side.quantile))[:most] for side in (x, y))
    i, j = pairs_within(np.log(x.mz[top_x]), np.log(y.mz[top_y]), window_ppm * 1e-6)
    best_j, best_i = np.full(top_x.size, most), np.full(top_y.size, most)
    np.minimum.at(best_j, i, j)
    np.minimum.at(best_i, j, i)
    mutual = (best_j[i] == j) & (best_i[j] == i)
    return top_x[i[mutual]], top_y[j[mutual]]


def _candidates(x: Side, y: Side) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Each m/z window with lists of pairs that may be rich in true ones."""
    # A small table's partners need not be among the abundant features of a large one, nor the largest of their isomers.
    is_small = min(len(x), len(y)) <= _MOST_FEATURES[0]
    limits, largest = list(_MOST_FEATURES), max(len(x), len(y))
    if is_small and largest > limits[-1]:
        limits.append(largest)
    for most in limits:
        for window_ppm in _WINDOWS_PPM:
            yield window_ppm, *_mutually_most_abundant(x, y, window_ppm, most)
    for window_ppm in _WINDOWS_PPM if is_small else ():
        i, j = pairs_within(np.log(x.mz), np.log(y.mz), window_ppm * 1e-6)
        if i.size <= _MOST_FEATURES[-1]:
            yield window_ppm, i, j


def _chain(x: Side, y: Side, i: np.ndarray, j: np.ndarray, window_ppm: float) -> np.ndarray:
    """The most pairs that keep the order of elution. Where features have several candidates, each mass counts once."""
    x_s, y_s = x.rt_s[i], y.rt_s[j]
    if has_no_rival(i, j).all():
        return longest_rising_chain(x_s, y_s)
    # Nudged against the partner's time, the candidates of one feature fall, and so exclude one another.
    chain = longest_rising_chain(x_s - _NUDGE * y_s, y_s - _NUDGE * x_s)
    chain = chain[np.argsort(x.mz[i[chain]], kind="stable")]
    return chain[np.diff(np.log(x.mz[i[chain]]), prepend=-np.inf) > 2e-6 * window_ppm]


def _chance_length(x: Side, y: Side, i: np.ndarray, j: np.ndarray, window_ppm: float) -> float:
    """The chain's length when partners are swapped between pairs of like m/z.

    That keeps what unrelated tables share too: heavier compounds tend to elute later, and many elute at once.
    """
    by_mz = np.argsort(x.mz[i], kind="stable")
    blocks = Segments.of_equal(np.arange(i.size) // max(8, i.size // 10))
    shuffled = by_mz[np.lexsort((np.random.default_rng(0).random(i.size), blocks.owner))]
    return _chain(x, y, i[by_mz], j[shuffled], window_ppm).size


def find_seeds(x: Side, y: Side) -> Seeds:
    """The order-preserving chain of candidate pairs that beats chance most."""
    best = Seeds(np.empty(0, int), np.empty(0, int), 0.0, 0.0)
    for window_ppm, i, j in _candidates(x, y):
        chain = _chain(x, y, i, j, window_ppm)
        # The longest chain of n random pairs is near 2 sqrt(n) - 1.77 n^(1/6), give or take 0.9 n^(1/6).
        spread = 0.9 * max(i.size, 1) ** (1 / 6)
        chance = max(2 * np.sqrt(i.size) - 1.97 * spread, _chance_length(x, y, i, j, window_ppm))
        if (excess := (chain.size - chance) / spread) > best.excess:
            best = Seeds(i[chain], j[chain], window_ppm, float(excess))
    return best
