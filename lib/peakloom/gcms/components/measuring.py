"""Every component's area in one run: where it was detected, and else where it is expected."""

import numpy as np

from peakloom.gcms.components.areas import Windows, heights_at, lowest_line, running_means
from peakloom.gcms.components.quantifiers import Quantifiers
from peakloom.gcms.components.rows import Rows
from peakloom.model.components import RunComponents
from peakloom.model.gc import TraceMatrix
from peakloom.model.table import Cells, Status
from peakloom.numeric.bigaussian import FWHM_PER_SIGMA
from peakloom.numeric.curves import Warp
from peakloom.numeric.segments import ratio

_PER_WIDTH, _BEFORE, _AFTER = 6, 24, 42  # points: a tail may go on for seven widths
_WIDTHS = np.arange(-_BEFORE, _AFTER + 1) / _PER_WIDTH
_SEARCHED_WIDTHS, _SEARCHED_SD = 0.5, 2.5
_FOOT_SHARE, _FOOT_SD, _RISE_SHARE, _RISE_SD = 0.003, 0.5, 0.02, 3.0  # of the height, and of the noise
_LEAST_BOUND_WIDTHS = 0.5
_LEAST_RECOVERED_SNR, _LEAST_OWN_SHARE, _MOST_FLANK_SHARE = 3.0, 0.3, 0.8
_QUALIFIER_SHARE, _QUALIFIER_SD = 0.4, 5.0  # of its expected height, where that is clearly visible
_COVERED_SHARE = 0.25  # of the row's usual height, as for targets: with as much signal, a gap is no absence
_LEAST_LINKED_SHARE = 0.1  # of the height that the other masses promise
_ROUNDS = 4


def measure_rows(
    rows: Rows, chosen: Quantifiers, number: int, run: RunComponents, matrix: TraceMatrix, clock: Warp, scatter_s: float
) -> tuple[Cells, np.ndarray, np.ndarray]:
    """The cells of the run of this ``number``, which of them are saturated, and which are empty in spite of signal."""
    member, mass, each = rows.members[:, number], chosen.masses[:, 0], np.arange(len(rows))
    is_detected = member >= 0
    apex_s, width_s = clock.inverse()(rows.rt_s), rows.width_s.copy()
    apex_s[is_detected], width_s[is_detected] = run.rt_s[member[is_detected]], run.width_s[member[is_detected]]
    reach = np.maximum(_SEARCHED_WIDTHS, _SEARCHED_SD * scatter_s / width_s)
    net, _ = _around(matrix, mass, apex_s, width_s)
    top = np.where(np.abs(_WIDTHS) <= reach[:, None], running_means(net, 3), -np.inf).argmax(axis=1)
    apex_s += np.where(is_detected, 0, _WIDTHS[top] * width_s)
    net, baseline = _around(matrix, mass, apex_s, width_s)
    height, sd = np.maximum(net[:, _BEFORE], 0), run.noise.sd(baseline[:, _BEFORE])
    own = _own_heights(rows, chosen, height, apex_s, width_s)
    is_recovered = ~is_detected & (own > _LEAST_RECOVERED_SNR * run.noise.sd(baseline[:, _BEFORE] + height))
    usual = np.nanmedian(rows.height, axis=1) * rows.spectrum[each, mass]
    has_signal = height > np.maximum(
        _COVERED_SHARE * usual, _QUALIFIER_SD * run.noise.sd(baseline[:, _BEFORE] + height)
    )
    is_recovered &= (own > _LEAST_OWN_SHARE * height) & (apex_s > matrix.rt_s[0]) & (apex_s < matrix.rt_s[-1])
    for side in (slice(_BEFORE - _PER_WIDTH, _BEFORE), slice(_BEFORE, _BEFORE + _PER_WIDTH + 1)):
        is_recovered &= net[:, side].min(axis=1) < _MOST_FLANK_SHARE * height
    for qualifier in chosen.masses[:, 1:].T:
        expected = own * ratio(rows.spectrum[each, qualifier], rows.spectrum[each, mass])
        other_net, other_baseline = _around(matrix, qualifier, apex_s, width_s)
        is_visible = expected > _QUALIFIER_SD * run.noise.sd(other_baseline[:, _BEFORE] + expected)
        # With few scans across a peak, its masses peak in different ones.
        highest = other_net[:, np.abs(_WIDTHS) <= _SEARCHED_WIDTHS].max(axis=1)
        is_recovered &= ~is_visible | (highest > _QUALIFIER_SHARE * expected)
    # What was linked to the row, but lacks the very mass that is measured, is something else.
    expected = np.nan_to_num(rows.height[:, number]) * rows.spectrum[each, mass]
    is_other = (expected > _QUALIFIER_SD * run.noise.sd(expected)) & (height < _LEAST_LINKED_SHARE * expected)
    is_detected &= ~is_other
    own *= is_detected | is_recovered
    smooth = running_means(net, 3)
    before, after = (_bound(smooth[:, _BEFORE::step], height, sd) for step in (-1, 1))
    start_s, end_s = (np.clip(apex_s + steps * width_s, *matrix.rt_s[[0, -1]]) for steps in (-before, after))
    windows = Windows.of(matrix, mass, start_s, end_s)
    area = windows.areas(_own_shares(rows, chosen, own, apex_s, width_s, windows))
    status = np.where(is_detected, Status.DETECTED, Status.RECOVERED * is_recovered) * (area > 0)
    found = Cells(
        area=area, status=status, mz=mass, rt_s=apex_s, rt_start_s=start_s, rt_end_s=end_s, snr=ratio(own, sd)
    )
    cells = Cells.absent(len(rows))
    cells.put(status > 0, found.take(status > 0))
    return cells, windows.are_clipped(matrix) & (status > 0), (has_signal | is_other) & (status == 0)


def _around(matrix: TraceMatrix, mass: np.ndarray, apex_s: np.ndarray, width_s: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each mass's signal at ``_WIDTHS``, above its baseline, and that baseline."""
    heights = heights_at(matrix, mass, apex_s[:, None] + width_s[:, None] * _WIDTHS)
    baseline = lowest_line(heights, _BEFORE)
    return heights - baseline, baseline


def _bound(outwards: np.ndarray, height: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """In widths from the apex: where the trace reaches its baseline, or the valley before it rises again."""
    first = round(_LEAST_BOUND_WIDTHS * _PER_WIDTH)
    side = outwards[:, first:]
    has_ended = side <= np.maximum(_FOOT_SHARE * height, _FOOT_SD * sd)[:, None]
    has_ended |= side > np.minimum.accumulate(side, axis=1) + np.maximum(_RISE_SHARE * height, _RISE_SD * sd)[:, None]
    is_before_end = np.cumsum(has_ended, axis=1) - has_ended == 0
    return (first + np.where(is_before_end, side, np.inf).argmin(axis=1)) / _PER_WIDTH


def _bell(times_s: np.ndarray, apex_s: np.ndarray, width_s: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * ((times_s - apex_s[:, None]) * FWHM_PER_SIGMA / width_s[:, None]) ** 2)


def _of_neighbours(
    rows: Rows, chosen: Quantifiers, own: np.ndarray, apex_s: np.ndarray, width_s: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """Rows x times: what the neighbours add to each row's mass, given the heights of their own masses."""
    i, j, mass, others = chosen.row, chosen.neighbour, chosen.masses[:, 0], np.zeros(times_s.shape)
    heights = own[j] * rows.spectrum[j, mass[i]] / rows.spectrum[j, mass[j]]
    np.add.at(others, i, heights[:, None] * _bell(times_s[i], apex_s[j], width_s[j]))
    return others


def _own_heights(
    rows: Rows, chosen: Quantifiers, height: np.ndarray, apex_s: np.ndarray, width_s: np.ndarray
) -> np.ndarray:
    own = height
    for _ in range(_ROUNDS):  # Each gets the share of the signal at its apex that the models give it.
        own = height * ratio(own, own + _of_neighbours(rows, chosen, own, apex_s, width_s, apex_s[:, None])[:, 0])
    return own


def _own_shares(
    rows: Rows, chosen: Quantifiers, own: np.ndarray, apex_s: np.ndarray, width_s: np.ndarray, windows: Windows
) -> np.ndarray:
    """Signal that no model explains, such as a tail, stays the row's own."""
    others = _of_neighbours(rows, chosen, own, apex_s, width_s, windows.times_s)
    model = own[:, None] * _bell(windows.times_s, apex_s, width_s)
    return 1 - ratio(others, np.maximum(others + model, windows.heights - windows.baseline))
