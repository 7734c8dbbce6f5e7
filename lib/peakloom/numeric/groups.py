"""Connected groups of a graph, without the cost of importing scipy."""

import numpy as np


def connected_groups(count: int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """For each of ``count`` nodes, the lowest node that the edges (i, j) connect it to."""
    lowest = np.arange(count)
    while np.any(lowest[i] != lowest[j]):
        np.minimum.at(lowest, np.maximum(lowest[i], lowest[j]), np.minimum(lowest[i], lowest[j]))
        while np.any(lowest[lowest] != lowest):
            lowest = lowest[lowest]
    return lowest
