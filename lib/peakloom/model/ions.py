"""Ion forms, with their masses computed from their formulas, and how much heavier the common isotopes make them."""

import re
from dataclasses import dataclass

import numpy as np

from peakloom.model.errors import InputError

ELECTRON_MASS = 0.000548579909
# NIST's monoisotopic masses. The others come from pyteomics, which takes half a second to import.
COMMON_ELEMENTS = {
    "H": 1.00782503207, "C": 12.0, "N": 14.0030740048, "O": 15.99491461956, "P": 30.97376163, "S": 31.972071,
    "F": 18.99840322, "Cl": 34.96885268, "Br": 78.9183371, "Na": 22.9897692809, "K": 38.96370668, "Ca": 39.96259098,
    "Fe": 55.9349375,
}  # fmt: skip
# Abbreviations, in lower case.
_ACIDS = {"tfa": "C2HF3O2", "fa": "CH2O2"} | dict.fromkeys(("hac", "acoh", "hoac", "ac", "aa"), "C2H4O2")
_SHORT_FOR = (
    _ACIDS
    | dict.fromkeys(("oac", "aco", "acetate"), "C2H3O2")
    | dict.fromkeys(("isoprop", "ipa", "iproh"), "C3H8O")
    | {"formate": "CHO2", "acn": "C2H3N", "mecn": "C2H3N", "meoh": "CH4O", "etoh": "C2H6O", "dmso": "C2H6OS"}
    | {"tea": "C6H15N", "hexose": "C6H12O6"}
)
# Any other symbol in an ion form is more likely an abbreviation, such as Pr for propyl, or a slip.
_IN_ION_FORMS = "H D B C N O F Si P S Cl Se Br I Li Na K Rb Cs Mg Ca Sr Ba Al Mn Fe Co Ni Cu Zn Ag"
_USUAL = {
    "3+": "M+3H M+2H+Na M+H+2Na M+3Na",
    "2+": "M+2H M+H+NH4 M+H+Na M+H+K M+ACN+2H M+2Na M+2ACN+2H M+3ACN+2H 2M+3H2O+2H",
    "+": "M+H M+NH4 M+Na M+CH3OH+H M+K M+ACN+H M+2Na-H M+IsoProp+H M+ACN+Na M+2K-H M+DMSO+H M+2ACN+H M+IsoProp+Na+H "
    "2M+H 2M+NH4 2M+Na 2M+K 2M+ACN+H 2M+ACN+Na",
    "3-": "M-3H",
    "2-": "M-2H",
    "-": "M-H2O-H M-H M+Na-2H M+Cl M+K-2H M+FA-H M+Hac-H M+Br M+TFA-H 2M-H 2M+FA-H 2M+Hac-H 3M-H",
}
USUAL_ADDUCTS = {name: f"[{name}]{charge}" for charge, names in _USUAL.items() for name in names.split()}
_USUAL_IN_LOWER_CASE = {name.lower(): form for name, form in USUAL_ADDUCTS.items()}
_FORM = re.compile(r"\[([1-9]?)M((?:[-+]\d{0,2}[A-Za-z][A-Za-z0-9]*)*)\]([1-9]?)([-+])")
CARBON_13 = 1.003355
# What else a high-resolution instrument can tell from the 13C peaks: the mass added, and the share per atom.
OTHER_ISOTOPES = {
    "15N": (0.997035, 0.0037),
    "33S": (0.999388, 0.0079),
    "29Si": (0.999568, 0.051),
    "2H": (1.006277, 0.00012),
    "34S": (1.995796, 0.045),
    "30Si": (1.996844, 0.034),
    "37Cl": (1.997050, 0.32),
    "41K": (1.998119, 0.072),
    "18O": (2.004246, 0.0021),
}


@dataclass(frozen=True)
class Adduct:
    name: str
    molecules: int
    charge: int
    added_mass: float

    def mz(self, neutral_mass: float) -> float:
        return (self.molecules * neutral_mass + self.added_mass) / abs(self.charge)


def _element_mass(symbol: str) -> float | None:
    if symbol in COMMON_ELEMENTS:
        return COMMON_ELEMENTS[symbol]
    from pyteomics.mass import nist_mass

    return nist_mass["H"][2][0] if symbol == "D" else nist_mass[symbol][0][0] if symbol in nist_mass else None


def formula_mass(formula: str) -> float:
    """The monoisotopic mass. Raises ValueError for anything but elements, counts and brackets."""
    totals, formula = [0.0], formula.replace(" ", "")
    tokens = re.findall(r"([A-Z][a-z]?|[()])(\d{0,5})", formula)
    if not tokens or "".join(map("".join, tokens)) != formula:
        raise ValueError(formula)
    for symbol, count in tokens:
        if symbol == "(" and not count:
            totals.append(0.0)
        else:
            mass = totals.pop() if symbol == ")" and len(totals) > 1 else _element_mass(symbol)
            if mass is None:
                raise ValueError(formula)
            totals[-1] += mass * int(count or 1)
    if len(totals) > 1:
        raise ValueError(formula)
    return totals[0]


def parse_adduct(text: str) -> Adduct:
    """One of the usual names, such as M+Na, or any form written like [2M+H-H2O]+."""
    name = _USUAL_IN_LOWER_CASE.get((text := text.replace(" ", "")).lower(), text)
    try:
        if not (form := _FORM.fullmatch(name)):
            raise ValueError(name)
        terms = [(int(sign + (count or "1")), part) for sign, count, part in re.findall(r"([-+])(\d*)(\w+)", form[2])]
        added = sum(count * _term_mass(part) for count, part in terms)
    except ValueError:
        raise InputError(
            f"The adduct {text!r} is unknown. Write it with its charge and in formulas, like '[M+H-H2O]+', "
            "'[M+CH3COO]-' or '[M-2H]2-'."
        ) from None
    charge = int(form[4] + (form[3] or "1"))
    if charge < 0 and {part.lower() in _ACIDS for _, part in terms if part != "H2O"} == {True}:
        added += charge * formula_mass("H")  # In [M+FA]-, as MZmine writes it, the acid stands for its anion.
    return Adduct(name, int(form[1] or 1), charge, added - charge * ELECTRON_MASS)


def _term_mass(term: str) -> float:
    formula = _SHORT_FOR.get(term.lower(), term)
    if not set(re.findall("[A-Z][a-z]?", formula)) <= set(_IN_ION_FORMS.split()):
        raise ValueError(term)
    return formula_mass(formula)


def most_heavy_share(mass: np.ndarray) -> np.ndarray:
    """How tall the 13C peak can be beside the light one. Pure carbon gives 0.09% per Da; the rest is error."""
    return 0.1 + 1.2e-3 * mass


def is_loss(ion: str) -> bool:
    """Whether an ion's label is that of a fragment, explained or not."""
    return bool(re.search(r"fragment|-\d?(?!H[-+\]])[A-Z]", ion.partition(" ")[0]))


def is_isotope(ion: str) -> bool:
    """A label is a form, perhaps a question mark, and then any heavy atoms, as in "[M+H]+? 13C2"."""
    return " " in ion


def has_form(ion: str) -> bool:
    """False for an artefact, for an ion that no form explains, and for no label."""
    return bool(re.match(r"\[\d?M", ion))


def charge_of(ion: str) -> int:
    return int(found[1]) if (found := re.search(r"\]([2-9])[-+]", ion)) else 1
