"""Settings of the quality figures, the correction and the filters."""

from dataclasses import dataclass
from typing import Literal, get_args

from peakloom.model.errors import InputError
from peakloom.model.settings import Settings, setting

Normalisation = Literal["none", "pqn", "median", "standard", "amount"]
_IF_CORRECTED, _IF_ENABLED = ("correct", True), ("enabled", True)


@dataclass(frozen=True, kw_only=True)
class QualitySettings(Settings):
    """Flags, ion groups, normalisation and batch correction. None of them changes a value in features.tsv."""

    max_qc_cv_percent: float = setting(30.0, "A feature that varies more among the QCs is flagged.", gt=0)
    min_blank_ratio: float = setting(
        3.0, "A feature is flagged if no group holds this many times what the blanks do.", ge=0
    )
    group_ions: bool = setting(True, "Gather the ions into compounds, and write compounds.tsv.")
    correct: bool = setting(True, "Write features.corrected.tsv, corrected for drift and batches.")
    normalise: Normalisation | tuple[Normalisation, ...] = setting(
        "none",
        "What each run is divided by: its probabilistic quotient, its median, its internal standards, or the sheet's "
        "column 'amount'. The last two combine, as [standard, amount].",
        only_if=_IF_CORRECTED,
    )
    standards: tuple[str, ...] = setting(
        (),
        "The internal standards, each by name, by feature_id, or by m/z and seconds as in 205.097@124.",
        only_if=("normalise", "standard"),
    )
    drift_from: Literal["qc", "all"] = setting(
        "qc",
        "Learn drift and batch levels from the QCs, or from the samples too. 'all' keeps the effects of the sheet's "
        "groups, and needs all else to be injected in random order.",
        only_if=_IF_CORRECTED,
    )

    @property
    def normalisations(self) -> tuple[str, ...]:
        chosen = (self.normalise,) if isinstance(self.normalise, str) else self.normalise
        return tuple(dict.fromkeys(way for way in chosen if way != "none"))

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen = set(self.normalisations)
        if not chosen <= set(get_args(Normalisation)):
            raise InputError(f"normalise is {self.normalise!r}; choose from {', '.join(get_args(Normalisation))}.")
        if len(chosen) > 1 and chosen != {"standard", "amount"}:
            raise InputError("normalise takes one way, or [standard, amount]. No others combine.")
        if "standard" in chosen and not self.standards:
            raise InputError(
                "'normalise: standard' needs the internal standards. Name them, as 'standards: [ribitol]'."
            )


@dataclass(frozen=True, kw_only=True)
class FilterSettings(Settings):
    """The limits that make features.filtered.tsv. One that the study cannot support is skipped."""

    enabled: bool = setting(True, "Write features.filtered.tsv and removed.tsv.")
    min_peak_probability: float = setting(
        0.5, "A row that is less probably a peak is removed.", only_if=_IF_ENABLED, ge=0, le=1
    )
    min_blank_ratio: float | None = setting(
        None,
        "Some group must hold this many times what the blanks do; 0 keeps all. Needs blanks. Default: that of quality.",
        only_if=_IF_ENABLED,
        ge=0,
    )
    max_qc_cv_percent: float | None = setting(
        None, "Largest QC CV after correction. Needs three QCs. Default: that of quality.", only_if=_IF_ENABLED, gt=0
    )
    min_presence: float | None = setting(
        None,
        "Share of the samples of at least one group that must have a value. Default: 0.8 if the sheet names groups, "
        "else none. Three or more samples without a group count as one.",
        only_if=_IF_ENABLED,
        ge=0,
        le=1,
    )
    min_detected_runs: int = setting(
        0, "Least number of samples and QCs with a detected, not a recovered, peak.", only_if=_IF_ENABLED, ge=0
    )
    one_per_compound: bool = setting(
        False, "Keep only the ion that compounds.tsv quantifies, and drop redundant GC-MS targets.", only_if=_IF_ENABLED
    )
