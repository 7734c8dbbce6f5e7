"""How densely features that are not its partner lie around the place where a feature is expected."""

import numpy as np

from peakloom.combine.auto.error_model import ErrorModel
from peakloom.combine.preparation import Side

_NEIGHBOURHOOD_DA = 0.03
_MOST_GAPS = 200_000
_ISOMER_CLASSES = (2, 3, 5, 9, 17, 33)  # features of one mass in a table
_STRETCHES = 12  # of the run, each with as many features
_PRIOR_COUNT = 5
_LEAST_ISOMERS = 0.02  # One that no table has shown so far is always possible.


def _count_within(sorted_mz: np.ndarray, mz: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.searchsorted(sorted_mz, mz + reach, "right") - np.searchsorted(sorted_mz, mz - reach)


def _stretches(rt_s: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.quantile(rt_s, np.arange(1, _STRETCHES) / _STRETCHES), rt_s)


def expected_by_kind(values: np.ndarray, kinds: list[np.ndarray]) -> np.ndarray:
    """The mean of the values, times a factor for each way of sorting them into kinds. A rare kind's stays near 1."""
    expected = np.full(values.size, values.mean())
    for kind in kinds:
        expected *= ((np.bincount(kind, values) + _PRIOR_COUNT) / (np.bincount(kind, expected) + _PRIOR_COUNT))[kind]
    return expected


class ChancePartners:
    """Two kinds: unrelated ions of nearby mass, and isomers, which have the very same m/z and often elute close by.

    Shifted decoys see only the first kind, and so promise too few errors. Both are counted in the tables themselves.
    """

    def __init__(self, x: Side, y: Side, model: ErrorModel, unmatched_y: np.ndarray) -> None:
        """``unmatched_y`` is each feature's probability of having no partner."""
        by_mz = np.argsort(y.mz, kind="stable")
        mz_x, mz_y, expected = np.sort(x.mz), y.mz[by_mz], model.expected_mz
        same = 3e-6 * model.typical_mz_scale_ppm * expected
        wide = np.maximum(_NEIGHBOURHOOD_DA, 4 * same)
        same_in_y = _count_within(mz_y, expected, same)
        per_da = (_count_within(mz_y, expected, wide) - same_in_y + 0.5) / (2 * (wide - same))
        self._unrelated_per_ppm = per_da * expected * 1e-6
        self.kinds = [np.digitize(_count_within(mz_x, x.mz, same), _ISOMER_CLASSES), _stretches(x.rt_s)]
        # Isomers are learnt as partners are, from features of like kind. A mass with many in one table has many in the
        # other, and more partners too, so that only the ratio of the two says how likely one of them is the partner.
        sums = np.r_[0, np.cumsum(unmatched_y[by_mz])]
        unmatched = sums[np.searchsorted(mz_y, expected + same, "right")] - sums[np.searchsorted(mz_y, expected - same)]
        seen = np.maximum(unmatched / unmatched_y.mean() - 2 * same * per_da, 0)
        self._isomers = np.maximum(expected_by_kind(seen, self.kinds), _LEAST_ISOMERS)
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
