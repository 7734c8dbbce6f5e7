"""Drift and batch levels as the QCs show them."""

from collections import Counter

import numpy as np

from peakloom.model.errors import name_some
from peakloom.numeric.blocks import by_blocks
from peakloom.numeric.gaps import mean_skipping, median_skipping
from peakloom.quality.design import Design, batch_offsets, connected_batches, numbered_labels

# Variances of a straight and of a curved drift, in units of the noise variance. Leaving out each QC in turn chooses.
_DRIFT_MODELS = ((0.0, 0.0), (1.0, 0.0), (10.0, 0.0), (100.0, 0.0), (10.0, 1.0), (10.0, 10.0), (100.0, 100.0))
_MODELS_FOR_TWO_QCS = ((100.0, 0.0), (3.0, 0.0))  # for the shared drift, and for a feature's own
_QCS_FOR_OWN_MODEL, _CLEAR_GAIN = 8, 0.8
_LEAST_SAMPLES = 3
_WORRYING_UNCOVERED_SHARE = 0.1
_LARGEST_LOG_STEP = 1.5


class _BatchDrift:
    """The drift that all features share, and each feature's own as far as the QCs bear it out."""

    def __init__(self, common_logs: np.ndarray, order: np.ndarray, qcs: np.ndarray, members: np.ndarray) -> None:
        self.qcs, self.members = qcs, members
        complete = common_logs[:, qcs][np.isfinite(common_logs[:, qcs]).all(axis=1)]
        self.shared = np.nan_to_num(median_skipping(complete - complete.mean(axis=1, keepdims=True), 0))
        can_choose = qcs.size > 2 and len(complete) > 0
        models = _DRIFT_MODELS if can_choose else _MODELS_FOR_TWO_QCS
        self.smoothers = [_smoother(order[qcs], order[members], model) for model in models]
        for_shared, self.usual = 0, 1
        if can_choose:
            for_shared = int(np.argmin([np.abs(left_out @ self.shared).mean() for _, left_out in self.smoothers]))
            self.usual = int(np.median(self._errors(self._own(complete)), axis=1).argmin())
        self.shared_drift = self.smoothers[for_shared][0] @ self.shared
        self.may_depart = can_choose and qcs.size >= _QCS_FOR_OWN_MODEL

    def _own(self, qc_logs: np.ndarray) -> np.ndarray:
        own = np.nan_to_num(qc_logs - mean_skipping(qc_logs, 1)[:, None] - self.shared)
        return np.clip(own - own.mean(axis=1, keepdims=True), -_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)

    def _errors(self, own: np.ndarray) -> np.ndarray:
        return np.array([np.abs(own @ left_out.T).mean(axis=1) for _, left_out in self.smoothers])

    def __call__(self, logs: np.ndarray) -> np.ndarray:
        """Features x the batch's runs."""
        own = self._own(logs[:, self.qcs])
        drift = self.shared_drift + own @ self.smoothers[self.usual][0].T
        if self.may_depart:
            errors = self._errors(own)
            best = np.where(errors.min(axis=0) < _CLEAR_GAIN * errors[self.usual], errors.argmin(axis=0), -1)
            for number, (predict, _) in enumerate(self.smoothers):
                drift[best == number] = self.shared_drift + own[best == number] @ predict.T
        return drift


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


class FromQcs:
    """Set up on the logarithms of common features, and then called with those of any rows."""

    def __init__(self, common_logs: np.ndarray, design: Design) -> None:
        self.design = design
        self.batches, self.drifts, self.unordered = design.batches(), list[_BatchDrift](), list[str]()
        self.uncovered: list[str] = []
        for name, members in self.batches.items():
            qcs = members[design.is_qc[members]]
            if qcs.size:
                qcs = qcs[design.pool[qcs] == Counter(design.pool[qcs]).most_common(1)[0][0]]
            ordered_qcs, ordered = (runs[np.isfinite(design.order[runs])] for runs in (qcs, members))
            if np.unique(design.order[ordered_qcs]).size >= 2:
                self.drifts.append(_BatchDrift(common_logs, design.order, ordered_qcs, ordered))
                self.uncovered += _beyond(design, ordered_qcs, ordered)
            elif qcs.size >= 2:
                self.unordered.append(name)
        self.batch, qcs = numbered_labels(design.batch), np.flatnonzero(design.is_qc)
        pairs, pair = np.unique([self.batch[qcs], numbered_labels(design.pool[qcs])], axis=1, return_inverse=True)
        self.pairs, self.pair_columns = pairs, [qcs[pair.ravel() == n] for n in range(pairs.shape[1])]
        # Batches that share a pool form a set. The set with most QCs is the one that all others are scaled to.
        self.sets = numbered_labels(connected_batches(pairs[0], pairs[1], len(self.batches)))
        self.is_main = self.sets == np.bincount(self.sets[self.batch[qcs]], minlength=1).argmax()
        self.is_main &= qcs.size > 0
        self.units = numbered_labels(np.where(self.is_main, -1 - np.arange(self.sets.size), self.sets))
        self.unit_columns = [np.flatnonzero(self.units[self.batch] == n) for n in range(self.units.max(initial=0) + 1)]
        self.factors = np.zeros(len(self.unit_columns))
        self._find_shared_groups()
        if len(self.batches) > 1:
            logs, offsets = self._levelled(common_logs - self._drift(common_logs))[1:]
            overall = np.array([median_skipping(logs[:, columns], 1) for columns in self.unit_columns])
            offsets = np.where(np.isnan(offsets), _against_known(overall, offsets), offsets)
            self.factors = np.nan_to_num(median_skipping(offsets, 1))

    def _find_shared_groups(self) -> None:
        """The pairs of a unit and a group that another unit has too, and the columns of their samples."""
        samples = np.flatnonzero(self.design.is_sample)
        unit, group = self.units[self.batch[samples]], numbered_labels(self.design.shared_groups()[samples])
        pairs = np.unique([unit, group], axis=1)
        pairs = pairs[:, np.bincount(pairs[1], minlength=1)[pairs[1]] > 1]
        self.group_columns = [samples[(unit == one) & (group == other)] for one, other in pairs.T]
        self.group_units, self.groups = pairs[0], numbered_labels(pairs[1])

    def __call__(self, logs: np.ndarray) -> np.ndarray:
        """What to subtract from them."""
        shift = self._drift(logs)
        if len(self.batches) > 1:
            within_sets, _, offsets = self._levelled(logs - shift)
            offsets = np.where(np.isnan(offsets), self.factors[:, None], offsets)
            shift += (within_sets + offsets[self.units].T)[:, self.batch]
        return shift

    def _drift(self, logs: np.ndarray) -> np.ndarray:
        shift = np.zeros(logs.shape)
        for drift in self.drifts:
            shift[:, drift.members] = drift(logs)
        return shift

    def _levelled(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The offsets of batches within the other sets, the logarithms less those, and the offsets of the units.

        A unit is a batch of the main set, or another set as a whole. Its offset comes from its QCs in the main set;
        failing that from its samples, group by group; failing that it is NaN.
        """
        by_qcs = self._by_qcs(logs)
        within_sets = np.nan_to_num(by_qcs) * ~self.is_main
        logs = logs - within_sets[:, self.batch] if within_sets.any() else logs
        offsets = np.full((len(self.unit_columns), len(logs)), np.nan)
        offsets[self.units[self.is_main]] = by_qcs.T[self.is_main]
        if self.group_columns:
            rows = np.flatnonzero(np.isnan(offsets).any(axis=0))
            known = offsets[:, rows]
            offsets[:, rows] = np.where(np.isnan(known), _against_known(self._by_samples(logs[rows]), known), known)
        return within_sets, logs, offsets

    def _by_samples(self, logs: np.ndarray) -> np.ndarray:
        """Units x features; NaN where too few of a unit's samples have a value in a group that has one elsewhere."""
        medians = np.array([median_skipping(logs[:, columns], 1) for columns in self.group_columns]).T
        counts = np.array([np.isfinite(logs[:, columns]).sum(axis=1) for columns in self.group_columns], float).T
        of_group, of_unit = np.eye(self.groups.max() + 1)[self.groups], np.eye(self.factors.size)[self.group_units]
        counts *= ((counts > 0) @ of_group)[:, self.groups] > 1
        levels = np.zeros((len(logs), self.factors.size))
        if self.groups.any():
            # What the groups leave open stays at each unit's overall factor.
            medians = medians - self.factors[self.group_units]
            levels[:, : self.group_units.max() + 1] = batch_offsets(medians, counts, self.group_units, self.groups)
            levels += self.factors
        else:
            levels[:, self.group_units] = medians
        return np.where(counts @ of_unit >= _LEAST_SAMPLES, levels, np.nan).T

    def rows_that_qcs_lack(self, values: np.ndarray) -> int:
        """How many features have a value in some batch's samples, but in none of the QCs that level that batch."""
        levelled = [members for members, is_main in zip(self.batches.values(), self.is_main) if is_main]
        is_qc, is_sample = self.design.is_qc, self.design.is_sample

        def lack(block: np.ndarray) -> np.ndarray:
            found = ((block[:, own[is_qc[own]]] > 0, block[:, own[is_sample[own]]] > 0) for own in levelled)
            return np.any([samples.any(axis=1) & ~qcs.any(axis=1) for qcs, samples in found], axis=0)

        return int(by_blocks(lack, values).sum()) if levelled and len(self.batches) > 1 else 0

    def how_samples_level(self) -> str:
        if not self.group_columns:
            return "One factor for each batch scaled them, as the batches share no group."
        if any(self.design.shared_groups()[self.design.is_sample]):
            return "They were scaled by the samples' medians within each group."
        return "They were scaled by the samples' medians, which assumes that the batches hold like samples."

    def _by_qcs(self, logs: np.ndarray) -> np.ndarray:
        """Features x batches; NaN where a batch's QCs lack the feature."""
        offsets = np.full((len(logs), len(self.batches)), np.nan)
        if not self.pair_columns:
            return offsets
        medians = np.array([median_skipping(logs[:, columns], 1) for columns in self.pair_columns]).T
        batch, pool = self.pairs
        if not pool.any():
            offsets[:, batch] = medians - mean_skipping(medians, 1)[:, None]
            return offsets
        fitted = batch_offsets(medians, np.isfinite(medians).astype(float), batch, pool)
        row, pair = np.nonzero(np.isfinite(medians))
        offsets[row, batch[pair]] = fitted[row, batch[pair]]
        return offsets

    def fallbacks(self) -> list[str]:
        """A warning for drift that no QC shows, and for each way in which batches were scaled without a shared pool."""
        beyond = [
            f"{len(self.uncovered)} samples were injected well before or after the QCs of their batch's main pool, so "
            f"their drift is not corrected: {name_some(self.uncovered)}. Try 'quality: {{drift_from: all}}'."
        ] * bool(self.uncovered)
        if len(self.batches) == 1:
            return beyond
        names, has_qcs = np.array(list(self.batches), object), np.isin(np.arange(len(self.batches)), self.pairs[0])
        kinds = {"without QCs": ~has_qcs, "whose QCs are of another pool": has_qcs & ~self.is_main}
        return beyond + [
            f"There are batches {kind}: {name_some(names[which])}. {self.how_samples_level()}"
            for kind, which in kinds.items()
            if which.any()
        ]


def _beyond(design: Design, qcs: np.ndarray, members: np.ndarray) -> list[str]:
    """The samples that lie more than a QC interval outside the QCs, if they are many."""
    samples, known = members[design.is_sample[members]], design.order[qcs]
    reach = np.ptp(known) / (known.size - 1)
    outside = samples[(design.order[samples] < known.min() - reach) | (design.order[samples] > known.max() + reach)]
    return list(design.name[outside]) if outside.size > _WORRYING_UNCOVERED_SHARE * samples.size else []


def _against_known(levels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Units x features: how far each level is from that of the units whose offsets are known, or else of all."""
    target = mean_skipping(levels - offsets, 0)
    return levels - np.where(np.isnan(target), mean_skipping(levels, 0), target)
