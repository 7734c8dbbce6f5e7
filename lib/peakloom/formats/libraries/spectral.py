"""Libraries of MS2 spectra as MSP or MGF, read piece by piece, since they may be larger than the memory."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np

from peakloom.formats.libraries.msp import peak_numbers
from peakloom.formats.numbers import is_missing
from peakloom.formats.streams import FormatError, open_input
from peakloom.formats.text import encoding_of
from peakloom.formats.text_table import column_key
from peakloom.model.errors import InputError
from peakloom.model.ions import USUAL_ADDUCTS
from peakloom.model.limits import MAX_MZ
from peakloom.model.spectra import LibraryEntry

_CHUNK, _LONGEST_ENTRY = 1 << 22, 1 << 26  # characters
_MGF_START, _MGF_END = re.compile(r"^[ \t]*BEGIN IONS", re.M), re.compile(r"\n[ \t]*END IONS[^\n]*")
_MSP_PEAKS = re.compile(
    r"\n[ \t]*num[ _]?peaks[ \t]*:[ \t]*(\d{1,9})[^\n]*"
    r"(?:\n(?:(?:std)?inchi\w*|smiles)[ \t]*:[^\n]*)*"  # Some programs put the structure before the peaks.
    r"((?:\n[ \t]*[\d(.#][^\n]*)*)",
    re.I,
)
_FIELD = re.compile(r"^[ \t]*([A-Za-z][^:=\n]{0,40})[:=][ \t]*(.*)", re.M)
_NAME_LINE = re.compile(r"^[ \t]*(?:compound_?)?name[ \t]*:", re.I | re.M)
_PRECURSOR = re.compile(
    r"\n[ \t]*(?:precursor[ _]?m/?z|pepmass)[ \t]*[:=][ \t]*\(?(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)", re.I
)
INCHIKEY = re.compile(r"\b([A-Z]{14})-[A-Z]{10}\b")
_KEYS: dict[str, tuple[str, ...]] = {
    "name": ("name", "compoundname", "title"),
    "identifier": ("db", "spectrumid", "accession", "nist", "id"),
    "adduct": ("precursortype", "adduct", "ion"),
    "mode": ("ionmode", "ionizationmode", "polarity"),
    "level": ("mslevel", "spectrumtype"),
}
# GNPS ends a name with the adduct, and MoNA may have fields only among its comments.
_ADDUCT_IN_NAME = re.compile(r" \[?(\d?M(?:[-+]\d?[A-Za-z][A-Za-z0-9]*)+)\]?(\d?[-+])?$")
_IN_COMMENTS = {
    "mode": re.compile(r'"(?:ion(?:i[sz]ation)?[ _]?mode|polarity)=([^"]*)"', re.I),
    "adduct": re.compile(r'"(?:precursor[ _]?type|adduct)=([^"]*)"', re.I),
}
_key = lru_cache(maxsize=1000)(column_key)


class SpectralLibrary:
    def __init__(self, path: Path, identifier_keys: tuple[str, ...] = _KEYS["identifier"]) -> None:
        self.path, self.count, self._keys = path, 0, _KEYS | {"identifier": identifier_keys}
        self._skipped: Counter[str] = Counter()
        self._encoding = "utf-8"
        self._charge = ""  # as an MGF file's head gives it for all entries

    @property
    def warnings(self) -> list[str]:
        """Once it has been read."""
        name, notes = self.path.name, []
        if not self._encoding.startswith("utf"):
            notes.append(
                f"{name} is not UTF-8 and was read as {self._encoding}. If names look wrong, save it as UTF-8."
            )
        return notes + [f"{name}: {count:,} entries {why} were not searched." for why, count in self._skipped.items()]

    def entries(self, is_wanted: Callable[[float], bool] = lambda _: True) -> Iterator[LibraryEntry]:
        """Those whose precursor's m/z is wanted."""
        with self._text() as stream:
            first = "\n" + stream.read(_CHUNK)
            if is_mgf := _MGF_START.search(first):
                self._charge = dict(_FIELD.findall(first[: is_mgf.start()].upper())).get("CHARGE", "")
            for head, body, stated in _mgf_blocks(first, stream) if is_mgf else _msp_records(first, stream):
                self.count += 1
                found = _PRECURSOR.search(head)
                if not 0 < (precursor_mz := float(found[1].replace(",", ".")) if found else 0) < MAX_MZ:
                    self._skipped["without a precursor m/z"] += 1
                elif is_wanted(precursor_mz) and (entry := self._entry(head, body, stated, precursor_mz)):
                    yield entry
            if self._skipped["without a precursor m/z"] == self.count:
                raise FormatError(
                    "it holds no spectra with a precursor m/z. Name an MSP or MGF library of MS2 spectra."
                )
            self._skipped = +self._skipped

    def msp_records(self) -> Iterator[tuple[str, str, int | None]]:
        """Each one's fields and its peaks, as text, and their stated number."""
        with self._text() as stream:
            yield from _msp_records("\n" + stream.read(_CHUNK), stream)

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        with open_input(self.path) as stream:
            head = stream.read(_CHUNK)
            self._encoding = encoding_of(head[: head.rfind(b"\n") + 1] if len(head) == _CHUNK else head)
            stream.seek(0)
            yield io.TextIOWrapper(stream, self._encoding, "replace")

    def _entry(self, head: str, body: str, stated: int | None, precursor_mz: float) -> LibraryEntry | None:
        fields = {_key(key): text.strip() for key, text in reversed(_FIELD.findall(head))}
        field = {
            role: next((fields[key] for key in keys if key in fields and not is_missing(fields[key])), "")
            for role, keys in self._keys.items()
        }
        identifier = field["identifier"] or f"{self.path.name}#{self.count}"
        if field["level"].lower().removeprefix("ms") in ("1", "3", "4", "5"):
            self._skipped["that are not MS2"] += 1
            return None
        try:
            peaks = _mgf_peaks(body) if stated is None else self._msp_peaks(body, stated)
        except ValueError as error:
            raise FormatError(f"entry {self.count} ({field['name'][:60]!r}) {error}. Correct or remove it.") from None
        structure, name = INCHIKEY.search(head), " ".join(field["name"].split())
        for role, pattern in _IN_COMMENTS.items():
            field[role] = field[role] or next(iter(pattern.findall(fields.get("comments", ""))), "")
        charge = fields.get("charge", self._charge)
        if ending := _ADDUCT_IN_NAME.search(name):
            name, sign = name[: ending.start()], {1: "+", -1: "-", 0: ""}[_polarity(field["mode"], "", charge)]
            is_usual = ending[1] in USUAL_ADDUCTS and not ending[2]
            field["adduct"] = field["adduct"] or (
                USUAL_ADDUCTS[ending[1]] if is_usual else f"[{ending[1]}]{ending[2] or sign}"
            )
        return LibraryEntry(
            name=name or identifier,
            identifier=identifier,
            structure=structure[1] if structure else "",
            adduct=field["adduct"],
            precursor_mz=precursor_mz,
            polarity=_polarity(field["mode"], field["adduct"] or fields.get("synon", ""), charge),
            peaks=peaks,
        )

    def _msp_peaks(self, body: str, stated: int) -> np.ndarray:
        words = body.split()
        if len(words) == 2 * stated == 2 * body.count("\n"):
            with suppress(ValueError):
                return _checked(np.array(words, float).reshape(-1, 2))
        try:
            lines = (line for line in body.split("\n") if not line.lstrip().startswith("#"))
            numbers = [number for line in lines for number in peak_numbers(self.path, 0, line)]
        except InputError:
            raise ValueError("has a peak that is no pair of m/z and intensity") from None
        if len(numbers) != 2 * stated:
            raise ValueError(f"states {stated} peaks but lists {len(numbers) // 2}; the file may be truncated")
        return _checked(np.array(numbers).reshape(-1, 2))


def _checked(peaks: np.ndarray) -> np.ndarray:
    if peaks.size and not 0 <= peaks.min() <= peaks.max() < 1e30:
        raise ValueError("has a peak that is negative or no number")
    return peaks[peaks[:, 1] > 0].astype(np.float32)


def _polarity(mode: str, adduct: str, charge: str) -> int:
    """Many libraries state a charge of 1 for both polarities, so it comes last."""
    sign = re.search(r"\]\d?([-+])\d?\*?$", adduct)
    signs = (
        mode[-1] if mode.endswith(("+", "-")) else mode[:1].lower(),
        sign[1] if sign else "",
        "-" if "-" in charge else "+" if "+" in charge else "",
    )
    return next((1 if one in "p+" else -1 for one in signs if one and one in "p+n-"), 0)


def _pieces(text: str, stream: IO[str], end: re.Pattern[str]) -> Iterator[tuple[str, re.Match[str] | None]]:
    """Each match of ``end`` with the text before it, and at last the rest of the text with None."""
    while True:
        more, start = stream.read(_CHUNK), 0
        for found in end.finditer(text):
            if more and found.end() > len(text) - 100:  # It may go on in what has not been joined yet.
                break
            yield text[start : found.start()], found
            start = found.end()
        text = text[start:] + more
        if len(text) > _LONGEST_ENTRY:
            raise FormatError("it is no MSP or MGF library, or one entry is too long. Check the file.")
        if not more:
            yield text, None
            return


def _msp_records(first: str, stream: IO[str]) -> Iterator[tuple[str, str, int | None]]:
    """Each record's fields, its peak lines and their stated number."""
    waiting: tuple[str, str, int] | None = None
    for text, found in _pieces(first, stream, _MSP_PEAKS):
        # Fields that come after a record's peaks end at a blank line, and have no name among them.
        before, gap, after = text.partition("\n\n")
        is_trailing = (gap or not found) and not _NAME_LINE.search(before)
        trailing, text = (before, "\n" + after) if is_trailing and waiting else ("", text)
        # A cut shows in the last record, whether it is wanted or not.
        if waiting and not found and len(re.findall(r"\d[\d.eE+-]*", waiting[1])) < 2 * waiting[2]:
            raise FormatError("its last entry lists fewer peaks than it states. The file is truncated; copy it again.")
        if waiting:
            yield waiting[0] + trailing, *waiting[1:]
        names = [name[0].strip().lower() for name in _NAME_LINE.finditer(text)]
        if len(set(names)) < len(names) or (names and not found):
            raise FormatError("an entry has no line 'Num Peaks'. The file may be truncated; correct it.")
        waiting = (text, found[2], int(found[1])) if found else None


def _mgf_blocks(first: str, stream: IO[str]) -> Iterator[tuple[str, str, int | None]]:
    for text, found in _pieces(first, stream, _MGF_END):
        starts = list(_MGF_START.finditer(text))
        if len(starts) != bool(found):
            raise FormatError("an entry lacks its BEGIN IONS or END IONS. The file may be truncated; correct it.")
        if found:
            block = text[starts[0].end() :]
            last_field = block.find("\n", block.rfind("=") + 1)
            yield block[:last_field] if last_field > 0 else block, block, None


def _mgf_peaks(block: str) -> np.ndarray:
    from pyteomics import mgf
    from pyteomics.auxiliary import PyteomicsError

    # Its fields are left out: libraries write charges and times in ways that pyteomics refuses.
    lines = "\n".join(line for line in block.split("\n") if "=" not in line or line.lstrip()[:1].isdigit())
    lines = re.sub(r"[ \t]+\S*=.*", "", lines)  # a peak's annotation
    try:
        spectrum = next(mgf.MGF(io.StringIO(f"BEGIN IONS{lines}\nEND IONS\n"), False, 1, False))
        return _checked(np.column_stack([spectrum["m/z array"], spectrum["intensity array"]]))
    except (PyteomicsError, StopIteration, IndexError, TypeError, ValueError):
        raise ValueError("has a peak that is no pair of m/z and intensity") from None


def check_library(path: Path) -> None:
    """Reads no further than its first usable entry."""
    next(SpectralLibrary(path).entries(), None)
