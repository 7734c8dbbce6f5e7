"""Any raw file as a Run, or at nominal mass as a TraceMatrix."""

from array import array
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.runs.kinds.choice import Choice, is_active
from peakloom.formats.runs.mass_axis import MassAxis, MassFractions, whole_units_off
from peakloom.formats.runs.nc4 import check_matrix_size, is_cache, read_cache
from peakloom.formats.runs.recognition import raw_format
from peakloom.formats.runs.tidying import ScanTidier
from peakloom.formats.streams import open_input
from peakloom.model.gc import TraceMatrix, narrowed
from peakloom.model.run import Bands, Polarity, Run
from peakloom.numeric.segments import Segments

_CLIPPED_POINTS = 3


def read_run(path: str | PathLike[str], *, polarity: Polarity | None = None, scans: str | Sequence[str] = ()) -> Run:
    """Read mzML, mzXML, mzMLb, mzData, ANDI netCDF or three-column text, gzipped or not, or a vendor's file.

    ``path`` is the file or the vendor's folder. ``polarity`` is needed only if it holds both, and ``scans``, in the
    words of ``peakloom inspect``, only if it holds kinds of scan that cannot be joined. Profile spectra are centroided.
    What was left out is named in the warnings. Raises InputError if the file is empty, damaged or no MS run.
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


def read_traces(
    path: str | PathLike[str],
    *,
    polarity: Polarity | None = None,
    scans: str | Sequence[str] = (),
    measure_masses: bool = False,
) -> TraceMatrix:
    """Read any raw file, or TargetSearch's ``.nc4`` cache. Whole-number heights are added by rounded m/z.

    ``path``, ``polarity`` and ``scans`` are as for ``read_run``. With ``measure_masses``, as in the workflow, a mass
    axis that is too far off for plain rounding is followed. Either way such an axis gets a warning.
    """
    path = Path(path)
    with nullcontext() if path.is_dir() else open_input(path) as stream:
        if stream and raw_format(stream) == "andi" and stream.seek(0) == 0 and stream.read(4) == b"\x89HDF":
            from peakloom.formats.runs.andi import open_netcdf

            with open_netcdf(path, stream) as dataset:
                if is_cache(dataset):
                    return read_cache(dataset)
        matrix, axis = _binned(ScanTidier(path, polarity), scans, np.rint)
        warnings = []
        if axis and measure_masses:  # The file is read again, which spares all other runs the memory of their points.
            matrix = _binned(ScanTidier(path, polarity), scans, axis.nominal)[0]
            warnings.append(f"{axis.description()}. Its ions were given their masses accordingly. Check the tune.")
        elif axis:
            warnings.append(f"{axis.description()}, so rounding gives some ions a wrong m/z. Have the masses measured.")
    if (measure_masses or not axis) and (step := whole_units_off(matrix)):
        warnings.append(
            f"By the column's bleed, its mass axis is a whole unit off ({step:+}). Its m/z are wrong; retune."
        )
    return replace(matrix, warnings=(*matrix.warnings, *warnings))


def _binned(
    tidier: ScanTidier, scans: str | Sequence[str], nominal: Callable[[np.ndarray], np.ndarray]
) -> tuple[TraceMatrix, MassAxis | None]:
    fractions = MassFractions()
    times, blocks, lowest, highest, top, at_top = [], [], np.inf, 0, 0.0, 0
    for rt_s, count, mz, intensity in tidier.blocks():
        times.append(rt_s)
        fractions.add(mz, intensity)
        mass = nominal(mz).astype(np.int64)
        first, last = (int(mass.min()), int(mass.max())) if mass.size else (1, 0)
        if mass.size:
            lowest, highest = min(lowest, first), max(highest, last)
            check_matrix_size(int(highest - lowest) + 1, sum(map(len, times)))
            if (block_top := float(intensity.max())) >= top:
                top, at_top = block_top, int(np.sum(intensity == block_top)) + at_top * (block_top == top)
        mass += np.repeat(np.arange(rt_s.size) * (last - first + 1) - first, count)
        sums = np.bincount(mass, np.trunc(intensity), rt_s.size * (last - first + 1))
        blocks.append((first, narrowed(np.minimum(sums, 2.0**62)).reshape(rt_s.size, last - first + 1)))
    rt_s, lowest = np.concatenate(times), int(min(lowest, max(highest, 1)))
    heights = np.zeros((max(highest - lowest + 1, 1), rt_s.size), np.result_type(*{block.dtype for _, block in blocks}))
    for (first, block), stop in zip(blocks, np.cumsum([len(block) for _, block in blocks])):
        if block.size:
            heights[first - lowest : first - lowest + block.shape[1], stop - len(block) : stop] = block.T
    order, choice = tidier.sure_choice(scans)
    if np.any(np.diff(rt_s) <= 0) or not choice.used.all() or choice.bands:
        rt_s, heights = _chosen(rt_s[order], lowest, heights[:, order], choice, tidier.warnings)
    if 0 < top < 100:
        tidier.warnings.append(f"Its highest point is {top:g}, and heights are cut to whole numbers. Is it normalised?")
    if fractions.are_accurate():
        tidier.warnings.append("It has accurate masses, which were summed by nominal mass.")
    level = top if at_top >= _CLIPPED_POINTS else None
    matrix = TraceMatrix(
        rt_s=rt_s,
        first_mass=lowest,
        heights=heights,
        saturation_level=level,
        polarity=tidier.polarity,
        warnings=tuple(tidier.warnings),
    )
    return matrix, fractions.axis()


def _chosen(
    rt_s: np.ndarray, first_mass: int, heights: np.ndarray, choice: Choice, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The used scans, one to a time. Between its own window's scans, a mass is drawn as a straight line."""
    masses = first_mass + np.arange(len(heights))
    if choice.bands:
        heights = heights * choice.bands.has_scan[np.searchsorted(choice.bands.cuts, masses, "right")]
    times, _, bands = time_axis(rt_s, choice, warnings)
    heights = np.add.reduceat(heights[:, choice.used], np.searchsorted(rt_s[choice.used], times), 1, np.int64)
    if bands:
        for trace, band in zip(heights, np.searchsorted(bands.cuts, masses, "right")):
            if (own := bands.has_scan[band]).any():
                trace[:] = np.where(own | is_active(times[own], times), np.interp(times, times[own], trace[own]), 0)
    return times, narrowed(heights)
