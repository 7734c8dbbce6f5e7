"""From pieces of traces to described peaks."""

from dataclasses import replace

import numpy as np

from peakloom.lcms.areas import LEFT_BOUND, RIGHT_BOUND, peak_areas
from peakloom.lcms.picking.apexes import Apexes, ApexFinder, local_noise
from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.chromatograms import lay_out
from peakloom.lcms.picking.mixtures import CORE_SHARE, Fits, MixtureFitter
from peakloom.lcms.picking.saturation import Saturated
from peakloom.lcms.picking.surroundings import describe_surroundings
from peakloom.lcms.picking.traces import LEAST_POINTS, Traces
from peakloom.lcms.settings import PickSettings
from peakloom.model.peaks import Peaks
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.segments import ratio

# Parts of this size keep their temporary arrays in the cache, and reuse one another's memory.
_POINTS_PER_PART = 250_000
_SPIKE_WIDTHS, _SPIKE_SCANS = 0.3, 2  # What is narrower than both is an electrical spike or a droplet.
_ROUGH_PRESENCE = 0.75  # of the least that a peak must have. A shoulder may yet be steadier than the whole.


def fit_peaks(
    run: Binned,
    pieces: Traces,
    settings: PickSettings,
    is_seed: np.ndarray | None = None,
    saturated: Saturated | None = None,
) -> tuple[Peaks, int]:
    """The peaks, and how many maxima were tried. With a mask of points, only maxima near such a point are."""
    saturated = saturated or Saturated.empty()
    parts = [_fit_part(run, part, settings, is_seed, saturated) for part in pieces.in_parts(_POINTS_PER_PART)]
    peaks = Peaks.concatenate([peaks for peaks, _ in parts] or [Peaks.empty()])
    peaks = peaks.take(np.lexsort((peaks.rt_s, peaks.mz)))
    if len(peaks):
        point = np.searchsorted(run.points.mz, peaks.mz.astype(np.float32))
        shapes = Shapes(peaks.rt_s, peaks.sigma_left_s, peaks.sigma_right_s)
        peaks = replace(peaks, **vars(describe_surroundings(run, point, shapes.centre, shapes.fwhm)))
        peaks = replace(peaks, is_saturated=saturated.marks(peaks.mz, shapes, run.traits.mz_tol_ppm))
    return peaks, sum(maxima for _, maxima in parts)


def _fit_part(
    run: Binned, pieces: Traces, settings: PickSettings, is_seed: np.ndarray | None, saturated: Saturated
) -> tuple[Peaks, int]:
    laid = lay_out(run, pieces)
    finder = ApexFinder(laid, settings.min_snr)
    clear = finder.clear()
    if is_seed is not None:
        seeds_before = np.r_[0, np.cumsum(is_seed[laid.point] & (laid.point >= 0))]
        clear = clear.take(seeds_before[clear.last + 1] > seeds_before[clear.first])
    if not len(clear):
        return Peaks.empty(), 0
    fitter = MixtureFitter(laid, settings)
    fits = fitter.fit(clear)
    # Most maxima of a noisy run are a few stray points, which need be neither split nor described.
    is_steady = fitter.presence(clear, fits) >= _ROUGH_PRESENCE * settings.min_presence
    if not is_steady.any():
        return Peaks.empty(), len(clear)
    clear, fits = clear.take(is_steady), fits.take(is_steady)
    finer, parent = finder.shoulders(clear, fits.shapes.fwhm / fitter.typical_scan_s)
    # The two corners of a clipped top look like shoulders.
    apex_mz = run.points.mz[laid.point[clear.cell]].astype(float)
    may_split = ~saturated.marks(apex_mz, fits.shapes, run.traits.mz_tol_ppm)[parent]
    apexes, fits = fitter.choose_splits(clear, fits, finer.take(may_split), parent[may_split])
    peaks, is_peak = _describe(fitter, apexes, fits)
    return peaks.take(is_peak), len(apexes) + int(np.sum(~is_steady))


def _describe(fitter: MixtureFitter, apexes: Apexes, fits: Fits) -> tuple[Peaks, np.ndarray]:
    """The fitted components as peaks, and which of them are steady and tall enough to count."""
    laid, settings = fitter.chromatograms, fitter.settings
    points = laid.run.points
    reach = np.ceil(np.array([LEFT_BOUND * fits.left, RIGHT_BOUND * fits.right]) / fitter.typical_scan_s).astype(int)
    windows = fitter.windows(apexes, *reach)
    segments = windows.segments
    z, shape = windows.shape(fits)
    model = shape * segments.spread(fits.height)
    share = ratio(model, windows.total(model))
    own = windows.net * share
    shape *= (z > -LEFT_BOUND) & (z < RIGHT_BOUND)
    counted, core = windows.seen & (shape > 0), shape > CORE_SHARE
    scale = segments.spread(ratio(np.ones_like(fits.height), fits.height))
    # An empty scan agrees with the shape only as far as the shape lies below that scan's threshold.
    inside = shape > 0
    relative = np.where(windows.seen, own * scale, np.minimum(shape, windows.threshold * scale))
    variance = segments.sum(inside * (relative - segments.spread(segments.mean(relative, inside))) ** 2)
    weight = (counted * np.maximum(relative, 0) * share * shape).astype(float)
    peaks = Peaks(
        mz=segments.mean(points.mz[laid.point[windows.cell]], weight),
        rt_s=fits.apex,
        sigma_left_s=fits.left,
        sigma_right_s=fits.right,
        rt_start_s=np.maximum(fits.apex - LEFT_BOUND * fits.left, points.rt_s[0]),
        rt_end_s=np.minimum(fits.apex + RIGHT_BOUND * fits.right, points.rt_s[-1]),
        height=fits.height,
        area=peak_areas(
            segments, own, windows.seen, shape, windows.scan_s, windows.threshold, laid.baseline[windows.cell]
        ),
        snr=fits.height / local_noise(laid.baseline_sd[apexes.cell], laid.threshold(apexes.cell)),
        fit_r2=np.clip(1 - ratio(segments.sum(inside * (relative - shape) ** 2), variance, 1.0), 0, 1),
        overlap=1 - segments.mean(share, shape),
        abruptness=segments.min(np.where(counted, (windows.net - windows.threshold) * scale, 1)),
        points=segments.sum(core & windows.seen),
    )
    is_steady = peaks.points >= settings.min_presence * segments.sum(core)
    spike_s = min(_SPIKE_WIDTHS * fitter.traits.peak_width_s, _SPIKE_SCANS * fitter.typical_scan_s)
    is_steady &= (segments.sum(counted) >= LEAST_POINTS) & (fits.shapes.fwhm > spike_s)
    return peaks, is_steady & (peaks.snr >= settings.min_snr) & (peaks.area > 0) & (peaks.mz > 0)
