"""The sample sheet."""

import difflib
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peakloom.formats.grid import Grid
from peakloom.formats.numbers import is_missing
from peakloom.formats.text_table import TextTable, column_key, read_text_table
from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import Sample, SampleType, composed, guess_type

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
        "calibrator",
        "cal",
        "sst",
    ),
    "conditioning": ("conditioning", "conditioningqc", "qcconditioning", "cond", "equilibration", "equilibrationqc"),
    "ladder": ("ladder",),
    "identification": ("identification", "id", "ms2", "msms", "dda", "idonly"),
}
_CLASS_TYPES = ("qc", "blank")  # what a class or group may say in the place of a type
# In the column 'exclude', any other text excludes too, as it is then the reason.
_KEEP, _DROP = ("", "keep", "include", "included", "ok"), ("exclude", "excluded", "skip", "drop", "omit")
_NO = ("no", "n", "false", "f", "0", "00")  # Keys lack the point of 0.0.
_YES = ("yes", "y", "true", "t", "1", "10", "x")
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_RAW_ENDING = re.compile(
    r"(\.(mzml|mzxml|mzmlb|mzdata|mzdata\.xml|xml|cdf|nc|nc4|netcdf|txt|tsv|csv|dat|raw|d))?(\.gz)?$", re.I
)


def name_from_file(file: str) -> str:
    *folders, name = re.split(r"[/\\]", file.rstrip("/\\"))
    if folders and name.lower().endswith(".ms"):  # ChemStation calls every run's file the same.
        name = folders[-1]
    return composed(_RAW_ENDING.sub("", name.removeprefix("RI_") if is_named_like_ri_file(name) else name, 1))


def is_named_like_ri_file(name: str) -> bool:
    return name.startswith("RI_") and name.lower().removesuffix(".gz").endswith((".txt", ".dat"))


class SheetRow(NamedTuple):
    line: int
    sample: Sample
    is_excluded: bool = False


def open_sheet(sheet: Path | Grid, needed: str = "file") -> tuple[TextTable, dict[str, int | None]]:
    """The table, and the column that fills each role."""
    table = read_text_table(sheet, lambda keys: bool(_keys_for(needed, keys)), f"a column called {needed!r}")
    return table, {role: table.find(*_keys_for(role, table.keys)) for role in _KEYS}


def _type_of(text: str) -> SampleType | None:
    key = "" if is_missing(text) else column_key(text)
    return next((kind for kind, words in _TYPES.items() if key in words), "blank" if "blank" in key else None)


def _exclusions(table: TextTable, problems: list[str]) -> list[bool]:
    """By every column that includes or excludes. In 'include', a reason may follow the yes or no."""
    is_excluded = [False] * len(table)
    for column, key in enumerate(table.keys):
        cells = table.texts(column) if key in (*_KEYS["exclude"], *_KEYS["include"]) else []
        words = [column_key(re.split(r"[\s,;:(]|(?<=\w)-", cell, maxsplit=1)[0]) for cell in cells]
        for row, (cell, word) in enumerate(zip(cells, words)):
            if key in _KEYS["exclude"]:
                is_excluded[row] |= not (is_missing(cell) or column_key(cell) in (*_NO, *_KEEP))
            elif word in (*_NO, *_DROP):
                is_excluded[row] = True
            elif cell and not (word and word in (*_YES, *_KEEP)):
                text = f"{cell!r} is neither yes nor no. Correct it, or rename a column that means something else."
                problems.append(table.problem(row, column, text))
        if key in _KEYS["include"] and any(cells) and not all(cells) and not set(words) & {*_NO, *_DROP}:
            table.warnings.append(
                f"{table.path.name}: an empty cell under 'include' counts as yes. Write no to leave out."
            )
    return is_excluded


def read_orders(table: TextTable, column: int | None) -> np.ndarray:
    """Among whole numbers that come near a thousand, 1.000 is a thousand."""
    cells = [cell for cell in table.texts(column) if not is_missing(cell)]
    whole = [int(cell) for cell in cells if cell.isascii() and cell.isdigit()]
    grouped = [cell for cell in cells if _GROUPED_THOUSANDS.fullmatch(cell)]
    if column is None or not whole or not grouped or len(whole) + len(grouped) < len(cells):
        return table.number_column(column)
    if not 100 <= max(whole) < 1000:
        text = f"{grouped[0]!r} may have a decimal or a thousands mark. Write the orders as plain whole numbers."
        raise InputError(table.problem(table.texts(column).index(grouped[0]), column, text))
    return np.array([np.nan if is_missing(cell) else float(re.sub("[.,]", "", cell)) for cell in table.texts(column)])


def _repeated_orders(path: Path, samples: list[Sample]) -> list[str]:
    uses = Counter((sample.batch, sample.order) for sample in samples)
    names = [one.name for one in samples if one.order is not None and uses[one.batch, one.order] > 1]
    text = f"{path.name}: these share their order with another run of their batch: {name_some(names)}."
    return [f"{text} Correct it, or name the batches if the order starts anew in each."] * bool(names)


def read_sample_sheet(
    sheet: Path | Grid,
    problems: list[str],
    warnings: list[str],
    has_files: bool = True,
    untyped: list[str] | None = None,
) -> list[SheetRow]:
    """All that is wrong is added to the problems, and the samples whose type is only guessed to ``untyped``."""
    needed = "file" if has_files else "sample"
    table, column = open_sheet(sheet, needed)
    path = table.path
    text = {role: table.texts(position) for role, position in column.items()}
    text["sample"] = list(map(composed, text["sample"]))
    for role in ("batch", "group"):  # A pasted no-break space must not make a second group.
        text[role] = [" ".join(composed(cell).split()) for cell in text[role]]
    extras, is_excluded = _extra_columns(table, column), _exclusions(table, problems)
    classes = table.text_columns([n for n, key in enumerate(table.keys) if key in _KEYS["group"]])
    try:
        order = read_orders(table, column["order"])
    except InputError as error:
        problems.append(str(error))
        order = np.full(len(table), np.nan)
    if not len(table):
        problems.append(f"{path}: it lists no samples. Add a line for each raw file.")
    samples, line_of, guessed = [], dict[str, int](), dict[str, str]()
    for row in range(len(table)):
        where = f"{path}, line {table.line(row)}"
        name = text["sample"][row] if column["sample"] is not None else name_from_file(text["file"][row])
        stated = text["type"][row] or next(
            (cells[row] for cells in classes if _type_of(cells[row]) in _CLASS_TYPES), ""
        )
        is_stated = bool(stated) or any(text["type"])
        kind = _type_of(stated) if is_stated else guess_type(name)
        if is_excluded[row]:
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
        if not is_stated:
            guessed[name] = sample.type
    if excluded := [row.sample.name for row in samples if row.is_excluded]:
        warnings.append(f"Left out, as the sheet excludes them: {name_some(excluded, 20)}.")
        if len(excluded) == len(samples):
            problems.append(f"{path}: it excludes every sample. Check that column.")
    if special := [name for name, kind in guessed.items() if kind != "sample"]:
        warnings.append(f"Taken as QCs or blanks from their names, as the sheet has no types: {name_some(special)}.")
    if untyped is not None:
        untyped += guessed
    warnings += table.warnings + _lookalike_batches(path, text["batch"])
    warnings += _repeated_orders(path, [row.sample for row in samples if not row.is_excluded])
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
        if position not in column.values() and table.keys[position] not in (*_KEYS["exclude"], *_KEYS["include"]):
            name = table.names[position] or f"column {position + 1}"
            extras[f"{name} {position + 1}" if name in extras else name] = table.texts(position)
            for role in ("batch", "type", "order"):
                if table.keys[position] in _KEYS[role] and table.texts(position) != table.texts(column[role]):
                    table.warnings.append(
                        f"{table.path.name}: {name!r} is only carried along. Another column is the {role}."
                    )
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
