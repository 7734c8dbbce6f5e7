"""mzMLb: mzML text and its arrays as datasets of one HDF5 file."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import h5py
import numpy as np

from peakloom.formats.runs import mzml
from peakloom.formats.runs.mzml_terms import parameter, value_of
from peakloom.formats.runs.scan import Scan
from peakloom.formats.streams import FormatError, damaged, truncated
from peakloom.model.limits import MAX_ARRAY_BYTES

_ENCODED_LENGTH = re.compile(rb'encodedLength="(\d{1,12})"')
_MOST_VALUES = MAX_ARRAY_BYTES // 8


def holds_mzml(stream: IO[bytes]) -> bool:
    """Whether an HDF5 file is mzMLb rather than netCDF-4."""
    try:
        with h5py.File(stream, "r") as file:
            return "mzML" in file
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise truncated() if "truncated" in str(error) else damaged("invalid HDF5") from None


def read_scans(stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401  (registers the Blosc filters that some writers use)
    with h5py.File(stream, "r", rdcc_nbytes=16 << 20) as file:
        datasets: dict[str, h5py.Dataset] = {}  # An open dataset keeps its unpacked chunk for the next spectrum.

        def external(parameters: bytes) -> np.ndarray | None:
            name, first, length = (
                value_of(parameter(parameters, accession)).decode(errors="replace")
                for accession in (b'"MS:1002841"', b'"MS:1002842"', b'"MS:1002843"')
            )
            if not name:
                return None
            if name not in datasets and name in file:
                datasets[name] = file[name]
            # Numpress arrays are stored as bytes, and the stated length counts the numbers that they decode to.
            in_bytes = _ENCODED_LENGTH.search(parameters)
            if name in datasets and datasets[name].dtype.itemsize == 1 and in_bytes and int(in_bytes[1]):
                length = in_bytes[1].decode()
            if name not in datasets or not (first.isdecimal() and length.isdecimal()) or int(length) > _MOST_VALUES:
                raise damaged(f"a spectrum's place in the dataset {name!r} is invalid")
            values = datasets[name][int(first) : int(first) + int(length)]
            if values.size != int(length):
                raise damaged(f"the dataset {name!r} is too short")
            return values

        try:
            yield from mzml.read_scans(io.BytesIO(file["mzML"][:].tobytes()), warnings, external)
        except OSError:
            raise FormatError(
                "its data cannot be unpacked. If it was written with Blosc, run 'pip install hdf5plugin'; "
                "otherwise it is damaged and must be converted again."
            ) from None
