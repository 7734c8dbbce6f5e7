"""The peaks of each mass's own trace, with their times and widths between the scans. All is in scans."""

from dataclasses import dataclass

import numpy as np

from peakloom.gcms.baselines import mass_blocks
from peakloom.model.components import Noise
from peakloom.model.peaks import UNSEEN_LEVEL
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.maxima import distinct_maxima, local_maxima, lowest_between
from peakloom.numeric.smoothing import gaussian_kernel, opening, smooth_rows

_LEAST_SIGMA_SCANS, _SIGMA_WIDTHS = 0.55, 0.15  # of the smoothing
_BASELINE_WIDTHS = 25
_LEAST_DEPTH_SD = 4.0  # of a valley between two peaks, and of a peak above the baseline
_BASELINE_BIAS_SD = 1.0  # An opening follows the troughs of the noise.
_MEASURED_AT = 0.6  # of the height: high enough to be clear of most neighbours and of a tail
_ABOVE_VALLEY = 0.35
_MOST_STEPS = 200
_SKEW_SNR, _SKEW_MASS_GAP, _FEWEST_SKEW_PAIRS, _MOST_SKEW_PEAKS = 15.0, 60, 30, 1500


@dataclass(frozen=True, eq=False, kw_only=True)
class MassPeaks(Columns):
    row: np.ndarray  # of the traces
    centre: np.ndarray
    width: np.ndarray  # at half height
    height: np.ndarray  # above the baseline
    snr: np.ndarray
    overlap: np.ndarray  # the higher valley beside it, in heights


def smoothing_kernel(width_scans: float) -> np.ndarray:
    return gaussian_kernel(max(_LEAST_SIGMA_SCANS, _SIGMA_WIDTHS * width_scans))


def find_mass_peaks(heights: np.ndarray, noise: Noise, width_scans: float) -> MassPeaks:
    parts = []
    for block in mass_blocks(heights, 1 << 19):
        found = _in_block(heights[block], noise, width_scans)
        found.row[:] += block.start
        parts.append(found)
    return MassPeaks.concatenate(parts)


def _in_block(heights: np.ndarray, noise: Noise, width_scans: float) -> MassPeaks:
    kernel, scans = smoothing_kernel(width_scans), heights.shape[1]
    half, calming = kernel.size // 2, float(np.linalg.norm(kernel))
    # Else a background ion that comes and goes at the threshold would be a row of peaks.
    heights = np.maximum(heights, np.float32(UNSEEN_LEVEL * noise.threshold))
    level = smooth_rows(np.pad(heights, ((0, 0), (half, half)), "edge"), kernel)[:, half:-half]
    net = level - opening(level, int(_BASELINE_WIDTHS * width_scans) | 1)
    net[:, [0, -1]] = 0  # No peak goes on into the next mass.
    level, net = level.ravel(), net.ravel()

    def least_depth(_: np.ndarray, top: np.ndarray) -> np.ndarray:
        return _LEAST_DEPTH_SD * calming * noise.sd(level[top])

    tops = local_maxima(net, noise.threshold / 2)
    tops = tops[net[tops] > least_depth(tops, tops) * (1 + _BASELINE_BIAS_SD / _LEAST_DEPTH_SD)]
    tops = tops[distinct_maxima(net, tops, tops // scans, least_depth)]
    height, valleys = net[tops], np.zeros(tops.size + 1)
    if tops.size > 1:
        valleys[1:-1] = net[lowest_between(net, tops[:-1], tops[1:])]
    valley = np.maximum(valleys[:-1], valleys[1:])
    cut = np.maximum(_MEASURED_AT * height, valley + _ABOVE_VALLEY * (height - valley))
    left, right = (_crossings(net, tops, cut, step) for step in (-1, 1))
    # As for a Gaussian, whatever the height of the cut.
    width = (right + left) * np.sqrt(np.log(2) / np.log(height / cut))
    return MassPeaks(
        row=tops // scans,
        centre=tops % scans + (right - left) / 2,
        width=width,
        height=height,
        snr=(height - valley) / (calming * noise.sd(level[tops] - (height - valley) / 2)),
        overlap=valley / height,
    )


def _crossings(net: np.ndarray, tops: np.ndarray, cut: np.ndarray, step: int) -> np.ndarray:
    """How far from each top the trace falls through its cut."""
    distance, open_ = np.full(tops.size, float(_MOST_STEPS)), np.arange(tops.size)
    for steps in range(1, _MOST_STEPS):
        here = tops[open_] + step * steps
        has_crossed = net[here] < cut[open_]
        done, below, above = open_[has_crossed], net[here[has_crossed]], net[here[has_crossed] - step]
        distance[done] = steps - (cut[done] - below) / (above - below)
        if not (open_ := open_[~has_crossed]).size:
            break
    return distance


def measure_skew(peaks: MassPeaks, masses: int) -> float:
    """By how many scans a peak seems later for each unit of m/z, as a quadrupole measures one mass after another."""
    rows = np.flatnonzero((peaks.snr > _SKEW_SNR) & (peaks.overlap < 0.2))
    clear = peaks.take(rows[np.argsort(-peaks.snr[rows], kind="stable")[:: 1 + rows.size // _MOST_SKEW_PEAKS]])
    i, j = pairs_within(clear.centre, clear.centre, 1.0)
    gap = clear.row[j] - clear.row[i]
    is_telling = (gap >= _SKEW_MASS_GAP) & (np.abs(np.log(clear.width[i] / clear.width[j])) < 0.1)
    if is_telling.sum() < _FEWEST_SKEW_PAIRS:
        return 0.0
    slope = np.median((clear.centre[j] - clear.centre[i])[is_telling] / gap[is_telling])
    return float(np.clip(slope, -1.2 / masses, 1.2 / masses))  # The whole sweep takes no more than a scan.


def without_skew(heights: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Each trace, moved earlier by its delay of under a scan, by cubic interpolation."""
    moved, (scans, whole) = np.zeros_like(heights), (heights.shape[1], np.floor(delays).astype(int))
    for steps in np.unique(whole).tolist():
        rows = np.flatnonzero(whole == steps)
        t = (delays[rows, None] - steps).astype(np.float32)
        weights = (
            -t * (t - 1) * (t - 2) / 6,
            (t * t - 1) * (t - 2) / 2,
            -t * (t + 1) * (t - 2) / 2,
            t * (t * t - 1) / 6,
        )
        padded = np.pad(heights[rows], ((0, 0), (4, 4)), "edge")
        moved[rows] = sum(weight * padded[:, 3 + steps + tap :][:, :scans] for tap, weight in enumerate(weights))
    return moved
