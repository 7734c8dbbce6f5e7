"""Finding the n-alkanes or the methyl esters of a ladder run, and their carbon numbers."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.lookup import list_apexes, scans_between, tallest
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import ALKANES, FAME, FAME_RI, ApexList

LEAST_MEMBERS = 3
_CARBONS = np.arange(6, 45)
_METHYLENE = 14
_LEAST_SHARE = 0.02  # of the usual member's height: the heaviest ones reach the detector poorly
_LEAST_SHARE_OF_NEIGHBOURS = 0.15  # Branched isomers and other impurities are smaller.
_SUPERSEDING_SHARE = 3.0  # A fragment so much taller, above a supposed molecular ion, shows that it is none.
_PACE_FACTOR = 2.5  # The time per carbon varies by less within a ladder.
_LEAST_STEP, _MOST_MISFIT = 0.6, 0.3  # of the time per carbon


@dataclass(frozen=True)
class _Kind:
    masses: tuple[int, ...]  # the fragments that all members have, in the order in which they serve as its mass
    heights: tuple[float, ...]  # their usual ratios
    end_groups: int  # the molecular mass, less 14 for each carbon
    label: str


_KINDS = {
    ALKANES: _Kind((71, 85, 57, 99), (1.0, 0.65, 1.6, 0.15), 2, "n-alkanes"),
    FAME: _Kind((87, 74), (1.0, 1.6), 46, "methyl esters"),
}
_RATIO_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class Series:
    carbons: np.ndarray
    rt_s: np.ndarray
    height: np.ndarray
    mass: int
    is_counted: bool  # from the first member, for want of molecular ions
    warnings: tuple[str, ...] = ()


def find_series(run: ApexList, series: str, first_carbons: int | None = None) -> Series:
    """The members are numbered by their molecular ions. Those without one follow from the spacing."""
    kind = _KINDS[series]
    width_s = Scales.of(replace(run, ri=run.rt_s)).width if run.key.size else 0.0
    mass, rt_s, height = _members(run, kind, width_s)
    if rt_s.size < LEAST_MEMBERS:
        raise InputError(
            f"fewer than {LEAST_MEMBERS} {kind.label} were found in it. Check the run, or give a marker table."
        )
    carbons = _consistent(_by_molecular_ion(run, rt_s, kind, width_s), rt_s)
    warnings: tuple[str, ...] = ()
    is_counted = bool(np.count_nonzero(carbons) < 2)
    if not is_counted:
        by_ion, carbons = carbons, _by_spacing(carbons, rt_s)
        if (spaced := carbons[carbons != by_ion]).size:
            warnings = (f"{name_some(f'C{number}' for number in spaced)} were numbered by their spacing alone.",)
        if first_carbons and first_carbons != (first := carbons[carbons > 0][0]):
            warnings += (f"Its spectra show that its first member is C{first}, so ri.first_marker was not used.",)
    elif first_carbons:
        carbons = _counted_from(first_carbons, series, rt_s)
        warnings = (
            "It shows no molecular ions, so its members were counted on from ri.first_marker. If it holds others than "
            "those listed below, such as only the even ones, the RIs are wrong: give a marker table.",
        )
    else:
        raise InputError(
            f"{rt_s.size} {kind.label} were found, but no molecular ions to number them by. Give the carbon "
            f"number of the one at {rt_s[0]:.0f} s ({rt_s[0] / 60:.2f} min), as in 'ri: {{first_marker: 10}}'."
        )
    is_numbered = carbons > 0
    if not is_numbered.all():
        times = name_some(f"{time:.0f}" for time in rt_s[~is_numbered])
        warnings += (f"The peaks at {times} s look like members, but fit no number and were not used.",)
    return Series(carbons[is_numbered], rt_s[is_numbered], height[is_numbered], mass, is_counted, warnings)


def _heights_at(run: ApexList, masses: np.ndarray, rt_s: np.ndarray, width_s: float) -> np.ndarray:
    """Times x masses; 0 where there is no apex."""
    first, stop = (
        np.repeat(end, masses.size) for end in scans_between(run.rt_s, rt_s - width_s / 2, rt_s + width_s / 2)
    )
    return np.nan_to_num(tallest(run, np.tile(masses, rt_s.size), first, stop).height).reshape(rt_s.size, masses.size)


def _members(run: ApexList, kind: _Kind, width_s: float) -> tuple[int, np.ndarray, np.ndarray]:
    """The series' mass, and the times and heights of the tall peaks that have its fragments."""
    is_recorded = np.isin(kind.masses, run.mass)
    masses, usual = np.array(kind.masses)[is_recorded][:3], np.array(kind.heights)[is_recorded][:3]
    if not masses.size:
        return kind.masses[0], np.empty(0), np.empty(0)
    apexes = list_apexes(run, masses[:1].tolist())
    rt_s, height = apexes["rt_s"], apexes["height"].astype(float)
    ratios = _heights_at(run, masses, rt_s, width_s) / height[:, None] / (usual / usual[0])
    fits = np.all((ratios > 1 / _RATIO_FACTOR) & (ratios < _RATIO_FACTOR), axis=1)
    rt_s, height = rt_s[fits], height[fits]
    if rt_s.size >= LEAST_MEMBERS:
        is_tall = height >= _LEAST_SHARE * np.sort(height)[-LEAST_MEMBERS]
        rt_s, height = rt_s[is_tall], height[is_tall]
    while rt_s.size >= LEAST_MEMBERS:
        before, after = np.r_[height[1], height[:-1]], np.r_[height[1:], height[-2]]
        # The lower median of the nearest, so that one tall member makes none look small.
        nearest = (np.sort(np.r_[height[max(k - 2, 0) : k], height[k + 1 : k + 3]]) for k in range(height.size))
        usual_height = np.array([own[(own.size - 1) // 2] for own in nearest])
        # An overloaded member may show two apexes.
        is_twin = ((np.diff(rt_s, prepend=-np.inf) < 2 * width_s) & (height <= before)) | (
            (np.diff(rt_s, append=np.inf) < 2 * width_s) & (height < after)
        )
        share = np.where(is_twin, 0, height / usual_height)
        if share.min() >= _LEAST_SHARE_OF_NEIGHBOURS:
            break
        rt_s, height = np.delete(rt_s, share.argmin()), np.delete(height, share.argmin())
    return int(masses[0]), rt_s, height


def _by_molecular_ion(run: ApexList, rt_s: np.ndarray, kind: _Kind, width_s: float) -> np.ndarray:
    """Each member's carbon number, or 0. A fragment's 13C peak has the mass of a molecular ion, but is the smaller."""
    masses = _METHYLENE * _CARBONS + kind.end_groups
    molecular, fragment = (_heights_at(run, masses - less, rt_s, width_s) for less in (0, 1))
    heavier = np.maximum.accumulate(np.c_[fragment[:, 1:], np.zeros(rt_s.size)][:, ::-1], axis=1)[:, ::-1]
    fits = (molecular > fragment) & (heavier < molecular / _SUPERSEDING_SHARE)
    return np.where(fits.any(axis=1), _CARBONS[np.argmax(molecular * fits, axis=1)], 0)


def _consistent(carbons: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
    """Without the numbers that do not rise with time at the ladder's pace, the worst first."""
    carbons = carbons.copy()
    while (known := np.flatnonzero(carbons)).size >= 2:
        steps = np.diff(carbons[known])
        pace_s = np.diff(rt_s[known]) / np.where(steps > 0, steps, np.inf)
        if np.all(pace_s > 0) and np.all(np.abs(np.diff(np.log(pace_s))) < np.log(_PACE_FACTOR)):
            break
        # The least consistent lies furthest from the line through its neighbours.
        own, times = carbons[known].astype(float), rt_s[known]
        slope = np.median(steps / np.diff(times))
        level = own - slope * times
        around = [np.median(level[max(k - 2, 0) : k + 3]) for k in range(known.size)]
        carbons[known[np.argmax(np.abs(level - around))]] = 0
    return carbons


def _by_spacing(carbons: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
    """Number the members between and beyond the known ones. A peak that falls between two numbers is no member."""
    carbons, known = carbons.copy(), np.flatnonzero(carbons)
    is_even = known.size >= LEAST_MEMBERS and not np.any(carbons % 2)
    for member in np.setdiff1d(np.arange(known[0], known[-1]), known):
        place = np.searchsorted(known, member)
        near = known[max(place - 2, 0) : place + 2]
        between = np.polyfit(rt_s[near] - rt_s[member], carbons[near], min(near.size - 1, 2))[-1]
        for step in (2, 1) if is_even else (1,):
            number = step * round(between / step)
            if abs(between - number) < _MOST_MISFIT * step and carbons[:member].max() < number < carbons[known[place]]:
                carbons[member] = number
                break
    known = np.flatnonzero(carbons)
    for (inner, last), outer in (
        (known[-2:], range(known[-1] + 1, rt_s.size)),
        (known[1::-1], range(known[0] - 1, -1, -1)),
    ):
        for member in outer:
            step = (rt_s[member] - rt_s[last]) * (carbons[last] - carbons[inner]) / (rt_s[last] - rt_s[inner])
            usual = carbons[last] - carbons[inner]
            if abs(step) < _LEAST_STEP:
                continue
            # The gaps change slowly, so one like the last is the same step again.
            whole = usual if abs(step / usual - 1) < _MOST_MISFIT else round(step)
            if abs(step - whole) > _MOST_MISFIT * abs(usual) or carbons[last] + whole < _CARBONS[0]:
                break
            carbons[member], inner, last = carbons[last] + whole, last, member
    return carbons


def _counted_from(first: int, series: str, rt_s: np.ndarray) -> np.ndarray:
    if series == FAME:
        usual = [number for number in FAME_RI if number >= first]
        return np.array([*usual, *[0] * rt_s.size][: rt_s.size])
    return _by_spacing(np.r_[first, first + 1, np.zeros(rt_s.size - 2, int)], rt_s)
