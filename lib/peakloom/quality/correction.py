"""Correcting intensities for drift along the injection order, and for differences between batches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, texts
from peakloom.numeric.gaps import mean_skipping, median_skipping, positive_logs
from peakloom.quality.figures import FAILED, of_type, sample_figures

# Variances of a straight and of a curved drift, in units of the noise variance. Leaving out each QC in turn chooses.
_DRIFT_MODELS = ((0.0, 0.0), (1.0, 0.0), (10.0, 0.0), (100.0, 0.0), (10.0, 1.0), (10.0, 10.0), (100.0, 100.0))
_MODEL_FOR_TWO_QCS = (3.0, 0.0)
_QCS_FOR_OWN_MODEL, _LEAST_SAMPLES, _CONFOUNDED = 8, 3, 0.5


def correct_batches(table: FeatureTable, samples: Sequence[Sample]) -> FeatureTable:
    """The table with corrected values. Its warnings name each fallback that was needed."""
    if len(samples) != len(table.samples):
        raise InputError(f"The table has {len(table.samples)} samples, but {len(samples)} are described.")
    sound = np.array([not warning.startswith(FAILED) for warning in sample_figures(table, samples)["warning"]], bool)
    is_qc, is_sample = of_type(samples, "qc") & sound, of_type(samples, "sample") & sound
    batch, order = (
        texts(s.batch for s in samples),
        np.array([np.nan if s.order is None else s.order for s in samples], float),
    )
    batches = {name: batch == name for name in dict.fromkeys(batch)}
    logs, shift, no_order = positive_logs(table.values), np.zeros(table.values.shape, np.float32), []
    for name, members in batches.items():
        qcs = members & is_qc
        if qcs.sum() >= 2 and not (np.isfinite(order[members]).all() and np.ptp(order[qcs]) > 0):
            no_order.append(name)
        elif qcs.sum() >= 2:
            shift[:, members] = _drift(logs[:, qcs], order[qcs], order[members])
    where = f" in {name_some(no_order)}" if any(no_order) else ""
    warnings = (
        [f"Drift was not corrected{where}, as no injection order is given. Add 'order' to a sample sheet."]
        if no_order
        else []
    )
    if len(batches) > 1:
        logs -= shift
        confounded = _confounding(batch[is_sample], texts(s.group for s in samples)[is_sample]) >= _CONFOUNDED
        for members, offset in zip(
            batches.values(), _offsets(logs, list(batches.values()), is_qc, is_sample & (not confounded))
        ):
            shift[:, members] += offset[:, None]
        warnings += _batch_warnings(
            [name for name, members in batches.items() if not (members & is_qc).any()], confounded
        )
    del logs
    return replace(table, values=table.values * np.exp(-shift), warnings=tuple(warnings))


def _smoother(qc_order: np.ndarray, order: np.ndarray, model: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian process as two matrices: one predicts from the QCs, the other gives their leave-one-out errors."""
    span, reach = np.ptp(qc_order), np.ptp(qc_order) / (qc_order.size - 1)
    # Beyond one QC interval past the outer QCs nothing is known, so the curve goes flat.
    known, wanted = (
        (np.clip(o, qc_order.min() - reach, qc_order.max() + reach) - qc_order.mean()) / span for o in (qc_order, order)
    )

    def covariance(at: np.ndarray) -> np.ndarray:
        return 1e4 + model[0] * np.outer(at, known) + model[1] * np.exp(-0.5 * ((at[:, None] - known) / 0.25) ** 2)

    inverse = np.linalg.inv(covariance(known) + np.eye(known.size))
    return covariance(wanted) @ inverse, inverse / np.diag(inverse)[:, None]


def _drift(qc_logs: np.ndarray, qc_order: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Features x runs: the drift that all features share, and each feature's own as far as the QCs bear it out."""
    centred = qc_logs - mean_skipping(qc_logs, 1)[:, None]
    complete = np.isfinite(centred).all(axis=1)
    shared = np.nan_to_num(median_skipping(centred[complete], 0))
    own = np.nan_to_num(centred - shared)
    own = np.clip(own - own.mean(axis=1, keepdims=True), -1.5, 1.5)
    if qc_order.size == 2 or not complete.any():
        straight, shrunk = (_smoother(qc_order, order, model)[0] for model in ((100.0, 0.0), _MODEL_FOR_TWO_QCS))
        return straight @ shared + own @ shrunk.T
    smoothers = [_smoother(qc_order, order, model) for model in _DRIFT_MODELS]
    errors = np.array([np.abs(own @ left_out.T).mean(axis=1) for _, left_out in smoothers])
    best = np.full(len(own), np.median(errors[:, complete], axis=1).argmin())
    if qc_order.size >= _QCS_FOR_OWN_MODEL:  # A feature departs from the usual model only for a clear gain.
        best = np.where(errors.min(axis=0) < 0.8 * errors[best[0]], errors.argmin(axis=0), best)
    drift = np.tile(min(smoothers, key=lambda pair: np.abs(pair[1] @ shared).mean())[0] @ shared, (len(own), 1))
    for number, (predict, _) in enumerate(smoothers):
        drift[best == number] += own[best == number] @ predict.T
    return drift


def _offsets(logs: np.ndarray, batches: list[np.ndarray], is_qc: np.ndarray, is_sample: np.ndarray) -> np.ndarray:
    """Batches x features. By the QCs; failing those, by the samples' median; failing that, one factor for the batch."""
    by_qcs = np.array([median_skipping(logs[:, members & is_qc], 1) for members in batches])
    offsets = by_qcs - mean_skipping(by_qcs, 0)
    by_samples = np.array([median_skipping(logs[:, members & is_sample], 1) for members in batches])
    by_samples[
        np.array([np.isfinite(logs[:, members & is_sample]).sum(axis=1) for members in batches]) < _LEAST_SAMPLES
    ] = np.nan
    overall = np.array([median_skipping(logs[:, members], 1) for members in batches])
    for levels, per_feature in ((by_samples, True), (overall, False)):
        target = mean_skipping(levels - offsets, 0)
        fallback = levels - np.where(np.isnan(target), mean_skipping(levels, 0), target)
        offsets = np.where(
            np.isnan(offsets), fallback if per_feature else median_skipping(fallback, 1)[:, None], offsets
        )
    return np.nan_to_num(offsets)


def _confounding(batch: np.ndarray, group: np.ndarray) -> float:
    """Cramer's V: 0 where groups are spread evenly over the batches, 1 where the batch gives away the group."""
    rows, columns = (np.unique(labels[group != ""], return_inverse=True)[1] for labels in (batch, group))
    if not rows.size or not rows.max() or not columns.max() or columns.max() + 1 == columns.size:
        return 0.0
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / rows.size
    return float(np.sqrt(((counts - expected) ** 2 / expected).sum() / rows.size / (min(counts.shape) - 1)))


def _batch_warnings(without_qcs: list[str], confounded: bool) -> list[str]:
    warnings = []
    if confounded:
        warnings.append(
            "Group and batch are confounded: the groups are not spread evenly over the batches, and no correction can "
            "fully tell their effects apart. Include the batch in your statistics."
        )
    if without_qcs:
        how = "one factor each" if confounded else "their samples' medians, which assumes that they hold like samples"
        warnings.append(f"Batches without QCs ({name_some(without_qcs)}) were scaled by {how}.")
    return warnings
