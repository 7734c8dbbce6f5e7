"""The edits file: a table that 'peakloom review' writes, and that a person can type."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.appending import append_named_cells
from peakloom.formats.text_table import TextTable, column_key, read_text_table
from peakloom.model.edits import ACTIONS, Edit
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.samples import composed

EDITS_VERSION = 1
USUAL_COLUMNS = ("action", "mz", "rt_s", "sample", "start_s", "end_s", "text", "note")
_NUMBERS = ("mz", "rt_s", "start_s", "end_s", "clock_shift_s", "within_s")
_TEXTS = ("action", "target", "sample", "text", "note", "clock_sample")
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class EditsFile:
    edits: list[Edit]
    table: TextTable
    warnings: list[str]


def read_edits(path: Path) -> EditsFile:
    table = read_text_table(path, {"action"}.issubset, "the column 'action'")
    column_of = {name: table.find(column_key(name)) for name in (*_NUMBERS, *_TEXTS, "format_version")}
    column_of["target"] = table.find("target", "featureid")
    unknown = _unknown_columns(table, column_of)
    table.keep_rows(row for row in range(len(table)) if not _is_comment(table.row(row), column_of))
    table.learn_decimal_mark([column for name in _NUMBERS if (column := column_of[name]) is not None])
    if (table.number_column(column_of["format_version"]) > EDITS_VERSION).any():
        raise InputError(f"{path}: it was written for a newer Peakloom. Upgrade Peakloom to use it.")
    cells: dict[str, list[Any]] = {name: list(map(composed, table.texts(column_of[name]))) for name in _TEXTS}
    for name in _NUMBERS:
        cells[name] = [None if np.isnan(value) else value for value in table.number_column(column_of[name]).tolist()]
    edits = [Edit(**dict(zip(cells, own)), line=table.line(row)) for row, own in enumerate(zip(*cells.values()))]
    edits = [replace(edit, action=edit.action.lower()) for edit in edits]  # type: ignore[arg-type]
    problems = [f"{path}, line {edit.line}: {fault}" for edit in edits if (fault := _fault(edit))]
    raise_problems(problems[:_MOST_PROBLEMS])
    notes = [f"{path.name}: these columns mean nothing to Peakloom: {name_some(unknown)}."] if unknown else []
    return EditsFile(edits, table, [*table.warnings, *notes])


def _is_comment(cells: list[str], column_of: dict[str, int | None]) -> bool:
    """It starts with #. So may a name or a note in the first column, but then an action follows."""
    is_text_first = 0 in (column_of[name] for name in _TEXTS if name != "action")
    has_action = cells[column_of["action"] or 0].strip().lower() in ACTIONS
    return cells[0].strip().startswith("#") and not (is_text_first and has_action)


def _fault(edit: Edit) -> str:
    if edit.action not in ACTIONS:
        return f"{edit.action!r} is no action. Choose from: {', '.join(ACTIONS)}."
    return edit.fault()


def _unknown_columns(table: TextTable, column_of: dict[str, int | None]) -> list[str]:
    """Without its misspelt column of samples, a line for one run would change all runs."""
    unknown = [column for column in table.filled_columns() if column not in column_of.values()]
    for column in unknown if column_of["sample"] is None else ():
        if difflib.get_close_matches(table.keys[column], ("sample", "samplename", "run", "file"), cutoff=0.75):
            raise InputError(f"{table.path}: the column {table.names[column]!r} is unknown. Call it 'sample'.")
    return [table.names[column] or str(column + 1) for column in unknown]


def append_edits(table: TextTable, edits: Sequence[Edit]) -> None:
    """A file may have its targets in a column called feature_id."""
    column = {"target": "feature_id" if "featureid" in table.keys and "target" not in table.keys else "target"}
    append_named_cells(table, [{column.get(name, name): cell for name, cell in cells_of(one).items()} for one in edits])


def cells_of(edit: Edit) -> dict[str, str | float]:
    """Its filled cells, by column."""
    return {name: value for name, value in vars(edit).items() if name != "line" and value not in (None, "")}
