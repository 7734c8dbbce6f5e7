"""The user's input files, and how a change in one is noticed."""

import hashlib
import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from peakloom.model.record import FileInput


@dataclass(frozen=True)
class Source:
    """A file of the user's. Work is keyed on its ``stamp`` and, but for a raw file, its ``name``."""

    path: Path
    name: str  # as typed
    stamp: str
    size_bytes: int = 0
    is_raw: bool = False
    is_absent: bool = False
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
