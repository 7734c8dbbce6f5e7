"""What each batch lacks of the linked features, and looking for that in its runs, also within its own peaks."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.lcms.alignment.probability import across_batches
from peakloom.lcms.recovery.measure import Placement, measure_features
from peakloom.lcms.settings import RecoverSettings
from peakloom.model.alignment import Alignment, Features
from peakloom.model.linkage import Blends, Lacking, Linkage, Scale
from peakloom.model.peaks import Peaks, Signal, ppm_axis
from peakloom.model.table import Cells, gathered
from peakloom.numeric.matching import pairs_within

# In the mean width of two peaks: within the first they may share signal, and within the second they show no valley.
_TOUCHING_WIDTHS, _COVERED_WIDTHS = 2.0, 1.0
_LEAST_SHARED_WIDTHS = 0.4  # Closer than this, no fit can tell whose signal is whose.
_BLENDED_SHARE = 0.25  # of a batch's runs
_MOST_TAKEN_SHARE = 0.3
# Generous bounds on which of the batch's own features could share signal with a newcomer.
_NEAR_MZ_TOLERANCES, _NEAR_WIDTHS = 4, 5


def what_batches_lack(linkage: Linkage, linked: Features, batches: Sequence[Alignment]) -> dict[str, Lacking]:
    """Without a retention map there is no telling where to look, so such a batch is left out."""
    half_intervals = [0.0, *(float(np.median(curve.half_interval_s)) for curve in linkage.curves)]
    is_mapped = np.isfinite(half_intervals)
    is_placed = (linkage.members[:, is_mapped] >= 0).any(axis=1)
    typical_s = float(np.median([half for half in half_intervals[1:] if np.isfinite(half)] or [0]))
    lacking = {}
    for number in np.flatnonzero(is_mapped).tolist():
        own_rows = linkage.members[:, number]
        absent = np.flatnonzero((own_rows < 0) & is_placed)
        factor = _width_factor(linkage, linked, batches[number].features, number)
        blends = _blends(linkage, linked, batches[number], number, absent)
        hosts, resolved = _as_resolved(linkage, linked, batches, blends, factor)
        features = Features.concatenate([linked.take(absent), resolved])
        lacking[linkage.names[number]] = Lacking(
            rows=np.r_[absent, hosts],
            scale=linkage.scales[number],
            rt_tol_s=max(half_intervals[number], typical_s),
            features=replace(
                features, sigma_left_s=factor * features.sigma_left_s, sigma_right_s=factor * features.sigma_right_s
            ),
            own_rows=own_rows[np.r_[absent, hosts]],
            blends=blends,
        )
    return lacking


def _width_factor(linkage: Linkage, linked: Features, own: Features, number: int) -> float:
    """How much wider this batch's peaks are than the others'."""
    members = np.sum(linkage.members >= 0, axis=1)
    rows = np.flatnonzero((linkage.members[:, number] >= 0) & (members > 1))
    own_s = own.shapes.fwhm[linkage.members[rows, number]]
    others_s = (linked.shapes.fwhm[rows] * members[rows] - own_s) / (members[rows] - 1)
    return float(np.median(own_s / others_s)) if rows.size else 1.0


def _blends(linkage: Linkage, linked: Features, batch: Alignment, number: int, absent: np.ndarray) -> Blends:
    present = np.flatnonzero(linkage.members[:, number] >= 0)
    own = batch.features.shapes.take(linkage.members[present, number])
    x = ppm_axis(linked.mz, batch.unit_resolution)
    i, j = pairs_within(x[absent], x[present], batch.mz_tol_ppm)
    hidden = linked.shapes.take(absent[i])
    apart_s = np.abs(hidden.centre - linkage.scales[number].to_result_time(own.centre[j]))
    widths = apart_s / ((hidden.fwhm + own.fwhm[j]) / 2)
    blends = Blends(hidden=absent[i], host=present[j], is_covered=widths < _COVERED_WIDTHS)
    return blends.take(widths < _TOUCHING_WIDTHS)


def _as_resolved(
    linkage: Linkage, linked: Features, batches: Sequence[Alignment], blends: Blends, width_factor: float
) -> tuple[np.ndarray, Features]:
    """The hosts that another batch has apart from what they hide, with their times and shapes there."""
    features, is_resolved = linked.take(np.arange(len(linked))), np.zeros(len(linked), bool)
    for rows, batch, scale in zip(linkage.members.T, batches, linkage.scales):
        pairs = blends.take((rows[blends.hidden] >= 0) & (rows[blends.host] >= 0) & ~is_resolved[blends.host])
        hidden, host = (batch.features.shapes.take(rows[side]) for side in (pairs.hidden, pairs.host))
        is_apart = (
            np.abs(hidden.centre - host.centre) > _LEAST_SHARED_WIDTHS * width_factor * (hidden.fwhm + host.fwhm) / 2
        )
        chosen, host = pairs.host[is_apart], host.take(is_apart)
        features.rt_s[chosen] = scale.to_result_time(host.apex)
        features.sigma_left_s[chosen], features.sigma_right_s[chosen] = host.left, host.right
        is_resolved[chosen] = True
    return np.flatnonzero(is_resolved), features.take(is_resolved)


def blended_rows(lacking: Lacking, found: Cells | None, is_filled: np.ndarray) -> np.ndarray:
    """Both rows of each pair whose signal was divided, or whose host holds both.

    ``found`` are the back-filled cells, and ``is_filled`` the batch's final cells of all linked rows.
    """
    blends, divided_share = lacking.blends, np.zeros(len(is_filled))
    assert blends is not None
    if found is not None:
        divided_share[lacking.rows] = np.mean(found.status > 0, axis=1)
    host, hidden = is_filled[blends.host], is_filled[blends.hidden]
    is_divided = np.minimum(divided_share[blends.host], hidden.mean(axis=1)) >= _BLENDED_SHARE
    is_swallowed = blends.is_covered & (host.mean(axis=1) >= _BLENDED_SHARE) & (hidden.mean(axis=1) < _BLENDED_SHARE)
    return np.r_[blends.hidden[is_divided | is_swallowed], blends.host[is_divided | is_swallowed]]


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
