"""One spectrum for each feature and collision energy, from the best of its scans."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakloom.model.spectra import FeatureSpectra, Ms2Scans, Spectra, SpectrumFacts
from peakloom.numeric.segments import Segments
from peakloom.spectra.linking import Links

_MOST_MERGED = 5
_PURITY_SLACK = 0.2  # A scan that is so much less pure than the best would only add another compound's fragments.
_LEAST_MERIT_SHARE = 0.1
_ASSUMED_PURITY = 0.5
_SAME_FRAGMENT_DA, _COARSE_SAME_FRAGMENT_DA = 0.008, 0.3
_LEAST_SUPPORT = 0.3  # A fragment counts if scans of this share of the weight have it.


class _Candidate(NamedTuple):
    merit: float
    purity: float
    charge: int
    peaks: np.ndarray


class Merger:
    """Takes one run after another, and keeps only the scans that may still be needed."""

    def __init__(self) -> None:
        self._best: dict[tuple[int, int, bool], list[_Candidate]] = defaultdict(list)
        self._counts: Counter[tuple[int, int, bool]] = Counter()

    def add(self, scans: Ms2Scans, links: Links, is_coarse: bool) -> None:
        own = scans.precursors.take(links.scan)
        merit = (1 + links.signal) * (0.01 + np.nan_to_num(links.purity, nan=_ASSUMED_PURITY)) ** 2
        keys = zip(links.row.tolist(), np.rint(own.energy).astype(int).tolist(), (own.is_coarse | is_coarse).tolist())
        for number, key in enumerate(keys):
            self._counts[key] += 1
            best = self._best[key]
            if len(best) < _MOST_MERGED or merit[number] > best[-1].merit:
                peaks = scans.fragments[links.scan[number]].copy()
                best.append(_Candidate(merit[number], links.purity[number], own.charge[number], peaks))
                best.sort(key=lambda one: -one.merit)
                del best[_MOST_MERGED:]

    def spectra(self) -> FeatureSpectra:
        keys = sorted(self._best)
        chosen = [_worth_merging(self._best[key]) for key in keys]
        row, energy, is_coarse = np.array(keys, int).reshape(-1, 3).T
        facts = SpectrumFacts(
            row=row,
            energy=energy,
            charge=np.array([max(one.charge for one in own) for own in chosen], int),
            is_coarse=is_coarse > 0,
            purity=np.array([np.average([one.purity for one in own], weights=_weights(own)) for own in chosen]),
            scans=np.array([self._counts[key] for key in keys], int),
        )
        peaks = [
            merged([one.peaks for one in own], _weights(own), coarse, _LEAST_SUPPORT)
            for own, coarse in zip(chosen, facts.is_coarse)
        ]
        return FeatureSpectra(
            facts=facts, fragments=Spectra.of(peaks), matched=Spectra.of([np.empty((0, 2))] * row.size)
        )


def _worth_merging(candidates: list[_Candidate]) -> list[_Candidate]:
    best = candidates[0]
    return [
        one
        for one in candidates
        if one.merit >= _LEAST_MERIT_SHARE * best.merit and not one.purity < best.purity - _PURITY_SLACK
    ]


def _weights(candidates: list[_Candidate]) -> list[float]:
    return [one.merit for one in candidates]


def merged(lists: Sequence[np.ndarray], weights: Sequence[float], is_coarse: bool, least_support: float) -> np.ndarray:
    """The weighted mean of the spectra's shapes, on the scale of the first."""
    if len(lists) == 1:
        return lists[0]
    spectra = Spectra.of(lists)
    weight = spectra.segments.spread(np.divide(weights, np.sum(weights)))
    mz, intensity = spectra.peaks.T.astype(float)
    totals = spectra.segments.sum(intensity)
    intensity *= weight * spectra.segments.spread(totals[0] / totals)
    order = np.argsort(mz, kind="stable")
    gaps = np.diff(mz[order], prepend=0.0)
    same = Segments.starting_at(gaps > (_COARSE_SAME_FRAGMENT_DA if is_coarse else _SAME_FRAGMENT_DA))
    peaks = np.column_stack([same.mean(mz[order], intensity[order]), same.sum(intensity[order])])
    support = same.sum(weight[order])
    return peaks[support >= min(least_support, support.max())].astype(np.float32)


def whole_spectrum(spectra: FeatureSpectra, row: int) -> np.ndarray:
    """Of all the row's energies together, for programs that take only one. Accurate ones displace coarse ones."""
    own = [number for number in spectra.of_row(row) if not spectra.facts.is_coarse[number]]
    numbers = own or list(spectra.of_row(row))
    return merged([spectra.fragments[number] for number in numbers], np.ones(len(numbers)).tolist(), not own, 0)


def spectrum_columns(spectra: FeatureSpectra, rows: int) -> dict[str, np.ndarray]:
    """The columns ``ms2_scans`` and ``ms2_purity``."""
    facts, purity = spectra.facts, np.full(rows, np.nan)
    np.fmax.at(purity, facts.row, facts.purity)
    return {"ms2_scans": np.bincount(facts.row, facts.scans, rows).astype(int), "ms2_purity": purity.round(3)}
