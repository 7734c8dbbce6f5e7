"""A Result as the files of its folder."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.exports.writing import Exported, describe_exports, export_corrected, export_measured
from peakloom.formats.file_names import readable_names
from peakloom.formats.libraries.markers import write_markers
from peakloom.formats.libraries.targets import write_library
from peakloom.formats.results.folder import (
    ValueTexts,
    is_result_folder,
    write_corrected,
    write_features,
    write_side_files,
)
from peakloom.formats.results.publishing import RESULT_FILES, SIDE_FILES, SUBFOLDERS, publishing
from peakloom.formats.results.renaming import write_renamed
from peakloom.formats.results.store import write_store
from peakloom.formats.runs.nc4 import write_traces
from peakloom.formats.streams import whole_file
from peakloom.formats.targetsearch.results import write_results
from peakloom.formats.targetsearch.ri_files import write_apexes
from peakloom.formats.tsv import as_text, write_r_table, write_tsv
from peakloom.gcms.retention import OnRiScale
from peakloom.model.errors import InputError, name_some
from peakloom.model.result import PickedGcRun, PickedRun, Result
from peakloom.model.table import of_samples, texts
from peakloom.project.config import GcmsDataset, settings_of
from peakloom.report.view import OWN_STORE, View
from peakloom.study.lcms_batches import Aligned, Batch, Measured, batches_in_order
from peakloom.study.stages import MATRICES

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


def write_folder(
    folder: Path,
    result: Result,
    picks: Mapping[str, Any] | None = None,
    alignments: Mapping[str, Aligned] | None = None,
    cells: Mapping[str, list[Measured]] | None = None,
    ready: Mapping[str, Exported | None] | None = None,
) -> None:
    """Raw runs bring what their stages made. ``ready`` has what ``write_matrix`` has put in the folder already."""
    if picks and alignments and cells:
        _write_batches(folder, result, batches_in_order(alignments, cells), picks)
    elif picks and result.kind == "gcms":
        _write_gc_exports(folder / "export", result, [picks[sample] for sample in result.table.samples])
    values = ValueTexts.of(result)
    parts = [(ready or {}).get(matrix) or write_matrix(folder, result, matrix, values) for matrix in MATRICES]
    describe_exports(folder / "export", parts)
    write_side_files(folder, result.warned("export", (warning for part in parts for warning in part.warnings)))


def write_matrix(folder: Path, result: Result, matrix: str, values: ValueTexts) -> Exported:
    settings = settings_of(result).export
    if matrix == "measured":
        write_features(folder / "features.tsv", result.table, values.measured)
        return export_measured(folder / "export", result, settings, values)
    write_corrected(folder, result, values)
    return export_corrected(folder / "export", result, settings, values)


def _write_batches(folder: Path, result: Result, batches: dict[str, Batch], picks: Mapping[str, PickedRun]) -> None:
    """Each batch's own table, and each run's peaks with the feature that they went into."""
    samples = result.table.samples
    file_of, clock_of = dict(zip(samples, readable_names(samples))), dict(zip(samples, result.lcms.runs))
    for file, batch, rows in zip(readable_names(list(batches)), batches.values(), result.lcms.members.T):
        # Identification runs have no column.
        runs = [run for run, sample in enumerate(batch.runs.samples) if sample in file_of]
        write_features(folder / "batches" / f"{file}.tsv", of_samples(batch.table(), runs))
        ids = result.table.features["feature_id"][rows >= 0]
        for run in runs:
            sample, peak_rows = batch.runs.samples[run], batch.alignment.peak_rows[rows[rows >= 0], run]
            peaks = picks[sample].peak_list.peaks
            feature_id = texts([""] * len(peaks))
            feature_id[peak_rows[peak_rows >= 0]] = ids[peak_rows >= 0]
            corrected = clock_of[sample].to_result_time(peaks.rt_s)
            own = {name: getattr(peaks, name) for name in _PEAK_COLUMNS}
            numbers = {"rt_s": peaks.rt_s, "rt_corrected_s": corrected} | own
            columns = {"feature_id": feature_id, "mz": peaks.mz}
            narrowed = {name: values.astype(np.float32) for name, values in numbers.items()}
            write_tsv(folder / "peaks" / f"{file_of[sample]}.tsv", columns | narrowed)


def _write_gc_exports(folder: Path, result: Result, runs: list[PickedGcRun]) -> None:
    """In TargetSearch's formats."""
    details, config, samples = result.gcms, settings_of(result), result.table.samples
    assert isinstance(config, GcmsDataset)
    settings = config.export
    stems, profile = readable_names(samples), details.profile
    if settings.targetsearch and profile:
        write_results(
            folder / "TargetSearch",
            profile,
            details.redundancy,
            config.redundancy.show,
            samples,
            details.quantifier_rows,
        )
        targets = zip(profile.library.targets, profile.windows_ri.tolist())
        as_used = tuple(
            replace(target, name=as_text(target.name), windows_ri=tuple(windows)) for target, windows in targets
        )
        write_library(folder / "library.txt", replace(profile.library, targets=as_used))
        sheet = {
            "CDF_FILE": [f"{stem}.cdf" for stem in stems],
            "MEASUREMENT_DAY": [s.batch or "1" for s in result.samples],
        }
        write_r_table(folder / "samples.txt", sheet | {"SAMPLE_NAME": list(samples)})
        if details.markers is not None:
            write_markers(
                folder / "markers.txt", replace(details.markers, name=texts(map(as_text, details.markers.name)))
            )
    if settings.ri_files != "none":
        for stem, apexes in zip(stems, OnRiScale("apexes", runs, details.markers, details.marker_rt_s)):
            write_apexes(folder / f"RI_{stem}.{'txt' if settings.ri_files == 'text' else 'dat'}", apexes)
    if settings.nc4:
        for stem, traces in zip(stems, OnRiScale("traces", runs, details.markers, details.marker_rt_s)):
            if traces is not None:
                write_traces(folder / f"{stem}.nc4", traces)


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    """For a folder that is written without the workflow."""
    folder = output.resolve()
    ours = {folder / name for name in (*RESULT_FILES, *SIDE_FILES, *SUBFOLDERS, "report.html")}
    for path in inputs:
        if (place := path.resolve()) in ours or ours & set(place.parents):
            raise InputError(f"{output}: it holds the input {path}. Choose another folder, or move that file.")
    if folder.is_file():
        raise InputError(f"{output}: it is a file. Name a folder.")
    if not is_result_folder(folder) and (foreign := sorted(path.name for path in ours if path.exists())):
        raise InputError(f"{output}: it holds {name_some(foreign)}, which would be replaced. Choose another folder.")


@contextmanager
def writing_alone(output: Path, view: View) -> Iterator[Path]:
    """An empty folder for a result's files. They are then published with a report, and with what plots need."""
    from peakloom.report.page import write_report

    with publishing(output) as folder:
        yield folder
        write_report(folder / "report.html", [view])
        write_renamed(output, folder, view.result)
        (store := output / OWN_STORE).unlink(missing_ok=True)  # It must never pass for that of the new files.
    # New names, so that a result that was opened from here before cannot be given these runs.
    earlier, runs = list(store.parent.glob("runs.*")), f"runs.{os.urandom(4).hex()}"
    stores = {sample.name: f"{runs}/{number}.h5" for number, sample in enumerate(view.result.samples)}
    for name, run in zip(stores.values(), view.runs):
        with whole_file(store.parent / name) as partial:
            shutil.copyfile(run.path, partial)
    write_store(store, result=view.result.with_stores(stores))
    for folder in earlier:
        shutil.rmtree(folder)
