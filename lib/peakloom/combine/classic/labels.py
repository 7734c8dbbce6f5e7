"""Classic: the A/B/C score with the m/z shift and the search for A, B and C, and from scored pairs to matches."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from peakloom.combine.candidates import dense_ranks
from peakloom.combine.classic.grouping import Pairs
from peakloom.combine.preparation import minutes, round4
from peakloom.combine.settings import LabelSettings
from peakloom.model.errors import InputError
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.regression import Curve
from peakloom.numeric.segments import Segments

_SEARCH_MIN_SCORE, _SEARCH_PENALTY = 0.5, 5.0
# At m/z 300 one ppm is 0.0003 Da, which carries the grid for A over to ppm.
_DA_PER_PPM = 3e-4
BLANK, IDENTITY, CONFLICT, RESOLVED, REMOVE = "", "IDENTITY", "CONFLICT", "RESOLVED", "REMOVE"


def distances(pairs: Pairs, projected: np.ndarray, use_ppm: bool, shift: Curve | None = None) -> np.ndarray:
    """The three terms that A, B and C multiply, a row each."""
    mz_x = pairs.mz_x + shift(pairs.mz_x) if shift else pairs.mz_x
    mz = np.abs(mz_x - pairs.mz_y)
    if use_ppm:
        mz = 1e6 * mz / np.minimum(mz_x, pairs.mz_y)
    return np.array([mz, np.abs(pairs.rt_y - projected) / np.ptp(pairs.rt_y), np.abs(pairs.q_x - pairs.q_y)])


def scores(pairs: Pairs, terms: np.ndarray, weights: tuple[float, float, float], adduct_divisor: float) -> np.ndarray:
    exponent = -weights[0] * terms[0] - weights[1] * terms[1] - weights[2] * terms[2]
    return round4(np.exp(exponent) / np.where(pairs.adducts_differ, adduct_divisor, 1))


def fit_mz_shift(pairs: Pairs, projected: np.ndarray) -> Curve:
    """y's m/z less x's, against x's, from all pairs that are close in every respect."""
    from pygam import LinearGAM, s

    terms = distances(pairs, projected, use_ppm=False)
    close = (terms[0] < 0.003) & (terms[1] < 0.03) & (terms[2] < 0.3)
    if close.sum() < 20:
        raise InputError("too few close pairs to fit an m/z shift. Switch classic.score.correct_mz off.")
    # In mDa, since pygam's convergence test is absolute.
    mz, shift_mda = pairs.mz_x[close, None], 1e3 * (pairs.mz_y - pairs.mz_x)[close]
    model = LinearGAM(s(0, n_splines=10)).gridsearch(mz, shift_mda, lam=np.logspace(-3, 5, 9), progress=False)
    return lambda at: model.predict(at[:, None]) / 1e3


def search_weights(pairs: Pairs, terms: np.ndarray, use_ppm: bool) -> dict[str, np.ndarray]:
    """Every A, B and C of the grid with how well it sets pairs of one name above their rivals, best first."""
    known = np.flatnonzero(pairs.same_name)
    if not known.size:
        raise InputError("no pair has the same name in both tables. Switch classic.score.search_weights off.")
    owner, rival = pairs_within(pairs.group[known], pairs.group, 0)
    name = pairs.name_x[known[owner]]
    is_rival = (pairs.name_x[rival] == name) != (pairs.name_y[rival] == name)
    rivals, rival = Segments(np.bincount(owner[is_rival], minlength=known.size)), rival[is_rival]
    grid = np.array(list(product(range(60, 151, 10), range(6, 16), np.arange(1, 6) / 10)))
    grid[:, 0] *= _DA_PER_PPM if use_ppm else 1
    totals = np.empty(len(grid))
    for row, weights in enumerate(grid):
        own, best_rival = np.exp(-weights @ terms[:, known]), rivals.max(np.exp(-weights @ terms[:, rival]))
        gain = own * (own > _SEARCH_MIN_SCORE) - best_rival * (best_rival > _SEARCH_MIN_SCORE)
        totals[row] = np.sum(gain - _SEARCH_PENALTY * (own <= best_rival))
    order = np.argsort(-totals, kind="stable")
    return dict(zip(("mz_weight", "rt_weight", "quantile_weight", "total"), (*grid[order].T, totals[order])))


@dataclass(frozen=True, eq=False)
class Labels(Columns):
    rank_x: np.ndarray
    rank_y: np.ndarray
    label: np.ndarray
    subgroup: np.ndarray
    alt: np.ndarray
    resolve_score: np.ndarray


def label_pairs(pairs: Pairs, score: np.ndarray, projected: np.ndarray, settings: LabelSettings) -> Labels:
    """Labels for the pairs, in their own order."""
    order = np.lexsort((-score, pairs.group))
    labeller = _Labeller(pairs.take(order), score[order], settings)
    labels = labeller.labels
    if settings.use_identity:
        labels.label[labeller.pairs.same_name] = IDENTITY
    poor = (labels.rank_x > settings.max_rank_x) | (labels.rank_y > settings.max_rank_y)
    poor |= (score < settings.min_score)[order] | (np.abs(pairs.rt_y - projected) > minutes(settings.max_rt_error_s))[
        order
    ]
    labels.label[(labels.label == BLANK) & (poor | (labeller.outranked() & settings.balanced))] = REMOVE
    labeller.mark_conflicts()
    if settings.resolve:
        labeller.resolve()
    return labels.take(np.argsort(order))


class _Labeller:
    """Works on pairs in score order."""

    def __init__(self, pairs: Pairs, score: np.ndarray, settings: LabelSettings) -> None:
        self.pairs, self.score, self.settings = pairs, score, settings
        # Two rows of equal m/z and time count as one feature.
        self.feature_x, self.feature_y = (
            np.unique(mz + 1j * rt, return_inverse=True)[1]
            for mz, rt in ((pairs.mz_x, pairs.rt_x), (pairs.mz_y, pairs.rt_y))
        )
        ranks = dense_ranks(self.feature_x, score), dense_ranks(self.feature_y, score)
        subgroup, alt = np.zeros((2, len(pairs)), int)
        self.labels = Labels(*ranks, np.full(len(pairs), BLANK, object), subgroup, alt, np.zeros(len(pairs)))
        self.subgroups = 0

    def outranked(self) -> np.ndarray:
        """The other pairs of groups whose mutual best pairs account for every feature."""
        groups, first_x, first_y = Segments.of_equal(self.pairs.group), self.labels.rank_x == 1, self.labels.rank_y == 1
        top = first_x & first_y
        balanced = (groups.sum(top) ** 2 == groups.lengths) & (groups.sum(first_x & ~first_y) == 0)
        return groups.spread(balanced) & ~top

    def _share_a_feature(self, i: int, j: int) -> bool:
        return bool(self.feature_x[i] == self.feature_x[j] or self.feature_y[i] == self.feature_y[j])

    def _is_far(self, i: int, j: int, head: int) -> bool:
        pairs, settings = self.pairs, self.settings
        if settings.conflicts_by == "score":
            return bool(abs(self.score[j] - self.score[head]) > settings.score_delta)
        side = int(self.feature_x[i] == self.feature_x[j])
        mz, rt = (pairs.mz_y, pairs.rt_y) if side else (pairs.mz_x, pairs.rt_x)
        return bool(
            abs(mz[i] - mz[j]) > settings.mz_delta_da[side] or abs(rt[i] - rt[j]) > minutes(settings.rt_delta_s[side])
        )

    def mark_conflicts(self) -> None:
        label, subgroup, alt = self.labels.label, self.labels.subgroup, self.labels.alt
        live, pairs_of = np.flatnonzero(label != REMOVE).tolist(), defaultdict(list)
        for i in live:
            pairs_of["x", self.feature_x[i]].append(i)
            pairs_of["y", self.feature_y[i]].append(i)
        head = np.arange(label.size)
        for i in live:
            for j in sorted({*pairs_of["x", self.feature_x[i]], *pairs_of["y", self.feature_y[i]]}):
                if j <= i or REMOVE in (label[i], label[j]) or (subgroup[j] and alt[j]):
                    continue
                if self._is_far(i, j, head[i]):
                    if label[j] == BLANK:
                        label[j] = REMOVE
                    elif label[j] == CONFLICT:
                        alt[j] = subgroup[i]
                    continue
                if not subgroup[i]:
                    self.subgroups += 1
                    subgroup[i], label[i] = self.subgroups, label[i] or CONFLICT
                if not subgroup[j]:
                    subgroup[j], head[j], label[j] = subgroup[i], head[i], label[j] or CONFLICT
                elif subgroup[j] != subgroup[i]:
                    alt[j] = subgroup[i]

    def _fits_with(self, i: int, j: int) -> bool:
        pairs = self.pairs
        crosses = (pairs.rt_x[i] - pairs.rt_x[j]) * (pairs.rt_y[i] - pairs.rt_y[j]) < 0
        return not self._share_a_feature(i, j) and not (crosses and self.settings.keep_rt_order)

    def resolve(self) -> None:
        """Within each subgroup keep the set of compatible pairs with the highest summed score."""
        labels, members = self.labels, defaultdict(list)
        labels.label[(labels.subgroup > 0) & (labels.alt > 0) & (labels.label != IDENTITY)] = REMOVE
        for i in np.flatnonzero((labels.subgroup > 0) & (labels.label != REMOVE)).tolist():
            members[labels.subgroup[i]].append(i)
        for rivals in members.values():
            sets: list[list[int]] = []
            for i in rivals:
                fitting = next((one for one in sets if all(self._fits_with(i, j) for j in one)), None)
                sets.append([i]) if fitting is None else fitting.append(i)
            totals = [sum(self.score[one].tolist()) for one in sets]
            for number, one in enumerate(sets):
                labels.resolve_score[one] = totals[number]
                undecided = [i for i in one if labels.label[i] == CONFLICT]
                labels.label[undecided] = RESOLVED if number == np.argmax(totals) else REMOVE
