"""The stated concentrations and dilutions, from the sample sheet and from the table of levels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.formats.numbers import decimal_mark, is_missing, parse_number
from peakloom.formats.tables.levels import read_levels
from peakloom.formats.text_table import column_key
from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import Sample
from peakloom.project.sources import Source
from peakloom.quality.design import sheet_cell

_CONCENTRATION = "(nominal|analyte|std)?conc(entration.*|.?(g|mol)[umµ]?l|.m)?"
_DILUTION = "(sample|fold)?dil(l?ut.*|factor)?"
_DILUTION_LIKE = ("df", "factor", "multiplier")  # These may mean something else, so they are only mentioned.
_STATED_TYPES = ("standard", "qc", "blank")  # Of a sample, the column may mean a dose.


@dataclass(frozen=True, eq=False)
class Levels:
    nominal: np.ndarray  # targets x runs, before any dilution; NaN where none is stated
    dilution: np.ndarray  # per run
    warnings: list[str]

    @classmethod
    def unstated(cls, targets: int, runs: int, warning: str) -> "Levels":
        return cls(np.full((targets, runs), np.nan), np.ones(runs), [warning])


def stated_levels(names: Sequence[str], samples: Sequence[Sample], sheet: str, source: Source | None) -> Levels:
    """Of the targets with these ``names``. One that the table of levels lists has none of the sheet's."""
    cells = [sheet_cell(sample, _CONCENTRATION) * (sample.type in _STATED_TYPES) for sample in samples]
    in_sheet = _numbers(cells, samples, f"{sheet}: the concentration", "a number of 0 or more, without a unit", 0)
    cells = [sheet_cell(sample, _DILUTION) for sample in samples]
    dilution = _numbers(cells, samples, f"{sheet}: the dilution", "the factor, such as 10 for one in ten", 1e-9)
    nominal, warnings = np.tile(in_sheet, (len(names), 1)), list[str]()
    if source:
        _put_own_levels(nominal, names, samples, source, warnings)
    if thickened := [sample.name for sample, factor in zip(samples, dilution) if factor < 1]:
        warnings.append(
            f"{name_some(thickened)}: a dilution under 1 was taken to mean that the run was concentrated. For one in "
            "ten, write 10."
        )
    unread = dict.fromkeys(name for sample in samples for name in sample.extra if column_key(name) in _DILUTION_LIKE)
    if unread and np.isnan(dilution).all() and np.isfinite(nominal).any():
        warnings.append(
            f"The sheet's column {name_some(unread)} was not used. If it holds dilutions, call it dilution."
        )
    is_bare = np.isnan(nominal).all(axis=0) & [sample.type == "standard" for sample in samples]
    if is_bare.any() and np.isfinite(nominal).any():
        bare = name_some(sample.name for sample, own in zip(samples, is_bare) if own)
        warnings.append(f"These standards have no concentration, so they are no calibrators: {bare}.")
    return Levels(nominal, np.nan_to_num(dilution, nan=1), warnings)


def _numbers(cells: list[str], samples: Sequence[Sample], what: str, need: str, least: float) -> np.ndarray:
    mark, numbers = decimal_mark(cells), np.full(len(cells), np.nan)
    for run, cell in enumerate(cells):
        try:
            numbers[run] = parse_number(cell, mark or ".")
        except ValueError:
            numbers[run] = -np.inf
        if not is_missing(cell) and (not numbers[run] >= least or (mark is None and "," in cell)):
            remedy = "a decimal point, and no thousands mark" if numbers[run] >= least else need
            raise InputError(f"{what} of {samples[run].name!r} is {cell!r}. Write {remedy}.")
    return numbers


def _put_own_levels(
    nominal: np.ndarray, names: Sequence[str], samples: Sequence[Sample], source: Source, warnings: list[str]
) -> None:
    levels, is_stated = read_levels(source.path, warnings), [sample.type in _STATED_TYPES for sample in samples]
    sample_names = [" ".join(sample.name.split()) for sample in samples]
    row_of = {name.casefold(): row for row, name in enumerate(names)} | {name: row for row, name in enumerate(names)}
    rows = {name: row for name in levels if (row := row_of.get(name, row_of.get(name.casefold()))) is not None}
    named_samples = dict.fromkeys(sample for own in levels.values() for sample in own)
    usable = {name for name, own in zip(sample_names, is_stated) if own}
    if not rows or usable.isdisjoint(named_samples):
        kind, named = ("standards", named_samples) if rows else ("targets", levels)
        raise InputError(f"{source.path}: it names none of the {kind}, but {name_some(named)}. Correct the names.")
    in_sheet = nominal[0].copy()
    for name, row in rows.items():
        nominal[row] = np.where(is_stated, [levels[name].get(sample, np.nan) for sample in sample_names], np.nan)
    others = [name for row, name in enumerate(names) if row not in rows.values()]
    is_passed_over = (in_sheet > 0) & [name not in named_samples for name in sample_names]
    for text, listed in {
        "these are no targets": [name for name in levels if name not in rows],
        "these are no standards or QCs of the sheet": [name for name in named_samples if name not in usable],
        f"it lacks these targets, which have {'the' if np.any(in_sheet > 0) else 'no'} levels of the sheet": others,
        "it lacks these runs, so its targets have no level in them": np.array(sample_names)[is_passed_over].tolist(),
    }.items():
        warnings += [f"{source.name}: {text}: {name_some(listed)}."] * bool(listed)
