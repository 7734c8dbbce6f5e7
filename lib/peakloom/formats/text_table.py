"""The one layer through which every typed or exported table is read: its header, its text and its numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from peakloom.formats.grid import Grid, read_grid
from peakloom.formats.number_text import plain_numbers
from peakloom.formats.numbers import decimal_mark, is_below_limit, is_missing, is_number, parse_number
from peakloom.model.errors import InputError
from peakloom.model.samples import composed

HEADER_SEARCH_ROWS = 60
_CELLS_PER_BLOCK = 200_000
_JUDGED_CELLS, _FEWEST_JUDGED_ROWS, _MOST_JUDGED_ROWS = 100_000, 30, 200
_WIDE_COLUMNS = 500
_TOTALS = ("total", "totals", "grandtotal", "sum", "mean", "average")
_COMMON_GAPS = dict.fromkeys(("", "NA", "N/A", "#N/A", "null"), "nan")


def column_key(name: str) -> str:
    """A header cell without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def are_numbers(cells: Iterable[str]) -> bool:
    """Whether most of the cells that hold anything are numbers."""
    verdicts = [is_number(cell) or is_below_limit(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(verdicts) >= len(verdicts)


def find_header(grid: Grid, is_header: Callable[[set[str]], bool]) -> int | None:
    """The first row whose keys pass the test; the rows above it are titles."""
    for row in range(min(len(grid.records), HEADER_SEARCH_ROWS)):
        if row == len(grid.top_keys):
            cells = grid.row(row)
            # In a very wide table the numbers are no headers, and only cost time.
            words = (cell for cell in cells if len(cells) < _WIDE_COLUMNS or cell.strip("0123456789."))
            grid.top_keys.append(set(map(column_key, words)))
        if is_header(grid.top_keys[row]):
            return row
    return None


def read_text_table(source: Path | Grid, is_header: Callable[[set[str]], bool], expected: str) -> "TextTable":
    """Read a table whose header passes the test. ``expected`` describes such a header for the message."""
    grid = source
    if not isinstance(grid, Grid):
        grid = read_grid(grid, is_wanted=lambda sheet: find_header(sheet, is_header) is not None)
    header = find_header(grid, is_header)
    if header is None:
        first = ", ".join(cell.strip()[:30] for cell in grid.row(0)[:8])
        raise InputError(
            f"{grid.path}: no header row with {expected} was found; the first row has: {first}. Add or rename it."
        )
    return TextTable(grid, header)


class TextTable:
    """The rows below a header. Columns are given by position; ``find`` gives the position of a name."""

    def __init__(self, grid: Grid, header_row: int, rows: Iterable[int] | None = None) -> None:
        self.grid, self.path, self.warnings = grid, grid.path, grid.warnings
        self.names = [" ".join(composed(cell).split()) for cell in grid.row(header_row)]
        self.header_line = grid.lines[header_row]
        self._rows = list(range(header_row + 1, len(grid.records)) if rows is None else rows)
        self._drop_repeated_headers(grid.records[header_row])
        self.has_total = False
        self._drop_total()
        self._check_widths()
        self.keys = [column_key(name) for name in self.names]
        self.mark: str | None = None
        self._has_met_limit = False

    def __len__(self) -> int:
        return len(self._rows)

    def _drop_repeated_headers(self, header: str | list[str]) -> None:
        rows = [row for row in self._rows if self.grid.records[row] != header]
        if len(rows) < len(self._rows):
            self.warnings.append(f"{self.path.name} repeats its header {len(self._rows) - len(rows)} times; skipped.")
        self._rows = rows

    def _drop_total(self) -> None:
        """A spreadsheet's last row may sum up its columns."""
        cells = [cell.strip() for row in self._rows[-1:] for cell in self.grid.row(row) if cell.strip()]
        if cells and column_key(cells[0]) in _TOTALS and all(map(is_number, cells[1:])):
            self.warnings.append(f"{self.path.name}, line {self.line(-1)}: the row {cells[0]!r} was skipped.")
            self._rows.pop()
            self.has_total = True

    def _check_widths(self) -> None:
        records, delimiter = self.grid.records, self.grid.delimiter
        widths = [self.grid.widths[row] for row in self._rows]
        self.short_rows = [index for index, width in enumerate(widths) if width < len(self.names)]
        long = [i for i, width in enumerate(widths) if width > len(self.names)]
        long = [i for i in long if "".join(self.grid.row(self._rows[i])[len(self.names) :]).strip()]
        if long and len(self.names) > 1 and set(widths) == {len(self.names) + 1} and len(long) > len(widths) / 2:
            # R leaves the column of row names without a header cell. A surplus in every row may also be numbers
            # cut at a decimal comma, but then the first cells would not be distinct labels in quotes or in order.
            first = [self.grid.row(row)[0] for row in self._rows]
            if len(set(first)) == len(first) and (delimiter != "," or not isinstance(records[self._rows[0]], str)):
                self.names.insert(0, "")
                self.warnings.append(f"{self.path.name}: the first column has no header and was taken as row names.")
                return
        if long:
            raise InputError(
                f"{self.path}, line {self.line(long[0])}: it has {widths[long[0]]} cells, but the header has "
                f"{len(self.names)}. Name every column, and put quotes around cells that hold {delimiter!r}."
            )

    def keep_rows(self, rows: Iterable[int]) -> None:
        self._rows = [self._rows[row] for row in rows]

    def line(self, row: int) -> int:
        return self.grid.lines[self._rows[row]]

    def problem(self, row: int, column: int, text: str) -> str:
        return f"{self.path}, line {self.line(row)}, column {self.names[column] or column + 1!r}: {text}"

    def find(self, *keys: str) -> int | None:
        """The column of the first key that the header has."""
        key = next((key for key in keys if key in self.keys), None)
        if key is not None and self.keys.count(key) > 1:
            name = self.names[self.keys.index(key)]
            raise InputError(f"{self.path}: two columns are called {name!r}. Rename or remove one.")
        return None if key is None else self.keys.index(key)

    def rows(self, step: int = 1, width: int | None = None) -> Iterator[list[str]]:
        """Of each, all cells or only the first so many."""
        return (self.row(row, width) for row in range(0, len(self), step))

    def row(self, row: int, width: int | None = None) -> list[str]:
        width = len(self.names) if width is None else width
        cells = self.grid.row(self._rows[row], width)  # Surplus cells are empty ones.
        return cells + [""] * (width - len(cells))

    def texts(self, column: int | None) -> list[str]:
        """A column's cells, trimmed; all empty for None."""
        return [""] * len(self) if column is None else self.text_columns([column])[0]

    def text_columns(self, columns: Sequence[int]) -> list[list[str]]:
        picked = [
            [cells[column].strip() for column in columns] for cells in self.rows(width=max(columns, default=0) + 1)
        ]
        return [list(column) for column in zip(*picked)] if picked else [[] for _ in columns]

    def filled_columns(self) -> list[int]:
        """The columns that have a name or a value."""
        unnamed = [column for column, name in enumerate(self.names) if not name]
        empty = {column for column, cells in zip(unnamed, self.text_columns(unnamed)) if not any(cells)}
        return [column for column in range(len(self.names)) if column not in empty]

    def numeric_columns(self) -> list[int]:
        """Columns that are (nearly) all numbers or gaps, judged on some rows. A stray word must not hide a sample."""
        sampled = zip(*self.some_rows())
        return [column for column, cells in enumerate(sampled) if self.names[column] and are_numbers(cells)]

    def some_rows(self) -> list[list[str]]:
        """Evenly spaced rows, enough to judge a column by."""
        wanted = min(max(_JUDGED_CELLS // len(self.names), _FEWEST_JUDGED_ROWS), _MOST_JUDGED_ROWS)
        return list(self.rows(step=max(len(self) // wanted, 1)))

    def learn_decimal_mark(self, columns: Sequence[int]) -> str:
        """Settle the table's decimal mark from these columns, unless it is settled."""
        if self.mark is None:
            self.mark = decimal_mark(cells[column] for cells in self.rows() for column in columns)
        if self.mark is None:
            row, column, cell = next(
                (row, column, cells[column])
                for row, cells in enumerate(self.rows())
                for column in columns
                if "," in cells[column]
            )
            doubt = f"{cell!r} may have a decimal or a thousands comma. Save the numbers with decimal points."
            raise InputError(self.problem(row, column, doubt))
        return self.mark

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """These columns as rows x columns of numbers, with NaN for gaps."""
        values = np.empty((len(self), len(columns)))
        if not values.size:
            return values
        mark = self.learn_decimal_mark(columns)
        if mark == "." and len(columns) >= _WIDE_COLUMNS and list(columns) == list(range(columns[0], columns[-1] + 1)):
            for row in range(len(self)):
                values[row] = self._wide_row(row, columns)
            return values
        pick = itemgetter(*columns, columns[0])
        rows = self.rows(width=max(columns) + 1)
        step = 1 + _CELLS_PER_BLOCK // len(columns)
        for start in range(0, len(self), step):
            cells = [cell for row in islice(rows, step) for cell in pick(row)[:-1]]
            values[start : start + step] = self._parse(cells, start, columns, mark).reshape(-1, len(columns))
        return values

    def _wide_row(self, row: int, columns: Sequence[int]) -> np.ndarray:
        """Of neighbouring columns."""
        index, delimiter, first, stop = self._rows[row], self.grid.delimiter, columns[0], columns[-1] + 1
        record, after = self.grid.records[index], self.grid.widths[index] - stop
        if after >= 0:
            is_whole = isinstance(record, str)
            text = (
                str(record).split(delimiter, first)[-1].rsplit(delimiter, after)[0]
                if is_whole
                else "\t".join(record[first:stop])
            )
            values = plain_numbers(text, delimiter if is_whole else "\t")
            if values is not None and values.size == len(columns):
                return values
        return self._parse(self.row(row)[first:stop], row, columns, ".")

    def _parse(self, cells: list[str], first_row: int, columns: Sequence[int], mark: str) -> np.ndarray:
        if mark == "." and "_" not in "".join(cells):  # Python would read 1_0 as ten.
            try:
                values = np.array(list(map(float, map(_COMMON_GAPS.get, cells, cells))))
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = parse_number(cell, mark)
                if not self._has_met_limit and is_below_limit(cell):
                    self._has_met_limit = True
                    self.warnings.append(f"{self.path.name}: cells such as {cell.strip()!r} were read as empty.")
            except ValueError:
                row, column = divmod(index, len(columns))
                cause = f"does not fit the table's decimal mark {mark!r}" if is_number(cell) else "is not a number"
                text = f"{cell.strip()[:40]!r} {cause}. Correct it, or leave the cell empty."
                raise InputError(self.problem(first_row + row, columns[column], text)) from None
        return values

    def number_column(self, column: int | None) -> np.ndarray:
        """One column as numbers; all NaN for None."""
        return np.full(len(self), np.nan) if column is None else self.numbers([column])[:, 0]
