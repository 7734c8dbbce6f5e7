"""How densely features that are not its partner lie around the place where a feature is expected."""

import numpy as np

from peakloom.combine.auto.error_model import ErrorModel
from peakloom.combine.preparation import Side

_NEIGHBOURHOOD_DA = 0.03
_MOST_GAPS = 200_000


def _count_within(sorted_mz: np.ndarray, mz: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.searchsorted(sorted_mz, mz + reach, "right") - np.searchsorted(sorted_mz, mz - reach)


class ChancePartners:
    """Two kinds: unrelated ions of nearby mass, and isomers, which have the very same m/z and often elute close by.

    Shifted decoys see only the first kind, and so promise too few errors. Both are counted in the tables themselves.
    """

    def __init__(self, x: Side, y: Side, model: ErrorModel) -> None:
        by_mz = np.argsort(y.mz, kind="stable")
        mz_x, mz_y, expected = np.sort(x.mz), y.mz[by_mz], model.expected_mz
        same = 3e-6 * model.typical_mz_scale_ppm * expected
        wide = np.maximum(_NEIGHBOURHOOD_DA, 4 * same)
        same_in_y = _count_within(mz_y, expected, same)
        per_da = (_count_within(mz_y, expected, wide) - same_in_y + 0.5) / (2 * (wide - same))
        self._unrelated_per_ppm = per_da * expected * 1e-6
        same_in_x = (_count_within(mz_x, x.mz, same) - 1) * len(y) / len(x)
        seen = (np.maximum(same_in_y - 1, 0) + same_in_x) / 2 - 2 * same * per_da
        # One more isomer than those seen is always possible.
        self._isomers = (np.maximum(seen, 0) + max(float(seen.mean()), 0.05)) / 2
        self._per_s = _time_density(y.rt_s)
        self._gap_s, self._gap_density = _gap_density(mz_y, y.rt_s[by_mz], 3e-6 * model.typical_mz_scale_ppm)
        self._model = model

    def density(self, i: np.ndarray, j: np.ndarray, partner_mz_density: np.ndarray) -> np.ndarray:
        """Chance features per ppm and second, at j, as seen from i."""
        gap_density = np.interp(np.abs(self._model.rt_error_s(i, j)), self._gap_s, self._gap_density)
        isomers = self._isomers[i] * partner_mz_density * np.maximum(gap_density, 0.5 * self._per_s[j])
        return self._unrelated_per_ppm[i] * self._per_s[j] + isomers


def _time_density(rt_s: np.ndarray) -> np.ndarray:
    """At each feature, the share of all features per second."""
    ordered, reach = np.sort(rt_s), max(rt_s.size // 50, 5)
    rank = np.searchsorted(ordered, rt_s)
    low, high = np.maximum(rank - reach, 0), np.minimum(rank + reach, rt_s.size - 1)
    return (high - low + 1) / rt_s.size / np.maximum(ordered[high] - ordered[low], 2e-3 * np.ptp(rt_s) + 1e-3)


def _gap_density(mz: np.ndarray, rt_s: np.ndarray, same_share: float) -> tuple[np.ndarray, np.ndarray]:
    """The density of the time gaps between features of one m/z in one table."""
    steps = range(1, min(8, mz.size))
    gaps = [np.abs(rt_s[k:] - rt_s[:-k])[mz[k:] - mz[:-k] < same_share * mz[k:]] for k in steps]
    edges = max(np.ptp(rt_s), 1.0) * np.r_[0, np.geomspace(0.005, 1, 10)]
    counts = np.histogram(np.concatenate([np.empty(0), *gaps])[:_MOST_GAPS], edges)[0] + 0.5
    density = counts / counts.sum() / (2 * np.diff(edges))
    # Within one table very close isomers are not resolved, but across two tables they still occur.
    return (edges[:-1] + edges[1:]) / 2, np.maximum.accumulate(density[::-1])[::-1]
