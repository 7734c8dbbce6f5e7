"""From a run's points to its peaks."""

from dataclasses import replace

import numpy as np

from peakloom.lcms import traits as measuring
from peakloom.lcms.apexes import Apexes, ApexFinder, local_noise
from peakloom.lcms.areas import LEFT_BOUND, RIGHT_BOUND, peak_areas
from peakloom.lcms.baseline import find_baselines
from peakloom.lcms.chromatograms import Chromatograms, lay_out
from peakloom.lcms.mixtures import Fits, MixtureFitter
from peakloom.lcms.settings import PickSettings
from peakloom.lcms.traces import Traces, bin_points, run_filter
from peakloom.model.peaks import PeakList, Peaks, RunTraits, Signal
from peakloom.model.run import PointIndex, Run
from peakloom.numeric.segments import ratio

_LEAST_SCANS_ACROSS = 2.0


def pick_peaks(run: Run, settings: PickSettings | None = None) -> tuple[PeakList, Signal]:
    """Find the peaks of one run. The Signal holds what ``recover`` needs later."""
    settings = settings or PickSettings()
    warnings = list(run.warnings)
    traits = _point_traits(run, settings, warnings)
    points = PointIndex.of(run)
    traces = bin_points(points, traits)
    counts = {"points": points.mz.size, "traces": traces.segments.count}
    traits = replace(traits, peak_width_s=_peak_width_s(traces, run.rt_s, traits, settings, warnings))
    scan_s = float(np.median(np.diff(run.rt_s))) if run.rt_s.size > 1 else 1.0
    width_scans = float(np.clip(traits.peak_width_s / scan_s, _LEAST_SCANS_ACROSS, max(run.rt_s.size, 2)))
    baselines = find_baselines(traces, run.rt_s.size, width_scans, traits.noise_level)
    traits = replace(traits, background_cv=baselines.typical_cv)
    baseline, baseline_sd = np.zeros((2, points.mz.size), np.float32)
    baseline[traces.point], baseline_sd[traces.point] = baselines.level, baselines.sd
    traces = run_filter(traces, width_scans, settings.min_presence, settings.min_snr * traits.noise_level)
    counts["steady_traces"] = traces.segments.count
    baselines = replace(baselines, level=baseline[traces.point], sd=baseline_sd[traces.point])
    laid = lay_out(traces, baselines, width_scans)
    peaks, counts["maxima"] = _find_peaks(laid, points, traits, width_scans, settings)
    counts["peaks"] = len(peaks)
    peak_list = PeakList(
        peaks=peaks,
        traits=traits,
        rt_range_s=(float(run.rt_s[0]), float(run.rt_s[-1])),
        polarity=run.polarity,
        counts=counts,
        warnings=tuple(warnings),
    )
    return peak_list, Signal(points=points, baseline=baseline, traits=traits)


def _point_traits(run: Run, settings: PickSettings, warnings: list[str]) -> RunTraits:
    traits, measured = measuring.measure_points(run, settings.noise_level or measuring.noise_level(run))
    if settings.mz_tol_ppm:
        return replace(traits, mz_tol_ppm=settings.mz_tol_ppm, unit_resolution=False)
    if not measured:
        warnings.append(f"Too few ions to measure the mass accuracy; {traits.mz_tol_ppm:g} ppm was assumed.")
    return traits


def _peak_width_s(
    traces: Traces, rt_s: np.ndarray, traits: RunTraits, settings: PickSettings, warnings: list[str]
) -> float:
    height = traces.intensity / np.float32(traits.noise_level)
    width_s = settings.peak_width_s or measuring.measure_width_s(traces.segments, traces.scan, height, rt_s)
    if width_s is None:
        warnings.append(f"Too few peaks to measure their width; {traits.peak_width_s:.3g} s was assumed.")
    return width_s or traits.peak_width_s


def _find_peaks(
    laid: Chromatograms, points: PointIndex, traits: RunTraits, width_scans: float, settings: PickSettings
) -> tuple[Peaks, int]:
    finder = ApexFinder(laid, traits, width_scans, settings.min_snr)
    clear = finder.clear()
    if not len(clear):
        return Peaks.empty(), 0
    fitter = MixtureFitter(laid, points.rt_s, traits, settings)
    apexes, fits = fitter.choose_splits(clear, fitter.fit(clear), *finder.shoulders(clear))
    peaks, is_peak = _describe(fitter, apexes, fits, points)
    peaks = peaks.take(is_peak)
    return peaks.take(np.lexsort((peaks.rt_s, peaks.mz))), len(apexes)


def _describe(fitter: MixtureFitter, apexes: Apexes, fits: Fits, points: PointIndex) -> tuple[Peaks, np.ndarray]:
    """The fitted components as peaks, and which of them are steady and tall enough to count."""
    laid, traits, settings = fitter.chromatograms, fitter.traits, fitter.settings
    reach = np.ceil(np.array([LEFT_BOUND * fits.left, RIGHT_BOUND * fits.right]) / fitter.typical_scan_s).astype(int)
    windows = fitter.windows(apexes, *reach)
    segments = windows.segments
    z, shape = windows.shape(fits)
    model = shape * segments.spread(fits.height)
    share = ratio(model, windows.total(model))
    own = windows.net * share
    shape *= (z > -LEFT_BOUND) & (z < RIGHT_BOUND)
    counted, core = windows.seen & (shape > 0), shape > 0.4
    scale = segments.spread(ratio(np.ones_like(fits.height), fits.height))
    # An empty scan agrees with the shape only as far as the shape lies below the noise level.
    inside = shape > 0
    relative = np.where(windows.seen, own * scale, np.minimum(shape, traits.noise_level * scale))
    variance = segments.sum(inside * (relative - segments.spread(segments.mean(relative, inside))) ** 2)
    weight = counted * np.maximum(relative, 0) * share * shape
    peaks = Peaks(
        mz=segments.mean(points.mz[laid.point[windows.cell]], weight.astype(float)),
        rt_s=fits.apex,
        sigma_left_s=fits.left,
        sigma_right_s=fits.right,
        rt_start_s=np.maximum(fits.apex - LEFT_BOUND * fits.left, points.rt_s[0]),
        rt_end_s=np.minimum(fits.apex + RIGHT_BOUND * fits.right, points.rt_s[-1]),
        height=fits.height,
        area=peak_areas(segments, own, windows.seen, shape, windows.scan_s),
        snr=fits.height / local_noise(laid.baseline_sd[apexes.cell], traits),
        fit_r2=np.clip(1 - ratio(segments.sum(inside * (relative - shape) ** 2), variance, 1.0), 0, 1),
        overlap=1 - segments.mean(share, shape),
    )
    spike_s = min(0.3 * traits.peak_width_s, 2 * fitter.typical_scan_s)
    is_steady = segments.sum(core & windows.seen) >= settings.min_presence * segments.sum(core)
    is_steady &= (segments.sum(counted) >= 3) & (fits.shapes.fwhm > spike_s)
    return peaks, is_steady & (peaks.snr >= settings.min_snr) & (peaks.area > 0) & (peaks.mz > 0)
