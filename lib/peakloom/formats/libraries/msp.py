"""Spectral libraries as MSP (NIST, Golm, MoNA, MS-DIAL) or MSL (AMDIS) text."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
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
    """Keys come in any case and order: before the name, and also after the peak count."""
    lines = [line.strip() for line in text.split("\n")]
    starts = _record_starts(lines)
    for start, stop in pairwise([*starts, len(lines)]):
        record = Record(start + 1, "")
        for number, line in enumerate(lines[start:stop], start + 1):
            if entry := _FIELD.match(line):
                record.name = record.name or (entry[2].strip() if _NAME_LINE.match(line) else "")
                entry = (column_key(entry[1]) in ("synon", "synonym") and _FIELD.match(entry[2].strip())) or entry
                record.fields.setdefault(column_key(entry[1]), entry[2].strip())
            elif line and not line.startswith("#") and "numpeaks" in record.fields:
                record.numbers += peak_numbers(path, number, line)
        yield _checked(path, record)


def _record_starts(lines: list[str]) -> list[int]:
    """The fields between one record's peaks and the next one's name may be either's. The file's ends tell whose."""
    keys = [column_key(entry[1]) if (entry := _FIELD.match(line)) else "" for line in lines]
    names = [place for place, line in enumerate(lines) if _NAME_LINE.match(line)]
    filled = [place for place, line in enumerate(lines) if line and not line.startswith("#")]
    if not names:
        return []
    # A title's key does not recur, and in a file whose fields follow the peaks, the last line is a field.
    leading = Counter(keys[: names[0]]).keys() & set(keys[names[0] :]) - {""}
    fields_lead = bool(leading) and keys[filled[-1]] in ("", "numpeaks")
    starts, last_name = list[int](), -1
    for name in names:
        start = name
        while (
            start - 1 > last_name
            and keys[start - 1] != "numpeaks"
            and (keys[start - 1] or (fields_lead and not lines[start - 1]))
        ):
            start -= 1
        if not (starts and start - 1 == last_name and keys[last_name] != keys[name]):  # NAME beside COMPOUND_NAME
            is_block = start == 0 or not lines[start - 1]
            starts.append(start if fields_lead or is_block else name)
        last_name = name
    return starts


def peak_numbers(path: Path, number: int, line: str) -> list[float]:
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
