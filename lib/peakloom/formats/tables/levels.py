"""Each target's own concentration in the standards and QCs."""

import re
from pathlib import Path

import numpy as np

from peakloom.formats.text_table import read_text_table
from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import composed

_NAME = ("name", "target", "compound", "compoundname", "analyte", "moleculename")
_SAMPLE, _CONCENTRATION = ("sample", "samplename", "sampleid"), ("concentration", "conc", "nominal")


def read_levels(path: Path, warnings: list[str]) -> dict[str, dict[str, float]]:
    """By target and sample, with NaN for an empty cell.

    A row is a target, with a column per sample; or a sample, with a column per target; or one pair of the two.
    """
    table = read_text_table(path, lambda keys: not keys.isdisjoint(_NAME + _SAMPLE), "the column 'name'")
    name, sample = table.find(*_NAME), table.find(*_SAMPLE)
    columns = [column for column in table.filled_columns() if column not in (name, sample)]
    if notes := [column for column in columns if not any(re.match(r"[-+.,]?\d", cell) for cell in table.texts(column))]:
        table.warnings.append(f"{path.name}: these columns hold no levels: {name_some(table.names[c] for c in notes)}.")
    columns = [column for column in columns if column not in notes]
    if name is not None and sample is not None:
        if (column := table.find(*_CONCENTRATION)) is None:
            raise InputError(f"{path}: with the columns name and sample, it needs one called 'concentration'. Add it.")
        columns = [column]
    values, levels = table.numbers(columns), dict[str, dict[str, float]]()
    names, samples = ([" ".join(composed(cell).split()) for cell in table.texts(own)] for own in (name, sample))
    for (row, place), value in np.ndenumerate(values):
        header = table.names[column := columns[place]]
        own_name, own_sample = header if name is None else names[row], header if sample is None else samples[row]
        if not (own_name and own_sample):
            raise InputError(table.problem(row, column, "its target or its sample has no name. Fill that in."))
        if own_sample in levels.setdefault(own_name, {}):
            raise InputError(table.problem(row, column, f"{own_name!r} in {own_sample!r} is given twice. Keep one."))
        if value < 0:
            raise InputError(table.problem(row, column, "a concentration cannot be negative. Correct it."))
        levels[own_name][own_sample] = float(value)
    if not levels:
        raise InputError(f"{path}: it holds no concentrations. Give it a row per target, and a column per standard.")
    warnings += table.warnings
    return levels
