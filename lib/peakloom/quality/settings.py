"""Settings of the quality figures."""

from dataclasses import dataclass

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class QualitySettings(Settings):
    """Flags, ion groups and batch correction. None of them changes a value in features.tsv."""

    max_qc_cv_percent: float = setting(30.0, "A feature that varies more among the QCs is flagged.", gt=0)
    min_blank_ratio: float = setting(3.0, "A feature that is less times higher than in the blanks is flagged.", ge=0)
    group_ions: bool = setting(True, "Group the isotopes and adducts of one compound.")
    correct: bool = setting(True, "Write features.corrected.tsv, corrected for drift and batches.")
