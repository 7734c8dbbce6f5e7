"""Plots of a matching between tables."""

import numpy as np

from peakloom.model.linkage import MatchCurve
from peakloom.model.record import MatchStep
from peakloom.report.panels import BLACK, BLUE, GREY, ORANGE, RED, Layer, Panel, colour, histogram, spread_over
from peakloom.report.view import Choice, View

_MOST_POINTS = 1500


def _steps(view: View) -> list[tuple[MatchStep, MatchCurve]]:
    return [(step, curve) for step, curve in zip(view.result.record.match_steps, view.result.curves) if step.anchors]


def retention_map(view: View, choice: Choice) -> list[Panel]:
    panels = []
    for step, curve in _steps(view):
        anchor_x, anchor_y, match_x, match_y = curve.anchor_x_s, curve.anchor_y_s, curve.match_x_s, curve.match_y_s
        seen = np.r_[anchor_x, match_x] if anchor_x.size else curve.curve_x_s
        x = np.linspace(seen.min(), seen.max(), 300)
        y, half = np.interp(x, curve.curve_x_s, curve.curve_y_s), np.interp(x, curve.curve_x_s, curve.half_interval_s)
        outlier = curve.is_outlier & (choice.style != "plain")
        some, plain = spread_over(match_x.size, _MOST_POINTS), np.flatnonzero(~outlier)
        plain = plain[spread_over(plain.size, _MOST_POINTS // 3)]
        points = [("matches", match_x[some], match_y[some], GREY), ("anchors", anchor_x[plain], anchor_y[plain], BLUE)]
        if choice.style != "hide":
            points.append(("outlying anchors", anchor_x[outlier], anchor_y[outlier], RED))
        labels = f"Time in {step.on_scale_of} (s)", f"Time in {step.input} (s)"
        for title, y_label, level in (("Retention map", labels[1], 0 * y), ("Distance from the map", "Seconds", y)):
            layers = [Layer("band", x, y + half - level, ORANGE, "95% interval", y - half - level)]
            layers += [
                Layer("points", px, py - np.interp(px, x, level), shade, name)
                for name, px, py, shade in points
                if px.size
            ]
            panels.append(
                Panel(f"{title}: {step.input}", labels[0], y_label, [*layers, Layer("line", x, y - level, BLACK)])
            )
    return panels


def mz_offset(view: View, choice: Choice) -> list[Panel]:
    layers = [
        Layer("line", curve.offset_mz, curve.offset_ppm, colour(number), step.input, size=2)
        for number, (step, curve) in enumerate(_steps(view))
        if curve.offset_ppm.any()
    ]
    return [Panel("m/z offset from the tables before", "m/z", "ppm", layers)] if layers else []


def scores(view: View, choice: Choice) -> list[Panel]:
    pairs = view.result.side_tables.get("pairs.tsv")
    if not pairs or not np.isfinite(pairs["score"]).any():
        return []
    matched, limits = pairs["label"] == "match", (np.nanmin(pairs["score"]), np.nanmax(pairs["score"]))
    edges = np.linspace(limits[0], limits[1] + 1e-6, 41)
    layers = [
        Layer("line", (edges[:-1] + edges[1:]) / 2, np.histogram(pairs["score"][rows], edges)[0], shade, name, size=2)
        for name, rows, shade in (("matched", matched, BLUE), ("rejected", ~matched, GREY))
    ]
    label = "Score" if "group" in pairs else "Score (log10 odds against chance)"
    probabilities = [histogram(pairs["match_probability"][matched], limits=(0, 1))]
    return [
        Panel("Scores of the candidate pairs", label, "Pairs", layers),
        Panel("Probability of the matches", "Probability", "Matches", probabilities),
    ]
