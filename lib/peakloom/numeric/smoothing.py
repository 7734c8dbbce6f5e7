"""Smoothing and rolling statistics of evenly spaced series."""

import numpy as np

from peakloom.numeric.segments import Segments

_PAUSE_GAPS = 10


def gaussian_kernel(sigma: float, sharpening: float = 0.0) -> np.ndarray:
    """A kernel of unit sum. ``sharpening`` subtracts curvature, which turns shoulders into maxima."""
    z = np.arange(-np.ceil(3 * sigma), np.ceil(3 * sigma) + 1) / sigma
    bell = np.exp(-0.5 * z**2)
    bell /= bell.sum()
    return (bell * (1 + sharpening * (1 - z**2 / np.sum(bell * z**2)))).astype(np.float32)


def smooth(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Convolve with a symmetric kernel of odd length, taking zeros outside."""
    half = kernel.size // 2
    padded = np.zeros(values.size + 2 * half, values.dtype)
    padded[half : half + values.size] = values
    result = values * kernel[half]
    # Whole-array passes over blocks that fit the cache are several times faster than np.convolve.
    for start in range(0, values.size, 1 << 15):
        block = result[start : start + (1 << 15)]
        for left in range(half):
            right = start + 2 * half - left
            pair = padded[start + left : start + left + block.size] + padded[right : right + block.size]
            pair *= kernel[left]
            block += pair
    return result


def rolling_quantiles(rows: np.ndarray, half: int, quantiles: tuple[float, ...]) -> list[np.ndarray]:
    """Quantiles of windows of ``2 * half + 1`` along each row, which is mirrored at its ends."""
    ranks = [round(quantile * 2 * half) for quantile in quantiles]
    results = [np.empty_like(rows) for _ in ranks]
    step = max(1, (1 << 14) // rows.shape[1])
    for start in range(0, len(rows), step):
        padded = np.pad(rows[start : start + step], ((0, 0), (half, half)), "symmetric")
        windows = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=1))
        for result, rank in zip(results, ranks):
            result[start : start + step] = windows[..., rank]
    return results


def running_median(values: np.ndarray, half: int) -> np.ndarray:
    return rolling_quantiles(values[None, :], half, (0.5,))[0][0]


def cell_widths(x: np.ndarray) -> np.ndarray:
    """The stretch of the axis that each sample stands for; the ends repeat their one gap. A long pause is no one's."""
    if x.size < 2:
        return np.ones(x.size)
    gaps = np.diff(x)
    gaps = np.where(gaps > _PAUSE_GAPS * np.quantile(gaps, 0.9), np.median(gaps), gaps)
    return (np.r_[gaps[0], gaps] + np.r_[gaps, gaps[-1]]) / 2


def window_maxima(rows: np.ndarray, length: int) -> np.ndarray:
    """The maximum of every full window along each row, in about log2(length) passes."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        rows, covered = np.maximum(rows[:, :-step], rows[:, step:]), covered + step
    return rows.copy() if length == 1 else rows


def opening(rows: np.ndarray, length: int) -> np.ndarray:
    """Each row, mirrored at its ends, with every rise that is narrower than ``length`` (odd) cut off level."""
    half = min(length // 2, rows.shape[1])
    padding = ((0, 0), (half, half))
    lowest = -window_maxima(-np.pad(rows, padding, "symmetric"), 2 * half + 1)
    return window_maxima(np.pad(lowest, padding, "symmetric"), 2 * half + 1)


def smooth_rows(rows: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """``smooth`` along each row."""
    padded = np.pad(rows, ((0, 0), (0, kernel.size // 2)))
    return smooth(padded.ravel(), kernel).reshape(padded.shape)[:, : rows.shape[1]]


def bridged(rows: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Each row with straight lines between its known values, level beyond them, and 0 if it has none."""
    width, result = rows.shape[1], rows.flatten()
    unknown = np.flatnonzero(~is_known)
    is_first = ~is_known
    is_first[:, 1:] &= is_known[:, :-1]
    gaps = Segments.starting_at(is_first.ravel()[unknown])
    first, stop = unknown[gaps.starts], unknown[gaps.stops - 1] + 1
    has_left, has_right = first % width > 0, stop % width > 0
    right = np.where(has_right, result.take(stop, mode="clip"), 0)
    left = np.where(has_left, result[first - 1], right)
    rise = np.where(has_right, right - left, 0)
    progress = gaps.ranges(1).astype(rows.dtype) / gaps.spread((gaps.lengths + 1).astype(rows.dtype))
    result[unknown] = gaps.spread(left) + gaps.spread(rise) * progress
    return result.reshape(rows.shape)


def smooth_known(rows: np.ndarray, is_known: np.ndarray, sigma: float) -> np.ndarray:
    """The Gaussian-weighted mean of each row's known values, bridged across the others. All must be finite."""
    kernel = gaussian_kernel(sigma)
    weight = smooth_rows(is_known.astype(rows.dtype), kernel)
    return bridged(smooth_rows(rows * is_known, kernel) / np.maximum(weight, 1e-9), is_known)
