"""Many ions' signal in one run, at times of the caller's choice."""

import numpy as np

from peakloom.lcms.recovery.extraction import Extract, Targets
from peakloom.model.peaks import Signal, ppm_axis
from peakloom.model.result import Result
from peakloom.numeric.blocks import cells_at


def traces_at(result: Result, rows: np.ndarray, sample: int, signal: Signal, times_s: np.ndarray) -> np.ndarray:
    """With the baseline left in. ``times_s`` is rows x points, on the table's scale. Empty scans are 0."""
    run, unit, reach_ppm = result.lcms.runs[sample], signal.traits.unit_resolution, signal.traits.mz_tol_ppm
    times = run.to_result_time.inverse()(times_s)
    own_mz = cells_at(result.lcms.cells.mz, rows, np.array([sample]))[:, 0]
    expected = ppm_axis(result.table.mz[rows], unit) + run.mz_offset_ppm
    x = np.where(own_mz > 0, ppm_axis(np.fmax(own_mz, 1), unit), expected)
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
