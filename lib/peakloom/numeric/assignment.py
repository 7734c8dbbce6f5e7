"""One-to-one matching in sparse bipartite graphs: the best matching, and each pair's probability."""

import numpy as np

from peakloom.numeric.matching import has_no_rival

_NODES_PER_SOLVE = 400


def best_matching(i: np.ndarray, j: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Indices of the one-to-one pairs of greatest total gain. Gains are positive, and pairs distinct."""
    from scipy.sparse import coo_array  # Slow to import, and most jobs that get here match nothing.
    from scipy.sparse.csgraph import connected_components

    alone = has_no_rival(i, j)
    chosen, rivals = [np.flatnonzero(alone)], np.flatnonzero(~alone)
    if rivals.size:
        left, right = (np.unique(side[rivals], return_inverse=True)[1] for side in (i, j))
        size = left.max() + right.max() + 2
        graph = coo_array((np.ones(rivals.size), (left, right + left.max() + 1)), shape=(size, size))
        group = connected_components(graph, directed=False)[1]
        # The solver slows down on large graphs, so it gets a few connected groups at a time.
        portion = (np.cumsum(np.bincount(group)) // _NODES_PER_SOLVE)[group[left]]
        order = np.argsort(portion, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(portion[order])) + 1):
            chosen.append(rivals[part[_solve(left[part], right[part], gain[rivals[part]])]])
    return np.sort(np.concatenate(chosen))


def _solve(i: np.ndarray, j: np.ndarray, gain: np.ndarray) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    i, j = (np.unique(side, return_inverse=True)[1] for side in (i, j))
    rows, columns = np.arange(i.max() + 1), j.max() + 1
    # Whole-number costs keep the solver from cycling on rounding errors. Each row gets a partner of no gain.
    cost = 1 + np.round(1e6 * (1 - np.r_[gain, np.zeros(rows.size)] / gain.max()))
    graph = coo_array((cost, (np.r_[i, rows].astype(np.int32), np.r_[j, columns + rows].astype(np.int32)))).tocsr()
    return np.flatnonzero(min_weight_full_bipartite_matching(graph)[1][i] == j)


def pair_probabilities(i: np.ndarray, j: np.ndarray, odds: np.ndarray, rounds: int = 25) -> np.ndarray:
    """Each pair's probability when a matching's weight is the product of its pairs' odds.

    By belief propagation (Williams and Lau 2014), which is exact without cycles. On a cycle it is too sure of the
    better matching, so the commonest one, two rivals on each side, is corrected exactly.
    """
    from_right = np.ones(odds.size)
    for _ in range(rounds):
        claim = odds * from_right
        from_left = odds / (1 + np.maximum(np.bincount(i, claim)[i] - claim, 0))
        from_right = 1 / (1 + np.maximum(np.bincount(j, from_left)[j] - from_left, 0))
    claim = odds * from_right
    return _allow_for_swaps(i, j, odds, claim / (1 + np.bincount(i, claim)[i]))


def _allow_for_swaps(i: np.ndarray, j: np.ndarray, odds: np.ndarray, probability: np.ndarray) -> np.ndarray:
    held = np.flatnonzero(probability > 0.5)
    if not held.size:
        return probability
    of_left, of_right = np.full(i.max() + 1, -1), np.full(j.max() + 1, -1)
    of_left[i[held]], of_right[j[held]] = held, held
    crossing = np.flatnonzero((of_left[i] >= 0) & (of_right[j] >= 0) & (of_left[i] != of_right[j]))
    first, second = of_left[i[crossing]], of_right[j[crossing]]
    key = first * odds.size + second
    order = np.argsort(key)
    back = order[np.minimum(np.searchsorted(key[order], second * odds.size + first), max(key.size - 1, 0))]
    mutual = key[back] == second * odds.size + first
    crossing, first, second, back = crossing[mutual], first[mutual], second[mutual], crossing[back[mutual]]
    swapped = odds[crossing] / odds[first] * (odds[back] / odds[second])
    total = 1 + np.bincount(first, swapped, odds.size)
    corrected = np.minimum(probability, 1 / total)
    corrected[crossing] = np.maximum(probability[crossing], swapped / np.maximum(total[first], total[second]))
    return corrected
