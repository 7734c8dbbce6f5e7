"""Rule backfill: look in some runs of a batch for the features that it lacks."""

from dataclasses import replace
from pathlib import Path

from peakloom.formats.results.store import read_store, write_store
from peakloom.lcms.recovery.backfill import backfill_run, on_batch_scale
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
    wanted = on_batch_scale(read_store(link, "features").take(lacking.rows), lacking.scale)

    def measure(number: int, placement: Placement, peaks: Peaks, signal: Signal) -> Cells:
        placement = replace(placement, rt_tol_s=max(placement.rt_tol_s, lacking.rt_tol_s))
        return backfill_run(wanted, placement, own.area[:, number], peaks, signal, settings)

    write_store(output, cells=measure_runs(alignment, picks, threads, measure))
