"""Rule link: match the features of a raw dataset's batches."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.combine.linking import link_batches
from peakloom.combine.preparation import BLEND_WIDTH
from peakloom.combine.settings import CombineSettings
from peakloom.formats.results.store import write_store
from peakloom.formats.tables.decisions import read_decisions
from peakloom.lcms.alignment.probability import probability_to_stay
from peakloom.lcms.alignment.two_step import as_one_run, link_by_alignment
from peakloom.lcms.recovery.backfill import linked_features
from peakloom.lcms.recovery.lacking import what_batches_lack
from peakloom.lcms.settings import AlignSettings
from peakloom.model.errors import InputError
from peakloom.model.spectra import FeatureSpectra
from peakloom.model.table import FeatureTable
from peakloom.project.sources import Source
from peakloom.spectra.linking import RunPeaks
from peakloom.steps.lcms.batches import Batch, open_batches
from peakloom.steps.lcms.fragments import linked_spectra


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
        linkage = link_batches(
            {name: batch.polarity for name, batch in opened.items()},
            lambda name: _without_blanks(replace(opened[name])),  # A copy, so that what it reads is not kept.
            settings,
            read_decisions(decisions.path, warnings) if decisions else None,
        )
    if any(counts.get("merged") for counts in linkage.inputs.values()):
        raise InputError("The features of raw batches cannot be merged as duplicates. Use 'duplicates: single'.")
    aligned = [batch.alignment for batch in opened.values()]
    features = linked_features(linkage, aligned)
    write_store(
        output,
        linkage=replace(linkage, warnings=(*linkage.warnings, *warnings)),
        features=features,
        best_probability=probability_to_stay(linkage.members, aligned),
        lacking=what_batches_lack(linkage, features, aligned),
    )


def _without_blanks(batch: Batch) -> FeatureTable:
    table, is_blank = batch.table(), np.array(batch.is_blank)
    columns = np.flatnonzero(~is_blank | is_blank.all())
    samples = [table.samples[column] for column in columns.tolist()]
    features = table.features | {BLEND_WIDTH: table.features["width_s"]}
    values = table.values[:, columns]
    return replace(
        table, features=features, samples=samples, values=values, status=None, cell_rt_s=None, spectra=_spectra(batch)
    )


def _spectra(batch: Batch) -> FeatureSpectra | None:
    if not any(one.counts.get("ms2_scans") for one in batch.inputs):
        return None
    cells, stores = batch.cells(), [batch.store.parent.parent / run.store for run in batch.stored_runs()]
    peaks = RunPeaks(
        mz=cells.mz, area=cells.area, rt_s=cells.rt_s, rt_start_s=cells.rt_start_s, rt_end_s=cells.rt_end_s
    )
    return linked_spectra(batch.inputs, stores, peaks)
