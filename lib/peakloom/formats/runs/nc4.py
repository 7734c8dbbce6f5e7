"""TargetSearch's NetCDF-4 cache of a run at nominal mass."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.netcdf import new_netcdf
from peakloom.formats.streams import FormatError, damaged, whole_file
from peakloom.model.errors import InputError
from peakloom.model.gc import TraceMatrix
from peakloom.model.limits import MAX_GC_CELLS, MAX_GC_MASSES


def check_matrix_size(masses: int, scans: int) -> None:
    if masses > MAX_GC_MASSES or masses * scans > MAX_GC_CELLS:
        raise FormatError(
            f"{masses:,} masses by {scans:,} scans are past the limit for GC-MS ({MAX_GC_MASSES:,} masses, "
            f"{MAX_GC_CELLS:,} cells). Export a narrower mass range."
        )


def is_cache(dataset: Any) -> bool:
    return str(getattr(dataset, "creator", "")) == "TargetSearch"


def read_cache(dataset: Any) -> TraceMatrix:
    try:
        check_matrix_size(*dataset["intensity"].shape)
        heights, rt_s, (first, last) = (dataset[name][:] for name in ("intensity", "retention_time", "mass_range"))
        ri = dataset["retention_index"][:] if int(dataset.time_corrected) else None
        corrected = bool(int(dataset.baseline_corrected))
    except (IndexError, AttributeError, ValueError, TypeError, RuntimeError):
        raise damaged("a variable of the cache is missing or unreadable") from None
    if heights.shape != (last - first + 1, rt_s.size) or not heights.size or not np.all(np.diff(rt_s) >= 0):
        raise damaged("the cache's axes do not fit its matrix")
    return TraceMatrix(
        rt_s=rt_s, first_mass=int(first), heights=np.maximum(heights, 0), ri=ri, baseline_corrected=corrected
    )


def write_traces(path: str | PathLike[str], matrix: TraceMatrix) -> None:
    """Write one run's ``matrix`` of traces to ``path``, as TargetSearch's ``.nc4`` cache."""
    if matrix.heights.max(initial=0) >= 2**31:
        raise InputError(f"{path}: the run's heights exceed what the .nc4 format holds. Do without this export.")
    masses, scans = matrix.heights.shape
    with whole_file(Path(path)) as partial, new_netcdf(partial, "NETCDF4") as file:
        file.setncatts({"creator": "TargetSearch", "version": "1.1"})
        file.baseline_corrected, file.time_corrected = (
            np.int16(matrix.baseline_corrected),
            np.int16(matrix.ri is not None),
        )
        for name, size in (("range", 2), ("time", scans), ("mass", masses)):
            file.createDimension(name, size)
        variables: list[tuple[Any, ...]] = [
            ("mass_range", "i4", ("range",), "mz", [matrix.first_mass, matrix.first_mass + masses - 1], None),
            ("intensity", "i4", ("mass", "time"), "count", matrix.heights, (min(5, masses), min(500, scans))),
            ("retention_index", "f8", ("time",), "unit", 0 if matrix.ri is None else matrix.ri, None),
            ("retention_time", "f8", ("time",), "second", matrix.rt_s, None),
        ]
        for name, kind, axes, unit, values, chunks in variables:
            variable = file.createVariable(name, kind, axes, zlib=name != "mass_range", complevel=1, chunksizes=chunks)
            variable.units = unit
            variable[:] = values
