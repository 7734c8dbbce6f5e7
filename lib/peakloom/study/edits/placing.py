"""Finding the row, the sample and the times that each edit means. This needs no raw points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.edits import CELL_ACTIONS, VERDICTS, Edit
from peakloom.model.errors import name_some
from peakloom.model.peaks import mz_at, ppm_axis
from peakloom.model.result import Result
from peakloom.model.samples import composed
from peakloom.model.table import (
    compound_names,
    descriptor_numbers,
    feature_ids,
    has_flag,
    is_targeted,
    movement_limits,
    source_ids,
)
from peakloom.report.view import View

_TYPED_DA, _TYPED_S = 6e-4, 1.0  # the least reach, for numbers that were typed with three decimals and with none
_SAME_DA, _SAME_S = 1.1e-4, 0.06  # as a table shows them
_NOMINAL_DA, _SAME_COMPONENT_WIDTHS = 0.45, 0.5
_CLEARLY_NEARER = 1 / 3
_FAR_REACHES = 0.5  # A row that is further off is taken with a warning, unless the line says how far is safe.
_NEIGHBOUR_REACHES, _LEAST_WITHIN_S = 3, 0.5
# In reaches: how near a row counts for any time between the bounds that it was given, as its apex is not yet known.
_WITHIN_BOUNDS = 0.25


@dataclass(frozen=True, kw_only=True)
class PlacedEdit:
    edit: Edit
    row: int  # Those past the table's end are added ones.
    feature_id: str
    mz: float
    width_s: float | None  # at half height, if the row has one
    sample: int | None = None
    window_s: tuple[float, float] | None = None  # on the sample's own clock; without a sample, on the table's
    absorbed: tuple[int, ...] = ()  # the rows that a merge puts into this one


class _NotPlacedError(Exception):
    """With the reason, to follow "The line was not applied:"."""


def place_edits(view: View, edits: Sequence[Edit]) -> tuple[list[PlacedEdit], dict[int, str]]:
    """Those that can be applied, and by line a warning for each that cannot, or that doubles a row."""
    rows, placed, warnings = _Rows(view.result, sum(edit.action == "add" for edit in edits)), [], {}
    sample_of = {composed(name): number for number, name in enumerate(view.result.table.samples)}
    for edit in edits:
        try:
            if edit.sample and edit.sample not in sample_of:
                raise _NotPlacedError(f"there is no sample {edit.sample!r}")
            if edit.action in ("integrate", "add") and not view.runs:
                raise _NotPlacedError(f"'{edit.action}' needs raw runs, so it belongs in the edits of their dataset")
            if edit.action in ("add", "merge") and view.result.kind == "srm":
                raise _NotPlacedError("the rows of an SRM dataset are those of its list of transitions. Change that")
            if (
                edit.action in VERDICTS
                and edit.sample
                and view.result.samples[sample_of[edit.sample]].type != "standard"
            ):
                raise _NotPlacedError(f"{edit.sample!r} is no standard. To empty its cell, use 'clear'")
            one = rows.place(present := _on_present_clock(edit, view, sample_of), edit)
            if doubt := rows.doubt_of(present, one.row):
                warnings[edit.line] = doubt
            placed.append(replace(one, edit=edit, sample=sample_of.get(edit.sample)))
        except _NotPlacedError as reason:
            warnings[edit.line] = f"it was not applied, as {reason}."
    warnings |= _counted_twice(view, rows, placed)
    if adrift := [edit for edit in edits if view.runs and edit.clock_sample and edit.clock_sample not in sample_of]:
        warnings[adrift[0].line] = (
            f"{warnings.get(adrift[0].line, '')} It follows the clock of {adrift[0].clock_sample!r}, which is no "
            f"longer in the study, as do {len(adrift) - 1} more lines. Their times were taken as they are: check them."
        ).strip()
    return placed, warnings


def _counted_twice(view: View, rows: "_Rows", placed: list[PlacedEdit]) -> dict[int, str]:
    """By line, a warning for the last bounds of a row, or of a cell, that hold another row's peak."""
    values, warnings = view.result.table.values, {}
    rejected = {one.row for one in placed if one.edit.action == "reject" and one.sample is None}
    bounded = {(one.row, one.sample): one for one in placed if one.window_s and one.row not in rejected}
    changed_cells = {(one.row, one.sample) for one in placed if one.edit.action in CELL_ACTIONS}
    for (row, sample), one in bounded.items():
        if sample is None:
            doubles = rows.sharing_signal_with(row, rows.start_s[row], rows.end_s[row])
        else:
            near = rows.sharing_signal_with(row, *view.clock(sample)(np.array(one.window_s)))
            stored = (other for other in near if other < len(values) and (other, sample) not in changed_cells)
            doubles = [other for other in stored if np.isfinite(values[other, sample])]
        if doubles := [other for other in doubles if other not in rejected]:
            warnings[one.edit.line] = (
                f"its bounds hold the peak of {name_some(rows.ids[doubles])} too, so that is counted twice. Merge the "
                "rows, reject one, or change the bounds."
            )
    return warnings


def _on_present_clock(edit: Edit, view: View, sample_of: dict[str, int]) -> Edit:
    place_s = edit.start_s if edit.rt_s is None else edit.rt_s
    if not view.runs or edit.clock_sample not in sample_of or edit.clock_shift_s is None or place_s is None:
        return edit
    moved_s = float(view.clock(sample_of[edit.clock_sample])(np.array(place_s - edit.clock_shift_s))) - place_s
    on_table = ("rt_s",) if edit.sample else ("rt_s", "start_s", "end_s")
    return replace(edit, **{name: vars(edit)[name] + moved_s for name in on_table if vars(edit)[name] is not None})


def mz_reach_da(result: Result, mz: np.ndarray) -> np.ndarray:
    """How far apart two m/z may be that stand for the same ion."""
    if result.kind in ("gcms", "srm"):
        return np.full(mz.size, _NOMINAL_DA)
    is_unit = result.record.is_unit_resolution
    reach_ppm = max((batch.mz_tol_ppm for batch in result.record.batch_list), default=0)
    return np.fmax(mz_at(ppm_axis(mz, is_unit) + reach_ppm, is_unit) - mz, _TYPED_DA)


def halfway_to_neighbour_s(result: Result, row: int) -> float | None:
    """To the nearest row that a line for this one could be taken to mean; None if there is none."""
    rows = _Rows(result, 0)
    off_s = np.abs(rows.rt_s - rows.rt_s[row])
    is_near = (np.abs(rows.mz - rows.mz[row]) <= 2 * rows.reach_da) & (off_s <= _NEIGHBOUR_REACHES * rows.reach_s)
    is_near[row] = False
    return max(round(float(off_s[is_near].min()) / 2, 2), _LEAST_WITHIN_S) if is_near.any() else None


class _Rows:
    """The table's rows as the edits so far have left them, with room for those to be added."""

    def __init__(self, result: Result, room: int) -> None:
        table, self.result, self.count = result.table, result, len(result.table)

        def with_room(column: np.ndarray, blank: object = np.nan) -> np.ndarray:
            return np.concatenate([column, np.full(room, blank, column.dtype)])

        moves_da, moves_s = movement_limits(table)
        rt_tol_s = max((batch.rt_tol_s for batch in result.record.batch_list), default=0)
        # A target that was not found has only its listed m/z.
        mz = np.where(np.isnan(table.mz), descriptor_numbers(table, "known_mz", np.nan), table.mz)
        self.mz, self.rt_s = with_room(mz), with_room(table.rt_s)
        self.product_mz = with_room(descriptor_numbers(table, "product_mz", 0.0), 0)
        self.width_s = with_room(descriptor_numbers(table, "width_s", np.nan))
        self.reach_da = with_room(np.fmax(moves_da, mz_reach_da(result, mz)))
        self.reach_s = with_room(np.fmax(moves_s, max(rt_tol_s, _TYPED_S)))
        self.ids, self.first_names = with_room(table.features["feature_id"], ""), with_room(compound_names(table), "")
        self.names = self.first_names.copy()
        self.start_s, self.end_s = np.full((2, self.mz.size), np.nan)  # of those that were integrated in all runs
        self.owner = np.arange(self.mz.size)  # the row that each was merged into
        # Of a result that has been through its edits, the bounds of these rows are not known any more.
        self.was_corrected = with_room(has_flag(table, "edited") | has_flag(table, "rejected"), False)

    def place(self, edit: Edit, as_written: Edit) -> PlacedEdit:
        window_s = None if edit.start_s is None or edit.end_s is None else (edit.start_s, edit.end_s)
        absorbed: list[int] = []
        if edit.action == "add":
            row = self._added(edit, as_written)
        elif edit.action == "merge":
            row, *absorbed = self._merged(edit)
        else:
            row = self._by_name(edit.target) if edit.target else self._by_position(edit)
        if edit.action == "integrate" and np.isnan(self.mz[row]):
            raise _NotPlacedError("the row has no m/z")
        if window_s and edit.action in ("integrate", "add") and not edit.sample:
            self.start_s[row], self.end_s[row] = window_s
        if edit.action == "name" or (edit.action == "add" and edit.text):
            self.names[row] = edit.text
        return PlacedEdit(
            edit=edit,
            row=row,
            feature_id=self.ids[row],
            mz=float(self.mz[row]),
            width_s=float(self.width_s[row]) if self.width_s[row] > 0 else None,
            window_s=window_s if edit.action in ("integrate", "add") else None,
            absorbed=tuple(absorbed),
        )

    def _added(self, edit: Edit, as_written: Edit) -> int:
        """Its identifier comes from the line alone, so that later lines can name it for good."""
        assert edit.mz and edit.start_s is not None and edit.end_s is not None
        row, self.count = self.count, self.count + 1
        self.mz[row] = round(edit.mz) if self.result.kind == "gcms" else edit.mz
        self.rt_s[row], self.reach_s[row] = (edit.start_s + edit.end_s) / 2, (edit.end_s - edit.start_s) / 2
        self.reach_da[row] = mz_reach_da(self.result, self.mz[[row]])[0]
        written_s = np.array([as_written.start_s, as_written.end_s]).mean(keepdims=True)
        first = name = feature_ids(self.mz[[row]], written_s)[0]
        number = 1
        while name in self.ids:
            name = f"{first}_{(number := number + 1)}"
        self.ids[row] = name
        return row

    def _merged(self, edit: Edit) -> list[int]:
        """The most abundant first, as it stands for all."""
        rows: list[int] = np.unique(self.owner[self._within(edit.mz, edit.start_s, edit.end_s)]).tolist()
        if len(rows) < 2:
            raise _NotPlacedError(f"there is {'only one' if rows else 'no'} row to merge")
        values = self.result.table.values
        rows.sort(key=lambda row: -np.nansum(values[row]) if row < len(values) else 0)
        self.owner[np.isin(self.owner, rows)] = rows[0]
        self.start_s[rows] = self.end_s[rows] = np.nan
        return rows

    def _within(self, mz: float | None, start_s: float | None, end_s: float | None) -> np.ndarray:
        assert mz and start_s is not None and end_s is not None
        return np.flatnonzero((np.abs(self.mz - mz) <= self.reach_da) & (self.rt_s >= start_s) & (self.rt_s <= end_s))

    def doubt_of(self, edit: Edit, row: int) -> str:
        """A warning if the line's own row may have gone, and this one be its neighbour."""
        if edit.target or edit.rt_s is None or edit.within_s or edit.action in ("add", "merge") or self._was_moved(row):
            return ""
        if (off_s := abs(self.rt_s[row] - edit.rt_s)) <= max(_FAR_REACHES * self.reach_s[row], _TYPED_S):
            return ""
        return f"it was applied to {self.ids[row]}, {off_s:.1f} s from its time. If that is its row, give that time."

    def _was_moved(self, row: int) -> bool:
        return row >= len(self.result.table) or np.isfinite(self.start_s[row]) or np.sum(self.owner == row) > 1

    def sharing_signal_with(self, row: int, start_s: float, end_s: float) -> list[int]:
        """The rows whose apex lies within these bounds of this one, unless their own bounds keep clear of those."""
        near = self._within(self.mz[row], start_s, end_s) if np.isfinite(start_s) else np.empty(0, int)
        near = near[np.abs(self.product_mz[near] - self.product_mz[row]) <= _NOMINAL_DA]
        keeps_clear = (self.start_s[near] >= end_s - _SAME_S) | (self.end_s[near] <= start_s + _SAME_S)
        return near[~keeps_clear & ~self.was_corrected[near] & (self.owner[near] != self.owner[row])].tolist()

    def _by_name(self, target: str) -> int:
        for column in (self.names, self.first_names, self.ids, *source_ids(self.result.table)):
            if (rows := np.flatnonzero(column == target)).size:
                return self._only(rows)
        rows = np.flatnonzero([composed(name).casefold() == target.casefold() for name in self.names])
        if not rows.size:
            raise _NotPlacedError(f"no {'target' if is_targeted(self.result.table) else 'row'} is called {target!r}")
        return self._only(rows)

    def _by_position(self, edit: Edit) -> int:
        assert edit.mz and edit.rt_s is not None
        rows = np.flatnonzero(np.abs(self.mz - edit.mz) <= self.reach_da)
        off_da, off_s = np.abs(self.mz[rows] - edit.mz), np.abs(self.rt_s[rows] - edit.rt_s)
        is_bounded = (self.start_s[rows] <= edit.rt_s) & (edit.rt_s <= self.end_s[rows])
        # A row that was integrated elsewhere gives way to one that has taken over its place.
        has_left = np.isfinite(self.start_s[rows]) & ~is_bounded & is_bounded.any()
        if (is_same := (off_da <= _SAME_DA) & (off_s <= _SAME_S) & ~has_left).any():
            return self._only(rows[is_same])
        off_reaches = np.fmin(off_s / self.reach_s[rows], np.where(is_bounded, _WITHIN_BOUNDS, np.inf))
        is_near = (off_reaches <= 1) & ~has_left & (is_bounded | (off_s <= (edit.within_s or np.inf)))
        if not is_near.any():
            return self._by_spectrum(edit.mz, edit.rt_s, edit.within_s or np.inf)
        distance = np.hypot(off_reaches, off_da / self.reach_da[rows] / 2)[is_near]
        return self._only(rows[is_near][_CLEARLY_NEARER * distance <= distance.min()])

    def _by_spectrum(self, mz: float, rt_s: float, within_s: float) -> int:
        """A GC-MS component may be quantified by another of its masses, once more runs have shown it."""
        rows = []
        if components := self.result.components:
            reach_s = np.minimum(_SAME_COMPONENT_WIDTHS * self.width_s, within_s)
            near = np.flatnonzero(np.abs(self.rt_s - rt_s) <= reach_s).tolist()
            rows = [row for row in near if row < len(components.masses) and round(mz) in components.masses[row]]
        if not rows:
            raise _NotPlacedError(f"there is no row at m/z {mz:.4f} and {rt_s:.1f} s")
        return self._only(np.array(rows))

    def _only(self, rows: np.ndarray) -> int:
        owners = np.unique(self.owner[rows])
        if owners.size > 1:
            raise _NotPlacedError(
                f"it fits {owners.size} rows ({name_some(self.ids[owners])}). Give the exact m/z and time of one, or "
                "its feature_id as the target"
            )
        return int(owners[0])
