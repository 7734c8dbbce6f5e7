"""Suggesting names for features from spectral libraries, which are read once and never held whole."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from peakloom.model.spectra import SUGGESTION_COLUMNS, FeatureSpectra, LibraryEntry, Spectra
from peakloom.model.table import texts
from peakloom.spectra.settings import Ms2Settings
from peakloom.spectra.similarity import COARSE_FRAGMENT_TOL_DA, FRAGMENT_TOL_DA, cleaned, matched_peaks, similarity

_PRECURSOR_TOL_DA, _COARSE_PRECURSOR_TOL_DA = 0.01, 0.5
# Weaker matches are noise, and would cost most of the time to keep track of.
_LEAST_OTHER_SCORE = 0.05


class _Hit(NamedTuple):
    score: float
    matched_peaks: int
    spectrum: int
    entry: LibraryEntry


@dataclass(frozen=True, eq=False)
class Suggestions:
    columns: dict[str, np.ndarray]  # for features.tsv
    spectra: FeatureSpectra  # with the entries that were matched


class LibrarySearch:
    def __init__(
        self, spectra: FeatureSpectra, mz: np.ndarray, polarity: int, unit_resolution: bool, settings: Ms2Settings
    ) -> None:
        """``mz`` has a value for each row of the table. A ``polarity`` of 0 admits entries of both."""
        self.spectra, self.mz, self.polarity, self.settings = spectra, mz, polarity, settings
        self.reach_da = settings.precursor_tol_da or (
            _COARSE_PRECURSOR_TOL_DA if unit_resolution else _PRECURSOR_TOL_DA
        )
        self.rows, precursors = spectra.facts.row.tolist(), mz[spectra.facts.row]
        self.tolerances = [
            settings.fragment_tol_da or (COARSE_FRAGMENT_TOL_DA if is_coarse else FRAGMENT_TOL_DA)
            for is_coarse in spectra.facts.is_coarse
        ]
        self.queries = [cleaned(spectra.fragments[n], precursors[n], self.tolerances[n]) for n in range(len(spectra))]
        self.by_mz = np.argsort(precursors, kind="stable")
        self.sorted_mz = precursors[self.by_mz]
        self.best: dict[int, _Hit] = {}
        self.other: dict[int, _Hit] = {}  # the best of another structure

    def _near(self, precursor_mz: float) -> np.ndarray:
        first, stop = self.sorted_mz.searchsorted([precursor_mz - self.reach_da, precursor_mz + self.reach_da])
        return self.by_mz[first:stop]

    def is_wanted(self, precursor_mz: float) -> bool:
        """Readers need not parse the peaks of other entries."""
        return self._near(precursor_mz).size > 0

    def compare(self, entries: Iterable[LibraryEntry]) -> None:
        for entry in (entry for entry in entries if entry.polarity * self.polarity >= 0):
            forms: dict[float, np.ndarray] = {}
            for number in self._near(entry.precursor_mz).tolist():
                tol_da, query, row = self.tolerances[number], self.queries[number], self.rows[number]
                if tol_da not in forms:
                    forms[tol_da] = cleaned(entry.peaks, entry.precursor_mz, tol_da)
                score = similarity(query, forms[tol_da], tol_da)
                if score > (
                    self.other[row].score if row in self.other else min(_LEAST_OTHER_SCORE, self.settings.min_score)
                ):
                    self._note(row, _Hit(score, matched_peaks(query, forms[tol_da], tol_da), number, entry))

    def _note(self, row: int, hit: _Hit) -> None:
        if hit.matched_peaks < self.settings.min_matched_peaks:
            return
        best = self.best.setdefault(row, hit)
        if hit.score > best.score:
            self.best[row] = hit
        if not _is_same_structure(hit.entry, best.entry):
            self.other[row] = best if hit.score > best.score else hit

    def suggestions(self) -> Suggestions:
        count = self.mz.size
        words = {name: texts([""] * count) for name in ("name", "adduct", "entry", "other_name")}
        numbers = {name: np.full(count, np.nan) for name in ("score", "matched_peaks", "error_ppm", "other_score")}
        matched = [np.empty((0, 2))] * len(self.spectra)
        for row, hit in self.best.items():
            if hit.score < self.settings.min_score:
                continue
            entry = hit.entry
            words["name"][row], words["adduct"][row], words["entry"][row] = entry.name, entry.adduct, entry.identifier
            numbers["score"][row], numbers["matched_peaks"][row] = round(hit.score, 4), hit.matched_peaks
            numbers["error_ppm"][row] = round(1e6 * (self.mz[row] / entry.precursor_mz - 1), 1)
            matched[hit.spectrum] = entry.peaks
            if other := self.other.get(row):
                words["other_name"][row], numbers["other_score"][row] = other.entry.name, round(other.score, 4)
        columns = {name: (words | numbers)[name.removeprefix("ms2_")] for name in SUGGESTION_COLUMNS}
        return Suggestions(columns, replace(self.spectra, matched=Spectra.of(matched)))


def _is_same_structure(one: LibraryEntry, other: LibraryEntry) -> bool:
    if one.structure and other.structure:
        return one.structure == other.structure
    return _plain_name(one.name) == _plain_name(other.name)


def _plain_name(name: str) -> str:
    """Without the letter of its stereoisomer, which no spectrum tells."""
    return name.casefold().removeprefix("dl-").removeprefix("l-").removeprefix("d-").replace(" ", "")
