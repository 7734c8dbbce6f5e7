"""Reading a target's height from the trace, where the picker has left no apex."""

import numpy as np

from peakloom.gcms.lookup import scans_between
from peakloom.model.gc import Hits, Profile, TraceMatrix

_CLEAR_SD, _SD_PER_QUARTILE = 4.0, 1.4826
_BACKGROUND_WINDOWS = 10
_LEAST_RISE = 1.15  # over the valley to a taller neighbour. Less may be noise on its flank.
_CLIPPED_SHARE = 0.99


def recover_cells(
    profile: Profile, mass: np.ndarray, all_masses: np.ndarray, matrix: TraceMatrix, hits: Hits, sample: int
) -> np.ndarray:
    """Fill the sample's gaps where the trace has a maximum near the target, above its noise and claimed by no other.

    ``mass`` has each target's quantifier, and ``all_masses`` the mass of each row of the profile's hits.
    Returns, per target, the clear signal at the place of a gap that is left.
    """
    assert matrix.ri is not None
    row, half = mass - matrix.first_mass, profile.windows_ri[:, 1]
    centre = np.where(np.isnan(profile.sample_ri[:, sample]), profile.working_ri, profile.sample_ri[:, sample])
    is_gap = np.isnan(hits.height[:, sample]) & np.isfinite(centre) & (row >= 0) & (row < len(matrix.heights))
    claimed, left = set(zip(all_masses.tolist(), profile.hits.rt_s[:, sample].tolist())), np.zeros(mass.size)
    clipped = _CLIPPED_SHARE * (matrix.saturation_level or np.inf)
    starts, stops = scans_between(matrix.ri, centre - half, centre + half)
    for target in np.flatnonzero(is_gap & (stops - starts >= 3)):
        trace, first, stop = matrix.heights[row[target]], starts[target], stops[target]
        reach = _BACKGROUND_WINDOWS * (stop - first)
        around = np.sort(trace[max(first - reach, 0) : stop + reach])
        level, upper = around[around.size // 2], around[around.size * 3 // 4]
        ceiling = level + _CLEAR_SD * _SD_PER_QUARTILE * (upper - level)
        top, at_place = _own_top(trace, first, stop, clipped), trace[(first + stop) // 2]
        is_peak = top is not None and trace[top] > ceiling and trace[max(top - 1, 0) : top + 2].min() > level
        if is_peak and (mass[target], matrix.rt_s[top]) not in claimed:
            hits.height[target, sample], hits.rt_s[target, sample] = trace[top], matrix.rt_s[top]
            hits.saturated[target, sample] = trace[top] >= clipped
        elif at_place > ceiling:
            left[target] = at_place - level
    return left


def _own_top(trace: np.ndarray, first: int, stop: int, clipped: float) -> int | None:
    """The highest scan of the window, but for the flanks of neighbours that reach into it."""
    window = trace[first:stop].astype(float)
    top = int(window.argmax())
    if 0 < top < window.size - 1 or window[window.size // 2] >= clipped:  # A flat top may fill the window.
        return first + top
    from_left, from_right = np.minimum.accumulate(window), np.minimum.accumulate(window[::-1])[::-1]
    rises = window > _LEAST_RISE * np.maximum(from_left, from_right)
    return first + int(np.argmax(window * rises)) if rises.any() else None
