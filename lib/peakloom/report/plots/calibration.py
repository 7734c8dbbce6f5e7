"""Calibration curves, with their residuals and the samples on them."""

import numpy as np

from peakloom.model.quantities import MODELS, TOLERANCE, WEIGHTS, Curve, LeftOut, Outcome
from peakloom.model.result import Result
from peakloom.model.table import texts
from peakloom.numeric.gaps import positive_logs
from peakloom.report.panels import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Kind, Layer, Panel
from peakloom.report.view import Choice, View

_CURVE_POINTS = 25
_LARGEST_ERROR_PERCENT = 60  # A worse point is drawn here, or the limits could not be seen.
_RESIDUALS = f"The lowest level may be 20% off. Errors beyond {_LARGEST_ERROR_PERCENT}% are drawn there."


def curves(view: View, choice: Choice) -> list[Panel]:
    if not (quantities := view.result.quantities) or not quantities.calibration:
        return []
    rows = view.features(choice, 0) if choice.features else quantities.rows[quantities.rows >= 0].tolist()
    return [panel for row in rows for panel in curve_panels(view.result, row)]


def _log10(values: np.ndarray) -> np.ndarray:
    return positive_logs(np.where(np.isfinite(values), values, np.nan)) / np.log(10)


def curve_panels(result: Result, row: int) -> list[Panel]:
    """For each batch that has standards, the curve and its residuals. The axes are logarithmic, as the levels are."""
    if (
        not (quantities := result.quantities)
        or not (calibration := quantities.calibration)
        or row not in quantities.rows
    ):
        return []
    target, kind = int(np.argmax(quantities.rows == row)), texts(sample.type for sample in result.samples)
    nominal, found, names = calibration.nominal[target], calibration.found[target], texts(result.table.samples)
    is_stated, is_used = nominal > 0, calibration.left_out[target] == LeftOut.NO
    looks: list[tuple[np.ndarray, Kind, str, str]] = [
        (~is_stated & (calibration.outcomes[target] <= Outcome.DOUBTFUL), "points", ORANGE, "samples"),
        (is_stated & (kind == "qc"), "points", GREEN, "QCs"),
        (is_stated & (kind == "standard") & is_used, "points", BLUE, "calibrators"),
        (is_stated & (kind == "standard") & ~is_used, "rings", RED, "left out"),
    ]
    x, y = _log10(np.where(is_stated, nominal, found)), _log10(quantities.responses[target])
    errors = (100 * (found / np.where(is_stated, nominal, np.nan) - 1)).clip(
        -_LARGEST_ERROR_PERCENT, _LARGEST_ERROR_PERCENT
    )
    x_label = f"log10 concentration in the vial{f' ({calibration.unit})' * bool(calibration.unit)}"
    y_label = "log10 ratio to the standard" if quantities.internal_standards[target] else "log10 value"

    def points(values: np.ndarray, in_batch: np.ndarray) -> list[Layer]:
        return [
            Layer(kind, x[shown], values[shown], shade, label, size=2, names=names[shown])
            for is_own, kind, shade, label in looks
            if (shown := is_own & in_batch & np.isfinite(x + values)).any()
        ]

    panels = []
    for number, (batch, curve) in enumerate(zip(calibration.batches, calibration.curves[target])):
        title, in_batch = (
            quantities.names[target] + f", batch {batch}" * bool(batch),
            calibration.curve_of_run == number,
        )
        if curve is None:
            caption = "No rising curve comes near these standards, so there are no concentrations."
            panels.append(Panel(f"{title}: no curve", x_label, y_label, points(y, in_batch), caption))
            continue
        along = np.geomspace(curve.lowest, curve.highest, _CURVE_POINTS)
        line, ends = Layer("line", _log10(along), _log10(curve.responses(along)), BLACK), _log10(along[[0, -1]])
        limits = Layer("band", ends, np.full(2, 100 * TOLERANCE), GREY, "within 15%", np.full(2, -100 * TOLERANCE))
        caption = _caption(curve, calibration.outcomes[target, in_batch & (kind == "sample")])
        panels += [
            Panel(f"{title}: curve", x_label, y_label, [line, *points(y, in_batch)], caption),
            Panel(f"{title}: residuals", x_label, "Error (%)", [limits, *points(errors, in_batch)], _RESIDUALS),
        ]
    return panels


def _caption(curve: Curve, outcomes: np.ndarray) -> str:
    below, above = np.sum(outcomes == Outcome.BELOW), np.sum(outcomes == Outcome.ABOVE)
    return (
        f"{MODELS[curve.degree].capitalize()}, weighted {WEIGHTS[curve.power]}, from {curve.lowest:g} to "
        f"{curve.highest:g}; detection limit {curve.detection_limit:.2g}. "
        f"Samples outside that: {below} below, {above} above."
        + f" Flags: {', '.join(curve.flags)}."
        * bool(curve.flags)
    )
