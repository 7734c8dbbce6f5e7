"""Many ions' signal in one run, at times of the caller's choice."""

import numpy as np

from peakloom.lcms.recovery.extraction import Extract, Targets, mz_reach_ppm
from peakloom.model.peaks import Signal, ppm_axis
from peakloom.model.result import PlacedRun, Result
from peakloom.numeric.blocks import cells_at


def x_in_run(run: PlacedRun, mz: np.ndarray, own_mz: np.ndarray, unit_resolution: bool) -> np.ndarray:
    """Where a run has these ions on the ppm axis: at its cells' ``own_mz``, or else where the table's are expected."""
    expected = ppm_axis(mz, unit_resolution) + run.mz_offset_ppm
    return np.where(own_mz > 0, ppm_axis(np.fmax(own_mz, 1), unit_resolution), expected)


def reach_in_run(result: Result, sample: int, signal: Signal) -> float:
    """The one that the run's automatic areas were measured with."""
    batches = result.record.batches or {}
    return mz_reach_ppm(
        signal.traits, batches.get(result.samples[sample].batch, result.record.batch_list[0]).mz_tol_ppm
    )


def traces_at(result: Result, rows: np.ndarray, sample: int, signal: Signal, times_s: np.ndarray) -> np.ndarray:
    """With the baseline left in. ``times_s`` is rows x points, on the table's scale. Empty scans are 0."""
    run, own_mz = result.lcms.runs[sample], cells_at(result.lcms.cells.mz, rows, np.array([sample]))[:, 0]
    x = x_in_run(run, result.table.mz[rows], own_mz, signal.traits.unit_resolution)
    return signal_and_baseline(signal, x, run.to_result_time.inverse()(times_s), signal.traits.mz_tol_ppm)[0]


def signal_and_baseline(signal: Signal, x: np.ndarray, times: np.ndarray, reach_ppm: float) -> np.ndarray:
    """Both as ions x points, on the run's own scales."""
    unit, span_s, nothing = signal.traits.unit_resolution, times[:, -1] - times[:, 0], np.zeros(x.size)
    traces = np.zeros((2, *times.shape), np.float32)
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
                for trace, level in zip(traces, (extract.net + extract.baseline, extract.baseline)):
                    trace[part] = np.interp(wanted, axis, level) * is_inside
    return traces
