"""A Result with its edits applied, and the list of what they changed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from peakloom.formats.tables.edits import read_edits
from peakloom.model.edits import APPLIED_EDITS, CELL_ACTIONS
from peakloom.model.peaks import mz_at, ppm_axis
from peakloom.model.record import EditsRecord
from peakloom.model.result import CellDetails, Result
from peakloom.model.table import (
    COMPONENT,
    FeatureTable,
    Status,
    cell_status,
    gathered,
    is_targeted,
    status_counts,
    texts,
)
from peakloom.numeric.blocks import with_rows_replaced
from peakloom.project.sources import Source, input_record
from peakloom.report.view import View
from peakloom.study.edits.measuring import EditedRow, edited_rows
from peakloom.study.edits.placing import PlacedEdit, place_edits

_FLAG_OF = {"reject": "rejected", "accept": "accepted", "detach": "detached"}
_REDUCED = "features.reduced.tsv"
_LOG_TEXTS = ("action", "feature_id", "sample", "text", "note")
_LOG_NUMBERS = ("start_s", "end_s", "automatic", "value")


def with_edits(view: View, source: Source) -> Result:
    automatic, file = view.result, read_edits(source.path)
    placed, problems = place_edits(view, file.edits)
    rows = edited_rows(view, placed, np.arange(len(automatic.samples)))
    for one in placed:
        if one.window_s and one.edit.line not in rows[one.row].lines_with_signal:
            problems[one.edit.line] = (
                "there is no signal between its bounds, so its cells are empty. Are they in seconds?"
            )
    ids = _all_ids(automatic.table, placed)
    order = _row_order(automatic.table, placed)
    place_of = _places(order, placed)
    result = _in_order(automatic, order, ids, placed)
    kept = {place_of[row]: edited for row, edited in rows.items() if order[place_of[row]] == row}
    result = _with_cells(result, kept)
    features = _described(view, result.table, placed, place_of, kept)
    result = _with_side_tables(replace(result, table=replace(result.table, features=features)), ids, place_of)
    applied = {one.edit.line for one in placed}
    record = EditsRecord(
        file=input_record(source),
        applied=dict(Counter(one.edit.action for one in placed)),
        not_applied=[edit.line for edit in file.edits if edit.line not in applied],
        manual_cells=int(status_counts(result.table)[:, Status.MANUAL].sum()),
    )
    return replace(
        result,
        edits=file.edits,
        record=replace(result.record, edits=record),
        side_tables=result.side_tables | {APPLIED_EDITS: _log(automatic.table, placed, rows, ids)},
    ).warned(
        "edits", [*file.warnings, *(f"{source.name}, line {line}: {text}" for line, text in sorted(problems.items()))]
    )


def _all_ids(table: FeatureTable, placed: Sequence[PlacedEdit]) -> np.ndarray:
    return texts([*table.features["feature_id"], *(one.feature_id for one in placed if one.edit.action == "add")])


def _row_order(table: FeatureTable, placed: Sequence[PlacedEdit]) -> np.ndarray:
    """Without the rows that were merged away. Added ones come last, unless the table goes by m/z."""
    mz = np.r_[table.mz, [one.mz for one in placed if one.edit.action == "add"]]
    goes_by_mz = not is_targeted(table) and bool(np.all(np.diff(table.mz) >= 0))
    order = np.argsort(mz, kind="stable") if goes_by_mz else np.arange(mz.size)
    return order[~np.isin(order, [row for one in placed for row in one.absorbed])]


def _places(order: np.ndarray, placed: Sequence[PlacedEdit]) -> dict[int, int]:
    """The final place of each row that an edit names, or of the one that it went into."""
    named = {row for one in placed for row in (one.row, *one.absorbed)}
    place_of = {row: place for place, row in enumerate(order.tolist()) if row in named}
    for one in reversed(placed):
        place_of |= dict.fromkeys(one.absorbed, place_of[one.row])
    return place_of


def _in_order(result: Result, order: np.ndarray, ids: np.ndarray, placed: Sequence[PlacedEdit]) -> Result:
    if np.array_equal(order, np.arange(len(result.table))):
        return result
    if result.kind == "lcms":  # What the raw points told of a part holds for the whole.
        flags = {name: np.r_[marks, np.zeros(ids.size - marks.size, bool)] for name, marks in result.lcms.flags.items()}
        for one, marks in ((one, marks) for one in placed for marks in flags.values()):
            marks[one.row] |= marks[list(one.absorbed)].any()
    stored = np.where(order < len(result.table), order, -1)
    table = result.table.take(stored)
    result = result.with_rows(stored, replace(table, features=table.features | {"feature_id": ids[order]}))
    if result.kind != "lcms":
        return result
    return replace(result, details=replace(result.lcms, flags={name: marks[order] for name, marks in flags.items()}))


def _with_cells(result: Result, rows: Mapping[int, EditedRow]) -> Result:
    def changed(matrix: np.ndarray, name: str) -> np.ndarray:
        return with_rows_replaced(matrix, {row: vars(edited.cells)[name] for row, edited in rows.items()})

    if not rows:
        return result
    table = result.table
    table = replace(
        table,
        values=changed(table.values, "area"),
        status=changed(cell_status(table), "status"),
        cell_rt_s=None if table.cell_rt_s is None else changed(table.cell_rt_s, "rt_s"),
    )
    if result.cells is None:
        return replace(result, table=table)
    cells = CellDetails(**{name: changed(matrix, name) for name, matrix in vars(result.cells).items()})
    return replace(result, table=table).with_cells(cells)


def _described(
    view: View,
    table: FeatureTable,
    placed: Sequence[PlacedEdit],
    place_of: Mapping[int, int],
    rows: Mapping[int, EditedRow],
) -> dict[str, np.ndarray]:
    """The descriptors, with the flags, names and positions that the edits give."""
    features, blank = {name: column.copy() for name, column in table.features.items()}, texts([""] * len(table))
    flags = features.setdefault("flags", blank.copy())

    def flag(row: int, name: str, instead_of: str = "") -> None:
        flags[row] = ";".join([*(one for one in flags[row].split(";") if one not in ("", name, instead_of)), name])

    # A merged row has the verdict and the position of its largest part, and its name if that has one.
    absorbed = {row for one in placed for row in one.absorbed}
    for one in sorted(placed, key=lambda one: one.row not in absorbed):
        action, row = one.edit.action, place_of[one.row]
        if action == "add" and "origin" in features:
            features["origin"][row] = COMPONENT
        if action in _FLAG_OF and one.sample is None and one.row not in absorbed:
            flag(row, _FLAG_OF[action], {"reject": "accepted", "accept": "rejected"}.get(action, ""))
        if action in ("name", "add") and one.edit.text:
            # Other programs' tables use the column "name" for anything, so elsewhere names are taken from "identity".
            for column in ("name",) if is_targeted(table) and "origin" not in features else ("name", "identity"):
                features.setdefault(column, blank.copy())[row] = one.edit.text
            if "origin" in features and features["origin"][row] == COMPONENT:
                for column in ("score", "ri_library", "ri_deviation"):  # They were those of the suggested name.
                    features[column][row] = np.nan
    for row, edited in rows.items():
        flag(row, "edited", "not_found" if np.isfinite(edited.cells.area).any() else "")
        if any(integral.is_saturated for integral in edited.integrals.values()):
            flag(row, "saturated")
    integrated = [one for one in placed if one.window_s and one.row not in absorbed]
    latest = {
        place_of[one.row]: one for one in integrated if one.sample is None or np.isnan(table.rt_s[place_of[one.row]])
    }
    added = {place_of[one.row] for one in placed if one.edit.action == "add"}
    for row, one in latest.items():
        assert one.window_s
        has_moved = rows[row].integrals and not one.window_s[0] <= table.rt_s[row] <= one.window_s[1]
        if has_moved or row in added:
            for name, value in _position(view, table, row, one, rows[row]).items():
                if name in features and features[name].dtype.kind == "f":
                    features[name][row] = value
    return features


def _position(view: View, table: FeatureTable, row: int, one: PlacedEdit, edited: EditedRow) -> dict[str, float]:
    """Of a row that is new, or was integrated away from its apex. Each run counts by its value."""
    assert one.window_s
    start_s, end_s = one.window_s
    mz, rt_s, width_s, samples = np.array([one.mz]), (start_s + end_s) / 2, (end_s - start_s) / 2, [*edited.integrals]
    weight = edited.cells.area[samples] if samples else None
    if samples:
        integrals = edited.integrals.values()
        mz = np.array([found.mz for found in integrals])
        if view.result.kind == "lcms":
            is_unit, runs = view.result.record.is_unit_resolution, view.result.lcms.runs
            mz = mz_at(ppm_axis(mz, is_unit) - [runs[sample].mz_offset_ppm for sample in samples], is_unit)
        times_s = [view.clock(sample)(np.array(found.rt_s)) for sample, found in zip(samples, integrals)]
        rt_s = float(np.average(times_s, weights=weight))
        width_s = float(np.average([found.width_s for found in integrals], weights=weight))
    position = {"rt_s": rt_s, "width_s": width_s, "ri": float(view.ri_at(np.array([rt_s]))[0])}
    if "ri_library" in table.features:
        position["ri_deviation"] = position["ri"] - table.features["ri_library"][row]
    if np.isnan(table.mz[row]):
        mean = one.mz if view.result.kind == "gcms" else float(np.average(mz, weights=weight))
        position |= {"mz": mean, "mz_min": mz.min(), "mz_max": mz.max()}
    return position


def _with_side_tables(result: Result, ids: np.ndarray, place_of: Mapping[int, int]) -> Result:
    """Those that name rows follow the merges, and the second table of the targets gets the same values."""
    table, side_tables, other_tables = result.table, dict(result.side_tables), dict(result.other_tables)
    final_ids = table.features["feature_id"]
    new_id = {ids[row]: final_ids[place] for row, place in place_of.items()}
    for name in side_tables.keys() & {"known_matches.tsv", "saturated.tsv"}:
        own = texts(str(new_id.get(one, one)) for one in side_tables[name]["feature_id"])
        side_tables[name] = side_tables[name] | {"feature_id": own}
    if (reduced := other_tables.get(_REDUCED)) is not None:
        joint_name = dict(zip(reduced.features["feature_id"], reduced.features["name"]))
        is_listed = np.array([one in joint_name for one in final_ids], bool)
        # A row that had no peak of its own may have been given one.
        is_new = (table.features["shares_peak_with"] == "") & np.isin(np.arange(len(table)), list(place_of.values()))
        reduced = table.take(np.flatnonzero(is_listed | (is_new & np.isfinite(table.mz))))
        columns = zip(*(reduced.features[name] for name in ("feature_id", "name", "shares_peak_with")))
        names = texts(joint_name[one] if sharers else name for one, name, sharers in columns)
        other_tables[_REDUCED] = replace(reduced, features=reduced.features | {"name": names})
    return replace(result, side_tables=side_tables, other_tables=other_tables)


def _log(
    automatic: FeatureTable, placed: Sequence[PlacedEdit], rows: Mapping[int, EditedRow], ids: np.ndarray
) -> dict[str, np.ndarray]:
    """A row for each edit, or for each cell that it changes. ``value`` is the cell's after all edits."""
    absorbed = {row for one in placed for row in one.absorbed}

    def entries(one: PlacedEdit) -> Iterator[tuple]:
        edit = one.edit
        if edit.action not in CELL_ACTIONS:
            yield edit.line, edit.action, one.feature_id, edit.sample, edit.text, edit.note, *[np.nan] * 4
            return
        for row in (one.row, *one.absorbed):
            cells, before = rows[row].cells, gathered(automatic.values, np.array([row if row < len(automatic) else -1]))
            for sample in range(len(cells)) if one.sample is None else [one.sample]:
                bounds_s, value = (cells.rt_start_s[sample], cells.rt_end_s[sample]), cells.area[sample]
                words = edit.action, ids[row], automatic.samples[sample], edit.text, edit.note
                yield edit.line, *words, *bounds_s, before[0, sample], np.nan if row in absorbed else value

    names = ("line", *_LOG_TEXTS, *_LOG_NUMBERS)
    columns = dict(zip(names, zip(*(entry for one in placed for entry in entries(one)))))
    kinds = dict.fromkeys(_LOG_TEXTS, object) | {"line": int, "start_s": np.float32, "end_s": np.float32}
    return {name: np.array(columns.get(name, ()), kinds.get(name, float)) for name in names}
