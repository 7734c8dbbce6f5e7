"""Transition lists: ours, Skyline's, MassHunter's, or any table with names and two masses."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.formats.libraries.known_tables import MINUTE_KEYS, seconds_per_unit
from peakloom.formats.numbers import is_missing
from peakloom.formats.text_table import TextTable, column_key, read_text_table
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.limits import MAX_MZ
from peakloom.model.samples import composed
from peakloom.model.srm import POLARITY_WORDS, Transitions
from peakloom.model.table import STANDARD_KEYS, texts

_NAME = (
    *("name", "moleculename", "precursorname", "compoundname", "compound", "molecule", "analyte", "target"),
    *("componentname", "compoundid", "id"),
)
_Q1 = ("q1", "q1mz", "q1mass", "q1massda", "precursormz", "precursorion", "precursormassda", "precursor", "parentmz")
_Q3 = (
    *("q3", "q3mz", "q3mass", "q3massda", "productmz", "production", "product"),
    *("fragmentmassda", "fragmentmz", "daughtermz"),
)
_SECONDS = ("rts", "rtsec", "rtseconds", "retentiontimes", "retentiontimesec")
_MINUTES = (*MINUTE_KEYS, "rettimemin", "explicitretentiontime", "precursorrt", "timemin", "expectedrtmin")
_SIGN = ("polarity", "ionpolarity", "precursorcharge", "ionmode")
_IS_STANDARD = ("istdflag", "isistd", "istd", "is", "internalstandard")
_YES, _NO = {"true", "yes", "y", "x", "1"}, {"false", "no", "n", "0", ""}
_ISOTOPE_LABEL = re.compile(r"(?<![a-z0-9])(?:d\d+|(?:2H|13C|15N|18O)\d*|ISTD|IS)+(?![a-z0-9])", re.I)
_LABELLED_ADDUCT = re.compile(r"\[\d*M\d*(?:H2|C13|N15|O18)")  # as Skyline writes it: [M3H2+H]
_SAME_DA = 0.05
_SAME_TARGET_SHARE = 0.02  # of its time, by which the rows of a target may differ
_MOST_PROBLEMS = 10


def _is_header(keys: set[str]) -> bool:
    return not (keys.isdisjoint(_Q1) or keys.isdisjoint(_Q3))


def read_transitions(path: Path, warnings: list[str]) -> Transitions:
    table = read_text_table(path, _is_header, "the columns name, q1 and q3")
    if table.find(*_NAME) is None or not len(table):
        raise InputError(f"{path}: it needs a column 'name', and a row for each transition. Add them.")
    listed = _rows(table)
    _, first, target = np.unique(listed.name.astype(str), return_index=True, return_inverse=True)
    roles = table.texts(table.find("quantitative", "quantifier", "role", "iontype", "type"))
    is_qualifier = [cell.lower() in _NO - {""} or cell.lower().startswith("qual") for cell in roles]
    order = np.lexsort((np.array(is_qualifier), first[target]))
    problems: list[str] = []
    transitions = _agreeing(listed.take(order), [table.line(row) for row in order.tolist()], problems)
    transitions = _with_standards(transitions, set(listed.name[_are_marked_standards(table)]), table, problems)
    problems += _indistinguishable(transitions.quantifiers)
    raise_problems([f"{path}{problem}" for problem in problems[:_MOST_PROBLEMS]])
    warnings += table.warnings
    return transitions


def _rows(table: TextTable) -> Transitions:
    columns = [table.find(*keys) for keys in (_Q1, _Q3, (*_SECONDS, *_MINUTES, "rt", "retentiontime"))]
    window = [table.find(key) for key in ("starttimemin", "endtimemin")]  # as Thermo's methods give it
    table.learn_decimal_mark([column for column in (*columns, *window) if column is not None])
    (q1, q3, rt), names = map(table.number_column, columns), _words(table, table.find(*_NAME))
    spelling: dict[str, str] = {}
    names = texts(spelling.setdefault(f"{name.casefold()} {mz}", name) for name, mz in zip(names, q1.tolist()))
    for row in np.flatnonzero((names == "") & (np.diff(q1, prepend=np.nan) == 0)).tolist():
        names[row] = names[row - 1]  # People name a target once, and list its other products below it.
    for column, is_bad, need in (
        (table.find(*_NAME), names == "", "the target's name"),
        (columns[0], ~((q1 > 0) & (q1 < MAX_MZ)), "an m/z"),
        (columns[1], ~((q3 > 0) & (q3 < MAX_MZ)), "an m/z"),
        (columns[2], rt < 0, "a time, or nothing"),
    ):
        if column is not None and is_bad.any():
            raise InputError(table.problem(int(is_bad.argmax()), column, f"it needs {need}. Correct it."))
    if columns[2] is not None:
        rt = np.where(rt > 0, rt, np.nan)
        rt *= seconds_per_unit(table, columns[2], rt, table.keys[columns[2]] in _MINUTES)
    elif None not in window:
        start_s, end_s = (60 * table.number_column(column) for column in window)
        rt = np.where(start_s > 0, (start_s + end_s) / 2, np.nan)  # A window from the start is no schedule.
    elif unread := [name for name, key in zip(table.names, table.keys) if re.match("rt|ret|time|starttime", key)]:
        table.warnings.append(f"{table.path.name}: {unread[0]!r} was not read. Call the times rt_s or rt_min.")
    if unread := [name for name, key in zip(table.names, table.keys) if re.match("qual(ifier|ion|mz|$)", key)]:
        table.warnings.append(f"{table.path.name}: {unread[0]!r} was not read. Give each qualifier a row of its own.")
    standards, labels = _named_standards(table), _labels(table, names, q1)
    is_heavy = np.array([label.lower() not in ("", "light") for label in labels])
    is_heavy &= np.isin(names, names[~is_heavy])
    heavy = dict(zip(names[is_heavy], (names + " (" + labels + ")")[is_heavy]))
    return Transitions(
        name=np.where(is_heavy, names + " (" + labels + ")", names),
        q1=q1,
        q3=q3,
        sign=np.array(list(map(_sign, table.texts(table.find(*_SIGN)))), np.int8),
        rt_s=rt,
        internal_standard=texts(own or heavy.get(name, "") for name, own in zip(names, standards)),
    )


def _named_standards(table: TextTable) -> np.ndarray:
    standards = _words(table, next((c for c in _columns(table, STANDARD_KEYS) if not _is_yes_or_no(table, c)), None))
    standards[[is_missing(cell.strip("<>")) for cell in standards]] = ""  # MassHunter writes <None>.
    return standards


def _labels(table: TextTable, names: np.ndarray, q1: np.ndarray) -> np.ndarray:
    """What tells a labelled standard from its analyte, whose name it may have in Skyline and MassHunter."""
    labels, is_marked = _words(table, table.find("labeltype", "isotopelabeltype")), _are_marked_standards(table)
    unmarked = set(zip(names[~is_marked], q1[~is_marked]))
    for row, adduct in enumerate(table.texts(table.find("precursoradduct"))):
        if not labels[row] and (_LABELLED_ADDUCT.match(adduct) or (names[row], q1[row]) not in unmarked):
            labels[row] = "heavy"
    return labels


def _words(table: TextTable, column: int | None) -> np.ndarray:
    return texts(" ".join(composed(cell).split()) for cell in table.texts(column))


def _columns(table: TextTable, keys: tuple[str, ...]) -> list[int]:
    return [column for column, key in enumerate(table.keys) if key in keys]


def _is_yes_or_no(table: TextTable, column: int) -> bool:
    return {cell.lower() for cell in table.texts(column)} <= _YES | _NO


def _are_marked_standards(table: TextTable) -> np.ndarray:
    column = next((column for column in _columns(table, _IS_STANDARD) if _is_yes_or_no(table, column)), None)
    return np.array([cell.lower() in _YES for cell in table.texts(column)])


def _sign(cell: str) -> int:
    if re.search("neg|[-\u2212]", cell, re.I) and "pos" not in cell.lower():
        return -1
    return 1 if re.search(r"pos|\+|[1-9]", cell, re.I) else 0


def _agreeing(listed: Transitions, lines: list[int], problems: list[str]) -> Transitions:
    """A target's time and standard may stand on any of its rows."""
    rt_s, standard = listed.rt_s.copy(), listed.internal_standard.copy()
    for own in map(slice, listed.targets.starts, listed.targets.stops):
        where = f", lines {name_some(sorted(lines[own]))}: {listed.name[own][0]!r}"
        times_s, named = rt_s[own][np.isfinite(rt_s[own])], list(dict.fromkeys(filter(None, standard[own])))
        if times_s.size and np.ptp(times_s) > _SAME_TARGET_SHARE * times_s[0]:
            problems.append(f"{where} has several times. Give isomers their own names.")
        if len(named) > 1:
            problems.append(f"{where} has several internal standards. Keep one.")
        rt_s[own], standard[own] = times_s[0] if times_s.size else np.nan, named[0] if named else ""
    return replace(listed, rt_s=rt_s, internal_standard=standard)


def _with_standards(listed: Transitions, marked: set[str], table: TextTable, problems: list[str]) -> Transitions:
    """Each internal standard gets its own name as its standard. ``marked`` are those that a column says yes to."""
    name_of = {name.casefold(): name for name in listed.name} | {name: name for name in listed.name}
    for unknown in dict.fromkeys(one for one in listed.internal_standard if one and one.casefold() not in name_of):
        problems.append(f": the internal standard {unknown!r} has no row. Add its transition, or correct the name.")
    standards = texts(name_of.get(one) or name_of.get(one.casefold(), "") for one in listed.internal_standard)
    unread = [name for name, key in zip(table.names, table.keys) if re.search("int.*st.*d|stand", key)]
    if unread and not (marked or any(standards) or _columns(table, STANDARD_KEYS)):
        table.warnings.append(f"{table.path.name}: {unread[0]!r} was not read. Did you mean internal_standard?")
    if marked and not any(_named_standards(table)):
        analytes = {column_key(name) for name in listed.name if name not in marked}
        of_analyte = {_unlabelled(name, analytes): name for name in sorted(marked)}
        standards = texts(own or of_analyte.get(column_key(name), "") for name, own in zip(listed.name, standards))
        unpaired = dict.fromkeys(name for name, own in zip(listed.name, standards) if not own and name not in marked)
        table.warnings.append(
            f"{table.path.name} does not say which internal standard each target has, so they were paired by name"
            + (f", and these have none: {name_some(unpaired)}" if unpaired else "")
            + ". To choose, add the column internal_standard."
        )
    is_standard = np.isin(listed.name, [*marked, *standards])
    return replace(listed, internal_standard=np.where(is_standard, listed.name, standards))


def _unlabelled(name: str, analytes: set[str]) -> str:
    """The key of a standard's analyte. A part of its own name may look like a label, as in 25-OH-D3-d6."""
    keys = [column_key(name[: label.start()] + name[label.end() :]) for label in _ISOTOPE_LABEL.finditer(name)]
    return next((key for key in reversed(keys) if key in analytes), column_key(_ISOTOPE_LABEL.sub("", name)))


def _indistinguishable(targets: Transitions) -> list[str]:
    is_same = (np.abs(targets.q1[:, None] - targets.q1) < _SAME_DA) & (targets.sign[:, None] * targets.sign >= 0)
    is_same &= np.abs(targets.q3[:, None] - targets.q3) < _SAME_DA
    is_untimed = np.isnan(targets.rt_s[:, None] + targets.rt_s)
    return [
        f": {targets.name[i]!r} and {targets.name[j]!r} both have {targets.words(i)}. Give each its time, as rt_s."
        for i, j in zip(*np.nonzero(np.triu(is_same & is_untimed, 1)))
    ]


def write_transitions(path: Path, transitions: Transitions) -> None:
    columns = {name: vars(transitions)[name] for name in ("name", "q1", "q3", "rt_s", "internal_standard")}
    write_tsv(path, columns | {"polarity": texts(POLARITY_WORDS[sign] for sign in transitions.sign)})
