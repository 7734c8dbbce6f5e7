"""Any raw file as a Run: recognising its format by content, and tidying its scans."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np

from peakloom.formats.faults import FormatError, damaged, truncated
from peakloom.formats.runs.point_text import looks_like_points
from peakloom.formats.runs.scan import Scan
from peakloom.formats.streams import open_input
from peakloom.model.errors import InputError
from peakloom.model.limits import MAX_MZ, MAX_RUN_POINTS
from peakloom.model.run import Polarity, Run
from peakloom.numeric.centroid import centroid, is_finely_sampled

RAW_SUFFIXES = (".mzml", ".mzxml", ".mzmlb", ".mzdata", ".mzdata.xml", ".cdf", ".nc", ".nc4", ".netcdf")
_XML_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML|mzData|msRun)[\s>]")
_SIGN = {"positive": 1, "negative": -1}
_NO_MS1 = "it holds no MS1 scans (only MS2, UV spectra or chromatograms, or nothing)."
_POINTS_PER_BLOCK = 1 << 18
_INVALID = "{} points with a negative, infinite or missing m/z or intensity were left out."
_MIN_INTENSITY, _MAX_INTENSITY = 1e-10, 1e17


def raw_format(stream: IO[bytes]) -> str | None:
    """The name of the module that reads this stream, if it is a raw run."""
    head = stream.read(1 << 16)
    stream.seek(0)
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "andi"
    if head.startswith(b"\x89HDF"):
        from peakloom.formats.runs.mzmlb import holds_mzml

        return "mzmlb" if holds_mzml(stream) else "andi"
    text = head.replace(b"\0", b"")
    if root := _XML_ROOT.search(text):
        return root[1].decode().lower().replace("msrun", "mzxml")
    if text.startswith(b"<?xml") and not re.search(rb"</|/>", text):
        raise truncated()
    return "point_text" if looks_like_points(head) else None


def stored_scans(path: Path, warnings: list[str]) -> Iterator[Scan]:
    """The file's MS1 scans as stored, one at a time."""
    with open_input(path) as stream:
        points = 0
        for scan in _scans_of(path, stream, warnings):
            if scan.mz.size != scan.intensity.size:
                raise damaged(f"the scan at {scan.rt_s:.2f} s has unequal numbers of m/z and intensity values")
            points += scan.mz.size
            if points > MAX_RUN_POINTS:
                raise FormatError(f"it holds over {MAX_RUN_POINTS:,} points, the limit. Centroid or threshold it.")
            yield scan


def _scans_of(path: Path, stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    name = raw_format(stream)
    if name is None:
        raise FormatError(
            "it is not a mass spectrometry file that we read (mzML, mzXML, mzMLb, mzData, ANDI netCDF or "
            "three-column text). Convert vendor files to mzML, for example with ProteoWizard's msconvert."
        )
    # Each reader is imported when needed: lxml, h5py and netCDF4 each cost as much as reading a small file.
    if name == "andi":
        from peakloom.formats.runs import andi

        with andi.open_netcdf(path, stream) as dataset:
            yield from andi.read_scans(dataset, warnings)
        return
    if name == "mzml":
        from peakloom.formats.runs.mzml import read_scans as read_mzml

        yield from read_mzml(stream, warnings)
        return
    from peakloom.formats.runs import mzdata, mzmlb, mzxml, point_text

    readers = {"mzdata": mzdata, "mzmlb": mzmlb, "mzxml": mzxml, "point_text": point_text}
    yield from readers[name].read_scans(stream, warnings)


def describe_run(path: Path) -> dict[str, object]:
    """Counts over the MS1 scans as stored."""
    warnings: list[str] = []
    signs: Counter[int] = Counter()
    times, points, total = [], 0, 0.0
    for scan in stored_scans(path, warnings):
        signs[scan.polarity] += 1
        times.append(float(scan.rt_s))
        points += scan.mz.size
        total += float(scan.intensity.sum(dtype=float, where=np.isfinite(scan.intensity)))
    timed = [time for time in times if np.isfinite(time)]
    if not times:
        warnings.append(f"This file cannot be processed: {_NO_MS1}")
    if len(timed) < len(times):
        warnings.append(f"{len(times) - len(timed)} scans have no time.")
    if signs[1] and signs[-1]:
        warnings.append("The file holds both polarities; a dataset must choose one with 'polarity'.")
    return {
        "kind": "run",
        "ms1_scans": len(times),
        "positive_scans": signs[1],
        "negative_scans": signs[-1],
        "points": points,
        "summed_intensity": total,
        "first_rt_s": min(timed, default=None),
        "last_rt_s": max(timed, default=None),
        "warnings": warnings,
    }


def read_run(path: str | PathLike[str], *, polarity: Polarity | None = None) -> Run:
    """Read the MS1 scans of an mzML, mzXML, mzMLb, mzData, ANDI netCDF or three-column text file.

    The file may be gzipped. Profile spectra are centroided. ``polarity`` is needed only if the file holds both.
    Raises InputError if the file is empty, truncated, damaged or no MS run.
    """
    tidier = ScanTidier(Path(path), polarity)
    # These grow in place, where a list of blocks and their concatenation would need twice the memory.
    columns: list[array[Any]] = [array(code) for code in "dqdf"]
    for block in tidier.blocks():
        for column, values in zip(columns, block):
            column.frombytes(values.astype(column.typecode, copy=False).view(np.uint8).data)
    rt_s, count, mz, intensity = (np.frombuffer(column, column.typecode) for column in columns)
    return _in_order(rt_s, count, mz, intensity, tidier)


class ScanTidier:
    """Streams a file's usable points, and keeps account of what it left out."""

    def __init__(self, path: Path, polarity: Polarity | None) -> None:
        if polarity is not None and polarity not in _SIGN:
            raise InputError(f"polarity is {polarity!r}; choose from positive, negative.")
        self.path, self.polarity = path, polarity
        self.warnings: list[str] = []
        self._counts: Counter[str] = Counter()

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Times, point counts, m/z and intensities of some scans at a time, in file order."""
        block, points = [], 0
        for scan in self._centroided(self._chosen()):
            block.append(scan)
            points += scan.mz.size
            if points >= _POINTS_PER_BLOCK:
                yield self._valid_points(block)
                block, points = [], 0
        if block:
            yield self._valid_points(block)
        self.warnings += [text.format(count) for text, count in self._counts.items() if count]

    def _chosen(self) -> Iterator[Scan]:
        signs, kept = set(), 0
        for scan in stored_scans(self.path, self.warnings):
            signs.add(scan.polarity)
            if self.polarity is None and {1, -1} <= signs:
                raise InputError(
                    f"{self.path}: it holds both positive and negative scans. Set 'polarity: positive' or "
                    "'polarity: negative' on the dataset; for both, make two datasets."
                )
            if self.polarity and scan.polarity == -_SIGN[self.polarity]:
                continue
            if not np.isfinite(scan.rt_s):
                if scan.mz.size:
                    raise InputError(f"{self.path}: a scan has data but no time. Convert the file again.")
                self._counts["{} empty scans without a time were left out."] += 1
                continue
            kept += 1
            yield scan
        if not kept and self.polarity and -_SIGN[self.polarity] in signs:
            raise InputError(f"{self.path}: it holds no {self.polarity} scans. Check the dataset's 'polarity'.")
        if not kept:
            raise InputError(f"{self.path}: {_NO_MS1} Export the full scans, or take it off the sample sheet.")
        self.polarity = self.polarity or ("positive" if 1 in signs else "negative" if -1 in signs else None)

    def _centroided(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for scan in scans:
            if not scan.centroided and scan.mz.size > 2:
                scan = self._centroid(scan)
            yield scan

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
        valid = (intensity > _MIN_INTENSITY) & (intensity < _MAX_INTENSITY) & (mz >= 0.5) & (mz < MAX_MZ)
        if not valid.all():
            self._counts[_INVALID] += int((~valid & ~(np.abs(intensity) <= _MIN_INTENSITY)).sum())
            count = np.diff(np.r_[0, np.cumsum(valid)][np.r_[0, np.cumsum(count)]])
            mz, intensity = mz[valid], intensity[valid]
        return np.array([scan.rt_s for scan in scans], float), count, mz, intensity


def _in_order(rt_s: np.ndarray, count: np.ndarray, mz: np.ndarray, intensity: np.ndarray, tidier: ScanTidier) -> Run:
    offsets = np.r_[0, np.cumsum(count)]
    in_time_order = np.all(np.diff(rt_s) > 0)
    falls = np.flatnonzero(mz[1:] < mz[:-1]) + 1  # In sorted scans m/z falls only from one scan to the next.
    if not in_time_order or np.any(offsets[np.searchsorted(offsets, falls)] != falls):
        times, scan_of = np.unique(rt_s, return_inverse=True)
        if times.size < rt_s.size:
            tidier.warnings.append(f"{rt_s.size - times.size} scans repeat an earlier time and were merged with it.")
        scan = np.repeat(scan_of, count)
        order = np.lexsort((mz, scan))
        rt_s, mz, intensity = times, mz[order], intensity[order]
        offsets = np.r_[0, np.cumsum(np.bincount(scan, minlength=times.size))]
    warnings = tuple(tidier.warnings)
    return Run(rt_s=rt_s, offsets=offsets, mz=mz, intensity=intensity, polarity=tidier.polarity, warnings=warnings)
