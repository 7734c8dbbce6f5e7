"""Giving each m/z the scans of one window at a time, however the windows overlap or change along the run."""

from collections.abc import Mapping
from itertools import combinations, pairwise

import numpy as np

Window = tuple[float, float]
# A window whose scans pause for this many of its usual intervals has left the method for that time.
_PAUSE_INTERVALS = 12
_RARE_INTERVALS = 2.5  # of the most often scanned window


def is_active(own_rt_s: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
    """Whether each time lies in a stretch that scans at ``own_rt_s`` (rising) cover."""
    if own_rt_s.size < 2:
        return np.isin(rt_s, own_rt_s)
    gaps = np.diff(own_rt_s)
    before = np.clip(np.searchsorted(own_rt_s, rt_s, "right") - 1, 0, gaps.size - 1)
    inside, usual_s = (rt_s >= own_rt_s[0]) & (rt_s <= own_rt_s[-1]), np.median(gaps)
    nearest_s = np.minimum(np.abs(rt_s - own_rt_s[before]), np.abs(rt_s - own_rt_s[before + 1]))
    return (inside & (gaps[before] <= _PAUSE_INTERVALS * usual_s)) | (nearest_s < 0.9 * usual_s)


def share_out(times_of: Mapping[Window, np.ndarray]) -> tuple[np.ndarray, dict[Window, np.ndarray]]:
    """Edges that cut the m/z axis into bands, and for each window which of its scans serve each band.

    Two windows respond differently to one ion, so their scans would make its trace zigzag. Where they overlap, an m/z
    goes to the window in which it lies further from the ends, unless that one is scanned far less often.
    """
    edges = {limit for window in times_of for limit in window}
    for first, second in combinations(sorted(times_of), 2):
        if first[0] < second[0] < first[1] < second[1]:
            # Few ions have a mass defect near this, so the cut is unlikely to part one.
            edges.add(float(np.clip(np.floor((second[0] + first[1]) / 2) + 0.8, second[0], first[1])))
    cuts = np.array(sorted(edges))
    serves = {window: np.zeros((cuts.size - 1, times.size), bool) for window, times in times_of.items()}
    interval_s = {window: np.median(np.diff(t)) if t.size > 1 else np.inf for window, t in times_of.items()}
    for band, (low, high) in enumerate(pairwise(cuts)):
        covering = [window for window in times_of if window[0] <= low and high <= window[1]]
        rare_s = _RARE_INTERVALS * min((interval_s[window] for window in covering), default=0)
        covering.sort(key=lambda one: (interval_s[one] > rare_s, -min(low - one[0], one[1] - high)))
        for place, window in enumerate(covering):
            serves[window][band] = True
            for better in covering[:place]:
                serves[window][band] &= ~is_active(times_of[better], times_of[window])
    return cuts, serves
