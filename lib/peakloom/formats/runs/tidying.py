"""From a file's scans as stored to usable points."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from peakloom.formats.runs.kinds.choice import Choice, choose_scans
from peakloom.formats.runs.ms2_scans import Ms2Collector
from peakloom.formats.runs.recognition import stored_scans
from peakloom.formats.runs.scan import Ledger, Scan, ScanKind
from peakloom.model.errors import InputError
from peakloom.model.limits import MAX_MZ
from peakloom.model.run import Polarity
from peakloom.numeric.centroid import centroid, is_finely_sampled
from peakloom.numeric.density import density_bins
from peakloom.numeric.segments import Segments

_SIGN = {"positive": 1, "negative": -1}
NO_MS1 = (
    "it holds no MS1 scans (only MS2, UV spectra or chromatograms, or nothing). An SRM (MRM) run needs 'kind: srm', "
    "and must be mzML: convert it with 'msconvert FILE --mzML'."
)
_POINTS_PER_BLOCK = 1 << 18
_INVALID = "{} points with a negative, infinite or missing m/z or intensity were left out."
_SUMMED = "The drift bins of each ion mobility frame were summed, so ions that only mobility parts are one."
_MIN_INTENSITY, _MAX_INTENSITY = 1e-10, 1e17
# Mobility cells sit before time-of-flight analysers, which part ions about 30 ppm apart and scatter by a third of that.
_CELL_PPM, _KERNEL_CELLS = 5.0, 2.5
_BIN_INTERVAL_S = 0.02  # Where each bin has a time of its own, they are under a millisecond apart.


class ScanTidier:
    """Streams a file's usable points, and keeps account of what it left out."""

    def __init__(self, path: Path, polarity: Polarity | None, with_ms2: bool = False) -> None:
        if polarity is not None and polarity not in _SIGN:
            raise InputError(f"polarity is {polarity!r}; choose from positive, negative.")
        self.path, self.polarity = path, polarity
        self.warnings: list[str] = []
        self.ms2 = Ms2Collector(_SIGN[polarity] if polarity else 0)
        self._on_ms2 = self.ms2.add if with_ms2 else None
        self._counts: Counter[str] = Counter()
        self._kinds: list[ScanKind] = []
        self._ledgers: list[Ledger] = []

    def blocks(
        self, scans: Iterable[Scan] | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Times, point counts, m/z and intensities of some scans at a time, in file order."""
        block, points = [], 0
        for scan in self._whole_frames(self._centroided(self._chosen() if scans is None else scans)):
            block.append(scan)
            points += scan.mz.size
            if points >= _POINTS_PER_BLOCK:
                yield self._valid_points(block)
                block, points = [], 0
        if block:
            yield self._valid_points(block)
        self.warnings += [text.format(count) for text, count in self._counts.items() if count]

    def choice(self, wanted: str | Sequence[str] = ()) -> tuple[np.ndarray, Choice]:
        """Once all blocks are read: the scans in time order, and what is to become of each."""
        ledger = Ledger.concatenate(self._ledgers)
        order = np.argsort(ledger.rt_s, kind="stable")
        kinds = [self._kinds[scan] for scan in order.tolist()]
        return order, choose_scans(ledger.take(order), kinds, [wanted] if isinstance(wanted, str) else wanted)

    def sure_choice(self, wanted: str | Sequence[str]) -> tuple[np.ndarray, Choice]:
        order, choice = self.choice(wanted)
        if choice.doubt:
            raise InputError(f"{self.path}: {choice.doubt}")
        self.warnings += choice.notes
        return order, choice

    def _chosen(self) -> Iterator[Scan]:
        signs, kept = set(), 0
        for scan in stored_scans(self.path, self.warnings, self._on_ms2):
            signs.add(scan.polarity)
            if self.polarity is None and {1, -1} <= signs:
                raise InputError(
                    f"{self.path}: it holds both positive and negative scans. Set 'polarity: positive' or "
                    "'polarity: negative' on the dataset; for both, make two datasets."
                )
            if self.polarity and scan.polarity == -_SIGN[self.polarity]:
                continue
            if not math.isfinite(scan.rt_s):
                if scan.mz.size:
                    raise InputError(f"{self.path}: a scan has data but no time. Convert the file again.")
                self._counts["{} empty scans without a time were left out."] += 1
                continue
            kept += 1
            yield scan
        if not kept and self.polarity and -_SIGN[self.polarity] in signs:
            raise InputError(f"{self.path}: it holds no {self.polarity} scans. Check the dataset's 'polarity'.")
        if not kept:
            raise InputError(f"{self.path}: {NO_MS1} Export the full scans, or take it off the sample sheet.")
        self.polarity = self.polarity or ("positive" if 1 in signs else "negative" if -1 in signs else None)

    def _centroided(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for scan in scans:
            if not scan.centroided and scan.mz.size > 2:
                scan = self._centroid(scan)
            yield scan

    def _whole_frames(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for frame in _frames(scans):
            if frame[0].drift is None or (len(frame) == 1 and np.isfinite(frame[0].drift)):
                yield frame[0]
                continue
            self._counts[_SUMMED] += 1
            usable = [_is_valid(scan.mz, scan.intensity) for scan in frame]
            self._counts[_INVALID] += sum(_count_invalid(own, scan.intensity) for own, scan in zip(usable, frame))
            yield _summed(frame, usable)

    def _centroid(self, scan: Scan) -> Scan:
        if not (np.isfinite(scan.mz).all() and np.isfinite(scan.intensity).all() and np.abs(scan.mz).max() < MAX_MZ):
            usable = (np.abs(scan.mz) < MAX_MZ) & np.isfinite(scan.intensity)
            self._counts[_INVALID] += int((~usable).sum())
            scan = scan._replace(mz=scan.mz[usable], intensity=scan.intensity[usable])
        order = np.argsort(scan.mz, kind="stable")
        if not is_finely_sampled(mz := scan.mz[order].astype(float)):
            return scan
        self._counts["{} profile scans were centroided; the vendor's own centroids are usually better."] += 1
        mz, intensity = centroid(mz, np.minimum(scan.intensity[order], _MAX_INTENSITY, dtype=float))
        return scan._replace(mz=mz, intensity=intensity)

    def _valid_points(self, scans: list[Scan]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        count = np.array([scan.mz.size for scan in scans])
        with np.errstate(invalid="ignore"):
            mz = np.concatenate([scan.mz for scan in scans], dtype=float)
            intensity = np.concatenate([scan.intensity for scan in scans], dtype=float)
        valid = _is_valid(mz, intensity)
        if not valid.all():
            self._counts[_INVALID] += _count_invalid(valid, intensity)
            count = np.diff(np.r_[0, np.cumsum(valid)][np.r_[0, np.cumsum(count)]])
            mz, intensity = mz[valid], intensity[valid]
        rt_s = np.array([scan.rt_s for scan in scans], float)
        self._kinds += [scan.kind for scan in scans]
        self._ledgers.append(Ledger.of(rt_s, count, mz, intensity))
        return rt_s, count, mz, intensity


def _is_valid(mz: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    return (intensity > _MIN_INTENSITY) & (intensity < _MAX_INTENSITY) & (mz >= 0.5) & (mz < MAX_MZ)


def _count_invalid(is_valid: np.ndarray, intensity: np.ndarray) -> int:
    """Points of no intensity are padding, and not worth a word."""
    return int((~is_valid & ~(np.abs(intensity) <= _MIN_INTENSITY)).sum())


def _frames(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    """The scans in lists: the drift bins of an ion mobility frame together, and any other scan alone."""
    frame: list[Scan] = []
    for scan in scans:
        if frame and not _continues(frame, scan):
            yield frame
            frame = []
        frame.append(scan)
    if frame:
        yield frame


def _continues(frame: list[Scan], scan: Scan) -> bool:
    first, last = frame[0], frame[-1]
    if scan.drift is None or first.drift is None or last.drift is None or scan.kind != last.kind:
        return False
    if scan.rt_s == last.rt_s:
        return scan.drift != last.drift
    goes_on = (scan.drift - last.drift) * (last.drift - first.drift) >= 0
    return goes_on and abs(scan.rt_s - last.rt_s) < _BIN_INTERVAL_S


def _summed(frame: list[Scan], usable: list[np.ndarray]) -> Scan:
    """The spectrum without ion mobility: a centroid for each ion, from the points that ``usable`` marks in each bin."""
    mz = np.concatenate([scan.mz[own] for scan, own in zip(frame, usable)], dtype=float)
    intensity = np.concatenate([scan.intensity[own] for scan, own in zip(frame, usable)], dtype=float)
    order = np.argsort(mz, kind="stable")
    mz, intensity = mz[order], intensity[order]
    ions = density_bins(np.log(mz) * (1e6 / _CELL_PPM), np.sqrt(intensity), _KERNEL_CELLS) if mz.size else Segments(mz)
    return frame[0]._replace(mz=ions.mean(mz, intensity), intensity=ions.sum(intensity))
