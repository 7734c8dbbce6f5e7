"""Libraries of electron ionisation spectra that only suggest names, read in portions, since they may be very large."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from peakloom.formats.libraries import msp
from peakloom.formats.libraries.spectral import INCHIKEY, SpectralLibrary
from peakloom.formats.libraries.targets import read_library
from peakloom.formats.streams import open_input
from peakloom.model.components import EiEntry
from peakloom.model.errors import InputError
from peakloom.model.limits import MAX_MZ

_ENTRIES_AT_ONCE, _HEAD_BYTES = 4096, 1 << 16
_SEPARATORS = str.maketrans("();:[]{}", " " * 8)


@dataclass(frozen=True, eq=False)
class Portion:
    """Some entries' peaks, end to end."""

    path: Path
    heads: list[str]  # each one's fields, as MSP text
    counts: np.ndarray
    peaks: np.ndarray

    def entry(self, number: int) -> Callable[[], EiEntry]:
        """Few entries become a candidate, and fewer stay one. So their fields are read only when called for."""
        start = self.counts[:number].sum()
        return partial(_entry, self.path, self.heads[number], self.peaks[start : start + self.counts[number]].copy())


def _entry(path: Path, head: str, peaks: np.ndarray) -> EiEntry:
    record, structure = next(msp.read_records(path, f"{head}\nNum Peaks: 0\n"), None), INCHIKEY.search(head)
    name, ri = (" ".join(record.name.split()), record.ri()) if record else ("", None)
    return EiEntry(
        name=name or f"unnamed in {path.name}", structure=structure[1] if structure else "", ri=ri, peaks=peaks
    )


def read_portions(path: Path, warnings: list[str]) -> Iterator[Portion]:
    """Of an MSP or MSL file, or of TargetSearch's table."""
    with open_input(path) as stream:
        is_msp = re.search(rb"(?i)num[ _]?peaks[ \t]*:", stream.read(_HEAD_BYTES).replace(b"\0", b""))
    if not is_msp:
        yield _of_table(path)
        return
    library = SpectralLibrary(path)
    records = library.msp_records()
    while some := list(islice(records, _ENTRIES_AT_ONCE)):
        if some := [record for record in some if record[2]]:
            heads, bodies, counts = zip(*some)
            yield Portion(path, list(heads), np.array(counts), _peaks(library, heads, bodies, counts))
    warnings += library.warnings


@np.errstate(over="ignore")  # Too large a number becomes infinite, and is refused below.
def _peaks(
    library: SpectralLibrary, heads: tuple[str, ...], bodies: tuple[str, ...], counts: tuple[int, ...]
) -> np.ndarray:
    parts = []
    for head, body, count in zip(heads, bodies, counts):
        peaks = np.empty(0, np.float32)
        with suppress(ValueError):  # Annotations and commas need the slower way.
            peaks = np.array(body.translate(_SEPARATORS).split(), np.float32)
        if peaks.size != 2 * count:
            lines = (line for line in body.split("\n") if not line.lstrip().startswith("#"))
            with suppress(InputError):
                peaks = np.array([one for line in lines for one in msp.peak_numbers(library.path, 0, line)], np.float32)
        if peaks.size != 2 * count or not (peaks.min() >= 0 and peaks[::2].max() < MAX_MZ and peaks.max() < np.inf):
            name = _entry(library.path, head, peaks).name
            raise InputError(
                f"{library.path}: the entry {name[:60]!r} does not list the {count} pairs of m/z and intensity that it "
                "states. Correct or remove it."
            )
        parts.append(peaks)
    return np.concatenate(parts).reshape(-1, 2)


def _of_table(path: Path) -> Portion:
    if not (targets := [target for target in read_library(path).targets if target.spectrum_mz]):
        raise InputError(f"{path}: it holds no spectra, which naming needs. Name an MSP library, or add SPECTRUM.")
    peaks = np.concatenate([np.column_stack([one.spectrum_mz, one.spectrum_intensity]) for one in targets])
    heads = [f"Name: {one.name}\nRI: {one.ri or ''}" for one in targets]
    return Portion(path, heads, np.array([len(one.spectrum_mz) for one in targets]), peaks.astype(np.float32))


def check_library(path: Path) -> None:
    """Reads no further than its first portion."""
    if next(read_portions(path, []), None) is None:
        raise InputError(f"{path}: none of its entries has a spectrum. Name an MSP or MSL library of EI spectra.")
