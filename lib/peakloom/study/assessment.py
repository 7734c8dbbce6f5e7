"""Adding quality figures, corrected values and the filters' verdicts to a Result."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from peakloom import __version__
from peakloom.compounds.columns import Described
from peakloom.compounds.table import compound_table
from peakloom.model.errors import InputError, grouped_warnings, of_kind
from peakloom.model.quantities import Targets
from peakloom.model.record import QualityRecord
from peakloom.model.result import CORRECTED, Result
from peakloom.model.samples import Sample
from peakloom.model.table import is_targeted, texts, with_flags
from peakloom.numeric.blocks import cells_at
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.smoothing import opening
from peakloom.project.config import GcmsDataset, RawDataset, ResultConfig, SrmDataset
from peakloom.project.sources import Source
from peakloom.quality.correction import correct
from peakloom.quality.design import Design
from peakloom.quality.differences import DIFFERENCES, compared_groups, find_differences
from peakloom.quality.figures import (
    failed_injections,
    feature_figures,
    run_coverage,
    sample_figures,
    with_qc_cv,
    with_sources_flags,
)
from peakloom.quality.filtering import filter_rows
from peakloom.quality.settings import FilterSettings, QualitySettings
from peakloom.report.view import View
from peakloom.study.compounds import (
    find_compounds,
    has_amounts,
    holds_both_polarities,
    known_names_of_compounds,
    summed_traces,
)
from peakloom.study.concentrations import with_quantities
from peakloom.study.edits.applying import with_edits
from peakloom.study.srm_cells import with_cell_flags
from peakloom.study.targets import Analytes, analytes_of

_ION_COLUMNS = ("compound_id", "ion", "neutral_mass", "ion_probability")
_BASELINE_STRETCHES = 30  # A rise over more of the run than one of them is background.
_OUR_COLUMNS = ("detected_share", "qc_cv_percent", "blank_ratio", "snr", "flags", "width_s", *_ION_COLUMNS)


def finished(
    result: Result,
    config: ResultConfig,
    warnings: Sequence[str],
    edits: Source | None = None,
    runs: Sequence[Any] = (),
    targets: Targets | None = None,
    levels: Source | None = None,
) -> Result:
    """With its edits, compounds, figures, flags and concentrations, its corrected table, and the filters' verdicts.

    ``warnings`` are those about the config and sheet. ``runs`` are what picking made of each sample's raw file.
    """
    if result.kind == "table":  # Another program's columns of these names are kept beside ours.
        features = {f"input_{k}" if k in _OUR_COLUMNS else k: v for k, v in result.table.features.items()}
        result = replace(result, table=replace(result.table, features=features))
    result = replace(result, table=with_sources_flags(result.table))
    if edits:
        result = with_edits(View(result, runs), edits)
    described, analytes = None, None
    if isinstance(config, SrmDataset):
        result = with_cell_flags(View(result, runs))
    elif config.quality.group_ions and holds_both_polarities(result.table):
        note = (
            "The table holds both polarities, so its ions were not gathered. Split it, and join the two as polarities."
        )
        result = result.warned("compounds", [note])
    elif config.quality.group_ions and not isinstance(config, GcmsDataset):
        traces = summed_traces(result, runs) if runs else None
        described, record, notes = find_compounds(result, config.compounds, traces)
        table = known_names_of_compounds(result.table, described)
        result = replace(result, table=table, record=replace(result.record, compounds=record)).warned(
            "compounds", notes
        )
    if targets and isinstance(config, RawDataset):
        analytes = analytes_of(result, targets, config, levels)
    if analytes:
        result = replace(result, table=with_flags(result.table, {"internal_standard": analytes.is_internal_standard}))
    figures, design = _runs_judged(result, analytes)
    result = _with_figures(result, figures, design, config.quality, described)
    if analytes and isinstance(config, RawDataset):
        result = with_quantities(result, analytes, config.calibration, levels)
    if config.quality.correct:
        result = _with_correction(result, design, config.quality, analytes)
    return with_origin(with_filters(result, design, config.quality, config.filter, described), config, warnings)


def _runs_judged(result: Result, analytes: Analytes | None) -> tuple[dict[str, np.ndarray], Design]:
    """Like standards, QCs at several levels are meant to differ. So are diluted runs, until they are normalised."""

    def as_standards(is_chosen: np.ndarray) -> list[Sample]:
        return [replace(one, type="standard") if own else one for one, own in zip(result.samples, is_chosen)]

    if analytes is None:
        figures = sample_figures(result.table, result.samples, _whole_signals(result))
        return figures, Design.of(result.samples, failed_injections(figures))
    whole = analytes.whole_signals() if result.kind == "srm" else _whole_signals(result)
    figures = sample_figures(result.table, as_standards(analytes.is_levelled_qc | analytes.is_diluted), whole)
    return figures, Design.of(as_standards(analytes.is_levelled_qc), failed_injections(figures))


def _whole_signals(result: Result) -> np.ndarray | None:
    """A GC-MS table may hold little of what is in a run, or mostly what only other samples have."""
    if result.kind != "gcms":
        return None
    totals = (run.chromatogram[1:].astype(float) for run in result.runs)
    return np.array(
        [np.sum(own - opening(own, own.size // _BASELINE_STRETCHES | 1)) if own.size else 0 for own in totals]
    )


def with_origin(result: Result, config: ResultConfig, warnings: Sequence[str]) -> Result:
    """With the settings and versions that made it."""
    versions = {"peakloom": __version__, "numpy": np.__version__}
    record = replace(result.record, versions=versions, settings=asdict(config))
    return replace(result, record=record, warnings=(*of_kind("config", warnings), *result.warnings))


def with_filters(
    result: Result, design: Design, settings: QualitySettings, limits: FilterSettings, described: Described | None
) -> Result:
    """And with the differences of the rows that pass, and the table of compounds, whose ions are chosen among them."""
    are_amounts = has_amounts(result)
    if limits.enabled and result.samples:
        filtering = filter_rows(result.corrected, result.table, result.samples, design, limits, settings, are_amounts)
        result = replace(
            result,
            kept_rows=filtering.kept_rows,
            side_tables=result.side_tables | {"removed.tsv": filtering.removed},
            record=replace(result.record, filter=filtering.record),
        ).warned("filter", filtering.warnings)
    if groups := compared_groups(result.samples):
        rows = np.arange(len(result.table)) if result.kept_rows is None else result.kept_rows
        found = find_differences(result.corrected, rows, groups, are_amounts)
        side_tables = result.side_tables | {DIFFERENCES: found.columns}
        result = replace(result, side_tables=side_tables, record=replace(result.record, differences=found.record))
    if described is None:
        return result
    return replace(result, compounds=compound_table(result.corrected, described, result.kept_rows))


def _with_figures(
    result: Result,
    figures: dict[str, np.ndarray],
    design: Design,
    settings: QualitySettings,
    described: Described | None,
) -> Result:
    table, samples = result.table, result.samples
    from_runs = _from_runs(result)
    flags = from_runs.flags | ({} if described is None else {"artefact": described.is_artefact})
    columns = feature_figures(table, samples, settings, from_runs.snr, flags, design)
    if described is not None:
        columns |= described.feature_columns(table)
    carried = {name: column for name, column in table.features.items() if ":" in name}
    own = {name: column for name, column in table.features.items() if name not in carried}
    if not is_targeted(table):  # The column keeps its place, whether or not edits or sources have begun it.
        own.pop("flags", None)
    by_sample = {
        sample.name: [*from_runs.warnings.get(sample.name, []), *filter(None, [text])]
        for sample, text in zip(samples, figures.pop("warning"))
    }
    figures |= _shifts(result) | from_runs.sample_columns | {"warning": texts(map(" ".join, by_sample.values()))}
    record = QualityRecord(median_qc_cv_percent=median_skipping(columns["qc_cv_percent"], 0).item())
    return replace(
        result,
        table=replace(table, features=own | columns | carried),
        sample_figures=figures,
        record=replace(result.record, quality=record),
        warnings=(*result.warnings, *grouped_warnings("sample", by_sample)),
    )


def _with_correction(result: Result, design: Design, settings: QualitySettings, analytes: Analytes | None) -> Result:
    table, quality, ways = result.table, result.record.quality, list[str]()
    assert quality
    if analytes and set(settings.normalisations) <= {"amount"}:  # Any other way would take the standards' place.
        values, ways = analytes.normalised(table.values)
        table = replace(table, values=values)
    try:
        correction = correct(table, result.samples, design, settings, result.is_measured)
    except InputError as error:
        raise InputError(f"{result.name}: {error}") from None
    features = with_qc_cv(table.features, correction.qc_cv_percent, settings.max_qc_cv_percent)
    corrected = replace(table, features=features, values=correction.values, status=None, cell_rt_s=None, warnings=())
    quality = replace(quality, median_corrected_qc_cv_percent=median_skipping(correction.qc_cv_percent, 0).item())
    divisors = {"divided_by": correction.divisors.astype(np.float32)} if correction.record.normalised_by else {}
    record = correction.record
    if ways:
        record = replace(record, normalised_by=[*ways, *record.normalised_by], only_a_copy=None, advice=None)
    return replace(
        result,
        other_tables=result.other_tables | {CORRECTED: corrected},
        sample_figures=result.sample_figures | divisors,
        record=replace(result.record, quality=quality, correction=record),
        warnings=(*result.warnings, *of_kind("correction", correction.warnings)),
    )


@dataclass(frozen=True, eq=False)
class _FromRuns:
    """What only raw runs can tell."""

    snr: np.ndarray | None = None
    flags: dict[str, np.ndarray] = field(default_factory=dict)
    sample_columns: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by sample


def _from_runs(result: Result) -> _FromRuns:
    if result.kind != "lcms":
        return _FromRuns(snr=result.cells.snr if result.cells else None)
    details, samples = result.lcms, result.samples
    own_spans_s = np.array([run.rt_range_s for run in result.record.lcms_inputs])
    spans_s = np.array([run.to_result_time(span) for run, span in zip(details.runs, own_spans_s)])
    coverage = run_coverage(result.table, spans_s, own_spans_s, [sample.batch for sample in samples])
    drifts_ppm = np.round([run.measured.mz_drift_ppm for run in result.record.lcms_inputs], 2)
    flags = {"cut_off": coverage.is_cut, "not_acquired": coverage.is_beyond}
    return _FromRuns(
        snr=details.cells.snr,
        flags=flags | details.flags,
        sample_columns={
            "rt_from_s": spans_s[:, 0].round(1),
            "rt_to_s": spans_s[:, 1].round(1),
            "mz_drift_ppm": drifts_ppm,
        },
        warnings={sample.name: [text] for sample, text in zip(samples, coverage.warnings) if text},
    )


def _shifts(result: Result) -> dict[str, np.ndarray]:
    """How much higher and later each run reads than the table."""
    table = result.table
    mz_shift = rt_shift = np.full(len(table.samples), np.nan)
    if result.kind == "lcms":
        mz_shift = np.array([run.mz_offset_ppm for run in result.lcms.runs])
    if table.cell_rt_s is not None:
        some = np.arange(0, len(table), 1 + len(table) // 3000)
        rt_shift = median_skipping(cells_at(table.cell_rt_s, some) - table.rt_s[some, None], 0)
    return {"mz_shift_ppm": np.round(mz_shift, 2), "rt_shift_s": np.round(rt_shift, 2)}
