"""What the sample sheet says of the runs, as arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.model.table import texts
from peakloom.numeric.columns import Columns
from peakloom.numeric.gaps import mean_skipping
from peakloom.numeric.segments import ratio


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Columns):
    """An entry per run. A failed injection is neither a QC nor a sample."""

    name: np.ndarray
    batch: np.ndarray
    order: np.ndarray
    group: np.ndarray
    pool: np.ndarray  # what a QC was drawn from
    is_qc: np.ndarray
    is_sample: np.ndarray
    holds_material: np.ndarray  # a sample or a QC by its type. One that seems to have failed may just be dilute.

    @classmethod
    def of(cls, samples: Sequence[Sample], has_failed: np.ndarray | None = None) -> "Design":
        is_sound = np.ones(len(samples), bool) if has_failed is None else ~has_failed
        kind = texts(sample.type for sample in samples)
        return cls(
            name=texts(sample.name for sample in samples),
            batch=texts(sample.batch for sample in samples),
            order=np.array([np.nan if sample.order is None else sample.order for sample in samples], float),
            group=texts(sample.group for sample in samples),
            pool=texts(" ".join(sheet_cell(sample, "(qc)?pool").split()) for sample in samples),
            is_qc=(kind == "qc") & is_sound,
            holds_material=np.isin(kind, STUDY_TYPES),
            is_sample=(kind == "sample") & is_sound,
        )

    @property
    def is_study(self) -> np.ndarray:
        return self.is_qc | self.is_sample

    def batches(self) -> dict[str, np.ndarray]:
        """The columns of each batch."""
        return {name: np.flatnonzero(self.batch == name) for name in dict.fromkeys(self.batch)}

    def pools(self) -> list[np.ndarray]:
        """The columns of each pool's QCs."""
        return [np.flatnonzero(self.is_qc & (self.pool == name)) for name in dict.fromkeys(self.pool[self.is_qc])]

    def without_qcs(self, columns: np.ndarray) -> "Design":
        return replace(self, is_qc=self.is_qc & ~np.isin(np.arange(len(self)), columns))

    def qc_cv_percent(self, values: np.ndarray) -> np.ndarray:
        """Each row's coefficient of variation among injections of the same pool; NaN with fewer than two."""
        squares, freedom = np.zeros(len(values)), np.zeros(len(values))
        for own in (values[:, columns].astype(float) for columns in self.pools()):
            mean = mean_skipping(own, 1)[:, None]
            shares = own / np.where(mean > 0, mean, np.nan)
            squares += np.nansum((shares - 1) ** 2, axis=1)
            freedom += np.maximum(np.isfinite(shares).sum(axis=1) - 1, 0)
        return (100 * np.sqrt(ratio(squares, freedom, np.nan))).astype(np.float32)


def sheet_cell(sample: Sample, header: str) -> str:
    """Its text in the further column whose header, without case or punctuation, matches."""
    names = [name for name in sample.extra if re.fullmatch(header, re.sub(r"[\W_]", "", name.lower()))]
    if len(names) > 1:
        raise InputError(f"The sheet's columns {names[0]!r} and {names[1]!r} mean the same here. Rename one.")
    return sample.extra[names[0]] if names else ""
