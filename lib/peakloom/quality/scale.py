"""Whether a table from another program holds plain amounts."""

import numpy as np

from peakloom.quality.design import Design

_MOST_ROWS, _FEWEST_VALUES = 500, 20
# The logarithms of areas lie between these: log10 of 30, and log2 of 3e13.
_LEAST_LOG, _LARGEST_LOG = 1.5, 45.0
_CENTRED_SHARE = 0.2  # Subtracting a baseline or a blank leaves fewer negative values than this.


def transformed_batches(values: np.ndarray, design: Design) -> dict[str, str]:
    """The batches whose values look "logarithmic" or "scaled", so that no factor can correct them."""
    some = values[:: 1 + len(values) // _MOST_ROWS]
    looks = {name: _look(some[:, columns]) for name, columns in design.batches().items()}
    return {name: look for name, look in looks.items() if look}


def _look(values: np.ndarray) -> str:
    values = values[np.isfinite(values) & (values != 0)]
    if values.size < _FEWEST_VALUES:
        return ""
    if np.mean(values < 0) > _CENTRED_SHARE:
        return "scaled"
    low, high = np.quantile(values, [0.05, 0.995])
    is_narrow = high < _LARGEST_LOG and (low > _LEAST_LOG or low < 0)
    return "logarithmic" if is_narrow and np.any(values != np.round(values)) else ""
