"""What each scan is worth: whether the spray worked, and how weak a point it could record."""

import numpy as np

from peakloom.model.run import POINTS_AT_ONCE, PointIndex
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import rolling_quantiles, running_median

# A scan with these shares of its neighbours' signal and points saw no spray. Both must fall: a trap records fewer
# points under a giant peak, and the signal alone falls between two such peaks.
_FALTERING_SIGNAL, _FALTERING_POINTS = 0.25, 0.6
_NEIGHBOUR_SCANS = 4  # on each side
_LEAST_POINTS = 10  # Among sparser scans, an empty one may just have held nothing.
_SAMPLED_POINTS = 200  # per scan
_LOW_QUANTILE = 0.05
# Most of any run's points lie near the recording threshold, so this quantile of all of them finds it.
_THRESHOLD_QUANTILE = 0.1
_POOLED_POINTS = 150  # The lowest of fewer points is often a peak's, so sparse scans are judged together.
_MOST_POOLED_SCANS = 41


def is_measured(points: PointIndex) -> np.ndarray:
    """False for the scans that tell nothing: empty ones among full ones, and those with a faltering spray."""
    scans = points.rt_s.size
    count, total = np.zeros((2, scans))
    for start in range(0, points.mz.size, POINTS_AT_ONCE):  # bincount makes wider copies of what it is given.
        part = points.take(slice(start, start + POINTS_AT_ONCE))
        count += np.bincount(part.scan, minlength=scans)
        total += np.bincount(part.scan, part.intensity, scans)
    filled = np.flatnonzero(count)
    if filled.size <= 2 * _NEIGHBOUR_SCANS:
        return np.ones(scans, bool)
    usual_count, usual_total = (
        np.interp(np.arange(scans), filled, running_median(values[filled], _NEIGHBOUR_SCANS))
        for values in (count, total)
    )
    falters = (total < _FALTERING_SIGNAL * usual_total) & (count < _FALTERING_POINTS * usual_count)
    return ~(falters & (usual_count >= _LEAST_POINTS))


def scan_thresholds(points: PointIndex) -> np.ndarray:
    """The intensity of the weakest points of each scan. In a trap it rises and falls with the ion load."""
    scans = points.rt_s.size
    if not points.mz.size:
        return np.ones(scans, np.float32)
    some = points.take(slice(None, None, 1 + points.mz.size // (_SAMPLED_POINTS * scans)))
    # Positive floats order like their bits, so one integer sort orders the points of every scan.
    packed = (some.scan.astype(np.int64) << 32) | some.intensity.view(np.uint32)
    packed.sort()
    by_scan = Segments.of_equal(packed >> 32)
    rank = by_scan.starts + (_LOW_QUANTILE * by_scan.lengths).astype(int)
    low = packed[rank].astype(np.uint32).view(np.float32)
    pooled = min(_POOLED_POINTS / np.median(by_scan.lengths), _MOST_POOLED_SCANS)
    half = min(max(round(pooled / 2), 1), low.size)
    (low,) = rolling_quantiles(low[None], half, (0.5 if half == 1 else 0.3,))
    low = np.interp(np.arange(scans), packed[by_scan.starts] >> 32, low[0])
    return (low * np.quantile(some.intensity / low[some.scan], _THRESHOLD_QUANTILE)).astype(np.float32)
