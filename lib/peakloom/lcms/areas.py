"""The one definition of a peak's area, which picking and recovery share."""

import numpy as np

from peakloom.numeric.segments import Segments, ratio

# Integration bounds, in sigmas from the apex.
LEFT_BOUND, RIGHT_BOUND = 3.0, 3.5
_FULL_WEIGHT_ABOVE = 0.3  # of the height


def peak_areas(
    windows: Segments,
    own: np.ndarray,
    seen: np.ndarray,
    shape: np.ndarray,
    scan_s: np.ndarray,
    threshold: np.ndarray,
    baseline: np.ndarray,
) -> np.ndarray:
    """The recorded signal of each peak, with its shape standing in where that is missing or unsure.

    Scans count fully in the peak's body, so the area follows the signal even where the shape is wrong. The foot holds
    little signal but as much baseline error, so there they count only as far as the signal outweighs the baseline.
    """
    in_body = np.minimum(shape / _FULL_WEIGHT_ABOVE, 1) * seen
    height = ratio(windows.sum(in_body * scan_s * own), windows.sum(in_body * scan_s * shape))
    model = shape * windows.spread(height)
    # An empty scan held less than its threshold, unless it is a dropout between two points.
    is_dropout = np.zeros_like(seen)
    is_dropout[1:-1] = seen[:-2] & seen[2:]
    filled = windows.lengths > 0  # What lies beside a window in the array is another peak's.
    is_dropout[windows.starts[filled]] = is_dropout[windows.stops[filled] - 1] = False
    stand_in = np.where(seen | is_dropout, model, np.minimum(model, threshold))
    positive = np.maximum(own, 0)
    trust = np.maximum(in_body, ratio(positive, positive + baseline) * (shape > 0) * seen)
    return windows.sum((trust * own + (1 - trust) * stand_in) * scan_s).astype(float)
