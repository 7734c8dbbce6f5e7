"""One injection's data."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.spectra import Ms2Scans
from peakloom.numeric.segments import Segments

Polarity = Literal["positive", "negative"]
POINTS_AT_ONCE = 3_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Bands:
    """Ranges of m/z that were measured by different scans, as when two scan windows take turns."""

    cuts: np.ndarray  # the m/z between the bands, rising
    has_scan: np.ndarray  # bands x scans

    @classmethod
    def merged(cls, edges: np.ndarray, has_scan: np.ndarray) -> "Bands":
        """From all edges, the outer two included. Neighbours with the same scans become one band."""
        differs = (has_scan[1:] != has_scan[:-1]).any(axis=1)
        return cls(cuts=edges[1:-1][differs], has_scan=has_scan[np.r_[True, differs]])

    def split(self, points: "PointIndex") -> "Iterator[tuple[slice, PointIndex, float, float]]":
        """For each band: its place among the points, these on its own time axis, and its lowest and highest m/z."""
        limits = [0.0, *self.cuts.tolist(), np.inf]
        for has_scan, (mz_from, mz_to) in zip(self.has_scan, pairwise(limits)):
            own = slice(*np.searchsorted(points.mz, np.array([mz_from, mz_to], np.float32)))
            yield own, points.take(own).of_scans(has_scan), mz_from, mz_to

    def holds(self, mz: np.ndarray, scan: np.ndarray) -> np.ndarray:
        return self.has_scan[np.searchsorted(self.cuts.astype(np.float32), mz.astype(np.float32), "right"), scan]


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """Centroided MS1 scans of one polarity, as flat arrays.

    Scan ``i`` was taken at ``rt_s[i]`` and holds the points ``offsets[i]:offsets[i + 1]``. Times rise strictly,
    m/z rises within a scan, and intensities are positive. Empty scans stay on the time axis. ``bands`` is set if
    not all scans cover all m/z, and ``ms2`` if the run has data-dependent MS2 scans.
    """

    rt_s: np.ndarray
    offsets: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray
    polarity: Polarity | None = None
    warnings: tuple[str, ...] = ()
    bands: Bands | None = None
    ms2: Ms2Scans | None = None
    _removed_shift_ppm: np.ndarray | None = None  # per scan, of a run that was put together from its stored points

    def __post_init__(self) -> None:
        if len(self.offsets) != len(self.rt_s) + 1 or not self.offsets[-1] == len(self.mz) == len(self.intensity):
            raise InputError("A Run needs one more offset than scans, and the last offset must be the point count.")
        if np.any(np.diff(self.rt_s) <= 0):
            raise InputError("The scan times of a Run must rise; sort the scans and merge those of one time.")

    @property
    def scan(self) -> np.ndarray:
        """The scan number of every point, counted from 0."""
        return np.repeat(np.arange(self.rt_s.size, dtype=np.int32), np.diff(self.offsets))

    def total_ion_current(self) -> np.ndarray:
        """Two rows: the scan times, and each scan's summed intensity."""
        return np.array([self.rt_s, Segments(np.diff(self.offsets)).sum(self.intensity)], np.float32)


@dataclass(frozen=True, eq=False, kw_only=True)
class PointIndex:
    """A run's points in m/z order, so that any m/z window is one slice. ``scan`` indexes ``rt_s``.

    m/z is kept in single precision: within 0.06 ppm for a point, and closer for the mean of a peak's points.
    """

    rt_s: np.ndarray
    mz: np.ndarray
    scan: np.ndarray
    intensity: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "PointIndex":
        """Index the points of a run."""
        size = run.mz.size
        mz, scan, intensity = np.empty(size, np.float32), np.empty(size, np.int32), np.empty(size, np.float32)
        done = 0
        for position in _by_mz_range(run.mz):
            # Positive floats order like their bits. Sorting bits and positions as one integer beats argsort.
            key = run.mz[position].astype(np.float32).view(np.uint32).astype(np.int64)
            key <<= 32
            key |= np.arange(key.size, dtype=np.uint32)
            key.sort()
            part = slice(done, done := done + key.size)
            mz[part] = (key >> 32).astype(np.uint32).view(np.float32)
            key &= 0xFFFFFFFF
            own_scan = run.scan if isinstance(position, slice) else np.searchsorted(run.offsets, position, "right") - 1
            scan[part], intensity[part] = own_scan[key], run.intensity[position][key]
        return cls(rt_s=run.rt_s, mz=mz, scan=scan, intensity=intensity)

    def take(self, points: slice | np.ndarray) -> "PointIndex":
        return PointIndex(rt_s=self.rt_s, mz=self.mz[points], scan=self.scan[points], intensity=self.intensity[points])

    def of_scans(self, is_kept: np.ndarray) -> "PointIndex":
        """Without the other scans, which leave the time axis too."""
        if is_kept.all():
            return self
        kept, number = self.take(is_kept[self.scan]), np.cumsum(is_kept, dtype=np.int32) - 1
        return PointIndex(rt_s=self.rt_s[is_kept], mz=kept.mz, scan=number[kept.scan], intensity=kept.intensity)


def _by_mz_range(mz: np.ndarray) -> Iterator[slice | np.ndarray]:
    """All positions, by rising ranges of m/z. A very large run is sorted in parts, to bound the memory needed."""
    parts = -(-mz.size // POINTS_AT_ONCE)
    if parts < 2:
        yield slice(None)
        return
    for low, high in pairwise([0, *np.quantile(mz[:: mz.size // 100_003 + 1], np.arange(1, parts) / parts), np.inf]):
        yield np.flatnonzero((mz >= low) & (mz < high))
