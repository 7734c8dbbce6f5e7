"""Tables of known ions: ours, apLCMS's, any with an m/z column, or a list of metabolites."""

import re
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path

import numpy as np

from peakloom.formats.numbers import is_missing
from peakloom.formats.text_table import TextTable, column_key, read_text_table
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError
from peakloom.model.ions import ELECTRON_MASS, USUAL_ADDUCTS, Adduct, formula_mass, parse_adduct
from peakloom.model.known import KnownIons, KnownTable
from peakloom.model.limits import MAX_MZ
from peakloom.model.run import Polarity
from peakloom.model.table import numbered, texts

KNOWN_VERSION = 1
_TEXTS = ("name", "formula", "hmdb_id", "kegg_id", "ion")
_OTHER_KEYS = {
    "name": ("compound", "compoundname", "metabolite", "metabolitename", "identity"),
    "formula": ("chemicalformula", "molecularformula"),
    "hmdb_id": ("hmdb",),
    "kegg_id": ("keggcompoundid", "kegg"),
    "neutral_mass": ("mass", "monoisotopicmass", "exactmass"),
    "ion": ("iontype", "adduct"),
    "mz": ("masstocharge", "precursormz"),
    "runs": ("numberprofilesprocessed",),
    "found_share": ("percentfound",),
    "rt_s": ("rtmean", "rtsec", "rtseconds", "retentiontimes", "rt", "retentiontime"),
    "rt_sd_s": ("rtsd",),
    **{
        f"log_area{ours}": (f"int{theirs}log", f"int{theirs}")
        for ours, theirs in (("", "mean"), ("_sd", "sd"), ("_min", "min"), ("_max", "max"))
    },
}
MINUTE_KEYS = ("rtmin", "rtminutes", "retentiontimemin", "retentiontimeminutes")
_LONGEST_RUN_MIN = 40


def read_known_table(
    path: str | PathLike[str], *, polarity: Polarity | None = None, adducts: Sequence[str] = ()
) -> KnownTable:
    """Read known ions from ``path``. A table without m/z lists metabolites, whose ions get this ``polarity``.

    ``adducts`` are usual names such as ``M+Na``, forms such as ``[M+H-H2O]+``, or ``all``; by default M+H or M-H.
    """
    needed = {key for name in ("mz", "formula", "neutral_mass") for key in _keys(name)}
    table = read_text_table(Path(path), lambda keys: bool(keys & needed), "a column mz, formula or neutral_mass")
    counted, own = _own_columns(table)
    column = {field.name: table.find(*_keys(field.name)) for field in fields(KnownIons)}
    in_minutes = None
    if "rtmean" in table.keys:  # In apLCMS's table, RT_min is the earliest time.
        column |= {"rt_min_s": table.find("rtmin"), "rt_max_s": table.find("rtmax")}
    elif column["rt_s"] is None:
        column["rt_s"] = in_minutes = table.find(*MINUTE_KEYS)
    if not len(table):
        raise InputError(f"{path}: it has a header but no rows. Add the known ions.")
    given = {name: position for name, position in column.items() if position is not None}
    numeric = {name: position for name, position in given.items() if name not in _TEXTS}
    values = dict(zip(numeric, table.numbers(list(numeric.values())).T))
    values |= {name: texts(_text(name, cell) for cell in table.texts(given[name])) for name in given if name in _TEXTS}
    _check(table, numeric, values)
    if "rt_s" in values:
        values["rt_s"] = values["rt_s"] * seconds_per_unit(table, given["rt_s"], values["rt_s"], in_minutes is not None)
    rest = [position for position in table.filled_columns() if position not in (*given.values(), *own)]
    names = numbered([*column, *(table.names[position] or f"column_{position + 1}" for position in rest)])[
        len(column) :
    ]
    extra = {name: texts(cells) for name, cells in zip(names, table.text_columns(rest))}
    ions = KnownIons.of(**{"mz": np.full(len(table), np.nan)} | values)
    if "mz" not in values:
        ions, extra = _ions_of_metabolites(table, ions, extra, given, polarity, adducts)
    elif adducts:
        table.warnings.append(f"{table.path.name} lists its own m/z values, so the adducts setting was not used.")
    return KnownTable(ions=ions, extra=extra, counted_runs=counted, warnings=tuple(table.warnings))


def _keys(name: str) -> tuple[str, ...]:
    return column_key(name), *_OTHER_KEYS.get(name, ())


def _text(name: str, cell: str) -> str:
    return "" if name != "name" and all(is_missing(part) for part in cell.split("/")) else cell


def _own_columns(table: TextTable) -> tuple[tuple[str, ...], list[int | None]]:
    version, counted = table.find("formatversion"), table.find("countedruns")
    for cell in set(table.texts(version)):
        if cell.isdecimal() and int(cell) > KNOWN_VERSION:
            raise InputError(
                f"{table.path}: it was written by a newer Peakloom (format {cell}). Upgrade Peakloom to read it."
            )
    return tuple(sorted(" ".join(table.texts(counted)).split())), [version, counted]


def _check(table: TextTable, numeric: dict[str, int], values: dict[str, np.ndarray]) -> None:
    for name, position in numeric.items():
        column, (low, high) = values[name], {"mz": (1e-3, MAX_MZ), "found_share": (0, 1)}.get(name, (0, 1e9))
        for row in np.flatnonzero((column < low) | (column > high) | (np.isnan(column) & (name == "mz"))).tolist()[:1]:
            shown = "an empty cell" if np.isnan(column[row]) else f"{column[row]:g}"
            raise InputError(
                table.problem(row, position, f"{shown} will not do; it needs a number from {low:g} to {high:g}.")
            )


def seconds_per_unit(table: TextTable, position: int, times: np.ndarray, in_minutes: bool) -> float:
    if in_minutes or table.keys[position] not in ("rt", "retentiontime") or np.isnan(times).all():
        return 60 if in_minutes else 1
    unit = "minutes" if np.nanmax(times) <= _LONGEST_RUN_MIN else "seconds"
    table.warnings.append(
        f"{table.path.name} states no time unit, so {unit} were inferred. Call the column rt_s or rt_min."
    )
    return 60 if unit == "minutes" else 1


def _forms(adducts: Sequence[str], polarity: Polarity) -> list[Adduct]:
    names = [name for typed in adducts or ("M+H", "M-H") for name in (USUAL_ADDUCTS if typed == "all" else [typed])]
    forms = [form for form in dict.fromkeys(map(parse_adduct, names)) if (form.charge > 0) == (polarity == "positive")]
    if not forms:
        raise InputError(f"None of the adducts is of {polarity} polarity. Correct the adducts setting.")
    return forms


def _ions_of_metabolites(
    table: TextTable,
    listed: KnownIons,
    extra: dict[str, np.ndarray],
    column: dict[str, int],
    polarity: Polarity | None,
    adducts: Sequence[str],
) -> tuple[KnownIons, dict[str, np.ndarray]]:
    """Metabolites of one mass and time become one row per ion form, with their identifiers joined by a slash."""
    if polarity is None:
        raise InputError(f"{table.path}: ions can be computed only for a known polarity. Set the dataset's 'polarity'.")
    forms, sets, other_polarity = _forms(adducts, polarity), dict[tuple[float, int, str], list[int]](), 0
    for row in range(len(listed)):
        formula, charge = _split_charge(listed.formula[row])
        if np.isnan(listed.neutral_mass[row]):
            try:
                listed.neutral_mass[row] = formula_mass(formula)
            except ValueError:
                text = f"{formula[:40]!r} is no formula, and there is no neutral mass. Give one of them."
                raise InputError(
                    table.problem(row, column.get("formula", column.get("neutral_mass", 0)), text)
                ) from None
        if charge and (charge > 0) != (polarity == "positive"):
            other_polarity += 1
        else:
            sets.setdefault((round(listed.neutral_mass[row], 7), charge, str(listed.rt_s[row])), []).append(row)
    if other_polarity:
        table.warnings.append(f"{table.path.name}: {other_polarity} ions of the other polarity were left out.")
    ions = [
        (number, form.name, mz)
        for number, (mass, charge, _) in enumerate(sets)
        for form in (
            [
                Adduct(
                    f"[M]{abs(charge) if abs(charge) > 1 else ''}{'+-'[charge < 0]}", 1, charge, -charge * ELECTRON_MASS
                )
            ]
            if charge
            else forms
        )
        if (mz := form.mz(mass)) > 0
    ]
    ions.sort(key=lambda ion: ion[2])
    of_set = np.array([ion[0] for ion in ions], int)

    def merged(values: np.ndarray) -> np.ndarray:
        if values.dtype != object:
            return values[[rows[0] for rows in sets.values()]][of_set]
        return texts("/".join(dict.fromkeys(filter(None, values[rows]))) for rows in sets.values())[of_set]

    columns = {name: merged(values) for name, values in vars(listed).items()}
    computed = {"ion": [ion[1] for ion in ions], "mz": [ion[2] for ion in ions]}
    return KnownIons.of(**columns | computed), {name: merged(values) for name, values in extra.items()}


def _split_charge(formula: str) -> tuple[str, int]:
    """C5H14NO+ has one charge, C14H30N2O4++ and [C14H30N2O4]2+ have two. A digit before a bare sign counts atoms."""
    found = re.fullmatch(r"\[(.+)\]([1-9]?)([-+])|(.+?)([-+])([1-9])|(.+?)(\++|-+)", formula)
    if not found:
        return formula, 0
    if found[7]:
        return found[7], len(found[8]) * int(found[8][0] + "1")
    return found[1] or found[4], int((found[3] or found[5]) + (found[2] or found[6] or "1"))


def known_table_columns(known: KnownTable) -> dict[str, np.ndarray]:
    rows = len(known.ions)
    # The digests belong to the table as a whole. Spread over its rows, they survive sorting and stay short.
    counted = texts(" ".join(known.counted_runs[row::rows]) for row in range(rows))
    return vars(known.ions) | known.extra | {"counted_runs": counted, "format_version": np.full(rows, KNOWN_VERSION)}


def write_known_table(path: str | PathLike[str], known: KnownTable) -> None:
    """Write the ``known`` ions to ``path``, as a table that ``read_known_table`` reads back whole."""
    write_tsv(Path(path), known_table_columns(known))
