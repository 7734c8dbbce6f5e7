"""The odds that two co-eluting rows are one compound, for each way in which they can be."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from peakloom.compounds.evidence import Pairs, Profiles
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

_MOST_DECOYS = 15_000  # pairs, of which each gives four
_ASSUMED_WEIGHT = 30.0  # A kind's assumed rate counts as about ten compounds.
_HOPELESS_LOG_RATIO = -5.0
_ROUNDS, _PAIRS_AT_ONCE = 30, 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Links(Columns):
    """Explanations of pairs. A pair may have several."""

    pair: np.ndarray
    kind: np.ndarray
    weight: np.ndarray  # how well it fits, from 0 to 1; or its odds

    @classmethod
    def of(cls, weights: list[np.ndarray], first_kind: int = 0) -> "Links":
        """From every pair's weight for each kind."""
        pairs = [np.flatnonzero(weight) for weight in weights]
        return cls(
            pair=np.concatenate(pairs),
            kind=np.repeat(first_kind + np.arange(len(pairs)), list(map(len, pairs))),
            weight=np.concatenate([weight[own] for weight, own in zip(weights, pairs)], dtype=float),
        )


def link_odds(
    profiles: Profiles,
    pairs: Pairs,
    log_ratios: np.ndarray,
    explain: Callable[[Pairs], Links],
    assumed_rate: np.ndarray,
    assumed_chance: np.ndarray,
    most_odds: np.ndarray | float = np.inf,
) -> Links:
    """The explanations with their odds against chance.

    Decoys show how often each kind fits by chance. How common it is in this study is then fitted by
    expectation-maximisation. A row's n-th tallest neighbour is taken to be its own with 1/n of that rate.
    ``most_odds`` limits each kind's odds for the tallest neighbour, before their likeness counts.
    """
    prior, kinds = 1 / Segments.of_equal(pairs.taller).ranges(1), assumed_rate.size
    steps = np.linspace(0, prior.sum(), min(len(pairs), _MOST_DECOYS), endpoint=False)
    decoys = profiles.decoys(
        pairs.take(np.searchsorted(np.cumsum(prior), steps, "right"))
    )  # in the prior's proportions

    def explained(some: Pairs, rows: np.ndarray) -> Links:
        blocks = [rows[block] for block in row_blocks(rows.size, 1, _PAIRS_AT_ONCE)]
        parts = [(block, explain(some.take(block))) for block in blocks]
        return Links.concatenate([replace(links, pair=block[links.pair]) for block, links in parts])

    by_chance = explained(decoys, np.arange(len(decoys)))
    hits = np.bincount(by_chance.kind, by_chance.weight, kinds)
    chance = np.maximum(hits / max(len(decoys), 1), (hits + 1) / (len(decoys) + 1 / assumed_chance))
    links, all_prior = explained(pairs, np.flatnonzero(log_ratios > _HOPELESS_LOG_RATIO)), prior.sum()
    support = prior[links.pair] * np.exp(np.minimum(log_ratios[links.pair], 30)) * links.weight / chance[links.kind]
    linked, own = np.unique(links.pair, return_inverse=True)
    rate, prior = assumed_rate, prior[linked]
    for _ in range(_ROUNDS):
        odds = support * rate[links.kind]
        total = np.bincount(own, odds, linked.size)
        found = np.bincount(links.kind, odds / (1 + total[own]), kinds)
        unrelated = all_prior - prior @ (total / (1 + total))
        rate = (found + _ASSUMED_WEIGHT * assumed_rate) / (unrelated + _ASSUMED_WEIGHT)
        rate = np.minimum(rate, most_odds * chance)
    return replace(links, weight=support * rate[links.kind])
