"""Writing an xlsx workbook in which all text stays text.

The XML is written directly: openpyxl takes ten times as long over a feature table.
"""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
from isal import isal_zlib

from peakloom.formats.number_text import RowTexts
from peakloom.formats.streams import whole_file
from peakloom.formats.tsv import cell_texts, once_each

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
MAX_ROWS, MAX_COLUMNS, _MAX_TEXT = 1_048_575, 16_384, 32_767
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CELLS_PER_BLOCK = 1 << 18


class Sheet(NamedTuple):
    columns: Mapping[str, np.ndarray]
    matrix: RowTexts | None = None
    matrix_names: Sequence[str] = ()


def _text_cell(text: str) -> str:
    if not text:
        return "<c/>"
    return f'<c t="inlineStr"><is><t xml:space="preserve">{escape(_NOT_XML.sub(" ", text[:_MAX_TEXT]))}</t></is></c>'


def _cells(name: str, column: np.ndarray) -> list[str]:
    if column.dtype.kind not in "fiu":
        return once_each(_text_cell, map(str, column))
    return [
        "<c/>" if not text else _text_cell(text) if "inf" in text else f"<c><v>{text}</v></c>"
        for text in cell_texts(name, column)
    ]


def _number_cells(row: str) -> str:
    cells = f"<c><v>{row.replace(',', '</v></c><c><v>')}</v></c>"
    return cells.replace("<c><v></v></c>", "<c/>")


def _sheet_xml(sheet: Sheet) -> Iterator[str]:
    frozen = '<pane xSplit="1" ySplit="1" topLeftCell="B2" state="frozen"/>'
    yield f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">{frozen}</sheetView></sheetViews>'
    yield '<sheetFormatPr defaultColWidth="18" defaultRowHeight="15"/><sheetData>'
    yield f"<row>{''.join(map(_text_cell, [*sheet.columns, *sheet.matrix_names]))}</row>"
    step = 1 + _CELLS_PER_BLOCK // (len(sheet.columns) + len(sheet.matrix_names))
    for start in range(0, len(next(iter(sheet.columns.values()))), step):
        parts = [_cells(name, column[start : start + step]) for name, column in sheet.columns.items()]
        if sheet.matrix is not None:
            rows = sheet.matrix.rows(",", chosen=np.arange(start, start + len(parts[0])))
            parts.append(list(map(_number_cells, rows)))
        yield "".join(f"<row>{''.join(row)}</row>" for row in zip(*parts))
    yield "</sheetData></worksheet>"


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    numbers = range(1, len(sheets) + 1)

    def relations(*entries: tuple[str, str]) -> list[str]:
        listed = (
            f'<Relationship Id="r{n}" Type="{_RELATION}/{kind}" Target="{target}"/>'
            for n, (kind, target) in enumerate(entries, 1)
        )
        return [f'<Relationships xmlns="{_PACKAGE}/relationships">', *listed, "</Relationships>"]

    parts = {
        "[Content_Types].xml": [
            f'<Types xmlns="{_PACKAGE}/content-types">',
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>',
            *(
                f'<Override PartName="/xl/worksheets/sheet{n}.xml" ContentType="{_TYPE}.worksheet+xml"/>'
                for n in numbers
            ),
            "</Types>",
        ],
        "_rels/.rels": relations(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": [
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews><sheets>',
            *(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in zip(numbers, sheets)),
            "</sheets></workbook>",
        ],
        "xl/_rels/workbook.xml.rels": relations(*(("worksheet", f"worksheets/sheet{n}.xml") for n in numbers)),
        **{f"xl/worksheets/sheet{n}.xml": _sheet_xml(sheet) for n, sheet in zip(numbers, sheets.values())},
    }
    is_large = any(sheet.matrix is not None and sheet.matrix.matrix.size > 2e7 for sheet in sheets.values())
    with whole_file(path) as partial, partial.open("wb") as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, pieces in parts.items():
            _add_member(archive, stream, name, chain([_DECLARATION], pieces), is_large)


def _add_member(archive: zipfile.ZipFile, stream: IO[bytes], name: str, pieces: Iterable[str], is_large: bool) -> None:
    """zipfile cannot be given isal's compressor, which is five times as fast as zlib's.

    So the packed bytes are stored as they are, and the member's description is then put right.
    """
    member = zipfile.ZipInfo(name)  # with a fixed date, so that the same table gives the same bytes
    compressor, checksum, size = isal_zlib.compressobj(1, isal_zlib.DEFLATED, -15), 0, 0
    with archive.open(member, "w", force_zip64=is_large) as out:
        for data in map(str.encode, pieces):
            checksum, size = isal_zlib.crc32(data, checksum), size + len(data)
            out.write(compressor.compress(data))
        out.write(compressor.flush())
    member.compress_type, member.CRC, member.file_size = zipfile.ZIP_DEFLATED, checksum, size
    stream.seek(member.header_offset)
    stream.write(member.FileHeader(is_large))
    stream.seek(0, os.SEEK_END)
