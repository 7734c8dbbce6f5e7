"""Rule publish: a stored Result as the files of its folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.formats.exports.writing import describe_exports
from peakloom.formats.file_names import readable_names
from peakloom.formats.results.folder import ValueTexts, write_features, write_side_files
from peakloom.formats.results.publishing import publishing
from peakloom.formats.results.renaming import write_renamed
from peakloom.formats.results.store import read_store
from peakloom.formats.tsv import write_tsv
from peakloom.model.result import Result
from peakloom.model.table import of_samples, texts
from peakloom.project.work_files import CurrentWork
from peakloom.steps import MATRICES
from peakloom.steps.lcms.batches import Batch, open_batches
from peakloom.steps.results.export import move_exported, write_matrix

_PEAK_COLUMNS = (
    "sigma_left_s",
    "sigma_right_s",
    "rt_start_s",
    "rt_end_s",
    "height",
    "area",
    "snr",
    "fit_r2",
    "overlap",
)


def publish(
    output: Path,
    key: str,
    current_work: CurrentWork,
    result: Path,
    alignments: dict[str, Path] | None = None,
    cells: dict[str, list[Path]] | None = None,
    picks: dict[str, Path] | None = None,
    exports: dict[str, Path] | None = None,
) -> None:
    stored = read_store(result, "result")
    with publishing(output.parent, key) as folder:
        if alignments and cells and picks:
            _write_batches(folder, stored, open_batches(alignments, cells)[0], picks)
        elif picks:
            from peakloom.steps.gcms.exports import write_gc_exports

            write_gc_exports(folder / "export", stored, picks)
        write_folder(folder, stored, exports)
        if stored.kind != "gcms":
            write_renamed(output.parent, folder, stored.table)
    current_work.remove_superseded()


def write_folder(folder: Path, result: Result, exports: dict[str, Path] | None = None) -> None:
    """What no export job has left ready is written here."""
    values = ValueTexts.of(result)
    parts = [
        (move_exported(exports[matrix], folder) if exports else None) or write_matrix(folder, result, matrix, values)
        for matrix in MATRICES
    ]
    describe_exports(folder / "export", parts)
    warnings = (warning for part in parts for warning in part.warnings)
    write_side_files(folder, replace(result, warnings=(*result.warnings, *warnings)))


def _write_batches(folder: Path, result: Result, batches: dict[str, Batch], picks: dict[str, Path]) -> None:
    """Each batch's own table, and each run's peaks with the feature that they went into."""
    samples = result.table.samples
    file_of, clock_of = dict(zip(samples, readable_names(samples))), dict(zip(samples, result.lcms.runs))
    for file, batch, rows in zip(readable_names(list(batches)), batches.values(), result.lcms.members.T):
        runs = [run for run, sample in enumerate(batch.samples) if sample in file_of]  # Identification runs are not.
        write_features(folder / "batches" / f"{file}.tsv", of_samples(batch.table(), runs))
        ids = result.table.features["feature_id"][rows >= 0]
        for run in runs:
            sample, peak_rows = batch.samples[run], batch.alignment.peak_rows[rows[rows >= 0], run]
            peaks = read_store(picks[sample], "peak_list").peaks
            feature_id = texts([""] * len(peaks))
            feature_id[peak_rows[peak_rows >= 0]] = ids[peak_rows >= 0]
            corrected = clock_of[sample].to_result_time(peaks.rt_s)
            own = {name: getattr(peaks, name) for name in _PEAK_COLUMNS}
            numbers = {"rt_s": peaks.rt_s, "rt_corrected_s": corrected} | own
            columns = {"feature_id": feature_id, "mz": peaks.mz}
            narrowed = {name: values.astype(np.float32) for name, values in numbers.items()}
            write_tsv(folder / "peaks" / f"{file_of[sample]}.tsv", columns | narrowed)
