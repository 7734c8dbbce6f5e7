"""Bytes to text, for files saved by any editor or spreadsheet."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO

from peakloom.formats.streams import FormatError, open_input
from peakloom.model.limits import MAX_TABLE_BYTES

_PIECE_BYTES = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MOST_WORDS = 300
_ASCII, _RARE = 3.0, 14.0
_MIXED_SCRIPTS, _CASE_CHANGE = 5.0, 4.0
# Letters from the most to the least frequent.
_RUSSIAN, _GREEK = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфёъіїєґ", "αοιετνσηρπυκμλςίόάέωδγήχύθφώβξζψϊϋΐ"
_WESTERN = "éüäöµáóíèàçãñß°åøúæêâô’±²³–õîùû“”‘—œ×·ëïìò®™€…´«»ºª\u00a0"
_CONSONANT_RUN = re.compile("[бвгджзйклмнпрстфхцчшщъь]{3}")
# Of Hangul's 19 initials, 21 vowels and 28 endings, these make nine in ten syllables of a text.
_USUAL_INITIALS = (0, 2, 3, 5, 6, 7, 9, 11, 12, 14, 15, 16, 17, 18)
_USUAL_VOWELS, _USUAL_ENDINGS = (0, 1, 4, 5, 6, 8, 9, 12, 13, 18, 20), (0, 1, 4, 8, 16, 17, 21)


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


def _alphabet(letters: str) -> Callable[[str], float]:
    return lambda character: 2.3 + 0.1 * letters.find(character.lower()) if character.lower() in letters else _RARE


def _chinese(character: str) -> float:
    """GB 2312 holds the common characters in one block, and the less common ones in the next."""
    code = character.encode("gb18030")
    if len(code) != 2 or code[1] < 0xA1:
        return _RARE + 2
    return 8.0 if 0xB0 <= code[0] <= 0xD7 else 10.0 if code[0] in (0xA1, 0xA3, 0xA6) else 12.5


def _japanese(character: str) -> float:
    code = character.encode("cp932")
    if len(code) == 1:
        return 7.0  # half-width kana
    return 6.0 if code[0] <= 0x83 else 8.0 if 0x88 <= code[0] <= 0x98 else _RARE


def _korean(character: str) -> float:
    if not "가" <= character <= "힣" or min(character.encode("cp949")) < 0xA1:
        return _RARE + 2
    initial, rest = divmod(ord(character) - ord("가"), 21 * 28)
    is_usual = initial in _USUAL_INITIALS and rest // 28 in _USUAL_VOWELS and rest % 28 in _USUAL_ENDINGS
    return 10.0 if not is_usual else 7.2 if rest % 28 else 6.3  # Half of all syllables have no ending.


# With what each is charged beforehand, for being the rarer one.
_READINGS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0.0, _alphabet(_WESTERN)),
    "gb18030": (2.0, _chinese),
    "cp1251": (3.0, _alphabet(_RUSSIAN)),
    "cp932": (3.0, _japanese),
    "cp949": (5.0, _korean),
    "cp1253": (6.0, _alphabet(_GREEK)),
}


def likeliest_code_page(data: bytes) -> str:
    """Each reading is charged for how surprising its characters are in its language (minus their log probability).

    Tables hold too few words outside ASCII for the usual detectors, which take Chinese and Russian for Korean.
    """
    start = found.start() if (found := re.search(rb"[\x80-\xff]", data)) else 0
    stretch = data[max(start - 20, 0) : start + (1 << 20)]
    words = [word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", stretch)) if not word.isascii()]
    return min(_READINGS, key=lambda name: _READINGS[name][0] + sum(_cost(w[:60], name) for w in words[:_MOST_WORDS]))


def _cost(word: bytes, code_page: str) -> float:
    text, of_character = word.decode(code_page, "replace"), _READINGS[code_page][1]
    cost = sum(_ASCII if one.isascii() else 2 * _RARE if one == "\ufffd" else of_character(one) for one in text)
    cost += _CASE_CHANGE * len(_CONSONANT_RUN.findall(text.lower()))
    for first, second in pairwise(text):
        if code_page == "cp1252":
            cost += _MIXED_SCRIPTS * (not first.isascii() and not second.isascii())  # Its accents come singly.
        elif first.isascii() != second.isascii() and first.isalpha() and second.isalpha():
            cost += _MIXED_SCRIPTS * (first.islower() or second.islower())
        cost += _CASE_CHANGE * (first.islower() and second.isupper() and not (first + second).isascii())
    return cost
