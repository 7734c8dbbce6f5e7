"""What speaks for or against each group being a chromatographic peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.grouping import Grouping
from peakloom.model.ions import CARBON_13, most_heavy_share
from peakloom.model.peaks import PeakList, Peaks, mz_at, ppm_axis
from peakloom.numeric.columns import Columns
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import ratio
from peakloom.numeric.smoothing import running_median

_FULL_WEIGHT_SNR = 50  # Above this, noise no longer limits how well a peak shows its shape.
_MODEL_SNR, _MODEL_GROUPS = 4.0, 25  # The usual width is that of groups this tall, and so many on each side.
_NEAR_WIDTHS, _FAR_WIDTHS = 0.1, 12.0  # Beyond the second, a peak of the same m/z says nothing about another.
_CUT_SIGMAS = 1.5
_RUNS_FOR_VARIATION = 5
_LEAST_NOISE = 0.35  # Points that scatter less were smoothed by the instrument, which hides how noisy they are.
_LEAST_STEP = 0.05  # Even the smoothest trace flickers by so much.
_CHARGES = (1, 2, 3)
_ISOTOPE_TIME_WIDTHS, _ISOTOPE_WIDTH_FACTOR, _LEAST_HEAVY_SHARE = 0.35, 2.0, 0.01
_DECOY_WIDTHS = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence(Columns):
    """A row per group. Ratios are natural logarithms; NaN is unknown. See ``Peaks`` for the names that it shares."""

    # Shape
    snr: np.ndarray
    fit_r2: np.ndarray
    points: np.ndarray
    abruptness: np.ndarray
    width: np.ndarray  # against the usual one at its time
    lean: np.ndarray  # the right side against the left
    # Surroundings
    lesser_fall: np.ndarray
    clarity: np.ndarray  # that fall against the roughness
    cut_fall: np.ndarray  # the greater fall, where an end of the run hides the other side
    company: np.ndarray
    standing_out: np.ndarray
    roughness: np.ndarray  # against the noise of weak points in its run
    overlap: np.ndarray
    from_larger: np.ndarray  # the way to a larger group of its m/z, in that one's widths
    # Agreement between runs
    share_of_runs: np.ndarray
    runs: np.ndarray
    time_scatter: np.ndarray  # in widths, or in tolerances where all compounds scatter by more
    variation: np.ndarray  # of its height, against the usual one. Background comes from the solvent, not the samples.
    # Isotopes
    partner: np.ndarray  # 0 without one; else the share of such pairs in this batch that are no chance


def peak_weights(snr: np.ndarray) -> np.ndarray:
    """How much each peak counts in what is said of its group."""
    return np.sqrt(np.minimum(snr, _FULL_WEIGHT_SNR))


def gather_evidence(grouping: Grouping, peak_lists: Sequence[PeakList], runs: int, unit_resolution: bool) -> Evidence:
    """``runs`` is the number of runs that a compound could be expected in."""
    label, centres, support = np.concatenate(grouping.labels), grouping.centres, grouping.support
    peaks = Peaks.concatenate([peak_list.peaks for peak_list in peak_lists])
    weight = peak_weights(peaks.snr)
    total_weight = np.bincount(label, weight, len(centres))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(label, weight * values, len(centres)) / total_weight

    def scatter(values: np.ndarray) -> np.ndarray:
        variance = mean((values - mean(values)[label]) ** 2)
        return np.sqrt(ratio(variance * support, support - 1, np.nan))

    width = np.log(centres.fwhm / _usual_width_s(centres, support >= min(2, runs)))
    sizes = [len(run) for run in grouping.runs]
    first_s, last_s = np.repeat([peak_list.rt_range_s for peak_list in peak_lists], sizes, axis=0).T
    to_end = np.minimum((peaks.rt_s - first_s) / peaks.sigma_left_s, (last_s - peaks.rt_s) / peaks.sigma_right_s)
    time_scatter = scatter(np.concatenate([run.t for run in grouping.runs]))
    usual_reach_s = max(grouping.tolerances.rt_s, np.median(grouping.tolerances.of_each_run_s or [0]))
    usual_steps = [max(np.hypot(one.traits.flicker, one.traits.counting_noise), _LEAST_NOISE) for one in peak_lists]
    return Evidence(
        snr=mean(np.log(peaks.snr)),
        fit_r2=mean(peaks.fit_r2),
        abruptness=mean(np.maximum(peaks.abruptness, 0)),
        points=np.log(np.maximum(mean(peaks.points), 1)),
        width=width,
        lean=mean(np.log(peaks.sigma_right_s / peaks.sigma_left_s)),
        lesser_fall=mean(peaks.lesser_fall),
        clarity=mean(np.log((peaks.lesser_fall + _LEAST_STEP) / (peaks.roughness + _LEAST_STEP))),
        cut_fall=np.where(mean(to_end < _CUT_SIGMAS) > 0.5, mean(peaks.greater_fall), np.nan),
        company=mean(peaks.company),
        standing_out=mean(peaks.standing_out),
        roughness=mean(peaks.roughness / np.repeat(usual_steps, sizes)),
        overlap=mean(peaks.overlap),
        from_larger=np.log(_from_larger(grouping)),
        share_of_runs=np.minimum(support / runs, 1),
        runs=np.log(support),
        time_scatter=np.where(grouping.is_moving, np.nan, time_scatter / np.maximum(centres.fwhm, usual_reach_s)),
        variation=_against_usual(
            scatter(np.log(peaks.height)),
            (support >= _RUNS_FOR_VARIATION) & (mean(peaks.company) > 0.5),
            centres.snr >= _MODEL_SNR,
        ),
        partner=_partner_evidence(centres, grouping.tolerances.mz_ppm, unit_resolution),
    )


def _usual_width_s(centres: Spots, is_repeated: np.ndarray) -> np.ndarray:
    models = centres.take(is_repeated & (centres.snr >= _MODEL_SNR))
    if not len(models):
        return centres.fwhm
    models = models.take(np.argsort(models.t, kind="stable"))
    # The ions of one compound are not independent, so a long list takes more of them together.
    half = min(max(_MODEL_GROUPS, len(models) // 20), len(models))
    step = 1 + half // _MODEL_GROUPS
    return np.interp(centres.t, models.t[::step], running_median(models.fwhm[::step], half // step))


def _against_usual(scatter: np.ndarray, is_judged: np.ndarray, is_model: np.ndarray) -> np.ndarray:
    usual = median_skipping(scatter[is_model], 0)
    return np.where(is_judged, np.log((scatter + _LEAST_STEP) / (usual + _LEAST_STEP)), np.nan)


def _from_larger(grouping: Grouping) -> np.ndarray:
    centres = grouping.centres
    own, other = pairs_within(centres.x, centres.x, 2 * grouping.tolerances.mz_ppm)
    size = centres.height * grouping.support
    own, other = own[size[other] > size[own]], other[size[other] > size[own]]
    widths = np.full(len(centres), _FAR_WIDTHS)
    np.minimum.at(widths, own, np.abs(centres.t[own] - centres.t[other]) / centres.fwhm[other])
    return np.maximum(widths, _NEAR_WIDTHS)


def _partner_evidence(centres: Spots, mz_tol_ppm: float, unit_resolution: bool) -> np.ndarray:
    mz, (found, by_chance) = mz_at(centres.x, unit_resolution), np.zeros((2, len(centres)), bool)
    for charge in _CHARGES[:1] if unit_resolution else _CHARGES:
        light, heavy = pairs_within(ppm_axis(mz + CARBON_13 / charge, unit_resolution), centres.x, mz_tol_ppm)
        share = centres.height[heavy] / centres.height[light]
        fits = (share > _LEAST_HEAVY_SHARE) & (share < most_heavy_share(charge * mz[light]))
        fits &= np.abs(np.log(centres.fwhm[heavy] / centres.fwhm[light])) < np.log(_ISOTOPE_WIDTH_FACTOR)
        delay = (centres.t[heavy] - centres.t[light]) / centres.fwhm[light]
        for has_partner, shift in ((found, 0), (by_chance, _DECOY_WIDTHS)):
            paired = fits & (np.abs(delay - shift) < _ISOTOPE_TIME_WIDTHS)
            has_partner[light[paired]] = has_partner[heavy[paired]] = True
    return found * max(1 - by_chance.sum() / max(found.sum(), 1), 0)
