"""Any raw file as a Run."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.runs.kinds.choice import Choice
from peakloom.formats.runs.tidying import ScanTidier
from peakloom.model.run import Bands, Polarity, Run
from peakloom.numeric.segments import Segments


def read_run(path: str | PathLike[str], *, polarity: Polarity | None = None, scans: str | Sequence[str] = ()) -> Run:
    """Read mzML, mzXML, mzMLb, mzData, ANDI netCDF or three-column text, gzipped or not, or a vendor's file.

    Profile spectra are centroided. ``polarity`` is needed only if the file holds both, and
    ``scans`` only if it holds kinds of scan that cannot be joined. What was left out is named in the warnings.
    Raises InputError if the file is empty, truncated, damaged or no MS run.
    """
    tidier = ScanTidier(Path(path), polarity, with_ms2=True)
    # These grow in place, where a list of blocks and their concatenation would need twice the memory.
    columns = [array(code) for code in "dqdf"]
    for block in tidier.blocks():
        for column, values in zip(columns, block):
            column.frombytes(values.astype(column.typecode, copy=False).view(np.uint8).data)
    rt_s, count, mz, intensity = (np.frombuffer(column, column.typecode) for column in columns)
    order, choice = tidier.sure_choice(scans)
    offsets = np.r_[0, np.cumsum(count)]
    falls = np.flatnonzero(mz[1:] < mz[:-1]) + 1  # In sorted scans m/z falls only from one scan to the next.
    is_sorted = np.all(np.diff(rt_s) > 0) and np.all(offsets[np.searchsorted(offsets, falls)] == falls)
    bands = None
    if not (is_sorted and choice.used.all() and choice.bands is None):
        chosen = Segments(count[order] * choice.used)
        point, place = chosen.ranges(offsets[order]), chosen.owner
        if choice.bands:
            held = choice.bands.holds(mz[point], place)
            point, place = point[held], place[held]
        rt_s, scan_at, bands = time_axis(rt_s[order], choice, tidier.warnings)
        scan = scan_at[place]
        if not is_sorted:
            point = point[np.lexsort((mz[point], scan))]
        mz, intensity = mz[point], intensity[point]
        offsets = np.r_[0, np.cumsum(np.bincount(scan, minlength=rt_s.size))]
    run = Run(
        rt_s=rt_s,
        offsets=offsets,
        mz=mz,
        intensity=intensity,
        polarity=tidier.polarity,
        warnings=(*tidier.warnings, *tidier.ms2.warnings()),
        bands=bands,
    )
    return replace(run, ms2=tidier.ms2.scans(run))


def time_axis(rt_s: np.ndarray, choice: Choice, warnings: list[str]) -> tuple[np.ndarray, np.ndarray, Bands | None]:
    """The distinct times of the used scans, each scan's place among them, and the bands on that axis."""
    times, starts = np.unique(rt_s[choice.used], return_index=True)
    if repeats := int(choice.used.sum()) - times.size:
        warnings.append(f"{repeats} scans repeat an earlier time and were merged with it.")
    bands = choice.bands
    if bands:
        bands = Bands(cuts=bands.cuts, has_scan=np.logical_or.reduceat(bands.has_scan[:, choice.used], starts, axis=1))
    return times, np.searchsorted(times, rt_s), bands
