"""Other programs' feature tables, and our own, as a FeatureTable."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from peakloom.formats.grid import Grid, read_grid
from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.formats.numbers import is_missing
from peakloom.formats.results.folder import RESULT_VERSION
from peakloom.formats.tables import dialects
from peakloom.formats.tables import layout as table_layout
from peakloom.formats.tables.dialects import Dialect
from peakloom.formats.tables.reshaping import consensus_rows, reshaped
from peakloom.formats.text_table import TextTable, column_key, find_header
from peakloom.model.errors import InputError, name_some
from peakloom.model.limits import MAX_MZ
from peakloom.model.result import CORRECTED, FILTERED
from peakloom.model.run import Polarity
from peakloom.model.samples import composed
from peakloom.model.settings import Settings, setting
from peakloom.model.spectra import FeatureSpectra
from peakloom.model.table import FeatureTable, Status, numbered, texts

_NO_IDENTITY = ("unknown", "null", "no result")
OWN_SPECTRA = "export/gnps/spectra.mgf"
_PEAK = re.compile(r"(\d{1,6}(?:\.\d+)?):(\d{1,20}(?:\.\d+)?)")


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Settings):
    """Reading a feature table whose layout is not recognised, or not as wanted."""

    sheet: str | None = setting(None, "The workbook's sheet. Default: the first with m/z and times.")
    mz_column: str | None = setting(None, "Header of the m/z column.")
    rt_column: str | None = setting(None, "Header of the retention time column.")
    rt_unit: Literal["s", "min"] | None = setting(None, "Unit of that column.")
    identity_column: str | None = setting(None, "Header of the column of compound names.")
    adduct_column: str | None = setting(None, "Header of the adduct column.")
    quantile_column: str | None = setting(None, "Header of a column of abundance quantiles, used in place of ours.")
    sample_columns: str | None = setting(None, "Regular expression that the headers of the sample columns match.")


@dataclass(frozen=True, eq=False, kw_only=True)
class TableFile:
    table: FeatureTable
    format: str
    other_columns: list[str]  # the headers that are no samples
    about: dict[str, dict[str, str]]  # by sample: its type, group, batch and order, where the file has them


def read_table(path: str | PathLike[str], settings: ReadSettings | None = None) -> FeatureTable:
    """Read the feature table at ``path``: CSV, TSV, xlsx or mzTab-M, gzipped or not. ``settings`` can name its columns.

    Times become seconds. Columns that are not samples become descriptors, as text; the compound names and adducts,
    where there are any, are called ``identity`` and ``adduct``. Values stay as they are, zeros too.
    """
    return read_table_file(Path(path), settings or ReadSettings()).table


def describe_table(path: Path) -> dict[str, object]:
    file = read_table_file(path, ReadSettings())
    table = file.table
    first_mz, first_rt_s = (float(value) if np.isfinite(value) else None for value in (table.mz[0], table.rt_s[0]))
    return {
        "kind": "table",
        "format": file.format,
        "features": len(table),
        "samples": list(table.samples),
        "other_columns": file.other_columns,
        "first_mz": first_mz,
        "first_rt_s": first_rt_s,
        "warnings": list(table.warnings),
    }


def companion_files(path: Path) -> list[Path]:
    """Files beside a table that are read with it."""
    names = [path.name.replace("variableMetadata", "dataMatrix")] if "variableMetadata" in path.name else []
    is_ours = path.name in ("features.tsv", CORRECTED, FILTERED) and path.with_name("run.json").is_file()
    names += ["status.tsv", "run.json", "samples.tsv", OWN_SPECTRA] * is_ours
    return [path.parent / name for name in names if (path.parent / name).is_file()]


def read_table_file(path: Path, settings: ReadSettings, listed: Collection[str] = ()) -> TableFile:
    """A column that a sample sheet has ``listed`` is a sample, whatever it looks like."""
    grid = read_grid(
        path,
        sheet=settings.sheet,
        is_wanted=lambda top: _has_positions(top, settings) or bool(reshaped(replace(top, warnings=[]))),
    )
    grid, groups = consensus_rows(grid), dict[str, str]()
    if not _has_positions(grid, settings) and (plain := reshaped(grid)):
        grid, groups = plain.grid, plain.groups
    dialect, header = _recognise(grid, settings)
    rows = None
    if dialect is dialects.MZTAB:
        rows = [row for row in range(header + 1, len(grid.records)) if grid.row(row)[0].strip() == "SMF"]
    table = TextTable(grid, header, rows)
    if not len(table):
        raise InputError(f"{path}: it has a header but no features. Export it again.")
    if table.short_rows:
        table.warnings.append(
            f"{path.name}: line {table.line(table.short_rows[0])} ends early; the rest counts as empty."
        )
    record = _own_record(path) if dialect is dialects.PEAKLOOM else {}
    features, roles = _positions(table, dialect, settings)
    above = [grid.row(row) for row in range(header)]
    samples = _samples(table, dialect, settings, roles, above, record, listed)
    about = {name: {"group": group} for name, group in groups.items()} or table_layout.about_samples(
        table, above, samples
    )
    others = [column for column in table.filled_columns() if column not in samples]
    features |= _carried(table, [column for column in others if column not in roles.values()], features)
    names, values = list(samples.values()), table.numbers(list(samples))
    read = FeatureTable(features=features, samples=names, values=values, polarity=record.get("polarity"))
    read = _with_mztab_sections(read, table) if dialect is dialects.MZTAB else _with_companion(read, table, record)
    if record and path.parent / OWN_SPECTRA in companion_files(path):
        read = replace(read, spectra=own_spectra(path.parent / OWN_SPECTRA, table.texts(0)))
    elif record.get("ms2"):
        table.warnings.append(f"{path}: its MS2 spectra are not used, as {OWN_SPECTRA} is not beside it.")
    elif dialect is dialects.MSDIAL:
        read = replace(read, spectra=spectra_in_column(table))
    if not read.samples:
        table.warnings.append(f"{path.name} holds no abundances, so its features are matched by m/z and time alone.")
    return TableFile(
        table=replace(read, polarity=read.polarity or _polarity_of_adducts(read), warnings=tuple(table.warnings)),
        format=dialect.name,
        other_columns=[table.names[column] or f"column_{column + 1}" for column in others],
        about=about,
    )


def _position_keys(settings: ReadSettings) -> tuple[set[str], set[str]]:
    mz = {column_key(settings.mz_column)} if settings.mz_column else set(dialects.GENERAL.mz)
    return mz, {column_key(settings.rt_column)} if settings.rt_column else set(dialects.GENERAL.rt)


def _has_positions(grid: Grid, settings: ReadSettings) -> bool:
    mz, rt = _position_keys(settings)

    def is_header(keys: set[str]) -> bool:
        return bool(keys & mz and keys & rt) or any(keys.issuperset(one.marks) for one in dialects.DIALECTS)

    is_mztab = grid.row(0)[0].strip() in ("MTD", "COM")
    return is_mztab or find_header(grid, is_header) is not None or _notame_header(grid) is not None


def _notame_header(grid: Grid) -> int | None:
    """notame is known by the row of injection orders above its header."""
    header = find_header(grid, lambda keys: bool(keys & set(dialects.NOTAME.mz) and keys & set(dialects.NOTAME.rt)))
    return header if header and any("injectionorder" in keys for keys in grid.top_keys[:header]) else None


def _recognise(grid: Grid, settings: ReadSettings) -> tuple[Dialect, int]:
    first = grid.row(0)[0]
    if first.startswith("#METABOLOMICS WORKBENCH"):
        raise InputError(
            f"{grid.path}: this is an mwTab file, and its data block has no m/z column to match by. "
            "Export a table with m/z, retention time and abundances."
        )
    if first.strip() in ("MTD", "COM"):
        header = next((row for row in range(len(grid.records)) if grid.row(row)[0].strip() == "SFH"), None)
        if header is None:
            raise InputError(f"{grid.path}: this mzTab file has no feature section (SMF), so no m/z. Export mzTab-M 2.")
        return dialects.MZTAB, header
    for dialect in dialects.DIALECTS:
        if (header := find_header(grid, set(dialect.marks).issubset)) is not None:
            return dialect, header
    if (header := _notame_header(grid)) is not None:
        return dialects.NOTAME, header
    mz, rt = _position_keys(settings)
    header = find_header(grid, lambda keys: bool(keys & mz and keys & rt))
    return dialects.GENERAL, (find_header(grid, lambda keys: bool(keys & (mz | rt))) or 0) if header is None else header


def _positions(
    table: TextTable, dialect: Dialect, settings: ReadSettings
) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """The descriptors that matching uses, and the columns that they came from."""
    column = {
        role: table_layout.named_column(table, name, f"read.{role}_column")
        for role in ("mz", "rt", "identity", "adduct", "quantile")
        if (name := getattr(settings, f"{role}_column"))
    }
    for role, what in (("mz", "m/z"), ("rt", "retention time")):
        if role not in column:
            column[role] = table_layout.role_column(table, dialect, role, what)
    for role in ("identity", "adduct"):
        if role not in column and (key := next((key for key in getattr(dialect, role) if key in table.keys), None)):
            column[role] = table.keys.index(key)
    if table.keys[column["mz"]] == "mass" and not settings.mz_column:
        table.warnings.append(
            f"{table.path.name}: its column 'Mass' was read as m/z. A neutral mass would match no ion."
        )
    table.learn_decimal_mark([column["mz"], column["rt"], *table.numeric_columns()])
    mz, times = table.numbers([column["mz"], column["rt"]]).T
    _check_positions(table, column, mz, times)
    unit = table_layout.time_unit(table, dialect, column["rt"], times, settings.rt_unit)
    features = {"mz": mz, "rt_s": np.round(times * 60, 9) if unit == "min" else times}
    for role in ("identity", "adduct"):
        if role in column:
            cells = table.texts(column[role])
            features[role] = texts("" if is_missing(cell) or cell.lower() in _NO_IDENTITY else cell for cell in cells)
    if "adduct" in features:  # MetaboScape writes ION=[M+H]+.
        features["adduct"] = texts(cell.removeprefix("ION=") for cell in features["adduct"])
    if "quantile" in column:
        features["abundance_quantile"] = table.number_column(column["quantile"])
    return features, column


def _check_positions(table: TextTable, column: dict[str, int], mz: np.ndarray, times: np.ndarray) -> None:
    for role, what, values, valid in (
        ("mz", "m/z", mz, (mz > 0) & (mz < MAX_MZ)),
        ("rt", "retention time", times, (times >= 0) & (times < 1e7)),
    ):
        if np.isnan(values).all():
            raise InputError(f"{table.path}: its {what} column is empty, so it cannot be matched. Export it again.")
        if (wrong := np.flatnonzero(~valid & ~np.isnan(values))).size:
            text = f"{values[wrong[0]]:g} is no possible {what}. Correct it, or leave the cell empty."
            raise InputError(table.problem(wrong[0], column[role], text))
    if (unplaced := np.flatnonzero(np.isnan(mz + times))).size:
        lines = name_some(table.line(row) for row in unplaced.tolist())
        table.warnings.append(
            f"{table.path.name}: rows without an m/z or a time are kept but never matched: line {lines}."
        )
    if np.nanmedian(mz) < 20 or np.nanmedian(mz) > 20_000:
        table.warnings.append(f"{table.path.name}: its m/z values are near {np.nanmedian(mz):g}. Check that column.")


def _samples(
    table: TextTable,
    dialect: Dialect,
    settings: ReadSettings,
    roles: dict[str, int],
    above: list[list[str]],
    record: dict,
    listed: Collection[str],
) -> dict[int, str]:
    recorded = set(record.get("sample_columns", ()))
    if settings.sample_columns:
        samples = table_layout.sample_columns_matching(table, settings.sample_columns, set(roles.values()))
    elif recorded and recorded <= set(table.names):
        samples = {column: name for column, name in enumerate(table.names) if name in recorded}
    else:
        sure = {n: name for n, name in enumerate(table.names) if name in listed and n not in (roles["mz"], roles["rt"])}
        samples = table_layout.find_samples(table, dialect, roles, above, set(sure))
        samples = dict(
            sorted((samples | {n: name for n, name in sure.items() if name not in samples.values()}).items())
        )
        if dialect is dialects.PEAKLOOM:  # Carried columns are called input:column.
            inputs = tuple(name.removesuffix("rt_s") for name in table.names if name.endswith(":rt_s"))
            samples = {column: name for column, name in samples.items() if not name.startswith(inputs)}
    table_layout.distinct_samples(table, samples)
    return samples


def _carried(table: TextTable, columns: list[int], features: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    names = numbered([*features, *(table.names[column] or f"column_{column + 1}" for column in columns)])[
        len(features) :
    ]
    return {name: texts(cells) for name, cells in zip(names, table.text_columns(columns))}


def _own_record(path: Path) -> dict[str, Any]:
    if path.with_name("run.json") not in companion_files(path):
        return {}
    try:
        record = json.loads(path.with_name("run.json").read_bytes())
        version = int(record["format_version"])
    except (ValueError, KeyError, TypeError):
        return {}
    if version > RESULT_VERSION:
        raise InputError(f"{path}: it was written by a newer Peakloom (format {version}). Upgrade Peakloom to read it.")
    return record


def _with_companion(read: FeatureTable, table: TextTable, record: dict[str, Any]) -> FeatureTable:
    """W4M keeps its abundances in a second file, and we our cells' status."""
    companion = next(
        (path for path in companion_files(table.path) if path.name not in ("run.json", "samples.tsv", "spectra.mgf")),
        None,
    )
    if companion is None or (read.samples and not record):
        return read
    other = TextTable(read_grid(companion), 0)
    row_of = {name: row for row, name in enumerate(other.texts(0))}
    if missing := [name for name in table.texts(0) if name not in row_of]:
        raise InputError(f"{companion}: it lacks the feature {missing[0]!r} of {table.path.name}. Export both again.")
    rows = [row_of[name] for name in table.texts(0)]
    if not record:
        columns = other.filled_columns()[1:]
        return replace(read, samples=[other.names[column] for column in columns], values=other.numbers(columns)[rows])
    if other.names[1:] != list(read.samples):
        return read
    status = (read.values > 0).view(np.int8)
    for own, row in zip(status, rows):
        cells = other.row(row)[1:]
        for kind in (kind for kind in (Status.RECOVERED, Status.MANUAL) if kind.name.lower() in cells):
            own[(np.array(cells, object) == kind.name.lower()) & (own > 0)] = kind
    return replace(read, status=status)


def _with_mztab_sections(read: FeatureTable, table: TextTable) -> FeatureTable:
    """Sample names and polarity are in the metadata, and compound names in the molecule section."""
    rows = [[cell.strip() for cell in table.grid.row(row)] for row in range(len(table.grid.records))]
    metadata = {cells[1]: cells[2] for cells in rows if cells[0] == "MTD" and len(cells) > 2}
    scans = {
        word for key, text in metadata.items() if "scan_polarity" in key for word in re.findall(r"(\w+) scan", text)
    }
    header = next((cells for cells in rows if cells[0] == "SMH"), [])
    name_of = {}
    for molecule in (dict(zip(header, cells)) for cells in rows if cells[0] == "SML"):
        for feature in molecule.get("SMF_ID_REFS", "").split("|"):
            name_of[feature.strip()] = "" if is_missing(name := molecule.get("chemical_name", "")) else name
    identity = texts(name_of.get(feature, "") for feature in table.texts(table.find("smfid")))
    features = {"identity": identity} | {name: column for name, column in read.features.items() if name != "SFH"}
    polarity: Any = scans.pop() if scans in ({"positive"}, {"negative"}) else None
    samples = list(numbered(composed(metadata.get(name) or name) for name in read.samples))
    return replace(read, features=features, samples=samples, polarity=polarity)


def _polarity_of_adducts(table: FeatureTable) -> Polarity | None:
    found = [re.search(r"\]\s*\d?([-+])\d?$", adduct) for adduct in table.features.get("adduct", ())]
    signs = {match[1] for match in found if match}
    return "positive" if signs == {"+"} else "negative" if signs == {"-"} else None


def spectra_in_column(table: TextTable) -> FeatureSpectra | None:
    """MS-DIAL writes them as m/z:intensity, with spaces between."""
    if "msmsspectrum" not in table.keys:
        return None
    cells = table.texts(table.keys.index("msmsspectrum"))
    lists = (np.array(_PEAK.findall(cell.replace(",", ".")), float).reshape(-1, 2) for cell in cells)
    return _of_rows({row: peaks[(peaks[:, 1] > 0) & (peaks[:, 0] < MAX_MZ)] for row, peaks in enumerate(lists)})


def own_spectra(path: Path, feature_ids: list[str]) -> FeatureSpectra | None:
    row_of = {name: row for row, name in enumerate(feature_ids)}
    entries = SpectralLibrary(path, identifier_keys=("title",)).entries()
    return _of_rows({row_of[entry.identifier]: entry.peaks for entry in entries if entry.identifier in row_of})


def _of_rows(peaks: dict[int, np.ndarray]) -> FeatureSpectra | None:
    rows = [row for row, own in peaks.items() if len(own)]
    return FeatureSpectra.plain(np.array(rows), [peaks[row] for row in rows]) if rows else None
