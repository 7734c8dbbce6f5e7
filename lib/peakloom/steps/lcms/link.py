"""Rule link: match the features of a raw dataset's batches."""

from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from peakloom.combine.linking import link_tables
from peakloom.combine.settings import CombineSettings
from peakloom.formats.results.store import write_store
from peakloom.formats.tables.decisions import read_decisions
from peakloom.lcms.alignment.probability import across_batches
from peakloom.lcms.alignment.two_step import as_one_run, link_by_alignment
from peakloom.lcms.recovery.backfill import linked_features
from peakloom.lcms.settings import AlignSettings
from peakloom.model.errors import InputError
from peakloom.model.linkage import Lacking, Linkage
from peakloom.model.table import FeatureTable
from peakloom.project.sources import Source
from peakloom.steps.lcms.batches import Batch, open_batches


def link(
    output: Path,
    alignments: dict[str, Path],
    cells: dict[str, list[Path]],
    settings: CombineSettings | AlignSettings,
    decisions: Source | None,
) -> None:
    opened, warnings = open_batches(alignments, cells)[0], list[str]()
    if isinstance(settings, AlignSettings):
        linkage = link_by_alignment(
            {name: as_one_run(batch.alignment, batch.cells()) for name, batch in opened.items()}, settings
        )
    else:
        tables = {name: _without_blanks(batch) for name, batch in opened.items()}
        linkage, _ = link_tables(
            tables, settings, True, read_decisions(decisions.path, warnings) if decisions else None
        )
    if any(counts.get("merged") for counts in linkage.inputs.values()):
        raise InputError("The features of raw batches cannot be merged as duplicates. Use 'duplicates: single'.")
    aligned = [batch.alignment for batch in opened.values()]
    write_store(
        output,
        linkage=replace(linkage, warnings=(*linkage.warnings, *warnings)),
        features=linked_features(linkage, aligned),
        best_probability=reduce(np.maximum, across_batches(linkage.members, aligned)),
        lacking=_lacking(linkage),
    )


def _without_blanks(batch: Batch) -> FeatureTable:
    table, is_blank = batch.table(), np.array(batch.is_blank)
    columns = np.flatnonzero(~is_blank | is_blank.all())
    samples = [table.samples[column] for column in columns.tolist()]
    return replace(table, samples=samples, values=table.values[:, columns], status=None, cell_rt_s=None)


def _lacking(linkage: Linkage) -> dict[str, Lacking]:
    """Per batch, the rows to look for. Without a retention map there is no telling where to look."""
    half_intervals = [0.0, *(float(np.median(curve.half_interval_s)) for curve in linkage.curves)]
    mapped = np.isfinite(half_intervals)
    is_placed = (linkage.members[:, mapped] >= 0).any(axis=1)
    typical_s = float(np.median([half for half in half_intervals[1:] if np.isfinite(half)] or [0]))
    return {
        name: Lacking(rows=np.flatnonzero((rows < 0) & is_placed), scale=scale, rt_tol_s=max(half, typical_s))
        for name, rows, scale, half in zip(linkage.names, linkage.members.T, linkage.scales, half_intervals)
        if np.isfinite(half)
    }
