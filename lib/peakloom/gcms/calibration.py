"""Each sample's marker times: its own, a ladder's, or the user's; checked, and repaired where need be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.gcms.marker_check import check_markers, odd_of_two
from peakloom.gcms.settings import MarkerSettings
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import Markers
from peakloom.model.samples import Sample
from peakloom.numeric.gaps import median_skipping

_DISAGREEING_S = 0.5  # from their median


@dataclass(frozen=True, eq=False)
class Calibration:
    """Markers x samples. ``source`` is found, given, ladder, outlier, repaired, borrowed or missing."""

    rt_s: np.ndarray
    source: np.ndarray
    warnings: list[str]


def calibrate(
    markers: Markers,
    samples: Sequence[Sample],
    found: np.ndarray,
    heights: np.ndarray,
    is_given: np.ndarray,
    settings: MarkerSettings,
) -> Calibration:
    names, days = np.array([s.name for s in samples], object), np.array([s.batch for s in samples], object)
    is_ladder = np.array([sample.type == "ladder" for sample in samples])
    carries = is_ladder | ~is_ladder.any()
    check = check_markers(
        found[:, carries], list(days[carries]), settings, heights=heights[:, carries], is_given=is_given[:, carries]
    )
    rt_s, source, warnings = found.copy(), np.full(found.shape, "ladder", object), list[str]()
    rt_s[:, carries] = check.rt_s
    is_outlier = check.is_outlier
    if carries.sum() == 2 and settings.outlier_rule == "robust":
        is_outlier, repaired = odd_of_two(rt_s[:, carries], markers.ri, is_given[:, carries], settings)
        rt_s[:, carries] = repaired if settings.repair else rt_s[:, carries]
    source[:, carries] = np.where(is_outlier, "repaired" if settings.repair else "outlier", "found")
    for sample in np.flatnonzero(~carries).tolist():
        from_ladders = _from_ladders(sample, samples, rt_s, warnings)
        rt_s[:, sample] = np.where(is_given[:, sample], found[:, sample], from_ladders)
    source[is_given], source[np.isnan(rt_s)] = "given", "missing"
    usable = np.isfinite(rt_s).sum(axis=0) >= 2
    if not usable.any():
        raise InputError(
            "No run has two or more of the markers. Check the marker table's masses, and its times with their unit."
        )
    for sample in np.flatnonzero(~usable).tolist():
        peers = usable & (days == days[sample])
        rt_s[:, sample], source[:, sample] = median_skipping(rt_s[:, peers if peers.any() else usable], 1), "borrowed"
    if crossed := [name for name, times in zip(names, rt_s.T) if np.any(np.diff(times[np.isfinite(times)]) <= 0)]:
        raise InputError(
            f"The marker times of {name_some(crossed)} do not rise with their RIs. Narrow the windows, or set ri.times."
        )
    return Calibration(
        rt_s, source, [*dict.fromkeys(warnings), *_warnings(markers, names, found, rt_s, source, carries)]
    )


def _from_ladders(sample: int, samples: Sequence[Sample], rt_s: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Marker times from its batch's ladders: between those injected before and after it, if that is known."""
    own, everywhere = samples[sample], np.flatnonzero([one.type == "ladder" for one in samples])
    ladders = everywhere[[samples[ladder].batch == own.batch for ladder in everywhere.tolist()]]
    if not ladders.size:
        ladders = np.r_[everywhere[:1], everywhere[everywhere < sample]][-1:]
        warnings.append(f"The batch {own.batch!r} has no ladder, so {samples[ladders[0]].name!r} was used for it.")
    usual_s = median_skipping(rt_s[:, ladders], 1)
    shifts_s = rt_s[:, ladders] - usual_s[:, None]
    orders = np.array([samples[run].order for run in (sample, *ladders)], float)
    if np.isnan(orders).any():
        if np.nanmax(np.abs(shifts_s), initial=0) > _DISAGREEING_S:
            warnings.append(
                "The ladders differ, but the sheet gives no 'order'. The order of its rows was taken for it."
            )
        orders = np.r_[sample, ladders].astype(float)
        if not ladders[0] < sample < ladders[-1]:
            return usual_s
    is_known, in_turn = np.isfinite(shifts_s), np.argsort(orders[1:], kind="stable")
    if ladders.size < 2 or not is_known.all(axis=1).any():
        return usual_s
    # A marker that one ladder lacks would else not drift with the others.
    times_s, is_whole = rt_s[:, ladders], is_known.all(axis=1)
    drift_s = np.array([np.interp(usual_s, usual_s[is_whole], shift[is_whole]) for shift in shifts_s.T]).T
    times_s = np.where(is_known, times_s, median_skipping(times_s - drift_s, 1)[:, None] + drift_s)
    return np.array([np.interp(orders[0], orders[1:][in_turn], times[in_turn]) for times in times_s])


def _warnings(
    markers: Markers, names: np.ndarray, found: np.ndarray, rt_s: np.ndarray, source: np.ndarray, carries: np.ndarray
) -> list[str]:
    warnings = []
    for marker, sample in np.argwhere((source == "repaired") | (source == "outlier")).tolist():
        replaced = source[marker, sample] == "repaired"
        outcome = f"was replaced by {rt_s[marker, sample]:.2f} s" if replaced else "was kept, as ri.repair is off"
        warnings.append(
            f"{names[sample]}: {markers.name[marker]} at {found[marker, sample]:.2f} s is an outlier and {outcome}."
        )
    for name, missing in zip(markers.name, (source == "missing") & carries):
        if missing.any():
            warnings.append(f"{name} is missing in {name_some(names[missing])}; the other markers set the RIs there.")
    if (borrowed := source[0] == "borrowed").any():
        warnings.append(
            f"{name_some(names[borrowed])}: fewer than two markers were found, so the other runs' times were used."
        )
    return warnings
