"""What aligning the runs of one batch yields."""

from dataclasses import dataclass

import numpy as np

from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.columns import Columns, optional
from peakloom.numeric.curves import Warp

LIKELY_PEAK = 0.5  # A feature with a lower peak_probability is doubtful.


@dataclass(frozen=True, eq=False, kw_only=True)
class Features(Columns):
    """Peaks matched across runs, on the batch's common m/z and time scales."""

    mz: np.ndarray
    rt_s: np.ndarray  # apex
    sigma_left_s: np.ndarray
    sigma_right_s: np.ndarray
    mz_min: np.ndarray
    mz_max: np.ndarray
    peak_probability: np.ndarray = optional()
    is_saturated: np.ndarray = optional(False)  # in any run

    @property
    def shapes(self) -> Shapes:
        return Shapes(self.rt_s, self.sigma_left_s, self.sigma_right_s)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunCorrection:
    """How one run is brought onto the batch's scales."""

    to_batch_time: Warp
    mz_offset_ppm: float  # the run reads this much too high
    anchors: int
    width_factor: float = 1.0  # the run's peaks are this much wider than the batch's
    scatter_s: float = 0.0  # of single compounds about the curve, between this run and another


@dataclass(frozen=True, eq=False, kw_only=True)
class Alignment:
    """A batch's features, and which peak of which run belongs to each."""

    features: Features
    peak_rows: np.ndarray  # features x runs: the row in the run's peak list, or -1
    corrections: list[RunCorrection]
    mz_tol_ppm: float
    rt_tol_s: float
    anchor_errors: np.ndarray  # a sample of what the corrections left: a row of ppm and one of seconds
    unit_resolution: bool
    counts: dict[str, int]
