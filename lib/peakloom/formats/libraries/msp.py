"""Spectral libraries as MSP (NIST, Golm, MoNA, MS-DIAL) or MSL (AMDIS) text."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from peakloom.formats.numbers import parse_number
from peakloom.formats.text_table import column_key
from peakloom.model.errors import InputError

_FIELD = re.compile(r"([A-Za-z][^:]{0,60}):(.*)")
_NAME_LINE = re.compile(r"^[ \t]*(?:compound_?)?name[ \t]*:", re.I | re.M)
_DECIMAL = r"(\d+(?:[.,]\d+)?)"
_RI_KEYS = ("ri", "retentionindex", "retentionindexsemistdnp", "kovats")
# With the seconds in the unit that each usually has.
TIME_KEYS = {"rts": 1, "rtsec": 1, "rtinseconds": 1, "rtmin": 60, "retentiontimemin": 60, "retentiontime": 60, "rt": 60}
_RI_IN_TEXT = [
    re.compile(pattern, re.I)
    for pattern in (rf"SemiStdNP={_DECIMAL}", rf"StdNP={_DECIMAL}", rf"\b(?:RI|retention[ _]index) ?[=:] ?{_DECIMAL}")
]
_RI_IN_GOLM_NAME = re.compile(rf"_{_DECIMAL}_(?:TRUE|PRED|MSRI|EITTMS)_")


@dataclass
class Record:
    line: int
    name: str
    fields: dict[str, str] = field(default_factory=dict)  # the first of each key, with "Synon:" taken off
    numbers: list[float] = field(default_factory=list)

    def ri(self) -> float | None:
        stated = [self.fields[key] for key in _RI_KEYS if key in self.fields]
        comments = " ".join([*stated, *(self.fields.get(key, "") for key in ("comment", "comments"))])
        found = [re.match(_DECIMAL, text) for text in stated] + [pattern.search(comments) for pattern in _RI_IN_TEXT]
        values = (float(match[1].replace(",", ".")) for match in (*found, _RI_IN_GOLM_NAME.search(self.name)) if match)
        return next((value for value in values if 0 < value < math.inf), None)

    def rt_s(self) -> float | None:
        for key in (key for key in TIME_KEYS if key in self.fields):
            if (found := re.match(_DECIMAL + r"\s*(s)?", self.fields[key], re.I)) and (
                time := float(found[1].replace(",", "."))
            ):
                return time if found[2] else time * TIME_KEYS[key]
        return None


def looks_like_msp(text: str) -> bool:
    return bool(_NAME_LINE.search(text) and re.search(r"(?im)^[ \t]*num[ _]?peaks[ \t]*:", text))


def read_records(path: Path, text: str) -> Iterator[Record]:
    """A record starts after the peaks of the one before. Keys come in any case and order, also after the peak count."""
    record, is_parted, starts_at_name = None, False, None
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        is_parted |= not line
        if not line or line.startswith("#"):
            continue
        if entry := _FIELD.match(line):
            is_name = bool(_NAME_LINE.match(line))
            starts_at_name = is_name if starts_at_name is None else starts_at_name
            # Where names come first, a field that follows the peaks at once is still their record's.
            if record is None or _is_over(record, entry, is_name, is_parted or not starts_at_name):
                if record and (record.name or record.numbers):
                    yield _checked(path, record)
                record = Record(number, "")
            if is_name:
                record.name = record.name or entry[2].strip()
            entry = (column_key(entry[1]) in ("synon", "synonym") and _FIELD.match(entry[2].strip())) or entry
            record.fields.setdefault(column_key(entry[1]), entry[2].strip())
        elif record and "numpeaks" in record.fields:
            record.numbers += _peak_numbers(path, number, line)
        is_parted = False
    if record and (record.name or record.numbers):
        yield _checked(path, record)


def _is_over(record: Record, entry: re.Match[str], is_name: bool, any_field_starts: bool) -> bool:
    has_peaks = bool(record.numbers) or record.fields.get("numpeaks") == "0"
    return (has_peaks and (is_name or any_field_starts)) or (is_name and column_key(entry[1]) in record.fields)


def _peak_numbers(path: Path, number: int, line: str) -> list[float]:
    words = re.sub(r'"[^"]*"?|[();:\[\]{}]|,(?!\d)', " ", line).split()
    if len(words) % 2 and all(word.count(",") == 1 for word in words):  # 73,999: the comma parts the pair.
        words = [part for word in words for part in word.split(",")]
    if len(words) > 2 and not words[2][0].isdigit():  # One peak, followed by its annotation.
        words = words[:2]
    try:
        values = [parse_number(word.replace(",", "."), ".") for word in words]
    except ValueError:
        values = [math.nan]
    if len(values) % 2 or not all(0 <= value < 1e30 for value in values):
        raise InputError(f"{path}, line {number}: {line[:40]!r} is not pairs of m/z and intensity. Correct it.")
    return values


def _checked(path: Path, record: Record) -> Record:
    if not record.fields.keys() & {"name", "compoundname"}:
        raise InputError(f"{path}, line {record.line}: this record has no 'Name:' line. Add one.")
    stated = record.fields.get("numpeaks", "none")
    if stated.lstrip("0") != str(len(record.numbers) // 2).lstrip("0"):
        raise InputError(
            f"{path}, line {record.line}: {record.name[:60]!r} states {stated[:20]} peaks but lists "
            f"{len(record.numbers) // 2}. The file may be truncated; correct the record."
        )
    return record


def record_text(name: str, ri: float, selective: Sequence[int], peaks: Sequence[tuple[int, int]]) -> str:
    """One record as TargetSearch writes it."""
    pairs = [f"{mass} {height};" for mass, height in peaks]
    lines = [
        f"Name: {' '.join(name.split())}",
        f"Synon: RI: {ri:.1f}",
        f"Synon: MST SEL MASS: {';'.join(map(str, selective))[:230]}",
        f"Num Peaks: {len(pairs)}",
        *(" ".join(pairs[start : start + 6]) for start in range(0, len(pairs), 6)),
    ]
    return "\n".join(lines) + "\n\n"
