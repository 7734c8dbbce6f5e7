"""report.html: one file that needs nothing else."""

import json
from collections import Counter
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment

from peakloom.formats.results.folder import all_warnings
from peakloom.formats.streams import write_text
from peakloom.model.cells import Status
from peakloom.model.result import Result
from peakloom.model.table import cell_status
from peakloom.report.feature_data import feature_data, panel_data
from peakloom.report.methods_text import REFERENCES, measured, methods_paragraph
from peakloom.report.panels import PALETTE
from peakloom.report.plots.catalogue import maker_of
from peakloom.report.view import Choice, View

_BUDGET_BYTES, _LEAST_BYTES = 18_000_000, 100_000
_MOST_PANELS, _MOST_WARNINGS = 16, 12
_GROUPS = {
    "Signal and quality": ("chromatograms", "status", "qc-cv", "pca"),
    "Alignment": ("drift", "tolerances", "roc"),
    "Matching": ("retention-map", "mz-offset", "scores"),
    "Markers": ("marker-windows", "marker-times"),
    "Targets": ("ri-deviation", "spectrum"),
}
_KINDS = {"lcms": "LC-MS", "gcms": "GC-MS", "table": "Imported table", "combination": "Combination"}
_FLAG_ADVICE = {
    "high_qc_cv": "vary too much among the QCs: leave them out of statistics, or use the corrected table",
    "in_blank": "are about as high in the blanks: treat them as background",
    "doubtful_match": "rest on a doubtful match: review them in pairs.tsv",
    "wandering": "may be one compound split over two rows: look at their traces",
    "shared_apex": "share an apex with another target: choose other masses for them",
    "shared_peak": "share their peak with another target: features.reduced.tsv lists each peak once",
    "redundant": "go together with another target: see redundant_with",
}


def write_report(path: Path, views: Iterable[View], count: int = 1) -> None:
    """``views`` are taken one at a time; ``count`` says how many share the page's size."""
    sections, data, bytes_left = list[dict[str, Any]](), [], _BUDGET_BYTES
    for number, view in enumerate(views):
        groups = _panel_groups(view)
        sections.append(_summary(view.result) | {"groups": [(title, len(panels)) for title, panels in groups.items()]})
        features = feature_data(view, max(bytes_left // (count - number), _LEAST_BYTES))
        data.append(
            _as_script({"panels": [panel for panels in groups.values() for panel in panels], "features": features})
        )
        bytes_left -= len(data[-1])
    text = " ".join(section["methods"] for section in sections) + " Mölder et al. 2021" * any(
        s["is_raw"] for s in sections
    )
    assets = files("peakloom.report") / "assets"
    page = Environment(autoescape=True, trim_blocks=True).from_string((assets / "page.html").read_text("utf-8"))
    html = page.render(
        sections=sections,
        references=[reference for key, reference in REFERENCES.items() if key in text],
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / name).read_text("utf-8") for name in ("charts.js", "page.js")),
        data=f'{{"palette":{_as_script(PALETTE)},"sections":[{",".join(data)}]}}',
    )
    write_text(path, html)


def _as_script(value: Any) -> str:
    """JSON with every "<" escaped, so that no name in it can end its script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _panel_groups(view: View) -> dict[str, list[dict[str, Any]]]:
    groups = {}
    for title, kinds in _GROUPS.items():
        made = [maker(view, Choice()) for kind in kinds if (maker := maker_of(kind, view))]
        if any(len(panels) > _MOST_PANELS for panels in made):
            title += f" (the first {_MOST_PANELS} plots of a kind; 'peakloom plot' draws all)"
        if panels := [panel_data(panel) for panels in made for panel in panels[:_MOST_PANELS]]:
            groups[title] = panels
    return groups


def _summary(result: Result) -> dict[str, Any]:
    table, status, quality = result.table, cell_status(result.table), result.record["quality"]
    rows = "targets" if result.kind == "gcms" or "shares_peak_with" in table.features else "features"
    figures = [(f"{len(table):,}", rows), (f"{len(table.samples):,}", "samples")]
    figures += [
        (f"{np.sum(status == kind) / max(status.size, 1):.0%}", kind.name.lower())
        for kind in (Status.DETECTED, Status.RECOVERED)
    ]
    if np.isfinite(quality["median_qc_cv_percent"]):
        figures.append((f"{quality['median_qc_cv_percent']:.1f}%", "median QC CV"))
    flags, warnings = (
        Counter(flag for cell in table.features["flags"] for flag in cell.split(";")),
        all_warnings(result),
    )
    return {
        "name": result.name,
        "kind": _KINDS[result.kind],
        "is_raw": result.kind in ("lcms", "gcms"),
        "version": result.record["versions"]["peakloom"],
        "figures": figures,
        "warnings": warnings[:_MOST_WARNINGS]
        + ([] if len(table) else ["Nothing was found. Check the files with 'peakloom inspect'."]),
        "more_warnings": warnings[_MOST_WARNINGS:],
        "advice": [
            (f"{flags[flag]:,} of the {rows}", text, flag) for flag, text in _FLAG_ADVICE.items() if flags[flag]
        ],
        "parameters": _parameters(result),
        "methods": methods_paragraph(result),
    }


def _ranged(values: Any) -> str:
    low, middle, high = (
        f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in np.quantile(values, [0, 0.5, 1])
    )
    return middle if low == high else f"{middle} ({low} to {high})"


def _parameters(result: Result) -> list[tuple[str, str, str]]:
    """What each is, its median and range, and whether it was measured or given."""
    record, settings, rows = result.record, result.record["settings"], []

    def add(title: str, values: Any, given: Any = None) -> None:
        rows.append((title, _ranged(values), "measured" if given is None else "given"))

    if result.kind == "lcms":
        for key, title in (
            ("mz_tol_ppm", "m/z scatter of points (ppm)"),
            ("peak_width_s", "Peak width (s)"),
            ("noise_level", "Noise level"),
        ):
            add(title, measured(result, key), settings["pick"][key])
        for key, title in (
            ("mz_tol_ppm", "m/z tolerance between runs (ppm)"),
            ("rt_tol_s", "Time tolerance between runs (s)"),
        ):
            add(title, [batch[key] for batch in record["batches"].values()], settings["align"][key])
    if result.kind == "gcms" and (
        halves := [run["half_window_scans"] for run in record["inputs"] if run["half_window_scans"]]
    ):
        add("Half window (scans)", halves, settings["pick"]["half_window_scans"])
    steps = record.get("matching", {}).get("steps", ())
    for key, title in (
        ("matches", "Matches per step"),
        ("mz_scale_ppm", "m/z error of matches (ppm)"),
        ("rt_scale_s", "Time error of matches (s)"),
    ):
        if values := [step[key] for step in steps if key in step]:
            add(title, values)
    return rows
