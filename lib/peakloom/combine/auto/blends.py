"""A peak that holds two isomers has its apex between theirs, and so is too far from both to be matched by its time."""

import numpy as np

from peakloom.combine.auto.error_model import ErrorModel
from peakloom.numeric.matching import cheapest_first, pairs_within

BLEND_ODDS = 1.5  # likelier than not, but low enough for the match to be flagged as doubtful
_SAME_MZ_SCALES = 4.0
_COVERED_WIDTHS = 0.75  # of the wider peak: out to here it still has a fifth of its height


def covered_pairs(model: ErrorModel, free_x: np.ndarray, free_y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Among the features without a partner: one-to-one pairs of one mass, of which one peak covers the other's apex."""
    x, y = model.x, model.y
    free_x, free_y = free_x[x.blend_width_s[free_x] > 0], free_y[y.blend_width_s[free_y] > 0]
    reach = 1e-6 * _SAME_MZ_SCALES * model.typical_mz_scale_ppm * model.expected_mz[free_x]
    i, j = pairs_within(model.expected_mz[free_x], y.mz[free_y], reach)
    i, j = free_x[i], free_y[j]
    widths = np.abs(model.rt_error_s(i, j)) / np.maximum(x.blend_width_s[i], y.blend_width_s[j])
    i, j, widths = (column[widths < _COVERED_WIDTHS] for column in (i, j, widths))
    chosen = cheapest_first(i, j, widths)
    return i[chosen], j[chosen]
