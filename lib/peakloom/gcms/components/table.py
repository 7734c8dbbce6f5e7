"""The table of a study's components."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.components.drift import Drift, measure_drift
from peakloom.gcms.components.measuring import measure_rows
from peakloom.gcms.components.quantifiers import choose_quantifiers
from peakloom.gcms.components.rows import Rows, find_rows
from peakloom.model.components import RunComponents
from peakloom.model.gc import TraceMatrix
from peakloom.model.table import Cells
from peakloom.numeric.curves import Warp

# Of cyclic and open siloxanes from columns and septa. 73 and 147 are also those of any silylated compound.
_MAIN_SILOXANE_IONS = (207, 221, 267, 281, 341, 355, 429)
_SILOXANE_IONS = (*_MAIN_SILOXANE_IONS, 191, 249, 265, 295, 325, 327, 369, 401, 415, 443, 475, 489, 503, 535)
_SILICON_ISOTOPES = 3
_TELLING_FROM_MASS, _SILOXANE_SHARE, _LEAST_TELLING_SHARE = 150, 0.8, 0.2
_MARKER_SHARE = 0.1  # of the base peak


@dataclass(frozen=True, eq=False, kw_only=True)
class Components:
    rows: Rows
    masses: np.ndarray  # rows x 3: the quantified one, and two that confirm it
    cells: Cells
    is_saturated: np.ndarray  # per cell
    is_covered: np.ndarray  # per cell: it is empty, but has clear signal
    drift: Drift
    spans_s: np.ndarray  # runs x 2: each one's first and last scan, on the table's clock
    is_recorded: np.ndarray  # by mass

    def take(self, rows: np.ndarray) -> "Components":
        own = {"rows": self.rows.take(rows), "masses": self.masses[rows], "cells": self.cells.take(rows)}
        return replace(self, **own, is_saturated=self.is_saturated[rows], is_covered=self.is_covered[rows])


def find_components(
    runs: Sequence[RunComponents],
    traces: Iterable[TraceMatrix],
    first_clocks: Sequence[Warp],
    batches: Sequence[str | None],
    order: Sequence[int],
) -> Components:
    """``order`` is that in which the runs are matched. ``first_clocks`` bring their markers to the same times."""
    masses = 1 + max(int(run.recorded_masses.max(initial=3)) for run in runs)
    drift = measure_drift(runs, first_clocks, batches, order, masses)
    rows = find_rows(runs, drift, order, masses)
    chosen = choose_quantifiers(rows, runs[order[0]].noise)
    measured, spans_s = [], []
    for number, (run, matrix, clock) in enumerate(zip(runs, traces, drift.clocks)):
        measured.append(measure_rows(rows, chosen, number, run, matrix, clock, drift.scatter_s))
        spans_s.append(clock(matrix.rt_s[[0, -1]]))
    cells, is_saturated, is_covered = zip(*measured)
    found = Components(
        rows=rows,
        masses=chosen.masses,
        cells=Cells.side_by_side(list(cells)),
        is_saturated=np.column_stack(is_saturated),
        is_covered=np.column_stack(is_covered),
        drift=drift,
        spans_s=np.array(spans_s),
        is_recorded=np.isin(np.arange(masses), np.concatenate([run.recorded_masses for run in runs])),
    )
    return found.take(np.flatnonzero(found.cells.status.any(axis=1)))


def is_bleed(spectra: np.ndarray) -> np.ndarray:
    """Whether nearly all of each one's heavier ions are those of siloxanes, the tallest among them."""
    mass = np.arange(spectra.shape[1])
    is_siloxane = np.isin(mass, np.add.outer(_SILOXANE_IONS, range(_SILICON_ISOTOPES)))
    heavy = spectra * (mass >= _TELLING_FROM_MASS)
    others = spectra[:, ~np.isin(mass, (73, 74, 75, 147, 148, 149))].sum(axis=1)
    is_typical = np.isin(heavy.argmax(axis=1), _MAIN_SILOXANE_IONS) & (
        heavy @ is_siloxane > _LEAST_TELLING_SHARE * others
    )
    return is_typical & (heavy @ is_siloxane >= _SILOXANE_SHARE * heavy.sum(axis=1))


def has_peak_at(
    rows: Rows, rt_s: np.ndarray, mass: np.ndarray, reach_widths: float, least_share: float = _MARKER_SHARE
) -> np.ndarray:
    """Rows x places: whether the row lies there, and has that mass at over this share of its base peak."""
    mass = np.where(mass < rows.spectrum.shape[1], mass, 0).astype(int)
    is_there = np.abs(rows.rt_s[:, None] - rt_s) <= reach_widths * rows.width_s[:, None]
    return is_there & (rows.spectrum[:, mass] > least_share)
