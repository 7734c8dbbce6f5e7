"""What each piece of evidence adds to the log-odds of a peak. tests/benchmarks/fit_probability.py fits it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Straight lines between the knots, level beyond them."""

    knots: tuple[float, ...]
    log_odds: tuple[float, ...]
    if_unknown: float


BASE_LOG_ODDS = -12.77
BATCH_WEIGHTS = (-0.77, 0.55)
CURVES = {
    "snr": Curve((0, 0.5, 1, 2, 3.5), (0.0, 0.5, 0.87, 0.87, 0.87), 0.0),
    "fit_r2": Curve((0, 0.3, 0.6, 0.8, 0.95), (0.0, 1.06, 1.97, 2.29, 3.98), 0.0),
    "points": Curve((0.7, 1.2, 2, 3), (0.0, 0.0, 0.91, 0.94), 0.0),
    "abruptness": Curve((0, 0.1, 0.3, 0.5, 0.8), (0.0, -1.07, -1.83, -3.63, -4.24), 0.0),
    "width": Curve((-1.4, -0.7, -0.3, 0, 0.4, 1, 2), (0.0, 1.42, 2.69, 2.58, 2.14, 1.53, -2.19), 0.0),
    "lean": Curve((-1.3, -0.4, 0.3, 1.3), (0.0, -0.22, 0.35, -0.14), 0.0),
    "lesser_fall": Curve((0, 0.4, 0.8, 1.3, 2, 3), (0.0, 1.45, 2.22, 2.6, 2.6, 3.33), 0.0),
    "clarity": Curve((0, 1, 1.7, 2.5, 3.5), (0.0, 0.0, 0.28, 1.49, 1.49), 0.0),
    "cut_fall": Curve((0.5, 1.2, 2, 3.5), (0.0, 0.56, 1.91, 2.0), 2.8),
    "company": Curve((0, 0.1, 0.3, 0.6, 1), (0.0, -0.23, -0.28, 1.26, -0.17), 0.0),
    "standing_out": Curve((-0.5, 0.3, 0.7, 1.2, 2, 3), (0.0, 1.74, 1.77, 2.08, 2.25, 2.25), 0.0),
    "overlap": Curve((0, 0.1, 0.3, 0.6), (0.0, -0.84, -0.84, -0.84), 0.0),
    "from_larger": Curve((-1, 0, 0.7, 1.5, 2.5), (0.0, 0.0, 0.21, 0.25, 0.25), 0.0),
    "share_of_runs": Curve((0, 0.15, 0.5, 1), (0.0, 0.0, 0.39, 0.8), 0.0),
    "runs": Curve((0, 0.7, 1.5, 3), (0.0, 0.31, 1.28, 1.28), 0.0),
    "time_scatter": Curve((0.03, 0.1, 0.2, 0.5), (0.0, 0.0, -0.43, -2.21), -0.25),
    "roughness": Curve((0, 0.1, 0.25, 0.5, 1), (0.0, -1.49, -1.87, -2.2, -4.56), 0.0),
    "variation": Curve((-1.2, -0.6, -0.2, 0), (0.0, 0.18, 1.04, 1.06), 0.89),
    "partner": Curve((0, 1), (0.0, 2.71), 0.0),
}
