"""The last stage of a GC-MS dataset: check the markers across samples, search the library and quantify."""

from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.targets import is_msp, read_library
from peakloom.gcms.quantification import find_redundancy, quantifier_rows, quantify
from peakloom.gcms.retention import OnRiScale
from peakloom.gcms.search import on_scale_of, search_library, typical_run
from peakloom.model.errors import InputError, grouped_warnings, of_kind
from peakloom.model.gc import Markers, Profile
from peakloom.model.record import Record
from peakloom.model.result import GcmsDetails, PickedGcRun, Result, StoredRun
from peakloom.model.samples import Sample
from peakloom.model.table import texts
from peakloom.project.config import GcmsDataset
from peakloom.project.sources import Source, input_record
from peakloom.study.assessment import finished
from peakloom.study.bad_files import problems_of, skipped_warnings
from peakloom.study.gcms_markers import retention_axes
from peakloom.study.gcms_runs import FoundMarkers


def search(
    name: str,
    config: GcmsDataset,
    warnings: list[str],
    samples: list[Sample],
    picks: dict[str, PickedGcRun],
    conversions: dict[str, FoundMarkers],
    markers: Markers | None,
    guessed_unit_s: float | None,
    are_days_guessed: bool,
    library: Source,
    skip_bad: bool,
) -> Result:
    problems = problems_of(picks, skip_bad)
    readable = [sample for sample in samples if sample.name not in problems]
    kept = [sample for sample in readable if sample.type != "ladder"]
    if not kept:
        raise InputError("\n".join(["None of the dataset's samples can be read:", *problems.values()]))
    names, runs = [sample.name for sample in kept], [picks[sample.name] for sample in kept]
    targets = read_library(library.path, config.targets)
    try:
        axes = retention_axes(markers, guessed_unit_s, readable, conversions, config, targets)
        markers = axes.markers
        apexes = OnRiScale("apexes", runs, markers, axes.marker_rt_s)
        targets = on_scale_of(targets, typical_run(apexes), ri_may_be_seconds=not is_msp(library.path))
        profile = search_library(apexes, targets, config.search, days=[sample.batch for sample in kept])
    except InputError as error:
        raise InputError(f"{name} ({library.name}): {error}") from None
    redundancy = find_redundancy(profile, config.redundancy)
    traces = OnRiScale("traces", runs, markers, axes.marker_rt_s)
    features = quantify(profile, names, config.quantify, traces=traces, redundancy=redundancy)
    rows = quantifier_rows(profile, config.quantify)
    target, sample = np.nonzero(profile.hits.saturated[rows])
    saturated = {"feature_id": features.features["feature_id"][target], "sample": texts(names)[sample]}
    inputs = [replace(picks[one.name].facts, sample=one.name, file=one.file) for one in readable]
    stated = {one.polarity for one in inputs if one.polarity}
    windows_ri = np.median(profile.windows_ri, axis=0).tolist()
    result = Result(
        name=name,
        kind="gcms",
        table=replace(features, polarity=config.polarity or (stated.pop() if len(stated) == 1 else None)),
        samples=kept,
        record=Record(inputs=inputs, library=input_record(library), skipped=problems, windows_ri=windows_ri),
        side_tables=axes.side_tables | {"saturated.tsv": saturated},
        details=GcmsDetails(
            runs=[StoredRun(chromatogram=run.chromatogram) for run in runs],
            markers=markers,
            marker_rt_s=axes.marker_rt_s,
            profile=profile,
            redundancy=redundancy,
            quantifier_rows=rows,
        ),
        warnings=(
            *skipped_warnings(problems),
            *of_kind("markers", axes.warnings),
            *of_kind("input", targets.warnings),
            *grouped_warnings("run", {one.sample: one.warnings for one in inputs}),
            *of_kind("search", _search_warnings(profile, config, target.size)),
        ),
    )
    if not are_days_guessed:
        return finished(result, config, warnings)
    unbatched = [replace(sample, batch="") for sample in kept]  # No value is corrected or flagged by a guess.
    return replace(finished(replace(result, samples=unbatched), config, warnings), samples=kept)


def _search_warnings(profile: Profile, config: GcmsDataset, saturated_cells: int) -> list[str]:
    warnings = []
    if profile.intensity.shape[1] < config.redundancy.min_pairs:
        warnings.append("There are too few samples to correlate masses or targets, so redundancy was not judged.")
    if not np.isfinite(profile.median_ri).any():
        warnings.append("No target was found. Check that the library's RIs are on the markers' scale.")
    if profile.anchors == 0:
        warnings.append(
            "No target is unmistakable by its spectrum, so the library's offset could not be measured, and the tallest "
            "peak near each RI was taken. Check that library and markers share a scale, or set search.windows_ri."
        )
    if saturated_cells:
        warnings.append(
            f"The detector was saturated in {saturated_cells} cells (saturated.tsv). Use another mass for them."
        )
    return warnings
