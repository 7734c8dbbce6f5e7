"""From a run's points to its peaks."""

from collections import Counter
from dataclasses import replace

import numpy as np

from peakloom.lcms.picking.binning import Binned, bin_in_slabs
from peakloom.lcms.picking.density import density_traces
from peakloom.lcms.picking.fitting import fit_peaks
from peakloom.lcms.picking.learned import select_traces
from peakloom.lcms.picking.preparation import prepare_run
from peakloom.lcms.picking.run_filter import run_filter
from peakloom.lcms.picking.traces import Traces
from peakloom.lcms.settings import PickSettings
from peakloom.model.errors import InputError
from peakloom.model.known import TraceModel
from peakloom.model.peaks import PeakList, Peaks, Signal
from peakloom.model.run import Run

_DROPPED_BITS = 12  # of a float's 23
_HALF_WIDTH_SIGMAS = np.sqrt(2 * np.log(2))


def pick_peaks(
    run: Run, settings: PickSettings | None = None, *, model: TraceModel | None = None
) -> tuple[PeakList, Signal]:
    """Find the peaks of a ``run`` from ``read_run``. The Signal holds what ``recover_table`` needs later.

    ``settings`` are the config's ``pick``. Learned detection needs the ``model`` from ``train_detector``.
    """
    settings = settings or PickSettings()
    if settings.method == "learned" and model is None:
        raise InputError("Learned detection needs a model. Make one with train_detector.")
    warnings, polarity = list(run.warnings), run.polarity
    prepared = prepare_run(run, settings, warnings)
    del run  # The bands have all its points, and a large run's memory is needed.
    bands = prepared.bands
    found, counts, cvs = [], Counter[str](), []
    baseline = np.empty(sum(band.points.mz.size for band in bands), np.float32)
    for slab in bin_in_slabs(bands, prepared.traits, settings, warnings):
        pieces, is_seed = _where_peaks_may_be(slab, settings, model)
        peaks, maxima = fit_peaks(slab, pieces, settings, is_seed, prepared.saturated)
        found.append(peaks)
        cvs.append(slab.traits.background_cv)
        baseline[counts["points"] :][: slab.baseline.size] = slab.baseline
        traces = {"traces": slab.traces.segments.count, "kept_traces": pieces.segments.count}
        counts.update(points=slab.baseline.size, **traces, maxima=maxima, peaks=len(peaks))
    peaks, traits = Peaks.concatenate(found), replace(slab.traits, background_cv=float(np.median(cvs)))
    if settings.width_range_s or settings.asymmetry_range:
        peaks = peaks.take(_is_within_limits(peaks, settings))
        counts["outside_shape_limits"], counts["peaks"] = counts["peaks"] - len(peaks), len(peaks)
        if counts["outside_shape_limits"] > len(peaks):
            warnings.append("Most of its peaks are outside pick.width_range_s or asymmetry_range. Check those limits.")
    # Recovery needs the baseline to no more than a part in thousands, and zeros take no room in the work file.
    bits = baseline.view(np.uint32)
    bits += 1 << (_DROPPED_BITS - 1)
    bits &= ~np.uint32((1 << _DROPPED_BITS) - 1)
    signal = replace(Signal.of(bands, baseline, traits), remainder=prepared.remainder)
    peak_list = PeakList(
        peaks=peaks,
        traits=traits,
        rt_range_s=(float(signal.points.rt_s[0]), float(signal.points.rt_s[-1])),
        polarity=polarity,
        counts=dict(counts) | {"unmeasured_scans": prepared.unmeasured_scans},
        warnings=tuple(warnings),
    )
    return peak_list, signal


def _is_within_limits(peaks: Peaks, settings: PickSettings) -> np.ndarray:
    width_s = _HALF_WIDTH_SIGMAS * (peaks.sigma_left_s + peaks.sigma_right_s)
    asymmetry = peaks.sigma_right_s / peaks.sigma_left_s
    is_within = np.ones(len(peaks), bool)
    for values, limits in ((width_s, settings.width_range_s), (asymmetry, settings.asymmetry_range)):
        if limits:
            is_within &= (values >= limits[0]) & (values <= limits[1])
    return is_within


def _where_peaks_may_be(
    run: Binned, settings: PickSettings, model: TraceModel | None
) -> tuple[Traces, np.ndarray | None]:
    if settings.method == "density":
        return density_traces(run, settings.min_snr)
    if settings.method == "learned" and model and model.forest:
        return select_traces(run, model), None
    return run_filter(run, settings.min_presence, settings.min_snr), None
