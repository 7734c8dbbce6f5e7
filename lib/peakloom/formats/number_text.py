"""Matrices as decimal text and back, several times faster than number by number."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import orjson

from peakloom.formats.spool import Spool
from peakloom.numeric.blocks import row_blocks

_EXACT_POWERS = 22  # of ten, that a float holds
_UP = 10.0 ** np.maximum(np.arange(-_EXACT_POWERS, _EXACT_POWERS + 1), 0)
_DOWN = _UP[::-1].copy()
_MOST_CELLS_IN_MEMORY = 1 << 22
_IS_DIGIT = np.array([chr(code) in "0123456789" for code in range(256)])
_CELLS_PER_BLOCK = 1 << 15  # fits the processor's cache


def rounded(values: np.ndarray, digits: int | np.ndarray) -> np.ndarray:
    """To this many significant digits, which may differ by column."""
    values = np.array(values, float, order="C")
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values)))
        place = np.where(np.isfinite(exponent), digits - 1 + _EXACT_POWERS - exponent, _EXACT_POWERS).astype(np.intp)
        # Multiplying or dividing by an exact power gives the float that is nearest to the decimal number.
        up, down = _UP.take(place, mode="clip"), _DOWN.take(place, mode="clip")
        result = np.rint(values * up / down) / up * down
    if place.min(initial=0) < 0 or place.max(initial=0) >= _UP.size:
        extreme = (place < 0) | (place >= _UP.size)
        own_digits = np.broadcast_to(digits, values.shape)[extreme]
        result[extreme] = [float(f"{value:.{own}g}") for value, own in zip(values[extreme], own_digits)]
    return result


def number_rows(matrix: np.ndarray, digits: int | np.ndarray, separator: str, missing: str = "") -> Iterator[str]:
    """A text for each row, never with an exponent."""
    for block in _restyled(_json_blocks(matrix, digits), separator, missing):
        yield from block.split("\n")


class RowTexts:
    """A matrix that goes into several files, and is turned into text only once."""

    def __init__(self, matrix: np.ndarray, digits: int) -> None:
        self.matrix, self.digits = matrix, digits

    @cached_property
    def _lines(self) -> Spool | list[bytes]:
        lines = Spool() if self.matrix.size > _MOST_CELLS_IN_MEMORY else list[bytes]()
        for block in _json_blocks(self.matrix, self.digits):
            for line in block.split(b"\n"):
                lines.append(line)
        return lines

    def rows(self, separator: str, missing: str = "", chosen: np.ndarray | None = None) -> Iterator[str]:
        numbers = range(len(self.matrix)) if chosen is None else chosen.tolist()
        return _restyled((self._lines[row] for row in numbers), separator, missing)


def _json_blocks(matrix: np.ndarray, digits: int | np.ndarray) -> Iterator[bytes]:
    """Some rows at a time, as lines with commas between the numbers, and null for a missing one."""
    for block in row_blocks(len(matrix), matrix.shape[1], _CELLS_PER_BLOCK) if len(matrix) else ():
        values = rounded(matrix[block], digits)
        # A JSON list holds the shortest text that gives each number back.
        text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        if b"e" in text:
            text = ",".join(f"[{','.join(map(plain_number, row))}]" for row in values).encode()
        codes = np.frombuffer(bytearray(text), np.uint8)
        points = np.flatnonzero(codes == ord("."))
        points = points[codes[points + 1] == ord("0")]
        whole = points[~_IS_DIGIT[codes[points + 2]]]
        codes[whole] = codes[whole + 1] = ord("[")  # The .0 of a whole number goes with the brackets.
        row_ends = np.flatnonzero(codes[:-1] == ord("]"))
        codes[row_ends], codes[row_ends + 1] = ord("\n"), ord("[")
        yield codes[:-1].tobytes().translate(None, b"[")


def _restyled(lines: Iterable[bytes], separator: str, missing: str) -> Iterator[str]:
    """``separator`` is one character. ``missing`` is null, or at most two characters."""
    letters = b"" if missing == "null" else b"nul"
    marks = bytes.maketrans(b"," + letters[: len(missing)], (separator + missing * bool(letters)).encode())
    return (line.translate(marks, letters[len(missing) :]).decode() for line in lines)


def plain_number(value: float) -> str:
    return np.format_float_positional(value, trim="-") if np.isfinite(value) else "null"


def plain_numbers(text: str, delimiter: str) -> np.ndarray | None:
    """A row of numbers with decimal points, empty cells and NA, read as one JSON list. None if it has anything else."""
    data = f"{delimiter}{text}{delimiter}".encode()
    if data.translate(None, b"0123456789.-+eENA" + delimiter.encode()):
        return None
    data = data.translate(bytes.maketrans(delimiter.encode(), b","))
    codes = np.frombuffer(data.replace(b",NA,", b",,").replace(b",NA,", b",,") if b"N" in data else data, np.uint8)
    commas = np.flatnonzero(codes == ord(","))
    is_filled = np.diff(commas) > 1
    codes = codes.copy()
    codes[commas[:-1][~is_filled]] = ord(" ")
    values = np.full(is_filled.size, np.nan)
    try:
        values[is_filled] = orjson.loads(b"[0" + codes[:-1].tobytes() + b"]")[1:]
    except orjson.JSONDecodeError:
        return None
    return values
