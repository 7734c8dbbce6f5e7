"""The cells of the rows that edits change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from peakloom.gcms.components.areas import area_between
from peakloom.gcms.quantification import height_between
from peakloom.lcms.recovery.integration import integrate
from peakloom.lcms.recovery.traces import reach_in_run, x_in_run
from peakloom.model.edits import CELL_ACTIONS, Integral
from peakloom.model.peaks import mz_at, ppm_axis
from peakloom.model.table import Cells, Status
from peakloom.report.view import View
from peakloom.study.edits.placing import PlacedEdit
from peakloom.study.srm_cells import measured_by_hand

Window = tuple[float, float]


@dataclass
class EditedRow:
    cells: Cells
    integrals: dict[int, Integral] = field(default_factory=dict)  # by cell, where the value is one
    lines_with_signal: set[int] = field(default_factory=set)


def edited_rows(view: View, placed: Sequence[PlacedEdit], samples: np.ndarray) -> dict[int, EditedRow]:
    """By row, in the order of ``samples``. Each run's points are read once, and only if an edit needs them."""
    placed = [one for one in placed if one.edit.action in CELL_ACTIONS]
    touched = np.array(sorted({row for one in placed for row in (one.row, *one.absorbed)}), int)
    stored = view.cells(touched[touched < len(view.result.table)], samples)
    rows = {
        row: EditedRow(stored.take(np.s_[place, :]) if place < len(stored) else Cells.absent(samples.size))
        for place, row in enumerate(touched.tolist())
    }
    for place, sample in enumerate(samples.tolist()):
        own = [one for one in placed if one.sample in (None, sample)]
        windows = [(one, _on_own_clock(view, one, sample)) for one in own if one.window_s]
        own_mz = [rows[one.row].cells.mz[place] for one, _ in windows]
        found = zip(windows, _integrals(view, sample, windows, own_mz))
        for one in own:
            row = rows[one.row]
            if one.absorbed:
                others = [rows[other].cells for other in one.absorbed]
                if _merge(row.cells, others, place, view.result.is_area(one.row)):
                    window_s = float(row.cells.rt_start_s[place]), float(row.cells.rt_end_s[place])
                    whole = next(_integrals(view, sample, [(one, window_s)], [row.cells.mz[place]]))
                    row.cells.area[place] = min(row.cells.area[place], whole.value if whole else np.inf)
                continue
            row.integrals.pop(place, None)
            row.cells.put(np.s_[place : place + 1], Cells.absent(1))
            if one.window_s:
                (_, window_s), integral = next(found)
                _put_integral(row, place, window_s, integral)
                row.lines_with_signal.update([one.edit.line] if integral else [])
    return rows


def _on_own_clock(view: View, one: PlacedEdit, sample: int) -> Window:
    window_s = np.array(one.window_s)
    start_s, end_s = view.clock(sample).inverse()(window_s) if one.sample is None else window_s
    return float(start_s), float(end_s)


def _integrals(
    view: View, sample: int, windows: list[tuple[PlacedEdit, Window]], own_mz: list[float]
) -> Iterator[Integral | None]:
    """The run is read when the first is asked for."""
    run, result = view.runs[sample], view.result
    if result.kind == "srm":
        rows, bounds_s = np.array([one.row for one, _ in windows]), np.array([window_s for _, window_s in windows])
        cells, width_s = measured_by_hand(view, sample, rows, *bounds_s.T).cells, result.table.features["width_s"][rows]
        for area, mz, rt_s, snr, own_width_s in zip(cells.area, cells.mz, cells.rt_s, cells.snr, width_s):
            yield Integral(value=area, mz=mz, rt_s=rt_s, width_s=own_width_s, snr=snr) if area > 0 else None
        return
    if result.kind == "gcms":
        traces = run.traces or run.apexes
        for one, window_s in windows:
            measure = area_between if result.is_area(one.row) else height_between
            yield measure(traces, round(one.mz), *window_s)
        return
    signal, peaks = run.signal, run.peak_list.peaks
    bands, is_unit, reach_ppm = (
        list(signal.by_band()),
        signal.traits.unit_resolution,
        reach_in_run(result, sample, signal),
    )
    saturated = peaks.take(peaks.is_saturated)
    for (one, (start_s, end_s)), mz in zip(windows, own_mz):
        x = float(x_in_run(result.lcms.runs[sample], np.array([one.mz]), np.array([mz]), is_unit)[0])
        integral, width_s = None, one.width_s or signal.traits.peak_width_s
        for band, baseline in bands:
            if band.mz_from <= mz_at(np.array(x), is_unit) < band.mz_to:
                integral = integrate(band, baseline, signal.traits, x, reach_ppm, (start_s, end_s), width_s)
        is_near = np.abs(ppm_axis(saturated.mz, is_unit) - x) <= reach_ppm
        is_saturated = bool(np.any(is_near & (saturated.rt_s >= start_s) & (saturated.rt_s <= end_s)))
        yield integral and replace(integral, is_saturated=is_saturated)


def _put_integral(row: EditedRow, place: int, window_s: Window, integral: Integral | None) -> None:
    """Where there is no signal, the cell stays empty."""
    cells = row.cells
    cells.rt_start_s[place], cells.rt_end_s[place] = window_s
    if integral:
        cells.area[place], cells.status[place] = integral.value, Status.MANUAL
        cells.mz[place], cells.rt_s[place], cells.snr[place] = integral.mz, integral.rt_s, integral.snr
        row.integrals[place] = integral


def _merge(cells: Cells, others: list[Cells], place: int, are_areas: bool) -> bool:
    """The sum, at the apex of the largest part. A part that a manual one holds already is not counted again.

    Returns whether the sum may still be too high, as a recovered part may be the flank of another.
    """
    parts = Cells.concatenate([one.take(np.s_[place : place + 1]) for one in (cells, *others)])
    parts, counted = parts.take(np.isfinite(parts.area)), list[int]()
    is_manual, (start_s, end_s) = parts.status == Status.MANUAL, (parts.rt_start_s, parts.rt_end_s)
    for part in np.lexsort((-parts.area, ~is_manual)).tolist():
        apex_s = parts.rt_s[part]
        holds = (start_s < apex_s) & (apex_s < end_s) if are_areas else parts.rt_s == apex_s
        counted += [] if (holds & is_manual)[counted].any() else [part]
    if len(parts := parts.take(np.array(counted, int))):
        cells.put(np.s_[place : place + 1], parts.take(parts.area.argmax(axis=0, keepdims=True)))
        cells.area[place], cells.status[place] = parts.area.sum(), Status.MANUAL
        cells.rt_start_s[place], cells.rt_end_s[place] = parts.rt_start_s.min(), parts.rt_end_s.max()
    return are_areas and len(parts) > 1 and bool(np.any(parts.status == Status.RECOVERED))
