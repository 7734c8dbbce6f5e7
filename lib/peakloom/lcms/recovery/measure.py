"""Measuring every feature in one run: the detected ones again, and the missed ones from the raw points.

All cells of a feature are measured with its one shape and its one set of neighbours. That puts detected and
recovered areas on one scale, and evens out runs that split or merged a peak differently.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.areas import LEFT_BOUND, RIGHT_BOUND, peak_areas
from peakloom.lcms.picking.apexes import local_noise
from peakloom.lcms.recovery.extraction import Extract, Targets, mz_reach_ppm
from peakloom.lcms.settings import RecoverSettings
from peakloom.model.alignment import LIKELY_PEAK, Alignment, Features, RunCorrection
from peakloom.model.errors import InputError
from peakloom.model.peaks import UNSEEN_LEVEL, PeakList, Peaks, RunTraits, Signal, ppm_axis
from peakloom.model.run import Polarity
from peakloom.model.table import Cells, FeatureTable, Status, feature_ids
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.segments import ratio

_LEAST_RECOVERED_SNR = 0.8
_OVERLOADED_WIDTHS, _OVERLOADED_SNR = 1.4, 10  # A weaker peak may look that wide by noise.
_COVERED_SIGMAS = 2
_TRACE_OF_NOISE = np.float32(1e-3)  # Added to each height, so that a target at zero can still claim signal.
# Of moving the shapes, and within each of dividing the signal. Fewer leave a giant's flank with its absent neighbour.
_ROUNDS = 3
# Of the height: the parts of a shape that count as its core and its body, and the most that a flank may keep.
_CORE_SHARE, _BODY_SHARE, _MOST_FLANK_SHARE = 0.5, 0.2, 0.7
_FLANK_SIGMAS = 1.5
_LEAST_CORE_PRESENCE = 0.5
_LEAST_SHARE_OF_NEIGHBOURS = 0.5  # Less may be what their shapes fail to fit.


@dataclass(frozen=True, eq=False)
class Placement:
    """What the alignment says of one run."""

    features: Features
    peak_rows: np.ndarray
    correction: RunCorrection
    mz_tol_ppm: float
    rt_tol_s: float
    unit_resolution: bool

    @classmethod
    def of(cls, alignment: Alignment, run: int) -> "Placement":
        own = alignment.peak_rows[:, run], alignment.corrections[run]
        return cls(alignment.features, *own, alignment.mz_tol_ppm, alignment.rt_tol_s, alignment.unit_resolution)


def measure_features(placement: Placement, peaks: Peaks, signal: Signal, settings: RecoverSettings) -> Cells:
    targets = _targets(placement, peaks)
    cells = Cells.absent(len(targets))
    reach_ppm = mz_reach_ppm(signal.traits, placement.mz_tol_ppm)
    for band, baseline in signal.by_band():
        for rows in targets.independent_parts(band, reach_ppm, placement.unit_resolution):
            extract = Extract(targets.take(rows), band, baseline, reach_ppm, placement.unit_resolution)
            cells.put(rows, _measure(extract, signal.traits, settings))
    # Should a detected peak come out empty here, the picker's own measurement stands.
    lost = np.flatnonzero(targets.detected & (cells.status == Status.ABSENT))
    own = peaks.take(placement.peak_rows[lost])
    status = np.full(lost.size, Status.DETECTED)
    bounds = {"rt_start_s": own.rt_start_s, "rt_end_s": own.rt_end_s}
    cells.put(lost, Cells(area=own.area, status=status, mz=own.mz, rt_s=own.rt_s, snr=own.snr, **bounds))
    return cells


def _targets(placement: Placement, peaks: Peaks) -> Targets:
    """Where each feature is expected on this run's own scales, or where its peak was seen."""
    features, correction = placement.features, placement.correction
    left, right = (correction.width_factor * sigma for sigma in (features.sigma_left_s, features.sigma_right_s))
    lean = Shapes(np.zeros(left.size), left, right).centre
    centre = correction.to_batch_time.inverse()(features.rt_s + lean / correction.width_factor)
    x = ppm_axis(features.mz, placement.unit_resolution) + correction.mz_offset_ppm
    detected = placement.peak_rows >= 0
    is_doubtful = ~detected & (features.peak_probability < LIKELY_PEAK)
    targets = Targets(x, centre - lean, left, right, np.full(x.size, placement.rt_tol_s), detected, is_doubtful)
    rows, own = np.flatnonzero(detected), peaks.take(placement.peak_rows[detected])
    seen = Shapes(own.rt_s, own.sigma_left_s, own.sigma_right_s)
    # The centre of a blend is neither compound's, so both stay at their expected times. Further off, one has moved.
    is_blend = _covers_an_undetected(targets, seen, placement.mz_tol_ppm)
    is_blend &= np.abs(seen.centre - centre[rows]) < placement.rt_tol_s
    targets.x[rows] = ppm_axis(own.mz, placement.unit_resolution)
    targets.apex[rows[~is_blend]] = (seen.centre - lean[rows])[~is_blend]
    # An overloaded or badly focused peak is wider than its feature, and would be cut short by the common bounds.
    wide = (
        ~is_blend & (own.snr > _OVERLOADED_SNR) & (seen.left + seen.right > _OVERLOADED_WIDTHS * (left + right)[rows])
    )
    for column, values in ((targets.apex, seen.apex), (targets.left, seen.left), (targets.right, seen.right)):
        column[rows[wide]] = values[wide]
    return targets


def _covers_an_undetected(targets: Targets, seen: Shapes, mz_tol_ppm: float) -> np.ndarray:
    """For each detected peak, whether a likely feature that the run lacks is expected under it."""
    i, j = targets.neighbours(mz_tol_ppm)
    is_pair = targets.detected[i] & ~targets.detected[j] & ~targets.is_doubtful[j]
    peak, expected_s = np.cumsum(targets.detected)[i[is_pair]] - 1, targets.apex[j[is_pair]]
    start_s, end_s = seen.apex - _COVERED_SIGMAS * seen.left, seen.apex + _COVERED_SIGMAS * seen.right
    return np.bincount(peak, (expected_s > start_s[peak]) & (expected_s < end_s[peak]), len(seen)) > 0


@dataclass(frozen=True, eq=False)
class _Fit:
    """Per target, its height and how far its apex moved; per cell, the rest."""

    shift_s: np.ndarray
    height: np.ndarray
    z: np.ndarray
    shape: np.ndarray
    own: np.ndarray  # the target's share of the signal
    others: np.ndarray  # the neighbours' models


def _share(extract: Extract, shift_s: np.ndarray, height: np.ndarray | None, noise_level: float) -> _Fit:
    """With the shapes fixed, divide the signal between neighbours and fit the heights."""
    windows = extract.windows
    shapes = Shapes(shift_s, extract.targets.left, extract.targets.right)
    z = shapes.sigmas_from_apex(windows, extract.time_s)
    shape = shapes.tailed(windows, z)
    weight = shape * extract.seen
    norm = windows.sum(weight * shape)
    if height is None or not extract.has_neighbours:
        height = np.maximum(ratio(windows.sum(weight * extract.net), norm), 0)
    own, others = extract.net, np.zeros_like(shape)
    for _ in range(_ROUNDS if extract.has_neighbours else 0):
        model = shape * windows.spread(height + _TRACE_OF_NOISE * noise_level)
        others = extract.from_neighbours(model)
        own = extract.net * (model / (model + others))
        height = np.maximum(ratio(windows.sum(weight * own), norm), 0)
    return _Fit(shift_s, height, z, shape, own, others)


def _moved(extract: Extract, fit: _Fit, noise_level: float) -> np.ndarray:
    """Shifts that bring each shape nearer to its signal."""
    windows, slack_s = extract.windows, extract.targets.slack_s
    model = fit.shape * windows.spread(fit.height + _TRACE_OF_NOISE * noise_level)
    # An empty scan says "below the threshold", not "nothing".
    pull = (np.maximum(fit.own, 0) + ~extract.seen * np.minimum(model, UNSEEN_LEVEL * extract.threshold)) * fit.shape
    total_pull = windows.sum(pull)
    step_s = ratio(windows.sum(extract.time_s * pull), total_pull) - windows.mean(extract.time_s, fit.shape**2)
    # The product of two equal bells lies halfway between them, hence the factor of two.
    return np.clip(fit.shift_s + 2 * step_s * (total_pull > 0), -slack_s, slack_s).astype(np.float32)


def _looks_like_a_peak(extract: Extract, fit: _Fit, snr: np.ndarray, settings: RecoverSettings) -> np.ndarray:
    """Steady, above the noise, not just a misfit of a neighbour, and falling to both sides."""
    windows, z, core = extract.windows, fit.z, fit.shape > _CORE_SHARE
    passes = windows.sum(extract.seen & (fit.shape > _BODY_SHARE)) >= settings.min_points
    passes &= windows.sum(core & extract.seen) >= _LEAST_CORE_PRESENCE * windows.sum(core)
    passes &= (snr > _LEAST_RECOVERED_SNR) & (
        fit.height > _LEAST_SHARE_OF_NEIGHBOURS * windows.mean(fit.others, fit.shape**2)
    )
    for flank in ((z < -_FLANK_SIGMAS) & (z > -LEFT_BOUND), (z > _FLANK_SIGMAS) & (z < RIGHT_BOUND)):
        passes &= windows.mean(fit.own, flank) < _MOST_FLANK_SHARE * fit.height
    return passes


def _measure(extract: Extract, traits: RunTraits, settings: RecoverSettings) -> Cells:
    targets, windows = extract.targets, extract.windows
    fit = _share(extract, np.zeros(len(targets), np.float32), None, traits.noise_level)
    for _ in range(_ROUNDS):
        fit = _share(extract, _moved(extract, fit, traits.noise_level), fit.height, traits.noise_level)
    bounded = fit.shape * ((fit.z > -LEFT_BOUND) & (fit.z < RIGHT_BOUND))
    area = peak_areas(windows, fit.own, extract.seen, bounded, extract.scan_s, extract.threshold, extract.baseline)
    weight = bounded * extract.seen
    baseline_sd = traits.background_cv * windows.mean(extract.baseline, weight)
    snr = ratio(fit.height, local_noise(baseline_sd, windows.mean(extract.threshold, fit.shape**2)))
    recovered = _looks_like_a_peak(extract, fit, snr, settings) & settings.enabled
    status = (area > 0) * np.where(targets.detected, Status.DETECTED, Status.RECOVERED * recovered)
    apex, (first_s, last_s) = targets.apex + fit.shift_s, extract.rt_s[[0, -1]]
    found = Cells(
        area=area,
        status=status,
        mz=windows.mean(extract.mz.astype(float), weight * np.maximum(fit.own, 0)),
        rt_s=np.clip(apex, first_s, last_s),
        rt_start_s=np.maximum(apex - LEFT_BOUND * targets.left, first_s),
        rt_end_s=np.minimum(apex + RIGHT_BOUND * targets.right, last_s),
        snr=snr,
    )
    cells = Cells.absent(len(targets))
    cells.put(status > 0, found.take(status > 0))
    return cells


def recover_table(
    alignment: Alignment,
    picked: Iterable[tuple[PeakList, Signal]],
    samples: Sequence[str],
    settings: RecoverSettings | None = None,
) -> FeatureTable:
    """Measure every feature of the ``alignment`` in every run. ``settings`` are the config's ``recover``.

    ``picked`` are the results of ``pick_peaks`` and ``samples`` their names, both in the order aligned.
    """
    if len(samples) != len(alignment.corrections):
        raise InputError(f"{len(alignment.corrections)} runs were aligned, but {len(samples)} samples are named.")
    columns, polarity = [], None
    for run, (peak_list, signal) in zip(range(len(samples)), picked, strict=True):
        placement = Placement.of(alignment, run)
        columns.append(measure_features(placement, peak_list.peaks, signal, settings or RecoverSettings()))
        polarity = polarity or peak_list.polarity
    return feature_table(alignment.features, Cells.side_by_side(columns), samples, polarity)


def feature_table(features: Features, cells: Cells, samples: Sequence[str], polarity: Polarity | None) -> FeatureTable:
    return FeatureTable(
        features={
            "feature_id": feature_ids(features.mz, features.rt_s),
            "mz": features.mz,
            "rt_s": features.rt_s,
            "mz_min": features.mz_min,
            "mz_max": features.mz_max,
            "width_s": features.shapes.fwhm,
            "peak_probability": np.round(features.peak_probability, 3),
        },
        samples=list(samples),
        values=cells.area,
        status=cells.status,
        cell_rt_s=cells.rt_s,
        polarity=polarity,
    )
