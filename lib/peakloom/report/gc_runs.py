"""The stored GC-MS runs of a dataset, read one at a time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from peakloom.formats.results.store import read_store
from peakloom.gcms.retention import with_ri


class StoredRuns(Sequence[Any]):
    """Each run's ``apexes`` or ``traces`` (None for an RI file), with retention indices from the result's details."""

    def __init__(self, stores: list[Path], entry: str, details: dict[str, Any]) -> None:
        self.stores, self.entry, self.markers, self.times = stores, entry, details["markers"], details["marker_rt_s"]

    def __len__(self) -> int:
        return len(self.stores)

    def __getitem__(self, sample: Any) -> Any:
        run = read_store(self.stores[sample], self.entry)
        if run is None:
            return None
        if self.markers is None:
            return replace(run, ri=run.rt_s if run.ri is None else run.ri)
        return with_ri(run, self.times[:, sample], self.markers.ri)
