"""Rule search: check the markers across samples, search the library and quantify its targets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.libraries.targets import read_library
from peakloom.formats.results.store import read_store
from peakloom.gcms.calibration import Calibration, calibrate
from peakloom.gcms.quantification import quantifier_rows, quantify
from peakloom.gcms.redundancy import find_redundancy
from peakloom.gcms.search import search_library
from peakloom.model.errors import InputError
from peakloom.model.gc import Markers, Profile
from peakloom.model.result import Result
from peakloom.model.samples import Sample
from peakloom.model.table import sample_columns, texts
from peakloom.project.config import GcmsDataset
from peakloom.project.sources import Source
from peakloom.report.gc_runs import StoredRuns
from peakloom.steps.bad_files import readable_samples, skipped_warnings
from peakloom.steps.finishing import grouped_warnings, input_record, store_result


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
    details: dict[str, Any] = {"markers": None, "marker_rt_s": None}
    side_tables, notes = {}, ["No markers are named, so the files' own RIs serve, or else their times in seconds."]
    names, targets = [sample.name for sample in kept], read_library(library.path, config.targets)
    try:
        if markers:
            table = markers
            found, heights, is_given = np.stack([read_store(conversions[s.name], "markers") for s in readable], axis=2)
            calibration = calibrate(table, readable, found, heights, is_given > 0, config.ri)
            side_tables, notes = _marker_tables(table, readable, found, heights, calibration), calibration.warnings
            details = {"markers": table, "marker_rt_s": calibration.rt_s[:, [s.type != "ladder" for s in readable]]}
        stores = [picks[sample] for sample in names]
        profile = search_library(
            StoredRuns(stores, "apexes", details), targets, config.search, days=[s.batch for s in kept]
        )
    except InputError as error:
        raise InputError(f"{name} ({library.name}): {error}") from None
    redundancy = find_redundancy(profile, config.redundancy)
    features = quantify(
        profile, names, config.quantify, traces=StoredRuns(stores, "traces", details), redundancy=redundancy
    )
    rows, facts = (
        quantifier_rows(profile, config.quantify),
        {s.name: read_store(picks[s.name], "facts") for s in readable},
    )
    target, sample = np.nonzero(profile.hits.saturated[rows])
    side_tables["saturated.tsv"] = {
        "feature_id": features.features["feature_id"][target],
        "sample": texts(names)[sample],
    }
    details |= {"profile": profile, "redundancy": redundancy, "quantifier_rows": rows, "show": config.redundancy.show}
    result = Result(
        name=name,
        kind="gcms",
        table=replace(features, polarity=config.polarity),
        samples=kept,
        record={
            "inputs": [{"sample": sample.name, "file": sample.file} | facts[sample.name] for sample in readable],
            "library": input_record([library])[0],
            "skipped": problems,
            "windows_ri": np.median(profile.windows_ri, axis=0).tolist(),
        },
        side_tables=side_tables,
        details=details
        | {
            "runs": [
                {"chromatogram": read_store(store, "chromatogram"), "store": f"pick_apexes/{store.name}"}
                for store in stores
            ]
        },
        warnings=(
            *skipped_warnings(problems),
            *notes,
            *targets.warnings,
            *grouped_warnings({sample: own["warnings"] for sample, own in facts.items()}),
            *_search_warnings(profile, config, target.size),
        ),
    )
    store_result(output, result, config, warnings, version)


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
