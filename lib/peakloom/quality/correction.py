"""Normalising intensities, and correcting them for drift along the injection order and for batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.errors import InputError, name_some
from peakloom.model.record import CorrectionRecord
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, texts
from peakloom.numeric.blocks import by_blocks, cells_at, of_columns, row_blocks
from peakloom.numeric.gaps import positive_logs
from peakloom.numeric.scratch import GrowingMatrix
from peakloom.quality.design import Design, transformed_batches
from peakloom.quality.figures import blank_ratios, failed_injections, sample_figures, study_runs
from peakloom.quality.from_all import FromAll
from peakloom.quality.from_qcs import FromQcs
from peakloom.quality.normalisation import common_rows, divisors, log_quotients
from peakloom.quality.qc_check import harmed_batches
from peakloom.quality.settings import QualitySettings

_CONFOUNDED, _FOLDS = 0.5, 5
_CELLS_PER_BLOCK = 1 << 21
_LARGE_STUDY, _SAMPLES_TO_VALIDATE_BY = 2000, 10
# Quotients are suggested if they take this share off the QC CV, or if whole samples differ by this factor.
_WORTHWHILE_GAIN, _DILUTION_FACTOR = 0.15, 3.0
_FEWEST_QCS, _FEWEST_FEATURES = 4, 50
Model = FromQcs | FromAll


@dataclass(frozen=True, eq=False, kw_only=True)
class Correction:
    values: np.ndarray  # the table's own array if nothing was changed
    qc_cv_percent: np.ndarray  # of QCs that were left out of the fit
    divisors: np.ndarray  # per run
    record: CorrectionRecord
    warnings: tuple[str, ...] = ()


def correct_batches(
    table: FeatureTable, samples: Sequence[Sample], settings: QualitySettings | None = None
) -> FeatureTable:
    """The ``table`` with corrected values. Its warnings name each fallback that was needed.

    ``samples`` give each column's type, batch, group and order. ``settings`` are the config's ``quality``.
    """
    if len(samples) != len(table.samples):
        raise InputError(f"The table has {len(table.samples)} samples, but {len(samples)} are described.")
    design = Design.of(samples, failed_injections(sample_figures(table, samples)))
    correction = correct(table, samples, design, settings or QualitySettings(), table.cell_rt_s is not None, float)
    return replace(table, values=correction.values.copy(), warnings=correction.warnings)


def correct(
    table: FeatureTable,
    samples: Sequence[Sample],
    design: Design,
    settings: QualitySettings,
    is_measured: bool,
    dtype: type = np.float32,
) -> Correction:
    """Values that Peakloom has measured are known to be plain amounts. Others are judged first."""
    if looks := {} if is_measured else transformed_batches(table.values, design):
        return _refused(table, design, looks)
    if not design.is_study.any() and settings.normalisations:  # Standards are normalised, but never levelled.
        is_used = study_runs(samples)
        design = replace(design, is_sample=is_used, holds_material=is_used, batch=texts([""] * len(design)))
        settings = replace(settings, drift_from="qc")
    if not design.is_study.any() or not len(table):
        return _copy(table, design, "there is nothing to correct by")
    rows = common_rows(table.values, design, blank_ratios(table.values, samples) < settings.min_blank_ratio)
    found = divisors(table, samples, design, settings, rows)
    common = positive_logs(cells_at(table.values, rows)) - found.logs
    is_confounded = design.confounding() >= _CONFOUNDED

    def fitted(own: Design, logs: np.ndarray) -> Model:
        return FromAll(logs, own) if settings.drift_from == "all" else FromQcs(logs, own)

    model, is_pqn, all_qcs = fitted(design, common), "pqn" in settings.normalisations, design.is_qc
    shift = by_blocks(model, common)
    if harmed := harmed_batches(common, shift, design) if isinstance(model, FromQcs) else []:
        design = design.without_qcs(np.flatnonzero(np.isin(design.batch, harmed)))
        shift = by_blocks(model := fitted(design, common), common)
    levelled = common - shift
    # Batch effects blur the first quotients, so what is left of them after the correction is taken out too.
    quotients = log_quotients(levelled, design)
    late = quotients * is_pqn
    drifting = len(model.drifts if isinstance(model, FromQcs) else model.batches)
    record = CorrectionRecord(
        normalised_by=list(settings.normalisations),
        standards=found.standards,
        drift_from=settings.drift_from,
        batches=len(design.batches()),
        batches_with_drift=drifting,
    )
    warnings = (*found.warnings, *_unused_qcs(design, all_qcs), *_fallbacks(model, design, is_confounded))
    if isinstance(model, FromQcs) and (lacking := model.rows_that_qcs_lack(table.values)):
        warnings += (f"The QCs of some batch lack {lacking:,} features. {model.how_samples_level()}",)
    if drifting or record.batches > 1 or settings.normalisations:
        runs = _runs_to_validate_by(design, settings)
        some = design.take(runs)
        folds = _folds(some) if drifting or record.batches > 1 else []
        others = [(held, fitted(some.without_qcs(held), common[:, runs])) for held in folds]
        values, held_out = _applied(table.values, found.logs, late, model, others, design, runs, dtype)
    else:
        reason = "there is one batch, with no injection order or fewer than two QCs, and no normalisation was asked for"
        values, held_out = table.values, of_columns(table.values, np.flatnonzero(design.is_qc))
        record = replace(record, only_a_copy=reason)
    qcs = design.take(design.is_qc)
    if not settings.normalisations and rows.size >= _FEWEST_FEATURES:
        record = replace(record, advice=_advice(held_out[rows], qcs, quotients[design.is_sample]))
    return Correction(
        values=values,
        qc_cv_percent=by_blocks(qcs.qc_cv_percent, held_out),
        divisors=np.exp(found.logs + late),
        record=record,
        warnings=warnings,
    )


def _copy(table: FeatureTable, design: Design, reason: str) -> Correction:
    return Correction(
        values=table.values,
        qc_cv_percent=by_blocks(design.qc_cv_percent, table.values),
        divisors=np.ones(len(design)),
        record=CorrectionRecord(batches=len(design.batches()), only_a_copy=reason),
    )


def _refused(table: FeatureTable, design: Design, looks: dict[str, str]) -> Correction:
    look = " or ".join(dict.fromkeys(looks.values()))
    where = f" of {name_some(looks)}" if any(looks) else ""
    copy = _copy(table, design, f"the values look {look}")
    warning = (
        f"The values{where} look {look}, so nothing was normalised or corrected, and CVs and blank ratios mean little. "
        "Give plain areas. If these are plain amounts, give them in a smaller unit."
    )
    return replace(copy, warnings=(warning,))


def _runs_to_validate_by(design: Design, settings: QualitySettings) -> np.ndarray:
    """A fit to the QCs needs samples only where QCs fail, and in a large study some of each batch will do."""
    is_used = design.is_qc | (settings.drift_from == "all") | (len(design) < _LARGE_STUDY)
    for members in design.batches().values():
        samples = members[design.is_sample[members]]
        is_used[samples[:: max(samples.size // _SAMPLES_TO_VALIDATE_BY, 1)]] = True
    return np.flatnonzero(is_used)


def _folds(design: Design) -> list[np.ndarray]:
    """Stretches of each batch's QCs. Neighbours share their errors, so one that stayed in the fit would flatter it."""
    folds: list[list[int]] = [[] for _ in range(_FOLDS)]
    dealt = 0
    for batch in dict.fromkeys(design.batch[design.is_qc]):
        qcs = np.flatnonzero(design.is_qc & (design.batch == batch))
        for stretch in np.array_split(qcs[np.argsort(design.order[qcs], kind="stable")], min(_FOLDS, qcs.size)):
            folds[dealt % _FOLDS] += stretch.tolist()
            dealt += 1
    return [np.array(fold) for fold in folds if fold] if dealt > 1 else []


def _applied(
    values: np.ndarray,
    early: np.ndarray,
    late: np.ndarray,
    model: Model,
    others: list[tuple[np.ndarray, Model]],
    design: Design,
    runs: np.ndarray,
    dtype: type,
) -> tuple[np.ndarray, np.ndarray]:
    """The corrected values, and those of the QCs alone, each corrected by a model that has not seen it.

    ``early`` and ``late`` are the runs' log divisors before and after the model. The other models know only ``runs``.
    """
    corrected = GrowingMatrix(values.shape, dtype)
    held_out, is_study = np.empty((len(values), design.is_qc.sum()), np.float32), design.is_study[runs]
    for block in row_blocks(len(values), len(design), _CELLS_PER_BLOCK):
        own = values[block]
        logs = positive_logs(own) - early
        shift = model(logs)
        corrected.append(own * np.exp(-shift - early - late))
        logs, shift = logs[:, runs], shift[:, runs]
        level = shift @ is_study / is_study.sum()
        for held, other in others:
            unseen = other(logs)
            # Each fit centres the table in its own way, which is no error of it.
            shift[:, held] = unseen[:, held] + (level - unseen @ is_study / is_study.sum())[:, None]
        qcs = design.is_qc
        held_out[block] = own[:, qcs] * np.exp(-shift[:, qcs[runs]] - (early + late)[qcs])
    return corrected.whole(), held_out


def _advice(qc_values: np.ndarray, qcs: Design, sample_quotients: np.ndarray) -> str | None:
    if len(qcs) >= _FEWEST_QCS:
        divided = qc_values / np.exp(log_quotients(positive_logs(qc_values), qcs))
        cvs = np.array([qcs.qc_cv_percent(values) for values in (qc_values, divided)])
        if (is_known := np.isfinite(cvs).all(axis=0)).any():
            before, after = np.median(cvs[:, is_known], axis=1)
            if after < (1 - _WORTHWHILE_GAIN) * before and before - after > 1:
                return (
                    "Whole QC injections differ in size. 'quality: {normalise: pqn}' would bring the median QC CV of "
                    f"the common features from {before:.1f}% to about {after:.1f}%."
                )
    factor = np.exp(np.ptp(np.quantile(sample_quotients, [0.05, 0.95]))) if sample_quotients.size > 2 else 1
    if factor < _DILUTION_FACTOR:
        return None
    return (
        f"Whole samples differ {factor:.1f}-fold in signal. If that is dilution or sample size and not your effect, "
        "set quality.normalise."
    )


def _unused_qcs(design: Design, all_qcs: np.ndarray) -> list[str]:
    names = design.name[all_qcs & ~design.is_qc]
    text = f"Correcting by the QCs {name_some(names)} would make the samples less alike, so they were not used."
    return [f"{text} Check that they are of one pool, and that their labels and order are right."] * bool(names.size)


def _fallbacks(model: Model, design: Design, is_confounded: bool) -> list[str]:
    warnings = []
    if model.unordered:
        where = f" in {name_some(model.unordered)}" if any(model.unordered) else ""
        warnings.append(
            f"Drift was not corrected{where}, as no injection order is given. Add 'order' to a sample sheet."
        )
    drifting = [design.batch[one.members[0]] for one in (model.drifts if isinstance(model, FromQcs) else model.batches)]
    if (lacking := design.name[design.is_study & np.isnan(design.order) & np.isin(design.batch, drifting)]).size:
        warnings.append(f"Drift was not corrected in {name_some(lacking)}, as they have no order. Fill it in.")
    if is_confounded:
        warnings.append(
            "Group and batch are confounded: the groups are not spread evenly over the batches, and no correction can "
            "fully tell their effects apart. Include the batch in your statistics."
        )
    named = design.pool[design.is_qc] != ""
    if named.any() and not named.all():
        warnings.append("Some QCs name their pool and others do not. Those without a name count as one more pool.")
    return warnings + model.fallbacks()
