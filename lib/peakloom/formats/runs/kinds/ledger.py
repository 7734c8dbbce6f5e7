"""A few numbers per scan, from which the kinds are judged once the whole file is read."""

from dataclasses import dataclass

import numpy as np

from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

# Few enough to keep for every scan, and enough for the tall ions to have a bin each. A power of two.
_FINGERPRINT_BINS = 128


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger(Columns):
    rt_s: np.ndarray
    points: np.ndarray
    lowest_mz: np.ndarray  # 0 for an empty scan
    highest_mz: np.ndarray
    fingerprint: np.ndarray  # scans x bins: intensities by nominal mass, wrapped around

    @classmethod
    def of(cls, rt_s: np.ndarray, points: np.ndarray, mz: np.ndarray, intensity: np.ndarray) -> "Ledger":
        scans = Segments(points)
        cell = mz.astype(np.int64)
        cell &= _FINGERPRINT_BINS - 1
        cell += scans.spread(np.arange(scans.count) * _FINGERPRINT_BINS)
        sums = np.bincount(cell, intensity, scans.count * _FINGERPRINT_BINS).astype(np.float32)
        return cls(
            rt_s=rt_s,
            points=points,
            lowest_mz=scans.min(mz),
            highest_mz=scans.max(mz),
            fingerprint=sums.reshape(scans.count, _FINGERPRINT_BINS),
        )
