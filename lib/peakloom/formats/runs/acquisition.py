"""When a run was acquired, as far as the head of its file says."""

import io
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import numpy as np

from peakloom.formats.runs.recognition import raw_format
from peakloom.formats.streams import open_input
from peakloom.model.errors import InputError

_HEAD_BYTES, _MOST_HEAD_BYTES = 1 << 16, 1 << 24  # The list of source files before it may be long.
_ISO_STAMP = re.compile(rb"""startTimeStamp\s*=\s*["']([^"']{10,40})["']""")
_FIRST_SPECTRUM = re.compile(rb"<(?:\w+:)?(?:spectrumList|chromatogramList)")
# In a classic netCDF header, a value follows its name within a few bytes of padding, type and length.
_ANDI_STAMP = re.compile(rb"experiment_date_time_stamp.{0,16}?(\d{4}[\d,:]{10,15})([-+]\d{4})?", re.S)


def acquisition_time(path: Path) -> float | None:
    """In seconds since 1970. A stamp without a zone counts as UTC. What cannot be read has none."""
    try:
        with open_input(path) as stream:
            name = raw_format(stream)
            stream.seek(0)
            stamp = _andi_stamp(stream) if name == "andi" else _mzml_stamp(stream) if name == "mzml" else None
            if name == "mzmlb":
                stamp = _mzmlb_stamp(stream)
        moment = datetime.fromisoformat(stamp or "")
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (InputError, OSError, ValueError, OverflowError):
        return None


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
