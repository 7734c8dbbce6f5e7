"""Rows' chromatograms in some of their runs, each with its cell."""

from dataclasses import dataclass

import numpy as np

from peakloom.gcms.components.areas import Windows
from peakloom.gcms.lookup import extract_traces, list_apexes
from peakloom.lcms.recovery.traces import reach_in_run, signal_and_baseline, x_in_run
from peakloom.model.edits import APPLIED_EDITS, CELL_ACTIONS
from peakloom.model.gc import ApexList, TraceMatrix
from peakloom.model.table import Cells, Status, descriptor_numbers, gathered
from peakloom.quantify.traces import RunTraces
from peakloom.report.data.packing import Json, packed
from peakloom.report.plots.components import tallest_masses
from peakloom.report.plots.gcms import target_range
from peakloom.report.plots.lcms import REACH_WIDTHS
from peakloom.report.view import View

GC_MASSES, MOST_TRANSITIONS, SPECTRUM_PEAKS = 5, 4, 30
_TOP_LEVEL = {"u1": 255, "<u2": 65535}
_BOUNDS_MARGIN = 0.08  # of the range, beyond the outermost bounds
_USUAL_HALF_RANGE_S, _LEAST_GC_HALF_RANGE_S = 10.0, 4.0  # A search window may be narrower than the peak.


@dataclass(frozen=True, eq=False, kw_only=True)
class Traced:
    """What to draw. All is per row, and per row and run."""

    mz: np.ndarray
    rows: np.ndarray  # -1 for an ion that has none yet
    range_s: np.ndarray  # on the table's clock
    runs: np.ndarray
    cells: Cells
    automatic: np.ndarray  # the value before any edit


def stored_traces(view: View, rows: np.ndarray, runs: np.ndarray) -> Traced:
    result, table = view.result, view.result.table
    cells = view.cells(rows, runs)
    automatic, log = cells.area.copy(), result.side_tables.get(APPLIED_EDITS)
    for place in np.flatnonzero(np.isin(rows, view.edited_rows)).tolist() if log else ():
        assert log
        own = np.flatnonzero(
            (log["feature_id"] == table.features["feature_id"][rows[place]]) & np.isin(log["action"], CELL_ACTIONS)
        )
        entry_of = dict(zip(log["sample"][own], own))
        for number, run in enumerate(runs[place].tolist()):
            if (entry := entry_of.get(table.samples[run])) is not None:
                automatic[place, number] = log["automatic"][entry]
                cells.rt_start_s[place, number], cells.rt_end_s[place, number] = (
                    log["start_s"][entry],
                    log["end_s"][entry],
                )
    targets = result.gcms.targets[rows] if result.kind == "gcms" else np.full(rows.size, -1)
    reach_s = descriptor_numbers(table, "width_s", _USUAL_HALF_RANGE_S / REACH_WIDTHS[0])[rows, None] * REACH_WIDTHS
    rt_s = np.where(np.isnan(table.rt_s), descriptor_numbers(table, "known_rt_s", np.nan), table.rt_s)
    range_s = rt_s[rows, None] + reach_s * [-1, 1]
    for place in np.flatnonzero(targets >= 0).tolist():
        searched_s = view.time_at(np.array(target_range(result.gcms.searched, targets[place])))
        range_s[place] = searched_s.mean() + max(np.ptp(searched_s) / 2, _LEAST_GC_HALF_RANGE_S) * np.array([-1, 1])
    mz = np.where(np.isnan(table.mz), descriptor_numbers(table, "known_mz", np.nan), table.mz)[rows]
    range_s = np.where(np.isfinite(range_s), range_s, whole_range_s(view))
    return Traced(mz=mz, rows=rows, range_s=range_s, runs=runs, cells=cells, automatic=automatic)


def whole_range_s(view: View) -> np.ndarray:
    return view.result.runs[0].chromatogram[0, [0, -1]].astype(float)


def trace_data(view: View, traced: Traced, points: int, *, is_fine: bool = False, widen: bool = True) -> Json:
    """Levels are shares of their trace's top: a byte each, or two if ``is_fine``. Each run is read once.

    The ranges are made to hold all bounds, unless not ``widen``.
    """
    is_gc, cells, shape = view.result.kind == "gcms", traced.cells, traced.runs.shape
    times_s = _on_table_clock(view, traced)
    range_s = holding_bounds(traced.range_s, times_s) if widen else traced.range_s
    masses = _masses(view, traced) if is_gc else np.empty((len(range_s), 0))
    labels = [[f"m/z {mass}" for mass in own if mass] for own in masses.tolist()]
    if view.result.kind == "srm":
        listed = view.result.srm.transitions
        labels = [list(map(listed.words, listed.rows_of(row)[:MOST_TRANSITIONS])) for row in traced.rows[:, None]]
    heights = np.zeros((*shape, max(masses.shape[1], 1, *map(len, labels)), points), np.float32)
    baselines, spectra = np.zeros((*shape, points), np.float32), np.zeros((2, *shape, SPECTRUM_PEAKS * is_gc))
    is_area = [view.result.is_area(row if row >= 0 else len(view.result.table)) for row in traced.rows.tolist()]
    for run in np.unique(traced.runs).tolist():
        own = np.nonzero((traced.runs == run) & np.isfinite(traced.mz)[:, None])
        to_own_clock = view.clock(run).inverse()
        axis_s = to_own_clock(np.linspace(range_s[own[0], 0], range_s[own[0], 1], points, axis=1))
        if is_gc:
            stored = view.runs[run].traces or view.runs[run].apexes
            apex_s = to_own_clock(
                np.where(np.isnan(times_s[own][:, 1]), range_s[own[0]].mean(axis=1), times_s[own][:, 1])
            )
            for *cell, own_axis_s, own_apex_s in zip(*own, axis_s, apex_s):
                heights[*cell] = _mass_traces(stored, masses[cell[0]], own_axis_s)
                if is_area[cell[0]] and isinstance(stored, TraceMatrix):
                    baselines[*cell] = _baseline(stored, masses[cell[0], 0], cells.take(tuple(cell)), own_axis_s)
                spectra[:, *cell] = _spectrum_at(stored, own_apex_s)
        elif view.result.kind == "srm":
            heights[own], baselines[own] = _transitions(
                view, run, traced.rows[own[0]], cells.take(own), axis_s, heights.shape[2]
            )
        else:
            signal = view.runs[run].signal
            x = x_in_run(view.result.lcms.runs[run], traced.mz[own[0]], cells.mz[own], signal.traits.unit_resolution)
            heights[own[0], own[1], 0], baselines[own] = signal_and_baseline(
                signal, x, axis_s, reach_in_run(view.result, run, signal)
            )
    tops, dtype = heights.max(axis=(2, 3)), "<u2" if is_fine else "u1"
    if not is_fine:  # A baseline is smooth.
        baselines = baselines[..., :: (points - 1) // 5]

    def as_levels(values: np.ndarray, top: np.ndarray) -> str:
        shares = values.reshape(*shape, -1) / np.maximum(top, 1e-20)[..., None]
        return packed(np.rint(np.clip(shares, 0, 1) * _TOP_LEVEL[dtype]), dtype)

    data: Json = {
        "per_row": shape[1],
        "points": points,
        "top_level": _TOP_LEVEL[dtype],
        "runs": packed(traced.runs, "<i4"),
        "ranges": packed(range_s, "<f4"),
        "times": packed(times_s, "<f4"),
        "values": packed(cells.area, "<f4"),
        "status": packed(cells.status, "u1"),
        "tops": packed(tops, "<f4"),
        "levels": as_levels(heights, tops),
        "baselines": as_levels(baselines, tops),
        "is_area": packed(np.array(is_area), "u1"),
    }
    if any(labels):
        data["labels"] = labels
    if not np.array_equal(traced.automatic, cells.area, equal_nan=True):
        data["automatic"] = packed(traced.automatic, "<f4")
    if not is_gc:
        return data
    return data | {
        "ri": packed(view.ri_at(times_s[..., 1]), "<f4"),
        "spectrum_mz": packed(spectra[0], "<u2"),
        "spectrum_levels": as_levels(spectra[1], spectra[1].max(axis=2)),
    }


def _on_table_clock(view: View, traced: Traced) -> np.ndarray:
    """Each cell's start, apex and end. Those of an automatic GC-MS cell are the ends of the last search window."""
    times_s = np.stack([traced.cells.rt_start_s, traced.cells.rt_s, traced.cells.rt_end_s], axis=2).astype(float)
    for run in np.unique(traced.runs).tolist():
        times_s[traced.runs == run] = view.clock(run)(times_s[traced.runs == run])
    if view.result.kind == "gcms" and (profile := view.result.gcms.profile):
        targets = gathered(view.result.gcms.targets, traced.rows, -1)
        ri = np.take_along_axis(gathered(profile.sample_ri, targets), traced.runs, axis=1)
        windows_s = view.time_at(ri[..., None] + gathered(profile.windows_ri, targets)[:, 2, None, None] * [-1, 1])
        times_s[..., ::2] = np.where(np.isnan(times_s[..., ::2]), windows_s, times_s[..., ::2])
    return times_s


def holding_bounds(range_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    first_s, last_s = np.fmin.reduce(times_s, axis=(1, 2)), np.fmax.reduce(times_s, axis=(1, 2))
    margin_s = _BOUNDS_MARGIN * (np.fmax(range_s[:, 1], last_s) - np.fmin(range_s[:, 0], first_s))
    return np.column_stack([np.fmin(range_s[:, 0], first_s - margin_s), np.fmax(range_s[:, 1], last_s + margin_s)])


def _transitions(
    view: View, sample: int, rows: np.ndarray, cells: Cells, axis_s: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rows x transitions x times of intensities, and rows x times of the baselines that the areas stand on."""
    details, run = view.result.srm, RunTraces(view.runs[sample].transitions)
    heights, baselines = np.zeros((rows.size, most, axis_s.shape[1])), np.zeros(axis_s.shape)
    for own_heights, row, own_axis_s in zip(heights, rows[:, None], axis_s):
        for levels, trace in zip(own_heights, details.areas.trace[details.transitions.rows_of(row), sample]):
            levels[:] = np.interp(own_axis_s, *run.run.points(trace), left=0, right=0) * (trace >= 0)
    places = np.flatnonzero(np.isfinite(cells.area))
    traces = details.areas.trace[details.transitions.targets.starts[rows[places]], sample]
    width_s = view.result.table.features["width_s"][rows[places]]
    if places.size:
        windows = run.around(
            traces, width_s, cells.rt_start_s[places].astype(float), cells.rt_end_s[places].astype(float)
        )
        for place, times_s, baseline in zip(places, windows.times_s, windows.baseline):
            baselines[place] = np.interp(axis_s[place], times_s, baseline)
    return heights, baselines


def _masses(view: View, traced: Traced) -> np.ndarray:
    """The quantified one first, and 0 where a row has no more."""
    masses, details = np.zeros((traced.mz.size, GC_MASSES), int), view.result.gcms
    for own, mz, row in zip(masses, traced.mz.tolist(), traced.rows.tolist()):
        listed = tallest_masses(view.result, row, round(mz), GC_MASSES)
        if row >= 0 and (target := details.targets[row]) >= 0:
            listed = list(dict.fromkeys([*listed, *details.searched.library.targets[target].top_masses]))[:GC_MASSES]
        own[: len(listed)] = listed
    return masses


def _mass_traces(run: TraceMatrix | ApexList, masses: np.ndarray, axis_s: np.ndarray) -> np.ndarray:
    """An RI file has only apexes, each of which is put at its nearest point."""
    traces, step_s = np.zeros((masses.size, axis_s.size)), axis_s[1] - axis_s[0]
    if isinstance(run, TraceMatrix):
        margin_s = 2 * np.ptp(run.rt_s) / run.rt_s.size
        cut = extract_traces(run, masses.tolist(), rt_range_s=(axis_s[0] - margin_s, axis_s[-1] + margin_s))
        for trace, heights in zip(traces, cut["heights"] if cut["rt_s"].size else ()):
            trace[:] = np.interp(axis_s, cut["rt_s"], heights, left=0, right=0)
        return traces
    for trace, mass in zip(traces, masses.tolist()):
        found = list_apexes(run, [mass], rt_range_s=(axis_s[0], axis_s[-1]))
        np.maximum.at(trace, np.searchsorted(axis_s + step_s / 2, found["rt_s"]), found["height"])
    return traces


def _baseline(run: TraceMatrix, mass: int, cell: Cells, axis_s: np.ndarray) -> np.ndarray:
    if np.isnan(cell.rt_start_s):
        return np.zeros(axis_s.size)
    if cell.status == Status.MANUAL:
        window = Windows.by_hand(run, mass, float(cell.rt_start_s), float(cell.rt_end_s))
    else:
        window = Windows.of(run, np.array([mass]), np.array([cell.rt_start_s]), np.array([cell.rt_end_s]))
    return np.interp(axis_s, window.times_s[0], window.baseline[0])


def _spectrum_at(run: TraceMatrix | ApexList, rt_s: float) -> np.ndarray:
    """The masses and heights of the nearest scan's tallest peaks."""
    spectrum, scan = np.zeros((2, SPECTRUM_PEAKS)), np.abs(run.rt_s - rt_s).argmin()
    if isinstance(run, TraceMatrix):
        masses, heights = run.first_mass + np.arange(len(run.heights)), run.heights[:, scan]
    else:
        is_near = np.abs(run.scan - scan) <= 1
        masses, heights = run.mass[is_near], run.height[is_near]
    tallest = np.argsort(-heights.astype(float), kind="stable")[:SPECTRUM_PEAKS]
    spectrum[:, : tallest.size] = masses[tallest], heights[tallest]
    return spectrum
