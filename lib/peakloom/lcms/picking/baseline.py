"""The level and unrest of background ions (ridges), along the whole run."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.traces import Traces
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import rolling_quantiles

# The window is 25 peak widths: a peak three times as broad as usual still covers under half of it.
_HALF_WINDOW_BLOCKS = 12


@dataclass(frozen=True, eq=False)
class Baselines:
    """For each point of the traces, the background under it and the standard deviation of that background."""

    level: np.ndarray
    sd: np.ndarray
    typical_cv: float


def find_baselines(traces: Traces, scans: int, width_scans: float, noise_level: float) -> Baselines:
    """Rolling quantiles of block means, a block being as wide as a peak. Short traces have no baseline."""
    block_scans = max(2, round(width_scans))
    blocks = -(-scans // block_scans)
    half = min(_HALF_WINDOW_BLOCKS, blocks)
    level, sd = np.zeros((2, traces.scan.size), np.float32)
    ridges = np.flatnonzero(traces.segments.lengths > 0.25 * min(2 * half * block_scans, scans))
    if not ridges.size or blocks < 4:
        return Baselines(level, sd, 0.0)
    members = Segments(traces.segments.lengths[ridges])
    position = members.ranges(traces.segments.starts[ridges])
    scan = traces.scan[position]
    cell = members.spread(np.arange(ridges.size) * blocks) + scan // block_scans
    means = _block_means(cell, traces.intensity[position], (ridges.size, blocks), scans, block_scans, noise_level)
    low, middle = rolling_quantiles(means, half, (0.2, 0.5))
    # Where peaks crowd a trace they lift its median, but not its lower quantile.
    base = np.minimum(middle, 1.6 * low + noise_level)
    base[:, 1:-1] = (base[:, :-2] + base[:, 1:-1] + base[:, 2:]) / 3
    (spread,) = rolling_quantiles(np.abs(means - base), half, (0.5,))
    spread = np.minimum(1.4826 * spread, 0.5 * base)
    clear = base > 2 * noise_level
    typical_cv = float(np.median(spread[clear] / base[clear])) if clear.any() else 0.0
    # A window's own spread is a noisy estimate, and too low a one would let ripples pass as peaks.
    spread = np.maximum(spread, typical_cv * base)
    slope = np.gradient(base, axis=1) / block_scans
    offset = (np.arange(scans) % block_scans - (block_scans - 1) / 2).astype(np.float32)
    level[position] = np.maximum(base.ravel()[cell] + slope.ravel()[cell] * offset[scan], 0)
    sd[position] = spread.ravel()[cell]
    return Baselines(level, sd, typical_cv)


def _block_means(
    cell: np.ndarray, intensity: np.ndarray, shape: tuple[int, int], scans: int, block_scans: int, noise_level: float
) -> np.ndarray:
    filled = Segments.of_equal(cell)
    cell = cell[filled.starts]
    size = np.minimum(block_scans, scans - cell % shape[1] * block_scans)
    seen_mean, presence = filled.sum(intensity) / filled.lengths, filled.lengths / size
    # Beside strong points an empty scan is a dropout; beside weak ones the ion fell below the threshold.
    unseen = np.where(seen_mean > 3 * noise_level, seen_mean, noise_level * np.where(presence >= 0.5, 0.7, 0))
    means = np.zeros(shape, np.float32)
    means.ravel()[cell] = presence * seen_mean + (1 - presence) * unseen
    return means
