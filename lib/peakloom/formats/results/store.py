"""The HDF5 files in ``work/``: named entries, each a JSON outline whose arrays are datasets beside it."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from peakloom.formats.results import stored_types
from peakloom.formats.results.tree import from_tree, to_tree
from peakloom.formats.streams import FormatError, whole_file
from peakloom.model.errors import InputError
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.scratch import mapped, may_map

STORE_VERSION = 5
_CHECKED_FROM_VERSION = 5
_LEAST_MAPPED_BYTES = 1 << 25
# The folders of work/<name>/ in which a Result may be.
RESULT_RULES = ("assemble", "search", "measure_srm", "read_tables", "combine")
if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_LEAST_VALUES = 1 << 11
_FASTEST_LEVEL = 1


def write_store(path: Path, **entries: object) -> None:
    # Through a Python file, a full disk is an ordinary OSError and no file lock is needed.
    with (
        whole_file(path) as partial,
        partial.open("w+b") as stream,
        h5py.File(stream, "w", alignment_threshold=_LEAST_MAPPED_BYTES, alignment_interval=8) as file,
    ):
        file.attrs["peakloom_store_version"] = STORE_VERSION
        for name, value in entries.items():
            if value is not None:
                _write_entry(file.create_group(name), value)


def _write_entry(group: h5py.Group, value: object) -> None:
    arrays: list[np.ndarray] = []

    def put_array(array: np.ndarray) -> str:
        arrays.append(array)
        return str(len(arrays) - 1)

    outline = json.dumps(to_tree(value, stored_types.name_of, put_array)).encode()
    checksums = []  # of the outline and then of each array; 0 for a matrix that is read only in parts
    for name, array in [("outline", np.frombuffer(outline, np.uint8)), *enumerate(arrays)]:
        if array.ndim == 2 and array.nbytes >= _LEAST_MAPPED_BYTES:
            dataset = group.create_dataset(str(name), array.shape, array.dtype, track_times=False)
            for block in row_blocks(*array.shape):
                dataset[block] = array[block]
            checksums.append(0)
            continue
        data, as_steps = packed(array) if is_worth_packing(array) else (array, False)
        dataset = group.create_dataset(str(name), data=data, track_times=False)
        if data is not array:
            dataset.attrs.update(packed_type=array.dtype.str, as_steps=as_steps)
        checksums.append(_checksum(data))
    group.create_dataset("checksums", data=np.array([len(checksums), *checksums], np.uint32), track_times=False)


def _checksum(data: np.ndarray) -> int:
    return isal_zlib.crc32(np.ascontiguousarray(data).reshape(-1).view(np.uint8).data)


def _read_array(path: Path, dataset: h5py.Dataset, checksum: int) -> np.ndarray:
    """A large matrix is left on the disk, and only the parts that a step looks at are read."""
    if dataset.ndim == 2 and dataset.nbytes >= _LEAST_MAPPED_BYTES and dataset.dtype.kind in "fi" and may_map():
        with suppress(OSError, TypeError, ValueError), path.open("rb") as file:
            return mapped(file, dataset.dtype, dataset.shape, dataset.id.get_offset())
    data = dataset[()]
    if checksum and checksum != _checksum(data):
        raise FormatError
    if dataset.dtype == np.uint8 and "packed_type" in dataset.attrs:
        return unpacked(data, dataset.attrs["packed_type"], dataset.attrs["as_steps"])
    return data


def _read_entry(path: Path, group: h5py.Group, version: int) -> object:
    checksums = defaultdict[str, int](int)  # Earlier versions have none.
    if version >= _CHECKED_FROM_VERSION:
        count, *listed = group["checksums"][()].tolist()
        if count != len(listed):
            raise FormatError
        checksums.update(zip(["outline", *map(str, range(count))], listed))

    def get_array(key: str) -> np.ndarray:
        return _read_array(path, group[key], checksums[key])

    return from_tree(json.loads(get_array("outline").tobytes()), _builder(version), get_array)


def read_store(path: Path, name: str) -> Any:
    """One entry of a store, or None if it has none of this name."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = file.attrs["peakloom_store_version"]
            if version > STORE_VERSION:
                raise InputError(f"{path}: it was written by a newer Peakloom. Upgrade Peakloom to open it.")
            return _read_entry(path, file[name], version) if name in file else None
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, FormatError):
        raise InputError(
            f"{path}: this work file is missing or damaged. Restore it from a backup, or delete it and run again."
        ) from None


def _builder(version: int) -> Callable[[str, dict[str, object]], object]:
    if version == 1:
        from peakloom.formats.results import version_1

        return version_1.build
    return stored_types.build


def read_entries(path: Path) -> dict[str, object]:
    with h5py.File(path, "r", locking=False) as file:
        names = list(file)
    return {name: read_store(path, name) for name in names}


@dataclass(frozen=True)
class WorkFile:
    """Stands in for the dataclass whose fields are this store's entries.

    A field is read each time that it is asked for. So a stage can be given thousands of runs, and holds only a few.
    """

    path: Path

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return read_store(self.path, name)


def is_worth_packing(array: np.ndarray) -> bool:
    return array.ndim == 1 and array.size >= _LEAST_VALUES and array.dtype.str in ("<f4", "<i4")


def packed(array: np.ndarray) -> tuple[np.ndarray, bool]:
    """The bytes, and whether they hold the steps between the values, as they do for rising ones.

    All first bytes come before all second bytes, and so on, since the high bytes of neighbours are alike.
    """
    bits = np.ascontiguousarray(array).view(np.uint32)
    as_steps = bool(np.all(bits[1:] >= bits[:-1]))
    planes = (np.diff(bits, prepend=np.uint32(0)) if as_steps else bits).view(np.uint8).reshape(-1, 4).T
    options: dict[int, int] = {
        zstd.CompressionParameter.compression_level: _FASTEST_LEVEL,
        zstd.CompressionParameter.checksum_flag: 1,
    }
    return np.frombuffer(
        b"".join(zstd.compress(plane.tobytes(), options=options) for plane in planes), np.uint8
    ), as_steps


def unpacked(data: np.ndarray, dtype: str, as_steps: bool) -> np.ndarray:
    try:
        planes = np.frombuffer(zstd.decompress(data.data), np.uint8).reshape(4, -1)
    except (zstd.ZstdError, ValueError) as error:
        raise FormatError(error) from None
    bits = np.empty(planes.shape[1], np.uint32)
    for number, plane in enumerate(planes):
        bits.view(np.uint8)[number::4] = plane
    return (np.cumsum(bits, out=bits) if as_steps else bits).view(dtype)
