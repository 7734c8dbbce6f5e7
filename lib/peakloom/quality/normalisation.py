"""One divisor for each run, for its dilution, its recovery or the amount of its material."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, compound_names, feature_ids
from peakloom.numeric.blocks import by_blocks, cells_at
from peakloom.numeric.gaps import mean_skipping, median_skipping, positive_logs
from peakloom.quality.design import Design, sheet_cell
from peakloom.quality.figures import of_type, study_runs
from peakloom.quality.settings import QualitySettings

_COMMON_SHARE, _MOST_CELLS, _FEWEST_FEATURES = 0.5, 4_000_000, 10
_POSITION = re.compile(r"(\d+(?:\.(\d*))?)\s*@\s*(\d+\.?\d*)\s*s?")
_STANDARD_PPM, _STANDARD_S = 15.0, 15.0  # how far a standard may lie from where it is said to be
_ODD_FACTOR = 5.0  # A standard or an amount so far from the usual is more likely a fault than a fact.
_ODD_AMOUNT_FACTOR = 100.0
_NO_AMOUNT = ("", "na", "n/a", "n.a.", "nan", "none", "-")
_AMOUNT = r"amount(in)?(([kmuµμn]?(g|l|mol))+([fd]w)?|mm|cells)?"  # a header, which may name its unit


@dataclass(frozen=True, eq=False)
class Divisors:
    logs: np.ndarray  # per run; NaN where it cannot be normalised
    standards: list[str] = field(default_factory=list)  # the rows that served, by feature_id
    warnings: list[str] = field(default_factory=list)


def divisors(
    table: FeatureTable, samples: Sequence[Sample], design: Design, settings: QualitySettings, rows: np.ndarray
) -> Divisors:
    """``rows`` are the common ones. Quotients and medians leave blanks and standards as they are."""
    logs: np.ndarray = np.zeros(len(design))
    used: list[str] = []
    warnings: list[str] = []
    ways = settings.normalisations
    if "pqn" in ways or "median" in ways:
        if rows.size < _FEWEST_FEATURES:
            raise InputError(
                f"quality.normalise: {ways[0]} needs {_FEWEST_FEATURES} features that most samples have, and there "
                f"are {rows.size}. Use internal standards, or none."
            )
        common = positive_logs(cells_at(table.values, rows))
        logs = log_quotients(common, design) if "pqn" in ways else _log_medians(common, design)
    if "standard" in ways:
        found = [_standard_row(table, text, design) for text in settings.standards]
        used = list(table.features.get("feature_id", feature_ids(table.mz, table.rt_s))[found])
        logs = _log_recoveries(positive_logs(table.values[found]), design, of_type(samples, "blank"), warnings)
    if "amount" in ways:
        logs = logs + np.log(amounts(samples, warnings))
    return Divisors(logs, used, warnings)


def common_rows(values: np.ndarray, design: Design, is_background: np.ndarray) -> np.ndarray:
    """Features that most runs have, evenly thinned in a large table. What blanks hold too does not follow dilution."""
    runs = design.is_study
    is_common = by_blocks(lambda block: (block[:, runs] > 0).sum(axis=1), values) >= max(_COMMON_SHARE * runs.sum(), 1)
    is_own = is_common & ~is_background
    rows = np.flatnonzero(is_own if is_own.sum() >= _FEWEST_FEATURES else is_common)
    return rows[:: 1 + rows.size * len(design) // _MOST_CELLS]


def log_quotients(logs: np.ndarray, design: Design) -> np.ndarray:
    """Each run's median ratio to the median run (Dieterle et al. 2006)."""
    reference = median_skipping(logs[:, design.is_study], 1)
    return np.where(design.holds_material, np.nan_to_num(median_skipping(logs - reference[:, None], 0)), 0)


def _log_medians(logs: np.ndarray, design: Design) -> np.ndarray:
    """Of the features that all runs have: a diluted run loses its weak ones, which would raise its median."""
    is_complete = np.isfinite(logs[:, design.is_study]).all(axis=1)
    logs = logs[is_complete] if is_complete.sum() >= _FEWEST_FEATURES else logs
    # What a very weak run lacks even of those lies below all that it has.
    lowest = np.fmin.reduce(logs, axis=0)
    medians = median_skipping(np.where(np.isnan(logs) & ~design.is_study, lowest, logs), 0)
    return np.where(design.holds_material, np.nan_to_num(medians - median_skipping(medians[design.is_study], 0)), 0)


def _standard_row(table: FeatureTable, text: str, design: Design) -> int:
    if position := _POSITION.fullmatch(text.strip()):
        mz, rt_s = float(position[1]), float(position[3])
        reach = max(1e-6 * _STANDARD_PPM * mz, 0.6 * 10.0 ** -len(position[2] or ""))
        rows = np.flatnonzero((np.abs(table.mz - mz) <= reach) & (np.abs(table.rt_s - rt_s) <= _STANDARD_S))
        rows = rows[np.argsort(np.abs(table.rt_s[rows] - rt_s), kind="stable")]
    else:
        columns = (table.features.get(key, ()) for key in ("feature_id", "known_name"))
        labels = (*columns, compound_names(table))
        rows = np.unique([n for own in labels for n, name in enumerate(own) if name.casefold() == text.casefold()])
    if not rows.size:
        where = f"within {_STANDARD_S:g} s of" if position else "called"
        raise InputError(
            f"quality.standards: no feature is {where} {text!r}. Give its name or feature_id, or its m/z and seconds "
            "as in 205.097@124. A run without normalisation gives a table to look them up in."
        )
    presence = np.sum(table.values[rows][:, design.is_study] > 0, axis=1)
    if presence.max() < _COMMON_SHARE * design.is_study.sum():
        raise InputError(f"quality.standards: {text!r} is missing from most samples. Name another standard.")
    rows = rows[presence >= 0.9 * presence.max()]
    if not position and rows.size > 1:
        choices = name_some(f"{table.mz[row]:.4f}@{table.rt_s[row]:.0f}" for row in rows)
        raise InputError(f"quality.standards: several features are called {text!r}. Name one of them: {choices}.")
    return int(rows[0])


def _log_recoveries(logs: np.ndarray, design: Design, is_blank: np.ndarray, warnings: list[str]) -> np.ndarray:
    """The geometric mean of the standards, each relative to its median, so that values keep their usual size."""
    recovery = mean_skipping(logs - median_skipping(logs[:, design.is_study], 1)[:, None], 0)
    is_unspiked = ~design.holds_material & ~(np.abs(recovery) < np.log(_ODD_FACTOR))
    recovery[is_unspiked] = 0
    if (names := design.name[is_unspiked & ~is_blank]).size:
        warnings.append(
            f"The internal standard is missing or far off in {name_some(names)}, which were left as measured."
        )
    if (lacking := np.isnan(recovery)).any():
        warnings.append(
            f"No internal standard was found in {name_some(design.name[lacking])}. Their corrected values are empty, "
            "as they cannot be normalised."
        )
    if (odd := np.abs(recovery) > np.log(_ODD_FACTOR)).any():
        warnings.append(
            f"The internal standard is over {_ODD_FACTOR:g} times off its usual size in {name_some(design.name[odd])}, "
            "and all their corrected values move with it. Look at its peak there."
        )
    return recovery


def amounts(samples: Sequence[Sample], warnings: list[str]) -> np.ndarray:
    """From the sheet's column 'amount'. Runs other than samples may lack one, and take the samples' median."""
    cells = [sheet_cell(sample, _AMOUNT).strip() for sample in samples]
    with_comma = [cell for cell in cells if "," in cell]
    if with_comma and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in with_comma):
        raise InputError(f"The amount {with_comma[0]!r} may have a decimal or a thousands comma. Use decimal points.")
    is_number = [re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?", cell) for cell in cells]
    values = np.array([float(cell.replace(",", ".")) if fits else 0.0 for cell, fits in zip(cells, is_number)])
    is_sample = of_type(samples, "sample") if of_type(samples, "sample").any() else study_runs(samples)
    is_unreadable = np.array(
        [not fits and cell.lower() not in _NO_AMOUNT for cell, fits in zip(cells, is_number)], bool
    )
    if (lacking := np.flatnonzero((is_sample & (values == 0)) | is_unreadable)).size or not is_sample.any():
        raise InputError(
            "'normalise: amount' needs a number above zero, without a unit, in the sheet's column 'amount' for every "
            f"sample. Add or correct it for {name_some(samples[n].name for n in lacking.tolist()) or 'the samples'}."
        )
    usual = np.median(values[is_sample])
    values[values == 0] = usual
    if (odd := np.flatnonzero(np.abs(np.log(values / usual)) > np.log(_ODD_AMOUNT_FACTOR))).size:
        names = name_some(samples[n].name for n in odd.tolist())
        warnings.append(
            f"The amounts of {names} are over {_ODD_AMOUNT_FACTOR:g} times off the others'. Check their unit."
        )
    return values
