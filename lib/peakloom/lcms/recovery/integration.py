"""Measuring one ion between bounds that the chemist has chosen."""

import numpy as np

from peakloom.lcms.picking.apexes import local_noise
from peakloom.lcms.recovery.extraction import Extract, Targets
from peakloom.model.edits import Integral
from peakloom.model.peaks import Band, RunTraits
from peakloom.numeric.bigaussian import FWHM_PER_SIGMA

_GAUSSIAN_FWHM_PER_AREA = FWHM_PER_SIGMA / np.sqrt(2 * np.pi)  # at a height of one


def integrate(
    band: Band,
    baseline: np.ndarray,
    traits: RunTraits,
    x: float,
    reach_ppm: float,
    window_s: tuple[float, float],
    width_s: float,
) -> Integral | None:
    """The signal above the baseline; None if there is none. ``x`` is the m/z on the ppm axis.

    A scan at a bound counts by the share of its time that lies within, so two windows that meet add up to the whole.
    Empty scans are filled as for the automatic areas, here from a Gaussian of the row's ``width_s``. Without that, a
    weak peak would read a quarter lower than in the other runs.
    """
    if band.points.rt_s.size < 2:
        return None
    start_s, end_s = window_s
    middle_s, none = (start_s + end_s) / 2, np.zeros(1)
    span_s = np.array([end_s - start_s + 4 * band.scan_s.max()])  # with the scans beyond each bound
    target = Targets(np.array([x]), none + middle_s, none, none, span_s, none > 0)
    extract = Extract(target, band, baseline, reach_ppm, traits.unit_resolution)
    rt_s, net, seen = extract.time_s.astype(float) + middle_s, extract.net.astype(float), extract.seen
    # A single empty scan between two points is a dropout.
    dropouts = 1 + np.flatnonzero(~seen[1:-1] & seen[:-2] & seen[2:])
    net[dropouts] = (net[dropouts - 1] + net[dropouts + 1]) / 2
    within_s = np.minimum(rt_s + extract.scan_s / 2, end_s) - np.maximum(rt_s - extract.scan_s / 2, start_s)
    within_s = np.maximum(within_s, 0)
    weight = np.maximum(extract.net, 0) * within_s
    if (area := float(net @ within_s)) <= 0 or not weight.any():
        return None
    smooth = np.where(within_s > 0, np.convolve(net, (0.25, 0.5, 0.25))[1:-1], -np.inf)
    top, height = smooth.argmax(), net[within_s > 0].max()
    shape = np.exp(-0.5 * ((rt_s - rt_s[top]) * FWHM_PER_SIGMA / width_s) ** 2)
    is_unseen = ~seen & ~np.isin(np.arange(seen.size), dropouts)
    below_threshold = np.minimum(smooth[top].clip(0) * shape, extract.threshold) * is_unseen
    noise = local_noise(traits.background_cv * extract.baseline[top], extract.threshold[top])
    return Integral(
        value=area + float(below_threshold @ within_s),
        mz=float(extract.mz.astype(float) @ weight / weight.sum()),
        rt_s=float(np.clip(rt_s[top], start_s, end_s)),
        width_s=float(_GAUSSIAN_FWHM_PER_AREA * area / height),
        snr=float(height / noise),
    )
