"""Traces laid out scan by scan, end to end in one array, ready for smoothing and fitting."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.traces import Traces
from peakloom.numeric.segments import Segments


@dataclass(frozen=True, eq=False)
class Chromatograms:
    """One cell per trace and scan. Empty margins keep the traces apart, and may reach beyond the run."""

    segments: Segments
    scan_offset: np.ndarray  # per trace: what to add to a cell to get its scan
    point: np.ndarray  # position in the PointIndex, or -1 where nothing was recorded
    net: np.ndarray  # intensity above the baseline; short gaps are bridged
    baseline: np.ndarray
    baseline_sd: np.ndarray


def lay_out(traces: Traces, level: np.ndarray, sd: np.ndarray, width_scans: float) -> Chromatograms:
    """Subtract the baseline ``level`` and give every scan of every trace a cell."""
    net = traces.intensity - level
    margin = int(np.ceil(1.5 * width_scans)) + 2
    pieces = traces.segments
    first, last = traces.scan[pieces.starts], traces.scan[pieces.stops - 1]
    cells = Segments(last - first + 1 + 2 * margin)
    place = pieces.spread(cells.starts + margin - first)
    place += traces.scan

    def scattered(values: np.ndarray, empty: float = 0) -> np.ndarray:
        result = np.full(cells.size, empty, values.dtype) if empty else np.zeros(cells.size, values.dtype)
        result[place] = values
        return result

    laid = Chromatograms(
        cells,
        first - margin - cells.starts,
        scattered(traces.point.astype(np.int32), -1),
        scattered(net),
        scattered(level),
        scattered(sd),
    )
    step = np.diff(place)
    before = np.flatnonzero((step > 1) & (step <= max(2, round(0.35 * width_scans)) + 1))
    gaps = Segments(step[before] - 1)
    inside, before = gaps.ranges(1), gaps.spread(before)
    for values, known in ((laid.net, net), (laid.baseline, level), (laid.baseline_sd, sd)):
        values[place[before] + inside] = known[before] + (known[before + 1] - known[before]) * inside / step[before]
    return laid
