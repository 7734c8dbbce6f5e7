"""Reading back what the jobs of one batch stored."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from peakloom.formats.results.store import read_store
from peakloom.lcms.recovery.tables import feature_table
from peakloom.model.alignment import Alignment
from peakloom.model.cells import Cells
from peakloom.model.errors import InputError
from peakloom.model.record import LcmsInput
from peakloom.model.result import StoredRun
from peakloom.model.run import Polarity
from peakloom.model.samples import first_complete
from peakloom.model.table import FeatureTable


def read_cells(stores: list[Path]) -> Cells | None:
    parts = [cells for store in stores if (cells := read_store(store, "cells")) is not None]
    return Cells.side_by_side(parts) if parts else None


@dataclass
class Batch:
    store: Path
    cell_stores: list[Path]

    @cached_property
    def samples(self) -> list[str]:
        return read_store(self.store, "samples")

    @cached_property
    def alignment(self) -> Alignment:
        return read_store(self.store, "alignment")

    @cached_property
    def is_blank(self) -> list[bool]:
        return read_store(self.store, "is_blank")

    @cached_property
    def polarity(self) -> Polarity | None:
        return read_store(self.store, "polarity")

    @cached_property
    def inputs(self) -> list[LcmsInput]:
        return read_store(self.store, "inputs")

    def stored_runs(self) -> list[StoredRun]:
        stores, chromatograms = read_store(self.store, "stores"), read_store(self.store, "chromatograms")
        return [StoredRun(store=stores[sample], chromatogram=own) for sample, own in zip(self.samples, chromatograms)]

    def cells(self) -> Cells:
        cells = read_cells(self.cell_stores)
        assert cells is not None
        return cells

    def table(self) -> FeatureTable:
        return feature_table(self.alignment.features, self.cells(), self.samples, self.polarity)


def open_batches(alignments: dict[str, Path], cells: dict[str, list[Path]]) -> tuple[dict[str, Batch], dict[str, str]]:
    """The batches that have a readable run, earliest first, and why the other runs are not."""
    batches = {name: Batch(store, cells[name]) for name, store in alignments.items()}
    problems = {
        sample: problem for batch in batches.values() for sample, problem in read_store(batch.store, "problems").items()
    }
    if not any(batch.samples for batch in batches.values()):
        raise InputError("\n".join(["None of the dataset's files can be read:", *problems.values()]))
    return _in_time_order({name: batch for name, batch in batches.items() if batch.samples}), problems


def _in_time_order(batches: dict[str, Batch]) -> dict[str, Batch]:
    """By the sheet's order, unless that starts anew in each batch; else by the files' times; else as listed."""
    orders = [{order for order in read_store(batch.store, "orders") if order is not None} for batch in batches.values()]
    runs_through = len(set().union(*orders)) == sum(map(len, orders))
    first_orders = [min(own) if own and runs_through else None for own in orders]
    place = first_complete(first_orders, [read_store(batch.store, "acquired") for batch in batches.values()])
    return {name: batches[name] for _, name in sorted(zip(place, batches), key=lambda pair: pair[0])}
