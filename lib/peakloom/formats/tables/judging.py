"""Telling by their values which numeric columns are no samples."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from peakloom.formats.numbers import is_missing, is_number, parse_number
from peakloom.formats.text_table import TextTable, are_numbers
from peakloom.model.errors import name_some
from peakloom.model.samples import guess_type
from peakloom.numeric.gaps import mean_skipping, median_skipping, positive_logs

_FEWEST_ROWS = 10  # With fewer, a sample can look like anything.
_SAME_POSITION, _ROUNDING, _NEARLY_ALL = 0.05, 2e-3, 0.95
_MOST_READ_WHOLE = 50  # columns. A table with more that are unlike its typical sample has no typical sample.
_SMALL_NUMBER, _LARGE_ABUNDANCE = 100.0, 3000.0
# Samples share which features are strong. These are correlations with the typical sample, on a log scale.
_RELATED, _UNRELATED, _FEWEST_TO_CORRELATE = 0.7, 0.25, 30
_LIST_OF_NUMBERS = re.compile(r"[-+\d.]+( ?[;|/] ?[-+\d.]+|, [-+\d.]+)+;?|\d+(,\d{1,2}){2,}")
_STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sum": lambda values: np.nansum(values, axis=1) / 2,  # It is among them itself.
    "highest value": lambda values: np.fmax.reduce(values, axis=1),
    "lowest value": lambda values: np.fmin.reduce(values, axis=1),
    "mean": lambda values: mean_skipping(values, 1),
}


def judged_samples(
    table: TextTable, columns: list[int], doubted: list[int], roles: dict[str, int], sure: set[int]
) -> list[int]:
    """Those of the columns that are samples, and of the ``doubted`` ones those that look just like them.

    Each of the columns that is no sample, or an odd one, gets a warning. The ``sure`` ones are not in doubt.
    """
    rows = table.some_rows()
    sparse = [column for column in columns if all(is_missing(cells[column]) for cells in rows)]
    cells_of = dict(zip(sparse, table.text_columns(sparse) if sparse else []))
    empty = [column for column, cells in cells_of.items() if all(map(is_missing, cells))]
    filled = [column for column in columns if column not in empty and are_numbers(cells_of.get(column, ()))]
    reasons: dict[int, str] = {}
    unlike = filled

    def numbers(chosen: list[int]) -> np.ndarray:
        return np.array([[_number(cells[column], table.mark) for column in chosen] for cells in rows])

    if len(rows) >= _FEWEST_ROWS and len(filled) > 1:
        values, (mz, times) = numbers(filled), numbers([roles["mz"], roles["rt"]]).T
        found = _reasons(values, mz, times, [table.names[column] for column in filled], len(table))
        reasons = {filled[position]: reason for position, reason in found.items() if filled[position] not in sure}
        rest = [n for n in range(len(filled)) if filled[n] not in reasons]
        odd = [
            n
            for n in _unrelated(values[:, rest], range(len(rest)))
            if guess_type(table.names[filled[rest[n]]]) == "sample"
        ]
        _warn_of_kept(table, "are unrelated to the others", [filled[rest[n]] for n in odd])
        typical = median_skipping(positive_logs(values[:, rest]), 1)
        unlike = [filled[n] for n in rest if not _is_like(values[:, n], typical)]
        filled += [column for column in doubted if _is_like(numbers([column])[:, 0], typical)]
    # A slip of the keyboard in a sample must be refused, so lists count only against a column unlike the samples.
    unlike = [column for column in unlike if column not in sure][:_MOST_READ_WHOLE]
    for column, cells in zip(unlike, table.text_columns(unlike)):
        if any(map(_LIST_OF_NUMBERS.fullmatch, cells)) and guess_type(table.names[column]) == "sample":
            reasons[column] = "hold lists of numbers"
    samples = [column for column in filled if column not in reasons]
    kept_empty = sorted({*_empty_samples(table, empty, samples), *sure.intersection(empty)})
    reasons |= {column: "are empty" for column in empty if column not in kept_empty}
    # Text is no sample. But among the samples, and with some numbers, it was meant to be one.
    passed_over = set(range(min(samples, default=1) - 1, max(samples, default=0))) - {*columns, *roles.values(), *sure}
    for column in sorted(passed_over - {-1}):
        if not are_numbers(cells := [row[column] for row in rows]) and any(map(is_number, cells)):
            reasons[column] = "hold more text than numbers"
    for reason in dict.fromkeys(reasons.values()):
        names = name_some(repr(table.names[column]) for column in reasons if reasons[column] == reason)
        table.warnings.append(
            f"{table.path.name}: columns that {reason} were not taken as samples: {names}. If that is wrong, set "
            "read.sample_columns."
        )
    _warn_of_kept(table, "are empty", kept_empty)
    return sorted(samples + kept_empty)


def _warn_of_kept(table: TextTable, what: str, columns: list[int]) -> None:
    if columns:
        names = name_some(repr(table.names[column]) for column in columns)
        table.warnings.append(
            f"{table.path.name}: columns that {what} were taken as samples: {names}. If that is wrong, remove them."
        )


def _is_like(column: np.ndarray, typical: np.ndarray) -> bool:
    """``typical`` are the logarithms of the median sample."""
    own = positive_logs(column)
    return _correlation(own, typical, _FEWEST_ROWS) > _RELATED and abs(np.nanmedian(own - typical)) < np.log(10)


def _correlation(own: np.ndarray, typical: np.ndarray, fewest_rows: int) -> float:
    """Over the rows that both have. NaN if those are too few, or one of the two is constant."""
    both = np.isfinite(own + typical)
    if both.sum() < fewest_rows or not np.ptp(own[both]) or not np.ptp(typical[both]):
        return np.nan
    return np.corrcoef(own[both], typical[both])[0, 1]


def _number(cell: str, mark: str | None) -> float:
    with suppress(ValueError):
        return parse_number(cell, mark or ".")
    return np.nan


def _family(name: str) -> str:
    """What the names of a series, such as run1 and run2, have in common."""
    return re.sub(r"\d+", "#", name.casefold())


def _empty_samples(table: TextTable, empty: list[int], samples: list[int]) -> list[int]:
    """One that stands among the samples or right after them, or is named like them, is a run in which all failed."""
    families, kept = {_family(table.names[column]) for column in samples}, set(samples)
    for column in empty:
        name = table.names[column]
        if column - 1 in kept or _family(name) in families or guess_type(name) != "sample":
            kept.add(column)
    return [column for column in empty if column in kept]


def _reasons(values: np.ndarray, mz: np.ndarray, times: np.ndarray, names: list[str], row_count: int) -> dict[int, str]:
    """By position among the columns, what those that are no samples do."""
    reasons: dict[int, str] = {}
    for what, positions in (("m/z", [mz]), ("time", [times, times * 60, times / 60])):
        for position in positions:
            distance = median_skipping(np.abs(positive_logs(values) - positive_logs(position)[:, None]), 0)
            is_close = (distance < _SAME_POSITION) & (np.sum(values > 0, axis=0) >= _FEWEST_ROWS)
            reasons |= dict.fromkeys(np.flatnonzero(is_close).tolist(), f"repeat the {what}")
    # The other signs are weaker. They do not count against a blank, a QC, or one of a series of names.
    family_size = Counter(map(_family, names))
    lone = [n for n, name in enumerate(names) if family_size[_family(name)] == 1 and guess_type(name) == "sample"]
    reasons |= {n: "number the rows" for n in lone if _is_counter(values[:, n], row_count)}
    if np.sum(median_skipping(values, 0) >= _LARGE_ABUNDANCE) >= 2:
        size = np.fmax.reduce(np.abs(values), axis=0)
        # A run in which all failed would be one of a series that has large values too.
        sound = {_family(name) for name, top in zip(names, size) if top > _SMALL_NUMBER}
        for n, name in enumerate(names):
            is_blank = guess_type(name) == "blank" and "/" not in name
            if 0 < size[n] <= _SMALL_NUMBER and _family(name) not in sound and not is_blank:
                reasons.setdefault(n, "hold only small numbers")
    for find in (_unrelated, _statistics):
        rest = [n for n in range(len(names)) if n not in reasons]
        suspects = [place for place, n in enumerate(rest) if n in lone]
        if suspects and len(rest) > 2:
            reasons |= {rest[place]: reason for place, reason in find(values[:, rest], suspects).items()}
    return reasons if len(reasons) < len(names) else {}


def _is_counter(column: np.ndarray, row_count: int) -> bool:
    return bool(np.all(column == np.round(column)) and np.all(np.diff(column) > 0) and np.ptp(column) < 10 * row_count)


def _unrelated(values: np.ndarray, suspects: Iterable[int]) -> dict[int, str]:
    """Only before or after the samples: one in their midst is a run that went wrong."""
    logs = positive_logs(values)
    typical = median_skipping(logs, 1)
    correlation = np.array([_correlation(column, typical, _FEWEST_TO_CORRELATE) for column in logs.T])
    related = np.flatnonzero(correlation > _RELATED)
    if related.size < max(2, values.shape[1] / 2):
        return {}
    outside = (n for n in suspects if not related[0] < n < related[-1])
    return {n: "are unrelated to the abundances" for n in outside if correlation[n] < _UNRELATED}


def _statistics(values: np.ndarray, suspects: list[int]) -> dict[int, str]:
    reasons: dict[int, str] = {}
    for what, statistic in _STATISTICS.items():
        rest = [n for n in range(values.shape[1]) if n not in reasons]
        fits = np.isclose(values, statistic(values[:, rest])[:, None], rtol=_ROUNDING, atol=0)
        found = [n for n in rest if fits[:, n].mean() >= _NEARLY_ALL]
        # A sample may well be the highest in every row, but then no other column has the same value.
        is_genuine = what in ("sum", "mean") or np.mean(fits[:, rest].sum(axis=1) > 1) >= _NEARLY_ALL
        if len(found) == 1 and found[0] in suspects and len(rest) > 2 and is_genuine and _varies(values[:, rest]):
            reasons[found[0]] = f"are the others' {what}"
    return reasons


def _varies(values: np.ndarray) -> bool:
    """Whether the columns are more than multiples of one another, as made-up numbers often are."""
    logs = positive_logs(values)
    ratios = logs - logs[:, :1]
    return bool(np.nan_to_num(np.abs(ratios - median_skipping(ratios, 0))).max() > 10 * _ROUNDING)
