"""Adding rows to a table that the user keeps, in its own format, with all that is in it left as it is."""

import codecs
import csv
import io
import re
import shutil
from collections.abc import Sequence

from peakloom.formats.streams import is_gzipped, whole_file
from peakloom.formats.text import encoding_of
from peakloom.formats.text_table import TextTable
from peakloom.model.errors import InputError

_BYTE_ORDERS = {
    "utf-8-sig": {codecs.BOM_UTF8: "utf-8"},
    "utf-16": {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"},
    "utf-32": {codecs.BOM_UTF32_LE: "utf-32-le", codecs.BOM_UTF32_BE: "utf-32-be"},
}


def append_rows(table: TextTable, rows: Sequence[Sequence[str]]) -> None:
    path = table.path.resolve()
    if is_gzipped(path):
        raise InputError(f"{table.path}: rows cannot be added to a packed file. Unpack it.")
    if len(table) and table.line(-1) != table.grid.lines[-1]:
        raise InputError(f"{table.path}, line {table.grid.lines[-1]}: rows cannot be added below this one. Delete it.")
    data = path.read_bytes()
    data = _longer_workbook(data, table, rows) if data.startswith(b"PK\x03\x04") else _longer_text(data, table, rows)
    try:
        path.open("r+b").close()
        with whole_file(path) as partial:
            partial.write_bytes(data)
            shutil.copymode(path, partial)
    except PermissionError:
        raise InputError(
            f"{table.path}: it is read-only, or open in another program. Close it and try again."
        ) from None


def _longer_text(data: bytes, table: TextTable, rows: Sequence[Sequence[str]]) -> bytes:
    encoding = encoding_of(data)
    encoding = next((name for mark, name in _BYTE_ORDERS.get(encoding, {}).items() if data.startswith(mark)), encoding)
    text = data.decode(encoding, "replace")
    while text.endswith(("\0", "\x1a")):  # Some old programs end a file so.
        text, data = text[:-1], data[: -len("\0".encode(encoding))]
    line_end = found[0] if (found := re.search("\r\n|\r|\n", text)) else "\n"
    more = io.StringIO(newline="")
    more.write("" if text.endswith(("\n", "\r")) else line_end)
    csv.writer(more, delimiter=table.grid.delimiter, lineterminator=line_end).writerows(rows)
    try:
        return data + more.getvalue().encode(encoding)
    except UnicodeEncodeError:
        raise InputError(
            f"{table.path}: its encoding, {encoding}, cannot hold the new names. Save it as UTF-8."
        ) from None


def _longer_workbook(data: bytes, table: TextTable, rows: Sequence[Sequence[str]]) -> bytes:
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
    for number, row in enumerate(rows, table.grid.lines[-1] + 1):
        for column, text in enumerate(row, 1):
            if text:
                cell = cells[0].parent.cell(number, column, text)
                cell.data_type = "s"  # A name such as =1+1 is no formula.
    book.save(out := io.BytesIO())
    return out.getvalue()
