"""The user's input files, and how a change in one is noticed."""

import hashlib
import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path

_PROBE_BYTES = 4096


@dataclass(frozen=True)
class Source:
    """A file of the user's. Work is keyed on ``name`` and ``stamp``, which survive moving the project."""

    path: Path
    name: str  # as typed
    stamp: str
    size_bytes: int = 0


def locate(typed: str, folder: Path) -> Path:
    """The file that a path in a config or sheet means, with Windows separators and ``~`` understood."""
    spellings = (typed, typed.replace("\\", "/"))
    forms = [*spellings, *(unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD"))]
    paths = [folder / os.path.expanduser(form) for form in forms]  # noqa: PTH111  (Path's raises for unknown users)
    return next((path for path in paths if os.path.exists(path)), paths[1])  # noqa: PTH110  (never raises)


def raw_source(path: Path, name: str) -> Source:
    """Too large to hash on every run: size, exact date and three probes tell a replaced file, even an older one."""
    try:
        status = path.stat()
        digest = hashlib.sha256()
        with path.open("rb") as stream:
            for offset in (0, status.st_size // 2, max(status.st_size - _PROBE_BYTES, 0)):
                stream.seek(offset)
                digest.update(stream.read(_PROBE_BYTES))
    except OSError as error:
        return Source(path, name, f"unreadable {error.errno}")
    return Source(path, name, f"{status.st_size} {status.st_mtime_ns} {digest.hexdigest()[:16]}", status.st_size)


def hashed_source(path: Path, name: str) -> Source:
    with path.open("rb") as stream:
        return Source(path, name, hashlib.file_digest(stream, "sha256").hexdigest(), stream.tell())
