"""The tables of responses, concentrations, calibration curves and QCs."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.quantities import MODELS, WEIGHTS, Calibration, Curve, LeftOut, Outcome
from peakloom.model.result import Result
from peakloom.model.table import sample_columns, texts
from peakloom.numeric.gaps import cv_percent, mean_skipping
from peakloom.numeric.segments import ratio

RESPONSES, CONCENTRATIONS, OUTCOMES = "responses.tsv", "concentrations.tsv", "concentration_status.tsv"
CALIBRATION, ACCURACY = "calibration.tsv", "accuracy.tsv"
OUTCOME_WORDS = texts(outcome.name.lower() for outcome in Outcome)
_LEFT_OUT_WORDS = texts(reason.name.lower() if reason else "" for reason in LeftOut)
_CURVE_NUMBERS = ("intercept", "slope", "curvature", "lowest", "highest", "detection_limit")

Table = dict[str, np.ndarray]


def quantity_tables(result: Result) -> dict[str, Table]:
    """By file name; those that the result has."""
    if not (quantities := result.quantities):
        return {}
    columns = sample_columns(sample_columns(result.table.samples, result.table.features), ["name"])

    def by_sample(matrix: np.ndarray) -> Table:
        return {"name": quantities.names} | dict(zip(columns, matrix.T))

    tables = {}
    if any(quantities.internal_standards):
        ratios = np.where(quantities.internal_standards[:, None] == "", np.nan, quantities.responses)
        tables[RESPONSES] = by_sample(ratios.astype(np.float32))
    if calibration := quantities.calibration:
        tables[CONCENTRATIONS] = by_sample(calibration.concentrations.astype(np.float32))
        tables[OUTCOMES] = by_sample(OUTCOME_WORDS[calibration.outcomes])
        points = _Points.of(result, calibration)
        tables[CALIBRATION] = _calibration_table(result, calibration, points)
        if points.is_qc.any():
            tables[ACCURACY] = _accuracy_table(quantities.names, calibration, points)
    return tables


@dataclass(frozen=True, eq=False)
class _Points:
    """The standards and QCs that have a stated concentration, curve by curve."""

    target: np.ndarray
    run: np.ndarray
    is_qc: np.ndarray
    curves: list[Curve | None]

    @classmethod
    def of(cls, result: Result, calibration: Calibration) -> "_Points":
        kind, nominal = texts(sample.type for sample in result.samples), calibration.nominal
        target, run = np.nonzero(np.isfinite(nominal) & np.isin(kind, ("standard", "qc")))
        order = np.lexsort((nominal[target, run], kind[run] == "qc", calibration.curve_of_run[run], target))
        target, run = target[order], run[order]
        curves = [calibration.curves[own][number] for own, number in zip(target, calibration.curve_of_run[run])]
        return cls(target, run, kind[run] == "qc", curves)

    def of_curves(self, name: str) -> np.ndarray:
        return np.array([getattr(curve, name) if curve else np.nan for curve in self.curves], float)


def _calibration_table(result: Result, calibration: Calibration, points: _Points) -> Table:
    assert result.quantities
    cells, curves = (points.target, points.run), points.curves
    nominal, found = calibration.nominal[cells], calibration.found[cells]
    found[np.isinf(found)] = np.nan
    return {
        "name": result.quantities.names[points.target],
        "batch": texts(calibration.batches)[calibration.curve_of_run[points.run]],
        "internal_standard": result.quantities.internal_standards[points.target],
        "unit": texts([calibration.unit] * len(curves)),
        "model": texts(MODELS[curve.degree] if curve else "" for curve in curves),
        "weights": texts(WEIGHTS[curve.power] if curve else "" for curve in curves),
        **{name: points.of_curves(name) for name in _CURVE_NUMBERS},
        "flags": texts(";".join(curve.flags) if curve else "no_curve" for curve in curves),
        "sample": texts(result.table.samples)[points.run],
        "type": np.where(points.is_qc, "qc", "standard").astype(object),
        "nominal": nominal,
        "response": result.quantities.responses[cells],
        "found": found.astype(np.float32),
        "error_percent": (100 * (ratio(found, nominal, np.nan) - 1)).round(2),
        "left_out": _LEFT_OUT_WORDS[calibration.left_out[cells]],
    }


def _accuracy_table(names: np.ndarray, calibration: Calibration, points: _Points) -> Table:
    """For each target and level. A QC counts if its level is within its curve's range, whatever was found."""
    cells, dilution = (points.target, points.run), calibration.dilution[points.run]
    nominal, found = calibration.nominal[cells], calibration.found[cells]
    counts = (nominal >= points.of_curves("lowest")) & (nominal <= points.of_curves("highest")) & np.isfinite(found)
    tolerance = np.array([curve.tolerances(own) if curve else 0 for curve, own in zip(points.curves, nominal)])
    is_accurate = counts & (np.abs(found - nominal) <= tolerance * nominal)
    members: dict[tuple[int, float], list[int]] = {}
    for point in np.flatnonzero(points.is_qc & (nominal > 0)).tolist():
        members.setdefault((points.target[point], float(f"{nominal[point] * dilution[point]:.9g}")), []).append(point)
    levels = sorted(members)
    undiluted = np.where(counts, found * dilution, np.nan)
    values = [undiluted[None, members[level]] for level in levels]
    stated, mean = np.array([level for _, level in levels]), np.array([mean_skipping(own, 1)[0] for own in values])
    return {
        "name": texts(names[target] for target, _ in levels),
        "unit": texts([calibration.unit] * len(levels)),
        "nominal": stated,
        "qcs": np.array([own.size for own in values], int),
        "measured": np.array([np.isfinite(own).sum() for own in values], int),
        "within_limits": np.array([is_accurate[members[level]].sum() for level in levels], int),
        "mean": mean.astype(np.float32),
        "accuracy_percent": (100 * mean / stated).round(2),
        "cv_percent": np.array([cv_percent(own)[0] for own in values]).round(2),
    }
