"""What each piece of evidence adds to the log-odds of a peak. tests/benchmarks/fit_probability.py fits it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Straight lines between the knots, level beyond them."""

    knots: tuple[float, ...]
    log_odds: tuple[float, ...]
    if_unknown: float


BASE_LOG_ODDS = -12.3
BATCH_WEIGHTS = (-0.79, 0.57)
CURVES = {
    "snr": Curve((0, 0.5, 1, 2, 3.5), (0.0, 0.4, 0.69, 0.69, 0.69), 0.0),
    "fit_r2": Curve((0, 0.3, 0.6, 0.8, 0.95), (0.0, 1.26, 1.63, 2.24, 3.7), 0.0),
    "points": Curve((0.7, 1.2, 2, 3), (0.0, 0.0, 1.16, 1.22), 0.0),
    "abruptness": Curve((0, 0.1, 0.3, 0.5, 0.8), (0.0, -0.64, -1.51, -3.44, -3.94), 0.0),
    "width": Curve((-1.4, -0.7, -0.3, 0, 0.4, 1, 2), (0.0, 1.7, 3.05, 2.94, 2.23, 1.69, -1.61), 0.0),
    "lean": Curve((-1.3, -0.4, 0.3, 1.3), (0.0, -0.18, 0.41, -0.02), 0.0),
    "lesser_fall": Curve((0, 0.4, 0.8, 1.3, 2, 3, 4.5), (0.0, 1.18, 1.92, 2.52, 2.52, 2.93, 2.93), 0.0),
    "clarity": Curve((0, 1, 1.7, 2.5, 3.5), (0.0, 0.0, 0.24, 1.34, 1.34), 0.0),
    "cut_fall": Curve((0.5, 1.2, 2, 3.5), (0.0, 0.27, 1.95, 2.41), 2.79),
    "company": Curve((0, 0.1, 0.3, 0.6, 1), (0.0, -0.66, -0.42, 0.97, -0.32), 0.0),
    "standing_out": Curve((-0.5, 0.3, 0.7, 1.2, 2, 3, 5), (0.0, 1.11, 1.15, 1.35, 1.51, 1.51, 1.84), 0.0),
    "overlap": Curve((0, 0.1, 0.3, 0.6), (0.0, -0.79, -0.79, -0.79), 0.0),
    "from_larger": Curve((-1, 0, 0.7, 1.5, 2.5), (0.0, 0.0, 0.22, 0.39, 0.39), 0.0),
    "share_of_runs": Curve((0, 0.15, 0.5, 1), (0.0, 0.0, 0.34, 0.71), 0.0),
    "runs": Curve((0, 0.7, 1.5, 3), (0.0, 0.04, 1.06, 1.11), 0.0),
    "time_scatter": Curve((0.03, 0.1, 0.2, 0.5), (0.0, 0.0, -0.52, -2.43), -0.68),
    "roughness": Curve((0, 0.3, 0.8, 1.5, 3), (0.0, -1.28, -1.49, -2.16, -4.63), 0.0),
    "variation": Curve((-1.2, -0.6, -0.2, 0), (0.0, 0.37, 1.32, 1.7), 1.18),
    "partner": Curve((0, 1), (0.0, 2.61), 0.0),
}
