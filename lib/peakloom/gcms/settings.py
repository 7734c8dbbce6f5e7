"""Settings of the GC-MS stages."""

from dataclasses import dataclass, field
from typing import Literal

from peakloom.model.settings import Settings, setting

Normalisation = Literal["day", "median", "none"]


@dataclass(frozen=True, kw_only=True)
class BaselineSettings(Settings):
    """Baseline correction of each trace."""

    method: Literal["none", "classic", "quantiles"] = setting(
        "none", "Subtract no baseline, one through the scans that hold only noise (classic), or a running quantile."
    )
    level: float = setting(
        0.5,
        "0.5 puts the baseline in the middle of the noise, 1 on its top.",
        only_if=("method", "classic"),
        ge=0,
        le=1,
    )
    filter_constant: float = setting(
        0.95,
        "How slow a change still counts as signal when noise is told from peaks. Nearer 1 suits broader peaks.",
        only_if=("method", "classic"),
        gt=0,
        lt=1,
    )
    quiet_share: float = setting(
        0.2,
        "The share of a trace's segments, the quietest, in which its noise is measured.",
        only_if=("method", "classic"),
        gt=0,
        le=1,
    )
    segments: int = setting(
        100, "Into how many segments each trace is cut for that.", only_if=("method", "classic"), ge=1
    )
    guard_scans: int = setting(
        10,
        "So many scans on each side of a peak are kept out of the baseline too.",
        only_if=("method", "classic"),
        ge=0,
    )
    spline: bool = setting(
        False, "Pass a smoothing spline through the noise scans, not straight lines.", only_if=("method", "classic")
    )
    quantile: float = setting(
        0.5, "The share of a window's points that lie below the baseline.", only_if=("method", "quantiles"), ge=0, le=1
    )
    window_s: float = setting(
        30.0, "The full width of that window. It should be several peaks wide.", only_if=("method", "quantiles"), gt=0
    )
    window_scans: int | None = setting(
        None, "That width in scans, in place of window_s.", only_if=("method", "quantiles"), ge=2
    )
    step_scans: int = setting(
        10, "Scans from one window to the next. More is faster and coarser.", only_if=("method", "quantiles"), ge=1
    )
    smooth_scans: int = setting(
        0, "Smooth the baseline by a running mean over so many scans.", only_if=("method", "quantiles"), ge=0
    )


@dataclass(frozen=True, kw_only=True)
class ApexSettings(Settings):
    """Finding the apexes of one run."""

    method: Literal["ppc", "smoothing", "gaussian"] = setting(
        "ppc",
        "An apex is the highest point of its window (ppc), or a maximum after a running mean or Gaussian smoothing.",
    )
    half_window_scans: int | None = setting(None, "Half the scans across a peak.", ge=1, le=1000)
    min_height: float | None = setting(None, "Least height of an apex. By default it must stand above the noise.", ge=0)
    measure_masses: bool = setting(
        True, "Follow a mass axis that is too far off for plain rounding, which TargetSearch uses."
    )
    baseline: BaselineSettings = field(default_factory=BaselineSettings)


@dataclass(frozen=True, kw_only=True)
class MarkerSettings(Settings):
    """Checking the markers' times across samples."""

    repair: bool = setting(True, "Replace an outlying marker's time from its day group.")
    outlier_rule: Literal["robust", "sd"] = setting(
        "robust", "Judge a marker's time against the median of its day group, or as TargetSearch does against the mean."
    )
    outlier_sd: float = setting(3.0, "Standard deviations from which a time is an outlier.", gt=0)
    min_outlier_s: float = setting(1.0, "No smaller deviation is an outlier.", only_if=("outlier_rule", "robust"), ge=0)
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
    profile_normalise: Normalisation | None = setting(
        None, "Takes the place of normalise in the last step, which lists each target's correlating masses."
    )
    profile_min_correlation: float | None = setting(
        None, "Takes the place of min_correlation in that step.", ge=0, le=1
    )
    profile_min_pairs: int | None = setting(None, "Takes the place of min_pairs in that step.", ge=5)


@dataclass(frozen=True, kw_only=True)
class RedundancySettings(Settings):
    """Finding targets that are one compound."""

    gap_ri: float | None = setting(
        None, "Targets further apart in RI are never taken for one compound. Default: 500 on the FAME scale.", ge=0
    )
    min_correlation: float = setting(0.95, "Correlation from which two targets go together.", ge=0, le=1)
    min_pairs: int = setting(5, "Least number of samples for a correlation.", ge=5)
    priority: Literal["mass", "score"] = setting(
        "mass", "Whether the target with most correlating masses, or with the best score, stands for such a group."
    )
    min_masses: int = setting(1, "Fewer correlating masses make a target weak.", ge=0)
    min_score: float = setting(0.0, "A lower score makes a target weak.", ge=0, le=1000)
    show: Literal["unidentified", "knowns", "full"] = setting(
        "unidentified",
        "What TargetSearch's files list: each group once, with weak ones as unidentified; only the identified ones;"
        " or all.",
    )


@dataclass(frozen=True, kw_only=True)
class QuantifySettings(Settings):
    """The one mass whose heights stand for each target."""

    mass: Literal["quantmass", "maxint", "maxobs"] = setting(
        "quantmass", "Quantify by the library's quantifier mass, the tallest mass, or the one seen in most samples."
    )
    selective_only: bool = setting(False, "Choose among the selective masses only.")
    recover: bool = setting(True, "Look in the raw trace where that mass has no apex.")


@dataclass(frozen=True, kw_only=True)
class ComponentSettings(Settings):
    """Untargeted GC-MS. It is on without a library; with one, 'components: {}' adds the other components as rows."""

    libraries: tuple[str, ...] = setting((), "MSP or MSL libraries that suggest names. They need no RIs.")
    min_score: float = setting(700.0, "The least likeness of a suggestion's spectrum, of 1000.", ge=100, le=1000)
