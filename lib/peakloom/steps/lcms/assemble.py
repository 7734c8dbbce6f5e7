"""Rule assemble: the batches of a raw LC-MS dataset as one Result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.results.store import read_store
from peakloom.lcms.alignment.drift import LEAST_ANCHORS
from peakloom.lcms.recovery.tables import feature_table
from peakloom.model.cells import Cells
from peakloom.model.gc import Markers
from peakloom.model.linkage import SAME_SCALE, Linkage, Scale
from peakloom.model.result import Result
from peakloom.model.samples import Sample
from peakloom.project.config import LcmsDataset
from peakloom.project.sources import Source
from peakloom.steps.bad_files import skipped_warnings
from peakloom.steps.finishing import grouped_warnings, store_result, with_linkage
from peakloom.steps.lcms import refinements
from peakloom.steps.lcms.batches import Batch, BatchStores, open_batches, read_cells


def assemble(
    output: Path,
    name: str,
    config: LcmsDataset,
    warnings: list[str],
    version: str,
    samples: list[Sample],
    batches: BatchStores,
    link: Path | None,
    backfills: dict[str, list[Path]],
    markers: Markers | None,
    model: Path | None,
    known: Source | None,
) -> None:
    opened, problems = open_batches(batches)
    samples = [sample for sample in samples if sample.name not in problems]
    names, first = [sample.name for sample in samples], next(iter(opened.values()))
    linkage: Linkage | None = read_store(link, "linkage") if link else None
    features = read_store(link, "features") if link else first.alignment.features
    members = linkage.members if linkage else np.arange(len(features))[:, None]
    cells = _all_cells(opened, members, names, read_store(link, "lacking") if link else {}, backfills)
    table = feature_table(
        features, cells, names, next(filter(None, (b.read("polarity") for b in opened.values())), None)
    )
    scales = linkage.scales if linkage else [SAME_SCALE]
    runs = {sample: run for batch in opened.values() for sample, run in batch.read("runs").items()}
    clocks = {
        sample: clock
        for batch, scale in zip(opened.values(), scales)
        for sample, clock in _clocks(batch, scale).items()
    }
    result = Result(
        name=name,
        kind="lcms",
        table=replace(table, features=table.features | (linkage.features if linkage else {})),
        samples=samples,
        record={
            "inputs": [{"sample": sample.name, "file": sample.file} | runs[sample.name] for sample in samples],
            "skipped": problems,
            "batches": {batch_name: _describe(batch) for batch_name, batch in opened.items()},
        },
        details={
            "cells": {name: vars(cells)[name] for name in ("mz", "rt_start_s", "rt_end_s", "snr")},
            "runs": [clocks[n] for n in names],
            "members": members,
            "anchor_errors": np.hstack([batch.alignment.anchor_errors for batch in opened.values()]),
        },
        warnings=(*skipped_warnings(problems), *_run_warnings(opened, runs), *(linkage.warnings if linkage else ())),
    )
    result, alignment = with_linkage(result, linkage) if linkage else result, first.alignment
    if not (measured := cells.status.any(axis=1)).all():
        result = refinements.with_rows(result, np.flatnonzero(measured))
    if trained := read_store(model, "model") if model else None:
        result = replace(
            result,
            record=result.record | {"learned": trained.figures},
            details=result.details | {"roc": trained.roc},
            warnings=(*result.warnings, *trained.warnings),
        )
    if markers:
        result = refinements.with_ri(result, markers, 2 * alignment.mz_tol_ppm)
    if config.batches.method == "two_step":
        result = refinements.with_presence_limits(result, config.batches.two_step)
    if config.known and known:
        ions = read_known_table(known.path, polarity=table.polarity, adducts=config.known.adducts)
        result = refinements.with_known(
            result, ions, config.known, alignment, [b.alignment.counts for b in opened.values()]
        )
    store_result(output, result, config, warnings, version)


def _all_cells(
    batches: dict[str, Batch],
    members: np.ndarray,
    samples: list[str],
    lacking: dict[str, Any],
    backfills: dict[str, list[Path]],
) -> Cells:
    cells, column_of = Cells.absent((len(members), len(samples))), {name: n for n, name in enumerate(samples)}
    for (name, batch), rows in zip(batches.items(), members.T):
        columns = [column_of[sample] for sample in batch.samples]
        cells.put(np.ix_(rows >= 0, columns), batch.cells().take(rows[rows >= 0]))
        if (filled := read_cells(backfills.get(name, []))) is not None:
            cells.put(np.ix_(lacking[name]["rows"], columns), filled)
    return cells


def _clocks(batch: Batch, scale: Scale) -> dict[str, dict[str, Any]]:
    """Per run, its way onto the dataset's scales, and its chromatogram."""
    stores = batch.read("stores")
    return {
        sample: {
            "to_result_time": correction.to_batch_time.then(scale.to_result_time),
            "mz_offset_ppm": correction.mz_offset_ppm + float(np.median(scale.mz_offset[1])),
            "chromatogram": chromatogram,
            "store": stores[sample],
        }
        for sample, correction, chromatogram in zip(
            batch.samples, batch.alignment.corrections, batch.read("chromatograms")
        )
    }


def _describe(batch: Batch) -> dict[str, Any]:
    alignment = batch.alignment
    return {"mz_tol_ppm": alignment.mz_tol_ppm, "rt_tol_s": alignment.rt_tol_s, "counts": alignment.counts}


def _run_warnings(batches: dict[str, Batch], runs: dict[str, Any]) -> list[str]:
    by_sample = {sample: list(run["warnings"]) for sample, run in runs.items()}
    for batch in batches.values():
        for sample, is_blank in zip(batch.samples, batch.read("is_blank")):
            if is_blank:  # That little can be measured in a blank is as it should be.
                by_sample[sample] = [text for text in by_sample[sample] if not text.startswith("Too few")]
            elif len(batch.samples) > 1 and runs[sample]["anchors"] < LEAST_ANCHORS:
                by_sample[sample].append("Too few peaks in common with the other runs, so its drift was not corrected.")
    return grouped_warnings(by_sample)
