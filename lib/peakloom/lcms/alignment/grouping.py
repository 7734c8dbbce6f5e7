"""Grouping corrected peaks into features, at most one peak to a run and feature.

Peaks are compared with a feature's centre, never with one another, so groups cannot chain as runs are added.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.drift import Spots
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.segments import group_median

# In time tolerances: how far one compound may wander, and how far a whole class of compounds may.
_WANDER_REACH, _CLASS_REACH = 2.0, 6.0
# A class has this many members, and this share of the shifted compounds around it; chance gives fewer.
_CLASS_MEMBERS, _CLASS_SHARE = 6, 0.25
# In time tolerances: how far apart its members elute, and how alike their shifts are.
_CLASS_SPAN, _CLASS_LIKENESS = 12, 0.7
_CLASS_SNR = 5  # Weaker peaks may be absent from a run by chance.
# Both are small beside a cost of 1 for a whole tolerance, so that they decide only between near equals.
_HEIGHT_COST, _SUPPORT_BONUS = 0.1, 0.25
_JOINING_MZ_TOLERANCES = 1.5  # Two centres have an error each.
_RUNS_APART_S = 1e7  # Longer than any run, so that one sorted axis holds all runs.
_TOWERING_HEIGHTS = 8.0


@dataclass(frozen=True)
class Tolerances:
    mz_ppm: float
    rt_s: float
    per_width: float  # a broad feature's time tolerance, in its own widths


class Grouping:
    """``labels[run][peak]`` is the peak's group. ``centres`` and ``support`` describe the groups."""

    def __init__(self, runs: Sequence[Spots], order: Sequence[int], tolerances: Tolerances) -> None:
        self.runs, self.order, self.tolerances = runs, order, tolerances
        self.labels = [np.full(len(run), -1) for run in runs]
        self.centres, self.support = Spots.empty(), np.empty(0)
        self._assign_all(move_centres=True)

    def refine(self) -> None:
        """Join groups that are one compound, and assign every peak again now that all runs have had their say."""
        self._join_complementary()
        self._assign_all(move_centres=False)
        for _ in range(2):
            self._join_complementary()

    def towers_over(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Far taller, yet no wider as an overloaded peak would be: another compound, which hides the other one."""
        height, fwhm = self.centres.height, self.centres.fwhm
        return (height[one] > _TOWERING_HEIGHTS * height[other]) & (fwhm[one] < fwhm[other])

    def _reach_s(self, fwhm: np.ndarray) -> np.ndarray:
        return np.maximum(self.tolerances.rt_s, self.tolerances.per_width * fwhm)

    def _assign_all(self, move_centres: bool) -> None:
        by_mz = np.argsort(self.centres.x, kind="stable")
        self.centres, self.support = self.centres.take(by_mz), self.support[by_mz]
        for run in self.order:
            spots = self.runs[run]
            label = self._match(spots)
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

    def _match(self, spots: Spots) -> np.ndarray:
        centres = self.centres
        i, j = pairs_within(spots.x, centres.x, self.tolerances.mz_ppm)
        delay = np.abs(spots.t[i] - centres.t[j]) / self._reach_s(centres.fwhm[j])
        i, j, delay = i[delay <= 1], j[delay <= 1], delay[delay <= 1]
        cost = delay**2 + ((spots.x[i] - centres.x[j]) / self.tolerances.mz_ppm) ** 2
        # Between rivals, a like height and the support of many runs tip the scale.
        cost += _HEIGHT_COST * np.abs(np.log(spots.height[i] / centres.height[j])) - _SUPPORT_BONUS * np.log(
            self.support[j]
        )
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
        spots = Spots.concatenate(self.runs)
        x, t, fwhm = (group_median(label, column, self.support.size) for column in (spots.x, spots.t, spots.fwhm))
        snr, height = (
            np.exp(np.bincount(label, np.log(column)) / self.support) for column in (spots.snr, spots.height)
        )
        self.centres = Spots(x, t, fwhm, snr, height)

    def _join_complementary(self) -> None:
        """Two close groups that never have a peak in the same run are one compound that wanders."""
        centres, count = self.centres, len(self.centres)
        minor, major = pairs_within(centres.x, centres.x, _JOINING_MZ_TOLERANCES * self.tolerances.mz_ppm)
        reach_s = self._reach_s(np.maximum(centres.fwhm[minor], centres.fwhm[major]))
        shift = (centres.t[minor] - centres.t[major]) / reach_s
        rank = self.support * count - np.arange(count)
        close = (np.abs(shift) <= _CLASS_REACH) & (rank[minor] < rank[major])
        minor, major, shift = minor[close], major[close], shift[close]
        apart, some_run = np.ones(minor.size, bool), np.zeros(count, int)
        for run, label in enumerate(self.labels):
            present = np.bincount(label, minlength=count) > 0
            apart &= ~(present[minor] & present[major])
            some_run[label] = run
        apart &= (np.abs(shift) <= 1) | ~self.towers_over(minor, major)
        minor, major, shift = minor[apart], major[apart], shift[apart]
        joined = (np.abs(shift) <= _WANDER_REACH) | self._shifted_as_a_class(minor, major, some_run[minor])
        minor, major, delay = minor[joined], major[joined], np.abs(shift[joined])
        chosen = cheapest_first(minor, major, delay)
        chosen = chosen[~np.isin(major[chosen], minor[chosen])]
        target = np.arange(count)
        target[minor[chosen]] = major[chosen]
        self.labels = [target[label] for label in self.labels]
        self._recentre()

    def _shifted_as_a_class(self, minor: np.ndarray, major: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Whether other compounds moved alike in the same run. No one curve per run can follow such a class."""
        centres, rt_s = self.centres, self.tolerances.rt_s
        sure = np.flatnonzero(
            (centres.snr[minor] > _CLASS_SNR) & (centres.snr[major] > _CLASS_SNR) & (self.support[major] > 1)
        )
        time, shift = centres.t[major[sure]], (centres.t[minor] - centres.t[major])[sure]
        key = time + _RUNS_APART_S * run[sure]
        i, j = pairs_within(key, key, _CLASS_SPAN * rt_s)
        # Ions that elute together may be one isomer's, and so do not vouch for one another.
        alike = (np.abs(shift[i] - shift[j]) < _CLASS_LIKENESS * rt_s) & (np.abs(time[i] - time[j]) > rt_s)
        supported = np.zeros(minor.size, bool)
        supported[sure] = np.bincount(i, alike, sure.size) >= np.maximum(
            _CLASS_MEMBERS, _CLASS_SHARE * np.bincount(i, None, sure.size)
        )
        return supported
