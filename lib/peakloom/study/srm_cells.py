"""The cells of an SRM result: measuring them between manual bounds, and flagging those that are in doubt."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from peakloom.model.errors import name_some
from peakloom.model.result import Result
from peakloom.model.table import Status, cell_status, texts, with_flags
from peakloom.quantify.measuring import Measured, measure_between
from peakloom.quantify.panel import are_too_wide, wrong_ratios, wrong_times
from peakloom.quantify.traces import RunTraces
from peakloom.report.view import View

FLAGGED_CELLS = "flagged_cells.tsv"


def measured_by_hand(view: View, sample: int, rows: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> Measured:
    """Each of these rows between its bounds, which are on the run's own clock."""
    details, run = view.result.srm, RunTraces(view.runs[sample].transitions)
    own, width_s = details.transitions.rows_of(rows), view.result.table.features["width_s"][rows]
    # A row may be asked for twice, so the targets are told apart by number.
    listed = replace(
        details.transitions.take(own), name=np.repeat(np.arange(rows.size), details.transitions.targets.lengths[rows])
    )
    return measure_between(run, details.areas.trace[own, sample], listed, width_s, start_s, end_s)


def with_cell_flags(view: View) -> Result:
    """After the edits, so that a corrected cell is judged by its new bounds."""
    result, details = view.result, view.result.srm
    listed, table = details.transitions, result.table
    checks, areas = deepcopy(details.checks), deepcopy(details.areas)
    is_manual = cell_status(table) == Status.MANUAL
    for sample in np.flatnonzero(is_manual.any(axis=0)).tolist():
        rows = np.flatnonzero(is_manual[:, sample])
        measured = measured_by_hand(
            view, sample, rows, details.cells.rt_start_s[rows, sample], details.cells.rt_end_s[rows, sample]
        )
        checks.put((rows, sample), measured.checks)
        areas.put((listed.rows_of(rows), sample), measured.areas)
    has_value, is_standard = np.isfinite(table.values), np.array([one.type == "standard" for one in result.samples])
    areas.area[~has_value[listed.targets.owner]] = np.nan
    flags = {
        "wrong_ratio": wrong_ratios(areas, listed, details.cells.snr, is_standard),
        "wrong_time": wrong_times(checks.off_s, table.features["width_s"]) & has_value,
        "too_wide": are_too_wide(checks.width_s, details.cells.snr) & has_value & ~is_manual,
        "peak_nearby": checks.has_peak_nearby,
        "saturated": checks.is_saturated & has_value,
        "cut_off": checks.is_cut_off,
        "not_acquired": areas.trace[listed.targets.starts] < 0,
    }
    rows, runs = np.nonzero(np.any(list(flags.values()), axis=0))
    flagged = {
        "name": table.features["name"][rows],
        "sample": texts(table.samples)[runs],
        "flags": texts(";".join(flag for flag, marks in flags.items() if marks[cell]) for cell in zip(rows, runs)),
    }
    counts = [f"{marks.sum():,} {flag}" for flag, marks in flags.items() if marks.any()]
    return replace(
        result,
        table=with_flags(table, {flag: marks.any(axis=1) for flag, marks in flags.items()}),
        details=replace(details, flags=flags),
        side_tables=result.side_tables | {FLAGGED_CELLS: flagged},
    ).warned(
        "transitions", [f"Some cells are in doubt ({name_some(counts)}). {FLAGGED_CELLS} lists them."] * bool(counts)
    )
