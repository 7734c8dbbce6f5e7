"""Working through a large matrix a few rows at a time, so that no step holds a second copy of it."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from peakloom.numeric.scratch import GrowingMatrix, note_read

_CELLS_PER_BLOCK, _CELLS_PER_PICK = 1 << 18, 1 << 22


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


def of_columns(matrix: np.ndarray, columns: list[int] | np.ndarray) -> np.ndarray:
    part = GrowingMatrix((len(matrix), len(columns)), matrix.dtype)
    for block in row_blocks(*matrix.shape):
        part.append(matrix[block].take(columns, axis=1))
    return part.whole()


def with_rows_replaced(matrix: np.ndarray, new_rows: Mapping[int, np.ndarray]) -> np.ndarray:
    changed, rows = GrowingMatrix(matrix.shape, matrix.dtype), np.array(list(new_rows), int)
    for block in row_blocks(*matrix.shape):
        part = matrix[block].copy()
        for row in rows[(rows >= block.start) & (rows < block.stop)].tolist():
            part[row - block.start] = new_rows[row]
        changed.append(part)
    return changed.whole()


def cells_at(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
    """Some rows' cells in some columns, or in all. The columns may be given for each row.

    Picking them in one go would bring all of a matrix that is on the disk into memory.
    """
    columns = np.arange(matrix.shape[1]) if columns is None else columns
    order, found = np.argsort(rows), np.empty((rows.size, columns.shape[-1]), matrix.dtype)
    rising = rows[order]
    if rising.size and not 0 <= rising[0] <= rising[-1] < len(matrix):
        raise IndexError(f"rows {rising[0]} to {rising[-1]} of {len(matrix)}")
    for block in row_blocks(len(matrix), matrix.shape[1], _CELLS_PER_PICK):
        own = slice(*np.searchsorted(rising, [block.start, block.stop]))
        found[order[own]] = matrix[rising[own, None], columns if columns.ndim == 1 else columns[order[own]]]
    return found
