"""An edited copy of pairs.tsv."""

from pathlib import Path

import numpy as np

from peakloom.formats.text_table import TextTable, read_text_table
from peakloom.model.errors import InputError, raise_problems
from peakloom.model.linkage import Decisions
from peakloom.model.table import texts

_POSITIONS = ("mzx", "rtxs", "mzy", "rtys")
_IS_MATCH = dict.fromkeys(("match", "keep", "accept", "yes"), True) | dict.fromkeys(("remove", "reject", "no"), False)
_UNDECIDED = ("", "conflict")


def read_decisions(path: Path, warnings: list[str]) -> Decisions:
    decisions = decisions_in(table := read_decisions_table(path))
    warnings += table.warnings
    if not len(decisions):
        warnings.append(f"{path.name} holds no edited label, so it decides nothing.")
    return decisions


def read_decisions_table(path: Path) -> TextTable:
    return read_text_table(path, {"label", *_POSITIONS}.issubset, "label, mz_x, rt_x_s, mz_y and rt_y_s")


def decisions_in(table: TextTable) -> Decisions:
    """The rows whose label differs from the proposed one; without that column, all that have a label."""
    label, proposed = ([cell.lower() for cell in table.texts(table.find(key))] for key in ("label", "proposed"))
    rows = [row for row in range(len(table)) if label[row] != proposed[row] and label[row] not in _UNDECIDED]
    unknown = [row for row in rows if label[row] not in _IS_MATCH][:10]
    column = table.keys.index("label")
    raise_problems([table.problem(row, column, f"{label[row]!r} is unknown. Use match or remove.") for row in unknown])
    positions = table.numbers([table.keys.index(key) for key in _POSITIONS])[rows]
    if np.isnan(positions).any():
        line = table.line(rows[np.flatnonzero(np.isnan(positions).any(axis=1))[0]])
        raise InputError(f"{table.path}, line {line}: a decision needs both features' m/z and time. Fill them in.")
    return Decisions(
        **dict(zip(("mz_x", "rt_x_s", "mz_y", "rt_y_s"), positions.T)),
        is_match=np.array([_IS_MATCH[label[row]] for row in rows], bool),
        input_y=texts(table.texts(table.find("inputy")))[rows],
        line=np.array([table.line(row) for row in rows], int),
    )
