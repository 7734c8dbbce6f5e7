"""Plots that any result has."""

import numpy as np

from peakloom.model.result import Result
from peakloom.model.samples import STUDY_TYPES
from peakloom.model.table import FeatureTable, Status, status_counts
from peakloom.numeric.blocks import by_blocks, cells_at
from peakloom.numeric.gaps import mean_skipping, positive_logs
from peakloom.numeric.segments import Segments
from peakloom.project.config import settings_of
from peakloom.report.panels import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Layer,
    Panel,
    colours_by,
    histogram,
    spread_over,
)
from peakloom.report.view import Choice, View

_CHROMATOGRAM_POINTS, _PCA_FEATURES, _PCA_SAMPLES = 400, 2000, 601  # A prime, so as not to fall into step with the QCs.
_MOST_BARS, _MOST_ODD_RUNS = 500, 8
SURE_PEAK = 0.9


def sample_classes(result: Result) -> list[str]:
    """What samples are coloured by: the batch if there are several, else the group."""
    by_batch = len({sample.batch for sample in result.samples}) > 1
    return [sample.batch if by_batch else sample.group or sample.type for sample in result.samples]


def _has_warning(result: Result) -> np.ndarray:
    """The outliers, failed injections and short runs."""
    return result.sample_figures.get("warning", np.full(len(result.samples), "")) != ""


def _before_and_after(result: Result) -> dict[str, FeatureTable]:
    return {"as measured": result.table} | ({"corrected": result.corrected} if result.is_corrected else {})


def chromatograms(view: View, choice: Choice) -> list[Panel]:
    runs, classes, layers = view.result.runs, sample_classes(view.result), []
    names, is_odd = view.result.table.samples, _has_warning(view.result)
    odd = [] if choice.samples else np.flatnonzero(is_odd)[:_MOST_ODD_RUNS].tolist()
    shown = sorted({*view.samples(choice, 24), *odd}, key=lambda run: (is_odd[run], run)) if runs else []
    for sample in shown:
        rt_s, total = runs[sample].chromatogram
        blocks = Segments.of_equal(np.arange(rt_s.size) * _CHROMATOGRAM_POINTS // max(rt_s.size, 1))
        top = blocks.argmax(total)
        look = (
            (RED, f"{names[sample]} (warning)")
            if is_odd[sample]
            else (colours_by(classes)[classes[sample]], classes[sample])
        )
        layers.append(Layer("line", rt_s[top], total[top], *look, names=[names[sample]]))
    caption = f"{len(shown)} of {len(classes)} runs, each on its own clock."
    return [Panel("Total ion chromatograms", "Time (s)", "Intensity", layers, caption)] if layers else []


def cell_shares(view: View, choice: Choice) -> list[Panel]:
    table = view.result.table
    if not table.values.size:
        return []
    counts, x, layers = status_counts(table), np.arange(1, len(table.samples) + 1), []
    low = np.zeros(x.size)
    for kind, shade in (
        (Status.DETECTED, BLUE),
        (Status.RECOVERED, ORANGE),
        (Status.MANUAL, GREEN),
        (Status.ABSENT, GREY),
    ):
        if kind == Status.MANUAL and not counts[:, kind].any():
            continue
        high = low + 100 * counts[:, kind] / len(table)
        layers.append(Layer("bars", x, high, shade, kind.name.lower(), low, names=table.samples))
        if x.size > _MOST_BARS:  # One shape in place of thousands keeps the page quick.
            layers[-1] = Layer("band", x, high, shade, kind.name.lower(), low)
        low = high
    return [
        Panel(
            "Where the values came from",
            "Sample",
            "Share of the rows (%)",
            layers,
            x_names=table.samples if x.size <= _MOST_BARS else (),
        )
    ]


def probability(view: View, _: Choice) -> list[Panel]:
    values = view.result.table.features.get("peak_probability", np.empty(0))
    values = values[np.isfinite(values)]
    if not values.size:
        return []
    sure = values[values >= SURE_PEAK]
    caption = (
        f"About {np.sum(1 - values):,.0f} of the {values.size:,} rows are expected to be no peak, "
        f"and {np.sum(1 - sure):,.0f} of the {sure.size:,} right of the line."
    )
    layers = [histogram(values, BLUE, "", (0, 1)), Layer("mark", [SURE_PEAK], colour=RED)]
    return [Panel("How surely the rows are peaks", "peak_probability", "Features", layers, caption)]


def qc_cv(view: View, choice: Choice) -> list[Panel]:
    layers = [
        histogram(
            table.features["qc_cv_percent"],
            shade,
            f"{name}, median {np.nanmedian(table.features['qc_cv_percent']):.1f}%",
            (0, 80),
            True,
        )
        for (name, table), shade in zip(_before_and_after(view.result).items(), (BLUE, ORANGE))
        if np.isfinite(table.features["qc_cv_percent"]).any()
    ]
    limit = Layer("mark", [settings_of(view.result).quality.max_qc_cv_percent], colour=RED)
    caption = "Features right of the line are flagged."
    if view.result.is_corrected:
        is_validated = view.result.record.correction  # Older results have no such record.
        caption += " Each QC was corrected without its own help." if is_validated else " The fit flatters the QCs."
    return [Panel("Variation among the QCs", "CV (%)", "Features", [*layers, limit], caption)] if layers else []


def pca(view: View, choice: Choice) -> list[Panel]:
    result, panels = view.result, []
    shown = np.flatnonzero([sample.type in STUDY_TYPES for sample in result.samples])
    everyone, is_odd = shown.size, _has_warning(result)
    shown = np.union1d(shown[spread_over(shown.size, _PCA_SAMPLES)], shown[is_odd[shown]][:_MOST_ODD_RUNS])
    common = np.flatnonzero(
        by_blocks(lambda block: (block[:, shown] > 0).sum(axis=1), result.table.values) >= 0.8 * shown.size
    )
    if shown.size < 3 or common.size < 3:
        return []
    rows = common[spread_over(common.size, _PCA_FEATURES)]
    classes, names = np.array(sample_classes(result), object)[shown], np.array(result.table.samples, object)[shown]
    is_qc = np.array([result.samples[sample].type == "qc" for sample in shown.tolist()])
    for name, table in _before_and_after(result).items():
        logs = positive_logs(cells_at(table.values, rows, shown))
        _, strength, axes = np.linalg.svd(np.nan_to_num(logs - mean_skipping(logs, 1)[:, None]), full_matrices=False)
        x, y = axes[:2] * strength[:2, None] * np.where(axes[:2, :1] < 0, -1, 1)
        layers = [
            Layer(
                "points", x[classes == label], y[classes == label], shade, label, size=2, names=names[classes == label]
            )
            for label, shade in colours_by(sample_classes(result)).items()
        ]
        if is_qc.any():
            layers.append(Layer("rings", x[is_qc], y[is_qc], BLACK, "QC"))
        if (odd := np.flatnonzero(is_odd[shown])).size:
            named = odd[:_MOST_ODD_RUNS]
            layers += [
                Layer("rings", x[odd], y[odd], RED, "with a warning"),
                Layer("text", x[named], y[named], RED, names=names[named]),
            ]
        labels = (f"PC {n + 1} ({strength[n] ** 2 / max(np.sum(strength**2), 1e-300):.0%})" for n in range(2))
        caption = f"Centred logarithms of {rows.size:,} features that most samples have."
        caption += f" {shown.size} of {everyone:,} runs are shown." * (shown.size < everyone)
        panels.append(Panel(f"PCA, {name}", next(labels), next(labels), layers, caption))
    return panels
