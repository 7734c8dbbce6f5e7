"""Creating a netCDF file under any name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import netCDF4


@contextmanager
def new_netcdf(path: Path, kind: Literal["NETCDF4", "NETCDF3_CLASSIC"]) -> Iterator["netCDF4.Dataset"]:
    import netCDF4

    if os.name != "nt" or str(path.absolute()).isascii():
        with netCDF4.Dataset(path, "w", format=kind) as dataset:
            yield dataset
    else:  # On Windows the library misreads such a name, so the file is made in memory.
        dataset = netCDF4.Dataset("new.nc", "w", format=kind, memory=0)
        yield dataset
        path.write_bytes(dataset.close())
