"""A table as matching sees it: filtered, without duplicates, and ranked by abundance."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from peakloom.combine.settings import PrepareSettings
from peakloom.model.errors import InputError, name_some
from peakloom.model.table import FeatureTable, descriptor_numbers, feature_ids, texts
from peakloom.numeric.blocks import by_blocks
from peakloom.numeric.columns import Columns, optional
from peakloom.numeric.gaps import mean_skipping, median_skipping
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments
from peakloom.spectra.linking import whole_spectrum
from peakloom.spectra.similarity import FRAGMENT_TOL_DA, cleaned

_SLACK = 1e-6
BLEND_WIDTH, MZ_LIMIT = "\0blend width", "\0m/z limit"  # columns that no table from a file can have
# Another table's m/z may be off by so many of a row's m/z ranges. The usual range needs so many rows.
_SPANS_TO_LIMIT, _FEWEST_SPANS = 4.0, 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Side(Columns):
    """The features on one side of a match. ``row`` says where each stands in its table, from 0."""

    row: np.ndarray
    mz: np.ndarray
    rt_s: np.ndarray
    quantile: np.ndarray
    identity: np.ndarray
    adduct: np.ndarray
    support: np.ndarray  # share of the tables so far that have the feature
    blend_width_s: np.ndarray = optional(0.0)  # its width, if it can be divided later should it hold two isomers
    mz_limit_ppm: np.ndarray = optional(np.inf)  # how far its instrument can have misread it
    fragments: np.ndarray = optional(None)  # its cleaned MS2 spectrum, or None

    @property
    def rt_min(self) -> np.ndarray:
        """Minutes, in which the published method's thresholds are exact."""
        return minutes(self.rt_s)


@dataclass(frozen=True, eq=False)
class Prepared:
    table: FeatureTable  # with merged duplicates' values
    side: Side  # every row
    usable: np.ndarray  # the rows that take part, in the order in which they do
    left_out: dict[str, np.ndarray]  # rows by reason
    abundance: np.ndarray  # per row: the median or mean that ranks it

    @cached_property
    def ids(self) -> np.ndarray:
        """The table's own identifiers, or ours where it has none."""
        ids = self.table.features.get("feature_id", texts([""] * len(self.table))).copy()
        ids[ids == ""] = feature_ids(self.table.mz, self.table.rt_s)[ids == ""]
        return ids


def minutes(seconds: np.ndarray | float) -> np.ndarray:
    return np.round(np.divide(seconds, 60), 10)


def round4(values: np.ndarray) -> np.ndarray:
    """To four decimals, by the distance between doubles, with ties to even."""
    floor = np.floor(values * 1e4)
    low, high = floor / 1e4, np.ceil(values * 1e4) / 1e4
    below, above = values - low, high - values
    return np.where((below < above) | ((below == above) & (floor % 2 == 0)), low, high)


def mean_ranks(values: np.ndarray) -> np.ndarray:
    _, position, count = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(count) - (count - 1) / 2)[position]


def _mz_limits_ppm(table: FeatureTable) -> np.ndarray:
    """A detector that saturates shows in how far the rows' m/z range over the runs. Without ranges, no limit."""
    low, high = (descriptor_numbers(table, name, np.nan) for name in ("mz_min", "mz_max"))
    span_ppm = 1e6 * (high - low) / table.mz
    if np.sum(span_ppm > 0) < _FEWEST_SPANS:
        return np.full(len(table), np.inf)
    return _SPANS_TO_LIMIT * np.fmax(span_ppm, np.quantile(span_ppm[span_ppm > 0], 0.95))


def prepare(name: str, table: FeatureTable, settings: PrepareSettings, classic: bool) -> Prepared:
    mz, rt_s = (round4(table.mz), 60 * round4(minutes(table.rt_s))) if classic else (table.mz, table.rt_s)
    blank = texts([""] * len(table))
    side = Side(
        row=np.arange(len(table)),
        mz=mz.astype(float),
        rt_s=rt_s.astype(float),
        quantile=np.full(len(table), 0.5),
        identity=table.features.get("identity", blank).copy(),
        adduct=table.features.get("adduct", blank).copy(),
        support=np.ones(len(table)),
        blend_width_s=table.features.get(BLEND_WIDTH, np.zeros(len(table))),
        mz_limit_ppm=table.features.get(MZ_LIMIT, _mz_limits_ppm(table)),
        fragments=_cleaned_spectra(table),
    )
    placed = np.isfinite(mz + rt_s)
    in_range = (side.rt_min >= minutes(settings.rt_min_s or 0)) & (side.rt_min <= minutes(settings.rt_max_s or np.inf))
    left_out = {"no_position": np.flatnonzero(~placed), "outside_rt_range": np.flatnonzero(placed & ~in_range)}
    rows = np.flatnonzero(placed & in_range)
    columns = _ranking_columns(name, table, settings.samples)
    missing, level = _abundance(table.values, columns, settings, classic)
    mode = settings.duplicates or ("single" if classic else "keep")
    if mode != "keep" and settings.duplicate_mz_da and settings.duplicate_rt_s:
        keeper, order = _keepers(side, rows, missing, level, settings)
        left_out["duplicate" if mode == "single" else "merged"] = rows[keeper[rows] != rows]
        rows = rows[keeper[rows] == rows] if mode == "single" else order[keeper[order] == order]
        if mode != "single":
            table = replace(table, values=_merge(side, table.values, keeper, columns, mode == "merge_weighted"))
            missing, level = _abundance(table.values, columns, settings, classic)
    limit = (50 if classic else 100) if settings.max_missing_percent is None else settings.max_missing_percent
    enough = 100 * missing[rows] / max(len(columns), 1) <= limit
    left_out["too_often_missing"], rows = rows[~enough], rows[enough]
    if len(table) and not rows.size:
        raise InputError(f"{name}: the prepare settings leave none of its features. Widen the time or missing limits.")
    given = table.features.get("abundance_quantile")
    if given is not None and np.any(given):
        if not np.all((given[rows] >= 0) & (given[rows] <= 1)):
            raise InputError(f"{name}: its quantile column must hold a value from 0 to 1 in every row. Correct it.")
        side.quantile[rows] = given[rows]
    else:
        side.quantile[rows] = round4((mean_ranks(level[rows]) - 0.5) / max(rows.size, 1))
    return Prepared(table, side, rows, left_out, level)


def _cleaned_spectra(table: FeatureTable) -> np.ndarray:
    """Not those of unit resolution, which cannot be compared with accurate ones."""
    lists = np.full(len(table), None)
    if spectra := table.spectra:
        for row in np.unique(spectra.facts.row[~spectra.facts.is_coarse]).tolist():
            peaks = cleaned(whole_spectrum(spectra, row), table.mz[row], FRAGMENT_TOL_DA)
            lists[row] = peaks if len(peaks) else None
    return lists


def _ranking_columns(name: str, table: FeatureTable, pattern: str | None) -> list[int]:
    try:
        columns = [column for column, sample in enumerate(table.samples) if re.search(pattern or "", sample)]
    except re.error as error:
        raise InputError(f"The samples pattern {pattern!r} is no valid regular expression ({error}).") from None
    if pattern and not columns:
        raise InputError(f"{name}: no sample matches {pattern!r}. Its samples are: {name_some(table.samples)}.")
    return columns


def _abundance(
    values: np.ndarray, columns: list[int], settings: PrepareSettings, classic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number of missing values, and its level."""
    zero_is_missing = not classic if settings.zero_is_missing is None else settings.zero_is_missing
    average = median_skipping if settings.level == "median" else mean_skipping

    def of_block(block: np.ndarray) -> np.ndarray:
        own = np.where(zero_is_missing & (block[:, columns] == 0), np.nan, block[:, columns])
        return np.column_stack([np.isnan(own).sum(axis=1), np.nan_to_num(average(own, 1))])

    missing, level = by_blocks(of_block, values).T
    return missing, level


def _keepers(
    side: Side, rows: np.ndarray, missing: np.ndarray, level: np.ndarray, settings: PrepareSettings
) -> tuple[np.ndarray, np.ndarray]:
    """For every row the row that stands for it, and the rows in the order in which they were judged."""
    mz_tol, rt_tol, rt = settings.duplicate_mz_da + _SLACK, minutes(settings.duplicate_rt_s) + _SLACK, side.rt_min
    by_mz = rows[np.argsort(side.mz[rows], kind="stable")]
    bins = np.cumsum(np.diff(side.mz[by_mz], prepend=-np.inf) > mz_tol)
    order = by_mz[np.lexsort((-level[by_mz], missing[by_mz], bins))]
    i, j = pairs_within(side.mz[order], side.mz[order], mz_tol)
    close = (i < j) & (np.abs(rt[order[i]] - rt[order[j]]) <= rt_tol)
    keeper = np.arange(len(side))
    for better, worse in zip(order[i[close]].tolist(), order[j[close]].tolist()):
        if keeper[better] == better:
            keeper[worse] = better
    return keeper, order


def _merge(side: Side, values: np.ndarray, keeper: np.ndarray, columns: list[int], weighted: bool) -> np.ndarray:
    """Give each keeper its set's highest values, and update the side in place."""
    merged = values.copy()
    np.fmax.at(merged, keeper, values)
    order = np.argsort(keeper, kind="stable")
    sets = Segments.of_equal(keeper[order])
    for start, stop in zip(sets.starts[sets.lengths > 1], sets.stops[sets.lengths > 1]):
        members = order[start:stop]
        kept = keeper[members[0]]
        for column in (side.identity, side.adduct):
            names = list(dict.fromkeys(name for name in column[members] if name))
            column[kept] = "{" + "; ".join(names) + "}" if len(names) > 1 else "".join(names)
        if weighted:
            weights = np.maximum(np.nansum(values[members][:, columns], axis=1) / max(len(columns), 1), 1e-5)
            for column in (side.mz, side.rt_s):
                column[kept] = np.average(column[members], weights=weights)
    return merged
