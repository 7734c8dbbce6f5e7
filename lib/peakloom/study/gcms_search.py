"""The last stage of a GC-MS dataset: check the markers across samples, and measure targets, components or both."""

from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.targets import extra_columns, is_msp, read_library
from peakloom.formats.results.renaming import Identified
from peakloom.gcms.quantification import find_redundancy, quantifier_rows, quantify
from peakloom.gcms.search import on_scale_of, search_library, typical_run
from peakloom.model.components import RunComponents
from peakloom.model.errors import InputError, grouped_warnings, name_some
from peakloom.model.gc import Library, Markers
from peakloom.model.record import Record
from peakloom.model.result import GcmsDetails, PickedGcRun, Result, StoredRun
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, texts
from peakloom.project.config import GcmsDataset
from peakloom.project.sources import Source, input_record
from peakloom.report.view import View
from peakloom.study.assessment import finished
from peakloom.study.bad_files import problems_of, skipped_warnings
from peakloom.study.gcms_components import with_components
from peakloom.study.gcms_markers import RetentionAxes, retention_axes
from peakloom.study.gcms_runs import Deconvolved, FoundMarkers
from peakloom.study.targets import listed_targets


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
    library: Source | None,
    deconvolved: dict[str, Deconvolved],
    libraries: list[Source],
    levels: Source | None,
    skip_bad: bool,
    edits: Source | None = None,
    earlier: Identified | None = None,
) -> Result:
    problems = problems_of(picks, skip_bad)
    readable = [sample for sample in samples if sample.name not in problems]
    kept = [sample for sample in readable if sample.type != "ladder"]
    if not kept:
        raise InputError("\n".join(["None of the dataset's samples can be read:", *problems.values()]))
    runs, targets = [picks[sample.name] for sample in kept], library and read_library(library.path, config.targets)
    inputs = [replace(picks[one.name].facts, sample=one.name, file=one.file) for one in readable]
    try:
        axes = retention_axes(markers, guessed_unit_s, readable, conversions, config, targets or Library(()))
        record = Record(inputs=inputs, skipped=problems)
        result = _without_rows(name, config, kept, runs, record, axes).warned("skipped", skipped_warnings(problems))
        result = result.warned("markers", axes.warnings)
        if library and targets:
            result = _with_targets(result, runs, library, targets, config)
    except InputError as error:
        raise InputError(f"{name}{f' ({library.name})' if library else ''}: {error}") from None
    result = result.warned("run", grouped_warnings("run", {one.sample: one.warnings for one in inputs}))
    if settings := config.untargeted:
        result = with_components(View(result, runs), _components_of(kept, deconvolved), settings, libraries, earlier)
    result = result.warned("search", _search_warnings(result, config))
    if are_days_guessed:  # No value is corrected or flagged by a guess.
        result = replace(result, samples=[replace(sample, batch="") for sample in kept])
    listed = None
    if targets:
        ids = texts(target.id for target in targets.targets)
        listed = listed_targets(ids, (target.name for target in targets.targets), extra_columns(targets.targets), ids)
    return replace(finished(result, config, warnings, edits, runs, listed, levels), samples=kept)


def _components_of(samples: list[Sample], deconvolved: dict[str, Deconvolved]) -> list[RunComponents]:
    found = {sample.file: deconvolved[sample.name].components for sample in samples}
    if lacking := [file for file, components in found.items() if components is None]:
        raise InputError(
            f"{name_some(lacking)}: an RI file has no traces, in which components are found. List the raw runs, or "
            "name a 'library' and no 'components'."
        )
    return [components for sample in samples if (components := found[sample.file])]


def _without_rows(
    name: str, config: GcmsDataset, samples: list[Sample], runs: list[PickedGcRun], record: Record, axes: RetentionAxes
) -> Result:
    stated, none = {one.polarity for one in record.gcms_inputs if one.polarity}, np.empty(0)
    table = FeatureTable(
        features={"mz": none, "rt_s": none},
        samples=[sample.name for sample in samples],
        values=np.empty((0, len(samples))),
        polarity=config.polarity or (stated.pop() if len(stated) == 1 else None),
    )
    return Result(
        name=name,
        kind="gcms",
        table=table,
        samples=samples,
        record=record,
        side_tables=axes.side_tables | {"saturated.tsv": {"feature_id": texts([]), "sample": texts([])}},
        details=GcmsDetails(
            runs=[StoredRun(chromatogram=run.chromatogram) for run in runs],
            markers=axes.markers,
            marker_rt_s=axes.marker_rt_s,
            profile=None,
            redundancy=None,
            quantifier_rows=np.empty(0, int),
        ),
    )


def _with_targets(
    result: Result, runs: list[PickedGcRun], library: Source, targets: Library, config: GcmsDataset
) -> Result:
    view, names = View(result, runs), result.table.samples
    apexes = view.gc_runs("apexes")
    targets = on_scale_of(targets, typical_run(apexes), ri_may_be_seconds=not is_msp(library.path))
    profile = search_library(apexes, targets, config.search, days=[sample.batch for sample in result.samples])
    redundancy = find_redundancy(profile, config.redundancy)
    table = quantify(profile, names, config.quantify, traces=view.gc_runs("traces"), redundancy=redundancy)
    rows = quantifier_rows(profile, config.quantify)
    target, sample = np.nonzero(profile.hits.saturated[rows])
    saturated = {"feature_id": table.features["feature_id"][target], "sample": texts(names)[sample]}
    windows_ri = np.median(profile.windows_ri, axis=0).tolist()
    return replace(
        result,
        table=replace(table, polarity=result.table.polarity),
        record=replace(result.record, library=input_record(library), windows_ri=windows_ri),
        side_tables=result.side_tables | {"saturated.tsv": saturated},
        details=replace(result.gcms, profile=profile, redundancy=redundancy, quantifier_rows=rows),
    ).warned("input", targets.warnings)


def _search_warnings(result: Result, config: GcmsDataset) -> list[str]:
    profile, warnings = result.gcms.profile, []
    if profile and profile.intensity.shape[1] < config.redundancy.min_pairs:
        warnings.append("There are too few samples to correlate masses or targets, so redundancy was not judged.")
    if profile and not np.isfinite(profile.median_ri).any():
        warnings.append("No target was found. Check that the library's RIs are on the markers' scale.")
    if profile and profile.anchors == 0:
        warnings.append(
            "No target is unmistakable by its spectrum, so the library's offset could not be measured, and the tallest "
            "peak near each RI was taken. Check that library and markers share a scale, or set search.windows_ri."
        )
    if saturated_cells := result.side_tables["saturated.tsv"]["sample"].size:
        remedy = "Use another mass for them." if profile else "Dilute those samples."
        warnings.append(f"The detector was saturated in {saturated_cells} cells (saturated.tsv). {remedy}")
    return warnings
