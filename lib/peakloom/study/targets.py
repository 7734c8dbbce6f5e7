"""A Result's targets: their responses to their internal standards, and the levels that the user states for them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from peakloom.formats.numbers import is_missing
from peakloom.formats.text_table import column_key
from peakloom.model.edits import APPLIED_EDITS
from peakloom.model.errors import InputError, name_some
from peakloom.model.quantities import Targets
from peakloom.model.result import Result
from peakloom.model.samples import composed
from peakloom.model.table import STANDARD_KEYS, gathered, has_flag, numbered, texts
from peakloom.numeric.blocks import with_rows_replaced
from peakloom.numeric.gaps import median_skipping
from peakloom.project.config import RawDataset, SrmDataset
from peakloom.project.levels import Levels, stated_levels
from peakloom.project.sources import Source
from peakloom.quality.design import Design
from peakloom.quantify.responses import Responses, levelled_qcs, responses_of
from peakloom.quantify.settings import CalibrationSettings

_YES_OR_NO = ("yes", "no", "y", "n", "true", "false", "x", "0", "1")


@dataclass(frozen=True, eq=False, kw_only=True)
class Analytes:
    """The targets that are no internal standards. The matrices are analytes x runs."""

    names: np.ndarray
    rows: np.ndarray  # in the table, or -1
    standard_names: np.ndarray  # empty for one that has none
    standard_rows: np.ndarray
    is_internal_standard: np.ndarray  # per row of the table
    responses: Responses
    levels: Levels
    is_levelled_qc: np.ndarray  # per run
    warnings: list[str]

    @property
    def is_diluted(self) -> np.ndarray:
        """Per run: more or less than most."""
        return self.levels.dilution != np.median(self.levels.dilution)

    def whole_signals(self) -> np.ndarray | None:
        """An injection is sound if its internal standards are, whatever else it holds."""
        has_standard = self.standard_names != ""
        return median_skipping(self.responses.recovery[has_standard], 0) if has_standard.any() else None

    def normalised(self, values: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The table's values, with each response times its standard's median and the dilution; and what was done."""
        usual = median_skipping(gathered(values, self.standard_rows), 1)[:, None]
        is_divided, has_dilution = np.isfinite(usual), np.any(self.levels.dilution != 1)
        own = np.where(is_divided, self.responses.values * usual, gathered(values, self.rows)) * self.levels.dilution
        ways = ["own_standard"] * bool(is_divided.any()) + ["dilution"] * bool(has_dilution)
        return with_rows_replaced(values, dict(zip(self.rows.tolist(), own))) if ways else values, ways


def listed_targets(
    ids: np.ndarray, names: Iterable[str], further: Mapping[str, Iterable[str]], forms: np.ndarray
) -> Targets:
    """Of a known table or a library, with its ``further`` columns. A name that recurs gets its entry of ``forms``."""
    names = [" ".join(composed(name).split()) for name in names]
    uses, column_of = Counter(names), {column_key(column): cells for column, cells in further.items()}
    standards = next((column_of[key] for key in STANDARD_KEYS if key in column_of), [""] * len(names))
    return Targets(
        feature_id=ids,
        name=numbered(
            f"{name} {form}".strip() if uses[name] > 1 or not name else name for name, form in zip(names, forms)
        ),
        internal_standard=texts("" if is_missing(cell) else " ".join(composed(cell).split()) for cell in standards),
    )


def analytes_of(result: Result, targets: Targets, config: RawDataset, levels: Source | None) -> Analytes | None:
    """``targets`` are those before the edits. None if nothing is said of standards or concentrations."""
    table, samples, warnings = result.table, result.samples, list[str]()
    row_of = {name: row for row, name in enumerate(table.features["feature_id"])}
    rows = np.array([row_of.get(name, -1) for name in targets.feature_id], int)
    standard, standard_names = _standards(targets, warnings)
    is_analyte = ~np.isin(np.arange(len(targets)), standard)
    # Earlier releases carried these columns along, whatever they held.
    is_asked_for = isinstance(config, SrmDataset) or config.calibration != CalibrationSettings()
    try:
        stated = stated_levels(list(targets.name[is_analyte]), samples, config.samples, levels)
    except InputError as error:
        if is_asked_for:
            raise
        stated = Levels.unstated(is_analyte.sum(), len(samples), f"{error} So there are no concentrations.")
        warnings += stated.warnings * any(sample.type == "standard" for sample in samples)
    if not (is_asked_for or warnings or any(standard_names) or np.isfinite(stated.nominal).any()):
        return None
    is_internal_standard = np.isin(np.arange(len(table)), rows[~is_analyte])
    rows, standard_rows = rows[is_analyte], gathered(rows, standard[is_analyte], -1)
    is_rejected = np.r_[has_flag(table, "rejected"), False]
    values, standards = (gathered(table.values, np.where(is_rejected[own], -1, own)) for own in (rows, standard_rows))
    responses = responses_of(values.astype(float), standards.astype(float), standard_names[is_analyte] != "", samples)
    design = Design.of(samples)
    return Analytes(
        names=_as_renamed(result, targets)[is_analyte],
        rows=rows,
        standard_names=standard_names[is_analyte],
        standard_rows=standard_rows,
        is_internal_standard=is_internal_standard,
        responses=responses,
        levels=stated,
        is_levelled_qc=levelled_qcs(
            responses.values, stated.nominal / stated.dilution, design.is_qc, design.batch + "\t" + design.pool
        ),
        warnings=list(dict.fromkeys([*warnings, *stated.warnings])),
    )


def _standards(targets: Targets, warnings: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each target's internal standard, as a target or -1, and by name. One that is not listed keeps its name."""
    typed = targets.internal_standard
    if any(typed) and all(cell.lower() in ("", *_YES_OR_NO) for cell in typed):
        warnings.append("The column internal_standard was not used. Write in it the name of each target's standard.")
        typed = texts([""] * len(targets))
    number_of = {name.casefold(): number for number, name in enumerate(targets.name)}
    number_of |= {name: number for column in (targets.feature_id, targets.name) for number, name in enumerate(column)}
    standard = np.array(
        [number_of.get(name, number_of.get(name.casefold(), -1)) if name else -1 for name in typed], int
    )
    if unknown := dict.fromkeys(typed[(standard < 0) & (typed != "")]):
        warnings.append(
            f"These internal standards are not in the list, or are there twice: {name_some(unknown)}. Their targets "
            "have no concentrations. Add them, or correct their names."
        )
    return standard, np.where(standard < 0, typed, targets.name[standard])


def edited_cells(result: Result, rows: np.ndarray, signs: Mapping[str, int]) -> np.ndarray:
    """Rows x runs: the sign of the last of these actions that an edit took on each cell, or 0."""
    cells, log = np.zeros((len(result.table) + 1, len(result.samples)), np.int8), result.side_tables.get(APPLIED_EDITS)
    row_of = {name: row for row, name in enumerate(result.table.features["feature_id"])}
    run_of = {composed(name): run for run, name in enumerate(result.table.samples)}
    for action, name, sample in zip(log["action"], log["feature_id"], log["sample"]) if log else ():
        if action in signs and sample and name in row_of:
            cells[row_of[name], run_of[composed(sample)]] = signs[action]
    return cells[rows]


def _as_renamed(result: Result, targets: Targets) -> np.ndarray:
    log = result.side_tables.get(APPLIED_EDITS)
    lines = zip(log["action"], log["feature_id"], log["text"]) if log else []
    new_name = {feature_id: text for action, feature_id, text in lines if action == "name"}
    return numbered(new_name.get(feature_id, name) for feature_id, name in zip(targets.feature_id, targets.name))
