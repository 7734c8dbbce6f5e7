"""One SRM run: its drift, each target's bounds, and the areas between them."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.srm import CellChecks, TargetPeaks, TransitionAreas, Transitions
from peakloom.model.table import Cells, Status
from peakloom.numeric.curves import Warp, robust_curve
from peakloom.numeric.segments import ratio
from peakloom.quantify.traces import CLEAR_SNR, LEAST_SNR, POINTS_PER_WIDTH, RunTraces, Windows

_MOST_DRIFT_S, _MOST_DRIFT_WIDTHS = 30.0, 8
_STANDARD_VOTES = 3  # An internal standard is in every run, so what stands in its trace is surely itself.
_LEAST_VOTES = 2  # One peak alone may be an interference.
_ANCHOR_REACH_WIDTHS = 3.0  # how far one anchor may lie from the shift of all
# How far from its expected time an apex is sought, and how far it usually lies, in widths.
_REACH_WIDTHS, _REACH_BESIDE_STANDARD_WIDTHS, _TIME_SD_WIDTHS = 2.0, 1.0, 0.35
_NEARBY_WIDTHS, _NEARBY_FACTOR = 6.0, 3.0  # A peak so near, and so much taller, may be the target after all.
_FOOT_SHARE = 0.005  # of its height, at which a peak has come down to the baseline
_VALLEY_REACH_POINTS = 3  # how far a run's valley may lie from that of the mean trace
_OWN_VALLEY_SHARE = 0.6  # of the peaks on both sides. A valley that the mean trace lacks must be this low.
_MOST_SIDE_WIDTHS = 5
_CUT_SHARE = 0.1  # of the height, at the end of the recording
_FLAT_SHARE, _FLAT_POINTS = 0.99, 4  # A Gaussian has one or two points so near its top.
_SATURATING_SHARE = 0.5  # of the run's highest point. A lower flat top is two isomers.
_TOP_POWER = 8  # The apex is the centre of the signal to this power, which holds for a flat top too.


@dataclass(frozen=True, eq=False)
class Measured:
    cells: Cells
    checks: CellChecks
    areas: TransitionAreas


def run_clock(run: RunTraces, traces: np.ndarray, peaks: TargetPeaks, is_standard: np.ndarray) -> Warp:
    """From the run's time to the table's: one shift that fits most targets, and then a curve through their apexes.

    ``traces`` are those of the quantifiers.
    """
    anchors = np.flatnonzero(peaks.is_anchor & (traces >= 0))
    if not anchors.size:
        return Warp.identity()
    rt_s, width_s = peaks.rt_s[anchors], float(np.median(peaks.width_s[anchors]))
    reach_widths = max(_MOST_DRIFT_S / width_s, _MOST_DRIFT_WIDTHS)
    windows = run.windows(traces[anchors], rt_s, np.full(anchors.size, width_s), reach_widths)
    net, shifts_s = windows.net.clip(0) * windows.is_recorded, windows.times_s[0] - rt_s[0]
    shares = net / (net.max(axis=1) + CLEAR_SNR * windows.noise)[:, None]
    votes = np.where(is_standard[anchors], _STANDARD_VOTES, 1)
    # The root lets a small target count beside a tall isomer. Of equal fits the smaller shift is taken.
    shift_s = shifts_s[np.argmax(votes @ np.sqrt(shares) / (1 + (shifts_s / shifts_s[-1]) ** 2))]
    off_widths = (shifts_s - shift_s) / width_s
    apex, is_found = _apexes(windows, np.abs(off_widths) <= _ANCHOR_REACH_WIDTHS, off_widths, CLEAR_SNR)
    if votes[is_found].sum() < _LEAST_VOTES:
        return Warp.identity()
    counted = np.repeat(np.flatnonzero(is_found), votes[is_found])
    knots_s, drift_s = robust_curve(rt_s[counted], shifts_s[apex[counted]], most_knots=10)
    return Warp.rising(knots_s + drift_s, knots_s)


def _apexes(windows: Windows, is_sought: np.ndarray, off_sds: np.ndarray, least_snr: float) -> tuple[np.ndarray, ...]:
    """Each row's likeliest maximum, by its height and its distance from the expected time; and whether it has any."""
    net = windows.net
    is_apex = is_sought & windows.is_recorded & (net >= least_snr * windows.noise[:, None])
    is_apex[:, 1:-1] &= (net[:, 1:-1] > net[:, :-2]) & (net[:, 1:-1] >= net[:, 2:])
    is_apex[:, [0, -1]] = False
    score = np.where(is_apex, np.log(net.clip(1e-30)) - off_sds**2 / 2, -np.inf)
    return score.argmax(axis=1), is_apex.any(axis=1)


def measure_run(run: RunTraces, traces: np.ndarray, listed: Transitions, peaks: TargetPeaks, clock: Warp) -> Measured:
    """``traces`` are those of the listed transitions."""
    quantifiers, each = traces[listed.targets.starts], np.arange(len(peaks))
    is_sought = (quantifiers >= 0) & np.isfinite(peaks.rt_s) & (peaks.shares_peak_with < 0)
    expected_s = clock.inverse()(np.nan_to_num(peaks.rt_s))
    windows = run.windows(quantifiers.clip(0), expected_s, peaks.width_s)
    times_s, width_s = windows.times_s, peaks.width_s[:, None]

    def is_between(from_s: np.ndarray, to_s: np.ndarray, centre_s: np.ndarray) -> np.ndarray:
        """The limits are on the table's clock, and move with the peak."""
        on_table_s = times_s + (peaks.rt_s - centre_s)[:, None]
        return is_sought[:, None] & (on_table_s > from_s[:, None]) & (on_table_s < to_s[:, None])

    def apexes_near(centre_s: np.ndarray, reach_widths: np.ndarray | float) -> tuple[np.ndarray, ...]:
        """What lies beyond the valleys of the mean trace is another compound."""
        off_widths = (times_s - centre_s[:, None]) / width_s
        is_near = (np.abs(off_widths) <= reach_widths) & is_between(peaks.start_s, peaks.end_s, centre_s)
        return _apexes(windows, is_near, off_widths / _TIME_SD_WIDTHS, LEAST_SNR)

    # A labelled standard that elutes with its target tells that one's time better than the run's drift does.
    apex, has_apex = apexes_near(expected_s, _REACH_WIDTHS)
    is_led = (peaks.follows >= 0) & has_apex[peaks.follows]
    expected_s = expected_s + np.where(is_led, (times_s[each, apex] - expected_s)[peaks.follows], 0)
    apex, has_apex = apexes_near(expected_s, np.where(is_led, _REACH_BESIDE_STANDARD_WIDTHS, _REACH_WIDTHS)[:, None])
    apex[~has_apex] = times_s.shape[1] // 2
    apex_s = times_s[each, apex] - expected_s + peaks.rt_s
    start = _bound(windows, apex, (apex_s - peaks.start_s) / peaks.width_s, -1)
    end = _bound(windows, apex, (peaks.end_s - apex_s) / peaks.width_s, 1)
    bounds_s = np.where(has_apex, [times_s[each, start], times_s[each, end]], np.nan)
    measured = measure_between(run, traces, listed, peaks.width_s, *bounds_s)

    is_nearby = np.abs(times_s - expected_s[:, None]) <= _NEARBY_WIDTHS * width_s
    is_nearby &= is_between(peaks.alone_from_s, peaks.alone_to_s, expected_s) & windows.is_recorded
    least_height = np.maximum(CLEAR_SNR * windows.noise, _NEARBY_FACTOR * windows.net[each, apex] * has_apex)
    has_peak_nearby = np.max(windows.net * is_nearby, axis=1) > least_height
    checks = replace(measured.checks, off_s=measured.cells.rt_s - expected_s, has_peak_nearby=has_peak_nearby)
    is_beyond_trace = (expected_s < run.first_s[quantifiers]) | (expected_s > run.last_s[quantifiers])
    return replace(measured, checks=replace(checks, is_cut_off=checks.is_cut_off | (is_sought & is_beyond_trace)))


def _bound(windows: Windows, apex: np.ndarray, valley_widths: np.ndarray, side: int) -> np.ndarray:
    """Outwards from each apex to the peak's foot or to a valley, where a vertical line parts it from its neighbour."""
    each, steps = np.arange(apex.size)[:, None], np.arange(_MOST_SIDE_WIDTHS * POINTS_PER_WIDTH + 1)
    points = (apex[:, None] + side * steps).clip(0, windows.net.shape[1] - 1)
    net, noise = windows.net[each, points], windows.noise[:, None]
    lowest, height = np.minimum.accumulate(net, axis=1), net[:, :1]
    rises = (lowest < _OWN_VALLEY_SHARE * np.minimum(net, height)) & (net - lowest > LEAST_SNR * noise)
    is_beyond = steps > valley_widths[:, None] * POINTS_PER_WIDTH + _VALLEY_REACH_POINTS
    is_beyond[:, 1:] |= (lowest[:, :-1] <= _FOOT_SHARE * height) | ~windows.is_recorded[each, points[:, 1:]]
    is_open = ~np.logical_or.accumulate(rises | is_beyond, axis=1)
    return apex + side * np.where(is_open, net, np.inf).argmin(axis=1)


def measure_between(
    run: RunTraces, traces: np.ndarray, listed: Transitions, width_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray
) -> Measured:
    """Between automatic or manual bounds, which are per target. A cell without bounds or signal stays empty."""
    targets, first = listed.targets, listed.targets.starts
    bounds_s = np.nan_to_num([targets.spread(start_s), targets.spread(end_s)])
    from_s, to_s = bounds_s.clip(run.first_s[traces], run.last_s[traces])
    windows = run.around(traces.clip(0), targets.spread(width_s), from_s, to_s)
    area = np.where((traces >= 0) & (from_s < to_s), run.areas(traces.clip(0), windows, from_s, to_s), np.nan)
    has_value = area[first] > 0
    area[~targets.spread(has_value)] = np.nan
    # Noise that smoothing leaves is alike over about half a peak, so it adds up nearly in full.
    areas = TransitionAreas(trace=traces.astype(np.int32), area=area, noise=windows.noise * (to_s - from_s) / 2)

    windows, from_s, to_s = windows.take(first), from_s[first], to_s[first]
    is_within = (windows.times_s >= from_s[:, None]) & (windows.times_s <= to_s[:, None])
    net, heights = windows.net.clip(0) * is_within, windows.heights * is_within
    height, top = net.max(axis=1), heights.max(axis=1)
    weight = (net / np.maximum(height, 1e-30)[:, None]) ** _TOP_POWER + 1e-30
    found = Cells(
        area=area[first],
        status=np.full(first.size, Status.DETECTED, np.int8),
        mz=listed.q1[first],
        rt_s=np.average(windows.times_s, axis=1, weights=weight),
        rt_start_s=from_s,
        rt_end_s=to_s,
        snr=height / windows.noise,
    )
    cells = Cells.absent(first.size)
    cells.put(has_value, found.take(has_value))

    to_trace_end_s = np.minimum(
        windows.times_s - run.first_s[traces[first], None], run.last_s[traces[first], None] - windows.times_s
    )
    at_trace_end = np.max(net * (to_trace_end_s < 2 * windows.step_s[:, None]), axis=1)
    is_flat = np.sum(heights >= _FLAT_SHARE * top[:, None], axis=1) >= _FLAT_POINTS
    checks = CellChecks(
        off_s=np.full(first.size, np.nan),
        width_s=ratio(area[first], height, np.nan),
        has_peak_nearby=np.zeros(first.size, bool),
        is_cut_off=has_value & (at_trace_end > np.maximum(_CUT_SHARE * height, LEAST_SNR * windows.noise)),
        is_saturated=has_value & is_flat & (top > _SATURATING_SHARE * run.run.intensity.max()),
    )
    return Measured(cells, checks, areas)
