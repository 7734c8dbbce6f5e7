"""Adding raw files to the sample sheets of a project."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from peakloom.formats.appending import append_rows
from peakloom.formats.runs.acquisition import acquisition_time
from peakloom.formats.runs.description import Glance, glance_at
from peakloom.formats.runs.vendor.containers import has_vendor_name
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.project import new_files
from peakloom.project.config import KIND_WORDS, TableDataset, dataset_class, kind_of
from peakloom.project.new_files import NewFile, find_gc_file
from peakloom.project.sample_sheet import name_from_file, open_sheet, read_orders
from peakloom.project.sources import locate
from peakloom.project.starter import PAUSE_S
from peakloom.project.validation import read_yaml

_FILES_TO_TRY = 3  # of a sheet, to learn its polarity


@dataclass
class _Sheet:
    path: Path
    kind: str = ""  # none if it was named by itself, and so takes any file
    polarities: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.table, self.column = open_sheet(self.path)
        self.files = [locate(typed, self.path.parent) for typed in self.cells("file")]
        self.files = [find_gc_file(file) if self.kind == "gcms" else file for file in self.files]

    def cells(self, role: str) -> list[str]:
        return self.table.texts(self.column[role])

    def takes(self, glance: Glance) -> bool:
        if not self.kind or glance.problem:
            return True
        is_either = not (self.polarities and glance.polarities)
        return self.kind == glance.kind and (is_either or not self.polarities.isdisjoint(glance.polarities))


def add_files(config: Path, inputs: Sequence[Path]) -> list[str]:
    """``config`` may also be a sample sheet. Returns what to tell the user."""
    sheets = _sheets_of(config) if config.suffix.lower() in (".yaml", ".yml") else [_Sheet(config)]
    notes: list[str] = []
    paths = _unlisted(new_files.find_raw_files(inputs, notes), sheets, notes)
    added: dict[Path, list[NewFile]] = {sheet.path: [] for sheet in sheets}
    problems = []
    for file in new_files.looked_at(paths, notes):
        try:
            for sheet in _sheets_for(file, sheets):
                added[sheet.path].append(file)
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    for sheet in sheets:
        if added[sheet.path]:
            _append(sheet, added[sheet.path], notes)
    return notes if paths else [*notes, "There is nothing to add."]


def _sheets_of(config: Path) -> list[_Sheet]:
    if not config.is_file():
        raise InputError(f"{config}: there is no such config file. Make one with 'peakloom init'.")
    datasets, sheets = read_yaml(config, []).get("datasets"), dict[Path, _Sheet]()
    for entry in datasets.values() if isinstance(datasets, dict) else ():
        if not isinstance(entry, dict) or not isinstance(entry.get("samples"), str):
            continue
        path, kind = locate(entry["samples"], config.parent), dataset_class(entry)
        if kind is not TableDataset and not path.is_dir():
            sheet = sheets.get(path) or sheets.setdefault(path, _Sheet(path, kind_of(entry) or "lcms"))
            if polarity := entry.get("polarity"):
                sheet.polarities.add(str(polarity).lower())
            else:
                sheet.polarities |= {
                    sign for file in sheet.files[:_FILES_TO_TRY] for sign in glance_at(file).polarities
                }
    if not sheets:
        raise InputError(f"{config}: none of its datasets has a sample sheet of raw files. Add one to the config.")
    return list(sheets.values())


def _unlisted(paths: list[Path], sheets: list[_Sheet], notes: list[str]) -> list[Path]:
    listed = [file for sheet in sheets for file in sheet.files]
    known = {os.path.realpath(file) for file in listed}
    absent = {file.name for file in listed if not os.path.exists(file)}  # noqa: PTH110  (never raises)
    new = [path for path in paths if os.path.realpath(path) not in known]
    forms = {(file.parent.resolve(), name_from_file(file.name), has_vendor_name(file)) for file in listed}
    if twins := [path for path in new if (path.parent, name_from_file(path.name), not has_vendor_name(path)) in forms]:
        notes.append(f"Not added, as they are listed in another format: {name_some(path.name for path in twins)}.")
        new = [path for path in new if path not in twins]
    if moved := [path.name for path in new if path.name in absent]:
        notes.append(
            f"Not added, as a sheet lists absent files of the same names: {name_some(moved)}. If they have moved, "
            "correct their paths there. If they are other runs, give them lines by hand."
        )
    return [path for path in new if path.name not in absent]


def _sheets_for(file: NewFile, sheets: list[_Sheet]) -> list[_Sheet]:
    fitting = [sheet for sheet in sheets if sheet.takes(file.glance)]
    if len(fitting) > 1:
        beside = [sheet for sheet in fitting if any(file.path.parent == own.parent.resolve() for own in sheet.files)]
        fitting = beside or fitting
    # A run that switches polarity belongs in the sheet of each.
    signs = [sign for sheet in fitting for sign in sheet.polarities]
    if len(fitting) == 1 or (len(fitting) == len(set(signs)) == len(signs) == len(file.glance.polarities) == 2):
        return fitting
    kind = " ".join([*file.glance.polarities, KIND_WORDS[file.glance.kind]])
    cause = f"fits {name_some(sheet.path.name for sheet in fitting)} alike" if fitting else f"({kind}) fits no dataset"
    raise InputError(f"{file.path} {cause}. Nothing was added. Name the sheet in place of the project.")


def _append(sheet: _Sheet, files: list[NewFile], notes: list[str]) -> None:
    taken = sheet.cells("sample") if sheet.column["sample"] is not None else map(name_from_file, sheet.cells("file"))
    names = new_files.sample_names(files, list(taken))
    if sheet.column["sample"] is None and names != [name_from_file(file.path.name) for file in files]:
        raise InputError(f"{sheet.path}: some new files are named like listed ones. Give it a column called 'sample'.")
    notes.append(f"Added {len(files)} samples to {sheet.path}: {name_some(names, 12)}.")
    latest = max(filter(None, map(acquisition_time, sheet.files)), default=None)
    earliest = min((file.glance.acquired or 0.0 for file in files), default=0.0)
    pause_s = earliest - latest if earliest and latest else None
    cells: dict[str, Sequence[str]] = {
        "sample": names,
        "file": [file.path_from(sheet.path.parent) for file in files],
        "type": [file.type for file in files],
        "batch": [_batch(sheet, pause_s, notes)] * len(files),
        "include": ["yes"] * len(files),
        "order": _orders(sheet, files, pause_s, notes),
    }
    guesses = new_files.type_notes(names, files)
    notes += guesses + (
        ["The sheet has no column 'type' to say so. Add one."] if guesses and sheet.column["type"] is None else []
    )
    rows = [[""] * len(sheet.table.names) for _ in files]
    for role, values in cells.items():
        if (column := sheet.column[role]) is not None:
            for row, value in zip(rows, values):
                row[column] = value
    append_rows(sheet.table, rows)


def _batch(sheet: _Sheet, pause_s: float | None, notes: list[str]) -> str:
    """The last batch if the sequence just went on, and else a new one."""
    batches = list(filter(None, sheet.cells("batch")))
    goes_on = pause_s is not None and 0 < pause_s <= PAUSE_S
    if not batches:
        if pause_s is not None and pause_s > PAUSE_S:
            notes.append("They were acquired days after the others. Fill in batch if they are a new one.")
        return ""
    orders = read_orders(sheet.table, sheet.column["order"])
    runs_through = len(batches) == len(orders) == len(set(orders[np.isfinite(orders)]))
    name = batches[int(np.argmax(orders)) if runs_through else -1]
    while not goes_on and name in batches:
        stem, digits = re.fullmatch(r"(.*?)(\d*)", name, re.S).groups()  # type: ignore[union-attr]  # It always fits.
        name = f"{stem}{int(digits) + 1:0{len(digits)}}" if digits else f"{stem}_2"
    why = "as they were acquired just after it" if goes_on else "a new one"
    if not goes_on and (pause_s is None or not all(map(os.path.exists, sheet.files))):
        why += ", though the time since the last run is unknown"
    notes.append(f"Their batch is taken to be {name!r}, {why}. Correct that if need be.")
    return name


def _orders(sheet: _Sheet, files: list[NewFile], pause_s: float | None, notes: list[str]) -> list[str]:
    orders, ranks = read_orders(sheet.table, sheet.column["order"]), new_files.injection_ranks(files)
    if not np.isfinite(orders).any():
        return [""] * len(files)
    if ranks is None or (pause_s is not None and pause_s <= 0):
        notes.append(
            "The files do not tell that they follow the others. Fill in order, or drift will not be corrected."
        )
        return [""] * len(files)
    notes.append("Their order goes on from the others', by their acquisition times.")
    return [str(int(np.nanmax(orders)) + rank) for rank in ranks]
