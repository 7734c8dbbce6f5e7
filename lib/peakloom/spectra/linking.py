"""Which feature each MS2 scan was taken of, and one spectrum for each feature and energy from its best scans."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peakloom.model.ions import CARBON_13
from peakloom.model.peaks import RunTraits
from peakloom.model.spectra import FeatureSpectra, Ms2Scans, Spectra, SpectrumFacts
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_between
from peakloom.numeric.segments import Segments, ratio

# Instruments choose precursors from a quick look at the scan, so these are less exact than a feature's m/z.
_LEAST_REACH_DA, _REACH_TOLERANCES, _COARSE_REACH_DA = 0.006, 3.0, 0.4
_DOMINANT_SHARE = 0.5
# Dynamic exclusion makes an instrument take a peak at its very foot, and not again. So scans count a little beyond its
# bounds, by this share of the distance between them.
_MARGIN = 0.25
_BOUND_SIGMAS = 3.0
_MOST_MERGED = 5
_PURITY_SLACK = 0.2  # A scan that is so much less pure than the best would only add another compound's fragments.
_LEAST_MERIT_SHARE = 0.1
_ASSUMED_PURITY = 0.5
_SAME_FRAGMENT_DA, _COARSE_SAME_FRAGMENT_DA = 0.008, 0.3
_LEAST_SUPPORT = 0.3  # A fragment counts if scans of this share of the weight have it.


@dataclass(frozen=True, eq=False, kw_only=True)
class RunPeaks(Columns):
    """A table's rows as one run has them, on its own scales. NaN where it lacks one."""

    mz: np.ndarray
    area: np.ndarray
    rt_s: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Links(Columns):
    scan: np.ndarray
    row: np.ndarray
    purity: np.ndarray  # the feature's share of what was isolated
    signal: np.ndarray  # its MS1 intensity then, which is highest at the apex


def link_scans(scans: Ms2Scans, peaks: RunPeaks, traits: RunTraits) -> Links:
    """A scan goes to one row at most."""
    precursors = scans.precursors
    reach = np.maximum(_LEAST_REACH_DA, 1e-6 * _REACH_TOLERANCES * traits.mz_tol_ppm * precursors.mz)
    reach = np.full(reach.size, _COARSE_REACH_DA) if traits.unit_resolution else reach
    by_mz = np.flatnonzero(np.isfinite(peaks.mz))
    by_mz = by_mz[np.argsort(peaks.mz[by_mz], kind="stable")]
    # Some files give the monoisotopic m/z of a precursor whose heavier isotope was isolated.
    low, high = np.minimum(precursors.window_low_mz, precursors.mz - reach), precursors.window_high_mz
    scan, place = pairs_between(peaks.mz[by_mz], low, np.maximum(high, precursors.mz + reach))
    own, time_s = peaks.take(by_mz[place]), precursors.rt_s[scan]
    margin_s = _MARGIN * (own.rt_end_s - own.rt_start_s)
    is_near = (time_s >= own.rt_start_s - margin_s) & (time_s <= own.rt_end_s + margin_s)
    scan, row = scan[is_near], by_mz[place][is_near]
    height = _height_at(peaks.take(row), precursors.rt_s[scan])
    signal, purity = _isolated_share(scans, scan, peaks.mz[row], reach[scan])
    error = np.abs(peaks.mz[row] - precursors.mz[scan]) / reach[scan]
    is_selected = error <= 1
    claim = height * np.exp(-0.5 * (_REACH_TOLERANCES * np.minimum(error, 1)) ** 2)
    # A stated precursor may be rounded, or off. If no ion is there, the one that fills the window was meant.
    is_real = _isolated_share(scans, np.arange(len(scans)), precursors.mz, reach, isotopes=0)[0] > 0
    fits = np.flatnonzero(is_selected | (~is_real[scan] & (purity > _DOMINANT_SHARE)))
    best_first = fits[np.lexsort((-claim[fits], ~is_selected[fits]))]
    chosen = best_first[np.unique(scan[best_first], return_index=True)[1]]
    return Links(scan=scan[chosen], row=row[chosen], purity=purity[chosen], signal=signal[chosen])


def _height_at(peaks: RunPeaks, time_s: np.ndarray) -> np.ndarray:
    """Roughly, to choose between neighbours. Real peaks fall off more slowly than a Gaussian."""
    side_s = np.where(time_s < peaks.rt_s, peaks.rt_s - peaks.rt_start_s, peaks.rt_end_s - peaks.rt_s)
    sigmas = _BOUND_SIGMAS * ratio(np.abs(time_s - peaks.rt_s), side_s, _BOUND_SIGMAS)
    return ratio(peaks.area, peaks.rt_end_s - peaks.rt_start_s) / (1 + sigmas**2 / 2) ** 2


def _isolated_share(
    scans: Ms2Scans, scan: np.ndarray, mz: np.ndarray, reach: np.ndarray, isotopes: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """For each scan and m/z: that ion's intensity in the window with its isotopes, and its share of all there."""
    isolated = scans.isolated.take(scan)
    windows: Segments = isolated.segments
    offset, intensity = isolated.peaks[:, 0] - windows.spread(mz), isolated.peaks[:, 1].astype(float)
    step = windows.spread(CARBON_13 / np.maximum(scans.precursors.charge[scan], 1))
    nearest = np.clip(np.rint(offset / step), 0, isotopes) * step
    own = windows.sum(intensity * (np.abs(offset - nearest) <= windows.spread(reach)))
    return own, ratio(own, windows.sum(intensity), np.nan)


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
