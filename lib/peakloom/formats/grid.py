"""A delimited text file or a workbook as rows of text cells, before anything is known of its header."""

import csv
import io
import re
import warnings as python_warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import IO, Any

from peakloom.formats.spool import Record, RecordSpool
from peakloom.formats.streams import FormatError, open_input
from peakloom.formats.text import bounded_size, decode, decoded_lines
from peakloom.model.errors import name_some
from peakloom.model.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

_DELIMITERS = "\t;,|"
_TOP_ROWS, _JUDGED_LINES = 200, 60
_MOST_BYTES_IN_MEMORY, _HEAD_BYTES, _PIECE_BYTES = 1 << 25, 8, 1 << 22


@dataclass
class Grid:
    """The rows that hold anything. A row without quotes stays one string until it is needed, to save memory."""

    path: Path
    delimiter: str
    records: list[Record] | RecordSpool = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    sheet: str = ""  # of a workbook
    widths: list[int] = field(default_factory=list)
    top_keys: list[set[str]] = field(default_factory=list)  # of the rows that were tried as a header

    def row(self, index: int, most: int | None = None) -> list[str]:
        """Its cells, or only the first so many."""
        record = self.records[index]
        return (record.split(self.delimiter, -1 if most is None else most) if isinstance(record, str) else record)[
            :most
        ]

    def first_cell(self, index: int) -> str:
        return self.row(index, 1)[0].strip()

    def with_records(self, records: Iterable[Record], lines: Iterable[int]) -> "Grid":
        grid = Grid(self.path, self.delimiter, type(self.records)(), warnings=self.warnings)
        for line, record in zip(lines, records):
            grid.add(line, record)
        return grid

    def add(self, line: int, record: str | list[str]) -> None:
        width = record.count(self.delimiter) + 1 if isinstance(record, str) else len(record)
        if width > MAX_TABLE_COLUMNS:
            raise FormatError(f"line {line} has over {MAX_TABLE_COLUMNS:,} columns, the limit. Split the table.")
        if len(self.records) >= MAX_TABLE_ROWS:
            raise _too_many_rows()
        text = record if isinstance(record, str) else "".join(record)
        if text.strip(self.delimiter + " \t\u00a0"):
            self.records.append(record)
            self.lines.append(line)
            self.widths.append(width)


def _too_many_rows() -> FormatError:
    return FormatError(f"it has over {MAX_TABLE_ROWS:,} rows, the limit. Filter or split the table.")


def _check_row_count(stream: IO[bytes]) -> None:
    """Before any row is kept. Lines without content do not count, but telling them apart is the slower way."""
    for count in (lambda piece: piece.count(b"\n"), lambda piece: len(piece.translate(None, b' \t,;"\0').split())):
        counts = accumulate(map(count, iter(lambda: stream.read(_PIECE_BYTES), b"")))
        is_within = all(rows <= 1.01 * MAX_TABLE_ROWS for rows in counts)  # A line may lie in two pieces.
        stream.seek(0)
        if is_within:
            return
    raise _too_many_rows()


def read_grid(
    path: Path, *, quotes: bool = True, sheet: str | None = None, is_wanted: Callable[[Grid], bool] | None = None
) -> Grid:
    """Read CSV, TSV or xlsx, gzipped or not. ``quotes=False`` is for formats in which a quote mark is plain text.

    Of a workbook's sheets it reads the named one, or the first whose top rows pass ``is_wanted``, or the first.
    """
    with open_input(path) as stream:
        is_large = bounded_size(stream, max(MAX_TABLE_BYTES, path.stat().st_size)) > _MOST_BYTES_IN_MEMORY
        if stream.read(2) != b"PK":
            _check_row_count(stream)
        stream.seek(0)
        data = stream.read(_HEAD_BYTES if is_large else -1)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise FormatError("this is an old or protected Excel workbook. Save it as xlsx or CSV.")
        warnings: list[str] = []
        if data.startswith(b"PK\x03\x04"):
            grid = _from_workbook(path, data + stream.read(), sheet, is_wanted)
        elif is_large:
            lines = decoded_lines(stream, path, warnings)
            head = list(islice(lines, _JUDGED_LINES))
            grid = _from_lines(Grid(path, "", RecordSpool()), "".join(head), chain(head, lines), quotes)
        else:
            text = decode(data, path, warnings)
            grid = _from_lines(Grid(path, ""), text, _lines(text), quotes)
        if not grid.records:
            raise FormatError("the file is empty. Export it again.")
        grid.warnings += warnings
        return grid


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _delimiter(text: str) -> str:
    """The mark that cuts most lines into the same number of cells. A header must have it too, unlike decimal commas."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", text[: 1 << 20]).split("\n", 60)[:60] if line.strip()]

    def evenness(mark: str) -> int:
        counts = Counter(count for line in lines if (count := line.count(mark)))
        return sum(counts.values()) + max(counts.values(), default=0)

    def is_plausible(mark: str) -> bool:
        return 2 * sum(mark in line for line in lines) > len(lines)

    # Tabs are never part of a cell, so they win whenever most lines have them.
    return "\t" if is_plausible("\t") else max(_DELIMITERS, key=evenness)


def _from_lines(grid: Grid, text: str, all_lines: Iterator[str], quotes: bool) -> Grid:
    """``text`` is at least the first lines."""
    declared = re.match(r'"?sep=(.)"?[^\S\n]*\n', text)
    if text.count("\n") > 2 * MAX_TABLE_ROWS:
        raise _too_many_rows()
    grid.delimiter = declared[1] if declared else _delimiter(text)
    lines = enumerate(all_lines, 1)
    if declared:
        next(lines)
    opening = re.compile(rf'(?:^|{re.escape(grid.delimiter)}) *=?"')
    for number, line in lines:
        if number > 2 * MAX_TABLE_ROWS:
            raise _too_many_rows()
        if quotes and '"' in line and opening.search(line):
            grid.add(number, _quoted_row(number, line, lines, grid.delimiter))
        else:
            grid.add(number, line.rstrip("\n"))
    return grid


def _quoted_row(number: int, line: str, following: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    def lines() -> Iterator[str]:
        yield line
        for _, (_, more) in zip(range(50), following):
            yield more
        raise FormatError(f"line {number} opens a quotation mark that is never closed. Close or remove it.")

    try:
        cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError, TypeError) as error:
        raise FormatError(f"line {number} cannot be read ({error}). Check its quotation marks.") from None
    if any(delimiter in cell and cell.count("\n") and cell.count(delimiter) >= len(cells) - 1 > 0 for cell in cells):
        raise FormatError(f"line {number} opens a quotation mark that swallows the next line. Close or remove it.")
    # ="001" is how spreadsheets are made to keep leading zeros.
    return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]


def _from_workbook(path: Path, data: bytes, title: str | None, is_wanted: Callable[[Grid], bool] | None) -> Grid:
    import openpyxl

    def grid_of(name: str, most_rows: int | None) -> Grid:
        grid = Grid(path, "\t", sheet=name)
        book[name].reset_dimensions()  # Some writers state a size smaller than the sheet's.
        for number, row in enumerate(book[name].iter_rows(max_row=most_rows), 1):
            grid.add(number, [_cell_text(cell) for cell in row])
        return grid

    try:
        _check_archive(data)
        with python_warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if title is not None and title not in book.sheetnames:
                raise FormatError(f"it has no sheet {title!r}. Set read.sheet to one of: {name_some(book.sheetnames)}.")
            if title is not None:
                return grid_of(title, None)
            visible = (sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible")
            tops = {name: top for name in visible if (top := grid_of(name, _TOP_ROWS)).records}
            title = next((name for name, top in tops.items() if is_wanted and is_wanted(top)), next(iter(tops), None))
            grid = Grid(path, "\t") if title is None else grid_of(title, None)
    except FormatError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML layers raise.
        raise FormatError(f"it is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    if len(tops) > 1:
        grid.warnings.append(f"{path.name} has {len(tops)} sheets; only {title!r} was read.")
    return grid


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TABLE_BYTES:
            raise FormatError(f"it unpacks to over {MAX_TABLE_BYTES >> 20:,} MB, the limit. Save it as CSV.")
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!DOCTYPE" in part.read(1 << 16).replace(b"\0", b""):
                    raise FormatError("it declares XML entities, which are never expanded. Save it again from Excel.")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value) and abs(value) < 1e15:
            # A format such as 000 is how the user sees, and means, sample 001.
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 1)
        return repr(value)
    return str(value)
