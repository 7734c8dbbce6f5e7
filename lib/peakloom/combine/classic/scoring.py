"""Classic: the A/B/C score, the m/z shift, and the search for A, B and C."""

from itertools import product

import numpy as np

from peakloom.combine.classic.grouping import Pairs
from peakloom.combine.preparation import round4
from peakloom.model.errors import InputError
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.regression import Curve
from peakloom.numeric.segments import Segments

_SEARCH_MIN_SCORE, _SEARCH_PENALTY = 0.5, 5.0
# At m/z 300 one ppm is 0.0003 Da, which carries the grid for A over to ppm.
_DA_PER_PPM = 3e-4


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
