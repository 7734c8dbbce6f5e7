"""Each sample's marker times: its own, a ladder's, or the user's; checked, and repaired where need be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.gcms.marker_check import check_markers
from peakloom.gcms.settings import MarkerSettings
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import Markers
from peakloom.model.samples import Sample
from peakloom.numeric.gaps import median_skipping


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
    rt_s, source, warnings = found.copy(), np.full(found.shape, "ladder", object), []
    rt_s[:, carries] = check.rt_s
    source[:, carries] = np.where(check.is_outlier, "repaired" if settings.repair else "outlier", "found")
    for sample in np.flatnonzero(~carries).tolist():
        ladders = np.flatnonzero(is_ladder & (days == days[sample]))
        if not ladders.size:
            ladders = np.r_[np.flatnonzero(is_ladder)[:1], np.flatnonzero(is_ladder[:sample])][-1:]
            warnings.append(f"The batch {days[sample]!r} has no ladder, so {names[ladders[0]]!r} was used for it.")
        rt_s[:, sample] = np.where(is_given[:, sample], found[:, sample], median_skipping(rt_s[:, ladders], 1))
    source[is_given], source[np.isnan(rt_s)] = "given", "missing"
    usable = np.isfinite(rt_s).sum(axis=0) >= 2
    if not usable.any():
        raise InputError(
            "No run has two or more of the markers. Check the marker table's masses, and its windows in seconds."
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
