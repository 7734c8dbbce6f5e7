"""Writing tab-separated results: our own, and as R prints them, for the scripts of TargetSearch's users."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from peakloom.formats.number_text import number_rows
from peakloom.formats.streams import whole_text_file, write_text
from peakloom.numeric.blocks import row_blocks

_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e15  # Beyond these a number gets an exponent.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NUMBERS = re.compile(r" *-?[\d.]+(e[-+]\d+)?( \| +(-?[\d.]+(e[-+]\d+)?|NA))*")
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')


def write_tsv(
    path: Path,
    columns: Mapping[str, np.ndarray],
    matrix_rows: Iterator[str] | None = None,
    matrix_names: Sequence[str] = (),
) -> None:
    """Write the columns, and after them a matrix whose rows are already text.

    NaN is an empty cell. Other real numbers get the precision that their column's name calls for.
    """
    with whole_text_file(path) as out:
        out.write("\t".join(map(quoted, [*columns, *matrix_names])) + "\n")
        for block in row_blocks(len(next(iter(columns.values()))), len(columns)):
            parts: list[Iterable[str]] = list(_joined_cells({name: column[block] for name, column in columns.items()}))
            if matrix_rows is not None and len(matrix_names):
                parts.append(matrix_rows)
            out.writelines(line + "\n" for line in map("\t".join, zip(*parts)))


def _joined_cells(columns: Mapping[str, np.ndarray]) -> Iterator[Iterable[str]]:
    """Each column's texts. Neighbouring columns of plain numbers give one text per row, which is far faster."""
    for are_plain, group in groupby(columns, lambda name: _is_plain(columns[name])):
        names = list(group)
        if are_plain:
            digits = np.array([_digits(name, columns[name]) for name in names])
            yield number_rows(np.column_stack([columns[name] for name in names]), digits, "\t")
        else:
            yield from (cell_texts(name, columns[name]) for name in names)


def _is_plain(column: np.ndarray) -> bool:
    return column.dtype.kind == "f" and not _is_extreme(column).any()


def _is_extreme(column: np.ndarray) -> np.ndarray:
    size = np.abs(column)
    return (size > _LARGEST_PLAIN) | ((size < _SMALLEST_PLAIN) & (size > 0))


def once_each(convert: Callable[[str], str], column: Iterable[str]) -> list[str]:
    """``convert`` of each text. Most columns repeat a few."""
    return list(map(cache(convert), column))


def as_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _digits(name: str, column: np.ndarray) -> int:
    words = name.split("_")
    if ("mz" in words and "ppm" not in words) or "mass" in words:
        return 10
    if words[-1] == "s" or "rt" in words or "ri" in words:
        return 7 if column.dtype == np.float32 else 9
    return 6 if column.dtype == np.float32 else 9


def cell_texts(name: str, column: np.ndarray) -> list[str]:
    if column.dtype.kind == "f":
        digits, is_extreme = _digits(name, column), _is_extreme(column)
        cells = next(number_rows(np.where(is_extreme, 0, column)[None], digits, "\t")).split("\t")[: column.size]
        for row in np.flatnonzero(is_extreme).tolist():
            cells[row] = f"{column[row]:.{digits}g}"
        return cells
    values = column.tolist()
    if column.dtype.kind == "b":
        return ["true" if value else "false" for value in values]
    cells = list(map(str, values))
    return list(map(quoted, cells)) if _NEEDS_QUOTES.search("".join(cells)) else cells


def label_rows(codes: np.ndarray, labels: Sequence[str]) -> Iterator[str]:
    padded = np.array([f"{label}\t".encode() for label in labels])
    return (padded.take(row).tobytes().translate(None, b"\0")[:-1].decode() for row in codes)


def _needed(value: float, digits: int) -> tuple[str, int]:
    """The value in exponent form with the fewest of these digits, and the decimals that takes in plain form."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return f"{mantissa}e{exponent}", max(len(mantissa.partition(".")[2]) - int(exponent), 0)


def r_number(value: float, digits: int = 15, plain: bool = False) -> str:
    if not math.isfinite(value):
        return "NA"
    scientific, decimals = _needed(value, digits)
    fixed = f"{value:.{decimals}f}"
    return fixed if plain or len(fixed) <= len(scientific) else scientific


def r_column(values: Iterable[float], digits: int) -> list[str]:
    """All with the same decimals, enough to give each its digits, and padded to one width."""
    values = list(values)
    decimals = max((_needed(value, digits)[1] for value in values if math.isfinite(value)), default=0)
    cells = [f"{value:.{decimals}f}" if math.isfinite(value) else "NA" for value in values]
    width = max(map(len, cells), default=0)
    return [cell.rjust(width) for cell in cells]


def r_name(name: str) -> str:
    name = re.sub(r"[^\w.]", ".", name)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"


def r_cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if value is None or isinstance(value, float):
        return r_number(math.nan if value is None else value)
    return re.sub(r"[\t\r\n]", " ", str(value))


def write_r_table(
    path: Path,
    columns: Mapping[str, Sequence[object]],
    row_names: Sequence[str] | None = None,
    matrix: tuple[Sequence[str], np.ndarray] | None = None,
    is_read_back: bool = False,
) -> None:
    """Row names have no header cell. ``matrix`` is the names and the values of further columns.

    Unless the file ``is_read_back`` as it stands, no text in it can pass for a spreadsheet's formula.
    """

    def text(value: object) -> str:
        cell = r_cell(value)
        return as_text(cell) if isinstance(value, str) and not (is_read_back or _NUMBERS.fullmatch(cell)) else cell

    names, cells = list(columns), [*([] if row_names is None else [row_names]), *columns.values()]
    if matrix:
        names, cells = [*names, *matrix[0]], [*cells, *matrix[1].T.tolist()]
    write_text(path, "".join("\t".join(map(text, row)) + "\n" for row in (names, *zip(*cells))))
