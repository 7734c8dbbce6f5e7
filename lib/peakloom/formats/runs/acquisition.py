"""When a run was acquired, as far as the head of its file says."""

import io
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import numpy as np

from peakloom.formats.runs.recognition import raw_format
from peakloom.formats.runs.vendor.containers import vendor_of
from peakloom.formats.streams import FormatError, open_input
from peakloom.model.errors import InputError

_HEAD_BYTES, _MOST_HEAD_BYTES = 1 << 16, 1 << 24  # The list of source files before it may be long.
_FIRST_YEAR = 200
_ISO_STAMP = re.compile(rb"""startTimeStamp\s*=\s*["']([^"']{10,40})["']""")
_FIRST_SPECTRUM = re.compile(rb"<(?:\w+:)?(?:spectrumList|chromatogramList)")
# In a classic netCDF header, a value follows its name within a few bytes of padding, type and length.
_ANDI_STAMP = re.compile(rb"experiment_date_time_stamp.{0,16}?(\d{4}[\d,:]{10,15})([-+]\d{4})?", re.S)


def acquisition_time(path: Path) -> float | None:
    """In seconds since 1970. A stamp without a zone counts as UTC. What cannot be read has none."""
    try:
        moment = datetime.fromisoformat(_stamp(path) or "")
        if moment.year < _FIRST_YEAR:  # ChemStation counts its years from 1900.
            moment = moment.replace(year=moment.year + 1900)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (InputError, FormatError, OSError, ValueError, OverflowError):
        return None


def _stamp(path: Path) -> str | None:
    if vendor := vendor_of(path):
        from peakloom.formats.runs.vendor.reading import header_of

        return header_of(vendor).started_at
    with open_input(path) as stream:
        read = {"andi": _andi_stamp, "mzml": _mzml_stamp, "mzmlb": _mzmlb_stamp}.get(raw_format(stream) or "")
        stream.seek(0)
        return read(stream) if read else None


def _mzml_stamp(stream: IO[bytes]) -> str | None:
    head = b""
    while len(head) < _MOST_HEAD_BYTES and not _FIRST_SPECTRUM.search(head):
        if not (more := stream.read(max(_HEAD_BYTES, len(head)))):
            break
        head += more.replace(b"\0", b"")
    return found[1].decode() if (found := _ISO_STAMP.search(head)) else None


def _mzmlb_stamp(stream: IO[bytes]) -> str | None:
    import h5py

    with h5py.File(stream, "r") as file:
        return _mzml_stamp(io.BytesIO(np.asarray(file["mzML"][:_MOST_HEAD_BYTES]).tobytes()))


def _andi_stamp(stream: IO[bytes]) -> str | None:
    found = _ANDI_STAMP.search(stream.read(_HEAD_BYTES))
    if not found:
        return None
    digits = re.sub(rb"\D", b"", found[1])
    return (digits[:8] + b"T" + digits[8:] + (found[2] or b"")).decode()
