"""The forms in which a compound appears, and which two m/z they explain."""

from dataclasses import dataclass

import numpy as np

from peakloom.compounds.settings import CompoundSettings
from peakloom.model.ions import is_loss, parse_adduct
from peakloom.model.run import Polarity
from peakloom.model.table import texts
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_between

# Rough shares, from which each study's own are learnt: of the compounds that show the form, and of those whose tallest
# ion it is. The first form is the usual one.
_FORMS = {
    "positive": (
        (0.9, 0.72, "[M+H]+"),
        (0.4, 0.08, "[M+Na]+"),
        (0.25, 0.06, "[M+H-H2O]+"),
        (0.1, 0.04, "[M+NH4]+"),
        (0.15, 0.008, "[M+K]+ [2M+H]+ [2M+Na]+"),
        (0.06, 0.02, "[M+H-NH3]+ [M+2H]2+"),
        (0.02, 0.004, "[M+3H]3+ [M+H-2H2O]+ [M+H-CH2O2]+ [M+H-C5H8O4]+ [M+H-C6H10O5]+ [M+H-C6H8O6]+"),
        (0.06, 0, "[M+2Na-H]+"),
        (0.02, 0, "[M+ACN+H]+ [M+ACN+Na]+ [M+CH3OH+H]+ [M+2K-H]+ [M+Na+HCOONa]+ [M+Na+NaCl]+ [M+Ca-H]+ [M+Fe-H]+"),
        (0.02, 0, "[M+H+Na]2+ [M+H+K]2+ [M+H+NH4]2+ [M+2Na]2+ [M+Ca]2+ [M+2H+Na]3+ [2M+Ca]2+ [2M+H+K]2+"),
        (0.02, 0, "[2M+NH4]+ [2M+K]+ [2M+2Na-H]+ [2M+Ca-H]+ [2M+Fe-H]+ [2M+Fe-2H]+"),
        (0.01, 0, "[3M+H]+ [3M+Na]+ [3M+Ca-H]+ [3M+Ca]2+ [3M+H+K]2+"),
        (0.01, 0, "[M+H-CO]+ [M+H-CO2]+ [M+H-CH4O]+ [M+H-C2H2O]+ [M+H-C3H9N]+ [M+H-SO3]+ [M+H-H3PO4]+"),
        (0.01, 0, "[M+H-C5H8O3]+ [M+H-C6H10O4]+"),
    ),
    "negative": (
        (0.9, 0.8, "[M-H]-"),
        (0.2, 0.06, "[M+FA-H]-"),
        (0.1, 0.02, "[M+Cl]- [M-H2O-H]- [M-H-CO2]-"),
        (0.2, 0.008, "[2M-H]-"),
        (0.04, 0.015, "[M+Hac-H]- [M-2H]2-"),
        (0.02, 0.004, "[M-3H]3- [M-H-SO3]- [M-H-C6H8O6]- [M-H-C6H10O5]-"),
        (0.08, 0, "[M+Na-2H]- [M-H+HCOONa]- [2M+Na-2H]-"),
        (0.02, 0, "[M+K-2H]- [M-H+NaCl]- [M-H+CH3COONa]- [2M+K-2H]- [2M+FA-H]- [2M+Cl]- [3M-H]-"),
        (0.01, 0, "[M+Br]- [M+NO3]- [M+TFA-H]- [M+HSO4]- [2M+Hac-H]- [3M+Na-2H]- [3M+2Na-3H]-"),
        (0.01, 0, "[M-H-NH3]- [M-H-CO]- [M-H-CH3]- [M-H-CH2O]- [M-H-C2H2O]- [M-H-HPO3]-"),
    ),
}
_GIVEN_SHARES = (0.2, 0.04)  # of a form that the user expects
_LEAST_MASS = 28.0
REACH_SD = 6.0


def closeness(error_sd: np.ndarray) -> np.ndarray:
    """A t distribution's height, from 1 down: weak and saturated ions err by more than a normal one allows."""
    return (1 + error_sd**2 / 4) ** -2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Fits(Columns):
    """Ways to read a pair of ions as two forms of one mass."""

    pair: np.ndarray
    first_form: np.ndarray
    second_form: np.ndarray
    closeness: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Forms(Columns):
    """Those that can be a compound's tallest ion come first."""

    name: np.ndarray
    molecules: np.ndarray
    charge: np.ndarray  # without its sign
    added_mass: np.ndarray
    is_loss: np.ndarray
    share: np.ndarray
    tallest_share: np.ndarray

    @classmethod
    def of(cls, polarity: Polarity, settings: CompoundSettings) -> "Forms":
        shares = {name: (share, tallest) for share, tallest, names in _FORMS[polarity] for name in names.split()}
        adducts, usual = {name: parse_adduct(name) for name in shares}, next(iter(shares))
        for given in map(parse_adduct, (*settings.adducts, *(f"{usual[:4]}-{x}{usual[4:]}" for x in settings.losses))):
            if (given.charge > 0) == (polarity == "positive"):
                alike = (name for name, one in adducts.items() if abs(one.mz(500) - given.mz(500)) < 1e-5)
                name = next(alike, given.name)
                adducts[name], shares[name] = given, tuple(np.maximum(shares.get(name, 0), _GIVEN_SHARES))
        names = sorted(shares, key=lambda name: shares[name][1] == 0)
        return cls(
            name=texts(names),
            molecules=np.array([adducts[name].molecules for name in names]),
            charge=np.array([abs(adducts[name].charge) for name in names]),
            added_mass=np.array([adducts[name].added_mass for name in names]),
            is_loss=np.array(list(map(is_loss, names))),
            share=np.array([shares[name][0] for name in names]),
            tallest_share=np.array([shares[name][1] for name in names]),
        )

    @property
    def leading(self) -> np.ndarray:
        return np.flatnonzero(self.tallest_share)

    def neutral_mass(self, mz: np.ndarray, form: np.ndarray | int) -> np.ndarray:
        return (mz * self.charge[form] - self.added_mass[form]) / self.molecules[form]

    def may_be(self, mz: np.ndarray, charge: np.ndarray, form: np.ndarray | int) -> np.ndarray:
        """A ``charge`` of 0 is unknown."""
        return ((charge == 0) | (charge == self.charge[form])) & (self.neutral_mass(mz, form) > _LEAST_MASS)

    def fits(self, mz: np.ndarray, charge: np.ndarray, sd_da: np.ndarray) -> Fits:
        """``mz`` and ``charge`` have two rows, for the pairs' first and second ions. The first has a leading form."""
        pair, first = np.nonzero(self.may_be(mz[0, :, None], charge[0, :, None], self.leading))
        mass, parts = self.neutral_mass(mz[0, pair], first), []
        for molecules, own_charge in sorted(set(zip(self.molecules.tolist(), self.charge.tolist()))):
            own = np.flatnonzero((self.molecules == molecules) & (self.charge == own_charge))
            own = own[np.argsort(self.added_mass[own])]
            added, sd = mz[1, pair] * own_charge - molecules * mass, sd_da[pair] * own_charge
            near = np.flatnonzero((added > self.added_mass[own[0]] - 1) & (added < self.added_mass[own[-1]] + 1))
            hit, place = pairs_between(
                self.added_mass[own], (added - REACH_SD * sd)[near], (added + REACH_SD * sd)[near]
            )
            hit, second = near[hit], own[place]
            near_by = closeness((added[hit] - self.added_mass[second]) / sd[hit])
            parts.append(Fits(pair=pair[hit], first_form=first[hit], second_form=second, closeness=near_by))
        fits = Fits.concatenate(parts)
        is_possible = self.may_be(mz[1, fits.pair], charge[1, fits.pair], fits.second_form)
        return fits.take(is_possible & (fits.first_form != fits.second_form))
