"""Selected reaction monitoring: what a run recorded, and what the user's list asks for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

UNIT_RESOLUTION_DA = 0.5
POLARITY_WORDS = ("", "positive", "negative")  # by sign
_MOST_TOTAL_POINTS = 1500


@dataclass(frozen=True, eq=False, kw_only=True)
class Chromatograms:
    """One run's traces, one after the other. Each has two or more points, at rising times."""

    q1: np.ndarray
    q3: np.ndarray
    sign: np.ndarray  # of the polarity; 0 if the file does not state it
    label: np.ndarray  # the compound's name, if the file has it
    lengths: np.ndarray
    rt_s: np.ndarray
    intensity: np.ndarray

    @cached_property
    def traces(self) -> Segments:
        return Segments(self.lengths)

    @property
    def first_s(self) -> np.ndarray:
        return self.rt_s[self.traces.starts].astype(float)

    @property
    def last_s(self) -> np.ndarray:
        return self.rt_s[self.traces.stops - 1].astype(float)

    def total(self) -> np.ndarray:
        """A row of times, and one of all traces' summed intensity."""
        step_s = np.median((self.last_s - self.first_s) / (self.lengths - 1))
        count = int(min(np.ptp(self.rt_s) / step_s + 2, _MOST_TOTAL_POINTS))
        times_s, total = np.linspace(self.first_s.min(), self.last_s.max(), count), np.zeros(count)
        for trace in range(self.lengths.size):
            total += np.interp(times_s, *self.points(trace), left=0, right=0)
        return np.array([times_s, total], np.float32)

    def points(self, trace: int) -> tuple[np.ndarray, np.ndarray]:
        own = slice(self.traces.starts[trace], self.traces.stops[trace])
        return self.rt_s[own], self.intensity[own]


@dataclass(frozen=True, eq=False, kw_only=True)
class Transitions(Columns):
    """Sorted by target. A target's first transition is its quantifier, and all of them have its time and standard."""

    name: np.ndarray
    q1: np.ndarray
    q3: np.ndarray
    sign: np.ndarray  # 0 for either polarity
    rt_s: np.ndarray  # NaN if the list has none
    internal_standard: np.ndarray  # a target's name, or empty

    @property
    def targets(self) -> Segments:
        return Segments.of_equal(self.name)

    @property
    def quantifiers(self) -> "Transitions":
        return self.take(self.targets.starts)

    def rows_of(self, targets: np.ndarray) -> np.ndarray:
        """The transitions of these targets."""
        return Segments(self.targets.lengths[targets]).ranges(self.targets.starts[targets])

    def words(self, row: int) -> str:
        return f"{self.q1[row]:g} > {self.q3[row]:g}"


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetPeaks(Columns):
    """The peak that each target is taken to be, on the table's clock. Without one, it is where it was expected."""

    rt_s: np.ndarray  # NaN if nothing tells it
    width_s: np.ndarray  # at half height
    start_s: np.ndarray  # the valley towards a neighbour, or -inf if the peak comes down to the baseline
    end_s: np.ndarray
    alone_from_s: np.ndarray  # Between these, the usual run has no other peak of any size.
    alone_to_s: np.ndarray
    is_found: np.ndarray
    is_doubtful: np.ndarray  # Another peak fits nearly as well, or this one is far from the listed time.
    is_anchor: np.ndarray  # It is so plain that it tells a run's drift.
    follows: np.ndarray  # the target that is its co-eluting internal standard, or -1
    shares_peak_with: np.ndarray  # the target that has the only peak at its time, or -1


@dataclass(frozen=True, eq=False, kw_only=True)
class CellChecks(Columns):
    """What may cast doubt on a cell. A row per target, for one run or with a column per run."""

    off_s: np.ndarray  # from the expected time
    width_s: np.ndarray  # area over height
    has_peak_nearby: np.ndarray
    is_cut_off: np.ndarray
    is_saturated: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class TransitionAreas(Columns):
    """A row per listed transition, for one run or with a column per run."""

    trace: np.ndarray  # in its run, or -1
    area: np.ndarray  # between its quantifier's bounds
    noise: np.ndarray  # of that area
