"""Which columns of a feature table are m/z, time and samples, and which unit the time has."""

import re
from collections import Counter

import numpy as np

from peakloom.formats.numbers import is_missing
from peakloom.formats.tables import dialects
from peakloom.formats.tables.dialects import DESCRIPTOR_KEY, Dialect, TimeUnit
from peakloom.formats.tables.judging import judged_samples
from peakloom.formats.text_table import TextTable, column_key
from peakloom.model.errors import InputError, name_some
from peakloom.model.samples import composed

_LONGEST_RUN_MIN, _SHORTEST_RUN_S, _IMPLAUSIBLE_MIN = 100, 20, 300
_ROLE_OF_ROW = (
    dict.fromkeys(("qc", "filetype", "sampletype", "type"), "type")
    | dict.fromkeys(("class", "group"), "group")
    | dict.fromkeys(("batch", "batchid"), "batch")
    | dict.fromkeys(("injectionorder", "runorder", "order"), "order")
)
_MEANS = ("mean", "average", "avg", "mittelwert")
_STATISTIC_WORD = re.compile(rf"(?<![a-z])({'|'.join(_MEANS)}|median|stdev|rsd|ratio|p.?value)(?![a-z])")
_SPREAD_WORD = re.compile(r"(?<![a-z])(sd|sem?|cv|std)(?![a-z])")


def named_column(table: TextTable, name: str, key: str) -> int:
    exact = [column for column, header in enumerate(table.names) if header == name]
    column = exact[0] if len(exact) == 1 else table.find(column_key(name))
    if column is None:
        raise InputError(f"{table.path}: there is no column {name!r} ({key}). It has: {name_some(table.names, 12)}.")
    return column


def role_column(table: TextTable, dialect: Dialect, role: str, what: str) -> int:
    keys = getattr(dialect, role)
    found = [column for column, key in enumerate(table.keys) if key in keys]
    if dialect is not dialects.GENERAL:
        found = sorted(found, key=lambda column: keys.index(table.keys[column]))[:1]
    elif "rtmax" in table.keys:  # Beside rtmax, rtmin is a lower limit and not a time in minutes.
        found = [column for column in found if table.keys[column] != "rtmin"]
    if len(found) > 1:
        names = name_some(repr(table.names[column]) for column in found)
        raise InputError(f"{table.path}: it is ambiguous which column is the {what}: {names}. Set read.{role}_column.")
    if not found:
        neutral = role == "mz" and {"calcmw", "molecularweight", "neutralmass", "mass", "mw"} & set(table.keys)
        cause = ", only a neutral mass, which cannot be matched to ions" if neutral else ""
        raise InputError(
            f"{table.path}: it has no {what} column{cause}. Export it with one, or name it in read.{role}_column."
        )
    return found[0]


def sample_columns_matching(table: TextTable, pattern: str, taken: set[int]) -> dict[int, str]:
    try:
        found = {c: name for c, name in enumerate(table.names) if c not in taken and name and re.search(pattern, name)}
    except re.error as error:
        raise InputError(f"read.sample_columns: {pattern!r} is no valid regular expression ({error}).") from None
    if not found:
        raise InputError(f"{table.path}: no column matches {pattern!r}. Correct read.sample_columns.")
    return found


def find_samples(
    table: TextTable, dialect: Dialect, roles: dict[str, int], above: list[list[str]], sure: set[int]
) -> dict[int, str]:
    """The sample columns with their names.

    ``roles`` are the columns in use, ``above`` the rows over the header, and ``sure`` columns known to be samples.
    """
    for pattern in dialect.sample_patterns:
        if found := _named_by(table, pattern):
            return found
    if dialect.sample_patterns:
        return {}
    if dialect is dialects.PROGENESIS and (block := _progenesis_block(table, above)):
        return {column: table.names[column] for column in block}
    # apLCMS gives each run's intensity and its time, under the run's name with a prefix or a suffix.
    for layout in (r"{}[._ ](.+)", r"(.+)[._ ]{}"):
        found, times = (_named_by(table, layout.format(word)) for word in ("(?:intensity|area)", "(?:time|rt)"))
        if found and set(found.values()) == {name for column, name in times.items() if column not in roles.values()}:
            return found
    if dialect is dialects.NOTAME:  # Its samples are the columns that have an injection order.
        row = next(row for row in above if "injectionorder" in map(column_key, row))
        first = 1 + list(map(column_key, row)).index("injectionorder")
        return {column: table.names[column] for column in range(first, len(table.names)) if table.names[column]}
    last = max((column for column, key in enumerate(table.keys) if key in dialect.samples_after), default=-1)
    columns = [column for column in table.numeric_columns() if column > last and column not in roles.values()]
    if dialect is dialects.MSDIAL:
        summaries = {c for row in above for c, cell in enumerate(row) if cell.strip() in ("Average", "Stdev")}
        return {column: table.names[column] for column in columns if column not in summaries}
    by_name = [c for c in columns if (last < 0 or dialect is dialects.XCMS) and _is_descriptor(table, c)]
    if dialect is dialects.XCMS:
        by_name += [column for column in columns if table.names[column].endswith("__XIC")]
    by_name = [column for column in by_name if column not in sure]
    columns = sorted(set(columns) - set(by_name))
    if dialect is dialects.XCMS:
        columns = _without_peak_counts(table, columns)
    # Samples may have short names too, such as Z or NO.
    short = [column for column in by_name if len(table.keys[column]) <= 2 and table.keys[column] != "sd"]
    return {column: table.names[column] for column in judged_samples(table, columns, short, roles, sure)}


def about_samples(table: TextTable, above: list[list[str]], samples: dict[int, str]) -> dict[str, dict[str, str]]:
    """By sample, what the rows above the header say. MS-DIAL and notame label them in the cell before the samples."""
    about: dict[str, dict[str, str]] = {name: {} for name in samples.values()}
    first, used = min(samples, default=0), list[str]()
    for row in (row + [""] * len(table.names) for row in above if first):
        if role := _ROLE_OF_ROW.get(column_key(row[first - 1])):
            used.append(row[first - 1].strip())
            for column, name in samples.items():
                about[name].setdefault(role, "" if is_missing(row[column]) else composed(row[column].strip()))
    if used:
        table.warnings.append(
            f"{table.path.name}: its rows {name_some(map(repr, used))} were used, where no sample sheet says more."
        )
    return about


def _named_by(table: TextTable, pattern: str) -> dict[int, str]:
    found = (re.fullmatch(pattern, name, re.I) for name in table.names)
    return {column: match[1] for column, match in enumerate(found) if match}


def _is_descriptor(table: TextTable, column: int) -> bool:
    """A sample may be called SD1, but not beside a mean1."""
    key, name = table.keys[column], table.names[column].casefold()
    if DESCRIPTOR_KEY.fullmatch(key) or _STATISTIC_WORD.search(name):
        return True
    return any(column_key(_SPREAD_WORD.sub(word, name)) in table.keys for word in _MEANS if _SPREAD_WORD.search(name))


def _progenesis_block(table: TextTable, above: list[list[str]]) -> range:
    """Raw abundances if they are there, as they compare with other programs' areas; else the normalised ones."""
    for title in ("rawabundance", "normalisedabundance", "normalizedabundance"):
        for number, row in enumerate(above):
            keys = [column_key(cell) for cell in row]
            if title in keys:
                first = keys.index(title)
                ends = [column for column, key in enumerate(keys) if key and column > first]
                ends += [c for later in above[number:] for c, cell in enumerate(later) if cell.strip() == "Tags"]
                ends += [column for column, key in enumerate(table.keys) if key == "acceptedcompoundid"]
                return range(first, min([end for end in ends if end > first] + [len(table.names)]))
    return range(0)


def _without_peak_counts(table: TextTable, columns: list[int]) -> list[int]:
    """After npeaks, XCMS counts the samples of each class that have a peak."""
    total = table.find("npeaks")
    if total is None:
        return columns
    values = table.numbers([total, *columns])
    is_count = np.all((values[:, 1:] == np.round(values[:, 1:])) & (values[:, 1:] <= values[:, :1]), axis=0)
    counts = 0
    while counts < len(columns) and is_count[counts] and columns[counts] == total + 1 + counts:
        counts += 1
    return columns[counts:]


def distinct_samples(table: TextTable, samples: dict[int, str]) -> None:
    repeated = [name for name, uses in Counter(samples.values()).items() if uses > 1]
    if repeated:
        raise InputError(f"{table.path}: two sample columns are called {repeated[0]!r}. Give each its own name.")


def time_unit(table: TextTable, dialect: Dialect, column: int, times: np.ndarray, given: TimeUnit | None) -> TimeUnit:
    """The unit from the settings, the header or the dialect; else inferred, with a warning."""
    name, latest = table.path.name, float(np.nanmax(times))
    stated = given or _unit_in(table.names[column]) or dialect.unit or _unit_from_names(table, times)
    remedy = "If that is wrong, set read.rt_unit."
    if stated is None:
        unit: TimeUnit = "min" if latest <= _LONGEST_RUN_MIN else "s"
        words = "minutes" if unit == "min" else "seconds"
        table.warnings.append(
            f"{name} states no time unit; its times end at {latest:g}, so {words} were inferred. {remedy}"
        )
        return unit
    if not given and stated == "s" and latest < _SHORTEST_RUN_S:
        table.warnings.append(
            f"{name} states seconds and was read so, but its times end at {latest:g}, like minutes. {remedy}"
        )
    if not given and stated == "min" and latest > _IMPLAUSIBLE_MIN:
        table.warnings.append(
            f"{name} states minutes and was read so, but its times end at {latest:g}, like seconds. {remedy}"
        )
    return stated


def _unit_in(header: str) -> TimeUnit | None:
    if re.search(r"min(ute)?s?\W*$", header, re.I):
        return "min"
    return "s" if re.search(r"([\W_]s|sec(ond)?s?)\W*$", header, re.I) else None


def _unit_from_names(table: TextTable, times: np.ndarray) -> TimeUnit | None:
    """XCMS names a feature M<m/z>T<seconds>, which gives away a time column converted to minutes."""
    found = [re.fullmatch(r"N?P?M\d+T(\d{1,9})(_\d+)?", name) for name in table.texts(0)]
    if all(found) and np.nanmax(times) > 0:
        seconds = np.array([float(match[1]) for match in found if match])
        if np.all(np.abs(seconds - 60 * times) < 2):
            table.warnings.append(f"{table.path.name} states no time unit; its feature names show that it is minutes.")
            return "min"
    return None
