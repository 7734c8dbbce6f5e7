"""Overruling a match during a review, by a line in the decisions file."""

import numpy as np

from peakloom.formats.appending import append_named_cells, remove_lines
from peakloom.formats.tables.decisions import decisions_in, read_decisions_table
from peakloom.model.errors import InputError
from peakloom.model.linkage import Decisions
from peakloom.model.result import Result
from peakloom.review.files import NamedFile

DECISION_COLUMNS = ("label", "input_y", "mz_x", "rt_x_s", "mz_y", "rt_y_s")
# How far a batch's features move when a few runs join it.
_SAME_MZ_SHARE, _SAME_S = 3e-6, 1.0


def present_decisions(file: NamedFile | None) -> Decisions:
    path = file.path() if file else None
    return decisions_in(read_decisions_table(path)) if path else Decisions.empty()


def _names_feature(decisions: Decisions, result: Result, pair: int, side: str) -> np.ndarray:
    pairs, own = result.side_tables["pairs.tsv"], vars(decisions)
    is_near = np.abs(own[f"mz_{side}"] / pairs[f"mz_{side}"][pair] - 1) <= _SAME_MZ_SHARE
    is_near &= np.abs(own[f"rt_{side}_s"] - pairs[f"rt_{side}_s"][pair]) <= _SAME_S
    return is_near & np.isin(decisions.input_y.astype(str), ["", pairs["input_y"][pair]])


def _names_pair(decisions: Decisions, result: Result, pair: int) -> np.ndarray:
    return _names_feature(decisions, result, pair, "x") & _names_feature(decisions, result, pair, "y")


def decided_pairs(decisions: Decisions, result: Result, pairs: np.ndarray) -> dict[int, bool]:
    """Whether each is a match, for those of these that the file decides."""
    own = {pair: decisions.is_match[_names_pair(decisions, result, pair)] for pair in pairs.tolist()}
    return {pair: bool(verdicts[-1]) for pair, verdicts in own.items() if verdicts.size}


def decide(file: NamedFile, result: Result, pair: int, is_match: bool | None) -> str:
    """None takes a decision back. Returns what to tell the user."""
    decisions, pairs = present_decisions(file), result.side_tables.get("pairs.tsv", {})
    if pair >= len(pairs.get("label", ())):
        raise InputError(f"There is no pair {pair}.")
    is_same = _names_pair(decisions, result, pair)
    if is_match is None:
        if is_same.any() and (path := file.path()):
            remove_lines(read_decisions_table(path), decisions.line[is_same].tolist())
        return ""
    shares_feature = _names_feature(decisions, result, pair, "x") | _names_feature(decisions, result, pair, "y")
    if (clashes := is_same | (shares_feature & decisions.is_match.astype(bool) & is_match)).any():
        raise InputError(f"Line {decisions.line[clashes][0]} of the decisions says otherwise. Take that back first.")
    note, path = file.set_up(), file.path()
    assert path
    cells = {name: round(float(pairs[name][pair]), 5 if "mz" in name else 2) for name in DECISION_COLUMNS[2:]}
    table = read_decisions_table(path)
    decisions_in(table)  # which settles its decimal mark
    append_named_cells(
        table, [{"label": "match" if is_match else "remove", "input_y": pairs["input_y"][pair], **cells}]
    )
    return note
