"""How likely each place is its target: from its spectrum, and from its distance to the library's corrected RI.

The decoys are the places that lie elsewhere in their target's wide window, or that have lost to a better one.
They show how often a spectrum of each quality turns up by chance, per RI unit.
"""

from dataclasses import dataclass

import numpy as np

from peakloom.gcms.locating.offset import Offset, error_density, fit_offset
from peakloom.gcms.locating.places import CLEAR_SUPPORT, Places, unmistakable
from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.locating.spectra import Spectra
from peakloom.numeric.assignment import pair_probabilities
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments

_ROUNDS = 5
_ALIKE = 0.6  # Targets whose spectra have a lower cosine can both be in one peak.
_RELATED = 0.03  # Below this they share next to no mass.
_BEST_FIT_SLACK = 0.7  # of support. Of the targets that fit one peak, only the best may anchor.
_FURTHEST_OFFSET, _OFFSET_BAND = 0.6, 0.35  # of the wide window
_SURE = 0.7
# Classes of support; how true places and chance ones per wide window are taken to fill them until the study tells.
_CLASS_EDGES, _CLASS_CENTRES = np.array([0.0, 2, 4, 6, 8]), np.array([-2.0, 1, 3, 5, 7, 9])
_PRIOR_TRUE, _PRIOR_CHANCE = np.array([0.002, 0.01, 0.04, 0.15, 0.3, 0.5]), np.array([2, 1, 0.4, 0.15, 0.05, 0.02])
_PRIOR_TARGETS, _PRIOR_PRESENT, _MOST_PRESENT = 4, 0.5, 0.9
_LEAST_SLOPE = 0.5  # of the log-odds, per unit of support
_NEAR_DOUBTS = 10  # Isomers crowd within this many, so decoys are also counted there alone.


@dataclass(frozen=True, eq=False)
class Verdict:
    offset: Offset
    probability: np.ndarray  # per place
    is_anothers: np.ndarray  # per place: its peak is most likely another target, which has some of its masses


def weigh_places(places: Places, spectra: Spectra, library_ri: np.ndarray, span: np.ndarray, scales: Scales) -> Verdict:
    """``span`` is the first and last RI of the runs."""
    peak = _shared_peaks(places, spectra, scales.together(places.ri))
    starts = _first_anchors(places, peak, library_ri, scales)
    fits = [_settle(places, peak, anchors, library_ri, span, scales) for anchors in starts]
    _, offset, probability = max(fits, key=lambda fit: fit[0])
    sure = np.flatnonzero(probability > 0.5)
    i, j = pairs_within(places.ri, places.ri[sure], scales.together(places.ri))
    i, j = (side[places.target[i] != places.target[sure[j]]] for side in (i, sure[j]))
    is_explained = spectra.likeness(places.target[i], places.target[j]) > _RELATED
    return Verdict(offset, probability, np.bincount(i, is_explained, len(places)) > 0)


def _settle(
    places: Places, peak: np.ndarray, anchors: np.ndarray, library_ri: np.ndarray, span: np.ndarray, scales: Scales
) -> tuple[float, Offset, np.ndarray]:
    """The offset from the anchors and the anchors from the offset, in turn. First comes how well the RIs then fit."""
    offset = fit_offset(places.target[anchors], places.ri[anchors], library_ri, scales)
    probability, density = np.zeros((2, len(places)))
    probability[anchors] = 1
    for _ in range(_ROUNDS if len(places) else 0):
        density = error_density(places.ri - offset.expected_ri[places.target], offset.doubt[places.target])
        odds = density * _spectrum_odds(places, probability, offset, span, scales)
        probability = pair_probabilities(places.target, peak, odds)
        sure = np.flatnonzero((probability > _SURE) & (places.support >= CLEAR_SUPPORT))
        if anchors.size and sure.size and not np.array_equal(sure, anchors):
            anchors, offset = sure, fit_offset(places.target[sure], places.ri[sure], library_ri, scales)
    return float(probability @ np.log1p(2 * scales.wide * density)), offset, probability


def _shared_peaks(places: Places, spectra: Spectra, together: np.ndarray) -> np.ndarray:
    """A label that is the same where targets of like spectra claim one peak."""
    i, j = pairs_within(places.ri, places.ri, together)
    i, j = (side[(i < j) & (places.support[i] > 0) & (places.support[j] > 0)] for side in (i, j))
    alike = spectra.likeness(places.target[i], places.target[j]) > _ALIKE
    return np.unique(connected_groups(len(places), i[alike], j[alike]), return_inverse=True)[1]


def _first_anchors(places: Places, peak: np.ndarray, library_ri: np.ndarray, scales: Scales) -> list[np.ndarray]:
    """Choices of unmistakable places to start from, since a target that is absent may be unmistakably its isomer.

    One is of those that agree on the offset. The other, for an offset that bends far, is of those that no two claim.
    """
    best_fit = np.full(len(places), -np.inf)
    np.maximum.at(best_fit, peak, places.support)
    shift = places.ri - library_ri[places.target]
    clear = unmistakable(places.target, places.support)
    is_best = places.support[clear] > best_fit[peak[clear]] - _BEST_FIT_SLACK
    clear = clear[is_best & (np.abs(shift[clear]) < _FURTHEST_OFFSET * scales.wide)]
    if not clear.size:
        return [clear]
    agree = np.abs(shift[clear] - shift[clear, None]) < _OFFSET_BAND * scales.wide
    closeness = np.exp(-np.abs(shift[clear] - shift[clear, None]) / scales.first_doubt).sum(axis=1)
    agreeing = clear[agree[np.argmax(closeness - np.abs(shift[clear]) / scales.wide)]]
    undisputed = clear[np.bincount(peak, places.support >= CLEAR_SUPPORT)[peak[clear]] == 1]
    return [agreeing, undisputed] if undisputed.size and not np.array_equal(agreeing, undisputed) else [agreeing]


def _spectrum_odds(
    places: Places, probability: np.ndarray, offset: Offset, span: np.ndarray, scales: Scales
) -> np.ndarray:
    """Per place: the targets that are present with such a spectrum, against the chance places like it per RI unit."""
    kind, kinds = np.searchsorted(_CLASS_EDGES, places.support), _CLASS_CENTRES.size
    targets = np.sum((offset.expected_ri > span[0]) & (offset.expected_ri < span[1])) + _PRIOR_TARGETS
    present = min((probability.sum() + _PRIOR_PRESENT * _PRIOR_TARGETS) / targets, _MOST_PRESENT)
    true = np.bincount(kind, probability, kinds) + _PRIOR_TARGETS * _PRIOR_TRUE
    distance, chance = np.abs(places.ri - offset.expected_ri[places.target]), np.zeros(kinds)
    for reach in (np.minimum(_NEAR_DOUBTS * offset.doubt, scales.wide), np.full(offset.doubt.size, scales.wide)):
        searched = np.nansum(np.diff(np.clip([offset.expected_ri - reach, offset.expected_ri + reach], *span), axis=0))
        decoys = np.bincount(kind, (1 - probability) * (distance < reach[places.target]), kinds)
        chance = np.maximum(
            chance, (decoys + _PRIOR_TARGETS * _PRIOR_CHANCE) / (searched + _PRIOR_TARGETS * 2 * scales.wide)
        )
    log_odds = np.log(present / (1 - present) * true / true.sum() / chance) - _LEAST_SLOPE * _CLASS_CENTRES
    log_odds = np.minimum.accumulate(log_odds[::-1])[::-1] / 2 + np.maximum.accumulate(log_odds) / 2
    odds = np.exp(np.interp(places.support, _CLASS_CENTRES, log_odds) + _LEAST_SLOPE * places.support)
    # A target with many look-alikes of its own, as a sugar has, is more often met by chance than the usual one.
    by_target = Segments.of_equal(places.target)
    is_clear = (1 - probability) * (places.support >= CLEAR_SUPPORT)
    look_alikes = by_target.spread(by_target.sum(is_clear)) - is_clear
    usual = chance[_CLASS_CENTRES > CLEAR_SUPPORT].sum() * 2 * scales.wide
    return odds * np.minimum((usual + 1) / (look_alikes + 1), 1)
