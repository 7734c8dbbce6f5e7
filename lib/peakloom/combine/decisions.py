"""Finding the features that the user's decisions speak of."""

import numpy as np

from peakloom.combine.candidates import Rulings
from peakloom.model.errors import InputError, name_some
from peakloom.model.linkage import Decisions
from peakloom.numeric.refinding import find_again

# Per feature: its m/z and time, and how far each may have moved since the decisions were written down.
Places = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def locate_decisions(decisions: Decisions, name: str, x: Places, y: Places) -> tuple[Rulings, np.ndarray]:
    """The decisions that fit these features, as positions among them, and a mask of which fit."""
    is_ours = (decisions.input_y == name) | (decisions.input_y == "")
    own, pairs = decisions.take(is_ours), np.full((len(decisions), 2), -1)
    if len(own):
        pairs[is_ours, 0] = find_again((own.mz_x, own.rt_x_s), x[:2], *x[2:])
        pairs[is_ours, 1] = find_again((own.mz_y, own.rt_y_s), y[:2], *y[2:])
    fits = (pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)
    is_match = decisions.is_match.astype(bool)
    matched = np.unique(pairs[fits & is_match], axis=0)
    for side in (0, 1):
        feature, uses = np.unique(matched[:, side], return_counts=True)
        if (uses > 1).any():
            lines = decisions.line[fits & is_match & (pairs[:, side] == feature[uses > 1][0])]
            raise InputError(f"the decisions on lines {name_some(lines)} match one feature twice. Keep one of them.")
    return Rulings(matched, pairs[fits & ~is_match]), fits
