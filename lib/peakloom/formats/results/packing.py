"""Packing the long arrays of a run's points, which are nearly all of the work files' size, without loss."""

import sys

import numpy as np

from peakloom.formats.faults import FormatError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_LEAST_VALUES = 1 << 11
_FASTEST_LEVEL = 1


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
