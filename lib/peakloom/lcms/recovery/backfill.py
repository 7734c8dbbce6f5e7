"""Looking in a batch's runs for the features that only other batches found."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.lcms.alignment.probability import across_batches
from peakloom.lcms.recovery.measure import Placement, measure_features
from peakloom.lcms.settings import RecoverSettings
from peakloom.model.alignment import Alignment, Features
from peakloom.model.cells import Cells
from peakloom.model.linkage import Linkage, Scale
from peakloom.model.peaks import Peaks, Signal, ppm_axis
from peakloom.numeric.matching import pairs_within

_MOST_TAKEN_SHARE = 0.3
# Generous bounds on which of the batch's own features could share signal with a newcomer.
_NEAR_MZ_TOLERANCES, _NEAR_WIDTHS = 4, 5


def linked_features(linkage: Linkage, batches: Sequence[Alignment]) -> Features:
    """The combined features, with their members' mean shape and whole m/z range."""
    count = len(linkage.members)
    left, right, low, high = np.zeros(count), np.zeros(count), np.full(count, np.inf), np.zeros(count)
    is_saturated = np.zeros(count, bool)
    for rows, batch, scale in zip(linkage.members.T, batches, linkage.scales):
        has, own = rows >= 0, batch.features.take(rows[rows >= 0])
        to_result = own.mz / scale.mz_in_table(own.mz)
        left[has] += own.sigma_left_s
        right[has] += own.sigma_right_s
        low[has], high[has] = (
            np.minimum(low[has], own.mz_min * to_result),
            np.maximum(high[has], own.mz_max * to_result),
        )
        is_saturated[has] |= own.is_saturated
    (probability,) = deque(across_batches(linkage.members, batches), maxlen=1)
    members = np.sum(linkage.members >= 0, axis=1)
    return Features(
        mz=linkage.features["mz"],
        rt_s=linkage.features["rt_s"],
        sigma_left_s=left / members,
        sigma_right_s=right / members,
        mz_min=low,
        mz_max=high,
        peak_probability=probability,
        is_saturated=is_saturated,
    )


def on_batch_scale(features: Features, scale: Scale) -> Features:
    return replace(features, mz=scale.mz_in_table(features.mz), rt_s=scale.to_result_time.inverse()(features.rt_s))


def backfill_run(
    wanted: Features,
    placement: Placement,
    own_area: np.ndarray,
    peaks: Peaks,
    signal: Signal,
    settings: RecoverSettings,
) -> Cells:
    """Cells for the wanted features (on the batch's scales) in one run. ``own_area`` are the run's present cells."""
    own = placement.features
    x_wanted, x_own = (ppm_axis(features.mz, placement.unit_resolution) for features in (wanted, own))
    i, j = pairs_within(x_wanted, x_own, _NEAR_MZ_TOLERANCES * placement.mz_tol_ppm)
    near = np.abs(wanted.rt_s[i] - own.rt_s[j]) < _NEAR_WIDTHS * (wanted.shapes.fwhm[i] + own.shapes.fwhm[j])
    i, (neighbours, j) = i[near], np.unique(j[near], return_inverse=True)
    both = replace(
        placement,
        features=Features.concatenate([wanted, own.take(neighbours)]),
        peak_rows=np.r_[np.full(len(wanted), -1), placement.peak_rows[neighbours]],
    )
    cells = measure_features(both, peaks, signal, replace(settings, enabled=True))
    # The batch's own cells are final. What they would lose to a newcomer is signal that is already counted.
    lost = np.maximum(np.nan_to_num(own_area[neighbours]) - np.nan_to_num(cells.area[len(wanted) :]), 0)
    found = cells.take(slice(len(wanted)))
    counted_twice = np.bincount(i, lost[j], len(wanted)) > _MOST_TAKEN_SHARE * found.area
    found.put(counted_twice, Cells.absent(int(counted_twice.sum())))
    return found
