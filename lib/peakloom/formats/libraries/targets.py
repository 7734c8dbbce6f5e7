"""GC-MS libraries: MSP, MSL, or TargetSearch's table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.grid import read_grid
from peakloom.formats.libraries import msp
from peakloom.formats.streams import open_input
from peakloom.formats.text import read_text
from peakloom.formats.text_table import TextTable, find_header
from peakloom.formats.tsv import r_number, write_r_table
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import Library, Target
from peakloom.model.limits import MAX_MZ
from peakloom.model.settings import Settings, setting
from peakloom.model.table import STANDARD_KEYS

_MASS_KEYS = ("selmass", "topmass", "spectrum")
_OWN_KEYS = ("name", "ri", "win1", "win2", "win3", "quantmass", "libid", *_MASS_KEYS)


@dataclass(frozen=True, kw_only=True)
class LibrarySettings(Settings):
    """Choosing masses for the targets whose library entry names none."""

    top_masses: int = setting(15, "How many of a spectrum's strongest masses are searched.", ge=1)
    selective_masses: int = setting(5, "How many of those are selective, in an MSP or MSL library.", ge=1)
    excluded_masses: tuple[int, ...] = setting((), "Masses that are never chosen, such as 73 and 147.")
    use_listed_masses: bool = setting(True, "Use the selective and quantifier masses that MSP records list.")


def _is_library_header(keys: set[str]) -> bool:
    return "name" in keys and not keys.isdisjoint(_MASS_KEYS)


def _as_msp(path: Path, warnings: list[str]) -> str | None:
    with open_input(path) as stream:
        if stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return None
    text = read_text(path, warnings)
    return (
        text if msp.looks_like_msp(text) or path.name.lower().removesuffix(".gz").endswith((".msp", ".msl")) else None
    )


def is_msp(path: Path) -> bool:
    return _as_msp(path, []) is not None


def is_library(path: Path) -> bool:
    return is_msp(path) or find_header(read_grid(path, quotes=False), _is_library_header) is not None


def read_library(path: str | PathLike[str], settings: LibrarySettings | None = None) -> Library:
    """Read the MSP, MSL or tabular library at ``path``. Accurate masses are rounded; a target may lack an RI.

    ``settings`` are the config's ``targets``: which masses are chosen where an entry names none.
    """
    path, settings, warnings = Path(path), settings or LibrarySettings(), list[str]()
    text = _as_msp(path, warnings)
    targets = list(_from_table(path, settings, warnings) if text is None else _from_msp(path, text, settings, warnings))
    if not targets:
        raise InputError(f"{path}: it holds no targets. An MSP record needs a 'Name:' line, and a table needs rows.")
    if repeated := [name for name, uses in Counter(target.id for target in targets).items() if uses > 1]:
        raise InputError(f"{path}: the libID {repeated[0]!r} is used twice. Give each target its own.")
    by_time = all(target.ri is None for target in targets)
    if lacking := [target.name for target in targets if (target.rt_s if by_time else target.ri) is None]:
        warnings.append(
            f"{path.name}: {len(lacking)} targets have no RI and cannot be searched: {name_some(lacking, 3)}."
        )
    return Library(tuple(targets), tuple(dict.fromkeys(warnings)))


def describe_library(path: Path) -> dict[str, object]:
    library = read_library(path)
    with_ri = sum(target.ri is not None for target in library.targets)
    return {
        "kind": "library",
        "targets": len(library.targets),
        "targets_with_ri": with_ri,
        "warnings": list(library.warnings),
    }


def _masses(text: str) -> list[int]:
    masses = (
        round(float(word)) for word in re.split(r"[;|:,\\\s]+", text) if re.fullmatch(r"\d{1,6}(\.\d*)?", word, re.A)
    )
    return [mass for mass in masses if mass]


def _spectrum(numbers: Sequence[float], settings: LibrarySettings, where: str) -> tuple[dict[str, Any], list[int]]:
    """The spectrum's fields, and its strongest masses. Accurate masses of one nominal mass add up, as in the runs."""
    peaks = list(zip(numbers[0::2], numbers[1::2]))
    if any(mz > MAX_MZ for mz, _ in peaks):
        raise InputError(f"{where}: its spectrum has an m/z over {MAX_MZ:,.0f}. Correct it.")
    if any(mz % 1 for mz, _ in peaks):
        sums: dict[float, float] = {}
        for mz, intensity in peaks:
            sums[round(mz)] = sums.get(round(mz), 0) + intensity
        peaks = list(sums.items())
    ranked = dict.fromkeys(
        int(mz) for mz, _ in sorted(peaks, key=lambda peak: -peak[1]) if mz not in settings.excluded_masses
    )
    fields = {"spectrum_mz": tuple(int(mz) for mz, _ in peaks), "spectrum_intensity": tuple(y for _, y in peaks)}
    return fields, list(ranked)[: settings.top_masses]


def _mass_fields(quantifier: list[int], selective: list[int], top: list[int]) -> dict[str, Any]:
    chosen = tuple(dict.fromkeys([*quantifier[:1], *selective]))
    return {"selective_masses": chosen, "top_masses": tuple(dict.fromkeys([*chosen, *top]))}


def _from_msp(path: Path, text: str, settings: LibrarySettings, warnings: list[str]) -> Iterator[Target]:
    for number, record in enumerate(msp.read_records(path, text), 1):
        spectrum, top = _spectrum(record.numbers, settings, f"{path}, line {record.line}")
        listed = record.fields if settings.use_listed_masses else {}
        selective = _masses(listed.get("mstselmass", "")) or top[: settings.selective_masses]
        if not selective:
            warnings.append(f"{path.name}, line {record.line}: {record.name!r} has no masses and was left out.")
            continue
        masses = _mass_fields(_masses(listed.get("quantmass", "")), selective, top)
        extra = {
            name: record.fields[name.lower()] for name in ("MW", "Formula", "InChIKey") if name.lower() in record.fields
        }
        if standard := next(filter(None, map(record.fields.get, STANDARD_KEYS)), None):
            extra["internal_standard"] = standard
        yield Target(
            id=f"GC.{number}", name=record.name, ri=record.ri(), rt_s=record.rt_s(), extra=extra, **masses, **spectrum
        )


def _library_table(path: Path) -> TextTable:
    """TargetSearch reads quote marks as text, as in 5"-AMP; spreadsheets use them for quoting."""
    try:
        grid = read_grid(path)
    except InputError:
        grid = read_grid(path, quotes=False)
    header = find_header(grid, _is_library_header)
    if header is None:
        raise InputError(
            f"{path}: it is neither MSP nor a table with Name, RI, and SEL_MASS, TOP_MASS or SPECTRUM. Add them."
        )
    return TextTable(grid, header)


def _from_table(path: Path, settings: LibrarySettings, warnings: list[str]) -> Iterator[Target]:
    table = _library_table(path)
    column = {key: table.find(key) for key in _OWN_KEYS}
    time_key = next((key for key in msp.TIME_KEYS if key in table.keys), "") if column["ri"] is None else ""
    if column["ri"] is None and not time_key:
        raise InputError(f"{path}: it has no RI column. Add one, or one called rt_s or rt_min.")
    text = {key: [cell.strip('"') for cell in table.texts(position)] for key, position in column.items()}
    table.learn_decimal_mark(
        [position for key in ("ri", "win1", "win2", "win3") if (position := column[key]) is not None]
    )
    ri, *windows = (table.number_column(column[key]).tolist() for key in ("ri", "win1", "win2", "win3"))
    rt_s = (table.number_column(table.find(time_key) if time_key else None) * msp.TIME_KEYS.get(time_key, 1)).tolist()
    extras = {
        table.names[c] or f"column {c + 1}": table.texts(c) for c in table.filled_columns() if c not in column.values()
    }
    warnings += table.warnings
    for row in range(len(table)):
        where, words = f"{path}, line {table.line(row)}", re.split(r"[\s:;]+", text["spectrum"][row].strip(" ;"))
        words = [] if words in ([""], ["NA"]) else words
        if len(words) % 2 or not all(re.fullmatch(r"\d{1,20}(\.\d*)?", word, re.A) for word in words):
            raise InputError(f"{where}: SPECTRUM is not pairs like 73:999 147:350. Correct it.")
        if any(window[row] <= 0 for window in windows):
            raise InputError(f"{where}: a window must be above 0. Correct it, or leave it empty.")
        spectrum, strongest = _spectrum([float(word) for word in words], settings, where)
        top = _masses(text["topmass"][row]) or strongest
        masses = _mass_fields(_masses(text["quantmass"][row]), _masses(text["selmass"][row]) or top, top)
        if not masses["top_masses"]:
            raise InputError(f"{where}: {text['name'][row]!r} has no masses. Fill in SEL_MASS, TOP_MASS or SPECTRUM.")
        yield Target(
            id=text["libid"][row] or f"GC.{row + 1}",
            name=text["name"][row],
            ri=ri[row] if ri[row] > 0 else None,
            rt_s=rt_s[row] if rt_s[row] > 0 else None,
            windows_ri=tuple(None if np.isnan(window[row]) else window[row] for window in windows),
            extra={name: cells[row] for name, cells in extras.items()},
            **masses,
            **spectrum,
        )


def extra_columns(targets: Sequence[Target]) -> dict[str, list[str]]:
    names = dict.fromkeys(name for target in targets for name in target.extra)
    return {"libID": [target.id for target in targets]} | {
        name: [t.extra.get(name, "") for t in targets] for name in names
    }


def write_library(path: str | PathLike[str], library: Library) -> None:
    """Write the ``library`` to ``path``, in TargetSearch's tabular form."""
    targets = library.targets
    columns: dict[str, list[object]] = {"Name": [t.name for t in targets], "RI": [t.ri for t in targets]}
    columns |= {f"Win_{number + 1}": [t.windows_ri[number] for t in targets] for number in range(3)}
    columns["SEL_MASS"] = [";".join(map(str, t.selective_masses)) for t in targets]
    columns["TOP_MASS"] = [";".join(map(str, t.top_masses)) for t in targets]
    columns["SPECTRUM"] = [
        " ".join(f"{mz}:{r_number(y, plain=True)}" for mz, y in zip(t.spectrum_mz, t.spectrum_intensity))
        for t in targets
    ]
    write_r_table(Path(path), columns | extra_columns(targets), is_read_back=True)
