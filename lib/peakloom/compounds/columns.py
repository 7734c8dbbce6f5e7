"""What the tables say of compounds."""

from dataclasses import dataclass

import numpy as np

from peakloom.compounds.annotation import Annotation, annotate, matched_masses
from peakloom.compounds.isotopes import Accuracy
from peakloom.compounds.readings import ion_forms
from peakloom.compounds.settings import CompoundSettings
from peakloom.model.ions import has_form, is_isotope, is_loss
from peakloom.model.table import FeatureTable, feature_ids, gathered, texts
from peakloom.numeric.columns import Columns

_SURE_READING = 0.9
_LEAST_FORMULA = 0.1  # A less probable one would only mislead.
_LIKELY_FORMULA = 0.5
_SD_PER_TOLERANCE = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Described(Columns):
    """Per row of the table. The last five are its compound's."""

    main_row: np.ndarray  # its compound's ion of the usual form, or else the tallest
    ion: np.ndarray
    ion_probability: np.ndarray
    is_artefact: np.ndarray
    mass: np.ndarray
    is_sure: np.ndarray
    formula: np.ndarray
    formula_probability: np.ndarray
    other_formula: np.ndarray

    def feature_columns(self, table: FeatureTable) -> dict[str, np.ndarray]:
        """A row that is alone, and of which nothing else tells, has no form and no mass."""
        is_told = (np.bincount(self.main_row)[self.main_row] > 1) | self.is_sure
        is_told |= self.formula_probability >= _LIKELY_FORMULA
        ids = table.features["feature_id"] if "feature_id" in table.features else feature_ids(table.mz, table.rt_s)
        return {
            "compound_id": ids[self.main_row],
            "ion": np.where(is_told, self.ion, ""),
            "neutral_mass": np.where(is_told, self.mass, np.nan),
            "ion_probability": np.where(is_told, self.ion_probability, np.nan).round(3).astype(np.float32),
        }

    def left_alone(self, rows: np.ndarray) -> "Described":
        """With the rows of this mask in no compound but their own. None may be the main row of others."""
        own = np.where(rows, -1, np.arange(len(self)))
        columns = {name: gathered(column, own) for name, column in vars(self).items()}
        return Described(**columns | {"main_row": np.where(rows, np.arange(len(self)), self.main_row)})

    def fits(self, table: FeatureTable, adduct_column: str, in_doubt: bool = False) -> np.ndarray:
        """Whether each row is the ion that a known table or a library takes it for; ``in_doubt`` if it may be."""
        differs = np.abs(matched_masses(table, adduct_column) - self.mass) > 0.5
        is_derived = np.array([is_isotope(ion) or (ion and not has_form(ion)) for ion in self.ion], bool)
        return ~is_derived & (~differs | (in_doubt & ~self.is_sure & ~np.array(list(map(is_loss, self.ion)), bool)))


def describe(found: Annotation, count: int) -> Described:
    """``count`` is the number of rows in the table."""
    profiles, series, groups, forms = found.profiles, found.series, found.groups, found.forms
    best = found.readings.best()
    chosen, compound = found.readings.take(best), np.searchsorted(found.readings.leader[best], groups.leader)
    form = ion_forms(profiles, series, groups, forms, found.accuracy, chosen)
    is_sure = (chosen.is_supported & (chosen.probability >= _SURE_READING))[compound]
    mass = (found.mass_error.removed(chosen.mass) if found.mass_error else chosen.mass)[compound]
    main, usual = chosen.anchor.copy(), np.flatnonzero((form == 0) & (series.label == ""))[::-1]
    main[compound[usual]] = usual
    sign, charge = "+" if found.polarity == "positive" else "-", np.maximum(series.charge, 1)
    is_lighter = profiles.mz[series.lightest] * charge < mass

    def label(row: int) -> str:
        if groups.is_artefact[row]:
            return "artefact"
        unexplained = f"[{'fragment' if is_lighter[row] else 'cluster'}]{charge[row] if charge[row] > 1 else ''}{sign}"
        own = unexplained if form[row] < 0 else forms.name[form[row]]
        return f"{own}{'' if is_sure[row] and form[row] >= 0 else '?'} {series.label[row]}".strip()

    formula, probability, other = _formulas(found, best)
    place = np.full(count, -1)
    place[found.rows] = np.arange(found.rows.size)
    return Described(
        main_row=np.where(place >= 0, gathered(found.rows[main[compound]], place), np.arange(count)),
        ion=gathered(texts(map(label, range(len(profiles)))), place),
        ion_probability=gathered(groups.probability, place),
        is_artefact=gathered(groups.is_artefact, place),
        mass=gathered(mass, place),
        is_sure=gathered(is_sure, place),
        formula=gathered(formula[compound], place),
        formula_probability=gathered(probability[compound], place),
        other_formula=gathered(other[compound], place),
    )


def _formulas(found: Annotation, best: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By compound: the best formula of its chosen mass, its probability, and the best other of any mass."""
    formula, other, probability = texts([""] * best.size), texts([""] * best.size), np.full(best.size, np.nan)
    if found.formulas is None or (proposals := found.proposals) is None:
        return formula, probability, other
    compound = np.searchsorted(found.readings.leader[best], proposals.leader)
    first = np.flatnonzero((proposals.reading == best[compound]) & (proposals.probability >= _LEAST_FORMULA))
    first = first[np.unique(compound[first], return_index=True)[1]]
    second = np.setdiff1d(np.flatnonzero(np.isin(compound, compound[first])), first)
    second = second[np.unique(compound[second], return_index=True)[1]]
    for column, own in ((formula, first), (other, second)):
        column[compound[own]] = texts(map(found.formulas.text, proposals.counts[own]))
    probability[compound[first]] = proposals.probability[first]
    return formula, probability, other


def group_ions(table: FeatureTable, *, mz_tol_ppm: float | None = None) -> dict[str, np.ndarray]:
    """The columns ``compound_id``, ``ion``, ``neutral_mass`` and ``ion_probability`` for the rows of ``table``.

    Mass differences must fit within about ``mz_tol_ppm``, which by default is measured from the 13C peaks. A form that
    is only assumed ends in a question mark.
    """
    accuracy = Accuracy(_SD_PER_TOLERANCE * mz_tol_ppm) if mz_tol_ppm else None
    return describe(annotate(table, CompoundSettings(), accuracy=accuracy), len(table)).feature_columns(table)
