"""Where a GC-MS run's ions lie against the whole numbers.

Mass defects and the instrument's tune move them along a straight line. If it comes near half a unit, plain rounding
puts one ion into two masses, and beyond that into the wrong one.
"""

from dataclasses import dataclass

import numpy as np

from peakloom.model.gc import TraceMatrix

_HIGHEST_MASS, _EVERY_POINT = 1000, 3
_SLOPES = np.arange(-6e-3, 6e-3, 2e-5)
_LEAST_POINTS, _FEWEST_MASSES = 5, 20
_LEAST_COHERENCE = 0.5  # of the ions with the line; 1 if all lie on it
_SAFE_OFFSET = 0.35  # Points scatter by about 0.05, so up to here plain rounding is right.
_GRID_DA, _CLOSE_DA, _CLOSE_SHARE = 0.05, 0.1, 0.05
_ACCURATE_COHERENCE = 0.998  # a scatter of 0.01
_BLEED_MASSES, _BLEED_CONTRAST = (207, 281), 3.0  # of polysiloxane columns


@dataclass(frozen=True)
class MassAxis:
    """The ions of the whole mass m lie at m + offset + slope * m."""

    offset: float
    slope: float
    largest_error: float  # within the run's masses

    def nominal(self, mz: np.ndarray) -> np.ndarray:
        return np.maximum(np.rint((mz - self.offset) / (1 + self.slope)), 1)

    def description(self) -> str:
        """Rough, so that like runs share one warning."""
        return f"Its mass axis is off by up to about {round(2 * self.largest_error) / 2:+g} units"


class MassFractions:
    """Each point is an arrow that turns once with every unit of m/z. Those of one ion add up; noise cancels."""

    def __init__(self) -> None:
        self.arrows, (self.weights, self.points) = np.zeros(_HIGHEST_MASS, complex), np.zeros((2, _HIGHEST_MASS))
        self.off_grid = self.close_pairs = self.count = 0

    def add(self, mz: np.ndarray, intensity: np.ndarray) -> None:
        gaps = np.diff(mz)
        self.close_pairs += int(np.sum((gaps > 0) & (gaps < _CLOSE_DA)))
        self.off_grid += int(np.sum(np.abs(mz / _GRID_DA - np.rint(mz / _GRID_DA)) > 0.01))
        self.count += mz.size
        mz, weight = mz[::_EVERY_POINT], np.sqrt(intensity[::_EVERY_POINT], dtype=float)
        mz, weight = mz[mz < _HIGHEST_MASS], weight[mz < _HIGHEST_MASS]
        mass = mz.astype(int)
        angle = (2 * np.pi * (mz - mass)).astype(np.float32)
        across, up = (np.bincount(mass, weight * turn(angle), _HIGHEST_MASS) for turn in (np.cos, np.sin))
        self.arrows += across + 1j * up
        self.weights += np.bincount(mass, weight, _HIGHEST_MASS)
        self.points += np.bincount(mass, minlength=_HIGHEST_MASS)

    def are_accurate(self) -> bool:
        """Ions of one nominal mass are resolved, or else each is read at nearly the same fraction every time."""
        is_steady = np.abs(self.arrows).sum() > _ACCURATE_COHERENCE * self.weights.sum()
        return self.off_grid > self.count / 2 and bool(is_steady or self.close_pairs > _CLOSE_SHARE * self.count)

    def axis(self) -> MassAxis | None:
        """None if plain rounding is safe, or if the ions follow no line."""
        mass = np.flatnonzero(self.points >= _LEAST_POINTS)
        if mass.size < _FEWEST_MASSES:
            return None
        arrows = self.arrows[mass] / self.weights[mass]  # Heavy ions are weak, but count as much.
        sums = np.exp(-2j * np.pi * np.outer(_SLOPES, mass)) @ arrows
        best, lengths = np.abs(sums).argmax(), np.abs(arrows)
        # Fractions leave a whole number open. The lightest ions are taken to be within half a unit.
        slope, offset = _SLOPES[best], np.angle(sums[best]) / (2 * np.pi)
        # The strong ions must lie on the line too, or it is that of some pattern in the noise.
        along = np.exp(-2j * np.pi * (offset + slope * mass))
        if any((own @ along).real < _LEAST_COHERENCE * np.abs(own).sum() for own in (arrows, self.arrows[mass])):
            return None
        lightest, heaviest = mass[np.searchsorted(np.cumsum(lengths) / lengths.sum(), [0.05, 0.99])]
        offset -= np.rint(offset + slope * lightest)
        error = max(offset + slope * lightest, offset + slope * heaviest, key=abs)
        return MassAxis(float(offset), float(slope), float(error)) if abs(error) > _SAFE_OFFSET else None


def whole_units_off(matrix: TraceMatrix) -> int:
    """-1 or 1 if the column's bleed, in the last scans, lies a unit beside its masses; else 0."""
    rows = np.array(_BLEED_MASSES)[:, None] + np.arange(-2, 3) - matrix.first_mass
    if rows.min() < 0 or rows.max() >= len(matrix.heights):
        return 0
    levels = np.median(matrix.heights[rows, -1 - matrix.rt_s.size // 10 :], axis=2)
    for step in (-1, 1):
        # Its isotopes follow an ion, so the mass before it is all but empty.
        own, before = levels[:, 2 + step], levels[:, 1 + step]
        if np.all((own == levels.max(axis=1)) & (own > _BLEED_CONTRAST * np.maximum(before, 1))):
            return step
    return 0
