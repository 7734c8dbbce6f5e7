"""Decoders for the three MS-Numpress encodings (Teleman et al. 2014, Mol. Cell. Proteomics 13:1537)."""

import struct

import numpy as np

from peakloom.formats.runs.binary_arrays import as_numbers
from peakloom.formats.streams import damaged


def _packed_integers(data: bytes) -> np.ndarray:
    """32-bit integers, each stored as a count of leading 0 (or F) half-bytes and then the rest, lowest first."""
    whole = np.frombuffer(data, np.uint8)
    halves = np.column_stack([whole >> 4, whole & 15]).ravel().astype(np.int64)
    stored = 8 - np.where(halves > 8, halves - 8, halves)
    following, heads, position = (np.arange(halves.size) + 1 + stored).tolist(), [], 0
    while position < halves.size:
        heads.append(position)
        position = following[position]
    if position > halves.size:
        if heads[-1] != halves.size - 1 or halves[-1] != 0:
            raise damaged("a numpress array ends inside a number")
        heads.pop()  # padding to a whole byte
    head, place = np.array(heads, np.int64)[:, None], np.arange(8)
    digits = np.where(place < stored[head], halves.take(head + 1 + place, mode="clip"), 15 * (halves[head] > 8))
    return (digits << (4 * place)).sum(axis=1).astype(np.uint32)


def _fixed_point(data: bytes) -> float:
    scale = struct.unpack(">d", data[:8])[0] if len(data) >= 8 else np.nan
    if len(data) != 8 and not 1e-100 < scale < np.inf:
        raise damaged("a numpress array has no valid scale")
    return scale or 1.0


def decode_linear(data: bytes) -> np.ndarray:
    scale, first = _fixed_point(data), as_numbers(data[8:16], "<u4").astype(np.int64)
    if first.size < 2:
        return first / scale
    steps = np.cumsum(np.r_[first[1] - first[0], _packed_integers(data[16:]).view(np.int32)])
    return np.cumsum(np.r_[first[0], steps]) / scale


def decode_positive_integers(data: bytes) -> np.ndarray:
    return _packed_integers(data).astype(float)


def decode_short_logged(data: bytes) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.expm1(as_numbers(data[8:], "<u2") / _fixed_point(data))
