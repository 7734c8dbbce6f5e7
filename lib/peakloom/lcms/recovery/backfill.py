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
from peakloom.model.linkage import Lacking, Linkage, Scale
from peakloom.model.peaks import Peaks, Signal, ppm_axis
from peakloom.model.table import gathered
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
    lacking: Lacking,
    placement: Placement,
    own_area: np.ndarray,
    peaks: Peaks,
    signal: Signal,
    settings: RecoverSettings,
) -> Cells:
    """Cells for the rows of ``lacking`` in one run. ``own_area`` are the run's present cells.

    A row that the batch has itself gets a cell only where it must give signal up to a row that it hid.
    """
    assert lacking.features is not None and lacking.own_rows is not None
    wanted, own = on_batch_scale(lacking.features, lacking.scale), placement.features
    is_host = lacking.own_rows >= 0
    x_wanted, x_own = (ppm_axis(features.mz, placement.unit_resolution) for features in (wanted, own))
    i, j = pairs_within(x_wanted, x_own, _NEAR_MZ_TOLERANCES * placement.mz_tol_ppm)
    near = np.abs(wanted.rt_s[i] - own.rt_s[j]) < _NEAR_WIDTHS * (wanted.shapes.fwhm[i] + own.shapes.fwhm[j])
    others = np.setdiff1d(j[near], lacking.own_rows)
    own_rows = np.r_[lacking.own_rows, others]
    both = replace(
        placement,
        features=Features.concatenate([wanted, own.take(others)]),
        peak_rows=gathered(placement.peak_rows, own_rows, -1),
        rt_tol_s=max(placement.rt_tol_s, lacking.rt_tol_s),
    )
    cells = measure_features(both, peaks, signal, replace(settings, enabled=True))
    # What the batch's own cells would lose to a newcomer is signal that is already counted.
    lost = np.maximum(np.nan_to_num(gathered(own_area, own_rows)) - np.nan_to_num(cells.area), 0)
    place_of = np.zeros(len(own), int)
    place_of[own_rows[own_rows >= 0]] = np.flatnonzero(own_rows >= 0)
    newcomer, loser = i[near & ~is_host[i]], place_of[j[near & ~is_host[i]]]
    may_give = (loser < len(wanted)) & (cells.status[loser] > 0)
    found = cells.take(slice(len(wanted)))
    is_void = np.bincount(newcomer, lost[loser] * ~may_give, len(wanted)) > _MOST_TAKEN_SHARE * found.area
    gives = may_give & ~is_void[newcomer] & (lost[loser] > _MOST_TAKEN_SHARE * found.area[newcomer])
    is_void |= is_host & (np.bincount(loser[gives], minlength=len(wanted)) == 0)
    found.put(is_void, Cells.absent(int(is_void.sum())))
    return found
