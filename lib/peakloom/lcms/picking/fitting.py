"""From pieces of traces to described peaks."""

import numpy as np

from peakloom.lcms.areas import LEFT_BOUND, RIGHT_BOUND, peak_areas
from peakloom.lcms.picking.apexes import Apexes, ApexFinder, local_noise
from peakloom.lcms.picking.binning import Binned
from peakloom.lcms.picking.chromatograms import lay_out
from peakloom.lcms.picking.mixtures import Fits, MixtureFitter
from peakloom.lcms.picking.traces import Traces
from peakloom.lcms.settings import PickSettings
from peakloom.model.peaks import Peaks
from peakloom.model.run import PointIndex
from peakloom.numeric.segments import ratio

# Parts of this size keep their temporary arrays in the cache, and reuse one another's memory.
_POINTS_PER_PART = 250_000


def fit_peaks(
    run: Binned, pieces: Traces, settings: PickSettings, is_seed: np.ndarray | None = None
) -> tuple[Peaks, int]:
    """The peaks, and how many maxima were tried. With a mask of points, only maxima near such a point are."""
    parts = [_fit_part(run, part, settings, is_seed) for part in pieces.in_parts(_POINTS_PER_PART)]
    peaks = Peaks.concatenate([peaks for peaks, _ in parts] or [Peaks.empty()])
    return peaks.take(np.lexsort((peaks.rt_s, peaks.mz))), sum(maxima for _, maxima in parts)


def _fit_part(run: Binned, pieces: Traces, settings: PickSettings, is_seed: np.ndarray | None) -> tuple[Peaks, int]:
    laid = lay_out(pieces, run.baseline[pieces.point], run.baseline_sd[pieces.point], run.width_scans)
    finder = ApexFinder(laid, run.traits, run.width_scans, settings.min_snr)
    clear = finder.clear()
    if is_seed is not None:
        seeds_before = np.r_[0, np.cumsum(is_seed[laid.point] & (laid.point >= 0))]
        clear = clear.take(seeds_before[clear.last + 1] > seeds_before[clear.first])
    if not len(clear):
        return Peaks.empty(), 0
    fitter = MixtureFitter(laid, run.points.rt_s, run.traits, settings)
    apexes, fits = fitter.choose_splits(clear, fitter.fit(clear), *finder.shoulders(clear))
    peaks, is_peak = _describe(fitter, apexes, fits, run.points)
    return peaks.take(is_peak), len(apexes)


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
