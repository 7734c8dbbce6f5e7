"""Settings of the LC-MS stages."""

from dataclasses import dataclass
from typing import Literal

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class PickSettings(Settings):
    """Finding peaks in one run."""

    mz_tol_ppm: float | None = setting(None, "How far a point may lie from its ion's m/z.", gt=0, le=5000)
    peak_width_s: float | None = setting(None, "Typical width of a peak at half height.", gt=0)
    noise_level: float | None = setting(None, "Intensity of the weakest recorded points.", gt=0)
    min_snr: float = setting(1.0, "Least height of a peak over its local noise.", gt=0)
    min_presence: float = setting(0.6, "Least share of the scans across a peak that hold a point.", gt=0, le=1)
    shape: Literal["bigaussian", "gaussian"] = setting("bigaussian", "The peak shape that is fitted.")
    estimator: Literal["moment", "em"] = setting("moment", "How a bi-Gaussian is fitted.")
    bic_factor: float = setting(1.0, "Penalty on splitting a peak at a shoulder; higher gives fewer peaks.", gt=0)


@dataclass(frozen=True, kw_only=True)
class AlignSettings(Settings):
    """Matching peaks across the runs of a batch."""

    mz_tol_ppm: float | None = setting(None, "How far a peak's corrected m/z may lie from its feature's.", gt=0)
    rt_tol_s: float | None = setting(None, "How far a peak's corrected time may lie from its feature's.", gt=0)
    correct_rt: bool = setting(True, "Correct retention drift between runs.")
    min_mean_snr: float = setting(
        0.8, "Signal-to-noise ratio that a weak feature must average over all runs, undetected ones as 0.", ge=0
    )
    clear_snr: float = setting(8.0, "Signal-to-noise ratio from which one peak alone makes a feature.", gt=0)


@dataclass(frozen=True, kw_only=True)
class RecoverSettings(Settings):
    """Looking for features in the runs where they were not detected."""

    enabled: bool = setting(True, "Fill cells from the raw points where a feature was not detected.")
    min_points: int = setting(3, "Least number of points under a recovered peak.", ge=1)
