"""Opening inputs that may be gzipped or damaged, and writing outputs whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from isal import igzip, isal_zlib

from peakloom.model.errors import InputError

CONVERT_AGAIN = "Copy or convert it again from the instrument's file."
PARTIAL_SUFFIX = ".partial"
ZlibError = cast(type[Exception], isal_zlib.error)  # isal's type stubs misdeclare it


class FormatError(Exception):
    """A fault in a file's content. The caller, who knows the file's name, turns it into an InputError."""


def truncated() -> FormatError:
    return FormatError(f"the file is truncated: it ends before the run does. {CONVERT_AGAIN}")


def damaged(detail: object) -> FormatError:
    return FormatError(f"the file is damaged ({detail}). {CONVERT_AGAIN}")


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


@contextmanager
def open_input(path: Path) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if gzipped. Faults met while reading become an InputError that names the file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file. Name the file in it that you mean.")
    with (
        naming_faults(path),
        cast(IO[bytes], igzip.open(path, "rb")) if is_gzipped(path) else path.open("rb") as stream,
    ):
        if not stream.read(1):
            raise FormatError("the file is empty. Copy or export it again.")
        stream.seek(0)
        yield stream


@contextmanager
def naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: the file does not exist. Check its name and folder.") from None
    except PermissionError:
        raise InputError(f"{path}: the file may not be read. Give yourself read permission.") from None
    except EOFError:
        raise InputError(f"{path}: {truncated()}") from None
    except (igzip.BadGzipFile, ZlibError) as error:
        raise InputError(f"{path}: {damaged(error)}") from None
    except FormatError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path that replaces ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(6).hex()}{PARTIAL_SUFFIX}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def whole_text_file(path: Path) -> Iterator[IO[str]]:
    """As UTF-8, with the same line ends on every system."""
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as out:
        yield out


def write_text(path: Path, text: str) -> None:
    with whole_text_file(path) as out:
        out.write(text)
