"""Classic: abundant pairs, spread along both runs, to fit the retention curve to."""

import numpy as np

from peakloom.combine.classic.grouping import Pairs
from peakloom.combine.preparation import minutes
from peakloom.combine.settings import AnchorSettings


def select_anchors(pairs: Pairs, settings: AnchorSettings) -> tuple[np.ndarray, np.ndarray]:
    """The anchors' positions among the pairs, and which of them are there by name."""
    window_x, window_y = minutes(settings.window_x_s), minutes(settings.window_y_s)

    def shut_out(anchor: int, others: np.ndarray) -> np.ndarray:
        near_x = np.abs(pairs.rt_x[others] - pairs.rt_x[anchor]) < window_x
        return near_x | (np.abs(pairs.rt_y[others] - pairs.rt_y[anchor]) < window_y)

    def one_pass(open_pairs: np.ndarray, own_q: np.ndarray, own_rt: np.ndarray, other_q: np.ndarray) -> list[int]:
        chosen = []
        while open_pairs.size:
            first = open_pairs[np.argmax(own_q[open_pairs])]
            rivals = open_pairs[(own_q[open_pairs] == own_q[first]) & (own_rt[open_pairs] == own_rt[first])]
            chosen.append(int(rivals[np.argmax(other_q[rivals])]))
            open_pairs = open_pairs[~shut_out(chosen[-1], open_pairs)]
        return chosen

    place_x, place_y = ((rt - rt.min()) / (np.ptp(rt) or 1) for rt in (pairs.rt_x, pairs.rt_y))
    named = pairs.same_name & settings.use_identity
    candidates = np.flatnonzero(
        ~named
        & (np.abs(pairs.mz_x - pairs.mz_y) < settings.mz_tol_da)
        & (np.abs(pairs.q_x - pairs.q_y) < settings.quantile_tol)
        & (np.abs(place_x - place_y) < settings.rt_position_tol)
    )
    best_first = np.flatnonzero(named)[np.argsort(-(pairs.q_x + pairs.q_y)[named], kind="stable")]
    by_name = best_first[np.unique(pairs.name_x[best_first], return_index=True)[1]]
    for anchor in by_name:
        candidates = candidates[~shut_out(anchor, candidates)]
    from_x = one_pass(candidates, pairs.q_x, pairs.rt_x, pairs.q_y)
    from_y = one_pass(candidates, pairs.q_y, pairs.rt_y, pairs.q_x)
    anchors = np.union1d(by_name, np.intersect1d(from_x, from_y)).astype(int)
    return anchors, np.isin(anchors, by_name)
