"""The study's components: each one's time, clean spectrum and evidence, from all runs together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.components.drift import Drift
from peakloom.gcms.components.likeness import MOST_FLOOR, VISIBLE_SD, Peaks, likeness
from peakloom.gcms.components.linking import link_runs, reach_s
from peakloom.gcms.components.mixtures import two_compounds
from peakloom.model.components import NEAR_LIMIT, RunComponents
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import ratio

_SPECTRUM_RUNS, _JUDGED_RUNS = 9, 40  # the clearest
_CLEAR_SHARE = 0.5  # of the best signal-to-noise ratio: a weaker run's spectrum lacks too many masses
_SAME_SPECTRUM, _TWIN_REACHES, _TWIN_WIDTHS, _MOST_SHARED_RUNS = 0.8, 2.0, 0.3, 0.1
# The log odds of a true component: at the turning point, and for each factor of e in the evidence beyond it.
_TURNING_SNR, _TURNING_MASSES, _PER_SNR, _PER_MASSES, _PER_RUNS = 8.0, 7.0, 1.2, 2.0, 1.0
_MOST_SNR, _MOST_RUNS = 30.0, 8
LEAST_PROBABILITY = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Peaks):
    members: np.ndarray  # by run: its component there, or -1
    height: np.ndarray  # by run: of the base peak, or NaN
    # By mass:
    scatter: np.ndarray  # the share of its height that neighbours may have added, or that varies between runs
    is_saturated: np.ndarray  # in any run
    probability: np.ndarray


def find_rows(runs: Sequence[RunComponents], drift: Drift, order: Sequence[int], masses: int) -> Rows:
    """By time."""
    times_s = [clock(run.rt_s) for run, clock in zip(runs, drift.clocks)]
    limit = NEAR_LIMIT * max(run.height.max(initial=0) for run in runs)
    members = link_runs(runs, drift, order, masses)
    parts = [one for own in members for one in _described(runs, times_s, own, order, masses, limit)]
    if not parts:
        nothing = {name: np.empty((0, masses)) for name in ("spectrum", "scatter", "is_saturated")}
        return replace(Rows.empty(), **nothing, members=members[:0], height=np.empty((0, len(runs))))
    rows = _without_twins(Rows.concatenate(parts), drift.scatter_s)
    rows = rows.take(rows.probability >= LEAST_PROBABILITY)
    return rows.take(np.argsort(rows.rt_s, kind="stable"))


def _probability(snr: np.ndarray, peaking_masses: np.ndarray) -> float:
    """From each run's third clearest mass and its number of masses with a peak. The clearer runs speak for the row."""
    clearer = np.argsort(-peaking_masses, kind="stable")[: (snr.size + 2) // 3]
    log_odds = _PER_SNR * np.log(np.clip(np.median(snr[clearer]), 2, _MOST_SNR) / _TURNING_SNR)
    log_odds += _PER_MASSES * np.log(max(np.median(peaking_masses[clearer]), 1) / _TURNING_MASSES)
    return float(1 / (1 + np.exp(-log_odds - _PER_RUNS * np.log(min(snr.size, _MOST_RUNS)))))


def _described(
    runs: Sequence[RunComponents],
    times_s: Sequence[np.ndarray],
    members: np.ndarray,
    order: Sequence[int],
    masses: int,
    limit: float,
) -> Iterator[Rows]:
    """One row, or two if it is a mixture."""
    seen = np.array([number for number in order if members[number] >= 0])
    own = [(runs[number], members[number]) for number in seen.tolist()]
    snr = np.array([run.snr[member, -1] for run, member in own])
    probability = _probability(snr, np.array([run.peaking_masses[member] for run, member in own]))
    if probability < LEAST_PROBABILITY / 3:  # Its twin, if it has one, cannot save it.
        return
    heights, others, is_saturated = np.stack([run.spectrum_of(member, masses) for run, member in own], axis=1)
    floor = np.array([run.noise.visible_height(VISIBLE_SD) for run, _ in own])
    is_saturated = (is_saturated > 0) | (heights > limit)
    is_distorted = is_saturated.any(axis=1)
    clearest = np.lexsort((-heights.sum(axis=1), is_distorted))[:_JUDGED_RUNS]
    impurity = np.median(ratio(others, heights)[clearest], axis=0)
    mixed = two_compounds(heights[clearest], floor[clearest], ~is_saturated.any(axis=0) & (impurity < 1))
    spectra = mixed[1] if mixed else _median_spectrum(heights[clearest], is_distorted[clearest])[None]
    spectra = spectra / spectra.max(axis=1, keepdims=True)
    amounts = _amounts(heights, spectra, ~is_saturated)
    expected = amounts.T @ spectra
    is_visible = expected > floor[:, None]
    misfit = ratio(
        np.sum(np.minimum(np.abs(ratio(heights, expected) - 1), 1) * is_visible, axis=0), is_visible.sum(axis=0)
    )
    weight = np.clip(snr, 1, _MOST_SNR) / (1 + 9 * is_distorted)
    for spectrum, amount in zip(spectra, amounts):
        height, is_there = np.full(members.size, np.nan), (amount > floor) | (len(spectra) == 1)
        height[seen[is_there]] = amount[is_there]
        yield Rows(
            rt_s=np.array([_weighted_median([times_s[number][members[number]] for number in seen], weight)]),
            width_s=np.array([_weighted_median([run.width_s[member] for run, member in own], weight)]),
            spectrum=spectrum[None].astype(np.float32),
            floor=np.array([min(float(np.min(floor / np.maximum(amount, floor))), MOST_FLOOR)]),
            members=np.where(np.isfinite(height), members, -1)[None],
            height=height[None],
            scatter=np.hypot(0.3 * impurity, misfit)[None].astype(np.float32),
            is_saturated=is_saturated.any(axis=0)[None],
            probability=np.array([probability]),
        )


def _weighted_median(values: list[float], weight: np.ndarray) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]])


def _median_spectrum(heights: np.ndarray, is_distorted: np.ndarray) -> np.ndarray:
    """Of the clearest runs, which come first. A neighbour that a few of them fail to separate does not change it."""
    total = heights.sum(axis=1)
    heights = heights[(total >= _CLEAR_SHARE**2 * total[0]) & (is_distorted == is_distorted[0])][:_SPECTRUM_RUNS]
    shares = heights / heights.sum(axis=1, keepdims=True)
    median = np.median(shares, axis=0)
    return median if np.count_nonzero(median) > 1 else shares[0]


def _amounts(heights: np.ndarray, spectra: np.ndarray, is_sound: np.ndarray) -> np.ndarray:
    """Spectra x runs, each from the masses that are most its own."""
    weight = spectra * ratio(spectra, spectra.sum(axis=0)) ** 8
    usable = np.where(is_sound & (heights > 0), 1.0, 1e-6)
    return ratio(weight @ (heights * usable).T, (weight * spectra) @ usable.T)


def _without_twins(rows: Rows, scatter_s: float) -> Rows:
    """Like rows in one place, or close and never in one run, are one compound. The better one stays."""
    i, j = pairs_within(rows.rt_s, rows.rt_s, 2 * _TWIN_REACHES * reach_s(rows.width_s, rows.width_s, scatter_s))
    rank = np.argsort(np.lexsort((-np.nansum(rows.height, axis=1), -rows.probability.round(2))))
    apart_s = np.abs(rows.rt_s[i] - rows.rt_s[j])
    is_near = (rank[i] < rank[j]) & (apart_s < _TWIN_REACHES * reach_s(rows.width_s[i], rows.width_s[j], scatter_s))
    i, j, apart_s = i[is_near], j[is_near], apart_s[is_near]
    alike, is_kept = likeness(rows, i, rows, j), np.ones(len(rows), bool)
    in_turn = np.lexsort((-alike, rank[i]))
    for pair in in_turn[alike[in_turn] >= _SAME_SPECTRUM].tolist():
        better, worse = i[pair], j[pair]
        has_better, has_worse = rows.members[better] >= 0, rows.members[worse] >= 0
        is_apart = np.sum(has_better & has_worse) > _MOST_SHARED_RUNS * min(has_better.sum(), has_worse.sum())
        if is_kept[better] and is_kept[worse] and (not is_apart or apart_s[pair] < _TWIN_WIDTHS * rows.width_s[better]):
            is_kept[worse] = False
            for column in (rows.members, rows.height):
                column[better, ~has_better] = column[worse, ~has_better]
            rows.is_saturated[better] |= rows.is_saturated[worse]
    return rows.take(is_kept)
