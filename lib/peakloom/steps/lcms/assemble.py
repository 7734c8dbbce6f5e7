"""Rule assemble: the batches of a raw LC-MS dataset as one Result."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.results.store import read_store
from peakloom.lcms.alignment.drift import LEAST_ANCHORS
from peakloom.lcms.recovery.lacking import blended_rows
from peakloom.lcms.recovery.tables import feature_table
from peakloom.model.alignment import Alignment
from peakloom.model.cells import Cells
from peakloom.model.errors import grouped_warnings
from peakloom.model.gc import Markers
from peakloom.model.linkage import SAME_SCALE, Lacking, Linkage, Scale
from peakloom.model.record import BatchRecord, Record
from peakloom.model.result import CellDetails, LcmsDetails, PlacedRun, Result
from peakloom.model.samples import Sample
from peakloom.model.table import cell_status
from peakloom.numeric.blocks import by_blocks, row_blocks
from peakloom.numeric.scratch import GrowingMatrix
from peakloom.project.config import LcmsDataset
from peakloom.project.sources import Source
from peakloom.steps.bad_files import skipped_warnings
from peakloom.steps.finishing import store_result, with_linkage
from peakloom.steps.lcms import refinements
from peakloom.steps.lcms.batches import Batch, open_batches, read_cells
from peakloom.steps.lcms.fragments import with_names, with_spectra

_WORRYING_SCATTER_WIDTHS = 1.0
_CELLS_AT_ONCE = 1 << 25  # about 1 GB. Every batch is read again for each such part.


def assemble(
    output: Path,
    name: str,
    config: LcmsDataset,
    warnings: list[str],
    version: str,
    samples: list[Sample],
    alignments: dict[str, Path],
    cells: dict[str, list[Path]],
    link: Path | None,
    backfills: dict[str, list[Path]],
    markers: Markers | None,
    model: Path | None,
    known: Source | None,
    libraries: list[Source],
) -> None:
    batches, problems = open_batches(alignments, cells)
    result = _joined(name, [sample for sample in samples if sample.name not in problems], batches, link, backfills)
    alignment = next(iter(batches.values())).alignment
    del batches  # Their alignments take four bytes a cell.
    result = refinements.without_identification_runs(with_spectra(result, output.parent.parent))
    is_kept = by_blocks(lambda block: block.sum(axis=1) > 0, cell_status(result.table))
    if link and not config.known:  # A known ion that was sought is reported however improbable it is.
        is_improbable = is_kept & (read_store(link, "best_probability") < config.align.min_peak_probability)
        result = replace(result, record=replace(result.record, improbable_across_batches=int(is_improbable.sum())))
        is_kept &= ~is_improbable
    if not is_kept.all():
        result = refinements.with_rows(result, np.flatnonzero(is_kept))
    result = replace(
        result,
        record=replace(result.record, skipped=problems),
        warnings=(*skipped_warnings(problems), *result.warnings),
    )
    if model:
        result = refinements.with_training(result, read_store(model, "model"))
    if markers:
        result = refinements.with_ri(result, markers, 2 * alignment.mz_tol_ppm)
    if config.batches.method == "two_step":
        result = refinements.with_presence_limits(result, config.batches.two_step)
    if config.known and known:
        ions = read_known_table(known.path, polarity=result.table.polarity, adducts=config.known.adducts)
        result = refinements.with_known(result, ions, config.known, alignment)
    store_result(output, with_names(result, config.ms2, libraries), config, warnings, version)


def _joined(
    name: str, samples: list[Sample], batches: dict[str, Batch], link: Path | None, backfills: dict[str, list[Path]]
) -> Result:
    names = [sample.name for sample in samples]
    linkage: Linkage | None = read_store(link, "linkage") if link else None
    features = read_store(link, "features") if link else next(iter(batches.values())).alignment.features
    members = linkage.members if linkage else np.arange(len(features))[:, None]
    cells, is_blended = _all_cells(batches, members, names, read_store(link, "lacking") if link else {}, backfills)
    polarity = next((batch.polarity for batch in batches.values() if batch.polarity), None)
    table = feature_table(features, cells, names, polarity)
    inputs = {one.sample: one for batch in batches.values() for one in batch.inputs}
    runs: dict[str, PlacedRun] = {}
    for batch, scale in zip(batches.values(), linkage.scales if linkage else [SAME_SCALE]):
        runs |= _placed_runs(batch, scale)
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
        warnings=(*_run_warnings(batches), *(linkage.warnings if linkage else ())),
    )
    return with_linkage(result, linkage) if linkage else result


def _all_cells(
    batches: dict[str, Batch],
    members: np.ndarray,
    samples: list[str],
    lacking: dict[str, Lacking],
    backfills: dict[str, list[Path]],
) -> tuple[Cells, np.ndarray]:
    """The cells, and which rows some batch does not resolve from a neighbour."""
    column_of = {name: n for n, name in enumerate(samples)}
    columns = {name: np.array([column_of[sample] for sample in batch.samples]) for name, batch in batches.items()}
    shape = len(members), len(samples)
    growing = {name: GrowingMatrix(shape, empty.dtype) for name, empty in vars(Cells.absent(0)).items()}
    for block in row_blocks(*shape, _CELLS_AT_ONCE):
        part = Cells.absent((block.stop - block.start, len(samples)))
        for (name, batch), rows in zip(batches.items(), members[block].T):
            part.put(np.ix_(rows >= 0, columns[name]), batch.cells().take(rows[rows >= 0]))
            if (found := read_cells(backfills.get(name, []))) is not None:
                place = lacking[name].rows - block.start
                row, run = np.nonzero(found.status * ((place >= 0) & (place < len(part)))[:, None])
                part.put((place[row], columns[name][run]), found.take((row, run)))
        for name, values in vars(part).items():
            growing[name].append(values)
        del part, values  # before the next is made
    cells, is_blended = Cells(**{name: matrix.whole() for name, matrix in growing.items()}), np.zeros(shape[0], bool)
    for name in lacking.keys() & batches.keys():
        found = read_cells(backfills.get(name, []))
        is_blended[blended_rows(lacking[name], found, cells.status[:, columns[name]] > 0)] = True
    return cells, is_blended


def _placed_runs(batch: Batch, scale: Scale) -> dict[str, PlacedRun]:
    return {
        sample: PlacedRun(
            store=run.store,
            chromatogram=run.chromatogram,
            to_result_time=correction.to_batch_time.then(scale.to_result_time),
            mz_offset_ppm=correction.mz_offset_ppm + float(np.median(scale.mz_offset[1])),
        )
        for sample, correction, run in zip(batch.samples, batch.alignment.corrections, batch.stored_runs())
    }


def _describe(alignment: Alignment) -> BatchRecord:
    return BatchRecord(mz_tol_ppm=alignment.mz_tol_ppm, rt_tol_s=alignment.rt_tol_s, counts=alignment.counts)


def _run_warnings(batches: dict[str, Batch]) -> list[str]:
    by_sample = {}
    for batch in batches.values():
        scatters_s = [correction.scatter_s for correction in batch.alignment.corrections]
        for run, is_blank, scatter_s in zip(batch.inputs, batch.is_blank, scatters_s):
            warnings = list(run.warnings)
            if is_blank:  # That little can be measured in a blank is as it should be.
                warnings = [text for text in warnings if not text.startswith("Too few")]
            elif len(batch.samples) > 1 and run.anchors < LEAST_ANCHORS:
                warnings.append(
                    "Its peaks fit the other runs' no better than by chance, so its drift was not corrected."
                )
            elif scatter_s > _WORRYING_SCATTER_WIDTHS * run.measured.peak_width_s:
                warnings.append(
                    "Its compounds lie more than a peak's width off their times in other runs, each in its own way. "
                    "The time tolerance was widened, so close isomers may be mixed up."
                )
            by_sample[run.sample] = warnings
    return grouped_warnings(by_sample)
