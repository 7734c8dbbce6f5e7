"""Retention drift and m/z offset of each run, from peaks that cannot be mistaken for others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.alignment import RunCorrection
from peakloom.model.peaks import Peaks, ppm_axis
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp, densest, robust_curve, robust_sd
from peakloom.numeric.matching import pairs_within

LEAST_ANCHORS = 5
_MOST_LANDMARKS = 3000
_LANDMARK_SNR = 4.0
GOOD_FIT_R2 = 0.6  # Below this, a signal looks ragged to the eye.
_WIDEST_OFFSET_PPM = 25.0
_COMPARED_RUNS = 24  # Choosing a reference compares every two of these.
_UNRIVALLED_SHARE = 0.75  # of the height of all candidates: three times that of the rest
# The first search reaches this share of the run or this many widths, whichever is more; columns drift no further.
_WIDE_REACH_SHARE, _WIDE_REACH_WIDTHS = 0.15, 10
# Later ones reach this many times the anchors' scatter, or this many widths.
_NARROW_REACH_SD, _NARROW_REACH_WIDTHS = 6, 1.5
_MOST_KNOTS = 40  # and no closer than a peak is wide
_ANCHORS_FOR_WIDTH = 20  # Fewer give too noisy a ratio of widths.
_FAR_REACH_SHARE = 0.5  # of the run: how far a run is sought that the first search does not place
_SAME_COMPOUND_WIDTHS = 0.15  # Anchors this close in both runs are ions of one compound.
# A curve is believed if a band of this many times its scatter holds so many sigmas more pairs than chance gives.
_BAND_SD, _CHANCE_SD = 2.0, 4.0


@dataclass(frozen=True, eq=False)
class Spots(Columns):
    """Peaks as alignment sees them: m/z in ppm, and the centre, which is steadier than the apex."""

    x: np.ndarray
    t: np.ndarray
    fwhm: np.ndarray
    snr: np.ndarray
    height: np.ndarray
    lean: np.ndarray  # from -1 for a peak that is all front to 1 for one that is all tail

    @classmethod
    def of(cls, peaks: Peaks, unit_resolution: bool) -> "Spots":
        shapes = Shapes(peaks.rt_s, peaks.sigma_left_s, peaks.sigma_right_s)
        # A ragged signal is no landmark, however tall.
        snr = np.where(peaks.fit_r2 > GOOD_FIT_R2, peaks.snr, np.minimum(peaks.snr, 1))
        lean = (shapes.right - shapes.left) / (shapes.right + shapes.left)
        return cls(ppm_axis(peaks.mz, unit_resolution), shapes.centre, shapes.fwhm, snr, peaks.height, lean)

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


@dataclass(frozen=True, eq=False)
class DriftFitter:
    """Fits runs to one reference."""

    reference: Spots
    mz_tol_ppm: float
    width_s: float
    correct_rt: bool

    def from_afar(self, run: Spots) -> RunCorrection:
        """The search starts wide and then narrows, so that isomers that were rivals become anchors too."""
        span_s = float(np.ptp(self.reference.t)) if len(self.reference) else 0.0
        reach_s = max(_WIDE_REACH_SHARE * span_s, _WIDE_REACH_WIDTHS * self.width_s)
        reach_ppm, far_s = self.mz_tol_ppm + _WIDEST_OFFSET_PPM, max(_FAR_REACH_SHARE * span_s, reach_s)
        fits = [self._from_shift(run, 0.0, reach_s)]
        i, j = _unrivalled(run, self.reference, reach_ppm, far_s)
        if self.correct_rt and i.size >= LEAST_ANCHORS:
            shift_s = densest(self.reference.t[j] - run.t[i], reach_s / 2)
            if abs(shift_s) > reach_s / 2:
                fits.append(self._from_shift(run, shift_s, reach_s))
        return max(fits, key=lambda fit: fit.anchors)

    def _from_shift(self, run: Spots, shift_s: float, wide_s: float) -> RunCorrection:
        start = replace(no_correction(), to_batch_time=Warp(np.array([0.0, 1]), np.array([0.0, 1]) + shift_s))
        i, j = _unrivalled(run.corrected(start), self.reference, self.mz_tol_ppm + _WIDEST_OFFSET_PPM, wide_s)
        if i.size < LEAST_ANCHORS:
            return no_correction()
        start = replace(start, mz_offset_ppm=densest(run.x[i] - self.reference.x[j], self.mz_tol_ppm))
        correction, reach_s = start, wide_s
        for _ in range(3):
            correction = self._fit(run, correction, reach_s)[0]
            if not correction.anchors:
                return correction
            reach_s = min(reach_s, self._narrow_reach_s(correction))
        # Chance pairs, as between a blank and a sample, spread evenly over the whole search window.
        i, j = _unrivalled(run.corrected(start), self.reference, self.mz_tol_ppm, wide_s)
        band_s = max(_BAND_SD * correction.scatter_s, self.width_s / 2)
        near = np.sum(np.abs(correction.to_batch_time(run.t[i]) - self.reference.t[j]) <= band_s)
        share = min(band_s / wide_s, 1)
        beats_chance = near > i.size * share + _CHANCE_SD * np.sqrt(i.size * share * (1 - share))
        return correction if beats_chance or not self.correct_rt else no_correction()

    def refined(self, run: Spots, start: RunCorrection) -> tuple[RunCorrection, np.ndarray]:
        """A closer fit, and its anchors' remaining errors (a row of ppm and one of seconds)."""
        start = start if start.anchors else self.from_afar(run)
        if not start.anchors:
            return start, np.empty((2, 0))
        correction, errors = self._fit(run, start, self._narrow_reach_s(start))
        # A run is a part of its own consensus, so its scatter about that says too little.
        return replace(correction, scatter_s=start.scatter_s), errors

    def _narrow_reach_s(self, correction: RunCorrection) -> float:
        return max(_NARROW_REACH_SD * correction.scatter_s, _NARROW_REACH_WIDTHS * self.width_s)

    def _fit(self, run: Spots, start: RunCorrection, reach_s: float) -> tuple[RunCorrection, np.ndarray]:
        i, j = _unrivalled(run.corrected(start), self.reference, self.mz_tol_ppm, reach_s)
        if i.size < LEAST_ANCHORS:
            return no_correction(), np.empty((2, 0))
        own, theirs = run.take(i), self.reference.take(j)
        warp = self._curve(own, theirs) if self.correct_rt else Warp.identity()
        offset_ppm = float(np.median(own.x - theirs.x))
        errors = np.array([own.x - offset_ppm - theirs.x, warp(own.t) - theirs.t])
        correction = RunCorrection(
            to_batch_time=warp,
            mz_offset_ppm=offset_ppm,
            anchors=len(own),
            width_factor=float(np.median(own.fwhm / theirs.fwhm)) if len(own) >= _ANCHORS_FOR_WIDTH else 1.0,
            scatter_s=robust_sd(errors[1]),
        )
        return correction, errors

    def _curve(self, own: Spots, theirs: Spots) -> Warp:
        # Against the run's own times, the noise within a cluster of co-eluting ions would look like a slope.
        middle, shift = (own.t + theirs.t) / 2, theirs.t - own.t
        # The ions of one compound count once. Counted singly, they would bend the curve to every compound.
        cell_s = 2 * _SAME_COMPOUND_WIDTHS * self.width_s
        row, column = np.round([middle / cell_s, shift / cell_s])
        compound = np.unique(row * (np.ptp(column) + 1) + column, return_inverse=True)[1]
        ions = np.bincount(compound)
        middle, shift = (np.bincount(compound, values) / ions for values in (middle, shift))
        most_knots = int(np.clip(np.ptp(middle) / self.width_s, 2, _MOST_KNOTS))
        knots, shift = robust_curve(middle, shift, np.sqrt(ions), most_knots)
        source = Warp.rising(knots, knots - shift / 2).target
        return Warp.rising(source, source + shift)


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
