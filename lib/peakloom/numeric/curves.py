"""Smooth, outlier-proof curves through noisy points, in numpy alone."""

from dataclasses import dataclass

import numpy as np

from peakloom.numeric.segments import Segments, group_median

_STIFFNESSES = 10.0 ** np.arange(-2, 7)
_SLOPE_PENALTY = 0.3


@dataclass(frozen=True, eq=False)
class Warp:
    """A rising, piecewise linear map of one axis onto another. Beyond its knots it keeps their shift."""

    source: np.ndarray
    target: np.ndarray

    @classmethod
    def identity(cls) -> "Warp":
        return cls(np.array([0.0, 1.0]), np.array([0.0, 1.0]))

    @classmethod
    def rising(cls, source: np.ndarray, target: np.ndarray, least_slope: float = 0.1) -> "Warp":
        """The map through these knots, levelled where it would fall."""
        excess = target - least_slope * source
        levelled = (np.maximum.accumulate(excess) + np.minimum.accumulate(excess[::-1])[::-1]) / 2
        return cls(source, levelled + least_slope * source)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return x + np.interp(x, self.source, self.target - self.source)

    def inverse(self) -> "Warp":
        return Warp(self.target, self.source)

    def then(self, other: "Warp") -> "Warp":
        """This map followed by the other."""
        source = np.unique(np.r_[self.source, self.inverse()(other.source)].round(9))
        return Warp(source, other(self(source)))


def robust_sd(values: np.ndarray) -> float:
    """The standard deviation about zero, from the median size."""
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0


def robust_curve(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None, most_knots: int = 40
) -> tuple[np.ndarray, np.ndarray]:
    """Knots and values of a penalised linear spline.

    It starts from local medians and reweights with a Cauchy loss, so that up to half of the points may be wrong.
    Generalised cross-validation chooses the stiffness. Few points give a constant.
    """
    knots = np.quantile(x, np.linspace(0, 1, int(np.clip(x.size // 5, 2, most_knots))))
    # Half of each position is by quantile, for detail where points are dense, and half is even, to bridge gaps.
    knots = np.unique((knots + np.linspace(knots[0], knots[-1], knots.size)) / 2)
    if x.size < 8 or knots.size < 2:
        return np.array([x.min(), x.max() + 1]), np.full(2, np.median(y))
    by_x, count = np.argsort(x, kind="stable"), int(np.clip(x.size // 15, 1, most_knots))
    blocks = Segments(x.size // count + (np.arange(count) < x.size % count))
    block_x, block_y = (group_median(blocks.owner, values[by_x], count) for values in (x, y))
    trend = (block_y[-1] - block_y[0]) / max(np.ptp(block_x), 0.3 * np.ptp(x))
    y, fitted = y - trend * x, np.interp(x, block_x, block_y - trend * block_x)
    given = np.ones(x.size) if weights is None else weights / weights.mean()
    spline = _LinearSpline(knots, x, _SLOPE_PENALTY * np.quantile(given, 0.1))
    for _ in range(4):
        residual = (y - fitted) * np.sqrt(given)
        scale = max(robust_sd(residual), 1e-9)
        values = spline.fit(y, given / (1 + (residual / (2.4 * scale)) ** 2))
        fitted = np.interp(x, knots, values)
    return knots, values + trend * knots


class _LinearSpline:
    def __init__(self, knots: np.ndarray, x: np.ndarray, slope_penalty: float) -> None:
        self.size = knots.size
        self.cell = np.clip(np.searchsorted(knots, x) - 1, 0, knots.size - 2)
        self.upper = (x - knots[self.cell]) / np.diff(knots)[self.cell]
        slopes = np.diff(np.eye(knots.size), axis=0) / (np.diff(knots) / np.diff(knots).mean())[:, None]
        bends = np.diff(slopes, axis=0)
        # A light penalty on the slope keeps a lone wrong point from tilting the curve where there are no others.
        self.penalties = _STIFFNESSES[:, None, None] * (bends.T @ bends) + slope_penalty * slopes.T @ slopes

    def _sums(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        return np.bincount(self.cell, lower, self.size) + np.bincount(self.cell + 1, upper, self.size)

    def fit(self, y: np.ndarray, weight: np.ndarray) -> np.ndarray:
        level = np.average(y, weights=weight)
        y, upper, lower = y - level, self.upper, 1 - self.upper
        beside = np.bincount(self.cell, weight * lower * upper, self.size - 1)
        gram = np.diag(self._sums(weight * lower**2, weight * upper**2)) + np.diag(beside, 1) + np.diag(beside, -1)
        moments = self._sums(weight * lower * y, weight * upper * y)
        inverses = np.linalg.inv(gram + self.penalties + 1e-9 * np.eye(self.size))
        values = inverses @ moments
        squares = np.sum(weight * y**2) - 2 * values @ moments + np.einsum("ki,ij,kj->k", values, gram, values)
        # Plain cross-validation undersmooths; counting each degree of freedom 1.4 times is the usual cure.
        freedom = np.maximum(y.size - 1.4 * np.einsum("kij,ji->k", inverses, gram), 1e-3)
        return level + values[np.argmin(np.maximum(squares, 1e-18) / freedom**2)]


def densest(values: np.ndarray, width: float) -> float:
    """The median of the window of this width that holds most values."""
    ordered = np.sort(values)
    stops = np.searchsorted(ordered, ordered + width, "right")
    first = np.argmax(stops - np.arange(ordered.size))
    return float(np.median(ordered[first : stops[first]]))
