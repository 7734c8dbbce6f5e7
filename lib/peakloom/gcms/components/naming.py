"""Names for components from libraries of any size: by spectrum, and by RI where both sides have one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakloom.gcms.locating.offset import error_density, fit_offset
from peakloom.gcms.locating.scales import Scales
from peakloom.model.components import EiEntry
from peakloom.model.table import texts
from peakloom.numeric.segments import Segments, ratio

_CANDIDATES = 24  # for each component, by spectrum alone
_MASS_POWER = 0.5  # Heavy ions tell more than light ones, which many compounds share.
# A record that starts higher merely has no lighter ions.
_HIGHEST_FIRST_MASS = 100
# No entry says where its range ended, but in a library of one origin several end near that limit. A larger library
# comes in portions, and may be sorted by mass.
_MOST_OF_ONE_ORIGIN, _LOWEST_LAST_MASS, _NEAR_LAST_SHARE, _FEWEST_NEAR_LAST = 4000, 180, 0.9, 3
_OTHER_SCALE_FACTOR = 5.0  # between a library's RIs and the study's, as between FAMEs' and alkanes'
_ANCHOR_SCORE, _FEWEST_ANCHORS, _LEAST_NEAR_SHARE = 0.85, 3, 0.3
_SCORE_PER_LOG_ODDS = 0.015  # what a spectrum's score is worth against an RI's error
_UNKNOWN_RI_DOUBTS = 3.0  # An entry without an RI ranks like one that is so far off.


@dataclass(frozen=True, eq=False)
class Names:
    columns: dict[str, np.ndarray]
    entries: list[EiEntry | None]  # each component's best
    anchors: int | None  # None if RIs were not compared
    warnings: list[str]


class LibrarySearch:
    """``spectra`` are components x masses from 0. ``is_recorded`` marks the masses that the runs measured."""

    def __init__(self, spectra: np.ndarray, is_recorded: np.ndarray) -> None:
        self._weight = (np.arange(is_recorded.size) ** _MASS_POWER * is_recorded).astype(np.float32)
        self._own = np.sqrt(spectra, dtype=np.float32) * self._weight
        self._squares_below = np.cumsum(np.pad(self._own**2, ((0, 0), (1, 0))), axis=1, dtype=float)
        self._scores = np.zeros((len(spectra), _CANDIDATES), np.float32)
        self._entries = np.full((len(spectra), _CANDIDATES), None, object)
        self._library = np.full(self._scores.shape, -1)  # of each candidate, by its number
        self._libraries: list[str] = []

    def compare(
        self, library: str, peaks: np.ndarray, counts: np.ndarray, entry_of: Callable[[int], Callable[[], EiEntry]]
    ) -> None:
        """Some entries' peaks, end to end. ``entry_of`` gives a way to read a candidate's entry later."""
        entries, masses = Segments(counts), self._weight.size
        mass = np.rint(peaks[:, 0]).astype(int)
        is_within = mass < masses
        cells = entries.owner[is_within] * masses + mass[is_within]
        theirs = np.bincount(cells, peaks[is_within, 1], counts.size * masses).astype(np.float32).reshape(-1, masses)
        theirs = np.sqrt(theirs, out=theirs) * self._weight
        theirs *= ratio(np.ones(1, np.float32), np.linalg.norm(theirs, axis=1, keepdims=True))
        firsts, which = np.unique(np.minimum(entries.min(mass), min(_HIGHEST_FIRST_MASS, masses)), return_inverse=True)
        last = masses
        if self._libraries[-1:] != [library]:
            self._libraries.append(library)
            last = min(last, _end_of_range(entries.max(mass)) or last)
        squares = self._squares_below[:, [last]] - self._squares_below[:, firsts.astype(int)]
        scores = self._own @ theirs.T
        scores *= ratio(np.ones(1), np.sqrt(np.maximum(squares, 0))).astype(np.float32)[:, which]
        self._keep_best(scores, entry_of)

    def _keep_best(self, scores: np.ndarray, entry_of: Callable[[int], Callable[[], EiEntry]]) -> None:
        made: dict[int, Callable[[], EiEntry]] = {}
        is_better = scores > self._scores[:, -1:]
        for row in np.flatnonzero(is_better.any(axis=1)).tolist():
            new = np.flatnonzero(is_better[row])
            new = new[np.argsort(-scores[row, new], kind="stable")[:_CANDIDATES]].tolist()
            made |= {number: entry_of(number) for number in new if number not in made}
            all_scores = np.concatenate([self._scores[row], scores[row, new]])
            best = np.argsort(-all_scores, kind="stable")[:_CANDIDATES]
            entries = [*self._entries[row], *(made[number] for number in new)]
            self._library[row] = np.r_[self._library[row], [len(self._libraries) - 1] * len(new)][best]
            self._scores[row], self._entries[row] = all_scores[best], [entries[place] for place in best]

    def names(self, ri: np.ndarray, scales: Scales | None, least_score: float) -> Names:
        """``ri`` are the components', and ``scales`` those of a run; None if the study has no retention indices."""
        is_candidate, entries = self._scores >= max(least_score, 1e-3), np.full(self._scores.shape, None, object)
        entries[is_candidate] = [read() for read in self._entries[is_candidate]]
        library_ri = np.array([(entry and entry.ri) or np.nan for entry in entries.flat]).reshape(-1, _CANDIDATES)
        doubts, anchors, warnings = np.full(library_ri.shape, np.nan), None, list[str]()
        for number in np.unique(self._library[np.isfinite(library_ri)]).tolist():
            if not scales:
                break
            own_ri = np.where(self._library == number, library_ri, np.nan)
            if measured := self._ri_errors(ri, own_ri, scales):
                doubts, anchors = np.where(np.isnan(own_ri), doubts, measured[0]), (anchors or 0) + measured[1]
            else:
                library_ri[self._library == number] = np.nan
                name = self._libraries[number]
                warnings.append(f"{name}: its RIs do not fit the markers' scale, so its names rest on spectra alone.")
        doubts, one = np.where(np.isnan(doubts), _UNKNOWN_RI_DOUBTS, doubts), np.ones(1)
        with np.errstate(divide="ignore"):
            merit = self._scores + _SCORE_PER_LOG_ODDS * np.log(error_density(doubts, one))
        pairs = list(map(_best_two, np.where(is_candidate, merit, -np.inf), entries))
        (first, second), each = np.array(pairs, int).reshape(-1, 2).T, np.arange(len(merit))
        best, other = (
            [own[place] if place >= 0 else None for own, place in zip(entries, places)] for places in (first, second)
        )
        own_ri = np.where(first >= 0, library_ri[each, first], np.nan)
        columns = {
            "name": texts(entry.name if entry else "" for entry in best),
            "score": np.where(first >= 0, np.rint(1000 * self._scores[each, first]), np.nan),
            "ri_library": own_ri,
            "ri_deviation": ri - own_ri,
            "other_name": texts(entry.name if entry else "" for entry in other),
            "other_score": np.where(second >= 0, np.rint(1000 * self._scores[each, second]), np.nan),
        }
        return Names(columns, best, anchors, warnings)

    def _ri_errors(self, ri: np.ndarray, library_ri: np.ndarray, scales: Scales) -> tuple[np.ndarray, int] | None:
        """Of one library's candidates, in doubts, and its number of anchors. None if its RIs are on another scale.

        Its offset comes from the components whose best entry with an RI fits very well.
        """
        each, best = np.arange(ri.size), np.where(np.isnan(library_ri), -1, self._scores).argmax(axis=1)
        best_ri = library_ri[each, best]
        is_clear = (self._scores[each, best] >= _ANCHOR_SCORE) & np.isfinite(best_ri)
        is_anchor = is_clear & (np.abs(best_ri - ri) < scales.wide)
        clear, near = (np.unique(best_ri[own]).size for own in (is_clear, is_anchor))  # An entry counts once.
        is_far = abs(np.log(abs(np.nanmedian(best_ri / ri)))) > np.log(_OTHER_SCALE_FACTOR)
        if is_far or (clear >= _FEWEST_ANCHORS and near < _LEAST_NEAR_SHARE * clear):
            return None
        offset = fit_offset((each * _CANDIDATES + best)[is_anchor], ri[is_anchor], library_ri.ravel(), scales)
        error = np.repeat(ri, _CANDIDATES) - offset.expected_ri
        doubts = np.where(np.abs(error) > scales.wide, np.inf, error / offset.doubt)
        return doubts.reshape(library_ri.shape), offset.anchors


def _end_of_range(heaviest: np.ndarray) -> int | None:
    """The first mass that a library did not record, if its entries' heaviest ions show it."""
    last = int(heaviest.max())
    is_shown = last >= _LOWEST_LAST_MASS and np.sum(heaviest >= _NEAR_LAST_SHARE * last) >= _FEWEST_NEAR_LAST
    return last + 1 if is_shown and heaviest.size <= _MOST_OF_ONE_ORIGIN else None


def _best_two(merit: np.ndarray, entries: np.ndarray) -> tuple[int, int]:
    """Their places, or -1. The runner-up is another compound, and no second record of the same."""
    places = np.argsort(-merit, kind="stable")[: np.isfinite(merit).sum()].tolist()
    others = (place for place in places if not entries[place].is_same_compound(entries[places[0]]))
    return next(iter(places), -1), next(others, -1)
