"""Statistics that pass over missing values, without numpy's warnings or its slow path."""

import numpy as np

from peakloom.numeric.segments import ratio


def median_skipping(values: np.ndarray, axis: int) -> np.ndarray:
    """The median of the values that are not NaN; NaN if there are none."""
    if not values.shape[axis]:
        return np.full(np.delete(values.shape, axis), np.nan)
    ordered, count = np.sort(values, axis), np.sum(~np.isnan(values), axis, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, rank, axis) for rank in (np.maximum(count - 1, 0) // 2, count // 2))
    return ((lower + upper) / 2).squeeze(axis)


def robust_sd_skipping(values: np.ndarray, axis: int) -> np.ndarray:
    """The standard deviation about zero, from the median size of the values that are not NaN."""
    return 1.4826 * median_skipping(np.abs(values), axis)


def pairwise_correlation(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's r of every two rows over the columns that both have (NaN if undefined), and how many those are."""
    present = np.isfinite(rows)
    x, has = np.where(present, rows - median_skipping(rows, 1)[:, None], 0), present.astype(float)
    count, sums = has @ has.T, x @ has.T
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = x**2 @ has.T - sums**2 / count
        squares[squares < 1e-12] = np.nan
        return np.minimum((x @ x.T - sums * sums.T / count) / np.sqrt(squares * squares.T), 1), count


def mean_skipping(values: np.ndarray, axis: int) -> np.ndarray:
    return ratio(np.nansum(values, axis), np.isfinite(values).sum(axis), np.nan)


def cv_percent(rows: np.ndarray) -> np.ndarray:
    """Each row's coefficient of variation; NaN with fewer than two values."""
    mean = mean_skipping(rows, 1)
    variance = ratio(np.nansum((rows - mean[:, None]) ** 2, axis=1), np.isfinite(rows).sum(axis=1) - 1, np.nan)
    return 100 * ratio(np.sqrt(variance), mean, np.nan)


def positive_logs(values: np.ndarray) -> np.ndarray:
    """Natural logarithms, with NaN for all that is not positive."""
    return np.log(values, out=np.full(values.shape, np.nan), where=values > 0)
