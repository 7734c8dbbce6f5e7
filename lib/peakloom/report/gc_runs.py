"""The stored GC-MS runs of a dataset, read one at a time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from peakloom.formats.results.store import read_store
from peakloom.gcms.retention import with_ri
from peakloom.model.gc import ApexList, Markers, TraceMatrix

T = TypeVar("T")


class StoredRuns(Sequence[T]):
    """One entry of each run's work file, with retention indices from the marker times (markers x samples)."""

    def __init__(self, stores: list[Path], entry: str, markers: Markers | None, marker_rt_s: np.ndarray | None) -> None:
        self.stores, self.entry, self.markers, self.marker_rt_s = stores, entry, markers, marker_rt_s

    def __len__(self) -> int:
        return len(self.stores)

    def __getitem__(self, sample: int) -> T:  # type: ignore[override]  # No slices.
        run = read_store(self.stores[sample], self.entry)
        if run is None:
            return cast(T, None)
        if self.markers is None or self.marker_rt_s is None:
            return replace(run, ri=run.rt_s if run.ri is None else run.ri)
        return with_ri(run, self.marker_rt_s[:, sample], self.markers.ri)


def stored_apexes(stores: list[Path], markers: Markers | None, marker_rt_s: np.ndarray | None) -> StoredRuns[ApexList]:
    return StoredRuns(stores, "apexes", markers, marker_rt_s)


def stored_traces(
    stores: list[Path], markers: Markers | None, marker_rt_s: np.ndarray | None
) -> StoredRuns[TraceMatrix | None]:
    """An RI file has none."""
    return StoredRuns(stores, "traces", markers, marker_rt_s)
