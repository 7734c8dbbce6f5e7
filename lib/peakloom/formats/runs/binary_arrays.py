"""The base64 and zlib layers that the XML formats wrap their numbers in."""

import binascii

import numpy as np
import pybase64
from isal import isal_zlib

from peakloom.formats.faults import FormatError, damaged
from peakloom.formats.streams import ZlibError
from peakloom.model.limits import MAX_ARRAY_BYTES


def from_base64(text: bytes | memoryview | str) -> bytes:
    try:
        try:
            return pybase64.b64decode(text, validate=True)
        except binascii.Error:  # Line breaks are allowed, but only the strict decoder is fast.
            spaced = text.encode() if isinstance(text, str) else bytes(text)
            return pybase64.b64decode(b"".join(spaced.split()), validate=True)
    except ValueError:
        raise damaged("an array is not valid base64") from None


def inflate(packed: bytes) -> bytes:
    if not packed:
        return packed
    inflater = isal_zlib.decompressobj()
    try:
        data = inflater.decompress(packed, MAX_ARRAY_BYTES + 1)
    except ZlibError:
        raise damaged("an array cannot be decompressed") from None
    if len(data) > MAX_ARRAY_BYTES:
        raise FormatError(f"one array unpacks to over {MAX_ARRAY_BYTES >> 20} MB, the limit. Centroid the file first.")
    if not inflater.eof:
        raise damaged("a compressed array ends early")
    return data


def as_numbers(data: bytes, dtype: str) -> np.ndarray:
    try:
        return np.frombuffer(data, dtype)
    except ValueError:
        raise damaged("an array's length does not fit its precision") from None
