"""The last stage of a raw LC-MS dataset: its batches as one Result."""

from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.results.renaming import Identified, with_inherited_ids
from peakloom.gcms.retention import find_feature_markers, rt_to_ri
from peakloom.lcms.alignment.drift import LEAST_ANCHORS
from peakloom.lcms.alignment.two_step import is_present_enough
from peakloom.lcms.recovery.backfill import blended_rows
from peakloom.lcms.recovery.measure import feature_table
from peakloom.lcms.settings import TwoStepSettings
from peakloom.model.alignment import Alignment
from peakloom.model.errors import InputError, Notice, grouped_warnings, of_kind
from peakloom.model.gc import Markers
from peakloom.model.known import Trained
from peakloom.model.linkage import SAME_SCALE, Lacking, Scale
from peakloom.model.record import BatchRecord, Record
from peakloom.model.result import CellDetails, LcmsDetails, PickedRun, PlacedRun, Result
from peakloom.model.samples import Sample
from peakloom.model.table import Cells, cell_status, of_samples
from peakloom.numeric.blocks import by_blocks, of_columns, row_blocks
from peakloom.numeric.scratch import GrowingMatrix
from peakloom.project.config import LcmsDataset
from peakloom.project.sources import Source
from peakloom.quality.figures import study_runs
from peakloom.study.assessment import finished
from peakloom.study.bad_files import skipped_warnings
from peakloom.study.known_ions import known_targets, with_known, with_training
from peakloom.study.lcms_batches import Aligned, Batch, Linked, Measured, batches_in_order, joined_cells
from peakloom.study.ms2 import with_names, with_spectra

_WORRYING_SCATTER_WIDTHS = 1.0
_CELLS_AT_ONCE = 1 << 25  # about 1 GB. Every batch is read again for each such part.


def assemble(
    name: str,
    config: LcmsDataset,
    warnings: list[str],
    samples: list[Sample],
    picks: dict[str, PickedRun],
    alignments: dict[str, Aligned],
    cells: dict[str, list[Measured]],
    linked: Linked | None,
    backfills: dict[str, list[Measured]],
    markers: Markers | None,
    trained: Trained | None,
    known: Source | None,
    libraries: list[Source],
    levels: Source | None = None,
    edits: Source | None = None,
    earlier: Identified | None = None,
) -> Result:
    batches = batches_in_order(alignments, cells)
    problems = {sample: problem for one in alignments.values() for sample, problem in one.problems.items()}
    result = _joined(
        name, [sample for sample in samples if sample.name not in problems], picks, batches, linked, backfills
    )
    alignment = next(iter(batches.values())).alignment
    del batches  # Their alignments take four bytes a cell.
    result = _without_identification_runs(with_spectra(result, picks))
    is_kept = by_blocks(lambda block: block.sum(axis=1) > 0, cell_status(result.table))
    if linked and not config.known:  # A known ion that was sought is reported however improbable it is.
        is_improbable = is_kept & (linked.best_probability < config.align.min_peak_probability)
        result = replace(result, record=replace(result.record, improbable_across_batches=int(is_improbable.sum())))
        is_kept &= ~is_improbable
    if not is_kept.all():
        result = result.with_rows(np.flatnonzero(is_kept))
    result = with_inherited_ids(result, earlier)
    record = replace(result.record, skipped=problems)
    result = replace(result, record=record, warnings=(*skipped_warnings(problems), *result.warnings))
    if trained:
        result = with_training(result, trained.model)
    if markers:
        result = _with_ri(result, markers, 2 * alignment.mz_tol_ppm)
    if config.batches.method == "two_step":
        result = _with_presence_limits(result, config.batches.two_step)
    targets = None
    if config.known and known:
        ions = read_known_table(known.path, polarity=result.table.polarity, adducts=config.known.adducts)
        result = with_known(result, ions, config.known, alignment)
        targets = known_targets(result, ions)
    runs = [picks[sample] for sample in result.table.samples]
    return finished(with_names(result, config.ms2, libraries), config, warnings, edits, runs, targets, levels)


def _joined(
    name: str,
    samples: list[Sample],
    picks: dict[str, PickedRun],
    batches: dict[str, Batch],
    linked: Linked | None,
    backfills: dict[str, list[Measured]],
) -> Result:
    names = [sample.name for sample in samples]
    linkage = linked.linkage if linked else None
    features = linked.features if linked else next(iter(batches.values())).alignment.features
    members = linkage.members if linkage else np.arange(len(features))[:, None]
    cells, is_blended = _all_cells(batches, members, names, linked.lacking if linked else {}, backfills)
    polarity = next((batch.runs.polarity for batch in batches.values() if batch.runs.polarity), None)
    table = feature_table(features, cells, names, polarity)
    inputs = {one.sample: one for batch in batches.values() for one in batch.runs.inputs}
    runs: dict[str, PlacedRun] = {}
    for batch, scale in zip(batches.values(), linkage.scales if linkage else [SAME_SCALE]):
        runs |= _placed_runs(batch, scale, picks)
    result = Result(
        name=name,
        kind="lcms",
        table=replace(table, features=table.features | (linkage.features if linkage else {})),
        samples=samples,
        record=Record(
            inputs=[replace(inputs[sample.name], file=sample.file) for sample in samples],
            batches={batch_name: _describe(batch.alignment) for batch_name, batch in batches.items()},
        ),
        details=LcmsDetails(
            runs=[runs[sample] for sample in names],
            cells=CellDetails(mz=cells.mz, rt_start_s=cells.rt_start_s, rt_end_s=cells.rt_end_s, snr=cells.snr),
            members=members,
            flags={"saturated": features.is_saturated, "blended": is_blended},
            anchor_errors=np.hstack([batch.alignment.anchor_errors for batch in batches.values()]),
        ),
        warnings=tuple(_run_warnings(batches)),
    )
    return result.with_linkage(linkage).warned("matching", linkage.warnings) if linkage else result


def _all_cells(
    batches: dict[str, Batch],
    members: np.ndarray,
    samples: list[str],
    lacking: dict[str, Lacking],
    backfills: dict[str, list[Measured]],
) -> tuple[Cells, np.ndarray]:
    """The cells, and which rows some batch does not resolve from a neighbour."""
    column_of = {name: n for n, name in enumerate(samples)}
    columns = {name: np.array([column_of[sample] for sample in batch.runs.samples]) for name, batch in batches.items()}
    shape = len(members), len(samples)
    growing = {name: GrowingMatrix(shape, empty.dtype) for name, empty in vars(Cells.absent(0)).items()}
    for block in row_blocks(*shape, _CELLS_AT_ONCE):
        part = Cells.absent((block.stop - block.start, len(samples)))
        for (name, batch), rows in zip(batches.items(), members[block].T):
            part.put(np.ix_(rows >= 0, columns[name]), batch.cells().take(rows[rows >= 0]))
            if (found := joined_cells(backfills.get(name, []))) is not None:
                place = lacking[name].rows - block.start
                row, run = np.nonzero(found.status * ((place >= 0) & (place < len(part)))[:, None])
                part.put((place[row], columns[name][run]), found.take((row, run)))
        for name, values in vars(part).items():
            growing[name].append(values)
        del part, values  # before the next is made
    cells, is_blended = Cells(**{name: matrix.whole() for name, matrix in growing.items()}), np.zeros(shape[0], bool)
    for name in lacking.keys() & batches.keys():
        found = joined_cells(backfills.get(name, []))
        is_blended[blended_rows(lacking[name], found, cells.status[:, columns[name]] > 0)] = True
    return cells, is_blended


def _placed_runs(batch: Batch, scale: Scale, picks: dict[str, PickedRun]) -> dict[str, PlacedRun]:
    return {
        sample: PlacedRun(
            chromatogram=picks[sample].chromatogram,
            to_result_time=correction.to_batch_time.then(scale.to_result_time),
            mz_offset_ppm=correction.mz_offset_ppm + float(np.median(scale.mz_offset[1])),
        )
        for sample, correction in zip(batch.runs.samples, batch.alignment.corrections)
    }


def _describe(alignment: Alignment) -> BatchRecord:
    return BatchRecord(mz_tol_ppm=alignment.mz_tol_ppm, rt_tol_s=alignment.rt_tol_s, counts=alignment.counts)


def _run_warnings(batches: dict[str, Batch]) -> list[Notice]:
    by_sample = {}
    for batch in batches.values():
        scatters_s = [correction.scatter_s for correction in batch.alignment.corrections]
        for run, is_blank, scatter_s in zip(batch.runs.inputs, batch.runs.is_blank, scatters_s):
            warnings: list[str] = [*of_kind("run", run.warnings)]
            if is_blank:  # That little can be measured in a blank is as it should be.
                warnings = [one for one in of_kind("run", warnings) if one.kind != "assumed"]
            elif len(batch.runs.samples) > 1 and run.anchors < LEAST_ANCHORS:
                warnings.append(
                    "Its peaks fit the other runs' no better than by chance, so its drift was not corrected."
                )
            elif scatter_s > _WORRYING_SCATTER_WIDTHS * run.measured.peak_width_s:
                warnings.append(
                    "Its compounds lie more than a peak's width off their times in other runs, each in its own way. "
                    "The time tolerance was widened, so close isomers may be mixed up."
                )
            by_sample[run.sample] = warnings
    return grouped_warnings("alignment", by_sample)


def _without_identification_runs(result: Result) -> Result:
    kept = [run for run, sample in enumerate(result.samples) if sample.type != "identification"]
    if len(kept) == len(result.samples):
        return result
    if not kept:
        raise InputError(f"{result.name}: only its identification runs can be read. Add a sample.")
    details, inputs = result.lcms, result.record.lcms_inputs
    cells = CellDetails(**{name: of_columns(values, kept) for name, values in vars(details.cells).items()})
    return replace(
        result,
        table=of_samples(result.table, kept),
        samples=[result.samples[run] for run in kept],
        details=replace(details, runs=[details.runs[run] for run in kept], cells=cells),
        record=replace(result.record, inputs=[inputs[run] for run in kept]),
    )


def _with_presence_limits(result: Result, settings: TwoStepSettings) -> Result:
    columns = np.flatnonzero(study_runs(result.samples)).tolist()
    batches = [result.samples[column].batch for column in columns]
    kept = is_present_enough(of_columns(result.table.values, columns), batches, settings)
    note = f"The two-step presence limits left out {np.sum(~kept)} features; features.unfiltered.tsv has them all."
    return replace(
        result.with_rows(np.flatnonzero(kept)),
        other_tables=result.other_tables | {"features.unfiltered.tsv": result.table},
        record=replace(result.record, below_presence_limits=int(np.sum(~kept))),
    ).warned("filter", [] if kept.all() else [note])


def _with_ri(result: Result, markers: Markers, mz_tol_ppm: float) -> Result:
    table = result.table
    times = find_feature_markers(table, markers, mz_tol_ppm)
    try:
        ri = rt_to_ri(table.rt_s, times, markers.ri)
    except InputError as error:
        raise InputError(f"{result.name}: markers: {error}") from None
    missing = [f"The marker {name!r} was not found among the features." for name in markers.name[np.isnan(times)]]
    table = replace(table, features=table.features | {"ri": ri})
    record = replace(result.record, marker_rt_s=dict(zip(markers.name, times)))
    return replace(result, table=table, record=record).warned("markers", missing)
