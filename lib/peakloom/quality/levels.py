"""The levels of batches, told apart from those of the materials that were injected in them."""

import numpy as np

from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.segments import ratio

_RIDGE = 1e-6


def batch_offsets(means: np.ndarray, weights: np.ndarray, batch: np.ndarray, material: np.ndarray) -> np.ndarray:
    """Features x batches, from a weighted fit of mean = offset of the batch + level of the material.

    ``means`` has a column for each pair of batch and material, both numbered from 0. Batches that no chain of shared
    materials connects are not brought together: each connected set has offsets that sum to zero.
    """
    batches, materials = batch.max() + 1, material.max() + 1
    offsets = np.zeros((len(means), batches))
    for rows in row_blocks(len(means), batches * (batches + materials)):
        weight, level = np.zeros((2, rows.stop - rows.start, batches, materials))
        weight[:, batch, material], level[:, batch, material] = weights[rows], np.nan_to_num(means[rows])
        share = weight * ratio(np.ones_like(weight[:, :1]), weight.sum(axis=1, keepdims=True))
        level -= np.sum(share * level, axis=1, keepdims=True)
        own = weight.sum(axis=2)
        ridge = _RIDGE * own.mean(axis=1, keepdims=True) + 1e-12
        normal = (own + ridge)[:, :, None] * np.eye(batches) - weight @ share.transpose(0, 2, 1)
        offsets[rows] = np.linalg.solve(normal, np.sum(weight * level, axis=2, keepdims=True))[..., 0]
    return offsets


def connected_batches(batch: np.ndarray, material: np.ndarray, batches: int) -> np.ndarray:
    """A label for each batch, the same for those that a chain of shared materials connects."""
    return connected_groups(batches + material.max(initial=0) + 1, batch, batches + material)[:batches]


def numbered_labels(labels: np.ndarray) -> np.ndarray:
    """From 0, in the order of first appearance."""
    number_of: dict[object, int] = {}
    return np.array([number_of.setdefault(label, len(number_of)) for label in labels.tolist()], int)
