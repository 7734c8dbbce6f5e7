"""Noticing in the signal that scans take turns, where the file does not say so."""

from typing import NamedTuple

import numpy as np

from peakloom.formats.runs.scan import Ledger
from peakloom.numeric.segments import ratio

_LONGEST_CYCLE = 5
_LEAST_SCANS = 40
# Noise links a scan with its next neighbours only. A method's cycle still shows this many cycles later.
_CYCLES_APART = range(2, 9)
# The share of the scan-to-scan variation that must repeat, and its least size as a log ratio. Ordinary runs stay under
# 0.05, and a smaller zigzag does less harm than the loss of half of the scans.
_LEAST_REPEATING_SHARE, _LEAST_SIZE = 0.12, 0.03
_CHANCE_SD = 5
_MOST_LOG_RATIO = 1.0  # so that one empty scan or one sharp peak does not decide
# A scan is missing now and then, as when a lock-mass scan takes its place. It takes this many contrary scans to show.
_SKIP_COST = 8.0
_LEAST_LIKENESS = 0.3  # Scans that share less with their neighbours than this hold other ions, not fewer.
_LEAST_POINTS = 3  # Fewer do not outline a window.
_MOST_WINDOWS = 40


class Turns(NamedTuple):
    is_stronger: np.ndarray  # per scan
    same_ions: bool


def find_turns(fingerprint: np.ndarray) -> Turns | None:
    """Which scans, given in time order, are the strong ones of a repeating cycle; None if there is no cycle."""
    if len(fingerprint) < _LEAST_SCANS or not fingerprint.any():
        return None
    # Bins that hold only noise come and go at random. The offset flattens them, and leaves the ions.
    logs = np.log(fingerprint + 4 * fingerprint[fingerprint > 0].mean())
    shares = {cycle: _repeating_share(logs, cycle) for cycle in range(2, _LONGEST_CYCLE + 1)}
    if not (best := max(shares.values())):
        return None
    cycle = next(cycle for cycle, share in shares.items() if share > best / 2)  # Multiples of it repeat too.
    zigzag = _zigzag(logs, cycle).sum(axis=1)
    is_stronger = _follow_cycle(np.clip(zigzag / np.abs(zigzag).mean(), -1, 1), cycle)
    unit = ratio(fingerprint, np.linalg.norm(fingerprint, axis=1, keepdims=True))
    strong = np.flatnonzero(is_stronger[:-cycle])
    with_next, with_own = (np.median(np.sum(unit[strong] * unit[strong + step], axis=1)) for step in (1, cycle))
    is_empty = np.median(fingerprint[~is_stronger].sum(axis=1)) == 0
    return Turns(is_stronger, bool(is_empty or with_next >= _LEAST_LIKENESS * with_own))


def _zigzag(logs: np.ndarray, cycle: int) -> np.ndarray:
    """Each scan against the mean of one whole cycle around it."""
    padded = np.pad(logs, ((cycle, cycle), (0, 0)), "reflect")
    weights = cycle - np.abs(np.arange(1 - cycle, cycle))
    around = sum(np.float32(weight / cycle**2) * padded[1 + step :][: len(logs)] for step, weight in enumerate(weights))
    return np.clip(logs - around, -_MOST_LOG_RATIO, _MOST_LOG_RATIO)


def _repeating_share(logs: np.ndarray, cycle: int) -> float:
    """The share of the zigzag that comes back whole cycles later, or 0 if that is little or may be chance."""
    zigzag = _zigzag(logs, cycle)
    lags = [cycle * apart for apart in _CYCLES_APART if cycle * apart < len(logs) // 2]
    power = np.einsum("ij,ij->i", zigzag, zigzag)
    # Every scan gets the same say, however much elutes in it.
    unit = ratio(zigzag, np.sqrt(power + np.median(power))[:, None])
    own = np.einsum("ij,ij->", unit, unit) / len(unit)
    if not own:
        return 0.0
    # Set against the lag just before, slow changes cancel.
    products = [np.einsum("ij,ij->i", unit[:-lag], unit[lag:] - unit[lag - 1 : -1]) for lag in lags]
    share = float(np.mean([one.mean() for one in products]) / own / 2)
    chance = float(np.mean([one.std() for one in products]) / own / 2 / np.sqrt(len(unit) * len(lags) / 2))
    size = np.sqrt(max(share, 0)) * np.quantile(np.abs(zigzag).max(axis=1), 0.75)
    return share if share > max(_LEAST_REPEATING_SHARE, _CHANCE_SD * chance) and size > _LEAST_SIZE else 0.0


def _follow_cycle(strength: np.ndarray, cycle: int) -> np.ndarray:
    """The scans that begin a cycle, along the path that best fits their strengths (the Viterbi algorithm)."""
    place = np.arange(cycle)
    reward = np.where(place == 0, 1, -1 / (cycle - 1))
    score, came_from = np.zeros(cycle), np.empty((strength.size, cycle), np.int8)
    for scan, own in enumerate(strength):
        in_step, skipping = score[place - 1], score.max() - _SKIP_COST
        came_from[scan] = np.where(in_step >= skipping, (place - 1) % cycle, score.argmax())
        score = np.maximum(in_step, skipping) + own * reward
    path, current = np.empty(strength.size, int), int(score.argmax())
    for scan in reversed(range(strength.size)):
        path[scan], current = current, came_from[scan, current]
    return path == 0


def find_windows(ledger: Ledger) -> list[tuple[float, float]] | None:
    """Each scan's window, if scans that follow one another mostly hold separate ranges of m/z."""
    full = np.flatnonzero(ledger.points >= _LEAST_POINTS)
    if full.size < _LEAST_SCANS:
        return None
    low, high = ledger.lowest_mz[full], ledger.highest_mz[full]
    shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
    if np.mean(shared < 0.5 * np.minimum((high - low)[1:], (high - low)[:-1])) < 0.75:
        return None
    middle, filled = (ledger.lowest_mz + ledger.highest_mz) / 2, ledger.points > 0
    windows: list[tuple[float, float]] = []
    window_of = np.full(len(ledger), -1)
    for scan in full[np.argsort(low - high, kind="stable")]:  # The widest scan of a window outlines it.
        if window_of[scan] < 0:
            own = (window_of < 0) & filled & (middle >= ledger.lowest_mz[scan]) & (middle <= ledger.highest_mz[scan])
            window_of[own] = len(windows)
            windows.append((float(np.floor(ledger.lowest_mz[own].min())), float(np.ceil(ledger.highest_mz[own].max()))))
    # Sparse spectra differ by chance too, but do not return to a few ranges in a fixed order.
    cycle = len(windows)
    if not 1 < cycle <= min(_MOST_WINDOWS, full.size // 4) or np.mean(window_of[cycle:] == window_of[:-cycle]) < 0.8:
        return None
    for scan in np.flatnonzero(window_of < 0):
        window_of[scan] = max(window_of[scan - cycle if scan >= cycle else scan + cycle], 0)
    return [windows[number] for number in window_of]
