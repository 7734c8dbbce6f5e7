"""Plots of a raw LC-MS dataset."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from peakloom.lcms.picking.binning import with_baselines
from peakloom.lcms.picking.traces import bin_points, cut_at_gaps
from peakloom.lcms.recovery.traces import traces_at
from peakloom.model.errors import InputError
from peakloom.model.peaks import Peaks, mz_at, ppm_axis
from peakloom.model.run import PointIndex
from peakloom.numeric.blocks import cells_at, of_columns
from peakloom.numeric.gaps import median_skipping
from peakloom.report.panels import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    Layer,
    Panel,
    colour,
    colours_by,
    histogram,
    spread_over,
)
from peakloom.report.plots.overview import sample_classes
from peakloom.report.view import Choice, View

TRANSFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": np.asarray,
    "log": lambda y: np.log10(1 + y),
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
}
_TRACE_POINTS, _MOST_MAP_POINTS, _MOST_SURFACE_TRACES = 120, 60_000, 60
# A trace runs from this many widths before the apex to this many after it.
REACH_WIDTHS = (2.5, 3.5)


def _scaled(choice: Choice) -> tuple[Callable[[np.ndarray], np.ndarray], str]:
    style = choice.style or "linear"
    return TRANSFORMS[style], "Intensity" if style == "linear" else f"Intensity ({style})"


def traces(view: View, choice: Choice) -> list[Panel]:
    table, (transform, y_label) = view.result.table, _scaled(choice)
    if choice.mz:
        return [_ion_trace(view, choice), *(traces(view, replace(choice, mz=())) if choice.features else [])]
    rows = np.array([row for row in view.features(choice, 4) if np.isfinite(table.mz[row])], int)
    times = trace_times(view, rows, _TRACE_POINTS)
    panels = [Panel(name, "Corrected time (s)", y_label, []) for name in table.features["feature_id"][rows]]
    for number, sample in enumerate(view.samples(choice, 8) if rows.size else ()):
        for panel, x, y, limits in zip(
            panels, times, transform(feature_traces(view, rows, sample, _TRACE_POINTS)), bounds(view, rows, sample)
        ):
            panel.layers.append(Layer("line", x, y, colour(number), table.samples[sample]))
            panel.layers.append(Layer("points", limits, np.interp(limits, x, y), colour(number), size=2))
    return panels


def _ion_trace(view: View, choice: Choice) -> Panel:
    """Of one m/z, or of all between two."""
    if len(choice.mz) > 2 or min(choice.mz) <= 0:
        raise InputError("For this plot, give one m/z, or the lowest and the highest.")
    (transform, y_label), unit = _scaled(choice), view.result.record.is_unit_resolution
    ends, layers = ppm_axis(np.array(choice.mz, float), unit), []
    mz, reach_ppm = float(mz_at(ends.mean(), unit)), float(np.ptp(ends)) / 2
    for number, sample in enumerate(view.samples(choice, 8)):
        rt_s, _, intensity = view.trace(mz, sample, choice.rt_range_s, reach_ppm or None).values()
        layers.append(Layer("line", rt_s, transform(intensity), colour(number), view.result.table.samples[sample]))
    return Panel("m/z " + " to ".join(f"{one:.4f}" for one in sorted(choice.mz)), "Corrected time (s)", y_label, layers)


def _window(view: View, choice: Choice, sample: int) -> tuple[PointIndex, Peaks]:
    """A run's points and peaks in the chosen window; by default, around a chosen or the most abundant feature."""
    table, points, peaks = view.result.table, view.runs[sample].signal.points, view.runs[sample].peak_list.peaks
    if len(choice.mz) not in (0, 2):
        raise InputError("For this plot, give the lowest and the highest m/z.")
    mz, times = tuple(choice.mz) or (0, np.inf), choice.rt_range_s or (-np.inf, np.inf)
    if not choice.mz and not choice.rt_range_s and (rows := view.features(choice, 1)):
        mz = table.mz[rows[0]] + np.array([-1.5, 4.5])
        times = table.rt_s[rows[0]] + table.features["width_s"][rows[0]] * np.array([-8, 8])

    def inside(own_mz: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
        return (own_mz >= mz[0]) & (own_mz <= mz[1]) & (rt_s >= times[0]) & (rt_s <= times[1])

    kept = inside(points.mz, points.rt_s[points.scan])
    if not kept.any():
        raise InputError(f"{table.samples[sample]} has no points in that window. Widen it.")
    return points.take(kept), peaks.take(inside(peaks.mz, peaks.rt_s))


def point_map(view: View, choice: Choice) -> list[Panel]:
    panels = []
    for sample in view.samples(choice, 1):
        points, peaks = _window(view, choice, sample)
        parts = np.array_split(np.argsort(points.intensity)[-_MOST_MAP_POINTS:], 3)
        classes = zip(parts, ("#c9d0d6", "#56b4e9", "#003f66"), ("weakest third", "middle third", "strongest third"))
        layers = [
            Layer("points", points.rt_s[points.scan[part]], points.mz[part], shade, name)
            for part, shade, name in classes
        ]
        ends = np.column_stack([peaks.rt_s - peaks.sigma_left_s, peaks.rt_s + peaks.sigma_right_s]).ravel()
        layers += [
            Layer("segments", ends, np.repeat(peaks.mz, 2), RED, "peaks", size=2),
            Layer("rings", peaks.rt_s, peaks.mz, RED),
        ]
        panels.append(Panel(view.result.table.samples[sample], "Time (s)", "m/z", layers))
    return panels


def surface(view: View, choice: Choice) -> list[Panel]:
    panels, (transform, z_label) = [], _scaled(choice)
    for sample in view.samples(choice, 1):
        points, _ = _window(view, choice, sample)
        binned, layers = bin_points(points, view.runs[sample].peak_list.traits), []
        for number, trace in enumerate(np.argsort(-binned.segments.sum(binned.intensity))[:_MOST_SURFACE_TRACES]):
            own = slice(binned.segments.starts[trace], binned.segments.stops[trace])
            rt_s, mz = points.rt_s[binned.scan[own]], np.median(points.mz[binned.point[own]])
            layers.append(
                Layer("line", rt_s, np.full(rt_s.size, mz), colour(number), low=transform(binned.intensity[own]))
            )
        panels.append(Panel(view.result.table.samples[sample], "Time (s)", "m/z", layers, z_label=z_label))
    return panels


def picking(view: View, choice: Choice) -> list[Panel]:
    sample = view.samples(choice, 1)[0]
    signal, peaks = view.runs[sample].signal, view.runs[sample].peak_list.peaks
    band = max((band for band, _ in signal.by_band()), key=lambda band: band.points.mz.size)
    run = with_baselines(band, signal.traits, bin_points(band.points, signal.traits))
    pieces = cut_at_gaps(run.traces, run.local_width_scans)
    segments, lasting = pieces.segments, pieces.segments.lengths >= 3
    heights = np.log10(segments.max(pieces.intensity))
    span = pieces.scan[segments.stops - 1] - pieces.scan[segments.starts] + 1
    mz = band.points.mz[pieces.point].astype(float)
    spread = 1e6 * (segments.max(mz) / segments.min(mz) - 1)
    limits = (float(heights.min(initial=0)), float(heights.max(initial=1)))
    compared = [
        histogram(heights[rows], shade, name, limits, True)
        for rows, shade, name in ((~lasting, GREY, "one or two points"), (lasting, BLUE, "longer"))
    ]
    return [
        Panel(
            "Heights of the traces",
            "log10 height",
            "Traces",
            [*compared, Layer("mark", [np.log10(run.traits.noise_level)], colour=RED, label="noise level")],
        ),
        Panel("Threshold", "Time (s)", "Weakest recorded points", [Layer("line", band.points.rt_s, band.threshold)]),
        Panel("Spans", "log10 scans", "Traces", [histogram(np.log10(span[lasting]))]),
        Panel("Presence", "Share of the scans with a point", "Traces", [histogram((segments.lengths / span)[lasting])]),
        Panel("m/z range within a trace", "ppm", "Traces", [histogram(spread[lasting])]),
        Panel(
            "Peak widths",
            "Sigma (s)",
            "Peaks",
            [
                histogram(peaks.sigma_left_s, BLUE, "left", as_line=True),
                histogram(peaks.sigma_right_s, ORANGE, "right", as_line=True),
            ],
        ),
        Panel("Peak areas", "log10 area", "Peaks", [histogram(np.log10(peaks.area))]),
    ]


def drift(view: View, choice: Choice) -> list[Panel]:
    result, layers = view.result, []
    classes, runs, names = sample_classes(result), result.lcms.runs, np.array(result.table.samples, object)
    shades = colours_by(classes)
    for sample in view.samples(choice, 60):
        x = np.linspace(runs[sample].chromatogram[0, 0], runs[sample].chromatogram[0, -1], 80)
        added_s, label = runs[sample].to_result_time(x) - x, classes[sample]
        layers.append(Layer("line", x, added_s, shades[label], label, names=[names[sample]]))
    offsets, position = np.array([run.mz_offset_ppm for run in runs]), np.arange(1, len(runs) + 1)
    members = {label: np.array(classes, object) == label for label in shades}
    points = [
        Layer("points", position[own], offsets[own], shades[label], label, size=2, names=names[own])
        for label, own in members.items()
    ]
    return [
        Panel("Retention correction", "Time (s)", "Added (s)", layers, "A line per run."),
        Panel(
            "m/z offset",
            "Sample",
            "ppm",
            points,
            "How much higher each run reads than the table.",
            result.table.samples,
        ),
    ]


def tolerances(view: View, choice: Choice) -> list[Panel]:
    errors, panels = view.result.lcms.anchor_errors, []
    limits = np.median([(batch.mz_tol_ppm, batch.rt_tol_s) for batch in view.result.record.batch_list], axis=0)
    for values, limit, title, unit in zip(errors, limits.tolist(), ("m/z", "Time"), ("ppm", "Seconds")):
        layers = [
            histogram(values, limits=(-1.4 * limit, 1.4 * limit)),
            Layer("mark", [-limit, limit], colour=RED, label="tolerance"),
        ]
        panels.append(
            Panel(
                f"{title} tolerance", unit, "Anchor peaks", layers, "What the correction left of the anchors' errors."
            )
        )
    return panels if errors.size else []


def feature_spread(view: View, choice: Choice) -> list[Panel]:
    table, runs = view.result.table, view.result.lcms.runs
    assert table.cell_rt_s is not None
    shown = np.array(spread_over(len(runs), 100))
    own_times = of_columns(table.cell_rt_s, shown).T
    times = np.column_stack([runs[sample].to_result_time(own) for sample, own in zip(shown, own_times)])
    return [
        Panel(
            "m/z range of the features",
            "ppm",
            "Features",
            [histogram(1e6 * (table.features["mz_max"] / table.features["mz_min"] - 1))],
        ),
        Panel(
            "Time spread of the features",
            "Median distance from the feature (s)",
            "Features",
            [histogram(median_skipping(np.abs(times - table.rt_s[:, None]), 1))],
        ),
    ]


def roc(view: View, choice: Choice) -> list[Panel]:
    points, learned = view.result.lcms.roc, view.result.record.learned
    if points is None or learned is None or not points.size:
        return []
    score, false, true = points
    curve = [Layer("line", [0, 1], [0, 1], GREY), Layer("line", false, true, BLACK, size=2)]
    shares = [
        Layer("line", score, true, BLUE, "at known masses", size=2),
        Layer("line", score, false, GREY, "others", size=2),
    ]
    return [
        Panel(
            "Learned detection",
            "Other traces kept",
            "Traces at known masses kept",
            curve,
            f"Cross-validated ROC area {learned.roc_area:.2f}.",
        ),
        Panel("Scores by label", "Score", "Share that scores at least this", shares),
    ]


def trace_times(view: View, rows: np.ndarray, points: int) -> np.ndarray:
    table = view.result.table
    return table.rt_s[rows, None] + table.features["width_s"][rows, None] * np.linspace(
        -REACH_WIDTHS[0], REACH_WIDTHS[1], points
    )


def feature_traces(view: View, rows: np.ndarray, sample: int, points: int) -> np.ndarray:
    return traces_at(view.result, rows, sample, view.runs[sample].signal, trace_times(view, rows, points))


def bounds(view: View, rows: np.ndarray, sample: int) -> np.ndarray:
    """Features x 2: where the cell was integrated, or NaN."""
    cells, warp = view.result.lcms.cells, view.result.lcms.runs[sample].to_result_time
    return warp(np.hstack([cells_at(ends, rows, np.array([sample])) for ends in (cells.rt_start_s, cells.rt_end_s)]))
