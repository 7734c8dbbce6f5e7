"""Marker tables, and tables of marker times."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.grid import read_grid
from peakloom.formats.numbers import is_number
from peakloom.formats.text_table import TextTable, find_header
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import Markers
from peakloom.model.samples import Sample
from peakloom.model.table import numbered, texts

FAME = "fame"
_DEFAULT_MASS = 87.0
_FAME_FROM_S = (230, 290, 350, 450, 540, 630, 705, 775, 845, 905, 965, 1020, 1070)
_FAME_UNTIL_S = (280, 340, 400, 500, 590, 665, 745, 820, 885, 940, 1015, 1060, 1110)
_FAME_RI = (262320, 323120, 381020, 487220, 582620, 668720, 747420, 819620, 886620, 948820, 1006900, 1061700, 1113100)
_KEYS = {
    "lower": ("rtmins", "lowerlimit", "lower", "lowers", "rtmin"),
    "upper": ("rtmaxs", "upperlimit", "upper", "uppers", "rtmax"),
    "time": ("rts", "rt", "time", "times", "retentiontime"),
    "ri": ("ri", "ristandard", "retentionindex", "standard"),
    "mass": ("mass", "mz"),
    "name": ("name", "marker"),
}


def _default_names(count: int) -> list[str]:
    return [f"RI.Marker {number}" for number in range(1, count + 1)]


def fame_markers() -> Markers:
    """The 13 fatty acid methyl esters that TargetSearch assumes."""
    lower, upper = np.array([_FAME_FROM_S, _FAME_UNTIL_S], float)
    names, mass = texts(_default_names(lower.size)), np.full(lower.size, _DEFAULT_MASS)
    return Markers(name=names, rt_min_s=lower, rt_max_s=upper, ri=np.array(_FAME_RI, float), mass=mass)


def read_markers(path: str | PathLike[str]) -> Markers:
    """Read a table of ``rt_min_s``, ``rt_max_s`` (or one fixed ``rt_s``), ``ri``, and optionally ``mass`` and ``name``.

    TargetSearch's headers are understood too, and unknown ones are taken in its order.
    """
    grid = read_grid(Path(path))
    header = find_header(grid, lambda keys: not keys.isdisjoint(_KEYS["ri"] + _KEYS["lower"]))
    if header is None and all(is_number(cell) for cell in grid.row(0) if cell.strip()):
        raise InputError(f"{path}: it has no header. Add a first line: rt_min_s, rt_max_s, ri, mass.")
    table = TextTable(grid, header or 0)
    column = {role: table.find(*keys) for role, keys in _KEYS.items()}
    if column["name"] is None and not table.names[0] and 0 in table.filled_columns():
        column["name"] = 0
    if column["lower"] is None and column["upper"] is None:
        if column["time"] is not None:
            column["lower"] = column["upper"] = column["time"]
        elif column["ri"] is None or len(table.numeric_columns()) > 2:
            column |= dict(zip(("lower", "upper", "ri", "mass"), table.numeric_columns()))
    if None in (column["lower"], column["upper"], column["ri"]) or len(table) < 2:
        raise InputError(
            f"{path}: a marker table needs two or more rows of rt_min_s, rt_max_s (or rt_s) and ri. Add them."
        )
    table.learn_decimal_mark(table.numeric_columns())
    lower, upper, ri, mass = (table.number_column(column[role]) for role in ("lower", "upper", "ri", "mass"))
    mass = np.where(np.isnan(mass), _DEFAULT_MASS, mass)
    for row in np.flatnonzero(~((lower <= upper) & np.isfinite(ri) & (mass > 0) & (mass < 1e6))).tolist()[:1]:
        raise InputError(
            f"{path}, line {table.line(row)}: it needs an RI, and a window that starts before it ends. Correct it."
        )
    names = numbered(name or default for name, default in zip(table.texts(column["name"]), _default_names(len(table))))
    markers = Markers(name=names, rt_min_s=lower, rt_max_s=upper, ri=ri, mass=mass).take(np.argsort(ri, kind="stable"))
    if np.any(np.diff(markers.ri) == 0) or np.any(markers.rt_max_s[1:] <= markers.rt_min_s[:-1]):
        raise InputError(
            f"{path}: the markers' times must rise with their RIs, and no RI may repeat. Correct the table."
        )
    return markers


def write_markers(path: str | PathLike[str], markers: Markers) -> None:
    """Write the table with TargetSearch's headers."""
    columns = {
        "LowerLimit": markers.rt_min_s,
        "UpperLimit": markers.rt_max_s,
        "RIstandard": markers.ri,
        "mass": markers.mass,
    }
    write_tsv(Path(path), columns | {"name": markers.name})


def read_marker_times(path: Path, markers: Markers, samples: Sequence[Sample]) -> dict[str, list[float | None]]:
    """Each sample's given times. A row is a marker, by name or RI; a column is a sample, a batch, or rt_s for all."""
    grid = read_grid(path)
    known = {"rt_s", *(sample.name for sample in samples), *(sample.batch for sample in samples if sample.batch)}
    header = next((row for row in range(min(len(grid.records), 20)) if known & {c.strip() for c in grid.row(row)}), 0)
    table = TextTable(grid, header)
    first, *rest = table.filled_columns()
    columns = [column for column in rest if table.keys[column] != "ri" or table.names[column] in known]
    if unknown := [table.names[column] for column in columns if table.names[column] not in known]:
        raise InputError(
            f"{path}: {name_some(map(repr, unknown))} is no sample or batch of the sheet. Correct the header."
        )
    row_of = {f"{ri:.10g}": row for row, ri in enumerate(markers.ri)} | {
        name: row for row, name in enumerate(markers.name)
    }
    labels = table.texts(first)
    if unknown := [label for label in labels if label not in row_of]:
        raise InputError(
            f"{path}: the marker {unknown[0]!r} is unknown. Start each row with one of: {name_some(markers.name)}."
        )
    if len({row_of[label] for label in labels}) < len(labels) or len({table.names[c] for c in columns}) < len(columns):
        raise InputError(f"{path}: a marker or a sample is listed twice. Keep one of them.")
    times = np.full((len(columns), len(markers)), np.nan)
    times[:, [row_of[label] for label in labels]] = table.numbers(columns).T
    by_name, given = dict(zip((table.names[column] for column in columns), times)), {}
    for sample in samples:
        own = np.full(len(markers), np.nan)
        for name in (sample.name, sample.batch, "rt_s"):
            own = np.where(np.isnan(own), by_name.get(name, own), own)
        given[sample.name] = [None if np.isnan(time) else time for time in own.tolist()]
    return given
