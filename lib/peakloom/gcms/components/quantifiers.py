"""The one mass that each component is measured by, and how much of it is its neighbours'."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from peakloom.gcms.components.rows import Rows
from peakloom.model.components import Noise
from peakloom.numeric.bigaussian import FWHM_PER_SIGMA
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import ratio

QUALIFIERS = 2
_NEIGHBOUR_WIDTHS = 3.0
# Each is a relative error that a mass is expected to have.
_OF_NEIGHBOURS = 0.3  # per share of their signal
_OF_COMMON_MASS = 0.15  # if all compounds have it: such as 73 in silylated samples, where unseen ones do too
_OF_SMALL_MASS, _OF_SATURATION = 0.01, 1.0
_PROMINENT = 0.1  # of a base peak


@dataclass(frozen=True, eq=False)
class Quantifiers:
    masses: np.ndarray  # rows x 3: the quantified one, and then two that confirm it. 0 where there are no more.
    # Pairs of rows, of which the second adds to the first's quantified mass:
    row: np.ndarray
    neighbour: np.ndarray


def choose_quantifiers(rows: Rows, noise: Noise) -> Quantifiers:
    """The masses with the least expected error."""
    weak, tall = (np.nanquantile(rows.height, share, axis=1) if len(rows) else np.empty(0) for share in (0.25, 0.75))
    i, j = pairs_within(rows.rt_s, rows.rt_s, _NEIGHBOUR_WIDTHS * rows.width_s)
    i, j = np.unique([np.r_[i, j], np.r_[j, i]], axis=1)
    i, j = i[i != j], j[i != j]
    sigma_s = np.hypot(rows.width_s[i], 2 * rows.width_s[j]) / FWHM_PER_SIGMA  # with room for a tail
    beneath, overlap = np.zeros(rows.spectrum.shape), np.exp(-0.5 * ((rows.rt_s[i] - rows.rt_s[j]) / sigma_s) ** 2)
    for row, neighbour, share in zip(i.tolist(), j.tolist(), overlap.tolist()):
        beneath[row] += share * tall[neighbour] * rows.spectrum[neighbour]
    own = weak[:, None] * rows.spectrum
    common = np.sum(rows.spectrum >= _PROMINENT, axis=0) / max(len(rows), 10)
    errors = (
        ratio(noise.sd(own), own, np.inf),
        _OF_NEIGHBOURS * ratio(beneath, own),
        rows.scatter,
        _OF_COMMON_MASS * common,
        _OF_SMALL_MASS * ratio(np.ones(1), np.sqrt(rows.spectrum)),
        _OF_SATURATION * rows.is_saturated,
    )
    variance = reduce(np.add, map(np.square, errors))
    masses = np.argsort(variance, axis=1, kind="stable")[:, : 1 + QUALIFIERS]
    masses *= np.take_along_axis(rows.spectrum, masses, axis=1) > 0
    adds = rows.spectrum[j, masses[i, 0]] > 0
    return Quantifiers(masses, i[adds], j[adds])
