"""What every raw-file reader yields, and how it reports a fault."""

from typing import NamedTuple

import numpy as np

CONVERT_AGAIN = "Copy or convert it again from the instrument's file."


class Scan(NamedTuple):
    """One MS1 spectrum as stored."""

    rt_s: float  # NaN if the file gives none
    polarity: int  # 1, -1, or 0 if unknown
    centroided: bool  # whether the file says so
    mz: np.ndarray
    intensity: np.ndarray


class FormatError(Exception):
    """A fault in a file's content. The caller, who knows the file's name, turns it into an InputError."""


def truncated() -> FormatError:
    return FormatError(f"the file is truncated: it ends before the run does. {CONVERT_AGAIN}")


def damaged(detail: object) -> FormatError:
    return FormatError(f"the file is damaged ({detail}). {CONVERT_AGAIN}")
