"""Compounds that move by themselves, which no one curve per run can follow.

Each peak is linked to the nearest like one on its own trace in the run before, far beyond the usual tolerance but never
past another peak. That makes tracks along the injection order. Most are one group already. A track through several is
either a moving compound, or a slip from one isomer to the next; but isomers keep fixed times.
"""

import numpy as np

from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.grouping import Grouping
from peakloom.model.ions import CARBON_13
from peakloom.model.peaks import mz_at, ppm_axis
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.segments import Segments, ratio, stable_order

_STEP_WIDTHS = 6.0  # from one run to the next
_LEAST_SNR = 1.5  # Weaker peaks are so many that they would make tracks by chance.
_HEIGHT_COST = 0.8  # beside the logarithm of the distance, for each factor of e
_FORGOTTEN_RUNS = 8  # A track ends when its compound has not been seen for so long.
_LEAST_RUNS, _LEAST_SHARE = 3, 0.6  # Peaks that are rarer miss one another by chance.
_JUMP_SHARE = 0.5  # of a track's whole way. If no step is longer, it drifts smoothly.
_STEADY_TOLERANCES = 0.25  # A group that scatters by less has a fixed time. Chance peaks in it give 0.45.
_STEADY_SHARE, _MAIN_SHARE = 0.8, 0.65  # of a track's peaks
_ALWAYS_SHARE = 0.9  # of the runs. Only then is a compound more likely to have moved than to be absent.
_ODD_HEIGHTS = 4.0  # Peaks that differ by this factor are taken for two compounds, where their times leave doubt.
_WITH_PARENT_WIDTHS, _WITH_PARENT_SHARE = 0.35, 0.75


def join_moving_compounds(grouping: Grouping, trusted: np.ndarray, unit_resolution: bool) -> None:
    """The runs must be in injection order."""
    split = _SplitTracks(grouping)
    tracks = split.tracks
    if not tracks.count:
        return
    share_of_runs = tracks.sum(np.isin(split.run, trusted)) / trusted.size
    is_common = (share_of_runs >= _LEAST_SHARE) & (tracks.lengths >= _LEAST_RUNS)
    skips, has_main_group = split.skips_a_peak_of_main_group(), split.is_mostly_in_main_group()
    # Isomers that drift together pass through one another's groups.
    drifts = split.is_smooth() & ~(skips & (has_main_group | split.main_group_is_a_compound()))
    has_rare_isomer = has_main_group & ((share_of_runs < _ALWAYS_SHARE) | ~split.is_alike_elsewhere())
    jumps = ~skips & ~has_rare_isomer & ~split.is_two_fixed_isomers()
    moves = is_common & (drifts | jumps)
    moves |= ~skips & split.is_isotope_of(moves, unit_resolution)
    label, groups = np.concatenate(grouping.labels), len(grouping.centres)
    label[split.peak[tracks.spread(moves)]] = groups + tracks.owner[tracks.spread(moves)]
    by_run = np.split(label, np.cumsum([len(one) for one in grouping.runs])[:-1])
    grouping.regroup(by_run, np.arange(groups + tracks.count) >= groups)


class _SplitTracks:
    """The tracks that pass through several groups. Each method gives a verdict on each of them."""

    def __init__(self, grouping: Grouping) -> None:
        self.grouping = grouping
        centres, support, runs = grouping.centres, grouping.support, len(grouping.runs)
        spots, label = Spots.concatenate(grouping.runs), np.concatenate(grouping.labels)
        run = np.repeat(np.arange(runs), [len(one) for one in grouping.runs])
        track = _follow(grouping)
        peak = np.flatnonzero(track >= 0)
        peak = peak[stable_order(track[peak])]
        tracks = Segments.of_equal(track[peak])
        is_split = tracks.min(label[peak]) != tracks.max(label[peak])
        self.peak, self.tracks = peak[tracks.spread(is_split)], Segments(tracks.lengths[is_split])
        self.own, self.run, self.group = spots.take(self.peak), run[self.peak], label[self.peak]

        offset = (spots.t - centres.t[label]) / grouping.reach_s(centres.fwhm[label], run)
        self._is_steady = np.sqrt(ratio(np.bincount(label, offset**2), support - 1, np.inf)) < _STEADY_TOLERANCES
        from_others = np.log(spots.height / centres.height[label]) * ratio(support, support - 1)[label]
        fits = np.abs(from_others) < np.log(_ODD_HEIGHTS)
        self._fits = fits[self.peak]
        self._held_cells = (label * runs + run)[from_others > -np.log(_ODD_HEIGHTS)]

        # A track's main group is the one that has most of its peaks.
        pairs, pair, taken = np.unique(
            self.tracks.owner * len(centres) + self.group, return_inverse=True, return_counts=True
        )
        self._taken, self._places = taken[pair], np.bincount(pairs // max(len(centres), 1))
        self._main_group = self.tracks.spread(self.group[self.tracks.argmax(self._taken)])
        self._is_elsewhere = self.group != self._main_group

    def is_smooth(self) -> np.ndarray:
        tracks, time_s = self.tracks, self.own.t
        step_s = np.abs(np.diff(time_s, prepend=0))
        step_s[tracks.starts] = 0
        return tracks.max(step_s) <= _JUMP_SHARE * (tracks.max(time_s) - tracks.min(time_s))

    def skips_a_peak_of_main_group(self) -> np.ndarray:
        """It is elsewhere in a run where its main group has a peak that is not far smaller than usual."""
        is_occupied = np.isin(self._main_group * len(self.grouping.runs) + self.run, self._held_cells)
        return self.tracks.sum(is_occupied & self._is_elsewhere) > 0

    def is_two_fixed_isomers(self) -> np.ndarray:
        """Two isomers may exclude one another, as in two kinds of sample. Three hardly do."""
        tracks, is_fixed = self.tracks, self._is_steady[self.group] & self._fits
        are_fixed = tracks.sum(is_fixed) >= _STEADY_SHARE * tracks.lengths
        are_fixed &= tracks.sum(is_fixed & self._is_elsewhere) > 0
        return are_fixed & ((self._places == 2) | (tracks.sum(self._is_in_anothers_group()) > 0))

    def _is_in_anothers_group(self) -> np.ndarray:
        return self._is_elsewhere & self._fits & (self._taken < self.grouping.support[self.group])

    def is_mostly_in_main_group(self) -> np.ndarray:
        return self.tracks.sum(~self._is_elsewhere) >= _MAIN_SHARE * self.tracks.lengths

    def main_group_is_a_compound(self) -> np.ndarray:
        """As it stands, it has a fixed time over several runs, or a peak in most."""
        main = self._main_group[self.tracks.starts]
        support = self.grouping.support[main]
        is_fixed = self._is_steady[main] & (support >= _LEAST_RUNS) & (self.tracks.max(self._taken) >= _LEAST_RUNS)
        return is_fixed | (support >= _STEADY_SHARE * len(self.grouping.runs))

    def is_alike_elsewhere(self) -> np.ndarray:
        """Outside its main group, each peak is of its usual height, and no usual member of another compound's group."""
        is_odd = np.abs(np.log(self.own.height / self.grouping.centres.height[self._main_group])) > np.log(_ODD_HEIGHTS)
        return self.tracks.sum((self._is_elsewhere & is_odd) | self._is_in_anothers_group()) == 0

    def is_isotope_of(self, moves: np.ndarray, unit_resolution: bool) -> np.ndarray:
        """It may be too weak to be judged alone, but in each run it lies on the 13C peak of a moving compound."""
        own, run, mz_tol_ppm = self.own, self.run, self.grouping.tolerances.mz_ppm
        moving = np.flatnonzero(self.tracks.spread(moves))
        heavy_x = ppm_axis(mz_at(own.x[moving], unit_resolution) + CARBON_13, unit_resolution)
        runs_apart = 2 * (np.ptp(own.x) + mz_tol_ppm) + 1e6  # so that one sorted axis holds all runs
        parent, peak = pairs_within(heavy_x + runs_apart * run[moving], own.x + runs_apart * run, mz_tol_ppm)
        together = np.abs(own.t[peak] - own.t[moving[parent]]) < _WITH_PARENT_WIDTHS * own.fwhm[moving[parent]]
        has_parent = np.bincount(peak[together], minlength=len(own)) > 0
        return self.tracks.sum(has_parent) >= _WITH_PARENT_SHARE * self.tracks.lengths


def _follow(grouping: Grouping) -> np.ndarray:
    """The track of every peak of every run, or -1."""
    last, number, last_run = Spots.empty(), np.empty(0, int), np.empty(0, int)
    tracks, count = [], 0
    for run, spots in enumerate(grouping.runs):
        usable = np.flatnonzero(spots.snr >= _LEAST_SNR)
        now = spots.take(usable)
        i, j = _links(now, last, grouping.tolerances.mz_ppm)
        own = np.full(len(now), -1)
        own[i] = number[j]
        new = np.flatnonzero(own < 0)
        own[new], count = count + np.arange(new.size), count + new.size
        tracks.append(np.full(len(spots), -1))
        tracks[-1][usable] = own
        waits = last_run > run - _FORGOTTEN_RUNS
        waits[j] = False
        last = Spots.concatenate([now, last.take(waits)])
        number, last_run = np.r_[own, number[waits]], np.r_[np.full(own.size, run), last_run[waits]]
    return np.concatenate(tracks)


def _links(now: Spots, last: Spots, mz_tol_ppm: float) -> tuple[np.ndarray, np.ndarray]:
    i, j = pairs_within(now.x, last.x, mz_tol_ppm)
    widths = np.abs(now.t[i] - last.t[j]) / np.maximum(now.fwhm[i], last.fwhm[j])
    i, j, widths = (column[widths <= _STEP_WIDTHS] for column in (i, j, widths))
    chosen = cheapest_first(i, j, np.log1p(widths) + _HEIGHT_COST * np.abs(np.log(now.height[i] / last.height[j])))
    i, j, widths = i[chosen], j[chosen], widths[chosen]
    # Peaks of one trace keep their order. Of two links that cross, the longer goes.
    one, other = pairs_within(now.x[i], now.x[i], mz_tol_ppm)
    crosses = (now.t[i[one]] - now.t[i[other]]) * (last.t[j[one]] - last.t[j[other]]) < 0
    is_kept = np.bincount(one[crosses & (widths[one] > widths[other])], minlength=i.size) == 0
    return i[is_kept], j[is_kept]
