"""The two regression models of the published matching method: a penalised spline, and loess."""

from collections.abc import Callable

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]
_T_FREEDOMS = np.array([3.0, 3.3, 4, 5, 7, 10, 20, 100])


class PenalisedSpline:
    """B-splines from pygam on even knots, continued as straight lines outside the points.

    pygam offers neither restricted likelihood nor Student errors, so the smoothing weight is found here, by the
    Fellner-Schall update (Wood and Fasiolo 2017) inside the reweighting for Student errors.
    """

    def __init__(self, x: np.ndarray, size: int, penalise_curvature: bool, student_errors: bool) -> None:
        margin = 0.001 * np.ptp(x)
        self.edges, self.size = np.array([x.min() - margin, x.max() + margin]), size
        self.degree, self.student_errors = 3 if penalise_curvature else 4, student_errors
        self.design = self._basis(x)
        bends = np.diff(np.eye(size), 2, axis=0)
        # A cubic's second derivative is piecewise linear with the second differences as its values.
        overlap = (4 * np.eye(size - 2) + np.eye(size - 2, k=1) + np.eye(size - 2, k=-1)) / 6
        overlap[0, 0] = overlap[-1, -1] = 1 / 3
        self.penalty = bends.T @ overlap @ bends if penalise_curvature else bends.T @ bends

    def _basis(self, x: np.ndarray) -> np.ndarray:
        from pygam.utils import b_spline_basis

        return np.asarray(
            b_spline_basis(x, self.edges, self.size, self.degree, sparse=False, periodic=False, verbose=False)
        )

    def fit(self, y: np.ndarray, weights: np.ndarray) -> Curve:
        from scipy.special import gammaln

        design, y, weights = self.design[weights > 0], y[weights > 0], weights[weights > 0]
        gram = design.T @ (weights[:, None] * design)
        pull, smoothing, freedom, fitted = np.ones(y.size), 0.01, 3.0, np.zeros(y.size)
        for _ in range(200):
            weighted = design.T * (weights * pull)
            coefficients = np.linalg.solve(weighted @ design + smoothing * self.penalty, weighted @ y)
            previous, fitted = fitted, design @ coefficients
            if np.abs(fitted - previous).max() < 1e-6 * np.ptp(y):
                break
            information = gram * ((freedom + 1) / (freedom + 3) if self.student_errors else 1)
            inverse = np.linalg.inv(information + smoothing * self.penalty)
            used = np.trace(inverse @ information)
            squares = (y - fitted) ** 2
            variance = max(float(np.sum(weights * pull * squares) / max(weights.sum() - used, 1)), 1e-12)
            roughness = max(float(coefficients @ self.penalty @ coefficients), 1e-12)
            smoothing = float(np.clip(variance * max(used - 2, 1e-3) / roughness, 1e-9, 1e7))
            if self.student_errors:
                nu = _T_FREEDOMS
                likelihood = weights.sum() * (gammaln((nu + 1) / 2) - gammaln(nu / 2) - np.log(nu) / 2)
                likelihood -= (nu + 1) / 2 * (np.log1p(squares / variance / nu[:, None]) @ weights)
                freedom = float(nu[np.argmax(likelihood)])
                pull = (freedom + 1) / (freedom + squares / variance)
        return lambda x: self._basis(x) @ coefficients


class Loess:
    """Local straight lines with tricube weights, made robust by bisquare reweighting (Cleveland 1979)."""

    def __init__(self, x: np.ndarray, span: float) -> None:
        self.x, self.neighbours = x, max(int(span * x.size + 1e-9), 3)
        self.nearness = self._nearness(x)

    def _nearness(self, at: np.ndarray) -> np.ndarray:
        distance = np.abs(at[:, None] - self.x)
        reach = np.partition(distance, self.neighbours - 1, axis=1)[:, self.neighbours - 1, None]
        return np.maximum(1 - (distance / np.maximum(reach, 1e-12)) ** 3, 0) ** 3

    def _lines(self, at: np.ndarray, nearness: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        x, at = self.x - self.x.mean(), at - self.x.mean()
        # The trace of weight keeps a neighbourhood of nothing but outliers defined.
        total, *sums = (nearness @ ((weights + 1e-12) * np.array([np.ones(x.size), x, y, x * x, x * y])).T).T
        mean_x, mean_y, mean_xx, mean_xy = (one / np.maximum(total, 1e-300) for one in sums)
        spread = mean_xx - mean_x**2
        slope = np.where(spread > 1e-10, (mean_xy - mean_x * mean_y) / np.maximum(spread, 1e-10), 0)
        return mean_y + slope * (at - mean_x)

    def fit(self, y: np.ndarray, weights: np.ndarray) -> Curve:
        robust = weights
        for _ in range(9):
            size = np.abs(y - self._lines(self.x, self.nearness, y, robust))
            robust = weights * np.maximum(1 - (size / max(6 * np.median(size), 1e-12)) ** 2, 0) ** 2

        def curve(at: np.ndarray) -> np.ndarray:
            blocks = np.array_split(at, 1 + at.size // 2000)
            return np.concatenate([self._lines(block, self._nearness(block), y, robust) for block in blocks])

        return curve


def non_negative_fit(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The amounts of a few shapes (rows) that best add up to the values. The most negative is left out in turn."""
    gram, moments, kept = shapes @ shapes.T, shapes @ values, np.arange(len(shapes))
    gram[kept, kept] += 1e-9 * (1 + gram[kept, kept])
    amounts = np.zeros(len(shapes))
    while kept.size:
        own = np.linalg.solve(gram[kept][:, kept], moments[kept])
        if own.min() >= 0:
            amounts[kept] = own
            break
        kept = np.delete(kept, own.argmin())
    return amounts


def significant_fit(shapes: np.ndarray, rows: np.ndarray, least_sd: np.ndarray, least_t: float) -> np.ndarray:
    """Rows x shapes: their amounts in each row, above a straight line of its own, by backward elimination.

    While an amount is under ``least_t`` standard errors, the least sure is set to 0 and the others are fitted again.
    A row's error is its residual, or ``least_sd`` if that is larger. It is the first shape that matters: in a row
    where that is set to 0, the others are left as they are.
    """
    count, points = shapes.shape
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, points), 2))[0]
    shapes, rows = shapes - shapes @ line @ line.T, rows - rows @ line @ line.T
    gram = shapes @ shapes.T
    inverse = np.linalg.inv(gram + 1e-4 * np.eye(count))
    amounts = rows @ shapes.T @ inverse
    squares = np.sum((rows - amounts @ shapes) ** 2, axis=1)
    sd = np.maximum(np.sqrt(squares / max(points - 2 - count, 1)), least_sd)
    # Leaving a shape out takes an outer product off a row's covariance. Only its factor is kept, to save work.
    factors, variance = np.empty((len(rows), count, count)), np.tile(np.diag(inverse), (len(rows), 1))
    is_out, open_ = np.zeros(amounts.shape, bool), np.arange(len(rows))
    for step in range(count):
        t = amounts[open_] / (sd[open_, None] * np.sqrt(np.maximum(variance[open_], 1e-12)))
        t[is_out[open_]] = np.inf
        worst = t.argmin(axis=1)
        goes = t[np.arange(open_.size), worst] < least_t
        is_out[open_[goes], worst[goes]] = True
        goes &= worst > 0
        if not goes.any():
            break
        open_, worst = open_[goes], worst[goes]
        with_worst = inverse[worst] - (factors[open_, :step, worst][:, None] @ factors[open_, :step])[:, 0]
        worst_sd = np.sqrt(np.maximum(variance[open_, worst, None], 1e-12))
        factors[open_, step] = factor = with_worst / worst_sd
        amounts[open_] -= factor * amounts[open_, worst, None] / worst_sd
        variance[open_] -= factor**2
    return np.where(is_out, 0, amounts)
