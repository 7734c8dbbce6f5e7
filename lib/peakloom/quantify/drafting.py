"""A first list of transitions, from what some runs recorded."""

from collections.abc import Sequence

import numpy as np

from peakloom.model.srm import Chromatograms, Transitions
from peakloom.model.table import numbered, texts
from peakloom.numeric.gaps import median_skipping
from peakloom.quantify.traces import CLEAR_SNR, RunTraces, listed_traces, usual_width_s

_SAME_PRECURSOR_DA, _SAME_APEX_WIDTHS = 0.05, 0.3


def draft_transitions(runs: Sequence[Chromatograms]) -> Transitions:
    """Each trace with its tallest peak. Those of one name in the file, or one precursor and apex, are one target."""
    method, width_s = max(runs, key=lambda run: run.q1.size), usual_width_s(list(runs))
    middle_s, unnamed = (method.first_s + method.last_s) / 2, texts([""] * method.q1.size)
    listed = Transitions(
        name=method.label, q1=method.q1, q3=method.q3, sign=method.sign, rt_s=middle_s, internal_standard=unnamed
    )
    apexes = np.array([_tallest_peaks(run, listed, width_s) for run in runs])
    rt_s, height = median_skipping(apexes[:, 0], 0), apexes[:, 1].max(axis=0)
    leaders, leader = list[int](), np.arange(len(listed))
    for row in np.argsort(-height, kind="stable").tolist():
        is_same_peak = np.abs(rt_s[leaders] - rt_s[row]) <= _SAME_APEX_WIDTHS * width_s
        is_same_peak &= (np.abs(listed.q1[leaders] - listed.q1[row]) < _SAME_PRECURSOR_DA) & (
            listed.sign[leaders] == listed.sign[row]
        )
        is_same = listed.name[leaders] == listed.name[row] if listed.name[row] else is_same_peak
        if is_same.any():
            leader[row] = leaders[is_same.argmax()]
        else:
            leaders.append(row)
    names = texts([""] * len(listed))
    names[sorted(leaders)] = numbered(listed.name[row] or listed.words(row) for row in sorted(leaders))
    draft = Transitions(**vars(listed) | {"name": names[leader], "rt_s": rt_s[leader].round(1)})
    return draft.take(np.lexsort((-height, leader)))


def _tallest_peaks(run: Chromatograms, listed: Transitions, width_s: float) -> np.ndarray:
    """A row of times, with NaN where no peak is clear, and one of heights."""
    traces, found = RunTraces(run), np.array([np.full(len(listed), np.nan), np.zeros(len(listed))])
    for row, trace in enumerate(listed_traces(run, listed).tolist()):
        half_widths = (run.last_s[trace] - run.first_s[trace]) / 2 / width_s + 1
        window = traces.windows(np.array([trace]), listed.rt_s[[row]], np.array([width_s]), half_widths)
        net = (window.net * window.is_recorded)[0]
        if trace >= 0 and net.max() >= CLEAR_SNR * window.noise[0]:
            found[:, row] = window.times_s[0, net.argmax()], net.max()
    return found
