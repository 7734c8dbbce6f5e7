"""What a simulated LC-MS instrument records."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import erfc, erfcx


@dataclass(frozen=True)
class Instrument:
    scan_s: float  # time between scans
    sigma_s: float  # typical Gaussian width of a peak
    tailing: float  # typical exponential tail, in sigmas
    floor: float  # points below this intensity are not recorded
    ppm_strong: float  # m/z scatter of strong points
    ppm_weak: float  # extra m/z scatter at the floor
    merge_ppm: float  # closer centroids in one scan fuse
    noise_per_scan: int
    ridges: int  # background ions that last the whole run
    flicker: float  # relative scan-to-scan intensity noise
    saturation_ppm: float  # m/z shift of a point at 10,000 times the floor
    drift_s: float  # retention drift between runs; batches differ by four times this


INSTRUMENTS = {
    "orbitrap": Instrument(0.4, 1.8, 0.7, 5000.0, 0.4, 1.5, 8.0, 250, 500, 0.09, 0.0, 2.5),
    "qtof": Instrument(0.5, 2.6, 0.9, 120.0, 1.5, 7.0, 30.0, 700, 900, 0.06, 12.0, 3.5),
}


def tailed_peak(z: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """Exponentially modified Gaussian of unit area; z and tail in sigmas."""
    u = (1 / tail - z) / np.sqrt(2)
    rising = np.exp(-0.5 * z**2) * erfcx(np.maximum(u, 0))
    falling = np.exp(np.minimum(0.5 / tail**2 - z / tail, 0)) * erfc(u)
    return np.where(u > 0, rising, falling) / (2 * tail)


def fuse(scan: np.ndarray, mz: np.ndarray, height: np.ndarray, ppm: float) -> tuple[np.ndarray, ...]:
    order = np.lexsort((mz, scan))
    scan, mz, height = scan[order], mz[order], height[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(scan) > 0) | (np.diff(mz) > mz[1:] * ppm * 1e-6)])
    total = np.add.reduceat(height, starts)
    return scan[starts], np.add.reduceat(mz * height, starts) / total, total


def record_run(
    rng: np.random.Generator,
    instrument: Instrument,
    times: np.ndarray,
    peaks: tuple[np.ndarray, ...],
    ridges: tuple[np.ndarray, np.ndarray],
    offset_ppm: float,
) -> tuple[np.ndarray, ...]:
    """The points that the instrument records of peaks given as (mz, centre, sigma, tail, area)."""
    mz, centre, sigma, tail, area = (column[peaks[-1] > 0] for column in peaks)
    first = np.searchsorted(times, centre - 5 * sigma)
    length = np.searchsorted(times, centre + (5 + 10 * tail) * sigma) - first
    ion = np.repeat(np.arange(mz.size), length)
    scan = first[ion] + np.arange(ion.size) - np.repeat(np.cumsum(length) - length, length)
    height = area[ion] / sigma[ion] * tailed_peak((times[scan] - centre[ion]) / sigma[ion], tail[ion])
    ridge_mz, ridge_height = ridges
    ripple = gaussian_filter1d(rng.normal(size=ridge_height.shape), 4, axis=1)
    ridge_height = ridge_height * np.exp(0.12 * ripple / ripple.std())
    noise = instrument.noise_per_scan * times.size
    scan = np.r_[scan, np.tile(np.arange(times.size), ridge_mz.size), rng.integers(0, times.size, noise)]
    mz = np.r_[mz[ion], np.repeat(ridge_mz, times.size), 70 + 930 * rng.beta(1.3, 2.2, noise)]
    height = np.r_[height, ridge_height.ravel(), instrument.floor * rng.lognormal(0.25, 0.3, noise)]
    strong = height > 0.3 * instrument.floor
    scan, mz, height = fuse(scan[strong], mz[strong], height[strong], instrument.merge_ppm)
    spray = np.where(rng.random(times.size) < 0.015, 0.5, 1 + 0.04 * rng.normal(size=times.size))
    spread = np.sqrt(instrument.flicker**2 + 0.07 * instrument.floor / height)
    height = height * spray[scan] * (1 + spread * rng.normal(size=height.size))
    kept = (height > instrument.floor) & (rng.random(height.size) > np.where(height > 4 * instrument.floor, 0.01, 0.1))
    scan, mz, height = scan[kept], mz[kept], height[kept]
    scatter = np.sqrt(instrument.ppm_strong**2 + instrument.ppm_weak**2 * instrument.floor / height)
    saturation = instrument.saturation_ppm * np.minimum(height / instrument.floor / 1e4, 1)
    mz = mz * (1 + 1e-6 * (offset_ppm + saturation + 0.8 * scatter * rng.standard_t(5, mz.size)))
    order = np.lexsort((mz, scan))
    return scan[order], mz[order], height[order]
