"""Fragment spectra: a run's MS2 scans, the merged spectra of features, and the entries of a library."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

# What a library search adds to a table.
SUGGESTION_COLUMNS = tuple(
    f"ms2_{name}"
    for name in ("name", "score", "matched_peaks", "error_ppm", "adduct", "entry", "other_name", "other_score")
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectra:
    """Many peak lists, end to end. ``spectra[n]`` is one of them: a row per peak, with its m/z and intensity."""

    counts: np.ndarray
    peaks: np.ndarray

    @classmethod
    def of(cls, lists: Sequence[np.ndarray]) -> "Spectra":
        peaks = np.concatenate([np.empty((0, 2)), *lists], dtype=np.float32)
        return cls(counts=np.array([len(one) for one in lists], np.int32), peaks=peaks)

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.counts)

    def __len__(self) -> int:
        return self.counts.size

    def __getitem__(self, number: int) -> np.ndarray:
        return self.peaks[self.segments.starts[number] : self.segments.stops[number]]

    def take(self, numbers: np.ndarray) -> "Spectra":
        """-1 gives an empty one."""
        counts, starts = (np.append(own, own.dtype.type(0))[numbers] for own in (self.counts, self.segments.starts))
        return Spectra(counts=counts, peaks=self.peaks[Segments(counts).ranges(starts)])

    @classmethod
    def concatenate(cls, parts: Sequence["Spectra"]) -> "Spectra":
        counts, peaks = zip(*((part.counts, part.peaks) for part in parts))
        return cls(counts=np.concatenate(counts), peaks=np.concatenate(peaks))


@dataclass(frozen=True, eq=False, kw_only=True)
class Precursors(Columns):
    """How each MS2 scan was taken."""

    rt_s: np.ndarray
    mz: np.ndarray  # of the selected ion, or else of the isolation target
    window_low_mz: np.ndarray
    window_high_mz: np.ndarray
    energy: np.ndarray  # of the collisions, in the instrument's own unit; 0 if not stated
    charge: np.ndarray  # 0 unless it is stated, and an isotope in the MS1 scans bears it out
    is_coarse: np.ndarray  # The fragments were measured at unit resolution.


@dataclass(frozen=True, eq=False, kw_only=True)
class Ms2Scans:
    precursors: Precursors
    fragments: Spectra
    isolated: Spectra  # what the MS1 scans before and after hold in the window, each weighted by its nearness in time

    def __len__(self) -> int:
        return len(self.fragments)


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumFacts(Columns):
    row: np.ndarray  # of the feature
    energy: np.ndarray
    charge: np.ndarray
    is_coarse: np.ndarray
    purity: np.ndarray  # the feature's share of what was isolated; NaN if that is not known
    scans: np.ndarray  # how many were linked, merged or not


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureSpectra:
    """The spectra of a table's rows: one for each collision energy, in the order of the rows."""

    facts: SpectrumFacts
    fragments: Spectra
    matched: Spectra  # the best library entry's peaks, beside the one spectrum of the row that it fits; else empty

    @classmethod
    def plain(cls, rows: np.ndarray, lists: Sequence[np.ndarray]) -> "FeatureSpectra":
        """Of which nothing is known but the peaks."""
        count, none = len(lists), np.zeros(len(lists), int)
        facts = SpectrumFacts(
            row=rows, energy=none, charge=none, is_coarse=none > 0, purity=np.full(count, np.nan), scans=none + 1
        )
        unordered = cls(facts=facts, fragments=Spectra.of(lists), matched=Spectra.of([np.empty((0, 2))] * count))
        return cls.joined([unordered])

    def __len__(self) -> int:
        return len(self.facts)

    def of_row(self, row: int) -> range:
        return range(*np.searchsorted(self.facts.row, [row, row + 1]))

    def _take(self, numbers: np.ndarray) -> "FeatureSpectra":
        return FeatureSpectra(
            facts=self.facts.take(numbers), fragments=self.fragments.take(numbers), matched=self.matched.take(numbers)
        )

    def for_rows(self, rows: np.ndarray) -> "FeatureSpectra":
        """For a table made of these rows of the present one; -1 stands for an empty row."""
        first, stop = (np.searchsorted(self.facts.row, rows, side) for side in ("left", "right"))
        own = Segments(stop - first)
        taken = self._take(own.ranges(first))
        return replace(taken, facts=replace(taken.facts, row=own.owner))

    @classmethod
    def joined(cls, parts: Sequence["FeatureSpectra"]) -> "FeatureSpectra":
        """Several sets of spectra for the same table."""
        whole = cls(
            facts=SpectrumFacts.concatenate([part.facts for part in parts]),
            fragments=Spectra.concatenate([part.fragments for part in parts]),
            matched=Spectra.concatenate([part.matched for part in parts]),
        )
        return whole._take(np.argsort(whole.facts.row, kind="stable"))


class LibraryEntry(NamedTuple):
    name: str
    identifier: str  # the library's own, or else the file and the entry's number
    structure: str  # the first block of the InChIKey, which leaves out stereochemistry; may be empty
    adduct: str
    precursor_mz: float
    polarity: int  # 1, -1, or 0 if not stated
    peaks: np.ndarray
