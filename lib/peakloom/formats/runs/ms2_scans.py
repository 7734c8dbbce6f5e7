"""Gathering a run's MS2 scans while its MS1 scans are read."""

from collections import Counter

import numpy as np

from peakloom.formats.runs.scan import Precursor, Scan
from peakloom.model.ions import CARBON_13
from peakloom.model.limits import MAX_MZ
from peakloom.model.run import Run
from peakloom.model.spectra import Ms2Scans, Precursors, Spectra
from peakloom.numeric.centroid import centroid, is_finely_sampled

_MOST_FRAGMENTS = 300
_USUAL_HALF_WINDOW = 0.65  # where the file states none
# In data-independent runs, fixed windows come round in most cycles and lie side by side.
_LEAST_RECURRENCE, _RECURRING_SHARE, _FEWEST_CYCLES, _FEWEST_WINDOWS = 0.5, 0.8, 10, 5
# From one gap between windows to the next, in logarithms. Those between compounds' m/z change by about 1.
_EVEN_CHANGE, _GRADUAL_CHANGE = 0.15, 0.35
_TYPED_GRID = 0.05  # The middle of a range that someone typed lies on it, and an ion's m/z seldom does.
_ISOTOPE_REACH_DA = 0.015
_DIA = (
    "MS2 scans that isolate no single ion, as in DIA, SWATH or all-ion fragmentation, were left out, since "
    "Peakloom does not deconvolve such spectra."
)
_UNREADABLE = "{} MS2 scans were left out, as they are damaged or have no time."


class Ms2Collector:
    def __init__(self, sign: int = 0) -> None:
        """It keeps the scans of this polarity; 0 keeps all."""
        self.sign, self.seen = sign, 0
        self._rows: list[tuple[float, Precursor, bool]] = []
        self._peaks: list[np.ndarray] = []
        self._wide = self._unreadable = 0

    def add(self, scan: Scan) -> None:
        assert scan.precursor
        if scan.polarity * self.sign < 0:
            return
        self.seen += 1
        if not np.isfinite(scan.rt_s) or scan.mz.size != scan.intensity.size:
            self._unreadable += 1
        elif not scan.precursor.is_single:
            self._wide += 1
        elif len(peaks := _fragments(scan)):
            self._rows.append((scan.rt_s, scan.precursor, scan.kind.analyser == "ITMS"))
            self._peaks.append(peaks)

    def warnings(self) -> list[str]:
        is_dia = self._wide or self._are_fixed_windows()
        return [_DIA] * bool(is_dia) + [_UNREADABLE.format(self._unreadable)] * bool(self._unreadable)

    def _are_fixed_windows(self) -> bool:
        """Targeted MS2 repeats its windows too, but they are those of compounds, with uneven gaps between."""
        uses = Counter((round(one.mz or 0, 2), one.window) for _, one, _ in self._rows)
        least = max(_FEWEST_CYCLES, _LEAST_RECURRENCE * max(uses.values(), default=0))
        recurring = [key for key, count in uses.items() if count >= least]
        if not recurring or sum(uses[key] for key in recurring) < _RECURRING_SHARE * len(self._rows):
            return False
        if self._wide >= least:  # These are the narrow ones among windows of several widths.
            return True
        if all(window for _, window in recurring):
            low, high = np.array(sorted(window for _, window in recurring if window)).T
            return low.size >= _FEWEST_WINDOWS and np.mean(low[1:] <= high[:-1] + 0.1) >= _RECURRING_SHARE
        centres = np.sort([mz for mz, _ in recurring])
        stated = np.array([one.mz or 0 for _, one, _ in self._rows]) / _TYPED_GRID
        are_typed = np.mean(np.abs(stated - stated.round()) < 0.01) >= _RECURRING_SHARE
        if centres.size == 1:  # Converters give the middle of the scan range as the precursor of all ions.
            return bool(are_typed)
        if centres.size < _FEWEST_WINDOWS:
            return False
        change = np.median(np.abs(np.diff(np.log(np.diff(centres) + _TYPED_GRID))))
        return change < (_GRADUAL_CHANGE if are_typed or centres.size >= 2 * _FEWEST_WINDOWS else _EVEN_CHANGE)

    def scans(self, run: Run) -> Ms2Scans | None:
        if not self._rows or self._are_fixed_windows():
            return None
        rt_s, stated, is_coarse = zip(*self._rows)
        mz = np.array([one.mz for one in stated])
        windows = np.array(
            [one.window or (at - _USUAL_HALF_WINDOW, at + _USUAL_HALF_WINDOW) for one, at in zip(stated, mz)]
        )
        precursors = Precursors(
            rt_s=np.array(rt_s),
            mz=mz,
            window_low_mz=windows[:, 0],
            window_high_mz=windows[:, 1],
            energy=np.array([one.energy for one in stated], np.float32),
            charge=np.array([_borne_out_charge(run, time_s, one) for time_s, one in zip(rt_s, stated)], np.int8),
            is_coarse=np.array(is_coarse),
        )
        isolated = [_isolated(run, time_s, window) for time_s, window in zip(rt_s, windows)]
        return Ms2Scans(precursors=precursors, fragments=Spectra.of(self._peaks), isolated=Spectra.of(isolated))


def _fragments(scan: Scan) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        mz, intensity = scan.mz.astype(float), scan.intensity.astype(float)
    usable = np.flatnonzero((mz > 0) & (mz < MAX_MZ) & (intensity >= 0) & (intensity < 1e30))
    order = usable[np.argsort(mz[usable], kind="stable")]
    mz, intensity = mz[order], intensity[order]
    if not scan.centroided and mz.size > 2 and is_finely_sampled(mz):
        mz, intensity = centroid(mz, intensity)
    peaks = np.column_stack([mz, intensity]).astype(np.float32)
    peaks = peaks[peaks[:, 1] > 0]
    return peaks if len(peaks) <= _MOST_FRAGMENTS else peaks[np.sort(np.argsort(-peaks[:, 1])[:_MOST_FRAGMENTS])]


def _borne_out_charge(run: Run, time_s: float, precursor: Precursor) -> int:
    """Instruments often take a small ion for a doubly charged one."""
    if precursor.charge < 2 or not precursor.mz:
        return precursor.charge
    isotope_mz = precursor.mz + CARBON_13 / precursor.charge
    return precursor.charge * bool(len(_isolated(run, time_s, isotope_mz + _ISOTOPE_REACH_DA * np.array([-1, 1]))))


def _isolated(run: Run, time_s: float, window: np.ndarray) -> np.ndarray:
    rt_s, scans = run.rt_s, np.arange(run.rt_s.size)
    if run.bands:
        scans = np.flatnonzero(run.bands.has_scan[np.searchsorted(run.bands.cuts, window.mean())])
        rt_s = rt_s[scans]
    after = int(np.searchsorted(rt_s, time_s))
    if 0 < after < rt_s.size:
        share = (time_s - rt_s[after - 1]) / (rt_s[after] - rt_s[after - 1])
        weights = {after - 1: 1 - share, after: share}
    else:
        weights = {min(after, rt_s.size - 1): 1.0} if rt_s.size else {}
    parts = [np.empty((0, 2))]
    for place, weight in weights.items():
        start, stop = run.offsets[scans[place]], run.offsets[scans[place] + 1]
        own = slice(*(start + np.searchsorted(run.mz[start:stop], window)))
        parts.append(np.column_stack([run.mz[own], weight * run.intensity[own]]))
    return np.concatenate(parts)
