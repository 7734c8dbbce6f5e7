"""Settings for matching feature tables."""

from dataclasses import dataclass, field
from typing import Literal

from peakloom.model.errors import InputError
from peakloom.model.settings import Settings, section, setting


@dataclass(frozen=True, kw_only=True)
class PrepareSettings(Settings):
    """Which features of a table take part in matching, and how they are ranked. The others stay as unmatched rows."""

    samples: str | None = setting(None, "Regular expression for the samples that rank abundance; all by default.")
    level: Literal["median", "mean"] = setting("median", "How those samples are averaged to one abundance per feature.")
    rt_min_s: float | None = setting(None, "Earliest time that is matched.", ge=0)
    rt_max_s: float | None = setting(None, "Latest time that is matched.", gt=0)
    zero_is_missing: bool | None = setting(None, "Count 0 as missing. Default: yes for auto, no for classic.")
    max_missing_percent: float | None = setting(
        None, "Most of those samples that may be missing. Default: 100 for auto, 50 for classic.", ge=0, le=100
    )
    duplicates: Literal["keep", "single", "merge", "merge_weighted"] | None = setting(
        None,
        "Of near-identical features in one table, keep all, match only the best (single), or merge them, at the "
        "best one's or their weighted position. Default: keep for auto, single for classic.",
    )
    duplicate_mz_da: float = setting(0.0025, "m/z distance within which features are duplicates.", ge=0)
    duplicate_rt_s: float = setting(3.0, "Time distance within which features are duplicates.", ge=0)


@dataclass(frozen=True, kw_only=True)
class WholePrepareSettings(PrepareSettings):
    """An entry of prepare_each that takes nothing from prepare, not even where it has a default value."""


@dataclass(frozen=True, kw_only=True)
class AutoSettings(Settings):
    """The default method."""

    mz_tol_ppm: float | None = setting(None, "Largest m/z difference of a match, after the offset.", gt=0, le=5000)
    min_probability: float = setting(0.35, "Least probability of a match that is made.", gt=0, le=1)
    max_q: float = setting(
        1.0, "Make only so many matches that this share of them is expected to be false.", gt=0, le=1
    )


@dataclass(frozen=True, kw_only=True)
class AnchorSettings(Settings):
    """Classic: choosing the pairs that the retention curve is fitted to."""

    mz_tol_da: float = setting(0.003, "Largest m/z difference between an anchor's two features.", gt=0)
    quantile_tol: float = setting(0.3, "Largest difference in their abundance rank, which runs from 0 to 1.", gt=0)
    rt_position_tol: float = setting(
        0.3, "Largest difference in their place along the run, which goes from 0 to 1.", gt=0
    )
    window_x_s: float = setting(1.8, "Least distance between anchors in the first table.", gt=0)
    window_y_s: float = setting(1.8, "Least distance between anchors in the second table.", gt=0)
    use_identity: bool = setting(False, "Also anchor on pairs of the same name, and never treat them as outliers.")


@dataclass(frozen=True, kw_only=True)
class CurveSettings(Settings):
    """Classic: the retention curve."""

    model: Literal["spline", "loess"] = setting(
        "spline", "A smoothing spline, or local regression, from one table's times to the other's."
    )
    basis_sizes: tuple[int, ...] = setting(
        (10, 12, 14, 16, 18, 20),
        "How flexible the spline may be, in pieces. Cross-validation chooses among these.",
        only_if=("model", "spline"),
    )
    basis: Literal["bs", "ps"] = setting(
        "bs", "Penalise the spline's curvature (bs) or its coefficients (ps).", only_if=("model", "spline")
    )
    errors: Literal["student", "normal"] = setting(
        "student",
        "Student's errors let stray anchors pull less on the curve than normal ones.",
        only_if=("model", "spline"),
    )
    spans: tuple[float, ...] = setting(
        (0.2, 0.22, 0.24, 0.26, 0.28, 0.3),
        "The share of the anchors behind each point of the curve. Cross-validation chooses among these.",
        only_if=("model", "loess"),
    )
    outlier_rounds: int = setting(
        2, "How often anchors far from the curve are removed, and the curve fitted again.", ge=0, le=20
    )
    outlier_rule: Literal["mad", "boxplot"] = setting(
        "mad", "Whether 'far' is measured by the anchors' mean distance from the curve, or by its quartiles."
    )
    outlier_factor: float = setting(2.0, "How many times that distance makes an anchor an outlier.", ge=1)
    outlier_share: float = setting(
        0.5, "An anchor is dropped if it is an outlier to more than this share of the curves tried.", gt=0, le=1
    )
    rt_range_x_s: tuple[float, float] | None = setting(None, "Fit only within these times of the first table.")
    rt_range_y_s: tuple[float, float] | None = setting(None, "Fit only within these times of the second table.")
    seed: int = setting(
        1, "Fixes the random choice of anchors that each trial leaves out, so that results repeat.", ge=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.basis_sizes or not all(5 <= size <= 500 for size in self.basis_sizes):
            raise InputError("basis_sizes needs one or more values from 5 to 500.")
        if not self.spans or not all(0 < span < 1 for span in self.spans):
            raise InputError("spans needs one or more values between 0 and 1.")


@dataclass(frozen=True, kw_only=True)
class ScoreSettings(Settings):
    """Classic: the score exp(-A dm/z - B dRT / range - C dQ)."""

    mz_weight: float = setting(
        75.0,
        "How much a difference in m/z lowers the score, per Da (A). Raise it if both tables are very accurate.",
        ge=0,
    )
    rt_weight: float | None = setting(
        None,
        "How much a miss in time lowers the score, per length of the run (B). Raise it if the methods are alike. "
        "Default: 10, or 30 between batches.",
        ge=0,
    )
    quantile_weight: float = setting(
        0.25,
        "How much a difference in abundance rank lowers the score (C). Lower it if the samples are of different kinds.",
        ge=0,
    )
    search_weights: bool = setting(
        False, "Choose these three weights so that pairs of the same name score best. Needs names in both tables."
    )
    use_ppm: bool = setting(False, "Take the m/z difference in ppm; mz_weight should then be near 0.02.")
    adduct_divisor: float = setting(1.0, "Divide the score by this where adducts disagree (1.25 is usual).", ge=1)
    correct_mz: bool = setting(False, "Fit and remove the m/z shift between the tables.")


@dataclass(frozen=True, kw_only=True)
class LabelSettings(Settings):
    """Classic: from scored pairs to matches."""

    min_score: float = setting(0.5, "A pair with a lower score is no match.", gt=0, lt=1)
    max_rank_x: int = setting(2, "A match must be among this many best pairs of its feature in the first table.", ge=1)
    max_rank_y: int = setting(2, "The same for its feature in the second table.", ge=1)
    max_rt_error_s: float = setting(600.0, "A pair whose time is further from the curve is no match.", gt=0)
    conflicts_by: Literal["score", "mzrt"] = setting(
        "score", "What makes two rival pairs too close to call: like scores, or like m/z and times."
    )
    score_delta: float = setting(
        0.1, "Rivals whose scores differ by less are a conflict.", only_if=("conflicts_by", "score"), ge=0
    )
    mz_delta_da: tuple[float, float] = setting(
        (0.005, 0.005),
        "Rivals closer than this in m/z, in the first and the second table, can be a conflict.",
        only_if=("conflicts_by", "mzrt"),
    )
    rt_delta_s: tuple[float, float] = setting(
        (30.0, 30.0), "The same in time. Both must hold.", only_if=("conflicts_by", "mzrt")
    )
    balanced: bool = setting(True, "Keep only the mutual best pairs where they account for a whole group.")
    use_identity: bool = setting(False, "Keep pairs of the same name whatever their score.")
    resolve: bool = setting(True, "Settle conflicts. Otherwise they stay unmatched, for review.")
    keep_rt_order: bool = setting(
        True, "Settle conflicts so that the elution order is kept.", only_if=("resolve", True)
    )


@dataclass(frozen=True, kw_only=True)
class ClassicSettings(Settings):
    """The published method."""

    mz_gap_da: float = setting(0.005, "Features closer than this in m/z form one group.", gt=0, lt=0.1)
    represent_by: str = setting("last", "What stands for the tables matched so far: last, mean or a table's name.")
    anchors: AnchorSettings = field(default_factory=AnchorSettings)
    curve: CurveSettings = field(default_factory=CurveSettings)
    score: ScoreSettings = field(default_factory=ScoreSettings)
    labels: LabelSettings = field(default_factory=LabelSettings)


@dataclass(frozen=True, kw_only=True)
class CombineSettings(Settings):
    """Matching tables, each in turn against those before it."""

    method: Literal["auto", "classic"] = setting("auto", "Measure everything from the data, or follow metabCombiner.")
    keep: Literal["union", "intersection"] = setting("union", "Keep all features, or only those in every table.")
    prepare: PrepareSettings = field(default_factory=PrepareSettings)
    prepare_each: dict[str, PrepareSettings] = field(
        default_factory=dict, metadata={"description": "By input name, keys of prepare that differ for that input."}
    )
    auto: AutoSettings = section(AutoSettings, only_if=("method", "auto"))
    classic: ClassicSettings = section(ClassicSettings, only_if=("method", "classic"))
