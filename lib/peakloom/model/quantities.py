"""Targets' responses, calibration curves and concentrations."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from peakloom.numeric.columns import Columns

MODELS, WEIGHTS = ("", "linear", "quadratic"), ("1", "1/x", "1/x2")
# ICH M10: how far a calibrator or a QC may be from its stated concentration.
TOLERANCE, TOLERANCE_AT_LOWEST = 0.15, 0.2


class Outcome(IntEnum):
    """Why a cell has a concentration, as the first two do, or has none."""

    QUANTIFIED = 0
    DOUBTFUL = 1
    BELOW = 2
    ABOVE = 3
    NOT_DETECTED = 4
    NO_INTERNAL_STANDARD = 5
    NO_CURVE = 6
    NOT_MEASURED = 7


class LeftOut(IntEnum):
    """Why a standard is no point of its curve. The first reason that holds is given."""

    NO = 0
    ZERO_LEVEL = 1
    REJECTED = 2
    NO_INTERNAL_STANDARD = 3
    NO_VALUE = 4
    NO_CURVE = 5
    OUTSIDE_RANGE = 6
    INACCURATE = 7


@dataclass(frozen=True, eq=False, kw_only=True)
class Targets(Columns):
    """The compounds that the user listed."""

    feature_id: np.ndarray  # empty if it has no row
    name: np.ndarray
    internal_standard: np.ndarray  # as typed


@dataclass(frozen=True, kw_only=True)
class Curve:
    """response = intercept + slope x + curvature x^2, for x from ``lowest`` to ``highest``."""

    intercept: float
    slope: float
    curvature: float
    degree: int
    power: int  # The weights are 1/x to this power.
    lowest: float
    highest: float
    detection_limit: float
    flags: tuple[str, ...]

    def responses(self, x: np.ndarray | float) -> np.ndarray:
        return np.polyval([self.curvature, self.slope, self.intercept], x)

    def tolerances(self, x: np.ndarray) -> np.ndarray:
        return np.where(x == self.lowest, TOLERANCE_AT_LOWEST, TOLERANCE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The matrices are targets x runs. Their concentrations are those in the vial, after any dilution."""

    unit: str
    batches: list[str]  # those that have standards
    curves: list[list[Curve | None]]  # by target, and by place among those batches
    curve_of_run: np.ndarray  # that place
    dilution: np.ndarray  # per run
    nominal: np.ndarray  # NaN where none is stated
    found: np.ndarray  # by the curve, beyond its range too
    left_out: np.ndarray
    outcomes: np.ndarray

    @property
    def concentrations(self) -> np.ndarray:
        """Of the undiluted samples, and only within the range."""
        return np.where(self.outcomes <= Outcome.DOUBTFUL, self.found * self.dilution, np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantities:
    """Of the targets that are no internal standards."""

    names: np.ndarray
    rows: np.ndarray  # in the table, or -1
    internal_standards: np.ndarray  # their names, or empty
    responses: np.ndarray  # targets x runs: the ratio to the internal standard, or without one the value itself
    calibration: Calibration | None

    def numbers_of(self, rows: np.ndarray) -> np.ndarray:
        """The places of these rows of the table among the targets, or -1."""
        number_of = {row: number for number, row in enumerate(self.rows.tolist())}
        return np.array([number_of.get(row, -1) for row in rows.tolist()], int)
