"""The types of targeted GC-MS."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from peakloom.model.run import Polarity
from peakloom.numeric.columns import Columns

# The words that stand for a marker table, and Fiehn's indices of the methyl esters by their acids' carbon numbers.
ALKANES, FAME = "alkanes", "fame"
FAME_RI = {8: 262320, 9: 323120, 10: 381020, 12: 487220, 14: 582620, 16: 668720, 18: 747420}
FAME_RI |= {20: 819620, 22: 886620, 24: 948820, 26: 1006900, 28: 1061700, 30: 1113100}


@dataclass(frozen=True, eq=False, kw_only=True)
class TraceMatrix:
    """A run at nominal mass: ``heights[k]`` is the trace of mass ``first_mass + k``, with a value per scan."""

    rt_s: np.ndarray
    first_mass: int
    heights: np.ndarray
    ri: np.ndarray | None = None  # per scan
    baseline_corrected: bool = False
    saturation_level: float | None = None  # the height at which the detector clipped, if it did
    polarity: Polarity | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class ApexList:
    """A run's apexes, by mass and then by time. ``rt_s`` and ``ri`` have a value per scan."""

    rt_s: np.ndarray
    ri: np.ndarray | None
    key: np.ndarray  # mass * scans + scan, rising: any mass and interval is one slice
    height: np.ndarray
    saturated: np.ndarray  # positions of the apexes at which the detector clipped
    half_window_scans: int | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, rt_s: np.ndarray, ri: np.ndarray | None, mass: np.ndarray, scan: np.ndarray, height: np.ndarray
    ) -> Self:
        """From apexes in any order."""
        key = mass.astype(np.int64) * rt_s.size + scan
        order = np.argsort(key, kind="stable")
        return cls(
            rt_s=rt_s, ri=ri, key=narrowed(key[order]), height=narrowed(height[order]), saturated=np.empty(0, int)
        )

    @property
    def mass(self) -> np.ndarray:
        return self.key // max(self.rt_s.size, 1)

    @property
    def scan(self) -> np.ndarray:
        return self.key % max(self.rt_s.size, 1)


def narrowed(whole_numbers: np.ndarray) -> np.ndarray:
    """As 32-bit integers if they fit."""
    return whole_numbers.astype(np.int32 if whole_numbers.max(initial=0) < 2**31 else np.int64, copy=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Markers(Columns):
    """Retention markers by rising RI, each with the window and mass at which it is looked for."""

    name: np.ndarray
    rt_min_s: np.ndarray
    rt_max_s: np.ndarray  # equal to rt_min_s where the time is given and not searched
    ri: np.ndarray
    mass: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Target:
    """A library compound. The quantifier is the first selective mass, and the top masses begin with the selective."""

    id: str
    name: str
    ri: float | None
    selective_masses: tuple[int, ...]
    top_masses: tuple[int, ...]
    windows_ri: tuple[float | None, ...] = (None, None, None)  # half widths of the three search passes
    spectrum_mz: tuple[int, ...] = ()
    spectrum_intensity: tuple[float, ...] = ()
    extra: dict[str, str] = field(default_factory=dict)
    rt_s: float | None = None  # serves in place of an RI


@dataclass(frozen=True)
class Library:
    targets: tuple[Target, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Hits(Columns):
    """Apexes found by the search, as masses x samples; NaN or -1 where there is none."""

    height: np.ndarray
    ri: np.ndarray
    rt_s: np.ndarray
    apex: np.ndarray  # position in the sample's ApexList
    saturated: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """What the search says of every target. ``hits`` and ``correlates`` have a row per target and top mass."""

    library: Library
    windows_ri: np.ndarray  # targets x 3, as used
    ri_per_s: float  # the slope of the RI scale
    working_ri: np.ndarray
    sample_ri: np.ndarray  # targets x samples
    hits: Hits
    first_row: np.ndarray  # each target's first row there, and one past the last
    correlates: np.ndarray
    intensity: np.ndarray  # targets x samples: median normalised height of the correlating masses
    ri: np.ndarray
    rt_s: np.ndarray
    median_ri: np.ndarray
    score_all: np.ndarray
    score_correlating: np.ndarray
    peak_probability: np.ndarray | None = None  # NaN for a target with too few masses to judge
    anchors: int | None = None  # the unmistakable targets from which windows were measured, if any had to be

    def rows(self, target: int) -> slice:
        return slice(self.first_row[target], self.first_row[target + 1])

    def correlating_masses(self, target: int) -> np.ndarray:
        return np.array(self.library.targets[target].top_masses)[self.correlates[self.rows(target)]]

    @property
    def mass_count(self) -> np.ndarray:
        return np.add.reduceat(self.correlates.astype(int), self.first_row[:-1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Redundancy(Columns):
    """The targets that have an RI, by time group, correlation group and rank."""

    target: np.ndarray
    time_group: np.ndarray
    correlation_group: np.ndarray
    leader: np.ndarray  # the best target of the group
    is_weak: np.ndarray


def least_clipped_height(saturation_level: float | None) -> float:
    """A point within 1% of the detector's limit counts as saturated."""
    return 0.99 * (saturation_level or np.inf)
