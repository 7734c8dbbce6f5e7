"""What every raw-file reader yields."""

from typing import NamedTuple

import numpy as np


class Scan(NamedTuple):
    """One MS1 spectrum as stored."""

    rt_s: float  # NaN if the file gives none
    polarity: int  # 1, -1, or 0 if unknown
    centroided: bool  # whether the file says so
    mz: np.ndarray
    intensity: np.ndarray
