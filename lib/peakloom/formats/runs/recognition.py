"""Recognising a raw file's format by its content, and handing it to its reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from peakloom.formats.runs.point_text import looks_like_points
from peakloom.formats.runs.scan import Scan
from peakloom.formats.runs.vendor.containers import CONVERT, has_vendor_name, vendor_in_head, vendor_of
from peakloom.formats.streams import FormatError, damaged, naming_faults, open_input, truncated
from peakloom.model.limits import MAX_RUN_POINTS

RAW_SUFFIXES = (".mzml", ".mzxml", ".mzmlb", ".mzdata", ".mzdata.xml", ".cdf", ".nc", ".nc4", ".netcdf")
_XML_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML|mzData|msRun)[\s>]")


def has_raw_name(path: Path) -> bool:
    """A vendor's folder counts as one file."""
    is_open_format = path.name.lower().removesuffix(".gz").endswith(RAW_SUFFIXES)
    return not path.name.startswith(".") and (is_open_format or has_vendor_name(path))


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


def stored_scans(path: Path, warnings: list[str], on_ms2: Callable[[Scan], None] | None = None) -> Iterator[Scan]:
    """The file's MS1 scans as stored, one at a time. Its MS2 scans are handed to ``on_ms2``."""
    with ExitStack() as stack:
        stack.enter_context(naming_faults(path))
        if vendor := vendor_of(path):
            from peakloom.formats.runs.vendor.reading import read_scans

            scans = read_scans(vendor, warnings)
        else:
            scans = _scans_of(path, stack.enter_context(open_input(path)), warnings)
        points = 0
        for scan in scans:
            if scan.precursor:
                if on_ms2:
                    on_ms2(scan)
                continue
            if scan.mz.size != scan.intensity.size:
                raise damaged(f"the scan at {scan.rt_s:.2f} s has unequal numbers of m/z and intensity values")
            points += scan.mz.size
            if points > MAX_RUN_POINTS:
                raise FormatError(f"it holds over {MAX_RUN_POINTS:,} points, the limit. Centroid or threshold it.")
            yield scan


def _scans_of(path: Path, stream: IO[bytes], warnings: list[str]) -> Iterator[Scan]:
    name = raw_format(stream)
    if name is None:
        stream.seek(0)
        if vendor_in_head(stream.read(32)):
            raise FormatError("it is a vendor's file that has been packed. Unpack it.")
        raise FormatError(
            "it is not a mass spectrometry file that we read (mzML, mzXML, mzMLb, mzData, ANDI netCDF, three-column "
            f"text, or Thermo's, Agilent's or Waters' own). {CONVERT}"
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
