"""Marker tables, and tables of marker times."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.grid import read_grid
from peakloom.formats.numbers import is_number
from peakloom.formats.text_table import TextTable, find_header
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import FAME_RI, Markers
from peakloom.model.samples import Sample
from peakloom.model.table import numbered, texts

_DEFAULT_MASS = 87.0
_FAME_FROM_S = (230, 290, 350, 450, 540, 630, 705, 775, 845, 905, 965, 1020, 1070)
_FAME_UNTIL_S = (280, 340, 400, 500, 590, 665, 745, 820, 885, 940, 1015, 1060, 1110)
_TIME = "(?:rt|tr|time|rettime|retentiontime)"
_UNIT = "(?:in)?(?P<unit>s|secs?|seconds|mins?|minutes)?"
# Headers, without their spaces and signs. A lone rt_min is a time in minutes, and beside rt_max a window's start.
_HEADERS = {
    "upper": f"(?:{_TIME}?(?:max|upper|upperlimit|to|until|end|stop)|(?:max|end){_TIME}){_UNIT}",
    "lower": f"(?:{_TIME}?(?:min|lower|lowerlimit|from|start)|(?:min|start){_TIME}){_UNIT}",
    "time": f"{_TIME}{_UNIT}",
    "ri": "ri|lri|ki|ristandard|(?:retention|kovats)index|kovats|standard",
    "carbons": "(?:n|num|numberof)?c(?:arbons?)?(?:atoms|number|num|no|nr|count)?|num|n",
    "mass": "(?:quant|marker|target)?(?:mass|mz|ion)",
    "name": "(?:compound|marker|alkane)?name|marker|compound|alkane",
}
# These come first, in this order, where a table has several headers that fit a role.
_USUAL_KEYS = {
    "lower": ("rtmins", "lowerlimit", "lower", "lowers", "rtmin"),
    "upper": ("rtmaxs", "upperlimit", "upper", "uppers", "rtmax"),
    "time": ("rts", "rt", "time", "times", "retentiontime"),
    "ri": ("ri", "ristandard", "retentionindex", "standard"),
    "mass": ("mass", "mz"),
    "name": ("name", "marker"),
}
_POSITIONS = ("lower", "upper", "ri", "mass")  # TargetSearch's order
_LONGEST_MINUTES = 100  # No GC run is longer, and no ladder is over in as many seconds.
_CARBONS = (5, 60)
_SMALL = ("pent", "hex", "hept", "oct", "non")
_UNITS = ("", "(?:hen|un)e?", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona")
_TENS = {10: "dec", 20: "e?i?cos", 30: "triacont", 40: "tetracont"}
_STEMS = {5 + place: stem for place, stem in enumerate(_SMALL)} | {
    tens + units: _UNITS[units] + _TENS[tens] for tens in _TENS for units in range(10)
}
_SHORT = re.compile(r"\[?(?:alkane[ _-]*)?(?:n-?)?c[ _-]?(\d{1,2})(?:h\d+|:0)?\b", re.I)


@dataclass(frozen=True, eq=False)
class MarkerTable:
    markers: Markers
    guessed_unit_s: float | None  # 1 or 60, if the header states no unit
    warnings: list[str]


def _default_names(count: int) -> list[str]:
    return [f"RI.Marker {number}" for number in range(1, count + 1)]


def fame_markers() -> Markers:
    """The 13 fatty acid methyl esters that TargetSearch assumes."""
    lower, upper = np.array([_FAME_FROM_S, _FAME_UNTIL_S], float)
    names, mass = texts(_default_names(lower.size)), np.full(lower.size, _DEFAULT_MASS)
    return Markers(name=names, rt_min_s=lower, rt_max_s=upper, ri=np.array([*FAME_RI.values()], float), mass=mass)


def read_markers(path: str | PathLike[str]) -> Markers:
    """Read ``path``, a table of ``rt_min_s``, ``rt_max_s`` (or one ``rt_s``), ``ri`` and optionally ``mass``, ``name``.

    Carbon numbers or alkane names may stand for RIs, and times may be minutes. What is guessed is a Python warning.
    """
    table = read_marker_table(Path(path))
    for text in table.warnings + [f"{path}: its times were taken as minutes."] * (table.guessed_unit_s == 60):
        warnings.warn(text, stacklevel=2)
    return table.markers


def read_marker_table(path: Path, may_be_minutes: bool = True) -> MarkerTable:
    grid, notes = read_grid(path), list[str]()
    header = find_header(grid, lambda keys: any(_fits(role, key) for key in keys for role in ("ri", "lower", "time")))
    if header is None and all(is_number(cell) for cell in grid.row(0) if cell.strip()):
        raise InputError(f"{path}: it has no header. Add a first line: rt_min_s, rt_max_s, ri, mass.")
    table = TextTable(grid, header or 0)
    column, unit_s = _roles(path, table, notes)
    table.learn_decimal_mark(table.numeric_columns())
    lower, upper, mass = (table.number_column(column[role]) for role in ("lower", "upper", "mass"))
    ri = _indices(path, table, column, notes)
    guessed_s = None if unit_s else 60.0 if may_be_minutes and np.all(upper < _LONGEST_MINUTES) else 1.0
    lower, upper = (times * (unit_s or guessed_s) for times in (lower, upper))
    if np.any(np.isnan(mass) & (lower < upper)):
        notes.append(
            f"{path.name}: markers without a mass are sought at m/z 87, which suits methyl esters, not alkanes."
        )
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
    return MarkerTable(markers, guessed_s, [*table.warnings, *notes])


def _fits(role: str, key: str) -> re.Match[str] | None:
    return re.fullmatch(_HEADERS[role], key)


def _roles(path: Path, table: TextTable, notes: list[str]) -> tuple[dict[str, int | None], float | None]:
    """The column of each role, and the seconds per unit of time if a header tells."""
    numeric, time_role, column = table.numeric_columns(), "upper", dict[str, int | None]()
    usual = {role: table.find(*keys) for role, keys in _USUAL_KEYS.items()}
    for role in _HEADERS:
        among = table.filled_columns() if role in ("name", "carbons") else numeric
        fitting = next((place for place in among if _fits(role, table.keys[place])), None)
        column[role] = fitting if usual.get(role) is None else usual[role]
    has_window = column["lower"] is not None and column["upper"] is not None
    # Beside a time, a start and an end are more likely the peak's than a window's.
    has_window &= usual["upper"] is not None or usual["time"] is None
    if column["name"] is None:
        column["name"] = next((c for c in table.filled_columns() if c not in numeric), None)
        column["name"] = 0 if not table.names[0] and 0 in table.filled_columns() else column["name"]
    if not has_window and column["time"] is not None:
        column["lower"] = column["upper"] = column["time"]
        time_role = "time"
    elif not has_window and len(numeric) > 2 and column["carbons"] not in numeric[:2]:
        by_position = dict(zip(_POSITIONS, numeric))
        if all(column[role] in (None, place) for role, place in by_position.items()):
            taken = ", ".join(f"{table.names[place]!r} as {role}" for role, place in by_position.items())
            notes.append(f"{path.name}: its headers are unknown, and were taken in TargetSearch's order: {taken}.")
            return column | by_position, 1.0
    if column["lower"] is None or column["upper"] is None or len(table) < 2:
        raise InputError(
            f"{path}: a marker table needs two or more rows of rt_min_s, rt_max_s (or rt_s) and ri, but its headers "
            f"are {name_some(map(repr, table.names))}. Rename or add them."
        )
    key = table.keys[column["upper"]]
    unit = (found["unit"] or "") if (found := _fits(time_role, key)) else ""
    return column, 60.0 if unit.startswith("min") else 1.0 if unit or key == "upperlimit" else None


def _indices(path: Path, table: TextTable, column: dict[str, int | None], notes: list[str]) -> np.ndarray:
    if column["ri"] is not None:
        return table.number_column(column["ri"])
    for role in ("carbons", "name"):
        cells = table.texts(column[role])
        carbons = np.array([carbon_number(cell) or carbon_number(f"C{cell}") or 0 for cell in cells])
        if np.all((carbons >= _CARBONS[0]) & (carbons <= _CARBONS[1])):
            notes.append(
                f"{path.name}: each RI is taken as 100 times the carbon number, C{carbons.min()} to C{carbons.max()}."
            )
            return 100.0 * carbons
    raise InputError(
        f"{path}: none of its headers, {name_some(map(repr, table.names))}, holds RIs, carbon numbers or alkane names. "
        "Add a column called ri."
    )


def write_markers(path: str | PathLike[str], markers: Markers) -> None:
    """Write the ``markers`` to ``path``, as a table with TargetSearch's headers."""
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


def carbon_number(name: str) -> int | None:
    """Of 'C12', 'n-C12', 'C12H26' or 'n-dodecane'."""
    if found := _SHORT.match(name.strip()):
        return int(found[1])
    fits = (number for number, stem in _STEMS.items() if re.fullmatch(f"(?:n-)?{stem}ane?", name.strip(), re.I))
    return next(fits, None)
