"""What each piece of evidence adds to the log-odds of a peak. tests/benchmarks/fit_probability.py fits it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Straight lines between the knots, level beyond them."""

    knots: tuple[float, ...]
    log_odds: tuple[float, ...]
    if_unknown: float


BASE_LOG_ODDS = -12.19
BATCH_WEIGHTS = (-0.77, 0.57)
CURVES = {
    "snr": Curve((0, 0.5, 1, 2, 3.5), (0.0, 0.51, 0.83, 0.83, 0.83), 0.0),
    "fit_r2": Curve((0, 0.3, 0.6, 0.8, 0.95), (0.0, 1.19, 1.77, 2.29, 3.74), 0.0),
    "points": Curve((0.7, 1.2, 2, 3), (0.0, 0.0, 1.1, 1.15), 0.0),
    "abruptness": Curve((0, 0.1, 0.3, 0.5, 0.8), (0.0, -0.69, -1.61, -3.63, -4.1), 0.0),
    "width": Curve((-1.4, -0.7, -0.3, 0, 0.4, 1, 2), (0.0, 1.57, 2.99, 3.0, 2.22, 1.75, -1.55), 0.0),
    "lean": Curve((-1.3, -0.4, 0.3, 1.3), (0.0, -0.2, 0.4, -0.01), 0.0),
    "lesser_fall": Curve((0, 0.4, 0.8, 1.3, 2, 3, 4.5), (0.0, 1.08, 1.9, 2.44, 2.44, 2.84, 2.84), 0.0),
    "clarity": Curve((0, 1, 1.7, 2.5, 3.5), (0.0, 0.0, 0.35, 1.38, 1.38), 0.0),
    "cut_fall": Curve((0.5, 1.2, 2, 3.5), (0.0, 0.5, 2.09, 2.47), 2.9),
    "company": Curve((0, 0.1, 0.3, 0.6, 1), (0.0, -0.72, -0.68, 0.69, -0.59), 0.0),
    "standing_out": Curve((-0.5, 0.3, 0.7, 1.2, 2, 3, 5), (0.0, 0.96, 1.08, 1.23, 1.51, 1.51, 1.98), 0.0),
    "overlap": Curve((0, 0.1, 0.3, 0.6), (0.0, -0.74, -0.74, -0.74), 0.0),
    "from_larger": Curve((-1, 0, 0.7, 1.5, 2.5), (0.0, 0.0, 0.16, 0.32, 0.32), 0.0),
    "share_of_runs": Curve((0, 0.15, 0.5, 1), (0.0, 0.0, 0.38, 0.79), 0.0),
    "runs": Curve((0, 0.7, 1.5, 3), (0.0, 0.0, 1.0, 1.0), 0.0),
    "time_scatter": Curve((0.03, 0.1, 0.2, 0.5), (0.0, 0.0, -0.32, -2.29), -0.61),
    "roughness": Curve((0, 0.3, 0.8, 1.5, 3), (0.0, -1.12, -1.21, -1.93, -4.37), 0.0),
    "variation": Curve((-1.2, -0.6, -0.2, 0), (0.0, 0.14, 1.12, 1.37), 0.91),
    "partner": Curve((0, 1), (0.0, 2.66), 0.0),
}
