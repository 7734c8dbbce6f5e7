"""Writing a first config and sample sheet for some raw files."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from peakloom.formats.runs.recognition import RAW_SUFFIXES
from peakloom.formats.streams import write_text
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.samples import guess_type
from peakloom.model.table import numbered, texts
from peakloom.project.sample_sheet import name_from_file

_CONFIG = """\
# Paths are relative to this file. Every setting is listed in docs/settings.md; none is needed.
output: results
datasets:
  study:
    samples: samples.tsv
    # polarity: positive    # needed only if the files hold both
"""
_VENDOR_SUFFIXES = (".raw", ".d", ".wiff", ".wiff2", ".lcd")


def start_project(folder: Path, inputs: Sequence[Path]) -> tuple[int, list[str]]:
    """Write config.yaml and samples.tsv. Returns the number of samples, and notes for the user."""
    problems = [
        f"{folder / name} exists already. Edit it, or choose another folder."
        for name in ("config.yaml", "samples.tsv")
        if (folder / name).exists()
    ]
    problems += [f"{path} does not exist. Check its name." for path in inputs if not path.exists()]
    raise_problems(problems)
    files, notes = _raw_files(inputs)
    stems = [name_from_file(file.name) for file in files]
    uses = Counter(stems)
    names = numbered(stem if uses[stem] == 1 else f"{file.parent.name}_{stem}" for stem, file in zip(stems, files))
    types = texts(map(guess_type, stems))
    notes += [
        f"Taken as {kind} from their names: {name_some(names[types == kind])}."
        for kind in ("qc", "blank")
        if kind in types
    ]
    empty = texts([""] * len(files))
    paths = texts(_path_from(folder.resolve(), file) for file in files)
    sheet = {"sample": names, "file": paths, "batch": empty, "type": types, "group": empty, "order": empty}
    write_tsv(folder / "samples.tsv", sheet)
    write_text(folder / "config.yaml", _CONFIG)
    return len(files), notes


def _raw_files(inputs: Sequence[Path]) -> tuple[list[Path], list[str]]:
    files, vendor = [], []
    for path in inputs:
        inside = sorted(path.rglob("*"), key=_natural_order) if path.is_dir() else []
        inside = [file for file in inside if not any(part.startswith(".") for part in file.relative_to(path).parts)]
        vendor += [file.name for file in inside if file.suffix.lower() in _VENDOR_SUFFIXES]
        raw = [
            file for file in inside if file.name.lower().removesuffix(".gz").endswith(RAW_SUFFIXES) and file.is_file()
        ]
        files += raw if path.is_dir() else [path]
    notes = [f"Left out, as vendor files must first be converted to mzML: {name_some(vendor)}."] if vendor else []
    if not files:
        raise InputError(
            f"{name_some(inputs)}: no mzML, mzXML, mzMLb, mzData or netCDF files are there. "
            + (notes[0] if notes else "Name a folder that has some, or name the files themselves.")
        )
    return list(dict.fromkeys(file.parent.resolve() / file.name for file in files)), notes


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path).lower())]


def _path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near the project, so that both can be moved together."""
    relative = Path(os.path.relpath(file, folder))
    return (relative if relative.parts.count("..") <= 2 else file).as_posix()
