"""What peak picking finds in one LC-MS run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakloom.model.run import Bands, PointIndex, Polarity
from peakloom.numeric.columns import Columns, optional
from peakloom.numeric.smoothing import cell_widths

# At unit resolution the m/z error is constant in Da, and a tolerance in ppm is the one at this m/z.
REFERENCE_MZ = 400.0
# In thresholds: what stands in for an empty scan. An ion that comes and goes is about there when it goes.
UNSEEN_LEVEL = 0.7


@dataclass(frozen=True, kw_only=True)
class RunTraits:
    """How a run's signal behaves, as measured from the run or given in the settings."""

    mz_tol_ppm: float  # how far a weak point may lie from its ion's m/z
    unit_resolution: bool
    peak_width_s: float  # typical full width at half height
    noise_level: float  # intensity of the weakest points that the instrument records, in the usual scan
    flicker: float  # relative scan-to-scan noise of strong points
    counting_noise: float  # further relative noise at the noise level; falls with the root of intensity
    mz_drift_ppm: float = 0.0  # the range of the scans' shifts, if they were removed
    background_cv: float = 0.0  # relative SD of background ions, over the width of a peak

    def point_sd(self, intensity: np.ndarray, threshold: np.ndarray | None = None) -> np.ndarray:
        """The noise of single points of this intensity, in scans of this threshold or else of the usual one."""
        level = self.noise_level if threshold is None else threshold
        return np.sqrt((self.flicker * intensity) ** 2 + self.counting_noise**2 * level * intensity)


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
    is_saturated: np.ndarray = optional(False)
    # The rest is evidence for peak_probability. Contrasts are natural logarithms of the apex over something beside it.
    points: np.ndarray = optional()
    abruptness: np.ndarray = optional()  # how far its weakest point is above the threshold, in heights
    lesser_fall: np.ndarray = optional()  # the contrast with the lowest signal beside it, on the worse side
    greater_fall: np.ndarray = optional()  # and on the better side
    company: np.ndarray = optional()  # the share of the scans around it in which its m/z has a point
    standing_out: np.ndarray = optional()  # the contrast with those points
    roughness: np.ndarray = optional()  # the mean step between their logarithms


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
class Band:
    """The points of a range of m/z that the same scans measured, on those scans' own time axis."""

    points: PointIndex
    threshold: np.ndarray  # per scan: an ion without a point there was weaker than about this
    mz_from: float = 0.0
    mz_to: float = np.inf

    @cached_property
    def scan_s(self) -> np.ndarray:
        """The time that each scan stands for."""
        return cell_widths(self.points.rt_s).astype(np.float32)


@dataclass(frozen=True, eq=False)
class MovedPoints(Columns):
    """Points of saturated peaks, with the m/z that they were given and the one that was read."""

    rt_s: np.ndarray
    intensity: np.ndarray
    mz: np.ndarray
    read_mz: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Remainder:
    """What a Signal lacks of its run."""

    left_out: PointIndex  # on the run's whole time axis
    moved: MovedPoints
    polarity: Polarity | None
    warnings: tuple[str, ...]
    bands: Bands | None
    removed_shift_ppm: np.ndarray | None = None  # from the m/z of each scan


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """One run's points with the baseline under each: all that recovery needs of a raw file."""

    points: PointIndex
    baseline: np.ndarray
    traits: RunTraits
    threshold: np.ndarray | None = None  # bands x scans; None stands for the noise level throughout
    bands: Bands | None = None
    remainder: Remainder | None = None

    @classmethod
    def of(cls, parts: Sequence[Band], baseline: np.ndarray, traits: RunTraits) -> "Signal":
        """From bands that follow one another and cover all m/z."""
        if len(parts) == 1:
            return cls(points=parts[0].points, baseline=baseline, traits=traits, threshold=parts[0].threshold[None])
        rt_s = np.unique(np.concatenate([part.points.rt_s for part in parts]))
        has_scan = np.array([np.isin(rt_s, part.points.rt_s) for part in parts])
        threshold = np.zeros(has_scan.shape, np.float32)
        threshold[has_scan] = np.concatenate([part.threshold for part in parts])
        scans = [np.flatnonzero(own)[part.points.scan] for own, part in zip(has_scan, parts)]
        points = PointIndex(
            rt_s=rt_s,
            mz=np.concatenate([part.points.mz for part in parts]),
            scan=np.concatenate(scans, dtype=np.int32),
            intensity=np.concatenate([part.points.intensity for part in parts]),
        )
        bands = Bands(cuts=np.array([part.mz_from for part in parts[1:]]), has_scan=has_scan)
        return cls(points=points, baseline=baseline, traits=traits, threshold=threshold, bands=bands)

    def trace(self, mz: float, offset_ppm: float, mz_tol_ppm: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The times of the scans that measured this m/z, which the run reads too high by the offset, and its signal."""
        unit, reach_ppm = self.traits.unit_resolution, mz_tol_ppm or self.traits.mz_tol_ppm
        limits = mz_at(ppm_axis(np.array([mz]), unit) + offset_ppm + np.array([-reach_ppm, reach_ppm]), unit)
        for band, _ in self.by_band():
            if band.mz_from <= mz < band.mz_to:
                near = band.points.take(slice(*np.searchsorted(band.points.mz, limits)))
                return near.rt_s, np.bincount(near.scan, near.intensity, near.rt_s.size).astype(float)
        return np.empty(0), np.empty(0)

    def by_band(self) -> Iterator[tuple[Band, np.ndarray]]:
        """Each band that has scans, with the baseline under its points."""
        threshold = self.threshold
        if threshold is None:
            threshold = np.full((1, self.points.rt_s.size), self.traits.noise_level, np.float32)
        if self.bands is None:
            yield Band(points=self.points, threshold=threshold[0]), self.baseline
            return
        for number, (own, points, mz_from, mz_to) in enumerate(self.bands.split(self.points)):
            if points.rt_s.size:
                own_threshold = threshold[number, self.bands.has_scan[number]]
                yield Band(points=points, threshold=own_threshold, mz_from=mz_from, mz_to=mz_to), self.baseline[own]
