"""Each sample's marker times: its own, a ladder's, or the user's; checked, and repaired where need be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.gcms.settings import MarkerSettings
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import Markers
from peakloom.model.samples import Sample
from peakloom.numeric.gaps import mean_skipping, median_skipping

_LEAST_GROUP = 3
_FAINT_SHARE = 0.01
_OF_TWO_FACTOR = 1.5  # The difference between two runs scatters more than one run does.
_DISAGREEING_S = 0.5  # from their median


@dataclass(frozen=True, eq=False)
class MarkerCheck:
    """Markers x samples: the times to use (NaN for a missing marker), and which found times were outliers."""

    rt_s: np.ndarray
    is_outlier: np.ndarray
    group: np.ndarray  # per sample


def check_markers(
    rt_s: np.ndarray,
    days: Sequence[str],
    settings: MarkerSettings | None = None,
    *,
    heights: np.ndarray | None = None,
    is_given: np.ndarray | None = None,
) -> MarkerCheck:
    """Judge the found times ``rt_s`` (markers x samples) within groups of the samples' ``days``.

    ``settings`` are the config's ``ri``. By its ``heights``, a faint marker counts as missing. The times that
    ``is_given`` marks are never touched. Both have the shape of ``rt_s``.
    """
    settings = settings or MarkerSettings()
    rt_s, free = rt_s.copy(), np.ones(rt_s.shape, bool) if is_given is None else ~is_given
    if heights is not None and settings.repair:  # The tallest noise in the window of a missing marker is no marker.
        rt_s[free & (heights < _FAINT_SHARE * median_skipping(heights, 1)[:, None])] = np.nan
    group = day_groups(rt_s, days, settings)
    is_outlier, repaired = np.zeros(rt_s.shape, bool), rt_s.copy()
    for members in (group == number for number in np.unique(group)):
        # One or two samples cannot outvote each other, so they are held against all.
        peers = rt_s[:, members] if members.sum() >= _LEAST_GROUP or settings.outlier_rule == "sd" else rt_s
        typical = _typical_times(peers)
        shifts = rt_s[:, members] - typical[:, None]
        if settings.outlier_rule == "sd":
            is_outlier[:, members] = _far_from_mean(peers, settings.outlier_sd)
        elif peers.shape[1] >= _LEAST_GROUP:
            is_outlier[:, members] = _out_of_step(shifts, peers - typical[:, None], typical, settings)
        is_outlier &= free
        for sample, shift in zip(np.flatnonzero(members), shifts.T):
            wrong, good = is_outlier[:, sample], ~is_outlier[:, sample] & np.isfinite(shift)
            own_shift = np.interp(typical[wrong], typical[good], shift[good]) if good.any() else 0
            repaired[wrong, sample] = typical[wrong] + own_shift
    return MarkerCheck(repaired if settings.repair else rt_s, is_outlier, group)


def _typical_times(rt_s: np.ndarray) -> np.ndarray:
    """Each marker's median time, once the runs' own overall shifts are taken out (a median polish)."""
    typical = median_skipping(rt_s, 1)
    for _ in range(2):
        own_shift = median_skipping(rt_s - typical[:, None], 0) if len(rt_s) > 2 else np.zeros(rt_s.shape[1])
        typical = median_skipping(rt_s - own_shift, 1) + median_skipping(own_shift, 0)
    return typical


def _far_from_mean(rt_s: np.ndarray, sds: float) -> np.ndarray:
    count = np.isfinite(rt_s).sum(axis=1, keepdims=True)
    deviation = rt_s - mean_skipping(rt_s, 1)[:, None]
    return np.abs(deviation) > sds * np.sqrt(np.nansum(deviation**2, axis=1, keepdims=True) / np.maximum(count - 1, 1))


def _own_drift(shift: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """What a sample's markers agree on: a robust line through their shifts, or with few markers a constant."""
    known = np.flatnonzero(np.isfinite(shift))
    if known.size < 3:
        return np.full(shift.size, min(shift[known], key=abs, default=0.0))
    first, second = (known[index] for index in np.triu_indices(known.size, 1))
    slope = np.median((shift[second] - shift[first]) / np.maximum(typical[second] - typical[first], 1e-9)) * (
        known.size > 4
    )
    return slope * typical + np.median((shift - slope * typical)[known])


def _out_of_step(
    shifts: np.ndarray, peer_shifts: np.ndarray, typical: np.ndarray, settings: MarkerSettings
) -> np.ndarray:
    """A run that is late throughout is what markers are for. An outlier also disagrees with its own run."""
    own, peers = (np.abs([s - _own_drift(s, typical) for s in values.T]).T for values in (shifts, peer_shifts))
    # A run's median marker has no residual at all, so the other markers' typical one is a floor.
    sd = np.fmax(
        1.4826 * median_skipping(peers, 1),
        median_skipping(np.where(peers > 0, peers, np.nan).ravel(), 0) * (peers.shape[1] > 4),
    )
    limit = np.fmax(settings.outlier_sd * sd, settings.min_outlier_s)[:, None]
    return (own > limit) & (np.abs(shifts) > limit)


def odd_of_two(
    rt_s: np.ndarray, ri: np.ndarray, is_given: np.ndarray, settings: MarkerSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The outliers and the repaired times of two runs, which cannot outvote each other.

    A marker is wrong where the runs differ by more than at the others, and in the run whose others it fits worse.
    """
    is_outlier, repaired = np.zeros(rt_s.shape, bool), rt_s.copy()
    both = np.flatnonzero(np.isfinite(rt_s).all(axis=1))
    if both.size < _LEAST_GROUP:
        return is_outlier, repaired
    shift = rt_s[both, 1] - rt_s[both, 0]
    drift = _own_drift(shift, rt_s[both, 0]) if both.size > _LEAST_GROUP else np.full(both.size, np.median(shift))
    excess = shift - drift
    sd = 1.4826 * np.sort(np.abs(excess))[both.size // 2]
    is_odd = np.abs(excess) > max(settings.outlier_sd * sd, _OF_TWO_FACTOR * settings.min_outlier_s)
    for place in np.flatnonzero(is_odd & ~is_given[both].all(axis=1)):
        marker, sound = both[place], both[~is_odd]
        near = sound[np.argsort(np.abs(ri[sound] - ri[marker]), kind="stable")[:4]]
        curves = np.polyfit(ri[near] - ri[marker], rt_s[near], min(near.size - 1, 2))
        run = int(np.argmax(np.abs(rt_s[marker] - curves[-1]) * ~is_given[marker]))
        is_outlier[marker, run] = True
        repaired[marker, run] += excess[place] * (-1 if run else 1)
    return is_outlier, repaired


def day_groups(rt_s: np.ndarray, days: Sequence[str], settings: MarkerSettings) -> np.ndarray:
    """Each sample's group."""
    names = list(dict.fromkeys(days))
    day = np.array([names.index(name) for name in days])
    if settings.day_groups:
        return _groups_by_hand(names, settings.day_groups)[day]
    if len(names) < 3:
        return day
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist

    average = mean_skipping if settings.outlier_rule == "sd" else median_skipping
    centres = np.array([average(rt_s[:, day == number], 1) for number in range(len(names))])
    distances = pdist(np.nan_to_num(centres - median_skipping(centres, 0)))
    return fcluster(linkage(distances, "average"), settings.group_cut * distances.max(), "distance")[day]


def _groups_by_hand(names: list[str], ranges: Sequence[tuple[str, str]]) -> np.ndarray:
    group = np.full(len(names), -1)
    for number, (first, last) in enumerate(ranges):
        if first not in names or last not in names:
            raise InputError(f"ri.day_groups names {first!r} and {last!r}, but the days are: {name_some(names, 20)}.")
        group[names.index(first) : names.index(last) + 1] = number
    if uncovered := [name for name, number in zip(names, group) if number < 0]:
        raise InputError(f"ri.day_groups leaves out the days {name_some(uncovered)}. Add them.")
    return group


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
