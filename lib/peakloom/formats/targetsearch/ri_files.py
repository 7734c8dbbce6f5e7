"""TargetSearch's apex files ("RI files"), text and binary."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.streams import FormatError, damaged, open_input, truncated, whole_file, write_text
from peakloom.formats.text import read_bounded
from peakloom.formats.text_table import read_text_table
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList
from peakloom.model.limits import MAX_MZ

_SIGNATURE = bytes.fromhex("2AF31B0AB74B0100")
_COLUMNS = ("retentiontime", "spectrum", "retentiontimeindex")
_SPECTRUM = re.compile(r"(?:\d{1,10}:\d{1,10}(?: +|$))*", re.A)


def is_ri_file(path: Path) -> bool:
    if path.is_dir():
        return False
    with open_input(path) as stream:
        head = stream.read(2000)
    return head.startswith(_SIGNATURE) or b"RETENTION_TIME_INDEX" in head.replace(b"\0", b"").upper()


def read_apexes(path: str | PathLike[str]) -> ApexList:
    """Read the TargetSearch RI file at ``path``, text or binary."""
    path = Path(path)
    with open_input(path) as stream:
        is_binary = stream.read(8) == _SIGNATURE
        stream.seek(0)
        rt_s, ri, count, mass, height = _binary(read_bounded(stream)) if is_binary else _text(path)
        if not (np.all(np.abs(np.r_[rt_s, ri]) < 1e15) and np.all(np.diff(rt_s) > 0) and np.all(np.diff(ri) >= 0)):
            raise damaged("its times or retention indices do not rise")
        if mass.size and (min(mass.min(), height.min()) < 0 or mass.max() > MAX_MZ or height.max() >= 2**31):
            raise damaged("a mass or height is out of range")
    scan, real = np.repeat(np.arange(rt_s.size), count), height > 0
    apexes = ApexList.of(rt_s, ri, mass[real], scan[real], height[real])
    # A clipped detector shows as several apexes of exactly the greatest height.
    at_top = np.flatnonzero(apexes.height == apexes.height.max(initial=0))
    return replace(apexes, saturated=at_top if at_top.size >= 3 else at_top[:0])


def _binary(data: bytes) -> tuple[np.ndarray, ...]:
    if len(data) < 16:
        raise truncated()
    scans, total = (int(value) for value in np.frombuffer(data, "<i4", 2, 8))
    if min(scans, total) < 0 or len(data) > 16 + 20 * scans + 8 * total:
        raise damaged("its counts do not fit its size")
    if len(data) < 16 + 20 * scans + 8 * total:
        raise truncated()
    ri, rt_s = np.frombuffer(data, "<f8", 2 * scans, 16).reshape(2, scans)
    numbers = np.frombuffer(data, "<i4", offset=16 + 16 * scans)
    count, values = numbers[:scans].astype(np.int64), numbers[scans:]
    if count.min(initial=0) < 0 or count.sum() != total:
        raise damaged("its counts do not add up")
    is_mass = _mass_places(count)
    return rt_s, ri, count, values[is_mass], values[~is_mass]


def _mass_places(count: np.ndarray) -> np.ndarray:
    """Each scan stores its masses and then its heights."""
    return np.repeat(np.tile([True, False], count.size), np.repeat(count, 2))


def _text(path: Path) -> tuple[np.ndarray, ...]:
    table = read_text_table(path, set(_COLUMNS).issubset, "RETENTION_TIME, SPECTRUM and RETENTION_TIME_INDEX")
    time, spectrum, index = (table.keys.index(key) for key in _COLUMNS)
    spectra = table.texts(spectrum)
    if wrong := [row for row, text in enumerate(spectra) if not _SPECTRUM.fullmatch(text)]:
        raise FormatError(
            f"line {table.line(wrong[0])}: the spectrum is not pairs of whole numbers like 73:1200. Export it again."
        )
    if table.short_rows:
        raise truncated()
    pairs = np.fromiter(map(int, " ".join(spectra).replace(":", " ").split()), np.int64)
    return (
        *table.numbers([time, index]).T,
        np.array([text.count(":") for text in spectra], int),
        pairs[0::2],
        pairs[1::2],
    )


def write_apexes(path: str | PathLike[str], apexes: ApexList) -> None:
    """Write one run's ``apexes`` as an RI file: as text if ``path`` ends in ``.txt``, else binary."""
    path = Path(path)
    if apexes.height.max(initial=0) >= 2**31:
        raise InputError(f"{path}: the run's heights exceed what an RI file holds. Do without this export.")
    order = np.argsort(apexes.scan, kind="stable")
    scans, count = np.unique(apexes.scan, return_counts=True)
    mass, height, rt_s = apexes.mass[order], apexes.height[order], apexes.rt_s[scans]
    ri = rt_s if apexes.ri is None else apexes.ri[scans]
    if path.suffix.lower() == ".txt":
        pairs = list(map("{}:{}".format, mass.tolist(), height.tolist()))
        rows = zip(rt_s.tolist(), ri.tolist(), count.tolist(), np.cumsum(count).tolist())
        lines = [
            f"{time:.15g}\t{' '.join(pairs[stop - size : stop])}\t{index:.15g}\n" for time, index, size, stop in rows
        ]
        write_text(path, "".join(["RETENTION_TIME\tSPECTRUM\tRETENTION_TIME_INDEX\n", *lines]))
        return
    values, is_mass = np.empty(2 * mass.size, "<i4"), _mass_places(count)
    values[is_mass], values[~is_mass] = mass, height
    parts = (np.array([scans.size, mass.size], "<i4"), np.r_[ri, rt_s].astype("<f8"), count.astype("<i4"), values)
    with whole_file(path) as partial:
        partial.write_bytes(_SIGNATURE + b"".join(part.tobytes() for part in parts))
