"""The sample sheet."""

import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peakloom.formats.grid import Grid
from peakloom.formats.numbers import is_missing
from peakloom.formats.text_table import TextTable, column_key, read_text_table
from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import Sample, SampleType

_KEYS = {
    "sample": ("sample", "samplename", "sampleid", "name"),
    "file": ("file", "filename", "cdffile", "path", "filepath", "rawfile"),
    "batch": ("batch", "measurementday", "batchid"),
    "type": ("type", "sampletype"),
    "group": ("group", "class", "condition"),
    "order": ("order", "injectionorder", "runorder"),
    "exclude": ("exclude", "excluded", "skip"),
    "include": ("include", "included"),
}
_LOOSE_WORDS = {"file": "cdf", "batch": "day", "sample": "name"}
_TYPES: dict[SampleType, tuple[str, ...]] = {
    "sample": ("", "sample", "samples", "unknown", "unk", "study", "studysample", "subject", "analyte"),
    "qc": ("qc", "pool", "pooled", "pooledqc", "poolqc", "qcpool", "qualitycontrol", "qcsample", "pooledsample"),
    "blank": ("blank", "blk", "solvent"),
    "standard": (
        "standard",
        "standards",
        "std",
        "stdmix",
        "standardmix",
        "stdbracket",
        "calibrant",
        "calibration",
        "sst",
    ),
    "conditioning": ("conditioning", "conditioningqc", "qcconditioning", "cond", "equilibration", "equilibrationqc"),
    "ladder": ("ladder",),
    "identification": ("identification", "id", "ms2", "msms", "dda", "idonly"),
}
# In the column 'exclude', any other text excludes too, as it is then the reason.
_KEEP = ("", "keep", "include", "included", "ok")
_NO = ("no", "n", "false", "f", "0", "00")  # Keys lack the point of 0.0.
_YES = ("yes", "y", "true", "t", "1", "10", "x")
_RAW_ENDING = re.compile(
    r"(\.(mzml|mzxml|mzmlb|mzdata|mzdata\.xml|xml|cdf|nc|nc4|netcdf|txt|tsv|csv|dat|raw|d))?(\.gz)?$", re.I
)


def name_from_file(file: str) -> str:
    *folders, name = re.split(r"[/\\]", file.rstrip("/\\"))
    if folders and name.lower().endswith(".ms"):  # ChemStation calls every run's file the same.
        name = folders[-1]
    return _RAW_ENDING.sub("", name.removeprefix("RI_") if is_named_like_ri_file(name) else name, 1)


def is_named_like_ri_file(name: str) -> bool:
    return name.startswith("RI_") and name.lower().removesuffix(".gz").endswith((".txt", ".dat"))


class SheetRow(NamedTuple):
    line: int
    sample: Sample
    is_excluded: bool = False


def open_sheet(sheet: Path | Grid, needed: str = "file") -> tuple[TextTable, dict[str, int | None]]:
    """The table, and the column that fills each role."""
    table = read_text_table(sheet, lambda keys: bool(_keys_for(needed, keys)), f"a column called {needed!r}")
    column = {role: table.find(*_keys_for(role, table.keys)) for role in _KEYS}
    # A column of this name with other words in it means something else, and is carried along.
    if not {column_key(cell) for cell in table.texts(column["include"])} <= {*_YES, *_NO, ""}:
        column["include"] = None
    return table, column


def _type_of(text: str) -> SampleType | None:
    key = "" if is_missing(text) else column_key(text)
    return next((kind for kind, words in _TYPES.items() if key in words), "blank" if "blank" in key else None)


def _is_excluded(exclude: str, include: str) -> bool:
    return not (is_missing(exclude) or column_key(exclude) in (*_NO, *_KEEP)) or column_key(include) in _NO


def read_sample_sheet(
    sheet: Path | Grid, problems: list[str], warnings: list[str], has_files: bool = True
) -> list[SheetRow]:
    """All that is wrong is added to the problems."""
    needed = "file" if has_files else "sample"
    table, column = open_sheet(sheet, needed)
    path = table.path
    text = {role: table.texts(position) for role, position in column.items()}
    for role in ("batch", "group"):  # A pasted no-break space must not make a second group.
        text[role] = [" ".join(cell.split()) for cell in text[role]]
    extras = _extra_columns(table, column)
    try:
        order = table.number_column(column["order"])
    except InputError as error:
        problems.append(str(error))
        order = np.full(len(table), np.nan)
    if not len(table):
        problems.append(f"{path}: it lists no samples. Add a line for each raw file.")
    samples, line_of = [], dict[str, int]()
    for row in range(len(table)):
        where = f"{path}, line {table.line(row)}"
        name = text["sample"][row] if column["sample"] is not None else name_from_file(text["file"][row])
        kind = _type_of(text["type"][row])
        if _is_excluded(text["exclude"][row], text["include"][row]):
            samples.append(SheetRow(table.line(row), Sample(name=name, file=text["file"][row]), is_excluded=True))
            continue
        if not text[needed][row] or not name:
            problems.append(
                f"{where}: the cell for the {'sample' if text[needed][row] else needed} is empty. Fill it in."
            )
            continue
        if line_of.setdefault(name, table.line(row)) != table.line(row):
            problems.append(f"{where}: the sample {name!r} is also on line {line_of[name]}. Give each its own name.")
        if kind is None:
            problems.append(f"{where}: the type {text['type'][row]!r} is unknown. Use {', '.join(_TYPES)}.")
        if not text["batch"][row] and any(text["batch"]):
            problems.append(f"{where}: the batch is empty, but other samples have one. Fill it in.")
        sample = Sample(
            name=name,
            file=text["file"][row],
            batch=text["batch"][row],
            type=kind or "sample",
            group=text["group"][row],
            order=None if np.isnan(order[row]) else float(order[row]),
            extra={name: cells[row] for name, cells in extras.items()},
        )
        samples.append(SheetRow(table.line(row), sample))
    if excluded := [row.sample.name for row in samples if row.is_excluded]:
        warnings.append(f"Left out, as the sheet excludes them: {name_some(excluded, 20)}.")
        if len(excluded) == len(samples):
            problems.append(f"{path}: it excludes every sample. Check that column.")
    warnings += table.warnings + _lookalike_batches(path, text["batch"])
    return samples


def _keys_for(role: str, keys: Collection[str]) -> list[str]:
    """The header's keys that can fill the role, the best first."""
    found = [key for key in _KEYS[role] if key in keys]
    # TargetSearch's sheets, known by a file column with "cdf" in its name, may name theirs more freely.
    if not found and role in _LOOSE_WORDS and any("cdf" in key for key in keys):
        return [key for key in keys if _LOOSE_WORDS[role] in key and (role == "file" or "cdf" not in key)][:1]
    return found


def _extra_columns(table: TextTable, column: dict[str, int | None]) -> dict[str, list[str]]:
    extras: dict[str, list[str]] = {}
    absent = [role for role, position in column.items() if position is None and role != "include"]
    for position in table.filled_columns():
        if position not in column.values():
            name = table.names[position] or f"column {position + 1}"
            extras[f"{name} {position + 1}" if name in extras else name] = table.texts(position)
            if near := difflib.get_close_matches(table.keys[position], absent, 1, 0.75):
                table.warnings.append(f"{table.path.name}: {name!r} is only carried along. Did you mean {near[0]!r}?")
    return extras


def _lookalike_batches(path: Path, batches: list[str]) -> list[str]:
    spelling: dict[str, str] = {}
    return [
        f"{path.name}: {spelling[batch.casefold()]!r} and {batch!r} count as two batches. Is that meant?"
        for batch in dict.fromkeys(batches)
        if spelling.setdefault(batch.casefold(), batch) != batch
    ]
