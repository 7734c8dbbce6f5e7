"""Adding and removing rows of a table that the user keeps, in its own format, with all else left as it is."""

import codecs
import csv
import io
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from peakloom.formats.streams import is_gzipped, whole_file
from peakloom.formats.text import encoding_of
from peakloom.formats.text_table import TextTable, column_key
from peakloom.model.errors import InputError

_BYTE_ORDERS = {
    "utf-8-sig": {codecs.BOM_UTF8: "utf-8"},
    "utf-16": {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"},
    "utf-32": {codecs.BOM_UTF32_LE: "utf-32-le", codecs.BOM_UTF32_BE: "utf-32-be"},
}


@dataclass(frozen=True)
class ExactText:
    """A file's text, from which its bytes can be made again."""

    text: str
    encoding: str
    mark: bytes  # of its byte order

    @classmethod
    def of(cls, data: bytes) -> "ExactText":
        encoding = encoding_of(data)
        marked = [(name, mark) for mark, name in _BYTE_ORDERS.get(encoding, {}).items() if data.startswith(mark)]
        encoding, mark = marked[0] if marked else (encoding, b"")
        # Some old programs end a file with the last two.
        return cls(data[len(mark) :].decode(encoding, "surrogateescape").rstrip("\0\x1a"), encoding, mark)

    @property
    def line_end(self) -> str:
        return found[0] if (found := re.search("\r\n|\r|\n", self.text)) else "\n"

    def encoded(self, text: str, path: Path) -> bytes:
        try:
            return self.mark + text.encode(self.encoding, "surrogateescape")
        except UnicodeEncodeError:
            raise InputError(
                f"{path}: its encoding, {self.encoding}, cannot hold the new names. Save it as UTF-8."
            ) from None


def append_rows(table: TextTable, rows: Sequence[Sequence[str]], new_columns: Sequence[str] = ()) -> None:
    """The rows have a cell for each column, and then for each new one."""
    if table.has_total:
        raise InputError(f"{table.path}, line {table.grid.lines[-1]}: rows cannot be added below this one. Delete it.")
    _change(table, rows, new_columns, ())


def remove_lines(table: TextTable, lines: Sequence[int]) -> None:
    _change(table, (), (), lines)


def _change(table: TextTable, rows: Sequence[Sequence[str]], columns: Sequence[str], gone: Sequence[int]) -> None:
    if is_gzipped(table.path):
        raise InputError(f"{table.path}: rows cannot be added to a packed file. Unpack it.")
    data = table.path.read_bytes()
    changed = _changed_workbook if data.startswith(b"PK\x03\x04") else _changed_text
    replace_content(table.path, changed(data, table, rows, columns, gone))


def replace_content(path: Path, data: bytes) -> None:
    """Whole or not at all. The file keeps its permissions, and a link to it stays a link."""
    real = path.resolve()
    try:
        real.open("r+b").close()
        with whole_file(real) as partial:
            partial.write_bytes(data)
            shutil.copymode(real, partial)
    except PermissionError:
        raise InputError(f"{path}: it is read-only, or open in another program. Close it and try again.") from None


def _changed_text(
    data: bytes, table: TextTable, rows: Sequence[Sequence[str]], columns: Sequence[str], gone: Sequence[int]
) -> bytes:
    old, delimiter = ExactText.of(data), table.grid.delimiter
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", old.text)
    if columns:
        header = lines[table.header_line - 1].rstrip("\r\n")
        lines[table.header_line - 1] = delimiter.join([header, *columns]) + old.line_end
    for line in sorted(gone, reverse=True):  # A cell in quotes may go on over several lines.
        del lines[line - 1 : next((later - 1 for later in table.grid.lines if later > line), len(lines))]
    text = io.StringIO(newline="")
    text.writelines([*lines, old.line_end * (bool(rows) and not lines[-1].endswith(("\n", "\r")))])
    csv.writer(text, delimiter=delimiter, lineterminator=old.line_end).writerows(rows)
    return old.encoded(text.getvalue(), table.path)


def _changed_workbook(
    data: bytes, table: TextTable, rows: Sequence[Sequence[str]], columns: Sequence[str], gone: Sequence[int]
) -> bytes:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), rich_text=True)
    cells = [cell for sheet in book.worksheets for row in sheet.iter_rows() for cell in row if cell.value is not None]
    # Saving would drop the values that Excel has stored for formulas, which are all that we can read of them.
    if any(cell.data_type == "f" for cell in cells) or re.search(
        rb"xl/(charts|drawings/drawing|media|vbaProject)", data
    ):
        raise InputError(
            f"{table.path}: it has formulas, pictures or macros, which adding rows would damage. Add the rows by hand, "
            "or save the sheet as CSV."
        )
    sheet = book[table.grid.sheet]
    header = (table.header_line, [""] * len(table.names) + list(columns))
    for number, row in (header, *enumerate(rows, table.grid.lines[-1] + 1)):
        for column, text in enumerate(row, 1):
            if text:
                sheet.cell(number, column, text).data_type = "s"  # A name such as =1+1 is no formula.
    for line in sorted(gone, reverse=True):
        sheet.delete_rows(line)
    book.save(out := io.BytesIO())
    return out.getvalue()


def append_named_cells(table: TextTable, rows: Sequence[dict[str, str | float]]) -> None:
    """Each row's cells by their columns' names, which are added as needed. Numbers get the table's decimal mark."""
    lacking = list(dict.fromkeys(name for row in rows for name in row if column_key(name) not in table.keys))
    keys, lines = [*table.keys, *map(column_key, lacking)], []
    for row in rows:
        cells = {column_key(name): _as_cell(value, table.mark or ".") for name, value in row.items()}
        lines.append([cells.get(key, "") for key in keys])
    append_rows(table, lines, lacking)


def _as_cell(value: str | float, mark: str) -> str:
    if isinstance(value, str):
        return value
    text = repr(float(value))
    # Three decimals could be read as thousands.
    return (text + "0" * bool(re.search(r"\.\d{3}$", text))).replace(".", mark)
