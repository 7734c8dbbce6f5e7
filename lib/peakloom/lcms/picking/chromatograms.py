"""Traces laid out scan by scan, end to end in one array, ready for smoothing and fitting."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.traces import Traces
from peakloom.model.peaks import UNSEEN_LEVEL
from peakloom.numeric.segments import Segments

_MARGIN_WIDTHS = 1.5  # as far as the smoothing kernels reach
_BRIDGED_WIDTHS = 0.35  # A gap this short is a dropout, not a valley.


@dataclass(frozen=True, eq=False)
class Chromatograms:
    """One cell per trace and scan. Empty margins keep the traces apart, and may reach beyond the run."""

    run: Binned
    segments: Segments
    scan_offset: np.ndarray  # per trace: what to add to a cell to get its scan
    scan: np.ndarray  # beyond the run: its first or last
    point: np.ndarray  # position in the PointIndex, or -1 where nothing was recorded
    net: np.ndarray  # intensity above the baseline; short gaps are bridged
    baseline: np.ndarray
    baseline_sd: np.ndarray

    def threshold(self, cell: np.ndarray) -> np.ndarray:
        return self.run.threshold[self.scan[cell]]

    def width_scans(self, cell: np.ndarray) -> np.ndarray:
        return self.run.local_width_scans[self.scan[cell]]


def lay_out(run: Binned, traces: Traces) -> Chromatograms:
    """Subtract the baseline and give every scan of every trace a cell."""
    level, sd = run.baseline[traces.point], run.baseline_sd[traces.point]
    net, pieces = traces.intensity - level, traces.segments
    first, last = traces.scan[pieces.starts], traces.scan[pieces.stops - 1]
    widest = np.maximum(run.local_width_scans[first], run.local_width_scans[last])
    margin = np.ceil(_MARGIN_WIDTHS * widest).astype(int) + 2
    cells = Segments(last - first + 1 + 2 * margin)
    place = pieces.spread(cells.starts + margin - first)
    place += traces.scan

    def scattered(values: np.ndarray, empty: float = 0) -> np.ndarray:
        result = np.full(cells.size, empty, values.dtype) if empty else np.zeros(cells.size, values.dtype)
        result[place] = values
        return result

    scan = cells.ranges(first - margin)
    laid = Chromatograms(
        run,
        cells,
        first - margin - cells.starts,
        scan.clip(0, run.threshold.size - 1, out=scan),
        scattered(traces.point.astype(np.int32), -1),
        scattered(net),
        scattered(level),
        scattered(sd),
    )
    step = np.diff(place)
    is_gap = step > 1
    is_gap[pieces.stops[:-1] - 1] = False
    before = np.flatnonzero(is_gap)
    gaps = Segments(step[before] - 1)
    inside = gaps.ranges(1)
    cell = gaps.spread(place[before]) + inside
    progress = inside.astype(np.float32) / gaps.spread(step[before].astype(np.float32))

    def bridge(known: np.ndarray) -> np.ndarray:
        left = known[before]
        return gaps.spread(left) + gaps.spread(known[before + 1] - left) * progress

    gap_net, gap_level, gap_scan = bridge(net), bridge(level), laid.scan[cell]
    # In a longer gap the ion was below the threshold, which need not be low.
    is_long = gaps.spread(gaps.lengths) > np.maximum(2, np.round(_BRIDGED_WIDTHS * run.local_width_scans))[gap_scan]
    at_most = np.maximum((UNSEEN_LEVEL * run.threshold)[gap_scan] - gap_level, 0)
    np.copyto(gap_net, np.minimum(gap_net, at_most), where=is_long)
    laid.net[cell], laid.baseline[cell], laid.baseline_sd[cell] = gap_net, gap_level, bridge(sd)
    return laid
