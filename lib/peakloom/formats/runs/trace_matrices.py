"""Any raw file at nominal mass."""

from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.runs.nc4 import check_matrix_size, is_cache, read_cache
from peakloom.formats.runs.raw import ScanTidier, raw_format
from peakloom.formats.streams import open_input
from peakloom.model.gc import TraceMatrix, narrowed
from peakloom.model.run import Polarity

_CLIPPED_POINTS = 3


def read_traces(path: str | PathLike[str], *, polarity: Polarity | None = None) -> TraceMatrix:
    """Read any raw file, or TargetSearch's ``.nc4`` cache. Whole-number heights are added by rounded m/z."""
    path = Path(path)
    with open_input(path) as stream:
        if raw_format(stream) == "andi" and stream.seek(0) == 0 and stream.read(4) == b"\x89HDF":
            from peakloom.formats.runs.andi import open_netcdf

            with open_netcdf(path, stream) as dataset:
                if is_cache(dataset):
                    return read_cache(dataset)
        return _binned(ScanTidier(path, polarity))


def _binned(tidier: ScanTidier) -> TraceMatrix:
    times, blocks, lowest, highest, top, at_top = [], [], np.inf, 0, 0.0, 0
    for rt_s, count, mz, intensity in tidier.blocks():
        times.append(rt_s)
        mass = np.rint(mz).astype(np.int64)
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
    if np.any(np.diff(rt_s) <= 0):
        order = np.argsort(rt_s, kind="stable")
        rt_s, starts = np.unique(rt_s[order], return_index=True)
        heights = narrowed(np.add.reduceat(heights[:, order], starts, axis=1, dtype=np.int64))
        if rt_s.size < order.size:
            tidier.warnings.append(f"{order.size - rt_s.size} scans repeat an earlier time and were merged with it.")
    if 0 < top < 100:
        tidier.warnings.append(f"Its highest point is {top:g}, and heights are cut to whole numbers. Is it normalised?")
    level = top if at_top >= _CLIPPED_POINTS else None
    return TraceMatrix(
        rt_s=rt_s, first_mass=lowest, heights=heights, saturation_level=level, warnings=tuple(tidier.warnings)
    )
