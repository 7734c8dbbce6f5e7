"""One result under review, and the answers to the page's questions about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.results.store import read_store
from peakloom.formats.tables.edits import USUAL_COLUMNS, read_edits
from peakloom.model.errors import InputError
from peakloom.model.table import Cells
from peakloom.project.config import CombinationConfig, GcmsDataset, LcmsDataset, SrmDataset, settings_of
from peakloom.project.loading import NO_EDITS_IN_POLARITIES
from peakloom.report.data.details import MOST_TRACED_RUNS, POOL_RUNS, curve_data, detail_data, places_with_fragments
from peakloom.report.data.matches import Pairs
from peakloom.report.data.packing import Json, plain_numbers
from peakloom.report.data.runs import runs_to_draw, spread_runs
from peakloom.report.data.traces import Traced, holding_bounds, stored_traces, trace_data, whole_range_s
from peakloom.report.view import View
from peakloom.review.deciding import DECISION_COLUMNS, decide, decided_pairs, present_decisions
from peakloom.review.editing import Pending, add_edits, edits_data, remove_edits, row_of
from peakloom.review.files import NamedFile
from peakloom.review.requests import (
    DecisionRequest,
    DetailsRequest,
    EditsRequest,
    Request,
    TracesRequest,
    UndoRequest,
)
from peakloom.study.edits.measuring import edited_rows

_KEPT_BYTES, _UNPACKED_FACTOR = 1e9, 2.5  # of runs in memory, and a run's size there over that of its work file
_FEWEST_KEPT_RUNS = 2 * MOST_TRACED_RUNS
_POINTS_PER_SCAN, _POINTS = 4, (200, 4000)  # Enough for a line through the points to look like one through the scans.
_POINTS_FIELD = {"lcms": "signal", "gcms": "traces", "srm": "transitions"}  # of a run's work file
_ADDED_MARGIN = 0.6  # of a new row's bounds, on each side


@dataclass(frozen=True)
class _KeptRun:
    """Like a WorkFile, but what was read lately stays in memory."""

    path: Path
    read: Callable[[Path, str], Any]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.read(self.path, name)


class ReviewedResult:
    def __init__(self, view: View, config: Path, share_of_memory: float) -> None:
        result, settings = view.result, settings_of(view.result)
        run_bytes = _UNPACKED_FACTOR * max((run.path.stat().st_size for run in view.runs[::10]), default=1)
        kept_runs = max(int(share_of_memory * _KEPT_BYTES / run_bytes), _FEWEST_KEPT_RUNS)
        points, others = lru_cache(kept_runs)(read_store), lru_cache(kept_runs)(read_store)

        def read(path: Path, name: str) -> Any:
            return (points if name in _POINTS_FIELD.values() else others)(path, name)

        self.view = View(result, [_KeptRun(run.path, read) for run in view.runs])
        self._pool = spread_runs(result, min(POOL_RUNS, kept_runs // 2))
        keys = ("combine" if isinstance(settings, CombinationConfig) else "datasets", result.name)
        self._is_editable = not getattr(settings, "polarities", False)
        self.edits_file = NamedFile(config, (*keys, "edits"), USUAL_COLUMNS)
        is_fixed = isinstance(settings, GcmsDataset | SrmDataset) or (
            isinstance(settings, LcmsDataset) and settings.batches.method == "two_step"
        )
        keys += () if isinstance(settings, CombinationConfig) else ("batches", "match")  # type: ignore[assignment]
        self._decisions_file = None if is_fixed else NamedFile(config, (*keys, "decisions"), DECISION_COLUMNS)
        self._last_pending: tuple[bytes, Pending] | None = None

    def read_ahead(self) -> None:
        """The runs that most features are drawn in."""
        for run in self._pool.tolist() if self.view.runs else ():
            getattr(self.view.runs[run], _POINTS_FIELD[self.view.result.kind])

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs.of(self.view.result)

    def _pending(self) -> Pending:
        path = self.edits_file.path()
        content, last = path.read_bytes() if path and path.is_file() else b"", self._last_pending
        if last is None or last[0] != content or (path and not content):
            last = self._last_pending = content, Pending.of(self.view, read_edits(path).edits if path else [])
        return last[1]

    def edits(self, _: Request) -> Json:
        return edits_data(self.view, self._pending()) | {"is_editable": self._is_editable}

    def details(self, request: DetailsRequest) -> Json:
        """Those of the last run. A row that was added since has none."""
        result = self.view.result
        rows = np.flatnonzero(result.table.features["feature_id"] == request.feature)
        data = detail_data(result, rows, np.arange(len(result.samples)), places_with_fragments(result.table, rows))
        pairs = self._pairs.of_rows(rows)
        decided = decided_pairs(present_decisions(self._decisions_file), result, pairs) if pairs.size else {}
        data["curves"] = curve_data(result, rows)[0]
        return data | {"pairs": self._pairs.data(pairs), "decided": decided if self._decisions_file else None}

    def traces(self, request: TracesRequest) -> Json:
        """With the cells as the edits file has them now."""
        view, pending = self.view, self._pending()
        if not view.runs or any(run >= len(view.runs) for run in request.runs):
            raise InputError(f"{view.result.name} has no such raw runs.")
        runs = np.array(request.runs or spread_runs(view.result, MOST_TRACED_RUNS))
        if request.mz and view.result.kind == "srm":
            raise InputError("An SRM run has no trace of an m/z. Choose a target.")
        if request.mz:
            traced, row = _free_ion(request.mz, runs, whole_range_s(view)), -1
        elif added := pending.added.get(request.feature):
            window_s = np.array(added.window_s)
            traced, row = (
                _free_ion(added.mz, runs, window_s + _ADDED_MARGIN * np.ptp(window_s) * np.array([-1, 1])),
                added.row,
            )
        else:
            rows = np.array([row := row_of(view, request.feature)])
            tallest = np.nan_to_num(view.result.table.values[rows]).argmax(axis=1)
            runs = runs if request.runs else runs_to_draw(view.result, rows, self._pool, MOST_TRACED_RUNS, tallest)[0]
            traced = stored_traces(view, rows, runs[None])
        if edited := edited_rows(view, pending.for_row(row), runs).get(row):
            traced = replace(traced, cells=edited.cells.take(np.arange(runs.size)[None]))
        outermost_s = _outermost_bounds_s(view, row, pending)
        if request.range_s:
            if request.range_s[0] >= request.range_s[1]:
                raise InputError("A time range must end after it starts.")
            traced = replace(traced, range_s=np.array([request.range_s]))
        else:
            traced = replace(traced, range_s=holding_bounds(traced.range_s, outermost_s[None, None]))
        scans = np.ptp(np.searchsorted(view.result.runs[0].chromatogram[0], traced.range_s[0]))
        points = int(np.clip(_POINTS_PER_SCAN * scans, *_POINTS))
        data = trace_data(view, traced, points, is_fine=True, widen=request.range_s is None)
        return data | {"outermost": plain_numbers(outermost_s, 7)}

    def save(self, request: EditsRequest) -> Json:
        if not self._is_editable:
            raise InputError(NO_EDITS_IN_POLARITIES.capitalize())
        keys, note = add_edits(self.view, self.edits_file, self._pending(), request.edits)
        return self.edits(request) | {"saved": keys, "note": note}

    def undo(self, request: UndoRequest) -> Json:
        remove_edits(self.edits_file, request.lines)
        return self.edits(request)

    def decide(self, request: DecisionRequest) -> Json:
        if self._decisions_file is None:
            raise InputError("These matches cannot be overruled. Use 'batches: {method: stepwise}'.")
        return {"note": decide(self._decisions_file, self.view.result, request.pair, request.is_match)}


def _outermost_bounds_s(view: View, row: int, pending: Pending) -> np.ndarray:
    """Over all runs, on the table's clock. Bounds for all runs start from these, so that no wide peak is cut unseen."""
    windows = [one.window_s for one in pending.placed if one.row == row and one.window_s and one.sample is None]
    if windows or not 0 <= row < len(view.result.table):
        return np.array(windows[-1] if windows else [np.nan, np.nan])
    cells = view.cells(np.array([row]), np.arange(len(view.runs)))
    bounds_s = np.array([view.clock(run)(own) for run, own in enumerate(np.c_[cells.rt_start_s[0], cells.rt_end_s[0]])])
    return np.array([np.fmin.reduce(bounds_s[:, 0]), np.fmax.reduce(bounds_s[:, 1])])


def _free_ion(mz: float, runs: np.ndarray, range_s: np.ndarray) -> Traced:
    cells = Cells.absent((1, runs.size))
    one = {"mz": np.array([mz]), "rows": np.array([-1]), "range_s": range_s[None]}
    return Traced(**one, runs=runs[None], cells=cells, automatic=cells.area)
