"""Which rows of several tables are one feature."""

from dataclasses import dataclass, field

import numpy as np

from peakloom.model.alignment import Features
from peakloom.model.record import MatchStep
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp


@dataclass(frozen=True, eq=False, kw_only=True)
class Decisions(Columns):
    """Pairs that the user has decided. Each feature is given by its m/z and time in its own table."""

    mz_x: np.ndarray
    rt_x_s: np.ndarray
    mz_y: np.ndarray
    rt_y_s: np.ndarray
    is_match: np.ndarray
    input_y: np.ndarray  # the table that y is in, or empty for any
    line: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale:
    """How one table's m/z and times relate to the result's."""

    to_result_time: Warp
    mz_offset: tuple[np.ndarray, np.ndarray]  # m/z, and how many ppm higher the table reads there

    def mz_in_table(self, mz: np.ndarray) -> np.ndarray:
        return mz * (1 + 1e-6 * np.interp(mz, *self.mz_offset))


SAME_SCALE = Scale(to_result_time=Warp.identity(), mz_offset=(np.zeros(1), np.zeros(1)))


def _no_points() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class MatchCurve:
    """One matching's retention map with the points behind it. x is the consensus and y the table that was added."""

    curve_x_s: np.ndarray
    curve_y_s: np.ndarray
    half_interval_s: np.ndarray
    offset_mz: np.ndarray = field(default_factory=_no_points)
    offset_ppm: np.ndarray = field(default_factory=_no_points)
    match_x_s: np.ndarray = field(default_factory=_no_points)
    match_y_s: np.ndarray = field(default_factory=_no_points)
    anchor_x_s: np.ndarray = field(default_factory=_no_points)
    anchor_y_s: np.ndarray = field(default_factory=_no_points)
    is_outlier: np.ndarray = field(default_factory=lambda: np.empty(0, bool))  # per anchor


@dataclass(frozen=True, eq=False, kw_only=True)
class Blends(Columns):
    """Pairs of a linkage's rows: one that a batch lacks, and one of the batch's own whose peak lies over it."""

    hidden: np.ndarray
    host: np.ndarray
    is_covered: np.ndarray  # The hidden one is within the host's upper half, not just on its flank.


@dataclass(frozen=True, eq=False, kw_only=True)
class Lacking:
    """What to look for in the runs of one batch."""

    rows: np.ndarray  # of the linkage
    scale: Scale
    rt_tol_s: float
    # These rows as other batches see them, with this batch's widths. Older work files have none.
    features: Features | None = None
    # For each, the batch's own feature that it stands for, or -1. Such a host may lose signal to a hidden row.
    own_rows: np.ndarray | None = None
    blends: Blends | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Linkage:
    names: list[str]
    members: np.ndarray  # features x tables: the row in that table, from 0, or -1
    features: dict[str, np.ndarray]  # feature_id, mz, rt_s, match_probability, match_q
    scales: list[Scale]
    pairs: dict[str, np.ndarray]
    projections: dict[str, np.ndarray]
    steps: list[MatchStep]  # what each matching measured, for run.json
    curves: list[MatchCurve]
    inputs: dict[str, dict[str, int]]  # each table's counts
    warnings: tuple[str, ...]
    anchors: dict[str, np.ndarray] = field(default_factory=dict)
    weight_search: dict[str, np.ndarray] = field(default_factory=dict)
    set_aside: dict[str, np.ndarray] = field(default_factory=dict)
