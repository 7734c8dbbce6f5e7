"""Three-column text: time, m/z and intensity, a point to a line."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np

from peakloom.formats.runs.scan import Scan
from peakloom.formats.streams import FormatError

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_ROLE_WORDS = (r"^rt|time|^t$", r"m.?z|mass", r"int|abund|height|count|signal")
_LINES_PER_READ = 500_000


def _encoding(head: bytes) -> str:
    return "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"


def _delimiter(line: str) -> str | None:
    return next((mark for mark in "\t;," if mark in line), None)


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.split(_delimiter(line))]


def _is_point(line: str) -> bool:
    return len(_cells(line)) == 3 and all(re.fullmatch(_NUMBER, cell) for cell in _cells(line))


def looks_like_points(head: bytes) -> bool:
    lines = [line for line in head.decode(_encoding(head), "replace").splitlines()[:20] if line.strip()]
    if len(lines) < 2 or len(_cells(lines[0])) != 3 or not _is_point(lines[1]):
        return False
    # m/z, time and a sample's name make a feature table.
    return not re.search(_ROLE_WORDS[1], _cells(lines[0])[0], re.I) or bool(re.search(_ROLE_WORDS[2], lines[0], re.I))


def read_scans(stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    encoding = _encoding(stream.read(2))
    stream.seek(0)
    lines = (line for line in io.TextIOWrapper(stream, encoding, errors="replace") if line.strip(" \t\n;,"))
    first = next(lines)
    blocks, delimiter = [], _delimiter(first)
    block = [first] if _is_point(first) else []
    while block := block + list(islice(lines, _LINES_PER_READ)):
        if delimiter != ",":
            block = [line.replace(",", ".") for line in block]
        try:
            blocks.append(np.loadtxt(block, delimiter=delimiter, quotechar='"', comments=None, ndmin=2))
            if blocks[-1].shape[1] != 3:
                raise ValueError
        except ValueError:
            bad = next((line for line in block if not _is_point(line)), block[0]).strip()[:60]
            raise FormatError(f"the line {bad!r} is not three numbers (time, m/z, intensity). Correct it.") from None
        block = []
    names = [cell.lower() for cell in _cells(first)]
    columns = [next((i for i, name in enumerate(names) if re.search(words, name)), -1) for words in _ROLE_WORDS]
    if sorted(columns) != [0, 1, 2]:
        columns = [0, 1, 2]
    time, mz, intensity = np.concatenate(blocks).T[columns]
    if re.search(r"(?<![a-z])min", names[columns[0]]):
        time = time * 60
    elif not re.search(r"(?<![a-z])s(ec(onds?)?)?\b", names[columns[0]]):
        warnings.append("The header gives no time unit, so seconds were assumed. For minutes, call the column rt_min.")
    order = np.argsort(time, kind="stable")
    times, starts = np.unique(time[order], return_index=True)
    for rt_s, points in zip(times, np.split(order, starts[1:])):
        yield Scan(rt_s, 0, False, mz[points], intensity[points])
