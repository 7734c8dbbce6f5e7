"""The bi-Gaussian peak shape, and its estimators for many peaks at once (Yu and Peng 2010)."""

from dataclasses import dataclass

import numpy as np

from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments, ratio

FWHM_PER_SIGMA = 2.3548
_MOST_ASYMMETRY = 5.0
# Moments are taken of the cubed signal, so that the core decides and baseline errors and cut tails matter little.
_POWER = 3


@dataclass(frozen=True, eq=False)
class Shapes(Columns):
    """Bi-Gaussians of unit height."""

    apex: np.ndarray
    left: np.ndarray
    right: np.ndarray

    @property
    def fwhm(self) -> np.ndarray:
        return FWHM_PER_SIGMA * (self.left + self.right) / 2

    @property
    def centre(self) -> np.ndarray:
        """The centre of mass of the cubed shape. Noise moves it far less than it moves the apex."""
        return self.apex + (self.right - self.left) * np.sqrt(2 / (np.pi * _POWER))

    def sigmas_from_apex(self, windows: Segments, x: np.ndarray) -> np.ndarray:
        """Each position's signed distance from its shape's apex, in the sigma of its side."""
        offset = x - windows.spread(self.apex.astype(x.dtype))
        left, right = (windows.spread((1 / sigma).astype(x.dtype)) for sigma in (self.left, self.right))
        np.copyto(right, left, where=offset < 0)
        offset *= right
        return offset

    def tailed(self, windows: Segments, z: np.ndarray) -> np.ndarray:
        """The shapes at ``z``, going over into an exponential on the right, the sooner the more they lean.

        Real peaks do so, and without it a small peak would be given all of a large one's tail.
        """
        onset = windows.spread((1 + 0.35 / np.maximum(self.right / self.left - 0.9, 0.2)).astype(z.dtype))
        core = np.minimum(z.clip(-12, np.inf), onset, out=onset)
        exponent = 0.5 * core
        exponent -= z
        exponent *= core
        return np.exp(exponent.clip(-30, np.inf, out=exponent), out=exponent)


def estimate_gaussian(windows: Segments, x: np.ndarray, y: np.ndarray, dx: np.ndarray) -> Shapes:
    weight = y * y * y * dx
    mean = windows.mean(x, weight)
    sigma = np.sqrt(_POWER * windows.mean((x - windows.spread(mean)) ** 2, weight))
    return Shapes(mean, sigma, sigma)


def _sides(windows: Segments, x: np.ndarray, weight: np.ndarray, apex: np.ndarray) -> tuple[np.ndarray, ...]:
    """The second moments to the left and to the right of the apex, as shares of the total weight."""
    offset = x - windows.spread(apex)
    moment, total = weight * offset**2, windows.sum(weight)
    left = windows.sum(moment * (offset < 0))
    return ratio(left, total), ratio(np.maximum(windows.sum(moment) - left, 0), total)


def _from_sides(apex: np.ndarray, left: np.ndarray, right: np.ndarray) -> Shapes:
    """The most likely widths for these second moments."""
    left, right = np.cbrt(left), np.cbrt(right)
    left, right = np.maximum(left, right / _MOST_ASYMMETRY), np.maximum(right, left / _MOST_ASYMMETRY)
    scale = np.sqrt(_POWER * (left + right))
    return Shapes(apex, left * scale, right * scale)


def estimate_by_moments(windows: Segments, x: np.ndarray, y: np.ndarray, dx: np.ndarray) -> Shapes:
    """Solve for the bi-Gaussian that has the signal's mean, variance and skew."""
    weight = y * y * y * dx
    mean = windows.mean(x, weight)
    offset = x - windows.spread(mean)
    total, moment = windows.sum(weight), weight * offset**2
    variance = ratio(windows.sum(moment), total).astype(float)
    skew = ratio(ratio(windows.sum(moment * offset), total), variance**1.5)
    # The moments of sigmas 1 - lean and 1 + lean, tabulated over the lean.
    lean = np.linspace(-1, 1, 101) * (_MOST_ASYMMETRY - 1) / (_MOST_ASYMMETRY + 1)
    shift = np.sqrt(8 / np.pi) * lean
    spread = 1 + (3 - 8 / np.pi) * lean**2
    found = np.interp(skew, shift * (1 + (16 / np.pi - 5) * lean**2) / spread**1.5, lean)
    sigma = np.sqrt(variance / (1 + (3 - 8 / np.pi) * found**2))
    apex = mean - np.sqrt(8 / np.pi) * found * sigma
    return Shapes(apex, np.sqrt(_POWER) * sigma * (1 - found), np.sqrt(_POWER) * sigma * (1 + found))


def estimate_by_em(windows: Segments, x: np.ndarray, y: np.ndarray, dx: np.ndarray) -> Shapes:
    """Maximum likelihood: in turn the best widths for the apex, and the best apex for the widths."""
    weight = y * y * y * dx
    apex = estimate_by_moments(windows, x, y, dx).apex.astype(x.dtype)
    for _ in range(6):
        shapes = _from_sides(apex, *_sides(windows, x, weight, apex))
        leaning = ratio(shapes.right, shapes.left, 1.0) ** 2
        apex = windows.mean(x, weight * np.where(x < windows.spread(apex), windows.spread(leaning), 1))
    return _from_sides(apex, *_sides(windows, x, weight, apex))
