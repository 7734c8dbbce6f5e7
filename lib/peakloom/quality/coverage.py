"""Which features lie at or beyond the ends of which runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.model.table import FeatureTable
from peakloom.numeric.blocks import row_blocks

_WHOLE_WIDTHS = 0.8  # A peak that is recorded this far from its apex has lost little, even with some tail.
_SHORT_SHARE, _SHORT_WIDTHS = 0.02, 3  # of the longest run: runs of one method differ by less than either
_WORRYING_SHARE = 0.1  # of the features. Drift alone takes fewer beyond a run's end.


@dataclass(frozen=True, eq=False)
class Coverage:
    # Per feature, in any run:
    is_cut: np.ndarray  # it has a value, of a part of the peak
    is_beyond: np.ndarray  # it has none, and lies where the run did not record
    warnings: list[str]  # per sample


def run_coverage(table: FeatureTable, spans_s: np.ndarray, own_spans_s: np.ndarray, batches: Sequence[str]) -> Coverage:
    """The spans are samples x (first, last): on the table's time scale, and on each run's own clock."""
    width_s, batch = table.features["width_s"], np.array(batches, object)
    start_s, end_s = table.rt_s - _WHOLE_WIDTHS * width_s, table.rt_s + _WHOLE_WIDTHS * width_s
    usual_width_s = np.nanmedian(width_s) if np.isfinite(width_s).any() else 0.0
    longest_s = {name: np.ptp(own_spans_s[batch == name], axis=1).max() for name in set(batches)}
    (is_cut, is_beyond), warnings = np.zeros((2, len(table)), bool), []
    first_s, last_s = spans_s.T
    for block in row_blocks(*table.values.shape):
        values, rt_s = table.values[block], table.rt_s[block, None]
        at_end = (start_s[block, None] < first_s) | (end_s[block, None] > last_s)
        is_cut[block] = np.any(at_end & np.isfinite(values), axis=1)
        is_beyond[block] = np.any(at_end & np.isnan(values) & ((rt_s < first_s) | (rt_s > last_s)), axis=1)
    for (first_s, last_s), own_s, name in zip(spans_s, own_spans_s, batches):
        lacks_s = longest_s[name] - np.ptp(own_s)
        is_short = lacks_s > max(_SHORT_SHARE * longest_s[name], _SHORT_WIDTHS * usual_width_s)
        is_outside = (end_s < first_s) | (start_s > last_s)
        is_worrying = is_short or is_outside.sum() > _WORRYING_SHARE * len(table)
        warnings.append(_warning(own_s) if is_worrying else "")
    return Coverage(is_cut, is_beyond, warnings)


def _warning(own_span_s: np.ndarray) -> str:
    return (
        f"Short run: it covers {own_span_s[0]:.0f} to {own_span_s[1]:.0f} s, less than others. Outside that, an empty "
        "cell does not mean an absent compound; see the flags not_acquired and cut_off."
    )
