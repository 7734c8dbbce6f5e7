"""All targets in all SRM runs: the choice of their peaks, their cells, and the cells that are in doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.samples import Sample
from peakloom.model.srm import CellChecks, Chromatograms, TargetPeaks, TransitionAreas, Transitions
from peakloom.model.table import Cells
from peakloom.numeric.curves import Warp
from peakloom.numeric.gaps import median_skipping, robust_sd_skipping
from peakloom.numeric.segments import ratio
from peakloom.quantify.choosing import ReferenceRun, choose_peaks
from peakloom.quantify.measuring import measure_run, run_clock
from peakloom.quantify.traces import RunTraces, listed_traces, usual_width_s

_REFERENCES_PER_TYPE = 8
_RATIO_TOLERANCE = 0.3  # relative, as in SANTE/11312/2021
_SURE_RATIO_SNR = 30.0
# An apex is flagged beyond so many robust SDs of its target's times, but within these shares of its width.
_TIME_SDS, _TIME_LIMIT_WIDTHS = 4.0, (0.5, 1.0)
# An equal peak half a width away widens a target's by a fifth.
_WIDTH_SDS, _LEAST_WIDENING, _FEWEST_TARGETS_FOR_RUN = 5.0, 1.2, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """The tables have a column per run."""

    peaks: TargetPeaks
    clocks: list[Warp]
    cells: Cells
    checks: CellChecks
    areas: TransitionAreas
    recorded: np.ndarray  # per run: its number of transitions
    sign: np.ndarray  # per transition: the polarity that it is listed with, or else was recorded in
    off_da: np.ndarray  # per transition: the largest difference between its listed and its recorded masses


def measure_panel(
    read: Callable[[int], Chromatograms], samples: Sequence[Sample], listed: Transitions, levels: np.ndarray
) -> Panel:
    """``read`` gives a sample's run. ``levels`` are targets x samples: the stated concentrations, or NaN."""
    levels = np.where([sample.type == "standard" for sample in samples], levels, np.nan)
    targets, quantifiers = listed.quantifiers, listed.targets.starts
    is_internal = targets.internal_standard == targets.name
    peaks = _peaks(read, _references(samples, levels), listed, levels, is_internal)
    clocks, measured, recorded, sign, off_da = [], [], [], listed.sign, np.zeros(len(listed))
    for run in map(RunTraces, map(read, range(len(samples)))):
        traces = listed_traces(run.run, listed)
        clocks.append(run_clock(run, traces[quantifiers], peaks, is_internal))
        measured.append(measure_run(run, traces, listed, peaks, clocks[-1]))
        off = np.maximum(np.abs(run.run.q1[traces] - listed.q1), np.abs(run.run.q3[traces] - listed.q3))
        off_da = np.maximum(off_da, off * (traces >= 0))
        sign = np.where(sign == 0, run.run.sign[traces] * (traces >= 0), sign)
        recorded.append(run.run.q1.size)
    return Panel(
        peaks=peaks,
        clocks=clocks,
        cells=Cells.side_by_side([one.cells for one in measured]),
        checks=CellChecks.side_by_side([one.checks for one in measured]),
        areas=TransitionAreas.side_by_side([one.areas for one in measured]),
        recorded=np.array(recorded),
        sign=sign,
        off_da=off_da,
    )


def _references(samples: Sequence[Sample], levels: np.ndarray) -> list[int]:
    """Some standards, from the highest down, some QCs and some samples. Without any of these, whatever there is."""
    total = np.nansum(levels, axis=0)
    in_order = sorted(range(len(samples)), key=lambda run: (-total[run], samples[run].name))
    of_types = [[run for run in in_order if samples[run].type == kind] for kind in ("standard", "qc", "sample")]
    return [
        runs[round(place)]
        for runs in (of_types if any(of_types) else [in_order])
        for place in np.linspace(0, len(runs) - 1, min(len(runs), _REFERENCES_PER_TYPE))
    ]


def _peaks(
    read: Callable[[int], Chromatograms],
    references: list[int],
    listed: Transitions,
    levels: np.ndarray,
    is_internal: np.ndarray,
) -> TargetPeaks:
    """Peaks are first chosen in one run with much signal, and the other references are aligned to those."""
    runs, tops = [], []
    for reference in references:
        run = read(reference)
        traces = listed_traces(run, listed)
        runs.append(ReferenceRun(RunTraces(run), traces, Warp.identity(), levels[:, reference]))
        tops.append(np.where(traces >= 0, run.traces.max(run.intensity)[traces], 0))
    ranks = np.argsort(np.argsort(tops, axis=0), axis=0).sum(axis=1)
    upper_half = [runs[run] for run in np.argsort(-ranks, kind="stable")[: 1 + len(runs) // 2]]
    width_s = usual_width_s([run.traces.run for run in upper_half])
    first = choose_peaks([upper_half[len(upper_half) // 3]], listed, width_s)  # The very tallest may be overloaded.
    quantifiers = listed.targets.starts
    runs = [replace(run, clock=run_clock(run.traces, run.listed[quantifiers], first, is_internal)) for run in runs]
    return choose_peaks(runs, listed, width_s)


def wrong_ratios(areas: TransitionAreas, listed: Transitions, snr: np.ndarray, is_standard: np.ndarray) -> np.ndarray:
    """Each qualifier against its share in the standards, or without those in all runs. Noise widens the limit."""
    targets, area = listed.targets, areas.area
    quantifier = targets.spread(targets.starts)
    shares, is_sure = ratio(area, area[quantifier], np.nan), snr[targets.owner] >= _SURE_RATIO_SNR
    usual = np.full(len(listed), np.nan)
    for is_used in (is_sure & is_standard, is_sure, np.isfinite(shares)):
        usual = np.where(np.isnan(usual), median_skipping(np.where(is_used, shares, np.nan), 1), usual)
    expected = usual[:, None] * area[quantifier]
    limit = _RATIO_TOLERANCE * np.abs(expected) + np.hypot(areas.noise, usual[:, None] * areas.noise[quantifier])
    return np.logical_or.reduceat(np.abs(area - expected) > limit, targets.starts, axis=0)


def are_too_wide(width_s: np.ndarray, snr: np.ndarray) -> np.ndarray:
    """Against the target's other clear peaks, as when a compound without a valley of its own lies within the bounds."""
    logs = np.log(np.where(snr >= _SURE_RATIO_SNR, width_s, np.nan))
    excess = logs - median_skipping(logs, 1)[:, None]
    if len(excess) >= _FEWEST_TARGETS_FOR_RUN:  # A run may have broadened as a whole.
        excess -= median_skipping(excess, 0).clip(0)
    sd = robust_sd_skipping(excess, 1)
    return excess > np.maximum(_WIDTH_SDS * sd, np.log(_LEAST_WIDENING))[:, None]


def wrong_times(off_s: np.ndarray, width_s: np.ndarray) -> np.ndarray:
    sd_s = robust_sd_skipping(off_s, 1)
    least_s, most_s = (share * width_s for share in _TIME_LIMIT_WIDTHS)
    return np.abs(off_s) > np.clip(_TIME_SDS * sd_s, least_s, most_s)[:, None]
