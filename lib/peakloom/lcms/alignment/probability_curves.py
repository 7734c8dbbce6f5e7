"""What each piece of evidence adds to the log-odds of a peak. tests/benchmarks/fit_probability.py fits it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Straight lines between the knots, level beyond them."""

    knots: tuple[float, ...]
    log_odds: tuple[float, ...]
    if_unknown: float


BASE_LOG_ODDS = -12.76
BATCH_WEIGHTS = (-0.96, 0.62)
CURVES = {
    "snr": Curve((0, 0.5, 1, 2, 3.5), (0.0, 0.61, 0.66, 0.66, 0.66), 0.0),
    "fit_r2": Curve((0, 0.3, 0.6, 0.8, 0.95), (0.0, 0.36, 1.02, 1.72, 2.99), 0.0),
    "points": Curve((0.7, 1.2, 2, 3), (0.0, 0.33, 0.62, 1.08), 0.0),
    "abruptness": Curve((0, 0.1, 0.3, 0.5, 0.8), (0.0, -0.55, -1.67, -3.46, -4.09), 0.0),
    "width": Curve((-1.4, -0.7, -0.3, 0, 0.4, 1, 2), (0.0, 1.9, 3.16, 3.12, 2.59, 1.56, -1.64), 0.0),
    "lean": Curve((-1.3, -0.4, 0.3, 1.3), (0.0, -0.02, 0.56, 0.36), 0.0),
    "lesser_fall": Curve((0, 0.4, 0.8, 1.3, 2, 3, 4.5), (0.0, 1.44, 1.83, 2.15, 2.18, 2.18, 2.22), 0.0),
    "clarity": Curve((0, 1, 1.7, 2.5, 3.5), (0.0, 0.0, 0.14, 1.14, 1.45), 0.0),
    "cut_fall": Curve((0.5, 1.2, 2, 3.5), (0.0, 0.42, 1.95, 2.32), 2.89),
    "company": Curve((0, 0.1, 0.3, 0.6, 1), (0.0, -0.35, -0.42, 0.83, -0.99), 0.0),
    "standing_out": Curve((-0.5, 0.3, 0.7, 1.2, 2, 3, 5), (0.0, 1.29, 1.42, 1.61, 1.7, 1.7, 2.25), 0.0),
    "overlap": Curve((0, 0.1, 0.3, 0.6), (0.0, -0.73, -0.73, -0.84), 0.0),
    "from_larger": Curve((-1, 0, 0.7, 1.5, 2.5), (0.0, 0.52, 0.94, 0.94, 0.94), 0.0),
    "share_of_runs": Curve((0, 0.15, 0.5, 1), (0.0, 0.0, 0.66, 0.97), 0.0),
    "runs": Curve((0, 0.7, 1.5, 3), (0.0, 0.0, 0.59, 0.79), 0.0),
    "time_scatter": Curve((0.03, 0.1, 0.2, 0.5), (0.0, 0.0, -0.49, -2.08), -0.66),
    "roughness": Curve((0, 0.3, 0.8, 1.5, 3), (0.0, -1.16, -1.16, -1.85, -4.02), 0.0),
    "variation": Curve((-1.2, -0.6, -0.2, 0), (0.0, 1.06, 2.04, 2.67), 1.16),
    "partner": Curve((0, 1), (0.0, 2.85), 0.0),
}
