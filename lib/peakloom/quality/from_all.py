"""Drift and batch levels as QCs and samples together show them.

Within a batch, each pool and each group has a level of its own, so drift is learnt only from runs of like material and
no difference between groups can be taken for it. Runs count by the inverse of their kind's variance in that feature.
"""

from dataclasses import dataclass

import numpy as np

from peakloom.model.errors import name_some
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.segments import ratio
from peakloom.quality.design import Design, batch_offsets, connected_batches, numbered_labels

# Drift is a random walk. These are the variances tried for its slowest wave, in units of the QCs' variance.
_DRIFT_SIZES = np.array([0.001, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0])
_RUNS_PER_WAVE, _FEWEST_WAVES, _MOST_WAVES = 16, 8, 40
_PRIOR_RUNS = 3  # A feature's variance leans on that of the typical feature as if on so many more runs.
_OUTLIER_SD = 2.0  # Huber's limit
# The QCs of one batch are often one aliquot, whose error no number of injections averages out. In QC variances:
_ALIQUOT_VARIANCE = 0.5
_LEAST_VARIANCE = 1e-6
_MOST_COMMON_ROWS = 400
_LEAST_REPLICATED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class _Batch:
    members: np.ndarray
    waves: np.ndarray  # runs x waves, each as large as a random walk has it
    materials: np.ndarray  # runs x materials, 1 where a run is of it


@dataclass(frozen=True, eq=False)
class _Fit:
    """One batch's weighted least squares, in the axes in which it falls apart into one equation per wave."""

    axes: np.ndarray
    precision: np.ndarray
    evidence: np.ndarray


class FromAll:
    """Set up on the logarithms of common features, and then called with those of any rows."""

    def __init__(self, common_logs: np.ndarray, design: Design) -> None:
        self.design, self.batch = design, numbered_labels(design.batch)
        material = numbered_labels(np.where(design.is_qc, "q" + design.pool, "s" + design.group))
        self.runs = np.flatnonzero(design.is_study)
        self.pairs, pair = np.unique([self.batch[self.runs], material[self.runs]], axis=1, return_inverse=True)
        self.pair = np.zeros(len(design), int)  # Runs that are no study runs get no weight, so any pair will do.
        self.pair[self.runs] = pair.ravel()
        self.is_qc_pair = np.bincount(self.pair, design.is_qc, self.pairs.shape[1]) > 0
        self.batches, self.unordered = list[_Batch](), list[str]()
        for name, members in design.batches().items():
            ordered = members[np.isfinite(design.order[members])]
            fitted = ordered[design.is_study[ordered]]
            if fitted.size > 2 and np.ptp(design.order[fitted]) > 0:
                materials = (material[ordered, None] == np.unique(material[fitted])).astype(float)
                self.batches.append(_Batch(ordered, _waves(design.order[ordered], design.order[fitted]), materials))
            elif design.is_study[members].sum() > 2:
                self.unordered.append(name)
        self.typical_variances: np.ndarray | None = None
        self.size_shares = np.full(_DRIFT_SIZES.size, 1 / _DRIFT_SIZES.size)
        self._fit(common_logs[:: 1 + len(common_logs) // _MOST_COMMON_ROWS], is_learning=True)

    def __call__(self, logs: np.ndarray) -> np.ndarray:
        """What to subtract from them."""
        drift, weights, qc_variance = self._fit(logs)
        if not self.batch.any():
            return drift
        means, weights = self._pair_means(np.nan_to_num(logs) - drift, weights)
        weights /= 1 + weights * self.is_qc_pair * _ALIQUOT_VARIANCE * qc_variance[:, None]
        offsets = np.zeros((len(logs), self.batch.max() + 1))
        offsets[:, : self.pairs[0].max() + 1] = batch_offsets(means, weights, *self.pairs)
        return drift + offsets[:, self.batch]

    def _pair_means(self, values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean of each material in each batch, and its weight."""
        order = self.runs[np.argsort(self.pair[self.runs], kind="stable")]
        starts = np.flatnonzero(np.diff(self.pair[order], prepend=-1))
        total, weight = (np.add.reduceat(one[:, order], starts, axis=1) for one in (values * weights, weights))
        return ratio(total, weight), weight

    def _fit(self, logs: np.ndarray, is_learning: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The drift, each cell's weight and the QCs' variance. The second round knows the noise without the drift."""
        is_used, values, drift = np.isfinite(logs) & self.design.is_study, np.nan_to_num(logs), np.zeros(logs.shape)
        for is_robust in (False, True):
            means, counts = self._pair_means(values - drift, is_used.astype(float))
            residuals = (values - drift - means[:, self.pair]) * is_used
            qc_variance, sample_variance = self._variances(residuals, counts, is_learning)
            weights = is_used / np.where(self.design.is_qc, qc_variance[:, None], sample_variance[:, None])
            if is_robust:
                weights /= np.maximum(np.abs(residuals) * np.sqrt(weights) / _OUTLIER_SD, 1)
            fits = [_least_squares(batch, values, weights) for batch in self.batches]
            sizes = _DRIFT_SIZES[:, None, None] * qc_variance[:, None]
            probability = self._size_probabilities(fits, sizes, is_learning)[:, :, None]
            for batch, fit in zip(self.batches, fits):
                amounts = fit.evidence * np.sum(probability * sizes / (1 + sizes * fit.precision), axis=0)
                drift[:, batch.members] = np.einsum("fij,fj->fi", fit.axes, amounts) @ batch.waves.T
        return drift, weights, qc_variance

    def _variances(self, residuals: np.ndarray, counts: np.ndarray, is_learning: bool) -> np.ndarray:
        """A row for the QCs and one for the samples. A kind without replicates takes the other's."""
        kinds = ((self.design.is_qc, self.is_qc_pair), (self.design.is_sample, ~self.is_qc_pair))
        squares = np.array([np.sum(residuals[:, runs] ** 2, axis=1) for runs, _ in kinds])
        freedom = np.array([np.maximum(counts[:, pairs] - 1, 0).sum(axis=1) for _, pairs in kinds])
        if is_learning or self.typical_variances is None:
            self.typical_variances = median_skipping(ratio(squares, freedom, np.nan), 1)
        own = (squares + _PRIOR_RUNS * self.typical_variances[:, None]) / (freedom + _PRIOR_RUNS)
        return np.fmax(np.where(np.isnan(own), own[::-1], own), _LEAST_VARIANCE)

    def _size_probabilities(self, fits: list[_Fit], sizes: np.ndarray, is_learning: bool) -> np.ndarray:
        """Sizes x features. How common each size is among the features is learnt, and serves as the prior."""
        log_likelihood = np.zeros(sizes.shape[:2])
        for fit in fits:
            gain = sizes * fit.precision
            log_likelihood += 0.5 * np.sum(fit.evidence**2 * sizes / (1 + gain) - np.log1p(gain), axis=2)
        likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0))
        for _ in range(20 if is_learning else 1):
            probability = likelihood * self.size_shares[:, None]
            probability /= probability.sum(axis=0)
            if is_learning and probability.size:
                self.size_shares = probability.mean(axis=1) + 1e-3
        return probability

    def fallbacks(self) -> list[str]:
        names = np.array(list(self.design.batches()), object)
        sets = numbered_labels(connected_batches(self.pairs[0], self.pairs[1], names.size))
        apart = names[sets != np.bincount(sets).argmax()]
        warnings = []
        if apart.size:
            warnings.append(
                f"Batches that share neither a pool nor a group with the others ({name_some(apart)}) were not brought "
                "to their level."
            )
        if self.batches and self.runs.size - self.pairs.shape[1] < _LEAST_REPLICATED_SHARE * self.runs.size:
            warnings.append(
                "Few runs share a group or a pool with another of their batch, so little drift could be learnt. Name "
                "treatments in the sheet's groups, not subjects."
            )
        if not any(self.design.group[self.design.is_sample]):
            warnings.append(
                "Drift was learnt from samples without groups. That is right only if they were injected, and spread "
                "over the batches, at random. Else name the groups in the sheet, or their effects are lost."
            )
        return warnings


def _waves(order: np.ndarray, fitted_order: np.ndarray) -> np.ndarray:
    """Cosines over the batch, flat beyond its first and last fitted run."""
    count = np.clip(fitted_order.size // _RUNS_PER_WAVE, _FEWEST_WAVES, _MOST_WAVES)
    number = np.arange(1, min(count, fitted_order.size - 1) + 1)
    place = np.clip((order - fitted_order.min()) / np.ptp(fitted_order), 0, 1)
    return np.cos(np.pi * place[:, None] * number) / number


def _least_squares(batch: _Batch, values: np.ndarray, weights: np.ndarray) -> _Fit:
    values = values[:, batch.members]
    weights = weights[:, batch.members]
    waves = batch.waves
    materials = batch.materials
    material_weights = np.maximum(weights @ materials, 1e-12)
    centred = values - ((weights * values) @ materials / material_weights) @ materials.T

    def products(first: np.ndarray) -> np.ndarray:
        pairs = (first[:, :, None] * waves[:, None]).reshape(len(waves), -1)
        return (weights @ pairs).reshape(len(weights), first.shape[1], waves.shape[1])

    # What the materials' own levels could explain tells nothing of the drift.
    overlap = products(materials)
    normal = products(waves) - (overlap / material_weights[:, :, None]).transpose(0, 2, 1) @ overlap
    precision, axes = np.linalg.eigh(normal)
    return _Fit(axes, np.maximum(precision, 0), np.einsum("fij,fi->fj", axes, (weights * centred) @ waves))
