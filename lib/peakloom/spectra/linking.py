"""Which feature each MS2 scan of a run was taken of."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.isotopes import CARBON_13
from peakloom.model.peaks import RunTraits
from peakloom.model.spectra import Ms2Scans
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
