"""The raw signal around LC-MS features, on the result's time scale."""

import numpy as np

from peakloom.lcms.recovery.extraction import Extract, Targets
from peakloom.model.peaks import ppm_axis
from peakloom.numeric.blocks import cells_at
from peakloom.report.view import View

# A trace runs from this many widths before the apex to this many after it.
REACH_WIDTHS = (2.5, 3.5)


def trace_times(view: View, rows: np.ndarray, points: int) -> np.ndarray:
    table = view.result.table
    return table.rt_s[rows, None] + table.features["width_s"][rows, None] * np.linspace(
        -REACH_WIDTHS[0], REACH_WIDTHS[1], points
    )


def feature_traces(view: View, rows: np.ndarray, sample: int, points: int) -> np.ndarray:
    """Features x points, with the baseline left in. Empty scans are 0."""
    run, signal, table = view.result.lcms.runs[sample], view.runs[sample].signal, view.result.table
    unit, reach_ppm = signal.traits.unit_resolution, signal.traits.mz_tol_ppm
    times, own_mz = (
        run.to_result_time.inverse()(trace_times(view, rows, points)),
        cells_at(view.result.lcms.cells.mz, rows, np.array([sample]))[:, 0],
    )
    x = np.where(own_mz > 0, ppm_axis(np.fmax(own_mz, 1), unit), ppm_axis(table.mz[rows], unit) + run.mz_offset_ppm)
    span_s, nothing = times[:, -1] - times[:, 0], np.zeros(rows.size)
    traces = np.zeros(times.shape, np.float32)
    for band, baseline in signal.by_band():
        rt_s = band.points.rt_s
        margin_s = 2 * float(np.ptp(rt_s)) / rt_s.size
        targets = Targets(x, times[:, 0] + span_s / 2, nothing, nothing, span_s + 2 * margin_s, nothing > 0)
        for part in targets.independent_parts(band, reach_ppm, unit):
            extract = Extract(targets.take(part), band, baseline, reach_ppm, unit)
            # All windows are laid end to end on one axis, so that one interpolation serves them all.
            shift = 4.0 * (span_s[part].max() + margin_s) * np.arange(part.size)
            if extract.windows.size:
                axis = extract.time_s + extract.windows.spread(shift)
                wanted = times[part] - (targets.apex[part] - shift)[:, None]
                is_inside = (times[part] >= rt_s[0]) & (times[part] <= rt_s[-1])
                traces[part] = np.interp(wanted, axis, extract.net + extract.baseline) * is_inside
    return traces


def bounds(view: View, rows: np.ndarray, sample: int) -> np.ndarray:
    """Features x 2: where the cell was integrated, or NaN."""
    cells, warp = view.result.lcms.cells, view.result.lcms.runs[sample].to_result_time
    return warp(np.hstack([cells_at(ends, rows, np.array([sample])) for ends in (cells.rt_start_s, cells.rt_end_s)]))
