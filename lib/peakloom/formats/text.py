"""Bytes to text, for files saved by any editor or spreadsheet."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from peakloom.formats.code_pages import likeliest_code_page
from peakloom.formats.faults import FormatError
from peakloom.formats.streams import open_input
from peakloom.model.limits import MAX_TABLE_BYTES

_PIECE_BYTES = 1 << 22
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
    bounded_size(stream, limit)
    return stream.read()


def bounded_size(stream: IO[bytes], limit: int = MAX_TABLE_BYTES) -> int:
    """A stream is measured before it is read, so that a small packed file cannot fill the memory."""
    size = 0
    while chunk := stream.read(1 << 22):
        size += len(chunk)
        if size > limit:
            raise FormatError(f"it is larger than {limit >> 20:,} MB, the limit. Split it.")
    stream.seek(0)
    return size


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


def decoded_lines(stream: IO[bytes], path: Path, warnings: list[str]) -> Iterator[str]:
    """As ``decode`` would give them, for a file too large to hold. Its first bytes beyond ASCII tell the encoding."""
    stream.seek(0)
    piece = stream.read(_PIECE_BYTES)
    encoding = _marked_encoding(piece)
    while not encoding and piece:
        piece += stream.readline(_PIECE_BYTES)
        if not piece.isascii():
            decode(piece, path, warnings)  # for its warning
            encoding = encoding_of(piece)
        piece = stream.read(_PIECE_BYTES)
    stream.seek(0)
    is_unicode = not encoding or encoding.startswith("utf")
    try:
        for line in io.TextIOWrapper(stream, encoding or "utf-8", "strict" if is_unicode else "replace"):
            if "\0" in (line := line.rstrip("\0\x1a")):
                raise FormatError("it is not a text file. Save it as CSV, TSV or xlsx.")
            yield line.replace("\ufeff", "")
    except UnicodeDecodeError:
        raise FormatError(f"it begins as {encoding} text but is not. Save it again as UTF-8.") from None


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _unmarked_utf16(data)


def encoding_of(data: bytes) -> str:
    if marked := _marked_encoding(data):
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
