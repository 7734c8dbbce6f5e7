"""A result's edits file during a review: what it holds beyond the last run, and the lines that the page adds."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np

from peakloom.formats.appending import remove_lines
from peakloom.formats.tables.edits import append_edits, cells_of, read_edits
from peakloom.model.edits import Edit
from peakloom.model.errors import InputError
from peakloom.model.samples import composed
from peakloom.model.table import compound_names, is_targeted
from peakloom.report.data.details import applied_edits, edit_data
from peakloom.report.data.packing import Json
from peakloom.report.view import View
from peakloom.review.files import NamedFile
from peakloom.review.requests import NamedLine, WantedEdit
from peakloom.study.edits.placing import PlacedEdit, halfway_to_neighbour_s, place_edits


@dataclass(frozen=True)
class Pending:
    """The edits that the result has not been through."""

    all_edits: list[Edit]
    kept_lines: dict[int, int]
    edits: list[Edit]
    placed: list[PlacedEdit]
    problems: dict[int, str]  # by line

    @classmethod
    def of(cls, view: View, all_edits: list[Edit]) -> "Pending":
        kept_lines = _kept_lines(view.result.edits, all_edits)
        seen = set(kept_lines.values())
        edits = [edit for edit in all_edits if edit.line not in seen]
        return cls(all_edits, kept_lines, edits, *place_edits(view, edits))

    @property
    def added(self) -> dict[str, PlacedEdit]:
        return {one.feature_id: one for one in self.placed if one.edit.action == "add"}

    def for_row(self, row: int) -> list[PlacedEdit]:
        """With those of the rows that are merged into it."""
        rows = {row}
        for one in reversed(self.placed):
            rows.update(one.absorbed if one.row in rows else ())
        return [one for one in self.placed if one.row in rows]


def _kept_lines(before: list[Edit], now: list[Edit]) -> dict[int, int]:
    """For each line that the last run saw and that is still there, its present number."""
    blocks = SequenceMatcher(None, before, now, autojunk=False).get_matching_blocks()
    return {before[old + step].line: now[new + step].line for old, new, size in blocks for step in range(size)}


def key_of(edit: Edit) -> str:
    """The page names a line by what it says, as its number changes when the file is edited."""
    return hashlib.sha256(repr(cells_of(edit)).encode()).hexdigest()[:16]


def edits_data(view: View, pending: Pending) -> Json:
    result, ids = view.result, view.result.table.features["feature_id"]
    applied, lines = applied_edits(result), []
    for edit in (edit for edit in result.edits if edit.line in applied):
        now = {"line": pending.kept_lines[edit.line]} if edit.line in pending.kept_lines else {"stage": "removed"}
        lines.append(applied[edit.line] | {"key": key_of(edit)} | now)
    for one in pending.placed:
        absorbed = [ids[row] for row in one.absorbed if row < ids.size]
        own = {"key": key_of(one.edit), "stage": "new", "mz": one.mz, "absorbed": absorbed}
        lines.append(edit_data(one.edit, one.feature_id) | own)
    by_line = {edit.line: edit for edit in pending.all_edits}
    failed = pending.kept_lines.keys() - applied.keys()
    # Placing them again tells why. The rows are those that the last run left.
    reasons = place_edits(view, [by_line[pending.kept_lines[line]] for line in sorted(failed)])[1]
    problems = (
        {pending.kept_lines[line]: "the last run did not apply it." for line in failed} | reasons | pending.problems
    )
    return {
        "lines": lines,
        "changes": len(pending.edits) + len(result.edits) - len(pending.kept_lines),
        "problems": [{"line": line, "key": key_of(by_line[line]), "text": problems[line]} for line in sorted(problems)],
    }


def add_edits(view: View, file: NamedFile, pending: Pending, wanted: Sequence[WantedEdit]) -> tuple[list[str], str]:
    """All or none. Returns their keys, and what to tell the user."""
    new: list[Edit] = []
    for one in wanted:
        new.append(_placeable(view, [*pending.edits, *new], pending, one))
    note, path = file.set_up(), file.path()
    assert path
    append_edits(read_edits(path).table, new)
    return list(map(key_of, new)), note


def remove_edits(file: NamedFile, wanted: Sequence[NamedLine]) -> None:
    """Of several lines that say the same, the one of that number; if the file has changed meanwhile, the last."""
    read, lines = read_edits(path) if (path := file.path()) else None, []
    for one in wanted:
        if not (same := [edit.line for edit in (read.edits if read else ()) if key_of(edit) == one.key]):
            raise InputError("That line is no longer in the edits file.")
        lines.append(one.line if one.line in same else same[-1])
    assert read
    remove_lines(read.table, list(set(lines)))


def _placeable(view: View, earlier: list[Edit], pending: Pending, wanted: WantedEdit) -> Edit:
    """The first way of writing it that leads to the row which the user meant."""
    problem = ""
    for edit in _ways_to_write(view, pending, wanted):
        if fault := edit.fault():
            raise InputError(f"That cannot be saved: {fault}")
        placed, problems = place_edits(view, [*earlier, edit])
        if placed and placed[-1].edit is edit and wanted.feature in ("", placed[-1].feature_id):
            return edit
        problem = problems.get(0, "it was not applied, as that row is merged into another. Edit that one.")
    raise InputError(f"Nothing was saved: {problem.removeprefix('it was not applied, as ')}")


def _ways_to_write(view: View, pending: Pending, wanted: WantedEdit) -> Iterator[Edit]:
    table = view.result.table
    if wanted.run is not None and wanted.run >= len(table.samples):
        raise InputError(f"There is no run {wanted.run}.")
    edit = Edit(
        action=wanted.action,
        sample="" if wanted.run is None else composed(table.samples[wanted.run]),
        text=composed(" ".join(wanted.text.split())),
        note=composed(" ".join(wanted.note.split())),
    )
    if wanted.start_s is not None and wanted.end_s is not None:
        window_s = np.array([wanted.start_s, wanted.end_s])
        window_s = view.clock(wanted.run).inverse()(window_s) if wanted.run is not None and view.runs else window_s
        edit = replace(edit, start_s=round(float(window_s[0]), 2), end_s=round(float(window_s[1]), 2))
    table_start_s = None if edit.sample else edit.start_s
    if not wanted.feature:
        yield _with_clock(view, replace(edit, mz=wanted.mz and round(wanted.mz, 5)), table_start_s)
        return
    # By its place, a line for an added row would go to a neighbour once that row is taken back.
    lines = [line for line in applied_edits(view.result).values() if line["feature_id"] == wanted.feature]
    if wanted.feature not in pending.added and not any(line["action"] == "add" for line in lines):
        row = row_of(view, wanted.feature)
        mz, rt_s = float(table.mz[row]), float(table.rt_s[row])
        if (
            is_targeted(table)
            and (name := compound_names(table)[row])
            and not any(one["text"] == name for one in lines)
        ):
            yield _with_clock(view, replace(edit, target=composed(name)), table_start_s)
        if np.isfinite(mz + rt_s):
            placed = replace(
                edit, mz=round(mz, 5), rt_s=round(rt_s, 2), within_s=halfway_to_neighbour_s(view.result, row)
            )
            yield _with_clock(view, placed, rt_s)
    yield _with_clock(view, replace(edit, target=wanted.feature), table_start_s)


def row_of(view: View, feature_id: str) -> int:
    if not (rows := np.flatnonzero(view.result.table.features["feature_id"] == feature_id)).size:
        raise InputError(f"There is no feature {feature_id!r}.")
    return int(rows[0])


def _with_clock(view: View, edit: Edit, rt_s: float | None) -> Edit:
    """A QC serves best, as it has most compounds and is seldom left out later."""
    if not view.runs or rt_s is None:
        return edit
    samples = view.result.samples
    run = min(range(len(samples)), key=lambda run: (samples[run].type != "qc", samples[run].type != "sample"))
    shift_s = rt_s - float(view.clock(run).inverse()(np.array(rt_s)))
    return replace(edit, clock_sample=composed(samples[run].name), clock_shift_s=round(shift_s, 2) + 0.0)
