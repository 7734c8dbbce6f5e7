"""Rule search: check the markers across samples, search the library and quantify its targets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from peakloom.formats.libraries.targets import read_library
from peakloom.formats.results.store import read_store
from peakloom.gcms.calibration import Calibration, calibrate
from peakloom.gcms.quantification import quantifier_rows, quantify
from peakloom.gcms.redundancy import find_redundancy
from peakloom.gcms.search import search_library
from peakloom.model.errors import InputError, grouped_warnings
from peakloom.model.gc import Markers, Profile
from peakloom.model.record import GcmsInput, Record
from peakloom.model.result import GcmsDetails, Result, StoredRun
from peakloom.model.samples import Sample
from peakloom.model.table import sample_columns, texts
from peakloom.project.config import GcmsDataset, RiSettings
from peakloom.project.sources import Source
from peakloom.report.gc_runs import stored_apexes, stored_traces
from peakloom.steps.bad_files import readable_samples, skipped_warnings
from peakloom.steps.finishing import input_record, store_result


def search(
    output: Path,
    name: str,
    config: GcmsDataset,
    warnings: list[str],
    version: str,
    samples: list[Sample],
    picks: dict[str, Path],
    conversions: dict[str, Path],
    markers: Markers | None,
    library: Source,
    skip_bad: bool,
) -> None:
    problems = readable_samples(picks, skip_bad)[1]
    readable = [sample for sample in samples if sample.name not in problems]
    kept = [sample for sample in readable if sample.type != "ladder"]
    if not kept:
        raise InputError("\n".join(["None of the dataset's samples can be read:", *problems.values()]))
    names, stores = [sample.name for sample in kept], [picks[sample.name] for sample in kept]
    targets = read_library(library.path, config.targets)
    try:
        axes = _retention_axes(markers, readable, conversions, config.ri)
        apexes = stored_apexes(stores, markers, axes.marker_rt_s)
        profile = search_library(apexes, targets, config.search, days=[sample.batch for sample in kept])
    except InputError as error:
        raise InputError(f"{name} ({library.name}): {error}") from None
    redundancy = find_redundancy(profile, config.redundancy)
    traces = stored_traces(stores, markers, axes.marker_rt_s)
    features = quantify(profile, names, config.quantify, traces=traces, redundancy=redundancy)
    rows = quantifier_rows(profile, config.quantify)
    target, sample = np.nonzero(profile.hits.saturated[rows])
    saturated = {"feature_id": features.features["feature_id"][target], "sample": texts(names)[sample]}
    inputs = [GcmsInput(sample=one.name, file=one.file, **read_store(picks[one.name], "facts")) for one in readable]
    windows_ri = np.median(profile.windows_ri, axis=0).tolist()
    result = Result(
        name=name,
        kind="gcms",
        table=replace(features, polarity=config.polarity),
        samples=kept,
        record=Record(inputs=inputs, library=input_record(library), skipped=problems, windows_ri=windows_ri),
        side_tables=axes.side_tables | {"saturated.tsv": saturated},
        details=GcmsDetails(
            runs=[_stored_run(store) for store in stores],
            markers=markers,
            marker_rt_s=axes.marker_rt_s,
            profile=profile,
            redundancy=redundancy,
            quantifier_rows=rows,
        ),
        warnings=(
            *skipped_warnings(problems),
            *axes.warnings,
            *targets.warnings,
            *grouped_warnings({one.sample: one.warnings for one in inputs}),
            *_search_warnings(profile, config, target.size),
        ),
    )
    store_result(output, result, config, warnings, version)


def _stored_run(store: Path) -> StoredRun:
    return StoredRun(store=f"pick_apexes/{store.name}", chromatogram=read_store(store, "chromatogram"))


@dataclass(frozen=True, eq=False)
class _RetentionAxes:
    marker_rt_s: np.ndarray | None  # markers x samples, without the ladders
    side_tables: dict[str, dict[str, np.ndarray]]
    warnings: Sequence[str]


def _retention_axes(
    markers: Markers | None, samples: list[Sample], conversions: dict[str, Path], settings: RiSettings
) -> _RetentionAxes:
    if markers is None:
        note = "No markers are named, so the files' own RIs serve, or else their times in seconds."
        return _RetentionAxes(None, {}, [note])
    found, heights, is_given = np.stack([read_store(conversions[one.name], "markers") for one in samples], axis=2)
    calibration = calibrate(markers, samples, found, heights, is_given > 0, settings)
    is_sample = [one.type != "ladder" for one in samples]
    tables = _marker_tables(markers, samples, found, heights, calibration)
    return _RetentionAxes(calibration.rt_s[:, is_sample], tables, calibration.warnings)


def _marker_tables(
    markers: Markers, samples: list[Sample], found: np.ndarray, heights: np.ndarray, calibration: Calibration
) -> dict[str, dict[str, np.ndarray]]:
    names = [sample.name for sample in samples]
    return {
        "marker_times.tsv": {"marker": markers.name} | dict(zip(sample_columns(names, ["marker"]), calibration.rt_s.T)),
        "markers.tsv": {
            "sample": np.repeat(texts(names), len(markers)),
            "marker": np.tile(markers.name, len(names)),
            "found_rt_s": found.T.ravel(),
            "height": heights.T.ravel(),
            "rt_s": calibration.rt_s.T.ravel(),
            "source": calibration.source.T.ravel(),
        },
    }


def _search_warnings(profile: Profile, config: GcmsDataset, saturated_cells: int) -> list[str]:
    warnings = []
    if profile.intensity.shape[1] < config.redundancy.min_pairs:
        warnings.append("There are too few samples to correlate masses or targets, so redundancy was not judged.")
    if not np.isfinite(profile.median_ri).any():
        warnings.append("No target was found. Check that the library's RIs are on the markers' scale.")
    if saturated_cells:
        warnings.append(
            f"The detector was saturated in {saturated_cells} cells (saturated.tsv). Use another mass for them."
        )
    return warnings
