"""Creating a netCDF file under any name, and telling from a classic one's header how long it must be."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal

from peakloom.formats.streams import damaged, truncated

if TYPE_CHECKING:
    import netCDF4
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}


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


class _Header:
    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream

    def integer(self, size: int = 4) -> int:
        data = self.stream.read(size)
        if len(data) < size:
            raise truncated()
        return int.from_bytes(data, "big")

    def skip_items(self, item_bytes: int = 1) -> None:
        self.stream.seek(-(-self.integer() * item_bytes // 4) * 4, 1)

    def item_bytes(self) -> int:
        size = _ITEM_BYTES.get(self.integer())
        if size is None:
            raise damaged("invalid netCDF header")
        return size

    def entries(self) -> range:
        self.integer()  # says which list this is
        return range(self.integer())

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_items()
            self.skip_items(self.item_bytes())


def classic_file_size(path: Path) -> int:
    """The position at which the last value ends; 0 for the newer formats, whose library checks for itself."""
    with path.open("rb") as stream:
        offset_bytes = {b"CDF\x01": 4, b"CDF\x02": 8}.get(stream.read(4))
        if offset_bytes is None:
            return 0
        header = _Header(stream)
        records, dimensions = header.integer(), {}
        for number in header.entries():
            header.skip_items()
            dimensions[number] = header.integer()
        header.skip_attributes()
        fixed_end = first_record_end = 0
        record_sizes = []
        for _ in header.entries():
            header.skip_items()
            shape = [dimensions.get(header.integer(), 1) for _ in range(min(header.integer(), 1024))]
            header.skip_attributes()
            size = header.item_bytes() * math.prod(length or 1 for length in shape)
            header.integer()
            end = header.integer(offset_bytes) + size
            if shape and shape[0] == 0:
                record_sizes.append(size)
                first_record_end = max(first_record_end, end)
            else:
                fixed_end = max(fixed_end, end)
    record_bytes = record_sizes[0] if len(record_sizes) == 1 else sum(-(-size // 4) * 4 for size in record_sizes)
    return max(fixed_end, first_record_end + (records - 1) * record_bytes if 0 < records < 0xFFFFFFFF else 0)
