"""Where to look first: which rows differ between the sheet's groups."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.model.record import DifferencesRecord
from peakloom.model.samples import Sample, natural_key
from peakloom.model.table import FeatureTable, texts
from peakloom.numeric.blocks import by_blocks
from peakloom.numeric.gaps import mean_skipping, positive_logs
from peakloom.numeric.segments import ratio

DIFFERENCES = "differences.tsv"
NOTABLE_Q = 0.05
_MOST_GROUPS = 50  # More are names of subjects, not of conditions.
_REFERENCE = re.compile(r"controls?|ctrl?|wt|wild[ _-]?type|reference|untreated|vehicle|placebo|mock|healthy", re.I)
_SHOWN = ("feature_id", "mz", "rt_s", "name", "identity", "compound_id")
_ROUNDING = 1e-12  # Logarithms with a smaller variance are all the same.


@dataclass(frozen=True, eq=False)
class Differences:
    columns: dict[str, np.ndarray]
    record: DifferencesRecord


def compared_groups(samples: Sequence[Sample]) -> dict[str, list[int]]:
    """Each group's columns; none if there is nothing to compare. One that is named like a control comes first."""
    columns: dict[str, list[int]] = {}
    for column, sample in enumerate(samples):
        if sample.type == "sample" and sample.group:
            columns.setdefault(sample.group, []).append(column)
    names = sorted(columns, key=lambda name: (not _REFERENCE.fullmatch(name), natural_key(name)))
    return {name: columns[name] for name in names} if 2 <= len(names) <= _MOST_GROUPS else {}


def find_differences(
    table: FeatureTable, rows: np.ndarray, groups: dict[str, list[int]], are_amounts: bool
) -> Differences:
    """Of these rows. Values that are logarithms already, or scaled, are tested as they are and get no fold change."""

    def summarised(block: np.ndarray) -> np.ndarray:
        logs = positive_logs(block.astype(float)) if are_amounts else block.astype(float)
        return np.stack([_count_mean_and_squares(logs[:, own]) for own in groups.values()], axis=2)

    count, mean, squares = by_blocks(summarised, table.values)[rows].transpose(1, 0, 2)
    names, each = texts(groups), np.arange(rows.size)
    if len(groups) == 2:
        p_value, (reference, group) = _welch(count, mean, squares), (0 * each, 0 * each + 1)
    else:
        p_value = _one_way(count, mean, squares)
        reference = np.where(count > 0, mean, np.inf).argmin(axis=1)
        group = np.where(count > 0, mean, -np.inf).argmax(axis=1)
    groups_present = np.sum(count > 0, axis=1)
    is_compared = (groups_present > 1) | (len(groups) == 2)
    step = np.where(is_compared & are_amounts, mean[each, group] - mean[each, reference], np.nan)
    columns = {name: table.features[name][rows] for name in _SHOWN if name in table.features} | {
        "group": np.where(is_compared, names[group], ""),
        "reference": np.where(is_compared, names[reference], ""),
        "fold_change": np.exp(step),
        "log2_fold_change": step / np.log(2),
        "p_value": p_value,
        "q_value": benjamini_hochberg(p_value),
        "only_in": np.where(groups_present == 1, names[count.argmax(axis=1)], ""),
        **{f"n_{name}": own.astype(int) for name, own in zip(names, count.T)},
    }
    record = DifferencesRecord(
        groups={name: len(own) for name, own in groups.items()},
        test="welch" if len(groups) == 2 else "anova",
        on_logarithms=are_amounts,
        tested=int(np.isfinite(p_value).sum()),
        notable=int(np.sum(columns["q_value"] <= NOTABLE_Q)),
        in_one_group=int(np.sum(groups_present == 1)),
    )
    return Differences(columns, record)


def _count_mean_and_squares(logs: np.ndarray) -> np.ndarray:
    mean = mean_skipping(logs, 1)
    return np.column_stack([np.isfinite(logs).sum(axis=1), mean, np.nansum((logs - mean[:, None]) ** 2, axis=1)])


def _welch(count: np.ndarray, mean: np.ndarray, squares: np.ndarray) -> np.ndarray:
    from scipy.special import stdtr

    of_mean = ratio(squares, count * (count - 1), np.nan)  # the variance of each group's mean
    variance = np.where(of_mean.sum(axis=1) > _ROUNDING**2, of_mean.sum(axis=1), np.nan)
    freedom = variance**2 / ratio(of_mean**2, count - 1, np.nan).sum(axis=1).clip(min=1e-300)
    return 2 * stdtr(freedom, -np.abs(mean[:, 1] - mean[:, 0]) / np.sqrt(variance))


def _one_way(count: np.ndarray, mean: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Among the groups that have a value."""
    from scipy.special import fdtrc

    total, groups, mean = count.sum(axis=1), np.sum(count > 0, axis=1), np.nan_to_num(mean)
    overall = ratio(np.sum(count * mean, axis=1), total)
    between = ratio(np.sum(count * (mean - overall[:, None]) ** 2, axis=1), groups - 1.0, np.nan)
    within = ratio(squares.sum(axis=1), total - groups, np.nan)
    return fdtrc(groups - 1, total - groups, between / np.where(within > _ROUNDING**2, within, np.nan))


def benjamini_hochberg(p_value: np.ndarray) -> np.ndarray:
    """q-values among those that are not NaN."""
    order = np.argsort(p_value, kind="stable")[: np.isfinite(p_value).sum()]
    raw, q_value = p_value[order] * order.size / np.arange(1, order.size + 1), np.full(p_value.size, np.nan)
    q_value[order] = np.minimum.accumulate(raw[::-1])[::-1]
    return q_value
