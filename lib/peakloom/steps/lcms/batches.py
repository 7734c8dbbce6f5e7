"""Reading back what the jobs of one batch stored."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from peakloom.formats.results.store import read_store
from peakloom.lcms.recovery.tables import feature_table
from peakloom.model.alignment import Alignment
from peakloom.model.cells import Cells
from peakloom.model.errors import InputError
from peakloom.model.table import FeatureTable

BatchStores = dict[str, dict[str, Any]]


def read_cells(stores: list[Path]) -> Cells | None:
    parts = [cells for store in stores if (cells := read_store(store, "cells")) is not None]
    return Cells.side_by_side(parts) if parts else None


@dataclass
class Batch:
    store: Path
    cell_stores: list[Path]

    def read(self, entry: str) -> Any:
        return read_store(self.store, entry)

    @cached_property
    def samples(self) -> list[str]:
        return self.read("samples")

    @cached_property
    def alignment(self) -> Alignment:
        return self.read("alignment")

    def cells(self) -> Cells:
        cells = read_cells(self.cell_stores)
        assert cells is not None
        return cells

    def table(self) -> FeatureTable:
        return feature_table(self.alignment.features, self.cells(), self.samples, self.read("polarity"))


def open_batches(stores: BatchStores) -> tuple[dict[str, Batch], dict[str, str]]:
    """The batches that have a readable run, and why the other runs are not."""
    batches = {name: Batch(paths["alignment"], paths["cells"]) for name, paths in stores.items()}
    problems = {sample: problem for batch in batches.values() for sample, problem in batch.read("problems").items()}
    if not any(batch.samples for batch in batches.values()):
        raise InputError("\n".join(["None of the dataset's files can be read:", *problems.values()]))
    return {name: batch for name, batch in batches.items() if batch.samples}, problems
