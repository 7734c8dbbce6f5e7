"""Two-step batches (Liu et al. 2020): each batch's table is aligned as if it were one run."""

from collections.abc import Mapping, Sequence

import numpy as np

from peakloom.lcms.alignment.align import as_alignment, describe_groups, group_runs
from peakloom.lcms.settings import AlignSettings, TwoStepSettings
from peakloom.model.alignment import Alignment
from peakloom.model.linkage import Linkage, MatchCurve, Scale
from peakloom.model.peaks import PeakList, Peaks, RunTraits
from peakloom.model.record import MatchStep
from peakloom.model.table import Cells, feature_ids, gathered, numbered, texts
from peakloom.numeric.blocks import by_blocks
from peakloom.numeric.gaps import median_skipping


def as_one_run(alignment: Alignment, cells: Cells) -> PeakList:
    features, shapes = alignment.features, alignment.features.shapes
    area, snr = (np.nan_to_num(median_skipping(values, 1), nan=1.0) for values in (cells.area, cells.snr))
    peaks = Peaks(
        mz=features.mz,
        rt_s=features.rt_s,
        sigma_left_s=features.sigma_left_s,
        sigma_right_s=features.sigma_right_s,
        rt_start_s=features.rt_s,
        rt_end_s=features.rt_s,
        height=area / shapes.fwhm,
        area=area,
        snr=snr,
        fit_r2=np.ones(area.size),
        overlap=np.zeros(area.size),
    )
    width_s = float(np.median(shapes.fwhm)) if area.size else alignment.rt_tol_s
    traits = RunTraits(
        mz_tol_ppm=alignment.mz_tol_ppm,
        unit_resolution=alignment.unit_resolution,
        peak_width_s=width_s,
        noise_level=1,
        flicker=0,
        counting_noise=0,
    )
    return PeakList(peaks=peaks, traits=traits, rt_range_s=(-np.inf, np.inf), polarity=None, counts={}, warnings=())


def link_by_alignment(batches: Mapping[str, PeakList], settings: AlignSettings) -> Linkage:
    """On the first batch's time scale. Alignment gives no probabilities, so those columns stay empty."""
    names, lists = list(batches), list(batches.values())
    grouped = group_runs(lists, settings, None)
    features = describe_groups(grouped.grouping, lists, grouped.corrections, grouped.unit_resolution)
    aligned = as_alignment(grouped, features, np.ones(len(features), bool))
    members, first = aligned.peak_rows, aligned.corrections[0]
    to_first = first.to_batch_time.inverse()
    ids = np.full(len(members), "", object)
    for rows, one in reversed(list(zip(members.T, lists))):
        ids = np.where(rows >= 0, gathered(feature_ids(one.peaks.mz, one.peaks.rt_s), rows), ids)
    by_founder = np.argsort(np.argmax(members >= 0, axis=1), kind="stable")
    ids[by_founder] = numbered(ids[by_founder])
    scales = [
        Scale(to_result_time=one.to_batch_time.then(to_first), mz_offset=(np.zeros(1), np.array([one.mz_offset_ppm])))
        for one in aligned.corrections
    ]
    unknown, matched = np.full(len(members), np.nan), np.cumsum(members >= 0, axis=1) > 1
    return Linkage(
        names=names,
        members=members,
        features={
            "feature_id": texts(ids),
            "mz": aligned.features.mz,
            "rt_s": to_first(aligned.features.rt_s),
            "match_probability": unknown,
            "match_q": unknown,
        },
        scales=scales,
        pairs={},
        projections={},
        steps=[
            MatchStep(
                input=name,
                on_scale_of=names[0],
                matches=int(np.sum(matched[:, number] & (members[:, number] >= 0))),
                anchors=aligned.corrections[number].anchors,
                mz_tol_ppm=aligned.mz_tol_ppm,
                rt_tol_s=aligned.rt_tol_s,
            )
            for number, name in enumerate(names[1:], 1)
        ],
        curves=[
            MatchCurve(
                curve_x_s=scale.to_result_time.target,
                curve_y_s=scale.to_result_time.source,
                half_interval_s=np.full(scale.to_result_time.source.size, aligned.rt_tol_s),
            )
            for scale in scales[1:]
        ],
        inputs={name: {"rows": len(one.peaks)} for name, one in batches.items()},
        warnings=tuple(
            f"The batch {name!r} has too few features in common with the others, so its drift was not corrected."
            for name, one in zip(names, aligned.corrections)
            if not one.anchors and len(names) > 1
        ),
    )


def is_present_enough(values: np.ndarray, batches: Sequence[str], settings: TwoStepSettings) -> np.ndarray:
    batch = np.array(batches, object)
    is_filled = by_blocks(np.isfinite, values)
    present = [is_filled[:, batch == name].mean(axis=1) >= settings.min_share_of_runs for name in set(batches)]
    return np.mean(present, axis=0) >= settings.min_share_of_batches
