"""Settings of the LC-MS stages."""

from dataclasses import dataclass
from typing import Literal

from peakloom.model.errors import InputError
from peakloom.model.settings import Settings, section, setting


@dataclass(frozen=True, kw_only=True)
class LearnedSettings(Settings):
    """Learned detection: the model that tells real traces from noise."""

    references: tuple[str, ...] = setting((), "The samples to train on. Default: the first two that are no blanks.")
    max_tpr: float = setting(
        0.9, "The model's limit is set to keep at most this share of the traces at known masses.", gt=0, le=1
    )
    max_fpr: float = setting(0.5, "And at most this share of all other traces.", ge=0, le=1)
    seed: int = setting(1, "Fixes the random choices in training, so that results repeat.", ge=0, lt=2**32)


@dataclass(frozen=True, kw_only=True)
class PickSettings(Settings):
    """Finding peaks in one run."""

    method: Literal["run_filter", "learned", "density"] = setting(
        "run_filter",
        "Where peaks are sought: in unbroken stretches of scans, in traces that a model trained on known ions "
        "accepts, or where points are dense in m/z and time.",
    )
    mz_tol_ppm: float | None = setting(None, "How far a point may lie from its ion's m/z.", gt=0, le=5000)
    remove_mz_shift: bool = setting(True, "Measure and remove steps and drifts of m/z within a run.")
    peak_width_s: float | None = setting(None, "Typical width of a peak at half height.", gt=0)
    noise_level: float | None = setting(None, "Intensity of the weakest recorded points, for all scans alike.", gt=0)
    rt_range_s: tuple[float, ...] = setting(
        (), "The first and last time to use, on each run's own clock. Default: all."
    )
    mz_range: tuple[float, ...] = setting((), "The lowest and highest m/z to use. Default: all.")
    width_range_s: tuple[float, ...] = setting(
        (), "The least and the largest width at half height of a peak that is kept. Default: any."
    )
    asymmetry_range: tuple[float, ...] = setting(
        (), "The least and the largest ratio of a kept peak's tail to its front; 1 is symmetric. Default: any."
    )
    min_snr: float = setting(1.0, "Least height of a peak over its local noise.", gt=0)
    min_presence: float = setting(
        0.6, "Least share of the scans across a peak that hold a point above the noise.", gt=0, le=1
    )
    shape: Literal["bigaussian", "gaussian"] = setting(
        "bigaussian",
        "The shape that is fitted to a peak. A bi-Gaussian has its own width on each side, and so can tail.",
    )
    estimator: Literal["moment", "em"] = setting(
        "moment",
        "Fit it from its moments, or by expectation maximisation, which is slower.",
        only_if=("shape", "bigaussian"),
    )
    bic_factor: float = setting(1.0, "Penalty on splitting a peak at a shoulder; higher gives fewer peaks.", gt=0)
    learned: LearnedSettings = section(LearnedSettings, only_if=("method", "learned"))

    def __post_init__(self) -> None:
        super().__post_init__()
        examples = {
            "rt_range_s": [100, 600],
            "mz_range": [100, 600],
            "width_range_s": [2, 30],
            "asymmetry_range": [0.5, 4],
        }
        for name, example in examples.items():
            if (limits := getattr(self, name)) and (len(limits) != 2 or limits[0] >= limits[1]):
                raise InputError(f"{name} is {list(limits)}; give two numbers, the lower first, such as {example}.")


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
    min_peak_probability: float = setting(0.1, "A feature that is less probably a peak is left out.", ge=0, le=1)


@dataclass(frozen=True, kw_only=True)
class RecoverSettings(Settings):
    """Looking for features in the runs where they were not detected."""

    enabled: bool = setting(True, "Fill cells from the raw points where a feature was not detected.")
    min_points: int = setting(3, "Least number of points under a recovered peak.", only_if=("enabled", True), ge=1)


@dataclass(frozen=True, kw_only=True)
class KnownSettings(Settings):
    """Matching features to known ions."""

    mode: Literal["hybrid", "targeted"] = setting("hybrid", "Report all features, or a row per known ion.")
    mz_tol_ppm: float | None = setting(None, "How far a feature may lie from a known m/z.", gt=0, le=5000)
    rt_tol_s: float | None = setting(None, "How far it may lie from a known time, once that is mapped.", gt=0)
    min_new_runs: int = setting(
        2,
        "Runs that must have an unmatched feature for it to join the updated table.",
        only_if=("mode", "hybrid"),
        ge=1,
    )


@dataclass(frozen=True, kw_only=True)
class TwoStepSettings(Settings):
    """The presence limits of two-step batches."""

    min_share_of_runs: float = setting(0.5, "Share of a batch's runs that make a feature present in it.", ge=0, le=1)
    min_share_of_batches: float = setting(0.5, "Share of the batches in which a feature must be present.", ge=0, le=1)
