"""Grouping corrected peaks into features, at most one peak to a run and feature.

Peaks are compared with a feature's centre, never with one another, so groups cannot chain as runs are added.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.drift import Spots
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.segments import group_median

# In time tolerances: how far one compound may wander, and how far overloading may move its apex.
_WANDER_REACH, _OVERLOAD_REACH = 2.0, 6.0
_SUPPORT_BONUS = 0.25  # Between near equals, the group of more runs wins. A whole tolerance costs 1.
_FAR_TALLER_FACTOR = 8.0
_OVERLOAD_HEIGHTS, _OVERLOAD_WIDTHS = 2.0, 1.15  # the least factors by which an overloaded peak is taller and wider
_END_WIDTHS, _END_SLACK_WIDTHS = 1.0, 0.75  # A peak ends this far from its centre, give or take the second.


@dataclass(frozen=True)
class Tolerances:
    mz_ppm: float
    rt_s: float
    per_width: float  # a broad feature's time tolerance, in its own widths
    of_each_run_s: tuple[float, ...] = ()  # wider ones, for runs whose compounds scatter more


class Grouping:
    """``labels[run][peak]`` is the peak's group. ``centres`` and ``support`` describe the groups."""

    def __init__(self, runs: Sequence[Spots], order: Sequence[int], tolerances: Tolerances) -> None:
        self.runs, self.order, self.tolerances = runs, order, tolerances
        self.labels = [np.full(len(run), -1) for run in runs]
        self.centres, self.support = Spots.empty(), np.empty(0)
        self._moving_peaks = np.zeros(sum(map(len, runs)), bool)
        self._all = Spots.concatenate(runs)
        self._sorted = [(column, np.argsort(column)) for column in (self._all.x, self._all.t, self._all.fwhm)]
        self._assign_all(move_centres=True)

    def refine(self) -> None:
        """Join groups that are one compound, and assign every peak again to the centres of all runs."""
        self._join_complementary()
        self._assign_all(move_centres=False)
        for _ in range(2):
            self._join_complementary()

    def is_far_taller(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Far taller, and not in the way of an overloaded peak: another compound, which hides the other one."""
        height = self.centres.height
        return (height[one] > _FAR_TALLER_FACTOR * height[other]) & ~self._is_overloaded(one, other)

    def _is_overloaded(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Too much of a compound widens and skews its peak. The apex moves; the shallow side ends where it did."""
        tall, small = self.centres.take(one), self.centres.take(other)
        side = np.sign(small.t - tall.t)
        is_skewed = (tall.height > _OVERLOAD_HEIGHTS * small.height) & (tall.fwhm > _OVERLOAD_WIDTHS * small.fwhm)
        is_skewed &= side * (tall.lean - small.lean) > 0
        tall_end, small_end = (side * one.t + _END_WIDTHS * one.fwhm * (1 + side * one.lean) for one in (tall, small))
        return is_skewed & (np.abs(tall_end - small_end) < _END_SLACK_WIDTHS * tall.fwhm)

    def reach_s(self, fwhm: np.ndarray, run: int | np.ndarray | None = None) -> np.ndarray:
        """The time tolerance for peaks of this width, in this run or in the usual one."""
        tolerances = self.tolerances
        reach_s = np.maximum(tolerances.rt_s, tolerances.per_width * fwhm)
        if run is None or not tolerances.of_each_run_s:
            return reach_s
        return np.maximum(reach_s, np.array(tolerances.of_each_run_s)[run])

    def regroup(self, labels: list[np.ndarray], is_moving: np.ndarray) -> None:
        """Take these labels, with a mark for each label, and join what that leaves over."""
        self.labels = labels
        self._moving_peaks = is_moving[np.concatenate(labels)]
        self._recentre()
        self._join_complementary()

    @property
    def is_moving(self) -> np.ndarray:
        """The groups that are a compound which moves by itself."""
        return np.bincount(np.concatenate(self.labels), self._moving_peaks, len(self.centres)) > 0

    def _assign_all(self, move_centres: bool) -> None:
        by_mz = np.argsort(self.centres.x, kind="stable")
        self.centres, self.support = self.centres.take(by_mz), self.support[by_mz]
        for run in self.order:
            spots = self.runs[run]
            label = self._match(spots, run)
            if move_centres:
                hit = label[label >= 0]
                self.support[hit] += 1
                for mean, new_value in zip(self.centres.columns(), spots.take(label >= 0).columns()):
                    mean[hit] += (new_value - mean[hit]) / self.support[hit]
            new = np.flatnonzero(label < 0)
            label[new] = len(self.centres) + np.arange(new.size)
            self.centres = Spots.concatenate([self.centres, spots.take(new)])
            self.support = np.r_[self.support, np.ones(new.size)]
            self.labels[run] = label
        self._recentre()

    def _match(self, spots: Spots, run: int) -> np.ndarray:
        centres = self.centres
        i, j = pairs_within(spots.x, centres.x, self.tolerances.mz_ppm)
        delay = np.abs(spots.t[i] - centres.t[j]) / self.reach_s(centres.fwhm[j], run)
        i, j, delay = i[delay <= 1], j[delay <= 1], delay[delay <= 1]
        cost = delay**2 + ((spots.x[i] - centres.x[j]) / self.tolerances.mz_ppm) ** 2
        cost -= _SUPPORT_BONUS * np.log(self.support[j])
        chosen = cheapest_first(i, j, cost)
        label = np.full(len(spots), -1)
        label[i[chosen]] = j[chosen]
        return label

    def _recentre(self) -> None:
        label = np.concatenate(self.labels)
        support = np.bincount(label)
        number = np.cumsum(support > 0) - 1
        self.labels = [number[of_run] for of_run in self.labels]
        self.support = support[support > 0].astype(float)
        label = number[label]
        spots = self._all
        x, t, fwhm = (group_median(label, column, self.support.size, None, order) for column, order in self._sorted)
        snr, height = (
            np.exp(np.bincount(label, np.log(column)) / self.support) for column in (spots.snr, spots.height)
        )
        self.centres = Spots(x, t, fwhm, snr, height, np.bincount(label, spots.lean) / self.support)

    def _join_complementary(self) -> None:
        """Two close groups that never have a peak in the same run are one compound that wanders."""
        centres, count = self.centres, len(self.centres)
        minor, major = pairs_within(centres.x, centres.x, self.tolerances.mz_ppm)
        reach_s = self.reach_s(np.maximum(centres.fwhm[minor], centres.fwhm[major]))
        shift = (centres.t[minor] - centres.t[major]) / reach_s
        rank = self.support * count - np.arange(count)
        close = (np.abs(shift) <= _OVERLOAD_REACH) & (rank[minor] < rank[major])
        minor, major, shift = minor[close], major[close], shift[close]
        apart = np.ones(minor.size, bool)
        for label in self.labels:
            present = np.bincount(label, minlength=count) > 0
            apart &= ~(present[minor] & present[major])
        wanders = np.abs(shift) <= np.where(self.is_far_taller(minor, major), 1, _WANDER_REACH)
        joined = apart & (wanders | self._is_overloaded(minor, major) | self._is_overloaded(major, minor))
        minor, major, delay = minor[joined], major[joined], np.abs(shift[joined])
        chosen = cheapest_first(minor, major, delay)
        chosen = chosen[~np.isin(major[chosen], minor[chosen])]
        target = np.arange(count)
        target[minor[chosen]] = major[chosen]
        self.labels = [target[label] for label in self.labels]
        self._recentre()
