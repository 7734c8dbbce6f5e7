"""Bytes to text, for files saved by any editor or spreadsheet."""

import codecs
from pathlib import Path
from typing import IO

from peakloom.formats.code_pages import likeliest_code_page
from peakloom.formats.faults import FormatError
from peakloom.formats.streams import open_input
from peakloom.model.limits import MAX_TABLE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, warnings: list[str]) -> str:
    """The file's text, with ``\\n`` line ends."""
    with open_input(path) as stream:
        return decode(read_bounded(stream), path, warnings)


def read_bounded(stream: IO[bytes], limit: int = MAX_TABLE_BYTES) -> bytes:
    """All of a seekable stream. It is measured first, so that a small packed file cannot fill the memory."""
    size = 0
    while chunk := stream.read(1 << 22):
        size += len(chunk)
        if size > limit:
            raise FormatError(f"it is larger than {limit >> 20:,} MB, the limit. Split it.")
    stream.seek(0)
    return stream.read()


def decode(data: bytes, path: Path, warnings: list[str]) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, "strict" if encoding.startswith("utf") else "replace")
    except UnicodeDecodeError:
        raise FormatError(f"it begins as {encoding} text but is not. Save it again as UTF-8.") from None
    if not encoding.startswith("utf"):
        sample = next(word for word in [*text.split(), "\x80"] if not word.isascii())[:40]
        warnings.append(
            f"{path.name} is not UTF-8 and was read as {encoding}. If {sample!r} is wrong, save it as UTF-8."
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise FormatError("it is not a text file. Save it as CSV, TSV or xlsx.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _unmarked_utf16(data):
        return marked
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return likeliest_code_page(data)
    return "utf-8"


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
