"""ANDI-MS netCDF (ASTM E1947 and E2077)."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import netCDF4
import numpy as np

from peakloom.formats.netcdf import classic_file_size
from peakloom.formats.runs.nc4 import is_cache, read_cache
from peakloom.formats.runs.scan import Scan
from peakloom.formats.streams import FormatError, damaged, is_gzipped, truncated

_UNSET_TIME = -9999
_SCANS_PER_READ = 500


@contextmanager
def open_netcdf(path: Path, stream: IO[bytes]) -> Iterator[netCDF4.Dataset]:
    """The dataset, with its values unscaled."""
    with ExitStack() as stack:
        if is_gzipped(path):
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked.cdf"
            with path.open("wb") as unpacked:
                stream.seek(0)
                shutil.copyfileobj(stream, unpacked)
        # The netCDF library reads the missing part of a cut-off file as zeros.
        if path.stat().st_size < classic_file_size(path):
            raise truncated()
        try:
            dataset = stack.enter_context(netCDF4.Dataset(path))
        except (OSError, ValueError, RuntimeError):
            # The library cannot open a file that another program has locked, nor on Windows every name.
            try:
                dataset = stack.enter_context(netCDF4.Dataset("run.cdf", memory=path.read_bytes()))
            except (OSError, ValueError, RuntimeError):
                raise damaged("invalid netCDF") from None
        dataset.set_auto_maskandscale(False)
        yield dataset


def read_scans(dataset: netCDF4.Dataset, warnings: list[str]) -> Iterator[Scan]:
    variables = dataset.variables
    if is_cache(dataset):
        matrix = read_cache(dataset)
        masses = matrix.first_mass + np.arange(len(matrix.heights))
        yield from (Scan(t, 0, True, masses[h > 0], h[h > 0]) for t, h in zip(matrix.rt_s, matrix.heights.T))
        return
    if "mass_values" not in variables or "intensity_values" not in variables:
        holds = "a chromatogram without masses" if "ordinate_values" in variables else "no mass spectra"
        raise FormatError(f"it is not an MS run: this netCDF file holds {holds}. Export the full scans as ANDI-MS.")
    rt_s = _times_s(dataset)
    first, count = _scan_slices(variables, rt_s.size, warnings)
    polarity = {"pos": 1, "neg": -1}.get(_text(dataset, "test_ionization_polarity")[:3], 0)
    centroided = "centroid" in _text(dataset, "experiment_type")
    # mass_range_min and _max hold each scan's own lowest and highest point in real files, so they give no window.
    for block in range(0, rt_s.size, _SCANS_PER_READ):
        scans = slice(block, block + _SCANS_PER_READ)
        part = slice(first[block], (first[scans] + count[scans]).max())
        mz, intensity = _scaled(variables["mass_values"], part), _scaled(variables["intensity_values"], part)
        for time, start, length in zip(rt_s[scans], first[scans] - part.start, count[scans]):
            yield Scan(time, polarity, centroided, mz[start : start + length], intensity[start : start + length])


def _text(holder: object, attribute: str) -> str:
    return str(getattr(holder, attribute, "")).strip().lower()


def _scaled(variable: netCDF4.Variable, part: slice = slice(None)) -> np.ndarray:
    if variable.ndim != 1 or getattr(variable.dtype, "kind", "") not in ("i", "u", "f"):
        raise damaged(f"{variable.name} is not a list of numbers")
    stored = variable[part]
    try:
        values = stored.astype(float) * float(getattr(variable, "scale_factor", 1))
        values += float(getattr(variable, "add_offset", 0))
    except (TypeError, ValueError):
        raise damaged(f"{variable.name} has an invalid scale") from None
    if stored.dtype.kind == "f":
        values[stored > 9.9e36] = np.nan  # netCDF's filler for values never written
    return values


def _times_s(dataset: netCDF4.Dataset) -> np.ndarray:
    variable = dataset.variables.get("scan_acquisition_time")
    times = None if variable is None else _scaled(variable)
    if times is None or "library" in _text(dataset, "experiment_type") or not (times > _UNSET_TIME).any():
        raise FormatError("it is not an MS run: its spectra have no times, as in a library. Export the run itself.")
    return np.where(times > _UNSET_TIME, times, np.nan) * (60 if _text(variable, "units").startswith("min") else 1)


def _scan_slices(
    variables: dict[str, netCDF4.Variable], scans: int, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each scan's first point and point count. Either variable may be absent or stale; flags may follow a scan."""
    points = variables["mass_values"].size
    first, count, flags = (
        np.nan_to_num(_scaled(variables[name])).astype(np.int64) if name in variables else None
        for name in ("scan_index", "point_count", "flag_count")
    )
    if variables["intensity_values"].size != points or any(v is not None and v.size != scans for v in (first, count)):
        raise damaged("its variables differ in length")
    flags = np.maximum(flags, 0) if flags is not None and flags.size == scans else np.zeros(scans, np.int64)
    if count is not None and count.min() >= 0:
        for step in (count + flags, count):
            if step.sum() == points:
                if first is not None and np.any((first != np.cumsum(step) - step) & (count > 0)):
                    warnings.append("scan_index disagrees with point_count; the counts add up and were used.")
                return np.cumsum(step) - step, count
    if first is None or first[0] < 0 or np.any(np.diff(first, append=points) < 0):
        raise damaged("neither scan_index nor point_count says where the scans lie")
    step = np.diff(first, append=points)
    if count is not None and count.min() >= 0 and np.array_equal((count + flags)[:-1], step[:-1]):
        if count[-1] > step[-1]:
            raise truncated()
        return first, count
    if count is not None:
        warnings.append("point_count does not add up to the points stored; scan_index was used.")
    return first, step
