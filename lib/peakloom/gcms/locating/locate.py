"""Each target's place in the study, and its peak in each run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.gcms.locating.odds import Verdict, weigh_places
from peakloom.gcms.locating.offset import Offset
from peakloom.gcms.locating.places import CLEAR_SUPPORT, FEW_IONS, MOST_MASSES, Places, gather, run_shifts
from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.locating.spectra import LEAST_MASSES, Candidates, Spectra, find_candidates
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Target

_LEAST_PROBABILITY = 0.25
# A less probable place is not ruled out if it is near, and nothing shows it to be another compound: either its masses
# are there and only their heights are wrong, as after labelling, or it is too faint to tell.
_NEAR_DOUBTS = 3.0
_OPEN_WINDOWS = (2.5, 2.5, 1.2)  # in widths: without a spectrum to hold it, an apex is less sure
_FAIR_SUPPORT = 3.0  # of a rival's place, or of a peak that is taken although it is off its time
_OFF_TIME_REACHES = 2.0
# An apex may be later by so much for each factor of e in height.
_OVERLOAD_WIDTHS_PER_E, _MOST_OVERLOAD_WIDTHS = 1.5, 6.0
_DISTANCE_COST = 3.0  # in support, at the edge of the reach
_FAINTNESS_COST = 0.7  # for each factor of e below the usual height


@dataclass(frozen=True, eq=False, kw_only=True)
class Located:
    offset: Offset
    windows_ri: np.ndarray  # targets x 3
    has_spectrum: np.ndarray  # per target: enough masses to be judged
    # Where to seek a target by its masses alone, if its spectrum neither places it nor rules it out.
    open_ri: np.ndarray
    working_ri: np.ndarray  # NaN for a target that is not there
    sample_ri: np.ndarray  # targets x runs
    probability: np.ndarray
    places: Places
    place_probability: np.ndarray

    def probability_at(self, ri: np.ndarray) -> np.ndarray:
        """That each target is what some other search has found at this RI."""
        target = self.places.target
        is_near = np.abs(self.places.ri - ri[target]) <= self.windows_ri[target, 1]
        return np.minimum(np.bincount(target, self.place_probability * is_near, ri.size), 1)


def locate_targets(
    runs: Sequence[ApexList], example: ApexList, targets: Sequence[Target], library_ri: np.ndarray
) -> Located:
    assert example.ri is not None
    scales, spectra, parts = Scales.of(example), Spectra.of(targets), []
    has_spectrum = np.count_nonzero(spectra.mass, axis=1) >= LEAST_MASSES
    for number, run in enumerate(runs):
        if run.ri is None:
            raise InputError(f"Run {number + 1} has no retention indices. Add them with with_ri.")
        parts.append(find_candidates(run, number, spectra, np.where(has_spectrum, library_ri, np.nan), scales))
    found = Candidates.concatenate(parts).by_target()
    shifts = run_shifts(found, library_ri, len(runs), scales)
    found = shifts.removed_from(found)
    places, place_of = gather(found, len(runs), shifts.reach)
    verdict = weigh_places(places, spectra, library_ri, example.ri[[0, -1]], scales)
    first = np.maximum(_NEAR_DOUBTS * verdict.offset.doubt, shifts.reach)
    width = scales.width_at(library_ri)
    windows = np.column_stack([first, np.maximum(shifts.reach, width), scales.together(library_ri)])
    working_ri, sample_ri = np.full(len(targets), np.nan), np.full(shifts.ri.shape, np.nan)
    probability = np.zeros(len(targets))
    for target in np.unique(places.target).tolist():
        own = np.arange(*np.searchsorted(places.target, [target, target + 1]))
        probability[target] = verdict.probability[own].max()
        if probability[target] >= _LEAST_PROBABILITY:
            place = int(own[verdict.probability[own].argmax()])
            rows = slice(*np.searchsorted(found.target, [target, target + 1]))
            rivals = _rivals(place, own, places, verdict, found.run[rows], place_of[rows])
            taken = _follow(
                found.take(rows),
                places.take(slice(place, place + 1)),
                places.ri[rivals],
                shifts.reach[target],
                width[target],
            )
            working_ri[target] = sample_ri[target] = places.ri[place]
            sample_ri[target, found.run[rows][taken]] = found.ri[rows][taken]
            # Overloaded peaks make a place of their own, which is the same compound.
            same = np.setdiff1d(np.r_[place, place_of[rows][taken]], np.r_[rivals, -1])
            probability[target] = min(verdict.probability[same].sum(), 1)
            windows[target, 1] = np.min(np.abs(places.ri[rivals] - places.ri[place]) / 2, initial=windows[target, 1])
    open_ri = np.where(np.isnan(working_ri), _plausible_ri(places, verdict, first), np.nan)
    windows[np.isfinite(open_ri)] = np.outer(width, _OPEN_WINDOWS)[np.isfinite(open_ri)]
    # Where no spectrum is unmistakable, the library's may not be comparable at all, and must not decide.
    is_blind = ~has_spectrum | (not verdict.offset.anchors)
    open_ri[is_blind] = verdict.offset.expected_ri[is_blind]
    windows[is_blind] = np.maximum(np.outer(width, _OPEN_WINDOWS), np.outer(first, [1, 0, 0]))[is_blind]
    return Located(
        open_ri=open_ri,
        offset=verdict.offset,
        windows_ri=windows,
        has_spectrum=has_spectrum,
        working_ri=working_ri,
        sample_ri=sample_ri + shifts.ri,
        probability=probability,
        places=places,
        place_probability=verdict.probability,
    )


def _plausible_ri(places: Places, verdict: Verdict, window: np.ndarray) -> np.ndarray:
    """Per target, the best place that is not ruled out, or NaN: by its masses, and then by its distance."""
    distance = np.abs(places.ri - verdict.offset.expected_ri[places.target])
    is_near = distance < window[places.target]
    is_unexplained = (places.presence >= MOST_MASSES) | (places.ions <= FEW_IONS)
    # One with a good spectrum was found improbable for its RI, and so is an isomer.
    fits = is_near & is_unexplained & ~verdict.is_anothers & (places.support < CLEAR_SUPPORT)
    worst_first = np.flatnonzero(fits)[np.lexsort((-distance[fits], places.presence[fits]))]
    ri = np.full(window.size, np.nan)
    ri[places.target[worst_first]] = places.ri[worst_first]
    return ri


def _rivals(
    place: int, own: np.ndarray, places: Places, verdict: Verdict, run: np.ndarray, place_of: np.ndarray
) -> np.ndarray:
    """The target's other places that are surely other compounds: one run has both, or another target explains them."""
    beside = place_of[np.isin(run, run[place_of == place])]
    return own[
        (own != place) & (places.support[own] >= _FAIR_SUPPORT) & (np.isin(own, beside) | verdict.is_anothers[own])
    ]


def _follow(found: Candidates, place: Places, rival_ri: np.ndarray, reach: float, width: float) -> np.ndarray:
    """The target's candidate in each run that has one."""
    delay, log_gain = found.ri - place.ri, found.log_height - place.log_height
    overload = width * np.minimum(_OVERLOAD_WIDTHS_PER_E * np.abs(log_gain), _MOST_OVERLOAD_WIDTHS)
    # A far smaller peak may be early only if the usual ones are overloaded, so it gets less room.
    overload *= np.where(log_gain > 0, delay > 0, 0.5 * (delay < 0))
    is_fair = found.support >= _FAIR_SUPPORT
    distance = np.abs(delay) / np.where(is_fair, _OFF_TIME_REACHES * reach + overload, reach)
    is_free = distance <= 1
    for ri in rival_ri:
        to_rival, nearest = np.abs(found.ri - ri), np.full(found.run.max() + 1, np.inf)
        np.minimum.at(nearest, found.run[is_fair], to_rival[is_fair])
        is_free &= (to_rival > np.abs(delay)) | (to_rival > nearest[found.run])
    free = np.flatnonzero(is_free)
    cost = _DISTANCE_COST * np.log1p((delay / reach) ** 2) + _FAINTNESS_COST * np.maximum(-log_gain, 0) - found.support
    free = free[np.argsort(cost[free], kind="stable")]
    return free[np.unique(found.run[free], return_index=True)[1]]
