"""The run filter: only where an ion stays above its noise for a run of scans is a peak sought."""

import numpy as np

from peakloom.lcms.picking.apexes import local_noise
from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.traces import GAP_WIDTHS, LEAST_POINTS, Traces
from peakloom.numeric.segments import Segments

_VISIBLE_WIDTHS = 0.6  # A peak that barely clears the noise shows for about this long.
_RAISED_SNR = 0.7  # The points of such a peak reach this.


def run_filter(run: Binned, min_presence: float, min_snr: float) -> Traces:
    """The stretches of the traces that are raised in ``min_presence`` of a peak's scans, each with its feet."""
    points, traces, key = run.points, run.traces, run.trace_and_scan
    least_snr = _RAISED_SNR * min(min_snr, 1)
    noise = local_noise(run.baseline_sd, run.threshold.take(points.scan))
    raised = np.flatnonzero((points.intensity - run.baseline > least_snr * noise).take(traces.point))
    raised_key, scan = key.take(raised), traces.scan.take(raised)

    needed = np.maximum(LEAST_POINTS, np.round(_VISIBLE_WIDTHS * run.local_width_scans * min_presence)).astype(int)
    longest_span = np.minimum(needed / min_presence, needed.size).astype(key.dtype)
    last = np.arange(raised.size) + (needed - 1).take(scan)
    last_key = raised_key.take(last, mode="clip")
    is_steady = (last_key - raised_key < longest_span.take(scan)) & (last < raised.size)

    foot_scans = np.minimum(np.ceil(GAP_WIDTHS * run.local_width_scans), needed.size).astype(key.dtype)
    foot = foot_scans.take(scan[is_steady])
    starts, ends = raised_key[is_steady] - foot, np.maximum.accumulate(last_key[is_steady] + foot)
    stretches = Segments.starting_at(starts > np.roll(ends, 1))
    first = np.searchsorted(key, starts[stretches.starts])
    pieces = Segments(np.searchsorted(key, ends[stretches.stops - 1], "right") - first)
    kept = pieces.ranges(first)
    return Traces(pieces, traces.point.take(kept), traces.scan.take(kept), traces.intensity.take(kept))
