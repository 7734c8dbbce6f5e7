"""Rule backfill: look in some runs of a batch for the features that it lacks."""

from pathlib import Path

from peakloom.formats.results.store import read_store, write_store
from peakloom.lcms.recovery.backfill import backfill_run
from peakloom.lcms.recovery.measure import Placement
from peakloom.lcms.settings import RecoverSettings
from peakloom.model.cells import Cells
from peakloom.model.linkage import Lacking
from peakloom.model.peaks import Peaks, Signal
from peakloom.steps.lcms.per_run import measure_runs


def backfill(
    output: Path,
    link: Path,
    batch: str,
    cells: Path,
    alignment: Path,
    picks: dict[str, Path],
    settings: RecoverSettings,
    threads: int,
) -> None:
    lacking: Lacking | None = read_store(link, "lacking").get(batch)
    own: Cells | None = read_store(cells, "cells")
    if lacking is None or own is None:
        write_store(output)
        return

    def measure(number: int, placement: Placement, peaks: Peaks, signal: Signal) -> Cells:
        return backfill_run(lacking, placement, own.area[:, number], peaks, signal, settings)

    write_store(output, cells=measure_runs(alignment, picks, threads, measure))
