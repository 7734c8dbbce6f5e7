"""From a run's points to its peaks."""

from peakloom.lcms.binning import bin_run
from peakloom.lcms.density import density_traces
from peakloom.lcms.fitting import fit_peaks
from peakloom.lcms.learned import select_traces
from peakloom.lcms.settings import PickSettings
from peakloom.lcms.traces import run_filter
from peakloom.model.errors import InputError
from peakloom.model.known import TraceModel
from peakloom.model.peaks import PeakList, Signal
from peakloom.model.run import Run


def pick_peaks(
    run: Run, settings: PickSettings | None = None, *, model: TraceModel | None = None
) -> tuple[PeakList, Signal]:
    """Find the peaks of one run. The Signal holds what ``recover_table`` needs later.

    Learned detection needs the ``model`` from ``train_detector``.
    """
    settings = settings or PickSettings()
    if settings.method == "learned" and model is None:
        raise InputError("Learned detection needs a model. Make one with train_detector.")
    warnings, is_seed = list(run.warnings), None
    binned = bin_run(run, settings, warnings)
    traits = binned.traits
    if settings.method == "density":
        pieces, is_seed = density_traces(binned, settings.min_snr)
    elif settings.method == "learned" and model and model.forest:
        pieces = select_traces(binned, model)
    else:
        pieces = run_filter(
            binned.traces, binned.width_scans, settings.min_presence, settings.min_snr * traits.noise_level
        )
    peaks, maxima = fit_peaks(binned, pieces, settings, is_seed)
    counts = {"points": run.mz.size, "traces": binned.traces.segments.count, "kept_traces": pieces.segments.count}
    peak_list = PeakList(
        peaks=peaks,
        traits=traits,
        rt_range_s=(float(run.rt_s[0]), float(run.rt_s[-1])),
        polarity=run.polarity,
        counts=counts | {"maxima": maxima, "peaks": len(peaks)},
        warnings=tuple(warnings),
    )
    return peak_list, Signal(points=binned.points, baseline=binned.baseline, traits=traits)
