"""report.html: one file that needs nothing else."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment

from peakloom.formats.results.folder import all_warnings
from peakloom.formats.streams import write_text
from peakloom.model.result import CORRECTED, Result
from peakloom.model.table import Status, has_flag, is_targeted, status_counts
from peakloom.project.config import KIND_WORDS, GcmsDataset, LcmsDataset, settings_of
from peakloom.report.data.details import applied_edits, details_within
from peakloom.report.data.features import BYTES_PER_ROW, feature_data, median_values
from peakloom.report.data.packing import Json, panel_data
from peakloom.report.data.runs import run_data
from peakloom.report.flags import FLAG_MEANINGS
from peakloom.report.methods_text import REFERENCES, filter_words, half_windows, measured_traits, methods_paragraph
from peakloom.report.panels import PALETTE
from peakloom.report.plots.catalogue import maker_of
from peakloom.report.plots.overview import SURE_PEAK
from peakloom.report.view import Choice, View

_BUDGET_BYTES, _LEAST_BYTES = 18_000_000, 100_000
_MOST_PANELS, _MOST_WARNINGS = 16, 1  # More warnings are folded, so that the chromatogram stays in sight.
_GROUPS = {
    "Differences": ("volcano",),
    "Signal and quality": ("chromatograms", "status", "probability", "qc-cv", "pca"),
    "Alignment": ("drift", "tolerances", "roc"),
    "Matching": ("retention-map", "mz-offset", "scores"),
    "Markers": ("marker-windows", "marker-times"),
    "Targets and names": ("ri-deviation", "spectrum"),
}
# In the order in which they run. Each has one job, which its first line states.
_SCRIPTS = (
    *("dom", "charts", "saving", "address", "sources", "tables", "search", "feature_list", "trace_plots"),
    *(
        "value_plots",
        "concentrations",
        "compound",
        "matches",
        "facts",
        "feature",
        "edits",
        "tools",
        "rerun",
        "result",
        "page",
    ),
)


@dataclass(frozen=True, kw_only=True)
class _Section:
    """What the page's template shows of one result."""

    name: str
    kind: str
    is_raw: bool
    has_spectra: bool  # Any m/z can be looked at, and made a row.
    is_corrected: bool
    version: str
    figures: list[tuple[str, str]]  # a number and what it is
    warnings: list[str]
    more_warnings: list[str]
    advice: list[tuple[str, str, str]]  # how many rows have a flag, what it means, and the flag
    correction: str
    filters: list[tuple[str, str]]  # what the removed rows have, and how many there were
    kept: str
    parameters: list[tuple[str, str, str]]
    methods: str
    warned_runs: int
    groups: list[tuple[str, int]]  # a heading and its number of panels


def write_report(path: Path, views: Iterable[View], count: int = 1) -> None:
    write_text(path, page_text(views, count))


def page_text(views: Iterable[View], count: int, review_version: str | None = None) -> str:
    """``views`` are taken one at a time; ``count`` says how many share the page's size.

    A review's page has the whole table, and asks its server for the rest.
    """
    sections, data, bytes_left = list[_Section](), [], _BUDGET_BYTES
    for number, view in enumerate(views):
        groups = _panel_groups(view)
        sections.append(_section(view.result, [(title, len(panels)) for title, panels in groups.items()]))
        budget_bytes = None if review_version else max(bytes_left // (count - number), _LEAST_BYTES)
        panels = [panel for panels in groups.values() for panel in panels]
        data.append(_as_script(_result_data(view, budget_bytes) | {"panels": panels}))
        bytes_left -= len(data[-1])
    text = " ".join(section.methods for section in sections)
    if any(section.is_raw for section in sections):
        text += " Mölder et al. 2021"
    assets = files("peakloom.report") / "assets"
    page = Environment(autoescape=True, trim_blocks=True).from_string((assets / "page.html").read_text("utf-8"))
    shared = _as_script({"palette": PALETTE, "flags": FLAG_MEANINGS, "review_version": review_version})
    return page.render(
        sections=sections,
        is_review=bool(review_version),
        references=[reference for key, reference in REFERENCES.items() if key in text],
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        data=f'{shared[:-1]},"results":[{",".join(data)}]}}',
    )


def _result_data(view: View, budget_bytes: int | None) -> Json:
    """Rows are listed by falling abundance, so that a cut to the budget drops the weakest. Standards come last."""
    result, notes, details = view.result, [], None
    median = median_values(result)
    rows = np.lexsort((-np.nan_to_num(median), has_flag(result.table, "internal_standard")))
    if budget_bytes:
        rows = rows[: budget_bytes // 2 // BYTES_PER_ROW]
        if rows.size < median.size:
            notes.append(f"The {rows.size:,} most abundant of {median.size:,} features are listed.")
        details = details_within(view, rows, budget_bytes - rows.size * BYTES_PER_ROW, notes)
    return {
        "name": result.name,
        "kind": result.kind,
        "has_traces": bool(view.runs),
        "note": " ".join([*notes, "'peakloom review' shows all."]) if notes else "",
        "features": feature_data(result, median, rows),
        "runs": run_data(result),
        "edits": list(applied_edits(result).values()),
        "details": details,
    }


def _as_script(value: object) -> str:
    """JSON with every "<" escaped, so that no name in it can end its script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _panel_groups(view: View) -> dict[str, list[dict[str, object]]]:
    groups = {}
    for title, kinds in _GROUPS.items():
        made = [maker(view, Choice()) for kind in kinds if (maker := maker_of(kind, view))]
        if any(len(panels) > _MOST_PANELS for panels in made):
            title += f" (the first {_MOST_PANELS} plots of a kind; 'peakloom plot' draws all)"
        if panels := [panel_data(panel) for panels in made for panel in panels[:_MOST_PANELS]]:
            groups[title] = panels
    return groups


def _section(result: Result, groups: list[tuple[str, int]]) -> _Section:
    table, status, quality = result.table, status_counts(result.table).sum(axis=0), result.record.quality
    rows = "targets" if is_targeted(table) else "features"
    rows = ("targets and components" if result.record.library else "components") if result.components else rows
    figures = [(f"{len(table):,}", rows), (f"{len(table.samples):,}", "samples")]
    figures += [
        (f"{status[kind] / max(status.sum(), 1):.0%}", kind.name.lower())
        for kind in (Status.DETECTED, Status.RECOVERED)
    ]
    if result.cells and "peak_probability" in table.features:
        figures.append((f"{np.sum(table.features['peak_probability'] >= SURE_PEAK):,}", "surely peaks"))
    if quality and np.isfinite(quality.median_qc_cv_percent):
        figures.append((f"{quality.median_qc_cv_percent:.1f}%", "median QC CV"))
    if quality and result.is_corrected and np.isfinite(quality.median_corrected_qc_cv_percent or np.nan):
        figures.append((f"{quality.median_corrected_qc_cv_percent:.1f}%", "after correction"))
    if compounds := result.record.compounds:
        figures.append((f"{compounds.count:,}", "compounds"))
    if ms2 := result.record.ms2:
        figures.append((f"{ms2.features_with_spectra:,}", "with MS2"))
    if calibration := result.record.calibration:
        figures += [(f"{calibration.curves:,}", "curves"), (f"{calibration.flagged_curves:,}", "flagged")]
    if edits := result.record.edits:
        figures += [(f"{sum(edits.applied.values()):,}", "edits"), (f"{edits.manual_cells:,}", "manual values")]
    if filtered := result.record.filter:
        figures.append((f"{filtered.kept:,}", "pass the filters"))
    flags = Counter(flag for cell in result.corrected.features["flags"] for flag in cell.split(";"))
    warnings = list(map(str, all_warnings(result)))
    if result.record.correction and result.record.correction.advice:
        warnings.append(f"Advice: {result.record.correction.advice}")
    shown = warnings[: _MOST_WARNINGS + (len(warnings) == _MOST_WARNINGS + 1)]
    if not len(table):
        shown.append("Nothing was found. Check the files with 'peakloom inspect'.")
    return _Section(
        name=result.name,
        kind=KIND_WORDS[result.kind],
        is_raw=bool(result.runs),
        has_spectra=result.kind in ("lcms", "gcms"),
        is_corrected=result.is_corrected,
        version=result.record.versions["peakloom"],
        figures=figures,
        warnings=shown,
        more_warnings=[text for text in warnings if text not in shown],
        advice=[(f"{flags[flag]:,}", text, flag) for flag, text in FLAG_MEANINGS.items() if flags[flag]],
        correction=_correction_text(result),
        filters=[
            (filter_words(step), f"skipped: {step.skipped_because}" if step.skipped_because else f"{step.removed:,}")
            for step in (filtered.steps if filtered else ())
        ],
        kept=f"{filtered.kept:,}" if filtered else "",
        parameters=_parameters(result),
        methods=methods_paragraph(result),
        warned_runs=int(np.sum(result.sample_figures["warning"] != "")),
        groups=groups,
    )


def _correction_text(result: Result) -> str:
    if CORRECTED not in result.other_tables:
        return "Correction is off."
    return f"{CORRECTED} {'' if result.is_corrected else 'is only a copy: it '}holds values {result.corrected_summary}."


def _ranged(values: Sequence[float]) -> str:
    low, middle, high = (
        f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in np.quantile(values, [0, 0.5, 1])
    )
    return middle if low == high else f"{middle} ({low} to {high})"


def _parameters(result: Result) -> list[tuple[str, str, str]]:
    """What each is, its median and range, and whether it was measured or given."""
    record, settings, rows = result.record, settings_of(result), []

    def add(title: str, values: Sequence[float | None], given: float | None = None) -> None:
        if known := [value for value in values if value is not None]:
            rows.append((title, _ranged(known), "measured" if given is None else "given"))

    if isinstance(settings, LcmsDataset):
        traits, batches = measured_traits(result), record.batch_list
        add("m/z scatter of points (ppm)", [one.mz_tol_ppm for one in traits], settings.pick.mz_tol_ppm)
        add("Peak width (s)", [one.peak_width_s for one in traits], settings.pick.peak_width_s)
        add("Noise level", [one.noise_level for one in traits], settings.pick.noise_level)
        add("m/z tolerance between runs (ppm)", [batch.mz_tol_ppm for batch in batches], settings.align.mz_tol_ppm)
        add("Time tolerance between runs (s)", [batch.rt_tol_s for batch in batches], settings.align.rt_tol_s)
        for title, key in (("Side lobes removed", "side_lobes"), ("Improbable peaks removed", "improbable")):
            add(f"{title}, per batch", [batch.counts.get(key) for batch in batches])
    if isinstance(settings, GcmsDataset):
        add("Half window (scans)", half_windows(result), settings.pick.half_window_scans)
    if result.kind == "srm":
        add("Peak width (s)", result.table.features["width_s"].tolist())
    if components := record.components:
        add("Peak width (s)", [components.peak_width_s] * bool(components.count))
        add("Scatter of times between runs (s)", [components.rt_scatter_s])
    if compounds := record.compounds:
        add("Scatter of m/z differences within compounds (ppm)", [compounds.difference_sd_ppm])
        add("Mass error, by the formulas (ppm)", [compounds.mass_error_ppm])
    add("Matches per step", [step.matches for step in record.match_steps])
    add("m/z error of matches (ppm)", [step.mz_scale_ppm for step in record.match_steps])
    add("Time error of matches (s)", [step.rt_scale_s for step in record.match_steps])
    return rows
