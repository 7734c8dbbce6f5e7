"""What a click on a row shows, and how much of it the offline file has room for."""

import json

import numpy as np

from peakloom.formats.results.quantities import OUTCOME_WORDS
from peakloom.model.edits import APPLIED_EDITS, CELL_ACTIONS, Edit
from peakloom.model.result import Result
from peakloom.model.table import FeatureTable, descriptor_numbers, gathered
from peakloom.numeric.blocks import cells_at
from peakloom.report.data.matches import Pairs
from peakloom.report.data.packing import Json, packed, panel_data, plain_numbers
from peakloom.report.data.runs import runs_to_draw, spread_runs, tallest_runs
from peakloom.report.data.traces import GC_MASSES, MOST_TRANSITIONS, SPECTRUM_PEAKS, stored_traces, trace_data
from peakloom.report.plots.calibration import curve_panels
from peakloom.report.plots.gcms import row_spectrum
from peakloom.report.plots.ms2_spectra import fragment_panel
from peakloom.report.view import View

MOST_TRACED_RUNS, POOL_RUNS = 12, 48  # A row's traces are chosen from a pool, as reading a run takes time.
_FEWEST_TRACED_RUNS, _VALUED_RUNS = 6, (48, 400)
_MOST_FURTHER_RUNS = 200  # for rows that no run of the pool has
_LIKE_THE_TALLEST = 0.3  # A run of the pool with this share of a row's highest value shows its peak well enough.
_POINTS = 41
_BYTES_PER_TRACE, _BYTES_PER_VALUE, _BYTES_PER_PAIR = 102, 12, 200
_BYTES_PER_GC_TRACE = 4 * (GC_MASSES * _POINTS + 3 * SPECTRUM_PEAKS + 40) // 3
_BYTES_PER_SRM_TRACE = _BYTES_PER_TRACE + 4 * (MOST_TRANSITIONS - 1) * _POINTS // 3
_BYTES_PER_SPECTRUM, _BYTES_PER_FRAGMENTS = 2500, 1200


def detail_data(result: Result, rows: np.ndarray, runs: np.ndarray, with_fragments: np.ndarray) -> Json:
    """All but the traces and matches, by place among the ``rows``. ``with_fragments`` are such places."""
    table = result.table
    values = cells_at(table.values, rows, runs)
    data: Json = {
        "count": rows.size,
        "runs": runs.tolist(),
        "values": packed(values, "<f4"),
        "status": packed(np.isfinite(values) if table.status is None else cells_at(table.status, rows, runs), "u1"),
        "spectra": {place: panel_data(fragment_panel(table, rows[place])) for place in with_fragments.tolist()},
    }
    if result.is_corrected:
        data["corrected"] = packed(cells_at(result.corrected.values, rows, runs), "<f4")
    if result.kind == "gcms":
        panels = enumerate(row_spectrum(result, row, None) for row in rows.tolist())
        data["spectra"] = {place: panel_data(panel) for place, panel in panels if panel}
    if result.kind == "srm":
        flags = enumerate(result.srm.flags.values())
        data["cell_flags"] = packed(np.sum([cells_at(marks, rows, runs) << bit for bit, marks in flags], axis=0), "u1")
        data["cell_flag_names"] = list(result.srm.flags)
    if (quantities := result.quantities) and (calibration := quantities.calibration):
        numbers = quantities.numbers_of(rows)
        data["concentrations"] = packed(gathered(calibration.concentrations, numbers)[:, runs], "<f4")
        data["outcomes"] = packed(gathered(calibration.outcomes, numbers, -1)[:, runs], "i1")
        data |= {"outcome_names": OUTCOME_WORDS.tolist(), "unit": calibration.unit}
    return data


def curve_data(result: Result, rows: np.ndarray, budget_bytes: float = np.inf) -> tuple[dict[int, list[Json]], int]:
    """By place among the ``rows``, the panels of as many targets' curves as there is room for; and their bytes."""
    found, size = {}, 0
    for place in np.flatnonzero(result.quantities.numbers_of(rows) >= 0).tolist() if result.quantities else ():
        panels = list(map(panel_data, curve_panels(result, rows[place])))
        if size + (own := len(json.dumps(panels))) > budget_bytes:
            break
        found[place], size = panels, size + own
    return found, size


def places_with_fragments(table: FeatureTable, rows: np.ndarray) -> np.ndarray:
    """Those that a library names come first."""
    places = np.flatnonzero(np.isin(rows, table.spectra.facts.row if table.spectra else []))
    return places[np.argsort(descriptor_numbers(table, "ms2_score", 0)[rows[places]] == 0, kind="stable")]


def edit_data(edit: Edit, feature_id: str) -> Json:
    shown = ("line", "action", "sample", "start_s", "end_s", "text", "note")
    return {name: vars(edit)[name] for name in shown} | {"feature_id": feature_id}


def applied_edits(result: Result) -> dict[int, Json]:
    """By line. One for a single cell has that cell's automatic value."""
    log, by_line, applied = result.side_tables.get(APPLIED_EDITS), {edit.line: edit for edit in result.edits}, {}
    if not log:
        return {}
    for line, first in zip(*(part.tolist() for part in np.unique(log["line"], return_index=True))):
        applied[line] = edit_data(by_line[line], log["feature_id"][first])
        if by_line[line].sample and by_line[line].action in CELL_ACTIONS:
            applied[line]["automatic"] = plain_numbers([log["automatic"][first]])[0]
    return applied


def details_within(view: View, rows: np.ndarray, budget_bytes: int, notes: list[str]) -> Json:
    """For the offline file. The ``rows`` are in the order in which they deserve room."""
    result, is_gc = view.result, view.result.kind == "gcms"
    with_fragments = places_with_fragments(result.table, rows)
    if (room := budget_bytes // 5 // _BYTES_PER_FRAGMENTS) < with_fragments.size:
        notes.append(f"{room:,} of {with_fragments.size:,} MS2 spectra are shown.")
    with_fragments, (pairs, pair_numbers) = with_fragments[:room], _pairs_within(result, rows, budget_bytes // 6, notes)
    budget_bytes -= with_fragments.size * _BYTES_PER_FRAGMENTS + pair_numbers.size * _BYTES_PER_PAIR
    curves, curve_bytes = curve_data(result, rows, budget_bytes // 2)
    if result.quantities and len(curves) < (targets := np.sum(result.quantities.rows >= 0)):
        notes.append(f"{len(curves):,} of {targets:,} targets have their curves drawn.")
    per_trace = {"gcms": _BYTES_PER_GC_TRACE, "srm": _BYTES_PER_SRM_TRACE}.get(result.kind, _BYTES_PER_TRACE)
    per_row = (budget_bytes := budget_bytes - curve_bytes) // max(rows.size, 1)
    valued = spread_runs(result, int(np.clip(per_row // 2 // _BYTES_PER_VALUE, *_VALUED_RUNS)))
    fixed = valued.size * _BYTES_PER_VALUE + _BYTES_PER_SPECTRUM * is_gc + 12
    traced = min(np.clip((per_row - fixed) // per_trace, _FEWEST_TRACED_RUNS, MOST_TRACED_RUNS), len(view.runs))
    shown = rows[: budget_bytes // (fixed + traced * per_trace)]
    if shown.size < rows.size:
        notes.append(f"The {shown.size:,} most abundant features have plots.")
    if valued.size < len(result.samples):
        notes.append(f"Values are shown for {valued.size} of {len(result.samples):,} runs.")
    if traced < len(view.runs):
        notes.append(f"Each feature has the traces of {traced} of {len(view.runs):,} runs.")
    data = detail_data(result, shown, valued, with_fragments[with_fragments < shown.size])
    if traced and shown.size:
        pool = spread_runs(result, POOL_RUNS)
        runs = runs_to_draw(result, shown, pool, traced, _further_runs(result, shown, pool))
        data["traces"] = trace_data(view, stored_traces(view, shown, runs), _POINTS)
    return data | {"pairs": pairs.data(pair_numbers), "curves": curves}


def _pairs_within(result: Result, rows: np.ndarray, budget_bytes: int, notes: list[str]) -> tuple[Pairs, np.ndarray]:
    """All pairs of as many rows as there is room for."""
    pairs, place = Pairs.of(result), np.full(len(result.table) + 1, rows.size)
    place[rows] = np.arange(rows.size)
    first, room = place[pairs.rows].min(axis=1), budget_bytes // _BYTES_PER_PAIR
    count = int(np.partition(first, room)[room]) if first.size > room else rows.size
    if count < rows.size:
        notes.append(f"The matches of the {count:,} most abundant features are explained.")
    return pairs, np.flatnonzero(first < count)


def _further_runs(result: Result, rows: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """Each row's tallest run if the pool has none like it, else -1. Runs that serve many rows come first."""
    tallest, values = tallest_runs(result)[rows], result.table.values
    in_pool = np.nan_to_num(cells_at(values, rows, pool)).max(axis=1)
    is_needed = in_pool < _LIKE_THE_TALLEST * cells_at(values, rows, tallest[:, None])[:, 0]
    uses = np.bincount(tallest[is_needed], weights=np.where(in_pool > 0, 1e-6, 1)[is_needed], minlength=values.shape[1])
    return np.where(is_needed & np.isin(tallest, np.argsort(-uses, kind="stable")[:_MOST_FURTHER_RUNS]), tallest, -1)
