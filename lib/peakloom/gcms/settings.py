"""Settings of the GC-MS stages."""

from dataclasses import dataclass, field
from typing import Literal

from peakloom.model.settings import Settings, setting

Normalisation = Literal["day", "median", "none"]


@dataclass(frozen=True, kw_only=True)
class BaselineSettings(Settings):
    """Baseline correction of each trace."""

    method: Literal["none", "classic", "quantiles"] = setting("none", "How the baseline is found.")
    level: float = setting(
        0.5,
        "Classic: 0.5 puts the baseline in the middle of the noise, 1 on its top.",
        only_if=("method", "classic"),
        ge=0,
        le=1,
    )
    filter_constant: float = setting(
        0.95, "Classic: constant of the high-pass filter.", only_if=("method", "classic"), gt=0, lt=1
    )
    quiet_share: float = setting(
        0.2, "Classic: share of the segments that count as noise.", only_if=("method", "classic"), gt=0, le=1
    )
    segments: int = setting(100, "Classic: number of segments.", only_if=("method", "classic"), ge=1)
    guard_scans: int = setting(
        10, "Classic: scans beside signal that count as signal too.", only_if=("method", "classic"), ge=0
    )
    spline: bool = setting(
        False,
        "Classic: pass a smoothing spline through the noise scans, not straight lines.",
        only_if=("method", "classic"),
    )
    quantile: float = setting(0.5, "Quantiles: the quantile.", only_if=("method", "quantiles"), ge=0, le=1)
    window_s: float = setting(30.0, "Quantiles: full width of the window.", only_if=("method", "quantiles"), gt=0)
    window_scans: int | None = setting(
        None, "Quantiles: that width in scans, in place of window_s.", only_if=("method", "quantiles"), ge=2
    )
    step_scans: int = setting(10, "Quantiles: scans between windows.", only_if=("method", "quantiles"), ge=1)
    smooth_scans: int = setting(
        0, "Quantiles: length of a running mean over the result.", only_if=("method", "quantiles"), ge=0
    )


@dataclass(frozen=True, kw_only=True)
class ApexSettings(Settings):
    """Finding the apexes of one run."""

    method: Literal["ppc", "smoothing", "gaussian"] = setting("ppc", "Window maximum, or maximum of a smoothed trace.")
    half_window_scans: int | None = setting(None, "Half the scans across a peak.", ge=1, le=1000)
    min_height: float | None = setting(None, "Least height of an apex. By default it must stand above the noise.", ge=0)
    baseline: BaselineSettings = field(default_factory=BaselineSettings)


@dataclass(frozen=True, kw_only=True)
class MarkerSettings(Settings):
    """Checking the markers' times across samples."""

    repair: bool = setting(True, "Replace an outlying marker's time from its day group.")
    outlier_rule: Literal["robust", "sd"] = setting("robust", "Median and MAD, or TargetSearch's mean and sd.")
    outlier_sd: float = setting(3.0, "Standard deviations from which a time is an outlier.", gt=0)
    min_outlier_s: float = setting(
        1.0, "Robust rule: no smaller deviation is an outlier.", only_if=("outlier_rule", "robust"), ge=0
    )
    group_cut: float = setting(0.05, "Days this close, as a share of the largest distance, form one group.", ge=0, le=1)
    day_groups: tuple[tuple[str, str], ...] | None = setting(
        None, "The groups by hand, as pairs of first and last day."
    )


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    """The three search passes and the profile."""

    windows_ri: tuple[float, float, float] | None = setting(
        None, "Half windows of TargetSearch's passes, where the library has none. By default they are measured."
    )
    use_library_windows: bool = setting(True, "False puts windows_ri, or measured windows, in place of the library's.")
    normalise: Normalisation = setting("day", "Divide heights by the day's or the overall median before correlating.")
    min_correlation: float = setting(0.95, "Correlation above which two masses go together.", ge=0, le=1)
    min_pairs: int = setting(5, "Least number of samples for a correlation.", ge=5)
    profile_normalise: Normalisation | None = setting(None, "Another normalise, for the profile alone.")
    profile_min_correlation: float | None = setting(None, "Another min_correlation, for the profile.", ge=0, le=1)
    profile_min_pairs: int | None = setting(None, "Another min_pairs, for the profile.", ge=5)


@dataclass(frozen=True, kw_only=True)
class RedundancySettings(Settings):
    """Finding targets that are one compound."""

    gap_ri: float | None = setting(None, "RI step that ends a time group. Default: 500 on the FAME scale.", ge=0)
    min_correlation: float = setting(0.95, "Correlation from which two targets go together.", ge=0, le=1)
    min_pairs: int = setting(5, "Least number of samples for a correlation.", ge=5)
    priority: Literal["mass", "score"] = setting("mass", "What ranks first within a group.")
    min_masses: int = setting(1, "Fewer correlating masses make a target weak.", ge=0)
    min_score: float = setting(0.0, "A lower score makes a target weak.", ge=0, le=1000)
    show: Literal["unidentified", "knowns", "full"] = setting(
        "unidentified", "Which targets TargetSearch's files list."
    )


@dataclass(frozen=True, kw_only=True)
class QuantifySettings(Settings):
    """The one mass whose heights stand for each target."""

    mass: Literal["quantmass", "maxint", "maxobs"] = setting(
        "quantmass", "The quantifier, the tallest, or the most seen."
    )
    selective_only: bool = setting(False, "Choose among the selective masses only.")
    recover: bool = setting(True, "Look in the raw trace where that mass has no apex.")
