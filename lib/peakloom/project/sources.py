"""The user's input files: noticing a change in one, and remembering a raw file when it has gone to the archive.

A raw file's stamp is a digest of its size and of probes spread over it, so a copy or a new name changes nothing.
Picking reads the whole file anyway, and leaves its checksum under that stamp. A file that has been touched since it was
last seen is read whole, once, and compared with it.
"""

import hashlib
import json
import os
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from isal import isal_zlib

from peakloom.formats.file_names import plain_name
from peakloom.formats.runs.vendor.containers import data_files
from peakloom.formats.streams import write_text
from peakloom.model.record import FileInput

_PROBES, _PROBE_BYTES = 16, 1 << 14
_FILES_DIGITS = 16
_INDEX, _CHECKSUMS = "raw_files.json", ".checksums"


@dataclass(frozen=True)
class Source:
    """A file of the user's. Work is keyed on its ``stamp`` and, but for a raw file, its ``name``."""

    path: Path
    name: str  # as typed
    stamp: str
    size_bytes: int = 0
    is_raw: bool = False
    is_absent: bool = False
    stamps_seen: tuple[str, ...] = ()  # of an absent raw file: of all that have had its path, the last first
    stored: Any = None  # of an absent raw file: what picking made of it before


def locate(typed: str, folder: Path) -> Path:
    """The file that a path in a config or sheet means, with Windows separators and ``~`` understood."""
    spellings = (typed, typed.replace("\\", "/"))
    forms = [*spellings, *(unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD"))]
    paths = [folder / os.path.expanduser(form) for form in forms]  # noqa: PTH111  (Path's raises for unknown users)
    return next((path for path in paths if os.path.exists(path)), paths[1])  # noqa: PTH110  (never raises)


def relative_path(path: Path, start: Path | None = None) -> Path:
    """Absolute where there is no relative way, as between two drives on Windows."""
    try:
        return Path(os.path.relpath(path, start))
    except ValueError:
        return path.absolute()


def hashed_source(path: Path, name: str) -> Source:
    with path.open("rb") as stream:
        return Source(path, name, hashlib.file_digest(stream, "sha256").hexdigest(), stream.tell())


def input_record(source: Source) -> FileInput:
    return FileInput(file=source.name, sha256=source.stamp.split()[0])


@dataclass(frozen=True)
class _Seen:
    stamp: str
    size_bytes: int
    times_ns: list[int]
    earlier_stamps: list[str] = field(default_factory=list)  # the last first


class RawFiles:
    def __init__(self, work: Path) -> None:
        self.work, self._seen = work, dict[str, _Seen]()
        self.recovered = False
        with suppress(OSError, ValueError, TypeError, AttributeError):
            self._seen = {name: _Seen(**one) for name, one in json.loads((work / _INDEX).read_bytes()).items()}
        self._saved, self._is_lost = dict(self._seen), not self._seen
        self._first_with: dict[str, Path] = {}

    def source(self, path: Path, name: str, dataset: str, sample: str) -> Source | None:
        """None if the file is neither there nor remembered. ``name`` is its path as typed."""
        # Configs in different folders may share the output and type the same name; and a project may be moved whole.
        place = name if os.path.isabs(name) else relative_path(path, self.work).as_posix()  # noqa: PTH117
        seen = self._seen.get(place)
        if not os.path.exists(path):  # noqa: PTH110  (never raises)
            if seen is None and self._is_lost and (seen := self._by_work_file(dataset, sample)):
                self._seen[place], self.recovered = seen, True
            stamps = (seen.stamp, *seen.earlier_stamps) if seen else ()
            return Source(path, name, seen.stamp, seen.size_bytes, True, True, stamps) if seen else None
        try:
            states = [part.stat() for part in _parts(path)]
            times_ns = [sum(state.st_mtime_ns for state in states), sum(state.st_ctime_ns for state in states)]
            now = sum(state.st_size for state in states), times_ns
            if seen is None or (seen.size_bytes, seen.times_ns) != now:
                stamp, earlier = self._stamp(path), [seen.stamp, *seen.earlier_stamps] if seen else []
                seen = self._seen[place] = _Seen(stamp, *now, [other for other in earlier if other != stamp])
        except OSError as error:
            return Source(path, name, f"unreadable {error.errno} {name}", is_raw=True)
        return Source(path, name, seen.stamp, seen.size_bytes, is_raw=True)

    def _by_work_file(self, dataset: str, sample: str) -> _Seen | None:
        """Without the index: the one file of which the sample has stored points."""
        picks = list((self.work / dataset).glob(f"pick*/{plain_name(sample)}.*.h5"))
        stamps = {stamp for pick in picks if (stamp := self._stamp_of.get(pick.name.split(".")[1][:_FILES_DIGITS]))}
        return _Seen(stamps.pop(), 2 * picks[0].stat().st_size, []) if len(stamps) == 1 else None

    @cached_property
    def _stamp_of(self) -> dict[str, str]:
        return {files_part(path.name): path.name for path in self.work.glob(f"{_CHECKSUMS}/*")}

    def _stamp(self, path: Path) -> str:
        digest = hashlib.sha256()
        for part in _parts(path):
            digest.update(str(size_bytes := part.stat().st_size).encode())
            with part.open("rb") as stream:
                for probe in range(_PROBES):
                    stream.seek(max(size_bytes - _PROBE_BYTES, 0) * probe // (_PROBES - 1))
                    digest.update(stream.read(_PROBE_BYTES))
        stamp = digest.hexdigest()[:32]
        if (recorded := self.work / _CHECKSUMS / stamp).exists():
            expected = recorded.read_text()
        elif (first := self._first_with.setdefault(stamp, path)) != path:
            expected = checksum(first)
        else:
            return stamp
        return stamp if (own := checksum(path)) == expected else f"{stamp}-{own}"

    def stamps(self) -> Counter[str]:
        """Of every file that was ever listed and has not been replaced since, with the number of its paths."""
        return Counter(seen.stamp for seen in self._seen.values())

    def save(self) -> None:
        if self._seen != self._saved:
            write_text(self.work / _INDEX, json.dumps({name: vars(one) for name, one in self._seen.items()}))
            self._saved = dict(self._seen)


def files_part(stamp: str) -> str:
    """How the key of a job begins that reads the raw file with this stamp."""
    return hashlib.sha256(json.dumps([(None, stamp)]).encode()).hexdigest()[:_FILES_DIGITS]


def _parts(path: Path) -> list[Path]:
    """A vendor's folder counts as one file."""
    return list(data_files(path).values()) if path.is_dir() else [path]


def checksum(path: Path) -> str:
    value = 0
    for part in _parts(path):
        with part.open("rb") as stream:
            while chunk := stream.read(1 << 20):
                value = isal_zlib.crc32(chunk, value)
    return f"{value:08x}"


def record_checksum(raw: Source, work: Path) -> None:
    """For the step that has just read the file."""
    if raw.stamp.isalnum() and raw.path.exists():
        write_text(work / _CHECKSUMS / raw.stamp, checksum(raw.path))
