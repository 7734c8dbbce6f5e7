"""How much alike two rows elute and vary, as a likelihood ratio that is learnt from the table itself."""

from dataclasses import dataclass

import numpy as np

from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments, ratio

# Where a row's trace is sampled, in its widths from its apex. Traces are compared within one width.
TRACE_WIDTHS = np.linspace(-2, 2, 33)
_COMPARED_WIDTHS = np.linspace(-1, 1, 13, dtype=np.float32)
WINDOW_WIDTHS = 0.5  # Apexes further apart belong to two compounds.
_MOST_NEIGHBOURS = 120  # on either side in time, so that the work grows only linearly
_STRETCHES = 8  # of the run; a decoy comes from the same one
_DECOY_STEPS = (-2, -1, 1, 2)
_MOST_EXAMPLES = 4000
_ODD_SHARE = 0.002  # of one compound's pairs that look like strangers, as when one ion is blended
# Each measure of unlikeness: the least that counts, the value that speaks neither for nor against, and its weight where
# nothing can be learnt.
_DELAY, _TRACE, _CORRELATION, _RATIO = (0.02, 0.15, -1.3), (0.003, 0.15, -1.0), (0.003, 0.5, -1.2), (0.03, 0.3, -0.8)
_DISAGREEMENT_WEIGHT = -6.0
_WEIGHT_PRECISION = 5.0  # how firmly the weights are held to those


@dataclass(frozen=True, eq=False, kw_only=True)
class Pairs(Columns):
    taller: np.ndarray
    smaller: np.ndarray
    delay_s: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Profiles(Columns):
    """The rows of a table, from the tallest down."""

    mz: np.ndarray
    rt_s: np.ndarray
    width_s: np.ndarray
    size: np.ndarray  # the mean value
    logs: np.ndarray  # rows x samples, without each sample's overall level
    trace: np.ndarray  # rows x TRACE_WIDTHS; 0 where there is none

    def coeluting(self) -> Pairs:
        """Ordered by the taller row, and then by the smaller."""
        by_time = np.argsort(self.rt_s, kind="stable")
        place, reach_s = np.argsort(by_time), WINDOW_WIDTHS * self.width_s
        first = np.maximum(np.searchsorted(self.rt_s[by_time], self.rt_s - reach_s), place - _MOST_NEIGHBOURS)
        stop = np.minimum(np.searchsorted(self.rt_s[by_time], self.rt_s + reach_s, "right"), place + _MOST_NEIGHBOURS)
        spans = Segments(stop - first)
        taller, smaller = spans.owner, by_time[spans.ranges(first)]
        taller, smaller = np.divmod(np.sort((taller * len(self) + smaller)[taller < smaller]), max(len(self), 1))
        delay_s = (self.rt_s[smaller] - self.rt_s[taller]).astype(np.float32)
        return Pairs(taller=taller.astype(np.int32), smaller=smaller.astype(np.int32), delay_s=delay_s)

    def decoys(self, pairs: Pairs) -> Pairs:
        """In the place of each smaller row, some of like size that elute elsewhere, laid over the taller at random."""
        stretch = np.argsort(np.argsort(self.rt_s, kind="stable")) * _STRETCHES // max(len(self), 1)
        order = np.argsort(stretch, kind="stable")
        place = np.add.outer(np.argsort(order)[pairs.smaller], _DECOY_STEPS).ravel()
        taller, smaller = np.repeat(pairs.taller, len(_DECOY_STEPS)), order[place % max(len(self), 1)]
        delay_s = np.random.default_rng(0).uniform(-WINDOW_WIDTHS, WINDOW_WIDTHS, place.size) * self.width_s[taller]
        is_elsewhere = np.abs(self.rt_s[smaller] - self.rt_s[taller]) > 2 * WINDOW_WIDTHS * self.width_s[taller]
        return Pairs(taller=taller, smaller=smaller, delay_s=delay_s).take(is_elsewhere)

    def log_ratios(self, pairs: Pairs, examples: Pairs) -> np.ndarray:
        """How much likelier each pair's likeness is within one compound than between two.

        A logistic regression learns that from the ``examples``, which their masses alone have chosen, and their decoys.
        """
        examples = examples.take(slice(None, None, 1 + len(examples) // _MOST_EXAMPLES))
        weights = _learnt_weights(self._terms(examples), self._terms(self.decoys(examples)))
        blocks = row_blocks(len(pairs), max(self.logs.shape[1], TRACE_WIDTHS.size), 1 << 18)
        fitted = np.concatenate([self._terms(pairs.take(block)) @ weights for block in blocks])
        return np.logaddexp(fitted, np.log(_ODD_SHARE))

    def _terms(self, pairs: Pairs) -> np.ndarray:
        """Pairs x terms of the regression. A measure that cannot be taken is 0."""

        def scaled(unlikeness: np.ndarray, limits: tuple[float, float, float]) -> np.ndarray:
            return np.nan_to_num(np.log((np.maximum(unlikeness, 0) + limits[0]) / limits[1]))

        correlation, ratio_sd, shared = _covariation(self.logs[pairs.taller], self.logs[pairs.smaller])
        trust = np.maximum(shared - 2, 0) / np.maximum(shared, 1)
        measures = [
            np.ones(len(pairs)),
            scaled(np.abs(pairs.delay_s) / self.width_s[pairs.taller], _DELAY),
            scaled(1 - self._trace_correlation(pairs), _TRACE),
            scaled(1 - correlation, _CORRELATION) * trust,
            scaled(ratio_sd, _RATIO) * trust,
        ]
        disagreement = np.maximum(np.minimum(*measures[3:]), 0)  # The rows vary, and not together.
        weakness = 2 * pairs.smaller / max(len(self), 1) - 1  # Noise makes a weak ion unlike its own compound.
        return np.column_stack([*measures, *(weakness * one for one in measures), measures[1] ** 2, disagreement])

    def _trace_correlation(self, pairs: Pairs) -> np.ndarray:
        if not self.trace.size:
            return np.full(len(pairs), np.nan)
        width_s, step = self.width_s.astype(np.float32), np.float32(TRACE_WIDTHS[1] - TRACE_WIDTHS[0])

        def at(rows: np.ndarray, widths: np.ndarray) -> np.ndarray:
            place = np.clip((widths - np.float32(TRACE_WIDTHS[0])) / step, 0, TRACE_WIDTHS.size - 1.001)
            before = place.astype(np.int32)
            point = before + TRACE_WIDTHS.size * rows[:, None]
            return self.trace.take(point) * (1 - place + before) + self.trace.take(point + 1) * (place - before)

        rows, place = np.unique(pairs.taller, return_inverse=True)
        times_s = width_s[pairs.taller, None] * _COMPARED_WIDTHS - pairs.delay_s[:, None].astype(np.float32)
        first, second = at(rows, _COMPARED_WIDTHS)[place], at(pairs.smaller, times_s / width_s[pairs.smaller, None])
        return _correlation(first - first.mean(axis=1, keepdims=True), second - second.mean(axis=1, keepdims=True))


def _learnt_weights(examples: np.ndarray, decoys: np.ndarray) -> np.ndarray:
    """Newton's method. Some examples are chance, so each counts by its probability of being real."""
    start = weights = np.zeros(examples.shape[1])
    start[1:5] = [weight for _, _, weight in (_DELAY, _TRACE, _CORRELATION, _RATIO)]
    start[-1] = _DISAGREEMENT_WEIGHT
    terms, real_share = np.vstack([examples, decoys]), 0.8
    is_example = np.arange(len(terms)) < len(examples)
    for _ in range(60 if len(examples) and len(decoys) else 0):
        ratios = np.exp(np.clip(terms @ weights, -30, 30))
        counts = np.where(is_example, real_share * ratios / (real_share * ratios + 1 - real_share), 1)
        real_share = np.clip(counts[is_example].mean(), 0.3, 0.97)
        chance = ratios / (ratios + len(decoys) / counts[is_example].sum())
        slope = terms.T @ (counts * (is_example - chance)) - _WEIGHT_PRECISION * (weights - start)
        curvature = (terms.T * counts * chance * (1 - chance)) @ terms + _WEIGHT_PRECISION * np.eye(start.size)
        step = np.linalg.solve(curvature, slope)
        weights = weights + step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 0.01:
            break
    return weights


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of rows whose means are 0."""
    both, own, other = (np.einsum("ij,ij->i", a, b) for a, b in ((first, second), (first, first), (second, second)))
    return ratio(both, np.sqrt(own * other), np.nan)


def _covariation(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """Over the samples that have both: the correlation, the standard deviation of the log ratio, and their number.

    Among replicates nothing varies, so nothing correlates. There a steady ratio is the evidence.
    """
    has_both = np.isfinite(first + second)
    shared = has_both.sum(axis=1)
    first, second = (np.where(has_both, logs, np.float32(0)) for logs in (first, second))
    for logs in (first, second):
        logs -= has_both * (logs.sum(axis=1) / np.maximum(shared, 1).astype(np.float32))[:, None]
    ratios = second - first
    return _correlation(first, second), np.sqrt(ratio(np.einsum("ij,ij->i", ratios, ratios), shared - 1)), shared
