"""A run's noise, as it grows with the signal."""

import numpy as np

from peakloom.model.components import Noise

_SD_PER_MEDIAN_CURVATURE = 1.4826 / np.sqrt(6)  # of white noise
_MOST_POINTS, _FEWEST_POINTS = 200_000, 50
_STEADY_FACTOR = 3.0  # A stretch that varies by less holds no peak.


def measure_noise(heights: np.ndarray) -> Noise:
    """From the second differences of the weak, steady stretches, of which there are far more than of peaks."""
    some = heights[:: 1 + heights.size // (10 * _MOST_POINTS)].astype(np.float32)
    if not (recorded := some[some > 0]).size:
        return Noise(threshold=1.0, counting=1.0)
    threshold = float(np.quantile(recorded[:: 1 + recorded.size // _MOST_POINTS], 0.01))
    before, middle, after = some[:, :-2], some[:, 1:-1], some[:, 2:]
    lowest = np.minimum(np.minimum(before, middle), after)
    # Just above the threshold, the points that fell below it would be missed.
    is_steady = (lowest > 1.5 * threshold) & (np.maximum(before, after) < _STEADY_FACTOR * lowest)
    level, curvature = (before + middle + after)[is_steady] / 3, np.abs(before - 2 * middle + after)[is_steady]
    if level.size < _FEWEST_POINTS:
        return Noise(threshold=threshold, counting=float(np.sqrt(threshold) / 3))
    is_weak = level <= np.quantile(level, 0.6)
    counting = _SD_PER_MEDIAN_CURVATURE * float(np.median(curvature[is_weak] / np.sqrt(level[is_weak])))
    return Noise(threshold=threshold, counting=float(counting))
