"""What the likeness of two features' MS2 spectra says of their being one compound."""

import numpy as np

from peakloom.combine.candidates import pair_keys
from peakloom.combine.preparation import Side
from peakloom.numeric.matching import pairs_within
from peakloom.spectra.similarity import FRAGMENT_TOL_DA, similarity

_SAME_MASS_DA, _SAME_MASS_PPM = 0.01, 30.0
_CLASS_LIMITS = (0.2, 0.45, 0.7)
_PRIOR_PAIRS = 1.0  # in each class, for matches and for others: with few pairs, spectra say nothing


class SpectralEvidence:
    """How much more often matches are this alike than other pairs of one mass, such as isomers, are."""

    def __init__(self, x: Side, y: Side) -> None:
        with_x, with_y = (np.flatnonzero([peaks is not None for peaks in side.fragments]) for side in (x, y))
        i, j = pairs_within(x.mz[with_x], y.mz[with_y], np.maximum(_SAME_MASS_DA, 1e-6 * _SAME_MASS_PPM * x.mz[with_x]))
        keys = pair_keys(with_x[i], with_y[j])
        scores = [
            similarity(x.fragments[one], y.fragments[other], FRAGMENT_TOL_DA)
            for one, other in zip(with_x[i], with_y[j])
        ]
        order = np.argsort(keys)
        self.keys, self.scores = keys[order], np.array(scores, float)[order]
        self.classes = np.searchsorted(_CLASS_LIMITS, self.scores)
        self.ratios = np.ones(len(_CLASS_LIMITS) + 1)

    def __len__(self) -> int:
        return self.keys.size

    def _places(self, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of these pairs have two spectra, and where those are kept."""
        keys = pair_keys(i, j)
        has_both = np.isin(keys, self.keys)
        return has_both, np.searchsorted(self.keys, keys[has_both])

    def learn(self, i: np.ndarray, j: np.ndarray, probability: np.ndarray) -> None:
        has_both, places = self._places(i, j)
        is_match = np.zeros(len(self))
        is_match[places] = probability[has_both]
        matches, others = (
            np.bincount(self.classes, weight, self.ratios.size) + _PRIOR_PAIRS for weight in (is_match, 1 - is_match)
        )
        ratios = matches / matches.sum() / (others / others.sum())
        # More likeness never speaks against a match.
        self.ratios = np.sqrt(np.maximum.accumulate(ratios) * np.minimum.accumulate(ratios[::-1])[::-1])

    def ratio(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        has_both, places = self._places(i, j)
        ratios = np.ones(i.size)
        ratios[has_both] = self.ratios[self.classes[places]]
        return ratios

    def similarities(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        has_both, places = self._places(i, j)
        scores = np.full(i.size, np.nan)
        scores[has_both] = self.scores[places]
        return scores.round(3)
