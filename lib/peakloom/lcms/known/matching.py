"""Matching features to known ions by m/z, and by time where the table has one."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.settings import KnownSettings
from peakloom.model.known import KnownIons
from peakloom.model.peaks import REFERENCE_MZ, ppm_axis
from peakloom.numeric.curves import Warp, densest, robust_curve, robust_sd
from peakloom.numeric.matching import cheapest_first, pairs_within

_LEAST_TOLERANCE_PPM, _WIDEST_OFFSET_PPM = 5.0, 25.0
_LEAST_PAIRS = 8
_DECOY_TOLERANCES = 7
_UNIT_MASS_PPM = 1e6 / REFERENCE_MZ  # At unit resolution, decoys are moved by whole masses.
_OFFSET_SD = 5  # An offset must gather this many standard deviations more pairs than chance.
# Times that cannot be mapped are taken as they are, within this many seconds or widths.
_UNMAPPED_S, _UNMAPPED_WIDTHS = 30.0, 3
_LIKELY_SHIFT_SHARE = 0.05  # of the run: a shift this large counts like a factor e in abundance
_PAIRS_PER_KNOT, _MOST_KNOTS = 12, 30
_CHANCE_SCATTER_SHARE = 0.06  # of the run; chance pairs scatter by about 0.3
_TOLERANCE_SD = 4
_WEAKEST_DECADES = 2  # An isomer this far below the most abundant one has the full cost of weakness.
# A pair's cost: these weights on weakness and on the squared m/z error, and this much for having no time.
_WEAKNESS_COST, _MZ_COST, _UNTIMED_COST = 0.5, 0.3, 2
# A match is worth e times less for each such cost. So a row stays unmatched rather than push others off their peaks.
_COST_PER_E = 0.4
_CLEARLY_NEARER = 0.25  # of the time tolerance


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    """A study's features, as matching sees them."""

    mz: np.ndarray
    rt_s: np.ndarray
    abundance: np.ndarray
    width_s: float
    mz_tol_ppm: float
    unit_resolution: bool


class KnownMatcher:
    """Learns the m/z offset and the map from the table's clock to the study's, and then matches."""

    def __init__(self, known: KnownIons, found: Found, settings: KnownSettings) -> None:
        self.unit_resolution = found.unit_resolution
        self.x, self._found_x = (ppm_axis(mz, found.unit_resolution) for mz in (known.mz, found.mz))
        self._found = found
        self.mz_tol_ppm = settings.mz_tol_ppm or max(_LEAST_TOLERANCE_PPM, found.mz_tol_ppm)
        self.mz_offset_ppm = self._offset_ppm()
        self.x += self.mz_offset_ppm
        self.to_study_time, self.rt_tol_s, self.time_anchors = self._clock(known.rt_s)
        self.rt_tol_s = settings.rt_tol_s or self.rt_tol_s
        self.rt_s = self.to_study_time(known.rt_s)

    def _offset_ppm(self) -> float:
        i, j = pairs_within(self.x, self._found_x, _WIDEST_OFFSET_PPM + self.mz_tol_ppm)
        if i.size < _LEAST_PAIRS:
            return 0.0
        errors = self._found_x[j] - self.x[i]
        offset = densest(errors, self.mz_tol_ppm)
        inside = np.unique(i[np.abs(errors - offset) < self.mz_tol_ppm / 2]).size
        by_chance = i.size * self.mz_tol_ppm / 2 / (_WIDEST_OFFSET_PPM + self.mz_tol_ppm)
        return offset if inside >= max(_LEAST_PAIRS, by_chance + _OFFSET_SD * np.sqrt(by_chance)) else 0.0

    def _clock(self, known_rt_s: np.ndarray) -> tuple[Warp, float, int]:
        found = self._found
        unmapped_s = max(_UNMAPPED_S, _UNMAPPED_WIDTHS * found.width_s)
        i, j = pairs_within(self.x, self._found_x, self.mz_tol_ppm)
        timed = np.isfinite(known_rt_s[i])
        i, j = i[timed], j[timed]
        # The most abundant feature of each mass, and of several rows of that mass the nearest in time.
        span_s = np.ptp(found.rt_s) if i.size else 1.0
        chosen = cheapest_first(
            i,
            j,
            -np.log(found.abundance[j]) + np.abs(found.rt_s[j] - known_rt_s[i]) / max(_LIKELY_SHIFT_SHARE * span_s, 1),
        )
        if chosen.size < _LEAST_PAIRS:
            return Warp.identity(), unmapped_s, 0
        known, seen = known_rt_s[i[chosen]], found.rt_s[j[chosen]]
        knots, shift = robust_curve(
            known, seen - known, most_knots=int(np.clip(known.size // _PAIRS_PER_KNOT, 2, _MOST_KNOTS))
        )
        warp = Warp.rising(knots, knots + shift)
        scatter_s = robust_sd(seen - warp(known))
        if scatter_s > max(_CHANCE_SCATTER_SHARE * span_s, found.width_s):  # The pairs are chance ones.
            return Warp.identity(), unmapped_s, 0
        few_pairs_allowance = 1 + _TOLERANCE_SD / np.sqrt(known.size)
        return warp, max(_TOLERANCE_SD * scatter_s * few_pairs_allowance, found.width_s), known.size

    def decoy_x(self) -> np.ndarray:
        """The known masses moved out of reach, but not so far that they leave their crowded or empty surroundings."""
        shift = _DECOY_TOLERANCES * (_UNIT_MASS_PPM if self.unit_resolution else self.mz_tol_ppm)
        return self.x + shift * (-1) ** np.arange(self.x.size)

    def candidates(
        self, x: np.ndarray, mz: np.ndarray, rt_s: np.ndarray, abundance: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Known rows at ``x``, features within the tolerances, and each pair's cost from 0 to 4."""
        found_x = ppm_axis(mz, self.unit_resolution)
        i, j = pairs_within(x, found_x, self.mz_tol_ppm)
        delay = np.abs(rt_s[j] - self.rt_s[i]) / self.rt_tol_s
        i, j, delay = (column[~(delay > 1)] for column in (i, j, delay))
        best = np.zeros(x.size)
        np.maximum.at(best, i, abundance[j])
        weakness = np.minimum(np.log10(best[i] / abundance[j]) / _WEAKEST_DECADES, 1)
        # A row whose time fits wins over one without; that one takes the most abundant isomer.
        cost = (
            np.where(np.isnan(delay), _UNTIMED_COST + weakness, delay + _WEAKNESS_COST * weakness)
            + _MZ_COST * ((found_x[j] - x[i]) / self.mz_tol_ppm) ** 2
        )
        return i, j, cost

    def one_to_one(self, x: np.ndarray) -> np.ndarray:
        """Each known row's feature, or -1."""
        from peakloom.numeric.assignment import best_matching

        i, j, cost = self.candidates(x, self._found.mz, self._found.rt_s, self._found.abundance)
        chosen, feature = best_matching(i, j, np.exp(-cost / _COST_PER_E)), np.full(x.size, -1)
        feature[i[chosen]] = j[chosen]
        return feature

    def best_for_each(self, x: np.ndarray) -> np.ndarray:
        """Each known row's best feature, or -1. Rows share one, unless it lies clearly nearer to one's time."""
        i, j, cost = self.candidates(x, self._found.mz, self._found.rt_s, self._found.abundance)
        delay_s, nearest_s = np.abs(self._found.rt_s[j] - self.rt_s[i]), np.full(self._found.mz.size, np.inf)
        first = cheapest_first(i, np.arange(i.size), cost)
        np.fmin.at(nearest_s, j[first], delay_s[first])
        is_taken = delay_s > nearest_s[j] + max(_CLEARLY_NEARER * self.rt_tol_s, self._found.width_s)
        i, j, cost = i[~is_taken], j[~is_taken], cost[~is_taken]
        chosen, feature = cheapest_first(i, np.arange(i.size), cost), np.full(x.size, -1)
        feature[i[chosen]] = j[chosen]
        return feature
