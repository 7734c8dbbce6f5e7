"""The feature table of the report, and what a click on one of its rows shows."""

import base64
import math

import numpy as np
from numpy.typing import ArrayLike

from peakloom.model.result import Result
from peakloom.model.table import FeatureTable, descriptor_numbers
from peakloom.numeric.blocks import by_blocks, cells_at
from peakloom.numeric.gaps import median_skipping
from peakloom.report.panels import Panel, spread_over
from peakloom.report.plots import gcms as gcms_plots
from peakloom.report.plots.lcms import bounds, feature_traces, trace_times
from peakloom.report.plots.ms2_spectra import fragment_panel
from peakloom.report.view import View

_COLUMNS = {
    "feature_id": ("Feature", None),
    "name": ("Name", None),
    "known_name": ("Known mass", None),
    "identity": ("Identity", None),
    "ms2_name": ("MS2 suggests", None),
    "ms2_score": ("Similarity", 2),
    "mz": ("m/z", 4),
    "rt_s": ("Time (s)", 1),
    "ri": ("RI", 0),
    "score": ("Score", 0),
    "ion": ("Ion", None),
    "formula": ("Formula", None),
    "median": ("Median", 0),
    "detected_share": ("Detected", 2),
    "qc_cv_percent": ("QC CV (%)", 1),
    "corrected_qc_cv_percent": ("CV, corrected", 1),
    "blank_ratio": ("Over blank", 1),
    "snr": ("S/N", 1),
    "peak_probability": ("Peak P", 2),
    "match_probability": ("Match P", 2),
    "flags": ("Flags", None),
}
_POINTS = 42
_TRACED_RUNS, _VALUED_RUNS = (6, 12), (48, 400)  # the fewest and the most
_BYTES_PER_ROW, _BYTES_PER_TRACE, _BYTES_PER_VALUE, _BYTES_PER_SPECTRUM = 180, 64, 12, 2500
_BYTES_PER_FRAGMENTS = 1200
_TOP_LEVEL = 250
_SURE_FORMULA = 0.9


def packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def plain_numbers(values: ArrayLike, digits: int = 6) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None
        for value in np.asarray(values, float).ravel().tolist()
    ]


def panel_data(panel: Panel) -> dict[str, object]:
    layers = [
        {
            "kind": layer.kind,
            "colour": layer.colour,
            "label": layer.label,
            "size": float(np.mean(layer.size)),
            "names": list(layer.names),
        }
        | {name: plain_numbers(getattr(layer, name)) for name in ("x", "y", "low") if getattr(layer, name) is not None}
        for layer in panel.layers
    ]
    return {key: getattr(panel, key) for key in ("title", "x_label", "y_label", "caption")} | {
        "x_names": list(panel.x_names),
        "layers": layers,
    }


def feature_data(view: View, budget_bytes: int) -> dict[str, object]:
    """Rows are listed by falling abundance, so that a cut to the budget drops the weakest."""
    result, table = view.result, view.result.table
    median = by_blocks(lambda block: median_skipping(block, 1), table.values)
    rows = np.argsort(-np.nan_to_num(median), kind="stable")[: int(0.5 * budget_bytes) // _BYTES_PER_ROW]
    available, columns = table.features | {"median": median}, list[dict[str, object]]()
    if result.is_corrected:
        available["corrected_qc_cv_percent"] = result.corrected.features["qc_cv_percent"]
        available["flags"] = result.corrected.features["flags"]
    compound = _compound_numbers(result)
    if result.compounds:
        formulas, probability = (result.compounds.columns[key] for key in ("formula", "formula_probability"))
        available["formula"] = np.where((probability < _SURE_FORMULA), formulas + "?", formulas)[compound]
    for key, (title, decimals) in _COLUMNS.items():
        column = available.get(key, np.empty(0))
        if column.dtype == object and decimals is None and any(column):
            columns.append({"key": key, "title": title, "values": [text[:120] for text in column[rows]]})
        elif column.dtype != object and np.isfinite(column).any():
            decimals = (
                0
                if key == "mz" and view.result.kind == "gcms"
                else 2
                if key == "median" and np.nanmax(column) < 1000
                else decimals
            )
            rounded = np.round(column[rows].astype(float), decimals or 0)
            columns.append(
                {
                    "key": key,
                    "title": title,
                    "decimals": decimals,
                    "values": [value if math.isfinite(value) else None for value in rounded.tolist()],
                }
            )
    notes = []
    if rows.size < len(table):
        notes.append(f"The {rows.size:,} most abundant of {len(table):,} features are listed.")
    fragments = _fragments(table, rows, budget_bytes // 5, notes)
    spent_bytes = rows.size * _BYTES_PER_ROW + len(fragments) * _BYTES_PER_FRAGMENTS
    details = _details(view, rows, budget_bytes - spent_bytes, notes) | {"fragments": fragments}
    if result.compounds:
        masses = result.compounds.columns["neutral_mass"][compound[rows]]
        details["compounds"] = {"numbers": packed(compound[rows], "<i4"), "masses": packed(masses, "<f4")}
        details["quantified"] = packed(np.isin(rows, result.compounds.rows), "u1")
    if result.kept_rows is not None:
        details["passes"] = packed(np.isin(rows, result.kept_rows), "u1")
    return {"columns": columns, "count": rows.size, "note": " ".join(notes), **details}


def _compound_numbers(result: Result) -> np.ndarray:
    """Each row's place in compounds.tsv."""
    if not result.compounds:
        return np.empty(0, int)
    number_of = {compound: number for number, compound in enumerate(result.compounds.columns["compound_id"])}
    return np.array([number_of[compound] for compound in result.table.features["compound_id"]], int)


def _fragments(table: FeatureTable, rows: np.ndarray, budget_bytes: int, notes: list[str]) -> dict[int, object]:
    """By place among the listed rows. If there is no room for all, the named ones come first."""
    places = np.flatnonzero(np.isin(rows, table.spectra.facts.row if table.spectra else []))
    is_unnamed = descriptor_numbers(table, "ms2_score", 0)[rows[places]] == 0
    shown = places[np.argsort(is_unnamed, kind="stable")][: budget_bytes // _BYTES_PER_FRAGMENTS]
    if shown.size < places.size:
        notes.append(f"{shown.size:,} of {places.size:,} MS2 spectra are shown; 'peakloom plot fragments' draws any.")
    return {place: panel_data(fragment_panel(table, rows[place])) for place in shown.tolist()}


def _run_classes(result: Result) -> list[str]:
    return [sample.group or sample.type if sample.type == "sample" else sample.type for sample in result.samples]


def _from_each_class(classes: list[str], most: int) -> np.ndarray:
    """Runs spread over the study, with some of every class if there is room."""
    members: dict[str, list[int]] = {}
    for run, name in enumerate(classes):
        members.setdefault(name, []).append(run)
    chosen: list[int] = []
    for done, runs in enumerate(sorted(members.values(), key=len)):
        share = (most - len(chosen)) // (len(members) - done)
        chosen += [runs[place] for place in spread_over(len(runs), share).tolist()]
    return np.array(sorted(chosen), int) if len(members) <= most else spread_over(len(classes), most)


def _described_runs(result: Result, runs: np.ndarray) -> dict[str, object]:
    """With each run's place in the whole sequence: batch after batch, and by injection order where that is known."""
    samples, classes = result.samples, _run_classes(result)
    batch_number = {name: number for number, name in enumerate(dict.fromkeys(sample.batch for sample in samples))}
    order = np.array([np.inf if sample.order is None else sample.order for sample in samples], float)
    has_order, batches = bool(np.isfinite(order).all()), [batch_number[sample.batch] for sample in samples]
    is_one_sequence = has_order and np.unique(order).size == order.size
    place = 1 + np.argsort(np.lexsort((order, np.array(batches, int) * (not is_one_sequence))))
    return {
        "samples": [samples[run].name for run in runs.tolist()],
        "classes": [classes[run] for run in runs.tolist()],
        "batches": [batches[run] for run in runs.tolist()],
        "places": place[runs].tolist(),
        "has_order": has_order,
    }


def _details(view: View, rows: np.ndarray, budget_bytes: int, notes: list[str]) -> dict[str, object]:
    result, table, kind = view.result, view.result.table, view.result.kind
    has_traces, per_row = kind in ("lcms", "gcms"), _BYTES_PER_SPECTRUM * (kind == "gcms") + 12
    half_per_row, classes = budget_bytes // max(2 * rows.size, 1), _run_classes(result)
    valued = _from_each_class(classes, int(np.clip(half_per_row // _BYTES_PER_VALUE, *_VALUED_RUNS)))
    most_traced = int(np.clip(half_per_row // _BYTES_PER_TRACE, *_TRACED_RUNS))
    traced = _from_each_class([classes[run] for run in valued.tolist()], most_traced * has_traces)
    shown = rows[: budget_bytes // (per_row + valued.size * _BYTES_PER_VALUE + traced.size * _BYTES_PER_TRACE)]
    if shown.size < rows.size:
        notes.append(f"The {shown.size:,} most abundant features have plots.")
    if valued.size < len(classes):
        notes.append(f"Values are shown for {valued.size} of {len(classes):,} runs.")
    if has_traces and traced.size < len(classes):
        notes.append(f"Traces are shown for {traced.size} of {len(classes):,} runs; 'peakloom plot traces' draws any.")
    values = cells_at(table.values, shown, valued)
    data = _described_runs(result, valued) | {
        "shown": shown.size,
        "values": packed(np.clip(values, -1e38, 1e38), "<f4"),
        "status": packed(np.isfinite(values) if table.status is None else cells_at(table.status, shown, valued), "u1"),
    }
    if result.is_corrected:
        data["corrected"] = packed(np.clip(cells_at(result.corrected.values, shown, valued), -1e38, 1e38), "<f4")
    if has_traces and shown.size:
        traces_of, x_label = (_lcms_traces, "Corrected time (s)") if kind == "lcms" else (_gcms_traces, "RI")
        data["traces"] = _packed_traces(*traces_of(view, shown, valued[traced])) | {
            "x_label": x_label,
            "runs": traced.tolist(),
        }
    if kind == "gcms":
        data["spectra"] = [
            panel_data(gcms_plots.spectrum_panel(view.result.gcms.profile, row, None)) for row in shown.tolist()
        ]
    return data


def _lcms_traces(view: View, rows: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, ...]:
    placed = np.isfinite(view.result.table.mz[rows])
    heights = np.zeros((rows.size, samples.size, _POINTS), np.float32)
    for number, sample in enumerate(samples.tolist()):
        heights[placed, number] = feature_traces(view, rows[placed], sample, _POINTS)
    return (trace_times(view, rows, 2), heights, np.stack([bounds(view, rows, s) for s in samples.tolist()], 1))


def _gcms_traces(view: View, rows: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, ...]:
    """The bounds are those of the last search window."""
    profile, masses = view.result.gcms.profile, view.result.table.mz[rows].astype(int)
    ranges = np.array([gcms_plots.target_range(profile, row) for row in rows.tolist()])
    requests = [([mass], {"ri_range": tuple(limits)}) for mass, limits in zip(masses.tolist(), ranges)]
    heights = np.zeros((rows.size, samples.size, _POINTS), np.float32)
    for number, sample in enumerate(samples.tolist()):
        for trace, (low, high), ((kind, _, ri, own),) in zip(
            heights[:, number], ranges, gcms_plots.signal_layers(view, sample, requests)
        ):
            if kind == "line" and ri.size:
                trace[:] = np.interp(np.linspace(low, high, _POINTS), ri, own)
            elif ri.size:
                np.maximum.at(trace, np.rint((ri - low) / (high - low) * (_POINTS - 1)).astype(int), own)
    return (
        ranges,
        heights,
        profile.sample_ri[np.ix_(rows, samples)][..., None] + profile.windows_ri[rows, 2, None, None] * [-1, 1],
    )


def _packed_traces(ranges: np.ndarray, heights: np.ndarray, bounds: np.ndarray) -> dict[str, object]:
    """A byte per point, as a share of its trace's top, and a byte per bound, as a share of the range (255: none)."""
    tops = heights.max(axis=2)
    place = (bounds - ranges[:, :1, None]) / np.diff(ranges)[:, :, None]
    return {
        "points": _POINTS,
        "top_level": _TOP_LEVEL,
        "ranges": packed(ranges, "<f4"),
        "tops": packed(tops, "<f4"),
        "levels": packed(np.rint(heights * (_TOP_LEVEL / np.maximum(tops, 1e-20))[..., None]), "u1"),
        "bounds": packed(np.where(np.isfinite(place), np.rint(np.clip(place, 0, 1) * _TOP_LEVEL), 255), "u1"),
    }
