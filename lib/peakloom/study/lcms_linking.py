"""The stage that matches the features of a raw LC-MS dataset's batches."""

from dataclasses import replace

import numpy as np

from peakloom.combine.linking import link_batches
from peakloom.combine.preparation import BLEND_WIDTH, MZ_LIMIT
from peakloom.combine.settings import CombineSettings
from peakloom.formats.tables.decisions import read_decisions
from peakloom.lcms.alignment.probability import probability_to_stay
from peakloom.lcms.alignment.two_step import as_one_run, link_by_alignment
from peakloom.lcms.recovery.backfill import linked_features, what_batches_lack
from peakloom.lcms.settings import AlignSettings
from peakloom.model.errors import InputError
from peakloom.model.result import PickedRun
from peakloom.model.spectra import FeatureSpectra
from peakloom.model.table import FeatureTable
from peakloom.project.sources import Source
from peakloom.spectra.linking import RunPeaks
from peakloom.study.lcms_batches import Aligned, Batch, Linked, Measured, batches_in_order
from peakloom.study.ms2 import linked_spectra

# A run's tolerance is what single weak points scatter by, so a whole peak stays well within twice that.
_MZ_LIMIT_TOLERANCES = 2.0


def link(
    picks: dict[str, PickedRun],
    alignments: dict[str, Aligned],
    cells: dict[str, list[Measured]],
    settings: CombineSettings | AlignSettings,
    decisions: Source | None,
) -> Linked:
    opened, warnings = batches_in_order(alignments, cells), list[str]()
    if isinstance(settings, AlignSettings):
        linkage = link_by_alignment(
            {name: as_one_run(batch.alignment, batch.cells()) for name, batch in opened.items()}, settings
        )
    else:
        linkage = link_batches(
            {name: batch.runs.polarity for name, batch in opened.items()},
            lambda name: _without_blanks(replace(opened[name]), picks),  # A copy, so that what it reads is not kept.
            settings,
            read_decisions(decisions.path, warnings) if decisions else None,
        )
    if any(counts.get("merged") for counts in linkage.inputs.values()):
        raise InputError("The features of raw batches cannot be merged as duplicates. Use 'duplicates: single'.")
    aligned = [batch.alignment for batch in opened.values()]
    features = linked_features(linkage, aligned)
    return Linked(
        linkage=replace(linkage, warnings=(*linkage.warnings, *warnings)),
        features=features,
        best_probability=probability_to_stay(linkage.members, aligned),
        lacking=what_batches_lack(linkage, features, aligned),
    )


def _without_blanks(batch: Batch, picks: dict[str, PickedRun]) -> FeatureTable:
    table, is_blank = batch.table(), np.array(batch.runs.is_blank)
    columns = np.flatnonzero(~is_blank | is_blank.all())
    samples = [table.samples[column] for column in columns.tolist()]
    features = table.features | {BLEND_WIDTH: table.features["width_s"], MZ_LIMIT: _mz_limits_ppm(batch)}
    values, spectra = table.values[:, columns], _spectra(batch, picks)
    return replace(
        table, features=features, samples=samples, values=values, status=None, cell_rt_s=None, spectra=spectra
    )


def _mz_limits_ppm(batch: Batch) -> np.ndarray:
    """Only a saturated detector misreads an ion by more than the runs' own scatter."""
    traits, features = [one.measured for one in batch.runs.inputs], batch.alignment.features
    limit_ppm = _MZ_LIMIT_TOLERANCES * np.median([one.mz_tol_ppm for one in traits])
    return np.where(features.is_saturated | any(one.unit_resolution for one in traits), np.inf, limit_ppm)


def _spectra(batch: Batch, picks: dict[str, PickedRun]) -> FeatureSpectra | None:
    if not any(one.counts.get("ms2_scans") for one in batch.runs.inputs):
        return None
    cells = batch.cells()
    peaks = RunPeaks(
        mz=cells.mz, area=cells.area, rt_s=cells.rt_s, rt_start_s=cells.rt_start_s, rt_end_s=cells.rt_end_s
    )
    return linked_spectra(batch.runs.inputs, picks, peaks)
