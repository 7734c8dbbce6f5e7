"""The offset between the library's RIs and the study's along the scale: a Gaussian process through the anchors."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from peakloom.gcms.locating.scales import Scales

TAIL_FREEDOM = 4  # of Student's t, which RI errors follow better than a normal law
_TAIL_TOP = 0.375  # its density at zero
_MOST_ANCHORS, _ROUNDS = 150, 3
_LEVEL_SHARE = 0.25  # of the wide window: how far the whole library may be off
# The models to choose from. Bends and scatters are in first doubts, and lengths in the anchors' span.
_BENDS, _SCATTERS, _LENGTHS = (0.3, 1.0, 2.5), np.geomspace(0.05, 2, 9), (0.15, 0.3, 0.7)
_LEAST_SCATTER_WIDTHS = 0.15


@dataclass(frozen=True, eq=False)
class Offset:
    """Per target: where the study is expected to have it, and the standard error of that."""

    expected_ri: np.ndarray
    doubt: np.ndarray
    anchors: int


def error_density(error: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    return _TAIL_TOP / doubt * (1 + (error / doubt) ** 2 / TAIL_FREEDOM) ** (-(TAIL_FREEDOM + 1) / 2)


@dataclass(frozen=True)
class _Model:
    level: float
    bend: float
    length: float
    scatter: float

    def covariance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return self.level**2 + self.bend**2 * np.exp(-0.5 * ((one[:, None] - other) / self.length) ** 2)

    def left_out(
        self, ri: np.ndarray, shift: np.ndarray, weight: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each anchor's error and doubt as the others predict it, and the inverse covariance."""
        noise = self.scatter**2 / weight
        inverse = np.linalg.inv(self.covariance(ri, ri) + np.diag(noise))
        variance = np.maximum(1 / np.diag(inverse) - noise, 0) + self.scatter**2
        return inverse @ shift / np.diag(inverse), np.sqrt(variance), inverse


def fit_offset(anchor: np.ndarray, found_ri: np.ndarray, library_ri: np.ndarray, scales: Scales) -> Offset:
    """``anchor`` are targets, and ``found_ri`` is where they are. No anchor has a say in its own expected RI."""
    count, first = anchor.size, scales.first_doubt
    if not count:
        return Offset(library_ri, np.full(library_ri.size, first), 0)
    some = np.argsort(found_ri, kind="stable")[:: 1 + count // _MOST_ANCHORS]
    anchor, ri, shift = anchor[some], library_ri[anchor[some]], (found_ri - library_ri[anchor])[some]
    span, least = max(float(np.ptp(ri)), 4 * scales.wide), _LEAST_SCATTER_WIDTHS * scales.width
    models = [
        _Model(_LEVEL_SHARE * scales.wide, bend * first, length * span, max(scatter * first, least))
        for bend, scatter, length in product(_BENDS, _SCATTERS, _LENGTHS)
    ]
    weight = np.ones(ri.size)

    def merit(model: _Model) -> float:
        error, doubt, _ = model.left_out(ri, shift, weight)
        # With few anchors, the first doubt stands.
        return float(np.log(error_density(error, doubt)).sum() - np.log(model.scatter / first) ** 2)

    for _ in range(_ROUNDS):
        model = max(models, key=merit)
        error, doubt, inverse = model.left_out(ri, shift, weight)
        weight = np.minimum((TAIL_FREEDOM + 1) / (TAIL_FREEDOM + (error / doubt) ** 2), 1) ** 2
    across = model.covariance(library_ri, ri)
    expected = library_ri + across @ inverse @ shift
    unexplained = model.level**2 + model.bend**2 - np.sum(across @ inverse * across, axis=1)
    doubts = np.sqrt(np.maximum(np.nan_to_num(unexplained), 0) + model.scatter**2)
    expected[anchor], doubts[anchor] = ri + shift - error, doubt
    return Offset(expected, doubts, count)
