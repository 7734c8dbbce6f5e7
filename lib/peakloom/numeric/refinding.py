"""Finding features again after their m/z and times have moved a little, as they do when a sample joins a study."""

import numpy as np

from peakloom.numeric.matching import pairs_within

_SAME_MZ_DA, _SAME_RT_S = 1.1e-4, 0.06  # a spreadsheet's rounding
_COMMON_REACHES = 5  # The time scale as a whole may move by this many reaches.
_LEAST_FOR_COMMON_SHIFT = 5
_CLEARLY_NEARER = 0.5


def find_again(
    old: tuple[np.ndarray, np.ndarray], new: tuple[np.ndarray, np.ndarray], reach_da: np.ndarray, reach_s: np.ndarray
) -> np.ndarray:
    """For each old m/z and time the new feature, or -1 if none is clearly the nearest. Reaches are per new feature."""
    (old_mz, old_s), (new_mz, new_s) = old, new
    placed = np.flatnonzero(np.isfinite(new_mz + new_s))
    j, i = pairs_within(new_mz[placed], old_mz, np.maximum(reach_da[placed], _SAME_MZ_DA))
    j = placed[j]
    delay_s, reach = new_s[j] - old_s[i], np.maximum(reach_s[j], _SAME_RT_S)
    i, j, delay_s, reach = (column[np.abs(delay_s) <= _COMMON_REACHES * reach] for column in (i, j, delay_s, reach))
    is_same = (np.abs(delay_s) <= _SAME_RT_S) & (np.abs(new_mz[j] - old_mz[i]) <= _SAME_MZ_DA)
    is_alone = np.bincount(i)[i] == 1
    common_s = np.median(delay_s[is_alone]) if is_alone.sum() >= _LEAST_FOR_COMMON_SHIFT else 0.0
    mz_distance = (new_mz[j] - old_mz[i]) / np.maximum(reach_da[j], _SAME_MZ_DA)
    distance = np.hypot(np.where(is_same, delay_s, delay_s - common_s) / reach, mz_distance / 2)
    order = np.lexsort((distance, ~is_same, i))
    i, j, distance, is_same = i[order], j[order], distance[order], is_same[order]
    best = np.unique(i, return_index=True)[1]
    runner_up = np.r_[np.where(i[1:] == i[:-1], distance[1:], np.inf), np.inf][best]
    is_sure = is_same[best] | (distance[best] <= np.minimum(1, _CLEARLY_NEARER * runner_up))
    found = np.full(old_mz.size, -1)
    found[i[best[is_sure]]] = j[best[is_sure]]
    return found
