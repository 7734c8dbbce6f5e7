"""Measuring a run's mass accuracy, noise and peak width from its own points."""

import numpy as np

from peakloom.model.peaks import REFERENCE_MZ, RunTraits
from peakloom.model.run import Run
from peakloom.numeric.curves import robust_sd
from peakloom.numeric.segments import Segments

_SAMPLED_POINTS = 160_000
_CHAIN_SCANS = 4
_LEAST_CHAINS = 30
_FALLBACK_PPM, _LEAST_PPM, _UNIT_RESOLUTION_PPM = 10.0, 3.0, 300.0
FALLBACK_WIDTH_SCANS = 6.0


def noise_level(run: Run) -> float:
    """Most of any run's points lie near the recording threshold, so a low quantile finds it."""
    return float(np.quantile(run.intensity[:: 1 + run.intensity.size // 100_000], 0.1)) if run.mz.size else 1.0


def measure_points(run: Run, level: float) -> tuple[RunTraits, bool]:
    """The traits that need no traces (the peak width is a first guess), and whether they could be measured."""
    mz, intensity = _chains(run)
    scan_s = float(np.median(np.diff(run.rt_s))) if run.rt_s.size > 1 else 1.0
    measured = mz.shape[1] >= _LEAST_CHAINS
    tolerance_ppm, unit_resolution, flicker, counting = _FALLBACK_PPM, False, 0.1, 0.25
    if measured:
        height = np.exp(np.log(intensity).mean(axis=0)) / level
        weak = np.argsort(np.abs(np.log(height / 4)))[: max(height.size // 4, _LEAST_CHAINS)]
        strong = np.argsort(height)[-max(height.size // 10, _LEAST_CHAINS) :]
        tolerance_ppm = 4 * _scatter(1e6 * np.log(mz[-1] / mz[-2])[weak])
        if unit_resolution := tolerance_ppm > _UNIT_RESOLUTION_PPM:
            tolerance_ppm = 1e6 / REFERENCE_MZ * float(np.clip(4 * _scatter((mz[-1] - mz[-2])[weak]), 0.2, 0.45))
        # A Gaussian is a parabola in log intensity, so third differences hold noise alone.
        roughness = np.diff(np.log(intensity), 3, axis=0)[0] / np.sqrt(20)
        flicker = float(np.clip(robust_sd(roughness[strong]), 0.03, 0.5))
        excess = max(robust_sd(roughness[weak]) ** 2 - flicker**2, 0.0)
        counting = float(np.clip(np.sqrt(excess * np.median(height[weak])), 0.1, 1.0))
    traits = RunTraits(
        mz_tol_ppm=max(tolerance_ppm, _LEAST_PPM),
        unit_resolution=unit_resolution,
        peak_width_s=FALLBACK_WIDTH_SCANS * scan_s,
        noise_level=level,
        flicker=flicker,
        counting_noise=counting,
    )
    return traits, measured


def _chains(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """m/z and intensity (a row per scan) of ions followed through a few scans, sampled along the run.

    All links but the last must be far shorter than the way to the next point of the scan, which chance seldom
    gives. The last is free, so that its length is an unbiased sample of the scatter.
    """
    blocks = run.rt_s.size // _CHAIN_SCANS
    every = 1 + run.mz.size // _SAMPLED_POINTS
    first_scans = _CHAIN_SCANS * np.arange(every // 2 if blocks > every else 0, blocks, every)
    keys, points = [], []
    for step in range(_CHAIN_SCANS):
        scans = Segments(np.diff(run.offsets)[first_scans + step])
        points.append(scans.ranges(run.offsets[first_scans + step]))
        keys.append(np.log(run.mz[points[-1]]) + 100.0 * scans.owner)
    if min(key.size for key in keys) < 2:
        return np.empty((_CHAIN_SCANS, 0)), np.empty((_CHAIN_SCANS, 0))
    chain = [np.arange(keys[0].size)]
    for step in range(1, _CHAIN_SCANS):
        gaps = np.diff(keys[step - 1], prepend=-np.inf, append=np.inf)
        room = np.minimum(np.minimum(gaps[:-1], gaps[1:])[chain[-1]], 0.01)
        key = keys[step - 1][chain[-1]]
        above = np.clip(np.searchsorted(keys[step], key), 1, keys[step].size - 1)
        nearest = above - (key - keys[step][above - 1] < keys[step][above] - key)
        linked = np.abs(keys[step][nearest] - key) < room * (0.12 if step < _CHAIN_SCANS - 1 else 0.5)
        chain = [position[linked] for position in (*chain, nearest)]
    index = np.array([point[position] for point, position in zip(points, chain)])
    return run.mz[index], run.intensity[index].astype(float)


def _scatter(steps: np.ndarray) -> float:
    """The standard deviation of single points, from steps between two. m/z may be stored on a coarse grid."""
    size = np.abs(steps)
    scale = robust_sd(steps)
    if scale == 0 and size.any():
        scale = float(np.quantile(size[size > 0], 0.25))
    return float(np.sqrt(np.mean(size[size <= 4 * scale] ** 2) / 2))


def measure_width_s(traces: Segments, scan: np.ndarray, height: np.ndarray, rt_s: np.ndarray) -> float | None:
    """The median width at half height of the traces' tallest peaks. ``height`` is in units of the noise level."""
    top = traces.max(height)
    upper = np.flatnonzero(height > traces.spread(np.where(top > 4, top / 2, np.inf).astype(height.dtype)))
    if not upper.size:
        return None
    trace = np.searchsorted(traces.stops, upper, "right")
    # A stretch above half height may skip two scans, so that a dropout does not end it.
    stretches = Segments.starting_at((np.diff(trace, prepend=-1) != 0) | (np.diff(scan[upper], prepend=0) > 3))
    trace = trace[stretches.starts]
    first, last = scan[upper[stretches.starts]], scan[upper[stretches.stops - 1]]
    is_peak = (stretches.max(height[upper]) == top[trace]) & (stretches.lengths >= 2)
    is_peak &= stretches.lengths > 0.6 * np.bincount(trace, stretches.lengths)[trace]
    is_peak &= (first > 0) & (last < rt_s.size - 1) & (last - first < rt_s.size / 3)
    if is_peak.sum() < 3:
        return None
    tallest = np.argsort(-top[trace[is_peak]], kind="stable")[: max(30, is_peak.sum() // 2)]
    first, last = first[is_peak][tallest], last[is_peak][tallest]
    widths = np.sort(rt_s[last] + rt_s[last + 1] - rt_s[first] - rt_s[first - 1]) / 2
    return float(widths[widths.size // 4 : widths.size - widths.size // 4].mean())
