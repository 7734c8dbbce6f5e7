"""Two compounds that no run separates, told apart by their amounts across the runs."""

import numpy as np

from peakloom.numeric.curves import robust_sd
from peakloom.numeric.regression import non_negative_fit

_FEWEST_RUNS, _JUDGED_MASSES, _FEWEST_OWN_MASSES = 4, 40, 3
_RATIO_SD = 0.08  # of one compound's masses from run to run
_LEAST_MISFIT, _MOST_LEFT = 3.0, 0.25  # the mean square for one compound, in variances, and what two may leave of it
_CLEAR_FLOORS = 3.0
_LEAST_RATIO_SD = 0.2  # of the logarithms. A compound that has a second in a few runs only is no mixture.
_MOST_CORRELATION = 0.95  # An overloaded peak's tall masses grow more slowly than its small ones, but in step.
_OWN_SHARE = 0.85


def two_compounds(heights: np.ndarray, floor: np.ndarray, is_sound: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Their amounts (2 x runs) and spectra (2 x masses), if the ``heights`` (runs x masses) are those of two.

    ``floor`` is each run's least visible height, and ``is_sound`` marks the masses that are unsaturated and their own.
    """
    usual = np.median(heights / floor[:, None], axis=0) * is_sound
    judged = np.argsort(-usual, kind="stable")[:_JUDGED_MASSES]
    judged = judged[usual[judged] >= _CLEAR_FLOORS]
    if len(heights) < _FEWEST_RUNS or judged.size < 2 * _FEWEST_OWN_MASSES:
        return None
    own = heights[:, judged].astype(float)
    sd = np.hypot(floor[:, None], _RATIO_SD * own)
    logs = np.log(np.maximum(own, floor[:, None]))
    logs -= logs.mean(axis=0)
    if (misfit := _misfit(own, sd, np.exp(np.median(logs, axis=1))[None])) < _LEAST_MISFIT:
        return None
    # Along the main way in which the masses' ratios vary, each compound's own masses lie at one end.
    side = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True), full_matrices=False)[2][0]
    ends = np.argsort(side, kind="stable")[[range(_FEWEST_OWN_MASSES), range(-_FEWEST_OWN_MASSES, 0)]]
    amounts = np.median((own / own.mean(axis=0))[:, ends], axis=2).T
    is_in_both = np.all(np.median(own[:, ends], axis=2) > floor[:, None], axis=1)
    if is_in_both.sum() < _FEWEST_RUNS or _misfit(own, sd, amounts) > _MOST_LEFT * misfit:
        return None
    both = np.log(amounts[:, is_in_both])
    spread = robust_sd(both[0] - both[1] - np.median(both[0] - both[1]))
    if spread < _LEAST_RATIO_SD or (both.std(axis=1).all() and np.corrcoef(both)[0, 1] > _MOST_CORRELATION):
        return None
    spectra, present = np.zeros((2, heights.shape[1]), np.float32), np.flatnonzero(np.mean(heights > 0, axis=0) > 0.25)
    spectra[:, present] = _spectra(
        heights[:, present], np.hypot(floor[:, None], _RATIO_SD * heights[:, present]), amounts
    )
    share = spectra[:, judged] / np.maximum(spectra[:, judged].sum(axis=0), 1e-9)
    if np.sum(share >= _OWN_SHARE, axis=1).min() < _FEWEST_OWN_MASSES:
        return None
    return amounts, spectra * (spectra > (1 - _OWN_SHARE) / 3 * spectra.sum(axis=0))


def _spectra(heights: np.ndarray, sd: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    if len(amounts) == 1:
        return (np.sum(amounts.T * heights / sd**2, axis=0) / np.sum(amounts.T**2 / sd**2, axis=0))[None]
    # The weights are scaled to about one, for the fit's own small ridge.
    return np.array(
        [non_negative_fit(amounts * own.min() / own, y * own.min() / own) for y, own in zip(heights.T, sd.T)]
    ).T


def _misfit(heights: np.ndarray, sd: np.ndarray, amounts: np.ndarray) -> float:
    """The typical mass's mean square, so that a few masses of something else do not decide."""
    squares = (((heights - amounts.T @ _spectra(heights, sd, amounts)) / sd) ** 2).sum(axis=0)
    return float(np.quantile(squares, 0.8) / (len(heights) - len(amounts)))
