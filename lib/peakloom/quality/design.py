"""What correction needs to know of a study: the sheet as arrays, the values' scale, and the levels of the batches."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.model.table import texts
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.columns import Columns
from peakloom.numeric.gaps import mean_skipping
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.segments import ratio

_MOST_ROWS, _FEWEST_VALUES = 500, 20
# The logarithms of areas lie between these: log10 of 30, and log2 of 3e13.
_LEAST_LOG, _LARGEST_LOG = 1.5, 45.0
_CENTRED_SHARE = 0.2  # Subtracting a baseline or a blank leaves fewer negative values than this.
_RIDGE = 1e-6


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

    def shared_groups(self) -> np.ndarray:
        """Each sample's group. A group of one tells nothing of a level, so its sample counts as one without a group."""
        names, counts = np.unique(self.group[self.is_sample].astype(str), return_counts=True)
        return np.where(np.isin(self.group.astype(str), names[counts > 1]), self.group, "")

    def confounding(self) -> float:
        """Cramer's V: 0 where groups are spread evenly over the batches, 1 where the batch gives away the group."""
        is_named = self.is_sample & (self.group != "")
        rows, columns = (numbered_labels(labels[is_named]) for labels in (self.batch, self.group))
        if not rows.size or not rows.max() or not columns.max() or columns.max() + 1 == columns.size:
            return 0.0
        counts = np.zeros((rows.max() + 1, columns.max() + 1))
        np.add.at(counts, (rows, columns), 1)
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / rows.size
        return float(np.sqrt(((counts - expected) ** 2 / expected).sum() / rows.size / (min(counts.shape) - 1)))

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


def transformed_batches(values: np.ndarray, design: Design) -> dict[str, str]:
    """The batches whose values look "logarithmic" or "scaled", so that no factor can correct them."""
    some = values[:: 1 + len(values) // _MOST_ROWS]
    looks = {name: _look(some[:, columns]) for name, columns in design.batches().items()}
    return {name: look for name, look in looks.items() if look}


def _look(values: np.ndarray) -> str:
    values = values[np.isfinite(values) & (values != 0)]
    if values.size < _FEWEST_VALUES:
        return ""
    if np.mean(values < 0) > _CENTRED_SHARE:
        return "scaled"
    low, high = np.quantile(values, [0.05, 0.995])
    is_narrow = high < _LARGEST_LOG and (low > _LEAST_LOG or low < 0)
    return "logarithmic" if is_narrow and np.any(values != np.round(values)) else ""


def batch_offsets(means: np.ndarray, weights: np.ndarray, batch: np.ndarray, material: np.ndarray) -> np.ndarray:
    """Features x batches, from a weighted fit of mean = offset of the batch + level of the material.

    ``means`` has a column for each pair of batch and material, both numbered from 0. Batches that no chain of shared
    materials connects are not brought together: each connected set has offsets that sum to zero.
    """
    batches, materials = batch.max() + 1, material.max() + 1
    offsets = np.zeros((len(means), batches))
    for rows in row_blocks(len(means), batches * (batches + materials)):
        weight, level = np.zeros((2, rows.stop - rows.start, batches, materials))
        weight[:, batch, material], level[:, batch, material] = weights[rows], np.nan_to_num(means[rows])
        share = weight * ratio(np.ones_like(weight[:, :1]), weight.sum(axis=1, keepdims=True))
        level -= np.sum(share * level, axis=1, keepdims=True)
        own = weight.sum(axis=2)
        ridge = _RIDGE * own.mean(axis=1, keepdims=True) + 1e-12
        normal = (own + ridge)[:, :, None] * np.eye(batches) - weight @ share.transpose(0, 2, 1)
        offsets[rows] = np.linalg.solve(normal, np.sum(weight * level, axis=2, keepdims=True))[..., 0]
    return offsets


def connected_batches(batch: np.ndarray, material: np.ndarray, batches: int) -> np.ndarray:
    """A label for each batch, the same for those that a chain of shared materials connects."""
    return connected_groups(batches + material.max(initial=0) + 1, batch, batches + material)[:batches]


def numbered_labels(labels: np.ndarray) -> np.ndarray:
    """From 0, in the order of first appearance."""
    number_of: dict[object, int] = {}
    return np.array([number_of.setdefault(label, len(number_of)) for label in labels.tolist()], int)
