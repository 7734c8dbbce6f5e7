"""What peak picking finds in one LC-MS run."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.run import PointIndex, Polarity
from peakloom.numeric.columns import Columns

# At unit resolution the m/z error is constant in Da, and a tolerance in ppm is the one at this m/z.
REFERENCE_MZ = 400.0


@dataclass(frozen=True, kw_only=True)
class RunTraits:
    """How a run's signal behaves, as measured from the run or given in the settings."""

    mz_tol_ppm: float  # how far a weak point may lie from its ion's m/z
    unit_resolution: bool
    peak_width_s: float  # typical full width at half height
    noise_level: float  # intensity of the weakest points that the instrument records
    flicker: float  # relative scan-to-scan noise of strong points
    counting_noise: float  # further relative noise at the noise level; falls with the root of intensity
    background_cv: float = 0.0  # relative unrest of background ions, over the width of a peak

    def point_sd(self, intensity: np.ndarray) -> np.ndarray:
        """The noise of single points of this intensity."""
        return np.sqrt((self.flicker * intensity) ** 2 + self.counting_noise**2 * self.noise_level * intensity)


def ppm_axis(mz: np.ndarray, unit_resolution: bool) -> np.ndarray:
    """m/z on an axis along which differences are in ppm and errors are even."""
    axis = mz.astype(float) if unit_resolution else np.log(mz, dtype=float)
    axis *= 1e6 / REFERENCE_MZ if unit_resolution else 1e6
    return axis


def mz_at(axis_ppm: np.ndarray, unit_resolution: bool) -> np.ndarray:
    """The inverse of ``ppm_axis``."""
    return axis_ppm * (REFERENCE_MZ / 1e6) if unit_resolution else np.exp(axis_ppm / 1e6)


@dataclass(frozen=True, eq=False, kw_only=True)
class Peaks(Columns):
    """Peaks in m/z order. Heights and areas (intensity x seconds) are above the baseline."""

    mz: np.ndarray
    rt_s: np.ndarray  # apex
    sigma_left_s: np.ndarray
    sigma_right_s: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray
    height: np.ndarray
    area: np.ndarray
    snr: np.ndarray
    fit_r2: np.ndarray  # share of the variance that the fitted shape explains
    overlap: np.ndarray  # share of the signal under the peak that belongs to its neighbours


@dataclass(frozen=True, eq=False, kw_only=True)
class PeakList:
    """One run's peaks, with the traits they were picked by."""

    peaks: Peaks
    traits: RunTraits
    rt_range_s: tuple[float, float]
    polarity: Polarity | None
    counts: dict[str, int]  # what each filter kept
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """One run's points with the baseline under each: all that recovery needs of a raw file."""

    points: PointIndex
    baseline: np.ndarray
    traits: RunTraits
