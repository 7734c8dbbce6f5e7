"""Finding the features that the user's decisions speak of."""

import numpy as np

from peakloom.combine.candidates import Rulings
from peakloom.model.errors import InputError, name_some
from peakloom.model.linkage import Decisions
from peakloom.numeric.matching import pairs_within

# Wide enough for a spreadsheet's rounding, and far too narrow for another feature.
_MZ_SLACK_DA, _RT_SLACK_S = 1.1e-4, 0.06


def _nearest(mz: np.ndarray, rt_s: np.ndarray, known_mz: np.ndarray, known_rt_s: np.ndarray) -> np.ndarray:
    i, j = pairs_within(mz, known_mz, _MZ_SLACK_DA)
    delay = np.abs(rt_s[i] - known_rt_s[j]) / _RT_SLACK_S
    i, j, distance = (column[delay <= 1] for column in (i, j, delay + np.abs(mz[i] - known_mz[j]) / _MZ_SLACK_DA))
    best = np.lexsort((distance, i))
    best = best[np.unique(i[best], return_index=True)[1]]
    found = np.full(mz.size, -1)
    found[i[best]] = j[best]
    return found


def locate_decisions(
    decisions: Decisions, name: str, x: tuple[np.ndarray, np.ndarray], y: tuple[np.ndarray, np.ndarray]
) -> tuple[Rulings, np.ndarray]:
    """The decisions that fit these features (m/z and times), as positions among them, and a mask of which fit."""
    pairs = np.column_stack(
        [_nearest(decisions.mz_x, decisions.rt_x_s, *x), _nearest(decisions.mz_y, decisions.rt_y_s, *y)]
    )
    fits = (pairs >= 0).all(axis=1) & ((decisions.input_y == name) | (decisions.input_y == ""))
    is_match = decisions.is_match.astype(bool)
    matched = np.unique(pairs[fits & is_match], axis=0)
    for side in (0, 1):
        feature, uses = np.unique(matched[:, side], return_counts=True)
        if (uses > 1).any():
            lines = decisions.line[fits & is_match & (pairs[:, side] == feature[uses > 1][0])]
            raise InputError(f"the decisions on lines {name_some(lines)} match one feature twice. Keep one of them.")
    return Rulings(matched, pairs[fits & ~is_match]), fits
