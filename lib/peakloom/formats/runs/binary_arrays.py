"""The base64, zlib and zstd layers that the XML formats wrap their numbers in."""

import binascii
import sys
from typing import Protocol

import numpy as np
import pybase64
from isal import isal_zlib

from peakloom.formats.streams import FormatError, ZlibError, damaged
from peakloom.model.limits import MAX_ARRAY_BYTES

_TOO_LARGE = f"one array unpacks to over {MAX_ARRAY_BYTES >> 20} MB, the limit. Centroid the file first."


def from_base64(text: bytes | memoryview | str) -> bytes:
    try:
        try:
            return pybase64.b64decode(text, validate=True)
        except binascii.Error:  # Line breaks are allowed, but only the strict decoder is fast.
            spaced = text.encode() if isinstance(text, str) else bytes(text)
            return pybase64.b64decode(b"".join(spaced.split()), validate=True)
    except ValueError:
        raise damaged("an array is not valid base64") from None


class _Unpacker(Protocol):
    @property
    def eof(self) -> bool: ...

    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


def _unpacked(packed: bytes, unpacker: _Unpacker, failure: type[Exception]) -> bytes:
    if not packed:
        return packed
    try:
        data = unpacker.decompress(packed, MAX_ARRAY_BYTES + 1)
    except failure:
        raise damaged("an array cannot be decompressed") from None
    if len(data) > MAX_ARRAY_BYTES:
        raise FormatError(_TOO_LARGE)
    if not unpacker.eof:
        raise damaged("a compressed array ends early")
    return data


def inflate(packed: bytes) -> bytes:
    return _unpacked(packed, isal_zlib.decompressobj(), ZlibError)


def unzstd(packed: bytes) -> bytes:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return _unpacked(packed, zstd.ZstdDecompressor(), zstd.ZstdError)


def unshuffle(data: bytes, item_bytes: int) -> bytes:
    """Shuffled numbers are stored as all their first bytes, then all their second bytes, and so on."""
    if len(data) % item_bytes:
        raise damaged("an array's length does not fit its precision")
    return np.frombuffer(data, np.uint8).reshape(item_bytes, len(data) // item_bytes).T.tobytes()


def as_numbers(data: bytes, dtype: str) -> np.ndarray:
    try:
        return np.frombuffer(data, dtype)
    except ValueError:
        raise damaged("an array's length does not fit its precision") from None
