"""Finding GC-MS files the way TargetSearch does."""

import os
import re
from collections import Counter
from pathlib import Path

from peakloom.formats.runs.recognition import has_raw_name
from peakloom.formats.runs.vendor.containers import has_vendor_name
from peakloom.model.errors import InputError
from peakloom.model.samples import Sample
from peakloom.project.sample_sheet import SheetRow, is_named_like_ri_file, name_from_file


def find_gc_file(path: Path) -> Path:
    """The file itself; else one of its stem with another ending, or the RI file made from it."""
    stem = name_from_file(path.name)
    names = (path.name, f"{stem}.nc4", f"{stem}.cdf", f"{stem}.CDF", f"RI_{stem}.dat", f"RI_{stem}.txt")
    return next((path.parent / name for name in names if os.path.exists(path.parent / name)), path)  # noqa: PTH110


def scan_folder(folder: Path) -> list[SheetRow]:
    """A sample per raw file, or per RI file if there are none. A name's first number is its day, if days recur."""
    names = sorted(
        (path.name for path in folder.iterdir() if not path.name.startswith(".")), key=lambda n: (n.endswith(".nc4"), n)
    )
    # Of a run that is there in several forms, the last is taken: the cache, or else the conversion.
    files = sorted(
        (name for name in names if has_raw_name(folder / name)), key=lambda n: not has_vendor_name(folder / n)
    )
    file_of = {name_from_file(name): name for name in files or filter(is_named_like_ri_file, names)}
    if not file_of:
        raise InputError(f"{folder}: it holds neither raw files nor RI files. Name another folder, or a sample sheet.")
    days = {name: found[0] if (found := re.search(r"\d+", name)) else "" for name in file_of}
    use_days = all(days.values()) and min(Counter(days.values()).values()) > 1
    return [SheetRow(0, Sample(name=name, file=file_of[name], batch=days[name] * use_days)) for name in sorted(file_of)]
