"""Matrices that stay on the disk, of which the system keeps in memory only the parts in use.

They are ordinary numpy arrays, but cannot be changed. Nothing is written to disk unless ``keep_large_in`` was called.
"""

import mmap
import os
import tempfile
import weakref
from pathlib import Path
from typing import IO

import numpy as np

_LEAST_SCRATCH_BYTES = 1 << 27
_CELLS_BETWEEN_RELEASES = 1 << 23
_MAPS: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


class _State:
    folder: Path | None = None
    cells_read = 0


def keep_large_in(folder: Path | None) -> None:
    """From now on. The system's folder for temporary files is of no use here, as it often lies in memory."""
    _State.folder = folder


def may_map() -> bool:
    """Windows cannot delete a mapped file. A job soon ends, but a plot may stay open while its project is rerun."""
    return os.name != "nt" or _State.folder is not None


def scratch_file() -> IO[bytes]:
    """It is deleted when it is closed, also if the process is killed."""
    if _State.folder:
        _State.folder.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryFile(dir=_State.folder)


def mapped(file: IO[bytes], dtype: np.dtype, shape: tuple[int, ...], offset: int = 0) -> np.ndarray:
    """The matrix at this place in the file, which may be closed afterwards."""
    start = offset - offset % mmap.ALLOCATIONGRANULARITY
    size = offset - start + dtype.itemsize * int(np.prod(shape, dtype=np.int64))
    _MAPS.add(pages := mmap.mmap(file.fileno(), size, offset=start, access=mmap.ACCESS_READ))
    return np.frombuffer(pages, dtype, offset=offset - start).reshape(shape)


def note_read(cells: int) -> None:
    """Now and then, hand back the parts that were read. A cluster would count them as the job's memory."""
    _State.cells_read += cells
    if _State.cells_read >= _CELLS_BETWEEN_RELEASES and hasattr(mmap, "MADV_DONTNEED"):
        _State.cells_read = 0
        for pages in list(_MAPS):
            pages.madvise(mmap.MADV_DONTNEED)


class GrowingMatrix:
    """A matrix of known size that is given its rows in order, some at a time."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype | type) -> None:
        self._shape, self._dtype, self._rows = shape, np.dtype(dtype), 0
        self._file: IO[bytes] | None = None
        is_large = self._dtype.itemsize * np.prod(shape, dtype=np.int64) >= _LEAST_SCRATCH_BYTES
        if _State.folder and is_large and len(shape) == 2 and self._dtype.kind in "fi":
            self._file = scratch_file()
        else:
            self._in_memory = np.empty(shape, dtype)

    def append(self, rows: np.ndarray) -> None:
        if self._file:
            self._file.write(np.ascontiguousarray(rows, self._dtype).data)
        else:
            self._in_memory[self._rows : self._rows + len(rows)] = rows
        self._rows += len(rows)

    def whole(self) -> np.ndarray:
        assert self._rows == self._shape[0]
        if self._file is None:
            return self._in_memory
        with self._file:
            self._file.flush()
            return mapped(self._file, self._dtype, self._shape)
