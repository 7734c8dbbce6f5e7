"""Finding retention markers, and converting between time and retention index."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from peakloom.gcms.lookup import tallest
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Markers, TraceMatrix
from peakloom.model.result import PickedGcRun
from peakloom.model.table import FeatureTable

RunData = TypeVar("RunData", ApexList, TraceMatrix)


def find_markers(apexes: ApexList, markers: Markers) -> tuple[np.ndarray, np.ndarray]:
    """Of one run's ``apexes``, the time and height of the tallest in the window of each of the ``markers``, or NaN."""
    first, stop = np.searchsorted(apexes.rt_s, [markers.rt_min_s, markers.rt_max_s], "right")
    hits = tallest(apexes, np.rint(markers.mass).astype(int), first, stop)
    return np.where(markers.rt_min_s == markers.rt_max_s, markers.rt_min_s, hits.rt_s), hits.height


def find_feature_markers(table: FeatureTable, markers: Markers, mz_tol_ppm: float) -> np.ndarray:
    """The time of the most abundant LC-MS feature in each marker's window. A whole-number mass is a nominal one."""
    reach = np.where(markers.mass % 1 == 0, 0.5, np.maximum(1e-6 * mz_tol_ppm * markers.mass, 0.01))[:, None]
    fits = np.abs(table.mz - markers.mass[:, None]) <= reach
    fits &= (table.rt_s > markers.rt_min_s[:, None]) & (table.rt_s <= markers.rt_max_s[:, None])
    best = np.column_stack([np.zeros(len(markers)), fits * np.nansum(table.values, axis=1)]).argmax(axis=1)
    return np.where(markers.rt_min_s == markers.rt_max_s, markers.rt_min_s, np.r_[np.nan, table.rt_s][best])


def _through(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray) -> np.ndarray:
    known_x, known_y, x = (np.asarray(values, float) for values in (known_x, known_y, x))
    usable = np.flatnonzero(np.isfinite(known_x + known_y))
    usable = usable[np.argsort(known_x[usable], kind="stable")]
    known_x, known_y = known_x[usable], known_y[usable]
    if usable.size < 2:
        raise InputError("Fewer than two markers were found. Widen their windows, or give their times.")
    if np.any(np.diff(known_x) <= 0) or np.any(np.diff(known_y) <= 0):
        raise InputError("The markers' times do not rise with their RI. Narrow their windows, or give their times.")
    left = np.clip(np.searchsorted(known_x, x, "right") - 1, 0, usable.size - 2)
    return known_y[left] + np.diff(known_y)[left] * ((x - known_x[left]) / np.diff(known_x)[left])


def rt_to_ri(rt_s: np.ndarray, marker_rt_s: np.ndarray, marker_ri: np.ndarray) -> np.ndarray:
    """The retention indices of ``rt_s``: linear between the markers, and along the outer two beyond them.

    ``marker_rt_s`` are the markers' times in this run, and ``marker_ri`` their RIs. One without a time is passed over.
    """
    return _through(rt_s, marker_rt_s, marker_ri)


def ri_to_rt(ri: np.ndarray, marker_rt_s: np.ndarray, marker_ri: np.ndarray) -> np.ndarray:
    """The times of ``ri``: the inverse of ``rt_to_ri``, with the same ``marker_rt_s`` and ``marker_ri``."""
    return _through(ri, marker_ri, marker_rt_s)


def with_ri(run: RunData, marker_rt_s: np.ndarray, marker_ri: np.ndarray) -> RunData:
    """The ``run``, an ApexList or a TraceMatrix, with each scan's RI by ``marker_rt_s`` and ``marker_ri``."""
    return replace(run, ri=rt_to_ri(run.rt_s, marker_rt_s, marker_ri))


class OnRiScale(Sequence[Any]):
    """The apexes or the traces of several runs, each with its retention indices and fetched when it is asked for."""

    def __init__(
        self,
        part: Literal["apexes", "traces"],
        runs: Sequence[PickedGcRun],
        markers: Markers | None,
        marker_rt_s: np.ndarray | None,  # markers x runs
    ) -> None:
        self.part, self.runs, self.markers, self.marker_rt_s = part, runs, markers, marker_rt_s

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, number: Any) -> Any:
        if (run := getattr(self.runs[number], self.part)) is None:
            return None
        if self.markers is None or self.marker_rt_s is None:
            return replace(run, ri=run.rt_s if run.ri is None else run.ri)
        return with_ri(run, self.marker_rt_s[:, number], self.markers.ri)
