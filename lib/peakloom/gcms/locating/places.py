"""The places on the RI scale where a target's candidates gather over the runs."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.locating.spectra import Candidates
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import robust_curve, robust_sd
from peakloom.numeric.segments import Segments, group_median

CLEAR_SUPPORT, CLEAR_LEAD = 6.0, 3.0  # An unmistakable peak has the first, and leads its target's others by the second.
_LEAST_SUPPORT = -6.0
FEW_IONS = 3  # So few show of a faint peak, which can then be told neither as its target nor as another compound.
MOST_MASSES = 0.75
_MOST_PLACES = 12
_BEST_RUNS_SHARE, _MOST_BEST_RUNS = 0.3, 8
_LEAST_FOR_A_SHIFT, _SHIFT_KNOTS = 3, 6
_REACH_SD, _LEAST_REACH_WIDTHS = 3.5, 0.6
_FIRST_REACH_WIDTHS = 1.0  # while the runs' scatter is unknown


@dataclass(frozen=True, eq=False, kw_only=True)
class Places(Columns):
    """By target."""

    target: np.ndarray
    ri: np.ndarray
    support: np.ndarray
    presence: np.ndarray
    ions: np.ndarray
    log_height: np.ndarray


@dataclass(frozen=True, eq=False)
class RunShifts:
    """What the markers have left: how much later than usual each run has each target, and the scatter about that."""

    ri: np.ndarray  # targets x runs
    reach: np.ndarray  # per target: within which a compound's peaks lie in nearly all runs

    def removed_from(self, found: Candidates) -> Candidates:
        return replace(found, ri=found.ri - self.ri[found.target, found.run])


def unmistakable(group: np.ndarray, support: np.ndarray) -> np.ndarray:
    """The position of each group's best, if it is clear and has no rival."""
    order = np.lexsort((-support, group))
    groups, support = Segments.of_equal(group[order]), np.r_[support[order], 0]
    best, second = support[groups.starts], np.where(groups.lengths > 1, support[groups.starts + 1], -np.inf)
    return order[groups.starts[(best >= CLEAR_SUPPORT) & (best - second >= CLEAR_LEAD)]]


def run_shifts(found: Candidates, library_ri: np.ndarray, runs: int, scales: Scales) -> RunShifts:
    shifts, targets = np.zeros((library_ri.size, runs)), library_ri.size
    clear = found.take(unmistakable(found.target * runs + found.run, found.support))
    clear = clear.take(np.bincount(clear.target, minlength=targets)[clear.target] >= max(2, runs / 2))
    if not len(clear):
        return RunShifts(shifts, _FIRST_REACH_WIDTHS * scales.width_at(library_ri))
    deviation = clear.ri - group_median(clear.target, clear.ri, targets)[clear.target]
    for run in range(runs):
        if (own := clear.run == run).sum() >= _LEAST_FOR_A_SHIFT:
            curve = robust_curve(library_ri[clear.target[own]], deviation[own], most_knots=_SHIFT_KNOTS)
            shifts[:, run] = np.interp(np.nan_to_num(library_ri), *curve)
    rest = deviation - shifts[clear.target, clear.run]
    rest -= group_median(clear.target, rest, targets)[clear.target]
    return RunShifts(shifts, np.maximum(_REACH_SD * robust_sd(rest), _LEAST_REACH_WIDTHS * scales.width_at(library_ri)))


def gather(found: Candidates, runs: int, reach: np.ndarray) -> tuple[Places, np.ndarray]:
    """``found`` is by target. Also returns each candidate's place, or -1. A place has one candidate per run at most."""
    place_of, rows = np.full(len(found), -1), list[tuple[float, ...]]()
    best_runs = int(np.clip(_BEST_RUNS_SHARE * runs, 1, _MOST_BEST_RUNS))
    targets = Segments.of_equal(found.target)
    for start, stop in zip(targets.starts, targets.stops):
        free = start + np.argsort(-found.support[start:stop], kind="stable")
        free = free[
            (found.support[free] > _LEAST_SUPPORT)
            | (found.ions[free] <= FEW_IONS)
            | (found.presence[free] >= MOST_MASSES)
        ]
        for _ in range(_MOST_PLACES):
            if not free.size:
                break
            members = _members(found, free, reach[found.target[start]])
            place_of[members], free = len(rows), free[~np.isin(free, members)]
            # A compound may be in few samples, so the best run has half the say.
            best = found.support[members[:best_runs]]
            support = (best[0] + best.sum() / best_runs) / 2
            usual = np.median([found.ri[members], found.log_height[members], found.ions[members]], axis=1)
            rows.append((found.target[start], support, found.presence[members[:best_runs]].mean(), *usual))
    target, support, presence, ri, log_height, ions = np.array(rows).reshape(-1, 6).T
    return Places(
        target=target.astype(int), ri=ri, support=support, presence=presence, ions=ions, log_height=log_height
    ), place_of


def _members(found: Candidates, free: np.ndarray, reach: float) -> np.ndarray:
    """Around the first of the free candidates, the nearest of each run; in the order of ``free``."""
    centre, members = found.ri[free[0]], free[:1]
    for _ in range(2):
        distance = np.abs(found.ri[free] - centre)
        near = np.flatnonzero(distance <= reach)
        near = near[np.argsort(distance[near], kind="stable")]
        members = free[np.sort(near[np.unique(found.run[free[near]], return_index=True)[1]])]
        centre = np.sort(found.ri[members])[members.size // 2]
    return members
