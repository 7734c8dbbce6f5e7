"""Writing tab-separated results."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from peakloom.formats.number_text import number_rows
from peakloom.formats.streams import whole_file

_CELLS_PER_BLOCK = 1 << 18
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')


def write_tsv(
    path: Path,
    columns: Mapping[str, np.ndarray],
    matrix: np.ndarray | None = None,
    matrix_names: Sequence[str] = (),
    *,
    digits: int = 7,
    labels: Sequence[str] | None = None,
    rows: np.ndarray | None = None,
) -> None:
    """Write the columns, and after them a matrix with this many significant digits, or as labels of its codes.

    NaN is an empty cell. Other real numbers get the precision that their column's name calls for.
    ``rows`` chooses some of the rows.
    """
    count = len(next(iter(columns.values()))) if rows is None else rows.size
    step = 1 + _CELLS_PER_BLOCK // (len(columns) + len(matrix_names))
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as out:
        out.write("\t".join(map(quoted, [*columns, *matrix_names])) + "\n")
        for start in range(0, count, step):
            block = slice(start, start + step) if rows is None else rows[start : start + step]
            parts = [cell_texts(name, column[block]) for name, column in columns.items()]
            if matrix is not None and len(matrix_names):
                parts.append(list(_matrix_rows(matrix[block], digits, labels)))
            out.write("\n".join(map("\t".join, zip(*parts))) + "\n")


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _number_format(name: str, column: np.ndarray) -> str:
    words = name.split("_")
    if ("mz" in words and "ppm" not in words) or "mass" in words:
        return "%.10g"
    if words[-1] == "s" or "rt" in words or "ri" in words:
        return "%.7g" if column.dtype == np.float32 else "%.9g"
    return "%.6g" if column.dtype == np.float32 else "%.9g"


def cell_texts(name: str, column: np.ndarray) -> list[str]:
    values = column.tolist()
    if column.dtype.kind == "f":
        return ((_number_format(name, column) + "\n") * len(values) % tuple(values)).replace("nan", "").split("\n")[:-1]
    if column.dtype.kind == "b":
        return ["true" if value else "false" for value in values]
    cells = list(map(str, values))
    return list(map(quoted, cells)) if _NEEDS_QUOTES.search("".join(cells)) else cells


def _matrix_rows(matrix: np.ndarray, digits: int, labels: Sequence[str] | None) -> Iterator[str]:
    if labels:
        return map("\t".join, np.array(labels, dtype=object)[matrix].tolist())
    return number_rows(matrix, digits, "\t")
