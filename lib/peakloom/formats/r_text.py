"""Numbers and tables as R prints them, for the files that TargetSearch's users read with their own scripts."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from peakloom.formats.streams import write_text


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
) -> None:
    """Row names have no header cell. ``matrix`` is the names and the values of further columns."""
    names, cells = list(columns), [*([] if row_names is None else [row_names]), *columns.values()]
    if matrix:
        names, cells = [*names, *matrix[0]], [*cells, *matrix[1].T.tolist()]
    write_text(path, "".join("\t".join(map(r_cell, row)) + "\n" for row in (names, *zip(*cells))))
