"""Holding the QCs against the samples. A correction passes a QC's every fault on to the samples around it."""

import numpy as np

from peakloom.numeric.gaps import mean_skipping, median_skipping
from peakloom.quality.design import Design, numbered_labels

_NEAREST_QCS, _NEAREST_SAMPLES, _FEWEST_SAMPLES = 4, 10, 3
_MAD_TO_SD = 1.4826
# A QC is odd if it is this far from its peers: by the samples' evidence, or by its peers' agreement alone.
_LEAST_STEP, _STANDARD_ERRORS = np.log(1.15), 3.0
_LEAST_LONE_STEP, _PEER_SDS = np.log(1.5), 5.0
# Many QCs tell how much they usually scatter, and it must stand out from that. They also outweigh a small step.
_MANY_QCS, _SCATTER_SDS = 8, 4.0
# A correction harms a batch if it spreads its samples by this factor, and adds this much to their SD in logarithms.
_HARMFUL_FACTOR, _HARMFUL_SD = 1.02, 0.05


def odd_qcs(levels: np.ndarray, design: Design) -> dict[int, float]:
    """By column, the QCs whose signal steps away from their peers' while the samples' does not, with its factor.

    ``levels`` are the runs' median log ratios to the median run. QCs are held against the others of their batch, and
    then each batch's against those of the other batches.
    """
    batches = design.batches()
    expected, error = np.full((2, len(design)), np.nan)
    for members in batches.values():
        samples = members[design.is_sample[members] & np.isfinite(levels[members])]
        for qc in members[design.is_qc[members]] if samples.size >= _FEWEST_SAMPLES else ():
            expected[qc], error[qc] = _level_of_samples(levels[samples], design.order[samples] - design.order[qc])
    odd: dict[int, float] = {}
    for pool in design.pools():
        by_batch = [np.intersect1d(pool[np.isfinite(levels[pool])], members) for members in batches.values()]
        steps = np.concatenate([_steps(levels[qcs], _peers(design.order[qcs])) for qcs in by_batch])
        is_known = np.isfinite(steps).sum() >= _MANY_QCS
        least = _SCATTER_SDS * _MAD_TO_SD * np.nanmedian(np.abs(steps)) if is_known else 0.0
        for qcs in by_batch:
            own_least = max(least, _LEAST_LONE_STEP) if qcs.size >= _MANY_QCS else least
            found = _odd_among(levels[qcs], expected[qcs], error[qcs], design.order[qcs], own_least)
            odd |= {int(qcs[number]): step for number, step in found.items()}
        sound = [own for qcs in by_batch if (own := qcs[~np.isin(qcs, list(odd))]).size]
        level, of_samples, of_error = (
            np.array([median_skipping(values[qcs], 0) for qcs in sound]) for values in (levels, expected, error)
        )
        # Where batches hold different groups, their samples may well differ, and so cannot vouch for the QCs.
        if design.confounding() < 1 - 1e-9:
            found = _odd_among(level, of_samples, of_error, np.full(level.size, np.nan), least, by_peers=False)
            odd |= {int(qc): step for number, step in found.items() for qc in sound[number]}
    return {qc: float(np.exp(step)) for qc, step in odd.items()}


def _level_of_samples(levels: np.ndarray, distance: np.ndarray) -> tuple[float, float]:
    """At distance 0, with its standard error: along a line through the nearest samples, or their mean if unordered."""
    nearest = np.argsort(np.abs(distance), kind="stable")[:_NEAREST_SAMPLES]
    if not np.isfinite(distance[nearest]).all() or not np.ptp(distance[nearest]):
        return levels.mean(), levels.std(ddof=1) / np.sqrt(levels.size)
    x, y = distance[nearest] - distance[nearest].mean(), levels[nearest]
    slope, place = x @ y / (x @ x), -distance[nearest].mean()
    sd = np.sqrt(np.sum((y - y.mean() - slope * x) ** 2) / (y.size - 2))
    return y.mean() + slope * place, sd * np.sqrt(1 / y.size + place**2 / (x @ x))


def _peers(order: np.ndarray) -> np.ndarray:
    """QCs x peers: the nearest others, or all others if the order is not known."""
    is_ordered = np.isfinite(order).all()
    distance = np.abs(order[:, None] - order) if is_ordered else np.zeros((order.size, order.size))
    np.fill_diagonal(distance, np.inf)
    return np.argsort(distance, axis=1, kind="stable")[:, :-1][:, : _NEAREST_QCS if is_ordered else None]


def _steps(values: np.ndarray, peers: np.ndarray) -> np.ndarray:
    return values - median_skipping(values[peers], 1)


def _odd_among(
    level: np.ndarray, of_samples: np.ndarray, error: np.ndarray, order: np.ndarray, least: float, by_peers: bool = True
) -> dict[int, float]:
    """The worst goes first, since an odd one makes its peers look odd too."""
    odd, left = {}, np.arange(level.size)
    while left.size > 1:
        own, peers = level[left], _peers(order[left])
        step, shared = _steps(own, peers), np.nan_to_num(_steps(of_samples[left], peers))
        doubt = np.hypot(error[left], median_skipping(error[left][peers], 1))
        is_clear = np.abs(step - shared) > np.maximum(_LEAST_STEP, _STANDARD_ERRORS * doubt)
        if by_peers and left.size > 2:
            is_clear |= np.abs(step) > np.maximum(_LEAST_LONE_STEP, _PEER_SDS * own[peers].std(axis=1, ddof=1))
        is_odd = is_clear & (np.abs(step) > max(least, _LEAST_STEP)) & (shared * step < 0.5 * step**2)
        if not is_odd.any():
            break
        # Of two, the one is wrong that is further from the samples, of which a pool is usually made.
        badness = np.abs(step - shared) + 1e-3 * np.abs(own - np.nan_to_num(of_samples[left]))
        worst = np.argmax(badness * is_odd)
        odd[int(left[worst])], left = float(step[worst]), np.delete(left, worst)
    return odd


def harmed_batches(logs: np.ndarray, shift: np.ndarray, design: Design) -> list[str]:
    """Those with QCs, whose samples are less like the others of their group when ``shift`` is taken off."""
    samples = np.flatnonzero(design.is_sample)
    before, after = (
        _squared_residuals(one[:, samples], design.shared_groups()[samples]) for one in (logs, logs - shift)
    )
    harmed = []
    for name, members in design.batches().items():
        if design.is_qc[members].any() and (own := np.isin(samples, members)).sum() >= _FEWEST_SAMPLES:
            old, new = (median_skipping(mean_skipping(squares[:, own], 1), 0) for squares in (before, after))
            if new > max(_HARMFUL_FACTOR**2 * old, old + _HARMFUL_SD**2):
                harmed.append(name)
    return harmed


def _squared_residuals(logs: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Without each run's overall level, which ``odd_qcs`` judges: dilution would hide all else."""
    residuals, numbers = logs.copy(), numbered_labels(groups)
    for number in range(numbers.max(initial=-1) + 1):
        residuals[:, numbers == number] -= mean_skipping(logs[:, numbers == number], 1)[:, None]
    return (residuals - median_skipping(residuals, 0)) ** 2
