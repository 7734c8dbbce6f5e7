"""The cells of a feature table."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from peakloom.numeric.columns import Columns


class Status(IntEnum):
    """Where a cell's value came from."""

    ABSENT = 0
    DETECTED = 1
    RECOVERED = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells(Columns):
    """A row per feature, for one run, or with a column per run. Absent cells are NaN. Times are on the run's clock."""

    area: np.ndarray
    status: np.ndarray
    mz: np.ndarray
    rt_s: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray
    snr: np.ndarray

    @classmethod
    def absent(cls, shape: int | tuple[int, int]) -> "Cells":
        blank = {name: np.full(shape, np.nan, np.float32) for name in cls.__annotations__}
        return cls(**blank | {"status": np.zeros(shape, np.int8), "area": np.full(shape, np.nan)})

    @classmethod
    def side_by_side(cls, parts: "list[Cells]") -> "Cells":
        if len(parts) == 1 and parts[0].area.ndim == 2:
            return parts[0]
        return cls(**{name: np.column_stack([vars(part)[name] for part in parts]) for name in vars(parts[0])})
