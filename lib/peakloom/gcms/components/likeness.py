"""Comparing components' spectra, of which the weak ones lack their small masses."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.components import RunComponents
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import ratio

VISIBLE_SD = 5.0
MOST_FLOOR = 0.3  # of the base peak. However weak a spectrum, taller masses count.
_PAIRS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Peaks(Columns):
    """Components of one run or of many, with times on the table's clock."""

    rt_s: np.ndarray
    width_s: np.ndarray
    spectrum: np.ndarray  # by mass from 0, with a base peak of one
    floor: np.ndarray  # the share of the base peak below which a mass may be missing

    @classmethod
    def of(cls, run: RunComponents, rt_s: np.ndarray, masses: int) -> "Peaks":
        heights = run.dense(run.height, masses)
        top = heights.max(axis=1, initial=0)
        floor = np.minimum(run.noise.visible_height(VISIBLE_SD) / top, MOST_FLOOR)
        return cls(rt_s=rt_s, width_s=run.width_s, spectrum=ratio(heights, top[:, None]), floor=floor)


def likeness(one: Peaks, i: np.ndarray, other: Peaks, j: np.ndarray) -> np.ndarray:
    """For each pair, the cosine of the square roots, over the masses that both could have shown."""
    cosines = np.zeros(i.size)
    for start in range(0, i.size, _PAIRS_AT_ONCE):
        own = slice(start, start + _PAIRS_AT_ONCE)
        first, second = one.spectrum[i[own]], other.spectrum[j[own]]
        counts = np.maximum(first, second) >= np.maximum(one.floor[i[own]], other.floor[j[own]])[:, None]
        first, second = first * counts, second * counts
        cosines[own] = ratio(np.sqrt(first * second).sum(axis=1), np.sqrt(first.sum(axis=1) * second.sum(axis=1)))
    return cosines
