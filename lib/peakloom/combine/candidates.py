"""Candidate pairs, their ranks, and what a method says of them."""

from dataclasses import dataclass, field

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.limits import MAX_CANDIDATE_PAIRS
from peakloom.model.record import MatchStep
from peakloom.numeric.curves import Warp
from peakloom.numeric.segments import Segments, changes


@dataclass(frozen=True, eq=False)
class Rulings:
    """The user's decisions, as rows of (x, y) positions on the two sides."""

    matched: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))
    rejected: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))

    def ban(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The pairs that the method may not choose: rejected ones, and all that touch a decided match."""
        banned = np.isin(x, self.matched[:, 0]) | np.isin(y, self.matched[:, 1])
        return banned | np.isin(pair_keys(x, y), pair_keys(*self.rejected.T))


@dataclass(frozen=True, eq=False, kw_only=True)
class Matching:
    """One method's result for two sides. ``x``, ``y`` and the columns after them have an entry per candidate pair."""

    x: np.ndarray
    y: np.ndarray
    matched: np.ndarray
    probability: np.ndarray
    columns: dict[str, np.ndarray]  # for pairs.tsv
    warp: Warp  # from x's time to y's
    half_interval_s: np.ndarray  # of the 95% prediction interval, at the warp's knots
    mz_offset: tuple[np.ndarray, np.ndarray]  # m/z, and how many ppm higher y reads there
    anchor_x: np.ndarray  # positions on the two sides
    anchor_y: np.ndarray
    is_outlier: np.ndarray  # per anchor
    record: MatchStep
    warnings: tuple[str, ...] = ()
    weight_search: dict[str, np.ndarray] = field(default_factory=dict)


def pair_keys(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x.astype(np.int64) << 32) | y


def check_pair_count(count: int) -> None:
    if count > MAX_CANDIDATE_PAIRS:
        raise InputError(
            f"The tables give {count:,} candidate pairs, over the limit of {MAX_CANDIDATE_PAIRS:,}. "
            "Filter the tables, or narrow the m/z tolerance."
        )


def dense_ranks(feature: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each pair's rank among its feature's pairs: the best is 1, and equal scores share a rank."""
    order = np.lexsort((-score, feature))
    features = Segments.of_equal(feature[order])
    steps = np.cumsum(changes(feature[order]) | changes(score[order]))
    ranks = np.empty(score.size, np.int64)
    ranks[order] = steps - features.spread(steps[features.starts]) + 1
    return ranks


def q_values(probability: np.ndarray) -> np.ndarray:
    """The expected share of false matches among those at least as probable as each."""
    doubt = np.sort(1 - probability)
    return (np.cumsum(doubt) / np.arange(1, doubt.size + 1))[np.searchsorted(doubt, 1 - probability, "right") - 1]
