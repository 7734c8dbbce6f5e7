"""The components of one run, each with its own spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from peakloom.gcms.components.mass_peaks import MassPeaks, find_mass_peaks, measure_skew, without_skew
from peakloom.gcms.components.noise import measure_noise
from peakloom.gcms.components.profiles import Profile, find_profiles, overlapping
from peakloom.model.components import Noise, RunComponents
from peakloom.model.gc import TraceMatrix, least_clipped_height
from peakloom.numeric.regression import significant_fit

_WIDTH_PER_HALF_WINDOW = 1.25  # as the apex picker measures it
_ENOUGH_SCANS = 7  # across a peak. Faster scans are averaged, which saves time and loses nothing.
_LEAST_T = 3.0  # standard errors, for a mass to count in a spectrum
_SHAPE_ERROR = 0.01  # of a tall peak: how far its masses' traces differ from its profile
# A mass that rises less under a profile's top would not count, so the time to fit it is saved.
_TOP_SHARE, _LEAST_RISE_SD = 0.6, 2.0
_FULL_SCAN_SHARE = 0.25
_SAME_SPECTRUM, _SHALLOW_VALLEY = 0.85, 0.75
_FEWEST_MASSES, _PRUNING_ROUNDS = 2, 2
_ENOUGH_OWN_MASSES, _TELLING_FACTOR, _TELLING_SNR = 3, 3.0, 25.0  # One mass will do if it is so pure and clear.
_PART_WIDTHS = 15
_BACKGROUND_SHARE = 0.1  # A baseline can be taken off, so it troubles an area less than a neighbour's peak does.


@dataclass(frozen=True, eq=False)
class _Fitted:
    """Per mass."""

    heights: np.ndarray
    others: np.ndarray  # what neighbours add under the peak


def deconvolve_run(matrix: TraceMatrix, half_window_scans: int) -> RunComponents:
    width_scans = _WIDTH_PER_HALF_WINDOW * half_window_scans
    step = max(int(width_scans / _ENOUGH_SCANS), 1)
    rt_s, traces = (_averaged(values, step) for values in (matrix.rt_s, matrix.heights.astype(np.float32)))
    noise = measure_noise(traces)
    single_scan_noise = noise if step == 1 else measure_noise(matrix.heights)
    peaks = find_mass_peaks(traces, noise, width_scans / step)
    # Times are those of the masses where most peaks are.
    delays = measure_skew(peaks, len(traces)) * (np.arange(len(traces)) - (np.median(peaks.row) if len(peaks) else 0))
    if delays.any():
        traces, peaks = without_skew(traces, delays), replace(peaks, centre=peaks.centre - delays[peaks.row])
    profiles = find_profiles(traces, peaks)
    fits = _fit_spectra(traces, profiles, noise)
    for _ in range(_PRUNING_ROUNDS):
        is_kept = np.array([_has_own_masses(*own, peaks) for own in zip(profiles, fits)], bool)
        is_kept &= ~_is_part(traces, profiles, fits)
        if is_kept.all():
            break
        is_stale = [not is_kept[others].all() for others in overlapping(profiles)]
        known = [None if stale else fit for fit, stale, kept in zip(fits, is_stale, is_kept) if kept]
        profiles = [profile for profile, kept in zip(profiles, is_kept) if kept]
        fits = _fit_spectra(traces, profiles, noise, known)
    kept = [
        number
        for number, (profile, fit) in enumerate(zip(profiles, fits))
        if np.count_nonzero(fit.heights) >= _FEWEST_MASSES and _is_within(profile, rt_s.size)
    ]
    profiles, fits = [profiles[number] for number in kept], [fits[number] for number in kept]
    return _described(matrix, traces, rt_s, step, profiles, fits, peaks, single_scan_noise)


def _is_within(profile: Profile, scans: int) -> bool:
    """What does not fall to half its height before the run's edge is cut off, or bleed, or the solvent's tail."""
    return profile.centre - profile.width / 2 > 1 and profile.centre + profile.width / 2 < scans - 2


def _recorded_masses(matrix: TraceMatrix) -> np.ndarray:
    """Of full scans the whole range, and of selected ions only those."""
    has_signal = matrix.heights.any(axis=1)
    return matrix.first_mass + np.flatnonzero(has_signal | (has_signal.mean() > _FULL_SCAN_SHARE))


def _averaged(values: np.ndarray, step: int) -> np.ndarray:
    if step == 1:
        return values
    return values[..., : values.shape[-1] // step * step].reshape(*values.shape[:-1], -1, step).mean(axis=-1)


def _fit_spectra(
    traces: np.ndarray, profiles: list[Profile], noise: Noise, known: Sequence[_Fitted | None] = ()
) -> list[_Fitted]:
    """Under each profile, every mass is fitted to it, its neighbours and a straight baseline."""
    fits = []
    for own, neighbours, fit in zip_longest(profiles, overlapping(profiles), known):
        if fit:
            fits.append(fit)
            continue
        shapes = np.array([own.shape, *(profiles[other].within(own.first, own.stop) for other in neighbours)])
        shapes = shapes[shapes.max(axis=1) > 0.01]
        window = traces[:, own.first : own.stop]
        top = window[:, own.shape > _TOP_SHARE].max(axis=1, initial=0)
        rows = np.flatnonzero(top - window.min(axis=1) >= np.maximum(noise.threshold, _LEAST_RISE_SD * noise.sd(top)))
        window = window[rows].astype(float)
        least_sd = np.hypot(noise.sd(window.min(axis=1)), _SHAPE_ERROR * np.ptp(window, axis=1))
        amounts = significant_fit(shapes, window, least_sd, _LEAST_T)
        heights, others = np.zeros((2, len(traces)), np.float32)
        heights[rows] = amounts[:, 0] * (amounts[:, 0] >= noise.threshold)
        others[rows] = amounts[:, 1:] @ (shapes[1:] @ own.shape) / (own.shape @ own.shape)
        fits.append(_Fitted(heights, others))
    return fits


def _has_own_masses(profile: Profile, fit: _Fitted, peaks: MassPeaks) -> bool:
    """Else it only takes up what a neighbour's profile fails to fit."""
    rows = peaks.row[profile.members]
    own, others = fit.heights[rows], fit.others[rows]
    is_telling = (own > _TELLING_FACTOR * others) & (peaks.snr[profile.members] >= _TELLING_SNR)
    return bool(is_telling.any() or np.sum(own > others) >= min(rows.size, _ENOUGH_OWN_MASSES))


def _is_part(traces: np.ndarray, profiles: list[Profile], fits: list[_Fitted]) -> np.ndarray:
    """An overloaded or tailing peak may come out in parts. They have one spectrum, and no valley lies between them."""
    roots = np.sqrt([fit.heights for fit in fits]).reshape(-1, len(traces))
    roots /= np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-9)
    centre, width = np.array([(one.centre, one.width) for one in profiles]).reshape(-1, 2).T
    size, is_part = np.array([fit.heights.sum() for fit in fits]) * width, np.zeros(len(profiles), bool)
    for large in np.argsort(-size, kind="stable").tolist():
        near = np.flatnonzero((np.abs(centre - centre[large]) < _PART_WIDTHS * width[large]) & (size < size[large]))
        for small in near[roots[near] @ roots[large] >= _SAME_SPECTRUM].tolist():
            first, last = sorted(round(centre[number]) for number in (large, small))
            between = roots[small] @ traces[:, first : last + 1]
            is_part[small] |= between.min() >= _SHALLOW_VALLEY * min(between[0], between[-1])
    return is_part


def _described(
    matrix: TraceMatrix,
    traces: np.ndarray,
    rt_s: np.ndarray,
    step: int,
    profiles: list[Profile],
    fits: list[_Fitted],
    peaks: MassPeaks,
    noise: Noise,
) -> RunComponents:
    scans, masses = np.arange(rt_s.size), len(matrix.heights)
    centre, width = np.array([(one.centre, one.width) for one in profiles]).reshape(-1, 2).T
    heights = np.array([fit.heights for fit in fits], np.float32).reshape(-1, masses)
    others = np.array([fit.others for fit in fits], np.float32).reshape(-1, masses)
    for own, profile in zip(others, profiles):
        own += _BACKGROUND_SHARE * np.maximum(traces[:, profile.first], traces[:, profile.stop - 1])
    component, row = np.nonzero(heights)
    clipped = least_clipped_height(matrix.saturation_level)
    tops = [
        matrix.heights[
            :, step * max(int(one.centre - one.width / 2), 0) : step * int(one.centre + one.width / 2 + 2)
        ].max(axis=1)
        for one in profiles
    ]
    snr = [
        np.sort(peaks.snr[one.members[fit.heights[peaks.row[one.members]] > 0]])[::-1]
        for one, fit in zip(profiles, fits)
    ]
    return RunComponents(
        noise=noise,
        recorded_masses=_recorded_masses(matrix),
        rt_s=np.interp(centre, scans, rt_s),
        width_s=np.interp(centre + width / 2, scans, rt_s) - np.interp(centre - width / 2, scans, rt_s),
        snr=np.array([np.r_[own, 0, 0, 0][:3] for own in snr]).reshape(-1, 3),
        peaking_masses=np.array([own.size for own in snr], int),
        component=component.astype(np.int32),
        mass=(row + matrix.first_mass).astype(np.int32),
        height=heights[component, row],
        others=others[component, row],
        is_saturated=np.array(tops).reshape(-1, masses)[component, row] >= clipped,
    )
