"""Working through a large matrix a few rows at a time, so that no step holds a second copy of it."""

from collections.abc import Callable, Iterator

import numpy as np

from peakloom.numeric.scratch import GrowingMatrix, note_read

_CELLS_PER_BLOCK = 1 << 18


def row_blocks(rows: int, columns: int, cells_per_block: int = _CELLS_PER_BLOCK) -> Iterator[slice]:
    """Always at least one, so that an empty matrix needs no case of its own."""
    step = 1 + cells_per_block // max(columns, 1)
    for start in range(0, max(rows, 1), step):
        note_read(step * columns)
        yield slice(start, min(start + step, rows))


def by_blocks(per_row: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray) -> np.ndarray:
    """The function's result for the whole matrix, if it treats each row alone."""
    return np.concatenate([per_row(matrix[block]) for block in row_blocks(*matrix.shape)])


def summed_blocks(per_column: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray) -> np.ndarray:
    """The function's result for the whole matrix, if it sums over the rows."""
    return np.sum([per_column(matrix[block]) for block in row_blocks(*matrix.shape)], axis=0)


def of_columns(matrix: np.ndarray, columns: list[int]) -> np.ndarray:
    part = GrowingMatrix((len(matrix), len(columns)), matrix.dtype)
    for block in row_blocks(*matrix.shape):
        part.append(matrix[block].take(columns, axis=1))
    return part.whole()
