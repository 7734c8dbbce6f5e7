"""Retention drift and m/z offset of each run, from peaks that cannot be mistaken for others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.alignment import RunCorrection
from peakloom.model.peaks import Peaks, ppm_axis
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp, robust_curve, robust_sd
from peakloom.numeric.matching import pairs_within

LEAST_ANCHORS = 5
_MOST_LANDMARKS = 3000
_LANDMARK_SNR, _LEAST_FIT = 4.0, 0.6
_WIDEST_OFFSET_PPM = 25.0
_COMPARED_RUNS = 24  # Choosing a reference compares every two of these.
_UNRIVALLED_SHARE = 0.75  # of the height of all candidates: three times that of the rest
# The first search reaches this share of the run or this many widths, whichever is more; columns drift no further.
_WIDE_REACH_SHARE, _WIDE_REACH_WIDTHS = 0.15, 10
# Later ones reach this many times the anchors' scatter, or this many widths.
_NARROW_REACH_SD, _NARROW_REACH_WIDTHS = 6, 1.5
_FULL_WEIGHT_SNR = 20  # Above this, a compound's own wandering limits its time, not noise.
_ANCHORS_FOR_WIDTH = 20  # Fewer give too noisy a ratio of widths.
_MOST_SCATTER_WIDTHS = 2


@dataclass(frozen=True, eq=False)
class Spots(Columns):
    """Peaks as alignment sees them: m/z in ppm, and the centre, which is steadier than the apex."""

    x: np.ndarray
    t: np.ndarray
    fwhm: np.ndarray
    snr: np.ndarray
    height: np.ndarray

    @classmethod
    def of(cls, peaks: Peaks, unit_resolution: bool) -> "Spots":
        shapes = Shapes(peaks.rt_s, peaks.sigma_left_s, peaks.sigma_right_s)
        # A ragged signal is no landmark, however tall.
        snr = np.where(peaks.fit_r2 > _LEAST_FIT, peaks.snr, np.minimum(peaks.snr, 1))
        return cls(ppm_axis(peaks.mz, unit_resolution), shapes.centre, shapes.fwhm, snr, peaks.height)

    def corrected(self, correction: RunCorrection) -> "Spots":
        return replace(self, x=self.x - correction.mz_offset_ppm, t=correction.to_batch_time(self.t))

    def landmarks(self, rt_range_s: tuple[float, float]) -> "Spots":
        """The strongest peaks, but none that an end of the run cuts: those stay put however the run drifts."""
        whole = (self.t - self.fwhm > rt_range_s[0]) & (self.t + self.fwhm < rt_range_s[1])
        usable = np.flatnonzero(whole & (self.snr >= _LANDMARK_SNR))
        return self.take(np.sort(usable[np.argsort(-self.snr[usable], kind="stable")[:_MOST_LANDMARKS]]))


def no_correction() -> RunCorrection:
    return RunCorrection(to_batch_time=Warp.identity(), mz_offset_ppm=0.0, anchors=0)


def choose_reference(runs: Sequence[Spots], trusted: np.ndarray, mz_tol_ppm: float) -> int:
    """The run whose landmarks most other runs share. A run that is merely noisy, such as a dirty blank, loses."""
    sampled = trusted[np.linspace(0, trusted.size - 1, min(trusted.size, _COMPARED_RUNS)).astype(int)]
    axes = [np.r_[-np.inf, np.sort(runs[run].x), np.inf] for run in sampled]

    def shared(x: np.ndarray, other: np.ndarray) -> int:
        above = np.searchsorted(other, x)
        return int(np.sum(np.minimum(other[above] - x, x - other[above - 1]) < 2 * mz_tol_ppm))

    return int(sampled[np.argmax([np.median([shared(axis[1:-1], other) for other in axes]) for axis in axes])])


def _unrivalled(run: Spots, reference: Spots, reach_ppm: float, reach_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs within reach in which each peak is over three times as tall as any other that its partner could take."""
    i, j = pairs_within(run.x, reference.x, reach_ppm)
    near = np.abs(run.t[i] - reference.t[j]) <= reach_s
    i, j = i[near], j[near]
    own, theirs = run.height[i], reference.height[j]
    sure = (theirs > _UNRIVALLED_SHARE * np.bincount(i, theirs)[i]) & (own > _UNRIVALLED_SHARE * np.bincount(j, own)[j])
    return i[sure], j[sure]


def densest(values: np.ndarray, width: float) -> float:
    """The median of the window of this width that holds most values."""
    ordered = np.sort(values)
    stops = np.searchsorted(ordered, ordered + width, "right")
    first = np.argmax(stops - np.arange(ordered.size))
    return float(np.median(ordered[first : stops[first]]))


def fit_correction(
    run: Spots,
    reference: Spots,
    mz_tol_ppm: float,
    width_s: float,
    correct_rt: bool,
    start: RunCorrection | None = None,
) -> tuple[RunCorrection, np.ndarray]:
    """The run's correction, and the anchors' remaining errors (a row of ppm and one of seconds).

    Without a start the search is wide; it then narrows, so that isomers that were rivals become anchors too.
    """
    failed = no_correction(), np.empty((2, 0))
    correction, reach_s = start, _NARROW_REACH_WIDTHS * width_s
    if correction is None:
        reach_s = max(_WIDE_REACH_SHARE * np.ptp(reference.t), _WIDE_REACH_WIDTHS * width_s) if len(reference) else 0.0
        i, j = _unrivalled(run, reference, mz_tol_ppm + _WIDEST_OFFSET_PPM, reach_s)
        if i.size < LEAST_ANCHORS:
            return failed
        correction = replace(no_correction(), mz_offset_ppm=densest(run.x[i] - reference.x[j], mz_tol_ppm))
    for _ in range(1 if start else 3):
        i, j = _unrivalled(run.corrected(correction), reference, mz_tol_ppm, reach_s)
        if i.size < LEAST_ANCHORS:
            return failed
        warp = Warp.identity()
        if correct_rt:
            weights = np.minimum(run.snr[i], _FULL_WEIGHT_SNR) / np.maximum(run.fwhm[i] / width_s, 1) ** 2
            # Against the run's own times, the noise within a cluster of co-eluting ions would look like a slope.
            knots, shift = robust_curve((run.t[i] + reference.t[j]) / 2, reference.t[j] - run.t[i], weights)
            source = Warp.rising(knots, knots - shift / 2).target
            warp = Warp.rising(source, source + shift)
        correction = RunCorrection(
            to_batch_time=warp,
            mz_offset_ppm=float(np.median(run.x[i] - reference.x[j])),
            anchors=int(i.size),
            width_factor=float(np.median(run.fwhm[i] / reference.fwhm[j])) if i.size >= _ANCHORS_FOR_WIDTH else 1.0,
        )
        errors = np.array([run.x[i] - correction.mz_offset_ppm - reference.x[j], warp(run.t[i]) - reference.t[j]])
        scatter_s = robust_sd(errors[1])
        reach_s = min(reach_s, max(_NARROW_REACH_SD * scatter_s, _NARROW_REACH_WIDTHS * width_s))
    # Chance pairs, as between a blank and a sample, scatter over the whole search window.
    return (correction, errors) if scatter_s < _MOST_SCATTER_WIDTHS * width_s or not correct_rt else failed


def centred(corrections: Sequence[RunCorrection], trusted: np.ndarray) -> list[RunCorrection]:
    """The corrections, moved so that the batch's scales are those of its median run and not of the reference."""
    fitted = [corrections[run] for run in trusted if corrections[run].anchors]
    if not fitted:
        return list(corrections)
    ends = np.array([correction.to_batch_time.target[[0, -1]] for correction in fitted])
    grid = np.linspace(ends.min(), ends.max(), 60)
    to_median = Warp(grid, np.median([correction.to_batch_time.inverse()(grid) for correction in fitted], axis=0))
    offset_ppm = float(np.median([correction.mz_offset_ppm for correction in fitted]))
    return [
        replace(one, to_batch_time=one.to_batch_time.then(to_median), mz_offset_ppm=one.mz_offset_ppm - offset_ppm)
        if one.anchors
        else one
        for one in corrections
    ]
