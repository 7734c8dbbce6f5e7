"""Matrices as decimal text, several times faster than Python's own formatting."""

from collections.abc import Iterator

import numpy as np
import orjson

from peakloom.numeric.blocks import row_blocks

_POWERS = 10.0 ** np.arange(23)  # all that a float holds exactly
_CELLS_PER_BLOCK = 1 << 15  # fits the processor's cache


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To this many significant digits. What is not finite becomes NaN."""
    values = values.astype(float)
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
    is_usual = np.abs(decimals) < _POWERS.size
    decimals = np.where(is_usual, decimals, 0).astype(int)
    up, down = _POWERS[np.maximum(decimals, 0)], _POWERS[np.maximum(-decimals, 0)]
    result = np.rint(values * up / down) / up * down
    if (odd := ~is_usual & (np.abs(values) > 0)).any():
        result[odd] = [float(f"{value:.{digits}g}") if np.isfinite(value) else np.nan for value in values[odd]]
    return np.ascontiguousarray(result)


def number_rows(
    matrix: np.ndarray, digits: int, separator: str, missing: str = "", rows: np.ndarray | None = None
) -> Iterator[str]:
    """A text for each row, or for these rows, never with an exponent."""
    for block in row_blocks(len(matrix) if rows is None else rows.size, matrix.shape[1], _CELLS_PER_BLOCK):
        values = rounded(matrix[block if rows is None else rows[block]], digits)
        if not len(values):
            return
        # A JSON list of lists holds the shortest text that gives each number back.
        text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY).decode()
        if "e" in text:
            text = "[[" + "],[".join(",".join(map(plain_number, row)) for row in values) + "]]"
        for row in text[2:-2].split("],["):
            yield row.replace(".0,", ",").removesuffix(".0").replace(",", separator).replace("null", missing)


def plain_number(value: float) -> str:
    return np.format_float_positional(value, trim="-") if np.isfinite(value) else "null"
