"""The one definition of a peak's area, which picking and recovery share."""

import numpy as np

from peakloom.numeric.segments import Segments, ratio

# Integration bounds, in sigmas from the apex.
LEFT_BOUND, RIGHT_BOUND = 3.0, 3.5
_FULL_WEIGHT_ABOVE = 0.3


def peak_areas(
    windows: Segments, own: np.ndarray, seen: np.ndarray, shape: np.ndarray, scan_s: np.ndarray
) -> np.ndarray:
    """The recorded signal of each peak, scaled up by the share of its shape that was recorded.

    Scans count fully in the peak's body, so the area follows the signal even where the shape is wrong. Towards the
    foot, which holds little signal but as much baseline error, they count less and the shape stands in for them.
    """
    weight = np.minimum(shape / _FULL_WEIGHT_ABOVE, 1) * seen * scan_s
    return ratio(windows.sum(weight * own), windows.sum(weight * shape)).astype(float) * windows.sum(shape * scan_s)
