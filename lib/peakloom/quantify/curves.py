"""One calibration curve: its model, weights and range, and the calibrators that it keeps (ICH M10, section 3.2.4).

Every stretch of levels is tried with every model and weighting. The trials are the rows of arrays whose columns are the
calibrators, so that all are fitted at once.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from peakloom.model.quantities import TOLERANCE, TOLERANCE_AT_LOWEST, Curve
from peakloom.numeric.columns import Columns
from peakloom.quantify.settings import CalibrationSettings

_LEAST_SHARE, _LEAST_LEVELS = 0.75, 6
# Curves are compared by their mean back-calculated error. A calibrator that is left out counts as this far off, and
# a curve must gain this much for each power of its weights, and for its curvature.
_LEFT_OUT_ERROR, _POWER_COST, _CURVATURE_COST = 0.3, 0.005, 0.02
_FEWEST_LEVELS = {1: 3, 2: 5}  # by degree, of a stretch. With fewer, a misfit could not show.
_LEAST_SLOPE_SHARE = 0.25  # of the mean slope. Where a parabola is flatter, it magnifies every error.
_MOST_BACKGROUND_SHARE = 0.5  # of the highest response. A flatter curve can be found in a few points of noise.
_DETECTION_SDS = 3.3  # ICH Q2


@dataclass(frozen=True, eq=False, kw_only=True)
class _Trials(Columns):
    degree: np.ndarray
    power: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    may_drop: np.ndarray  # For want of better, the whole range is also tried with all its calibrators.
    is_used: np.ndarray
    coefficients: np.ndarray  # of 1, x and x squared


def back_calculated(coefficients: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """On the rising branch; infinite for a response that the curve never reaches."""
    intercept, slope, curvature = np.moveaxis(coefficients[..., None], -2, 0)
    with np.errstate(all="ignore"):
        root = np.sqrt(slope**2 + 4 * curvature * (responses - intercept))
        # Two forms of one solution. Each loses its digits where the other does not.
        found = np.where(slope > 0, 2 * (responses - intercept) / (slope + root), (root - slope) / (2 * curvature))
    return np.where(np.isnan(found) & np.isfinite(responses), np.copysign(np.inf, responses - intercept), found)


def weighted_fits(x: np.ndarray, y: np.ndarray, weights: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Least squares for each row of weights, with its degree."""
    is_fitted = np.arange(3) <= degree[:, None]
    terms = np.sqrt(weights)[:, :, None] * x[:, None] ** np.arange(3) * is_fitted[:, None, :]
    scale = np.where(is_fitted, np.linalg.norm(terms, axis=1), np.inf)  # The terms differ by many powers of ten.
    solved = np.linalg.pinv(terms / scale[:, None, :]) @ (np.sqrt(weights) * y)[:, :, None]
    return solved[..., 0] / scale


def fit_curve(
    x: np.ndarray, y: np.ndarray, verdict: np.ndarray, settings: CalibrationSettings
) -> tuple[Curve, np.ndarray] | None:
    """The best curve, and which calibrators it uses. None if no rising curve comes near them.

    ``x`` is above 0, and ``y`` NaN where there is no response. The chemist's ``verdict`` keeps (1) or drops (-1).
    """
    is_usable = np.isfinite(y) & (verdict >= 0)
    if not len(trials := _trials(x, is_usable, is_usable & (verdict > 0), settings)):
        return None
    is_free, y = is_usable & (verdict == 0), np.nan_to_num(y)
    _fit_without_failures(trials, x, y, is_free)
    errors, passes = _errors(trials, x, y)
    is_off = trials.is_used & ~passes
    passes &= trials.is_used

    # A level stands if half of its calibrators do, and a stretch must end at levels that stand.
    at_level = x[:, None] == np.unique(x)
    level_stands = passes.astype(int) @ at_level >= at_level.sum(axis=0) / 2
    is_end = (np.unique(x) == trials.lowest[:, None]) | (np.unique(x) == trials.highest[:, None])
    is_overruled = (is_off & ~is_free).any(axis=1)
    is_sound = (np.all(level_stands | ~is_end, axis=1) | is_overruled) & ~(is_off & is_free).any(axis=1)
    in_range = np.sum((x >= trials.lowest[:, None]) & (x <= trials.highest[:, None]), axis=1)
    flags = {
        "few_levels": level_stands.sum(axis=1) < _LEAST_LEVELS,
        "few_calibrators": passes.sum(axis=1) < _LEAST_SHARE * in_range,
        "inaccurate": is_off.any(axis=1),
    }

    # A curve with more parameters comes closer to any points, which the degrees of freedom allow for.
    used = trials.is_used.sum(axis=1)
    error = np.sum(errors, axis=1, where=trials.is_used) / np.sqrt(used * np.maximum(used - trials.degree - 1, 1))
    cost = (error * used + _LEFT_OUT_ERROR * (is_usable.sum() - used)) / is_usable.sum()
    cost += _POWER_COST * trials.power + _CURVATURE_COST * (trials.degree - 1)
    slopes = trials.coefficients[:, 1] + 2 * trials.coefficients[:, 2] * np.array([trials.lowest, trials.highest])
    top_terms = trials.highest[:, None] ** np.arange(3)
    rises = slopes.min(axis=0) > np.maximum(_LEAST_SLOPE_SHARE * slopes.mean(axis=0), 0)
    rises &= trials.coefficients[:, 0] < _MOST_BACKGROUND_SHARE * np.sum(trials.coefficients * top_terms, axis=1)
    is_near = (error < _LEFT_OUT_ERROR) | (is_overruled & np.isfinite(error))
    is_fit = (is_sound | ~trials.may_drop) & rises & is_near
    best = int(np.lexsort((cost, np.any(list(flags.values()), axis=0), ~is_fit))[0])
    if not is_fit[best]:
        return None

    freedom, lowest, power = used[best] - trials.degree[best] - 1, trials.lowest[best], trials.power[best]
    squares = _squares(trials, x, y)[best, trials.is_used[best]].sum()
    sd_at_lowest = np.sqrt(squares / freedom * lowest**power) if freedom else np.nan
    intercept, slope, curvature = trials.coefficients[best].tolist()
    curve = Curve(
        intercept=intercept,
        slope=slope,
        curvature=curvature,
        degree=int(trials.degree[best]),
        power=int(power),
        lowest=float(lowest),
        highest=float(trials.highest[best]),
        detection_limit=float(_DETECTION_SDS * sd_at_lowest / slopes[0, best]),
        flags=tuple(name for name, is_raised in flags.items() if is_raised[best]),
    )
    return curve, trials.is_used[best]


def _trials(x: np.ndarray, is_usable: np.ndarray, is_kept: np.ndarray, settings: CalibrationSettings) -> _Trials:
    levels, rows = np.unique(x[is_usable]), list[tuple]()
    for degree in settings.degrees:
        ends = combinations(range(levels.size), 2)
        stretches = [(first, last, True) for first, last in ends if last - first + 1 >= _FEWEST_LEVELS[degree]]
        if stretches or (degree == settings.degrees[0] and levels.size > degree):
            stretches.append((0, levels.size - 1, False))
        rows += [(degree, power, *stretch) for power in settings.powers for stretch in stretches]
    degrees, powers, first, last, may_drop = np.array(rows, int).reshape(-1, 5).T
    trials = _Trials(
        degree=degrees,
        power=powers,
        lowest=levels[first],
        highest=levels[last],
        may_drop=may_drop > 0,
        is_used=is_usable & (x >= levels[first, None]) & (x <= levels[last, None]),
        coefficients=np.zeros((len(rows), 3)),
    )
    return trials.take(np.flatnonzero(trials.is_used[:, is_kept].all(axis=1)))


def _fit_without_failures(trials: _Trials, x: np.ndarray, y: np.ndarray, is_free: np.ndarray) -> None:
    """In each trial the failing calibrator with the largest residual goes, and the curve is fitted again."""
    going = np.arange(len(trials))
    while going.size:
        own = trials.take(going)
        own.coefficients[:] = weighted_fits(x, y, own.is_used / x ** own.power[:, None], own.degree)
        trials.coefficients[going] = own.coefficients
        fails = own.is_used & is_free & ~_errors(own, x, y)[1]
        goes_on = own.may_drop & fails.any(axis=1) & (own.is_used.sum(axis=1) > own.degree + 2)
        going, worst = going[goes_on], np.where(fails, _squares(own, x, y), -1).argmax(axis=1)[goes_on]
        trials.is_used[going, worst] = False


def _errors(trials: _Trials, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each calibrator's relative error, and whether that is allowed."""
    errors = np.abs(back_calculated(trials.coefficients, y) / x - 1)
    return errors, errors <= np.where(x == trials.lowest[:, None], TOLERANCE_AT_LOWEST, TOLERANCE)


def _squares(trials: _Trials, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The weighted squared residuals."""
    return (y - trials.coefficients @ x ** np.arange(3)[:, None]) ** 2 / x ** trials.power[:, None]
