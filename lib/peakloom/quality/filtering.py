"""Which rows are fit for statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.compounds.table import reliable_first
from peakloom.model.record import FilterRecord, FilterStep
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, descriptor_numbers, has_flag, texts
from peakloom.numeric.blocks import by_blocks
from peakloom.quality.design import Design
from peakloom.quality.figures import detected_runs, filled_shares, of_type, study_runs
from peakloom.quality.settings import FilterSettings, QualitySettings

_USUAL_PRESENCE, _FEWEST_QCS = 0.8, 3
_FEWEST_UNGROUPED = 3  # Fewer samples without a group are an oversight, and would let their every row pass.
_WORRYING_SHARE = 0.8
_NOT_AMOUNTS = "the values are no plain amounts"


@dataclass(frozen=True, eq=False)
class Filtering:
    kept_rows: np.ndarray
    removed: dict[str, np.ndarray]  # the columns of removed.tsv
    record: FilterRecord
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Limit:
    reason: str
    limit: float | None
    fails: np.ndarray
    skipped_because: str = ""


def filter_rows(
    table: FeatureTable,
    measured: FeatureTable,
    samples: Sequence[Sample],
    design: Design,
    settings: FilterSettings,
    quality: QualitySettings,
    are_amounts: bool = True,
) -> Filtering:
    """``table`` is the corrected one, with its quality figures. A row that a limit cannot judge passes it."""
    limits = [*_by_figures(table, samples, design, settings, quality, are_amounts)]
    limits += _by_presence(table, measured, samples, design, settings)
    if settings.one_per_compound:
        passes = ~np.any([one.fails for one in limits if not one.skipped_because], axis=0)
        limits.append(_by_compound(table, passes))
    is_kept, steps, reasons = np.ones(len(table), bool), [], texts([""] * len(table))
    for one in limits:
        fails = one.fails & (not one.skipped_because)
        removed = int(np.sum(fails & is_kept))
        steps.append(
            FilterStep(reason=one.reason, limit=one.limit, removed=removed, skipped_because=one.skipped_because or None)
        )
        reasons[fails] += np.where(is_kept[fails], one.reason, f";{one.reason}").astype(object)
        is_kept &= ~fails
    shown = ("feature_id", "mz", "rt_s", "name", "identity", "peak_probability", "blank_ratio", "qc_cv_percent")
    columns = {name: table.features[name][~is_kept] for name in shown if name in table.features}
    warnings = tuple(
        f"The filter '{step.reason}' removed {step.removed:,} of {len(table):,} rows from features.filtered.tsv. "
        "Check the sheet's types and groups, or change the limit under 'filter'."
        for step in steps[1:]
        if step.removed > _WORRYING_SHARE * len(table)
        and step.reason not in ("same_compound", "rejected", "internal_standard")
    )
    record = FilterRecord(kept=int(is_kept.sum()), steps=steps)
    return Filtering(np.flatnonzero(is_kept), columns | {"reason": reasons[~is_kept]}, record, warnings)


def _by_figures(
    table: FeatureTable,
    samples: Sequence[Sample],
    design: Design,
    settings: FilterSettings,
    quality: QualitySettings,
    are_amounts: bool,
) -> Iterator[_Limit]:
    runs = study_runs(samples)
    yield _Limit("no_values", None, ~by_blocks(lambda block: np.isfinite(block[:, runs]).any(axis=1), table.values))
    if (is_rejected := has_flag(table, "rejected")).any():
        yield _Limit("rejected", None, is_rejected)
    if (is_added := has_flag(table, "internal_standard")).any():
        yield _Limit("internal_standard", None, is_added)
    if (is_artefact := table.features.get("ion", np.full(len(table), "")) == "artefact").any():
        yield _Limit("artefact", None, is_artefact)
    probability = _peak_probability(table)
    why_not = "" if np.isfinite(probability).any() else "the rows have no peak_probability"
    is_doubtful = (probability < settings.min_peak_probability) & ~has_flag(table, "accepted")
    yield _Limit("doubtful_peak", settings.min_peak_probability, is_doubtful, why_not)
    least = quality.min_blank_ratio if settings.min_blank_ratio is None else settings.min_blank_ratio
    why_not = "there are no blanks" if not of_type(samples, "blank").any() else "" if are_amounts else _NOT_AMOUNTS
    yield _Limit("in_blank", least, (table.features["blank_ratio"] < least) & ~is_added, why_not)
    most = settings.max_qc_cv_percent or quality.max_qc_cv_percent
    is_few = sum(pool.size - 1 for pool in design.pools()) < _FEWEST_QCS - 1
    why_not = f"there are fewer than {_FEWEST_QCS} QCs of one pool" if is_few else "" if are_amounts else _NOT_AMOUNTS
    yield _Limit("high_qc_cv", most, table.features["qc_cv_percent"] > most, why_not)


def _peak_probability(table: FeatureTable) -> np.ndarray:
    """In a combination, the best of its members'."""
    names = [name for name in table.features if name.rpartition(":")[2] == "peak_probability"]
    return np.fmax.reduce([descriptor_numbers(table, name, np.nan) for name in names or ["peak_probability"]])


def _by_presence(
    table: FeatureTable, measured: FeatureTable, samples: Sequence[Sample], design: Design, settings: FilterSettings
) -> Iterator[_Limit]:
    names = dict.fromkeys(design.group[design.is_sample])
    if any(names) and np.sum(design.is_sample & (design.group == "")) < _FEWEST_UNGROUPED:
        names.pop("", None)
    least = _USUAL_PRESENCE if settings.min_presence is None else settings.min_presence
    if not names or (settings.min_presence is None and not any(names)):
        yield _Limit("too_often_missing", least, np.zeros(len(table), bool), "the sheet names no groups of samples")
    else:
        shares = filled_shares(table.values, [design.is_sample & (design.group == name) for name in names])
        yield _Limit("too_often_missing", least, shares.max(axis=1) < least - 1e-9)
    if least := settings.min_detected_runs:
        yield _Limit("too_rarely_detected", least, detected_runs(measured, study_runs(samples)) < least)


def _by_compound(table: FeatureTable, passes: np.ndarray) -> _Limit:
    """Of a compound's passing rows the most reliable stays; of GC-MS targets, the one that stands for the others."""
    ids, fails = table.features["feature_id"], np.zeros(len(table), bool)
    if (compound := table.features.get("compound_id")) is not None:
        best_first = reliable_first(table, compound)
    elif (leaders := table.features.get("redundant_with")) is not None:
        compound = np.where(leaders == "", ids, leaders)
        total = by_blocks(lambda block: np.nansum(block, axis=1, dtype=float), table.values)
        best_first = np.lexsort((-total, compound != ids))
    else:
        return _Limit("same_compound", None, fails, "ions were not grouped")
    rows = best_first[passes[best_first]]
    fails[rows] = True
    fails[rows[np.unique(compound[rows].astype(str), return_index=True)[1]]] = False
    return _Limit("same_compound", None, fails)
