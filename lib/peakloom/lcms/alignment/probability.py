"""From the evidence on each group to the probability that it is a chromatographic peak.

Each piece of evidence adds to the log-odds along a fixed curve. The batch itself then says how far to trust the
doubtful groups: in a clean study they are mostly weak peaks, and in a noisy one mostly noise.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from peakloom.lcms.alignment.evidence import Evidence
from peakloom.lcms.alignment.probability_curves import BASE_LOG_ODDS, BATCH_WEIGHTS, CURVES
from peakloom.model.alignment import Alignment

# Every batch counts as if it had so many more signals of each kind, which keeps a tiny one near the usual odds.
_USUAL_PEAKS, _USUAL_OTHERS = 40, 10
_LEAST_DOUBT = 1e-5
_MANY_BATCHES = 6


def peak_probability(evidence: Evidence, is_candidate: np.ndarray | None = None) -> np.ndarray:
    """``is_candidate`` marks the groups to calibrate on; without it the curves are taken as they are."""
    log_odds = general_log_odds(evidence)
    if is_candidate is not None:
        log_odds += BATCH_WEIGHTS[0] + BATCH_WEIGHTS[1] * batch_log_odds(evidence.take(is_candidate))
    return _probability(log_odds)


def general_log_odds(evidence: Evidence) -> np.ndarray:
    log_odds = np.full(len(evidence), BASE_LOG_ODDS)
    for name, values in vars(evidence).items():
        curve = CURVES[name]
        log_odds += np.where(np.isnan(values), curve.if_unknown, np.interp(values, curve.knots, curve.log_odds))
    return log_odds


def batch_log_odds(candidates: Evidence) -> float:
    """The log-odds that a picked signal of this batch is a peak, by the curves."""
    support = np.exp(candidates.runs)
    peaks = support @ _probability(general_log_odds(candidates))
    return float(np.log((peaks + _USUAL_PEAKS) / (support.sum() - peaks + _USUAL_OTHERS)))


def across_batches(members: np.ndarray, batches: Sequence[Alignment]) -> Iterator[np.ndarray]:
    """Each linked feature's probability after the first batch, after the first two, and so on; 0 until it is found.

    ``members`` is its row in each batch, or -1.
    """
    log_odds, share_of_runs, found_in = np.zeros((3, len(members)))
    for count, (rows, batch) in enumerate(zip(members.T, batches), 1):
        has = rows >= 0
        own = np.clip(batch.features.peak_probability[rows[has]], _LEAST_DOUBT, 1 - _LEAST_DOUBT)
        log_odds[has] += np.log(own / (1 - own))
        share_of_runs[has] += np.mean(batch.peak_rows[rows[has]] >= 0, axis=1)
        found_in += has
        # What fools one batch tends to fool the next, so they are less than independent. And of many batches, one may
        # be fooled by chance: a signal that is common in its own batch loses by being absent from the others.
        seen = np.maximum(found_in, 1)
        yield (found_in > 0) * _probability(log_odds / np.sqrt(seen) - share_of_runs / seen * np.log(count / seen))


def probability_to_stay(members: np.ndarray, batches: Sequence[Alignment]) -> np.ndarray:
    """A row that was once probable enough stays while there are few batches, so that appending one takes none away.

    Of many batches, some are fooled by each swell of the background. There the verdict of all must count.
    """
    best = np.zeros(len(members))
    for probability in across_batches(members, batches):
        best = probability if len(batches) >= _MANY_BATCHES else np.maximum(best, probability)
    return best


def _probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-log_odds))
