"""The types of untargeted GC-MS."""

from dataclasses import dataclass

import numpy as np

# Of a tall signal: what the ion source and a peak's sampling add. Too few scans lie on a peak's top to measure it.
_FLICKER = 0.02
_THRESHOLD_SD = 0.25  # An ion near the threshold comes and goes.
NEAR_LIMIT = 0.6  # of the highest point that was recorded. Detectors bend before they clip.


@dataclass(frozen=True, kw_only=True)
class Noise:
    threshold: float  # the weakest points that the instrument records
    counting: float  # the standard deviation at a signal of one. It grows with the root of the signal.

    def sd(self, level: np.ndarray) -> np.ndarray:
        """Of single points."""
        level = np.maximum(level, self.threshold)
        return np.sqrt((_THRESHOLD_SD * self.threshold) ** 2 + self.counting**2 * level + (_FLICKER * level) ** 2)

    def visible_height(self, sds: float) -> float:
        """The one that is so many of its own standard deviations tall."""
        return max((sds * self.counting) ** 2, 2 * self.threshold)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunComponents:
    """What deconvolution finds in one run, by time."""

    noise: Noise
    recorded_masses: np.ndarray
    rt_s: np.ndarray
    width_s: np.ndarray  # at half height
    snr: np.ndarray  # components x 3: of the clearest masses that peak with it
    peaking_masses: np.ndarray  # how many do
    # The rest has an entry for each mass of each spectrum.
    component: np.ndarray
    mass: np.ndarray
    height: np.ndarray
    others: np.ndarray  # what its neighbours add to that mass under its peak, and a share of the background
    is_saturated: np.ndarray

    def dense(self, values: np.ndarray, masses: int) -> np.ndarray:
        """Components x masses from 0."""
        matrix = np.zeros((self.rt_s.size, masses), np.float32)
        matrix[self.component, self.mass] = values
        return matrix

    def spectrum_of(self, component: int, masses: int) -> np.ndarray:
        """Three rows by mass from 0: its heights, the others', and whether it is saturated."""
        own, rows = (
            slice(*np.searchsorted(self.component, np.array([component, component + 1], np.int32))),
            np.zeros((3, masses), np.float32),
        )
        rows[:, self.mass[own]] = self.height[own], self.others[own], self.is_saturated[own]
        return rows


@dataclass(frozen=True, eq=False, kw_only=True)
class EiEntry:
    """A library's spectrum."""

    name: str
    structure: str  # the first block of its InChIKey, if it has one
    ri: float | None
    peaks: np.ndarray  # a row of m/z and intensity for each

    def is_same_compound(self, other: "EiEntry") -> bool:
        return self.name.casefold() == other.name.casefold() or (
            bool(self.structure) and self.structure == other.structure
        )
