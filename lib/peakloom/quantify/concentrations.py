"""Concentrations from each batch's curves, with an outcome for every cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.quantities import Calibration, Curve, LeftOut, Outcome
from peakloom.model.samples import Sample
from peakloom.model.table import texts
from peakloom.numeric.columns import Columns
from peakloom.quantify.curves import back_calculated, fit_curve
from peakloom.quantify.settings import CalibrationSettings

# ICH M10: of all QCs, and of those at each level, this share must be accurate; a blank may have this share of the
# lowest calibrator's response.
_QC_SHARE, _QC_SHARE_PER_LEVEL, _BLANK_SHARE = 2 / 3, 0.5, 0.2
_ROUNDING = 1e-6  # A calibrator that lies on the curve is within its range.
SIGNAL_IN_BLANK = "signal_in_blank"


@dataclass(frozen=True, eq=False, kw_only=True)
class Assay(Columns):
    """Targets x runs."""

    responses: np.ndarray
    nominal: np.ndarray  # in the vial; NaN where none is stated
    verdict: np.ndarray  # of the chemist, on a calibrator: 1 keeps it, and -1 drops it
    lacks_standard: np.ndarray
    is_doubtful: np.ndarray  # Its peak, or its standard's, is flagged.
    may_be_missed: np.ndarray  # Little or no signal does not mean that little is there.


def calibrate(
    assay: Assay, samples: Sequence[Sample], dilution: np.ndarray, settings: CalibrationSettings
) -> Calibration:
    batch, kind = texts(sample.batch for sample in samples), texts(sample.type for sample in samples)
    batches = list(dict.fromkeys(batch[(kind == "standard") & np.any(assay.nominal > 0, axis=0)]))
    curve_of_run, shape = _curve_of_run(batch, batches), assay.responses.shape
    found, left_out = np.full(shape, np.nan), np.zeros(shape, np.int8)
    outcomes, curves = np.full(shape, Outcome.NO_CURVE, np.int8), [list[Curve | None]() for _ in range(shape[0])]
    for runs in (np.flatnonzero(curve_of_run == number) for number in range(len(batches))):
        for target, own_curves in enumerate(curves):
            own = assay.take((target, runs))
            is_standard, is_used = (kind[runs] == "standard") & (own.nominal >= 0), np.zeros(runs.size, bool)
            points, curve = np.flatnonzero(is_standard & (own.nominal > 0)), None
            if fitted := fit_curve(own.nominal[points], own.responses[points], own.verdict[points], settings):
                curve, is_used[points] = fitted
                coefficients = np.array([curve.intercept, curve.slope, curve.curvature])
                found[target, runs] = back_calculated(coefficients, own.responses)
                curve = _checked(curve, own, found[target, runs], kind[runs])
                outcomes[target, runs] = _outcomes(curve, own, found[target, runs])
            left_out[target, runs] = np.where(is_standard & ~is_used, _reasons(curve, own), LeftOut.NO)
            own_curves.append(curve)
    outcomes[(outcomes == Outcome.QUANTIFIED) & ~np.isin(batch, batches)] = Outcome.DOUBTFUL
    return Calibration(
        unit=settings.unit,
        batches=batches,
        curves=curves,
        curve_of_run=curve_of_run,
        dilution=dilution,
        nominal=assay.nominal,
        found=found,
        left_out=left_out,
        outcomes=outcomes,
    )


def _curve_of_run(batch: np.ndarray, calibrated: list[str]) -> np.ndarray:
    """A batch without standards has the curves of the last one before it in the sheet, or else of the first."""
    number, number_of = 0, {}
    for name in dict.fromkeys(batch):
        number = number_of[name] = calibrated.index(name) if name in calibrated else number
    return np.array([number_of[name] for name in batch])


def _checked(curve: Curve, own: Assay, found: np.ndarray, kind: np.ndarray) -> Curve:
    """With the flags that its QCs and its blanks raise."""
    is_qc = (kind == "qc") & (own.nominal >= curve.lowest) & (own.nominal <= curve.highest)
    nominal = own.nominal[is_qc]
    is_accurate = np.abs(found[is_qc] / nominal - 1) <= curve.tolerances(nominal)
    shares = [np.mean(is_accurate[nominal == level]) for level in np.unique(nominal)]
    in_blanks = own.responses[(kind == "blank") | (own.nominal == 0)]
    flags = {
        "qcs_fail": bool(shares) and (is_accurate.mean() < _QC_SHARE - _ROUNDING or min(shares) < _QC_SHARE_PER_LEVEL),
        SIGNAL_IN_BLANK: np.any(in_blanks > _BLANK_SHARE * curve.responses(curve.lowest)),
    }
    return replace(curve, flags=(*curve.flags, *(name for name, is_raised in flags.items() if is_raised)))


def _outcomes(curve: Curve, own: Assay, found: np.ndarray) -> np.ndarray:
    """The first that holds. A blank's signal is in the intercept, so it casts no doubt on all samples."""
    is_below, is_above = found < curve.lowest * (1 - _ROUNDING), found > curve.highest * (1 + _ROUNDING)
    holds = {
        Outcome.NOT_MEASURED: own.may_be_missed & (np.isnan(found) | is_below) & ~own.lacks_standard,
        Outcome.NO_INTERNAL_STANDARD: own.lacks_standard,
        Outcome.NOT_DETECTED: np.isnan(found),
        Outcome.BELOW: is_below,
        Outcome.ABOVE: is_above,
        Outcome.DOUBTFUL: own.is_doubtful | bool(set(curve.flags) - {SIGNAL_IN_BLANK}),
    }
    return np.select(list(holds.values()), list(holds), Outcome.QUANTIFIED)


def _reasons(curve: Curve | None, own: Assay) -> np.ndarray:
    """Why each run would be no point of the curve."""
    lowest, highest = (curve.lowest, curve.highest) if curve else (0, 0)
    holds = {
        LeftOut.ZERO_LEVEL: own.nominal == 0,
        LeftOut.REJECTED: own.verdict < 0,
        LeftOut.NO_INTERNAL_STANDARD: own.lacks_standard,
        LeftOut.NO_VALUE: np.isnan(own.responses),
        LeftOut.NO_CURVE: np.full(len(own), curve is None),
        LeftOut.OUTSIDE_RANGE: (own.nominal < lowest) | (own.nominal > highest),
    }
    return np.select(list(holds.values()), list(holds), LeftOut.INACCURATE)
