"""Which components of different runs are one compound: by spectrum and time."""

from collections.abc import Sequence

import numpy as np

from peakloom.gcms.components.drift import Drift
from peakloom.gcms.components.likeness import Peaks, likeness
from peakloom.model.components import RunComponents
from peakloom.numeric.matching import cheapest_first, pairs_within

_LEAST_LIKENESS = 0.6
_REACH_WIDTHS, _REACH_SD, _MOST_REACH_WIDTHS = 0.7, 3.5, 5.0
_DISTANCE_COST = 0.2  # in likeness, at the edge of the reach
_ENOUGH_SNR = 50.0  # Clearer components have no more say in a row's time and spectrum.
# A weak component that so many further runs do not repeat is forgotten. Else noise would slow every later run.
_PATIENCE_RUNS, _WEAK_SNR = 30, 10.0


def reach_s(one_width_s: np.ndarray, other_width_s: np.ndarray, scatter_s: float) -> np.ndarray:
    """An overloaded peak's apex moves by about as much as it widens."""
    usual_s = np.maximum(_REACH_WIDTHS * np.maximum(one_width_s, other_width_s), _REACH_SD * scatter_s)
    return usual_s + np.abs(one_width_s - other_width_s) / 2


def link_runs(runs: Sequence[RunComponents], drift: Drift, order: Sequence[int], masses: int) -> np.ndarray:
    """Rows x runs: the number of each row's component in each run, or -1. Each run is matched to the rows so far."""
    rows = Peaks.of(runs[order[0]], runs[order[0]].rt_s, masses).take(slice(0))
    weight, label, expiry, next_label = np.empty(0), np.empty(0, int), np.empty(0), 0
    label_of: dict[int, np.ndarray] = {}
    for step, number in enumerate(order):
        run = runs[number]
        own, say = Peaks.of(run, drift.clocks[number](run.rt_s), masses), np.clip(run.snr[:, -1], 1, _ENOUGH_SNR)
        i, j = _matches(own, rows, drift.scatter_s)
        weight[j], expiry[j] = weight[j] + say[i], np.inf
        share = say[i] / weight[j]
        rows.rt_s[j] += share * (own.rt_s[i] - rows.rt_s[j])
        rows.width_s[j] += share * (own.width_s[i] - rows.width_s[j])
        rows.spectrum[j] += share[:, None] * (own.spectrum[i] - rows.spectrum[j])
        rows.floor[j] += share * (own.floor[i] - rows.floor[j])
        new, label_of[number] = np.setdiff1d(np.arange(len(own)), i), np.empty(len(own), int)
        label_of[number][i], label_of[number][new] = label[j], next_label + np.arange(new.size)
        next_label, stays = next_label + new.size, expiry > step
        rows, weight = Peaks.concatenate([rows.take(stays), own.take(new)]), np.r_[weight[stays], say[new]]
        label = np.r_[label[stays], label_of[number][new]]
        expiry = np.r_[expiry[stays], np.where(say[new] < _WEAK_SNR, step + _PATIENCE_RUNS, np.inf)]
    members, row_of = np.full((label.size, len(runs)), -1, np.int32), np.full(next_label, -1)
    row_of[label] = np.arange(label.size)
    for number, labels in label_of.items():
        kept = np.flatnonzero(row_of[labels] >= 0)
        members[row_of[labels[kept]], number] = kept
    return members


def _matches(own: Peaks, rows: Peaks, scatter_s: float) -> tuple[np.ndarray, np.ndarray]:
    i, j = pairs_within(own.rt_s, rows.rt_s, np.maximum(_MOST_REACH_WIDTHS * own.width_s, _REACH_SD * scatter_s))
    distance = np.abs(own.rt_s[i] - rows.rt_s[j]) / reach_s(own.width_s[i], rows.width_s[j], scatter_s)
    i, j, distance = i[distance <= 1], j[distance <= 1], distance[distance <= 1]
    alike = likeness(own, i, rows, j)
    i, j, cost = (column[alike >= _LEAST_LIKENESS] for column in (i, j, _DISTANCE_COST * distance**2 - alike))
    chosen = cheapest_first(i, j, cost)
    return i[chosen], j[chosen]
