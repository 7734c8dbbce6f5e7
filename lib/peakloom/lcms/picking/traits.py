"""Measuring a run's mass accuracy, noise and peak width from its own points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.traces import Traces
from peakloom.model.peaks import REFERENCE_MZ, Band, RunTraits
from peakloom.model.run import Run
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import robust_sd
from peakloom.numeric.segments import Segments

_SAMPLED_POINTS = 160_000
_CHAIN_SCANS = 4
_LEAST_CHAINS = 30
_FALLBACK_PPM, _LEAST_PPM, _UNIT_RESOLUTION_PPM = 10.0, 3.0, 300.0
_FALLBACK_WIDTH_SCANS, _FALLBACK_FLICKER, _FALLBACK_COUNTING = 6.0, 0.1, 0.25  # about what common instruments give
_WEAK_THRESHOLDS = 4  # The tolerance is that of points this strong: the foot of a peak worth finding.
_TOLERANCE_SD = 4
# Limits beyond which a measurement is more likely wrong than the instrument odd.
_UNIT_TOLERANCE_DA, _FLICKER_LIMITS, _COUNTING_LIMITS = (0.2, 0.45), (0.03, 0.5), (0.1, 1.0)
_SURE_LINK, _FREE_LINK, _MOST_ROOM = 0.12, 0.5, 0.01  # shares of the way to the next point; that way, in log m/z
_BLOCKS_APART = 100.0  # in log m/z, so that one sorted axis holds all blocks
_TALL_THRESHOLDS = 4  # A lower peak has no half height above the threshold to speak of.
_PEAKS_PER_STRETCH = 60  # Fewer give too noisy a width, as the ions of one compound are not independent.
_MOST_STRETCHES = 8
_EVEN_WIDTHS = 1.6  # Widths that change by less along the run are taken as one.


def scan_interval_s(rt_s: np.ndarray) -> float:
    return float(np.median(np.diff(rt_s))) if rt_s.size > 1 else 1.0


def measure_points(run: Run, bands: Sequence[Band]) -> tuple[RunTraits, bool]:
    """The traits that need no traces (the peak width is a first guess), and whether they could be measured."""
    mz, intensity, threshold = (
        np.concatenate(parts, axis=-1) for parts in zip(*(_chains(run, band) for band in bands))
    )
    measured = mz.shape[1] >= _LEAST_CHAINS
    tolerance_ppm, unit_resolution, flicker, counting = _FALLBACK_PPM, False, _FALLBACK_FLICKER, _FALLBACK_COUNTING
    if measured:
        height = np.exp(np.log(intensity).mean(axis=0)) / threshold
        weak = np.argsort(np.abs(np.log(height / _WEAK_THRESHOLDS)))[: max(height.size // 4, _LEAST_CHAINS)]
        strong = np.argsort(height)[-max(height.size // 10, _LEAST_CHAINS) :]
        tolerance_ppm = _TOLERANCE_SD * _scatter(1e6 * np.log(mz[-1] / mz[-2])[weak])
        if unit_resolution := tolerance_ppm > _UNIT_RESOLUTION_PPM:
            tolerance_ppm = (
                1e6
                / REFERENCE_MZ
                * float(np.clip(_TOLERANCE_SD * _scatter((mz[-1] - mz[-2])[weak]), *_UNIT_TOLERANCE_DA))
            )
        # A Gaussian is a parabola in log intensity, so third differences hold noise alone.
        roughness = np.diff(np.log(intensity), 3, axis=0)[0] / np.sqrt(20)
        flicker = float(np.clip(robust_sd(roughness[strong]), *_FLICKER_LIMITS))
        excess = max(robust_sd(roughness[weak]) ** 2 - flicker**2, 0.0)
        counting = float(np.clip(np.sqrt(excess * np.median(height[weak])), *_COUNTING_LIMITS))
    traits = RunTraits(
        mz_tol_ppm=max(tolerance_ppm, _LEAST_PPM),
        unit_resolution=unit_resolution,
        peak_width_s=_FALLBACK_WIDTH_SCANS
        * scan_interval_s(max(bands, key=lambda band: band.points.mz.size).points.rt_s),
        noise_level=float(np.median(np.concatenate([band.threshold for band in bands]))),
        flicker=flicker,
        counting_noise=counting,
    )
    return traits, measured


def _chains(run: Run, band: Band) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """m/z and intensity (a row per scan) of ions followed through a few scans along the run, and the threshold there.

    All links but the last must be far shorter than the way to the next point of the scan, which chance seldom
    gives. The last is free, so that its length is an unbiased sample of the scatter.
    """
    own_scans = np.searchsorted(run.rt_s, band.points.rt_s)
    blocks = own_scans.size // _CHAIN_SCANS
    every = 1 + run.mz.size // _SAMPLED_POINTS
    first_scans = _CHAIN_SCANS * np.arange(every // 2 if blocks > every else 0, blocks, every)
    keys, points = [], []
    for step in range(_CHAIN_SCANS):
        scans = Segments(np.diff(run.offsets)[own_scans[first_scans + step]])
        points.append(scans.ranges(run.offsets[own_scans[first_scans + step]]))
        keys.append(np.log(_as_stored(run.mz[points[-1]])) + _BLOCKS_APART * scans.owner)
    if min(key.size for key in keys) < 2:
        return np.empty((_CHAIN_SCANS, 0)), np.empty((_CHAIN_SCANS, 0)), np.empty(0)
    chain = [np.arange(keys[0].size)]
    for step in range(1, _CHAIN_SCANS):
        gaps = np.diff(keys[step - 1], prepend=-np.inf, append=np.inf)
        room = np.minimum(np.minimum(gaps[:-1], gaps[1:])[chain[-1]], _MOST_ROOM)
        key = keys[step - 1][chain[-1]]
        above = np.clip(np.searchsorted(keys[step], key), 1, keys[step].size - 1)
        nearest = above - (key - keys[step][above - 1] < keys[step][above] - key)
        linked = np.abs(keys[step][nearest] - key) < room * (_SURE_LINK if step < _CHAIN_SCANS - 1 else _FREE_LINK)
        chain = [position[linked] for position in (*chain, nearest)]
    index = np.array([point[position] for point, position in zip(points, chain)])
    first_mz = _as_stored(run.mz[index[0]])
    index = index[:, (first_mz >= band.mz_from) & (first_mz < band.mz_to)]
    scan = np.searchsorted(run.offsets[own_scans], index[1], "right") - 1
    return _as_stored(run.mz[index]), run.intensity[index].astype(float), band.threshold[scan]


def _as_stored(mz: np.ndarray) -> np.ndarray:
    """So that a run which is picked again from its stored points gives the same result."""
    return mz.astype(np.float32).astype(float)


def _scatter(steps: np.ndarray) -> float:
    """The standard deviation of single points, from steps between two. m/z may be stored on a coarse grid."""
    size = np.abs(steps)
    scale = robust_sd(steps)
    if scale == 0 and size.any():
        scale = float(np.quantile(size[size > 0], 0.25))
    return float(np.sqrt(np.mean(size[size <= _TOLERANCE_SD * scale] ** 2) / 2))


@dataclass(frozen=True, eq=False)
class Widths(Columns):
    """The tallest peak of each trace that has a clear one."""

    rt_s: np.ndarray
    width_s: np.ndarray  # at half height
    thresholds: np.ndarray  # its height, in thresholds

    def tallest(self) -> "Widths":
        return self.take(np.argsort(-self.thresholds, kind="stable")[: max(30, len(self) // 2)])

    def typical_s(self) -> float | None:
        return _middle_mean(self.tallest().width_s) if len(self) >= 3 else None

    def along(self, rt_s: np.ndarray) -> np.ndarray | None:
        """The typical width at these times, if it changes along the run, as it does in isocratic and HILIC methods."""
        some = self.tallest()
        stretches = min(len(some) // _PEAKS_PER_STRETCH, _MOST_STRETCHES)
        if stretches < 2:
            return None
        parts = [some.take(rows) for rows in np.array_split(np.argsort(some.rt_s, kind="stable"), stretches)]
        times, widths = [np.median(part.rt_s) for part in parts], [_middle_mean(part.width_s) for part in parts]
        return np.interp(rt_s, times, widths) if max(widths) > _EVEN_WIDTHS * min(widths) else None


def _middle_mean(values: np.ndarray) -> float:
    """The mean of the middle half. Widths are whole numbers of scans, so their median would be too coarse."""
    return float(np.sort(values)[values.size // 4 : values.size - values.size // 4].mean())


def measure_widths(traces: Traces, band: Band) -> Widths:
    segments, scan, height, rt_s = traces.segments, traces.scan, traces.intensity, band.points.rt_s
    top = segments.max(height)
    is_tall = top > _TALL_THRESHOLDS * band.threshold.min()
    upper = np.flatnonzero(height > segments.spread(np.where(is_tall, top / 2, np.inf).astype(height.dtype)))
    if not upper.size:
        return Widths.empty()
    trace = Segments(np.diff(np.searchsorted(upper, segments.stops), prepend=0)).owner
    # A stretch above half height may skip two scans, so that a dropout does not end it.
    stretches = Segments.starting_at((np.diff(trace, prepend=-1) != 0) | (np.diff(scan[upper], prepend=0) > 3))
    trace = trace[stretches.starts]
    first, last = scan[upper[stretches.starts]], scan[upper[stretches.stops - 1]]
    thresholds = top[trace] / band.threshold[(first + last) // 2]
    is_peak = (stretches.max(height[upper]) == top[trace]) & (stretches.lengths >= 2) & (thresholds > _TALL_THRESHOLDS)
    is_peak &= (
        stretches.lengths > 0.6 * np.bincount(trace, stretches.lengths)[trace]
    )  # A background ion has many such stretches.
    is_peak &= (first > 0) & (last < rt_s.size - 1) & (last - first < rt_s.size / 3)
    first, last = first[is_peak], last[is_peak]
    start_s, end_s = (rt_s[first] + rt_s[first - 1]) / 2, (rt_s[last] + rt_s[last + 1]) / 2
    return Widths((start_s + end_s) / 2, end_s - start_s, thresholds[is_peak])
