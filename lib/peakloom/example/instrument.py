"""What a simulated LC-MS instrument records."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import erfc, erfcx

_QUIET_SHARE = 0.2  # of the scans: those in which the instrument counts as unloaded
_FLICKERING_GAIN = 6
_FAINTEST = 0.3  # of the floor; noise lifts nothing weaker above it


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
    # What real runs add to that. The defaults leave it out.
    load_rise: float = 1.0  # the floor follows the total signal, up to this factor, as in a trap
    suppression: float = 0.0  # background ions fall with this power of the total signal
    families: float = 0.0  # share of the compounds that come in rows of isomers
    side_lobes: float = 0.0  # height of the false points beside a tall one, as a share of it
    widening: float = 1.0  # how many times as wide the last peaks are as the first
    flickering: int = 0  # background ions that come and go every few scans, as electrical noise does

    @property
    def fwhm_s(self) -> float:
        return float(self.sigma_s * np.sqrt(5.55 + 1.4 * self.tailing**2))


INSTRUMENTS = {
    "orbitrap": Instrument(0.4, 1.8, 0.7, 5000.0, 0.4, 1.5, 8.0, 250, 500, 0.09, 0.0, 2.5),
    "qtof": Instrument(0.5, 2.6, 0.9, 120.0, 1.5, 7.0, 30.0, 700, 900, 0.06, 12.0, 3.5),
    # An Orbitrap with a rich sample, and a QTOF with a HILIC column.
    "loaded": Instrument(0.5, 1.6, 0.9, 5000.0, 0.4, 1.5, 8.0, 250, 2000, 0.12, 0.0, 2.0, 20.0, 0.4, 0.2, 0.01, 1.5),
    "mixed": Instrument(0.5, 2.6, 1.2, 120.0, 1.5, 7.0, 30.0, 700, 1200, 0.08, 12.0, 3.5, 1.0, 0.6, 0.15, 0.0, 6.0),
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
    """The recorded points of peaks given as (mz, centre, sigma, tail, area), and each scan's floor."""
    mz, centre, sigma, tail, area = (column[peaks[-1] > 0] for column in peaks)
    first = np.searchsorted(times, centre - 5 * sigma)
    length = np.searchsorted(times, centre + (5 + 10 * tail) * sigma) - first
    ion = np.repeat(np.arange(mz.size), length)
    scan = first[ion] + np.arange(ion.size) - np.repeat(np.cumsum(length) - length, length)
    height = area[ion] / sigma[ion] * tailed_peak((times[scan] - centre[ion]) / sigma[ion], tail[ion])
    ridge_mz, ridge_height = ridges
    ripple = gaussian_filter1d(rng.normal(size=ridge_height.shape), 4, axis=1)
    ridge_height = ridge_height * np.exp(0.12 * ripple / ripple.std())
    if instrument.flickering:
        ridge_height[-instrument.flickering :] *= _on_and_off(rng, instrument.flickering, times.size)
    total = np.bincount(scan, height, times.size) + ridge_height.sum(axis=0)
    load = np.maximum(total / np.quantile(total, _QUIET_SHARE), 1)
    floor = instrument.floor * np.minimum(load, instrument.load_rise)
    noise_scan = rng.integers(0, times.size, instrument.noise_per_scan * times.size)
    scan = np.r_[scan, np.tile(np.arange(times.size), ridge_mz.size), noise_scan]
    mz = np.r_[mz[ion], np.repeat(ridge_mz, times.size), 70 + 930 * rng.beta(1.3, 2.2, noise_scan.size)]
    noise = floor[noise_scan] * rng.lognormal(0.25, 0.3, noise_scan.size)
    height = np.r_[height, (ridge_height / load**instrument.suppression).ravel(), noise]
    if instrument.side_lobes:
        scan, mz, height = _with_side_lobes(rng, instrument, scan, mz, height, floor)
    strong = height > _FAINTEST * floor[scan]
    scan, mz, height = fuse(scan[strong], mz[strong], height[strong], instrument.merge_ppm)
    spray = np.where(rng.random(times.size) < 0.015, 0.5, 1 + 0.04 * rng.normal(size=times.size))
    spread = np.sqrt(instrument.flicker**2 + 0.07 * floor[scan] / height)
    height = height * spray[scan] * (1 + spread * rng.normal(size=height.size))
    kept = (height > floor[scan]) & (rng.random(height.size) > np.where(height > 4 * floor[scan], 0.01, 0.1))
    scan, mz, height = scan[kept], mz[kept], height[kept]
    scatter = np.sqrt(instrument.ppm_strong**2 + instrument.ppm_weak**2 * floor[scan] / height)
    saturation = instrument.saturation_ppm * np.minimum(height / instrument.floor / 1e4, 1)
    mz = mz * (1 + 1e-6 * (offset_ppm + saturation + 0.8 * scatter * rng.standard_t(5, mz.size)))
    order = np.lexsort((mz, scan))
    return scan[order], mz[order], height[order], floor


def _on_and_off(rng: np.random.Generator, ions: int, scans: int) -> np.ndarray:
    """Ions x scans: a gain that holds for a few scans at a time, and is otherwise zero."""
    spell = np.cumsum(rng.random((ions, scans)) < np.linspace(0.15, 0.7, ions)[:, None], axis=1).astype(int)
    is_on = np.take_along_axis(rng.random((ions, scans + 1)) < 0.35, spell, axis=1)
    return _FLICKERING_GAIN * is_on


def _with_side_lobes(
    rng: np.random.Generator,
    instrument: Instrument,
    scan: np.ndarray,
    mz: np.ndarray,
    height: np.ndarray,
    floor: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A false point on each side of every tall one, about three peak widths of the analyser away."""
    parent = np.repeat(np.flatnonzero(height * instrument.side_lobes > _FAINTEST * floor[scan]), 2)
    away_ppm = instrument.merge_ppm * np.sqrt(mz[parent] / 200) * rng.normal(3, 0.25, parent.size)
    away_ppm[::2] *= -1
    lobes = height[parent] * instrument.side_lobes * rng.lognormal(-0.5, 0.5, parent.size)
    return np.r_[scan, scan[parent]], np.r_[mz, mz[parent] * (1 + 1e-6 * away_ppm)], np.r_[height, lobes]
