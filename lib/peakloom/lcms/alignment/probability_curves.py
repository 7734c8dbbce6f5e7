"""What each piece of evidence adds to the log-odds of a peak. tests/benchmarks/fit_probability.py fits it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Straight lines between the knots, level beyond them."""

    knots: tuple[float, ...]
    log_odds: tuple[float, ...]
    if_unknown: float


BASE_LOG_ODDS = -11.78
BATCH_WEIGHTS = (-1.0, 0.62)
CURVES = {
    "snr": Curve((0, 0.5, 1, 2, 3.5), (0.0, 0.63, 0.69, 0.69, 0.69), 0.0),
    "fit_r2": Curve((0, 0.3, 0.6, 0.8, 0.95), (0.0, 0.51, 1.25, 1.89, 3.33), 0.0),
    "points": Curve((0.7, 1.2, 2, 3), (0.0, 0.23, 0.58, 1.01), 0.0),
    "abruptness": Curve((0, 0.1, 0.3, 0.5, 0.8), (0.0, -0.66, -1.86, -3.61, -4.22), 0.0),
    "width": Curve((-1.4, -0.7, -0.3, 0, 0.4, 1, 2), (0.0, 1.52, 2.55, 2.5, 1.94, 0.95, -2.16), 0.0),
    "lean": Curve((-1.3, -0.4, 0.3, 1.3), (0.0, 0.04, 0.71, 0.41), 0.0),
    "lesser_fall": Curve((0, 0.4, 0.8, 1.3, 2, 3, 4.5), (0.0, 1.55, 1.86, 2.45, 2.45, 2.45, 2.61), 0.0),
    "clarity": Curve((0, 1, 1.7, 2.5, 3.5), (0.0, 0.0, 0.0, 1.05, 1.15), 0.0),
    "cut_fall": Curve((0.5, 1.2, 2, 3.5), (0.0, 0.48, 1.9, 2.08), 2.8),
    "company": Curve((0, 0.1, 0.3, 0.6, 1), (0.0, -0.31, -0.56, 0.58, -1.14), 0.0),
    "standing_out": Curve((-0.5, 0.3, 0.7, 1.2, 2, 3, 5), (0.0, 1.29, 1.44, 1.65, 1.65, 1.65, 1.94), 0.0),
    "overlap": Curve((0, 0.1, 0.3, 0.6), (0.0, -0.62, -0.62, -1.02), 0.0),
    "from_larger": Curve((-1, 0, 0.7, 1.5, 2.5), (0.0, 0.11, 0.58, 0.58, 0.58), 0.0),
    "share_of_runs": Curve((0, 0.15, 0.5, 1), (0.0, 0.0, 0.5, 0.91), 0.0),
    "runs": Curve((0, 0.7, 1.5, 3), (0.0, 0.0, 0.52, 0.72), 0.0),
    "time_scatter": Curve((0.03, 0.1, 0.2, 0.5), (0.0, 0.0, -0.39, -2.15), -0.7),
    "roughness": Curve((0, 0.3, 0.8, 1.5, 3), (0.0, -1.1, -1.1, -1.84, -4.26), 0.0),
    "variation": Curve((-1.2, -0.6, -0.2, 0), (0.0, 1.08, 2.05, 2.46), 1.06),
    "partner": Curve((0, 1), (0.0, 2.82), 0.0),
}
