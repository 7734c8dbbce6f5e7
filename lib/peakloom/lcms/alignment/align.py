"""From the peak lists of a batch to its features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.lcms.alignment import drift
from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.evidence import peak_weights
from peakloom.lcms.alignment.grouping import Grouping, Tolerances
from peakloom.lcms.alignment.selection import select_features
from peakloom.lcms.alignment.tracks import join_moving_compounds
from peakloom.lcms.settings import AlignSettings
from peakloom.model.alignment import Alignment, Features, RunCorrection
from peakloom.model.errors import InputError
from peakloom.model.peaks import PeakList, mz_at
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.curves import robust_sd
from peakloom.numeric.segments import group_median

_TOLERANCE_SD = 5.0  # The anchors are the best peaks, and the errors of the others have long tails.
_RUN_TOLERANCE_SD = 3.5  # the same, of a difference between two runs
_LEAST_TOLERANCE_SHARE = 0.8  # of a point's m/z tolerance: a weak peak is little surer than its points
_TRUSTED_PEAK_SHARE = 0.1  # A run with fewer of the usual number of peaks is a blank or a failure.
_CONSENSUS_RUNS = 40  # More runs make the reference no better, only slower.
_MOST_STORED_ERRORS = 5000
_LEAST_WEIGHT = 0.1  # of a peak that fits nothing, so that a group of such peaks still has a median
_LEAST_TOLERANCE_WIDTHS = 0.5


def align_peaks(
    peak_lists: Sequence[PeakList], settings: AlignSettings | None = None, *, is_blank: Sequence[bool] | None = None
) -> Alignment:
    """Correct the drift of each run and group the peaks into features. ``settings`` are the config's ``align``.

    Give the ``peak_lists`` of ``pick_peaks`` in the order of injection, along which compounds that move by themselves
    are followed. The runs that ``is_blank`` marks follow the others and set nothing.
    """
    settings = settings or AlignSettings()
    grouped = group_runs(peak_lists, settings, is_blank)
    grouping, runs, unit_resolution = grouped.grouping, grouped.trusted_runs, grouped.unit_resolution
    features = describe_groups(grouping, peak_lists, grouped.corrections, unit_resolution)
    selection = select_features(grouping, peak_lists, runs, unit_resolution, settings)
    alignment = as_alignment(grouped, replace(features, peak_probability=selection.probability), selection.is_kept)
    removed = {"side_lobes": selection.side_lobes, "improbable": selection.improbable}
    return replace(alignment, counts=alignment.counts | removed)


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupedRuns:
    grouping: Grouping
    corrections: list[RunCorrection]
    anchor_errors: np.ndarray
    trusted_runs: int
    unit_resolution: bool


def group_runs(peak_lists: Sequence[PeakList], settings: AlignSettings, is_blank: Sequence[bool] | None) -> GroupedRuns:
    """Every peak of every run in a group, on common scales."""
    if not peak_lists:
        raise InputError("There are no runs to align.")
    trusted = _trusted_runs(peak_lists, is_blank)
    traits = [peak_lists[run].traits for run in trusted]
    unit_resolution = bool(np.mean([one.unit_resolution for one in traits]) > 0.5)
    point_ppm = float(np.median([one.mz_tol_ppm for one in traits]))
    width_s = float(np.median([one.peak_width_s for one in traits]))
    runs = [Spots.of(peak_list.peaks, unit_resolution) for peak_list in peak_lists]
    marks = [run.landmarks(peak_list.rt_range_s) for run, peak_list in zip(runs, peak_lists)]
    corrections, errors = _corrections(marks, trusted, settings.mz_tol_ppm or point_ppm, width_s, settings.correct_rt)
    tolerances = Tolerances(
        mz_ppm=settings.mz_tol_ppm or max(_TOLERANCE_SD * robust_sd(errors[0]), _LEAST_TOLERANCE_SHARE * point_ppm),
        rt_s=settings.rt_tol_s or max(_TOLERANCE_SD * robust_sd(errors[1]), _LEAST_TOLERANCE_WIDTHS * width_s),
        per_width=0.0 if settings.rt_tol_s else _LEAST_TOLERANCE_WIDTHS,
        of_each_run_s=() if settings.rt_tol_s else _of_each_run(corrections),
    )
    runs = [run.corrected(correction) for run, correction in zip(runs, corrections)]
    order = sorted(range(len(runs)), key=lambda run: (run not in trusted, -len(marks[run])))
    grouping = Grouping(runs, order, tolerances)
    grouping.refine()
    if not settings.rt_tol_s:
        join_moving_compounds(grouping, trusted, unit_resolution)
    return GroupedRuns(
        grouping=grouping,
        corrections=corrections,
        anchor_errors=errors,
        trusted_runs=trusted.size,
        unit_resolution=unit_resolution,
    )


def as_alignment(grouped: GroupedRuns, features: Features, is_kept: np.ndarray) -> Alignment:
    """``features`` describes all groups."""
    grouping, errors = grouped.grouping, grouped.anchor_errors
    kept = np.flatnonzero(is_kept)
    kept = kept[np.lexsort((features.rt_s[kept], features.mz[kept]))]
    row_of = np.full(len(features), -1)
    row_of[kept] = np.arange(kept.size)
    peak_rows = np.full((kept.size + 1, len(grouping.runs)), -1, np.int32)  # The extra row takes the dropped peaks.
    for run, label in enumerate(grouping.labels):
        peak_rows[row_of[label], run] = np.arange(label.size)
    return Alignment(
        features=features.take(kept),
        peak_rows=peak_rows[:-1],
        corrections=grouped.corrections,
        mz_tol_ppm=grouping.tolerances.mz_ppm,
        rt_tol_s=grouping.tolerances.rt_s,
        anchor_errors=errors[:, :: 1 + errors.shape[1] // _MOST_STORED_ERRORS].astype(np.float32),
        unit_resolution=grouped.unit_resolution,
        counts={"peaks": sum(map(len, grouping.runs)), "groups": len(features), "features": kept.size},
    )


def _of_each_run(corrections: Sequence[RunCorrection]) -> tuple[float, ...]:
    return tuple(_RUN_TOLERANCE_SD * correction.scatter_s for correction in corrections)


def _trusted_runs(peak_lists: Sequence[PeakList], is_blank: Sequence[bool] | None) -> np.ndarray:
    """The runs that may set the batch's scales: no blanks, and none with next to no peaks."""
    sizes = np.array([len(peak_list.peaks) for peak_list in peak_lists])
    usable = np.ones(sizes.size, bool) if is_blank is None or all(is_blank) else ~np.array(is_blank)
    return np.flatnonzero(usable & (sizes >= _TRUSTED_PEAK_SHARE * np.quantile(sizes[usable], 0.75)))


def _corrections(
    marks: list[Spots], trusted: np.ndarray, mz_tol_ppm: float, width_s: float, correct_rt: bool
) -> tuple[list[RunCorrection], np.ndarray]:
    """First against one run, then against the consensus of several, which has less noise and more compounds."""
    if len(marks) == 1:
        return [drift.no_correction()], np.empty((2, 0))
    reference = drift.choose_reference(marks, trusted, mz_tol_ppm)
    fitter = drift.DriftFitter(marks[reference], mz_tol_ppm, width_s, correct_rt)
    first = [fitter.from_afar(run) for run in marks]
    sound = [run for run in trusted if first[run].anchors]
    if others := [first[run].scatter_s for run in sound if run != reference]:
        first[reference] = replace(first[reference], scatter_s=min(others))
    if sound:
        sound = sound[:: 1 + len(sound) // _CONSENSUS_RUNS]
        sampled = [marks[run].corrected(first[run]) for run in sound]
        tolerances = Tolerances(mz_tol_ppm, width_s, 0.0, _of_each_run([first[run] for run in sound]))
        consensus = Grouping(sampled, range(len(sampled)), tolerances)
        fitter = replace(fitter, reference=consensus.centres.take(consensus.support >= min(2, len(sampled))))
    fits = [fitter.refined(run, start) for run, start in zip(marks, first)]
    errors = np.concatenate([fits[run][1] for run in trusted], axis=1)
    return drift.centred([correction for correction, _ in fits], trusted), errors


def describe_groups(
    grouping: Grouping, peak_lists: Sequence[PeakList], corrections: list[RunCorrection], unit_resolution: bool
) -> Features:
    """Each group's position and shape. Tall, well-fitted peaks weigh most."""
    label, count = np.concatenate(grouping.labels), len(grouping.centres)
    peaks = [peak_list.peaks for peak_list in peak_lists]
    weight = np.concatenate([peak_weights(one.snr) * (_LEAST_WEIGHT + one.fit_r2) for one in peaks])
    x = np.concatenate([run.x for run in grouping.runs])
    t = np.concatenate([run.t for run in grouping.runs])
    left = np.concatenate([one.sigma_left_s / fit.width_factor for one, fit in zip(peaks, corrections)])
    right = np.concatenate([one.sigma_right_s / fit.width_factor for one, fit in zip(peaks, corrections)])
    width = group_median(label, left + right, count, weight)
    share_left = group_median(label, left / (left + right), count, weight)
    shapes = Shapes(np.zeros(count), width * share_left, width * (1 - share_left))
    lowest, highest = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(lowest, label, x)
    np.maximum.at(highest, label, x)
    return Features(
        mz=mz_at(group_median(label, x, count, weight), unit_resolution),
        rt_s=group_median(label, t, count, weight) - shapes.centre,
        sigma_left_s=shapes.left,
        sigma_right_s=shapes.right,
        mz_min=mz_at(lowest, unit_resolution),
        mz_max=mz_at(highest, unit_resolution),
        is_saturated=np.bincount(label, np.concatenate([one.is_saturated for one in peaks]), count) > 0,
    )
