"""Molecular formulas from a mass, its isotope peaks and its fragments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from peakloom.compounds.forms import closeness
from peakloom.compounds.settings import VALENCES
from peakloom.model.ions import formula_mass
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_between

# The prior follows the counts in ChEBI and Human-GEM, without the compounds that it is tested on.
_COUNT_SHARES = {
    "S": (0.87, 0.105, 0.02, 0.004),
    "P": (0.89, 0.07, 0.02, 0.018),
    "Cl": (0.955, 0.026, 0.012, 0.004, 0.002),
    "Br": (0.992, 0.006, 0.002),
    "F": (0.98, 0.01, 0.003, 0.006),
}
_GIVEN_SHARES, _GIVEN_FLUORINE = (0.7, 0.15, 0.07, 0.04, 0.02, 0.01, 0.01), (0.6, *[0.06] * 3, *[0.01] * 22)
_RAREST_MIX, _MOST_MIXES = 3e-4, 200  # of those elements together
_MOST_NITROGEN, _MOST_OXYGEN, _MOST_UNSATURATION, MOST_MASS = 10, 26, 30, 1500.0
_ODD_SHARE = 0.03  # for more N or O than the carbon can carry, or P without its O
_MASS_PER_CARBON = 20.0
_M2_SHARES = {"O": 0.00205, "S": 0.0447, "Cl": 0.32, "Br": 0.973, "Si": 0.0335, "Se": 0.176}
_M1_SHARES = {"N": 0.002, "S": 0.004, "Si": 0.03}  # halved, as they may be resolved from the 13C peak or not
_M1_PER_CARBON = 0.0107
_M1_LOG_SD, _M2_LOG_SD, _M2_BLUR = 0.12, 0.3, 0.01
_SERIES_AT_ONCE = 1 << 18
_UNFIT_FRAGMENT = 0.3  # A fragment may be another compound's.


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates(Columns):
    query: np.ndarray
    counts: np.ndarray  # candidates x elements, in the order of ``Formulas.elements``
    mass: np.ndarray
    prior: np.ndarray  # its share among the compounds of that nominal mass


def _negative_binomial(count: np.ndarray, mean: np.ndarray | float, size: int) -> np.ndarray:
    ways = np.array([math.comb(number + size - 1, number) for number in range(100)], float)
    return ways[count] * np.exp(size * np.log(size / (size + mean)) + count * np.log(mean / (size + mean)))


class Formulas:
    """All formulas, as homologous series: those of one series have the same mass but for a multiple of CH2."""

    def __init__(self, given: tuple[str, ...]) -> None:
        shares = _COUNT_SHARES | {name: _GIVEN_FLUORINE if name == "F" else _GIVEN_SHARES for name in given}
        shares = {name: own for name, own in shares.items() if name not in "CHNO"}
        self.elements = ("C", "H", "N", "O", *shares)
        self._masses, self._unit = np.array(list(map(formula_mass, self.elements))), formula_mass("CH2")
        mixes, mix_share = np.empty((1, 0), int), np.ones(1)
        for own in shares.values():
            joint = np.outer(mix_share, own).ravel()
            kept = np.argsort(-joint, kind="stable")[: min(np.sum(joint > _RAREST_MIX), _MOST_MIXES)]
            mixes, mix_share = np.column_stack([mixes[kept // len(own)], kept % len(own)]), joint[kept]
        grid = np.indices((len(mixes), _MOST_NITROGEN + 1, _MOST_OXYGEN + 1, _MOST_UNSATURATION + 1), np.int16)
        mix, nitrogen, oxygen, unsaturation = grid.reshape(4, -1)
        others = np.column_stack([nitrogen, oxygen, mixes.astype(np.int16)[mix]])
        # Without any carbon. The count of hydrogen may be negative here.
        hydrogen = (
            2 - 2 * unsaturation + others @ np.array([VALENCES[name] - 2 for name in self.elements[2:]], np.int16)
        )
        counts = np.column_stack([0 * hydrogen, hydrogen, others])
        share = mix_share[mix] * _negative_binomial(nitrogen, 1.4, 1)
        kept = np.flatnonzero(share > _RAREST_MIX / 20)
        mass = counts[kept] @ self._masses
        order = np.argsort(mass % self._unit)
        self._base_mass, kept = mass[order], kept[order]
        self._counts, self._share, self._unsaturation = counts[kept], share[kept], unsaturation[kept]
        self._remainder = self._base_mass % self._unit

    def near(self, mass: np.ndarray, reach_da: np.ndarray) -> Iterator[Candidates]:
        """In parts, each with all formulas of some masses."""
        per_mass = int(2 * self._share.size * reach_da.max(initial=0) / self._unit) + 1
        for block in row_blocks(mass.size, per_mass, _SERIES_AT_ONCE):
            yield self._near(mass, reach_da, np.arange(block.start, block.stop))

    def _near(self, mass: np.ndarray, reach_da: np.ndarray, queries: np.ndarray) -> Candidates:
        remainder, reach_da = mass[queries] % self._unit, reach_da[queries]
        centres = np.add.outer(remainder, self._unit * np.array([-1, 0, 1]))
        hit, series = pairs_between(
            self._remainder, *((centres + side * reach_da[:, None]).ravel() for side in (-1, 1))
        )
        query = queries[hit // 3]
        carbon = np.rint((mass[query] - self._base_mass[series]) / self._unit).astype(np.int16)
        is_whole = (carbon > 0) & (2 * carbon + self._counts[series, 1] >= 0)
        query, series, carbon = query[is_whole], series[is_whole], carbon[is_whole]
        counts = self._counts[series]
        counts[:, 0], counts[:, 1] = carbon, counts[:, 1] + 2 * carbon
        nitrogen, oxygen, sulfur, phosphorus = counts[:, 2:6].T
        free_oxygen = oxygen - 3 * phosphorus
        is_odd = (free_oxygen < 0) | (free_oxygen > carbon + 3 * sulfur + 2) | (nitrogen > carbon + 1)
        prior = _MASS_PER_CARBON * self._share[series] * np.where(is_odd, _ODD_SHARE, 1)
        prior *= _negative_binomial(np.abs(free_oxygen), 1.5 + 0.17 * carbon + sulfur, 4)
        prior *= _negative_binomial(self._unsaturation[series], 0.5 + 0.3 * carbon + 0.3 * nitrogen, 4)
        return Candidates(query=query, counts=counts, mass=self._base_mass[series] + carbon * self._unit, prior=prior)

    def isotope_fit(self, counts: np.ndarray, seen: np.ndarray, least_seen: np.ndarray) -> np.ndarray:
        """From 0 to 1. ``seen`` has the M+1 and the M+2 peak's height beside the light one's, or NaN if not known."""
        first, second = (
            np.array([shares.get(name, 0) for name in self.elements]) for shares in (_M1_SHARES, _M2_SHARES)
        )
        first = counts @ first + _M1_PER_CARBON * counts[:, 0]
        second, blur = counts @ second + first**2 / 2, least_seen + _M2_BLUR
        errors_sd = (
            np.log((seen[:, 0] + least_seen) / (first + least_seen)) / _M1_LOG_SD,
            np.log((seen[:, 1] + blur) / (second + blur)) / _M2_LOG_SD,
        )
        return np.prod(closeness(np.nan_to_num(errors_sd)), axis=0)

    def fragment_fit(self, counts: np.ndarray, owner: np.ndarray, fragments: Candidates, of: np.ndarray) -> np.ndarray:
        """Less for each fragment of a formula's ``owner`` that is no part of it. ``of`` is each fragment's owner."""
        formula, fragment = pairs_between(of, owner, owner)
        check, part = pairs_between(fragments.query, fragment, fragment)
        is_part = (fragments.counts[part] <= counts[formula[check]]).all(axis=1)
        is_unfit = np.bincount(check, is_part, formula.size) == 0
        return _UNFIT_FRAGMENT ** np.bincount(formula, is_unfit, len(counts))

    def text(self, counts: np.ndarray) -> str:
        """In Hill's order."""
        own = sorted(zip(self.elements, counts.tolist()), key=lambda one: (one[0] not in ("C", "H"), one[0]))
        return "".join(f"{name}{count if count > 1 else ''}" for name, count in own if count)


formulas_with = cache(Formulas)
