"""Numbers that describe the look of a trace. None tells its m/z or its time."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.traces import Traces
from peakloom.model.peaks import ppm_axis
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import gaussian_kernel, smooth

_QUANTILES = (0, 25, 50, 75, 100)
# Kernel widths are in tenths of the run's peak width, so that one model serves any scan rate.
_FAMILIES = [
    f"{kernel}{width}_{weight}"
    for kernel, width, weight in product(("gauss", "box"), (1, 4, 8), ("count", "height", "log"))
]
DIRECT = ("points", "span", "presence", "mz_range", "mz_sd")
NAMES = [*DIRECT, *(f"{family}:{quantile}" for family in ("height", *_FAMILIES) for quantile in _QUANTILES)]


def family_of(name: str) -> str:
    return name.partition(":")[0]


class Describer:
    """Heights are above the baseline and in units of their scan's threshold."""

    def __init__(self, run: Binned, pieces: Traces) -> None:
        self.run, self.pieces, self.segments = run, pieces, pieces.segments
        self.height = np.maximum(pieces.intensity - run.baseline[pieces.point], 0) / run.threshold[pieces.scan]
        self.first = pieces.scan[self.segments.starts]
        self.span = pieces.scan[self.segments.stops - 1] - self.first + 1

    def describe(self, names: Sequence[str]) -> np.ndarray:
        """Traces x descriptors."""
        columns = {name: self._direct(name) for name in names if name in DIRECT}
        for family in dict.fromkeys(family_of(name) for name in names if name not in DIRECT):
            values = self.height if family == "height" else self._kernel_sums(family)
            wanted = [name for name in names if family_of(name) == family]
            ordered = self._sorted(values) if any(not name.endswith(":100") for name in wanted) else None
            for name in wanted:
                rank = (self.segments.lengths - 1) * int(name.partition(":")[2]) // 100
                columns[name] = self.segments.max(values) if ordered is None else ordered[self.segments.starts + rank]
        return np.column_stack([columns[name] for name in names]).astype(np.float32)

    def _sorted(self, values: np.ndarray) -> np.ndarray:
        # Numbers that are not negative order like their bits, so one integer sort orders every trace.
        packed = (self.segments.owner << 32) | values.astype(np.float32).view(np.uint32)
        packed.sort()
        return packed.astype(np.uint32).view(np.float32)

    @cached_property
    def _x(self) -> np.ndarray:
        return ppm_axis(self.run.points.mz[self.pieces.point], self.run.traits.unit_resolution)

    @cached_property
    def centre(self) -> np.ndarray:
        """Each trace's m/z, on the ppm axis."""
        return self.segments.mean(self._x, self.pieces.intensity.astype(float))

    def _direct(self, name: str) -> np.ndarray:
        segments, tolerance = self.segments, self.run.traits.mz_tol_ppm
        if name == "mz_range":
            return (segments.max(self._x) - segments.min(self._x)) / tolerance
        if name == "mz_sd":
            return (
                np.sqrt(segments.mean((self._x - segments.spread(self.centre)) ** 2, self.pieces.intensity)) / tolerance
            )
        if name == "presence":
            return segments.lengths / self.span
        return (segments.lengths if name == "points" else self.span) / self.run.width_scans

    def _kernel_sums(self, family: str) -> np.ndarray:
        """At each point, the weighted mean over the scans around it."""
        kernel_name, weight = family.split("_")
        sigma = max(int(kernel_name[-1]) / 10 * self.run.width_scans, 0.5)
        box = 2 * round(1.73 * sigma) + 1
        kernel = gaussian_kernel(sigma) if kernel_name.startswith("gauss") else np.full(box, 1 / box, np.float32)
        cells = Segments(self.span + kernel.size // 2)
        place = self.segments.spread(cells.starts - self.first) + self.pieces.scan
        laid = np.zeros(cells.size, np.float32)
        laid[place] = 1 if weight == "count" else self.height if weight == "height" else np.log1p(self.height)
        return smooth(laid, kernel)[place]
