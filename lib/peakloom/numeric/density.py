"""Cutting an axis where its points are sparse."""

import numpy as np

from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import gaussian_kernel, smooth


def density_bins(axis: np.ndarray, weights: np.ndarray, kernel_cells: float) -> Segments:
    """The points between the valleys of their smoothed density. ``axis`` rises, in cells, and is not empty."""
    kernel = gaussian_kernel(kernel_cells)
    axis = axis.astype(np.int64)
    cells = Segments.of_equal(axis)
    # Empty stretches of the axis are shortened to the kernel's reach, so the grid follows the data, not the range.
    place = np.cumsum(np.minimum(np.diff(axis[cells.starts], prepend=axis[0]), kernel.size))
    del axis
    density = np.zeros(place[-1] + 2, np.float32)
    density[place] = cells.sum(weights)
    density = smooth(density, kernel)
    valleys_passed = np.zeros(density.size - 1, np.int32)
    valleys_passed[1:] = (density[1:-1] <= density[:-2]) & (density[1:-1] < density[2:])
    np.cumsum(valleys_passed, out=valleys_passed)
    bins = Segments.of_equal(valleys_passed[place])
    return Segments(cells.stops[bins.stops - 1] - cells.starts[bins.starts])
