"""Several tables as one, row by row as a linkage says."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.combine.linking import link_tables
from peakloom.combine.settings import CombineSettings
from peakloom.model.errors import name_some
from peakloom.model.linkage import Linkage
from peakloom.model.spectra import SUGGESTION_COLUMNS, FeatureSpectra, Spectra
from peakloom.model.table import FeatureTable, cell_status, descriptor_numbers, gathered, numbered, texts
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.scratch import GrowingMatrix
from peakloom.spectra.linking import spectrum_columns

_CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True, eq=False)
class Combination:
    """``members`` has a column per input, with each feature's row there (from 0), or -1. ``pairs`` are the
    columns of ``pairs.tsv``, and ``projections`` those of ``projections.tsv``."""

    table: FeatureTable
    members: np.ndarray
    pairs: dict[str, np.ndarray]
    projections: dict[str, np.ndarray]


def combine_tables(
    tables: Mapping[str, FeatureTable], settings: CombineSettings | None = None, *, batches: bool = False
) -> Combination:
    """Match the ``tables``, by name, each against those before it, and merge them. ``settings`` choose the method.

    The result is on the last table's time scale, or with ``batches`` on the first's.
    """
    linkage, prepared = link_tables(tables, settings or CombineSettings(), batches)
    return Combination(merge_tables(linkage, prepared), linkage.members, linkage.pairs, linkage.projections)


def merge_tables(linkage: Linkage, tables: Sequence[FeatureTable]) -> FeatureTable:
    samples, warnings = _sample_names(linkage.names, tables)
    values, status, cell_rt_s = _cells(linkage.members, tables)
    spectra, ms2_columns = _spectra(linkage, tables)
    return FeatureTable(
        features=linkage.features | ms2_columns | _descriptors(linkage, tables),
        spectra=spectra,
        samples=samples,
        values=values,
        status=status,
        cell_rt_s=cell_rt_s,
        polarity=next((table.polarity for table in tables if table.polarity), None),
        warnings=(*(warning for table in tables for warning in table.warnings), *linkage.warnings, *warnings),
    )


def _cells(members: np.ndarray, tables: Sequence[FeatureTable]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The values, status and times of all tables side by side."""
    shape, statuses = (len(members), sum(len(table.samples) for table in tables)), list(map(cell_status, tables))
    all_values, all_status = GrowingMatrix(shape, float), GrowingMatrix(shape, np.int8)
    all_times = GrowingMatrix(shape, np.float32) if any(table.cell_rt_s is not None for table in tables) else None
    for block in row_blocks(*shape, _CELLS_AT_ONCE):
        size, first = (block.stop - block.start, shape[1]), 0
        values, status, times = np.full(size, np.nan), np.zeros(size, np.int8), np.full(size, np.nan, np.float32)
        for table, own_status, rows in zip(tables, statuses, members[block].T):
            place, rows = (rows >= 0, slice(first, first := first + len(table.samples))), rows[rows >= 0]
            own = table.values[rows]
            values[place] = np.where(own == 0, np.nan, own)  # Other programs write 0 for "not found".
            status[place] = own_status[rows] * np.isfinite(values[place])
            if table.cell_rt_s is not None:
                times[place] = table.cell_rt_s[rows]
        all_values.append(values)
        all_status.append(status)
        if all_times:
            all_times.append(times)
    return all_values.whole(), all_status.whole(), all_times.whole() if all_times else None


def _spectra(linkage: Linkage, tables: Sequence[FeatureTable]) -> tuple[FeatureSpectra | None, dict[str, np.ndarray]]:
    """A row has the spectra of all its members, and the suggested name of the one with the best score."""
    members, count = list(zip(tables, linkage.members.T)), len(linkage.members)
    scores = np.array([gathered(descriptor_numbers(table, "ms2_score", 0), rows, 0) for table, rows in members])
    best, parts, named = scores.argmax(axis=0), [], dict[str, np.ndarray]()
    for number, (table, rows) in enumerate(members):
        is_best = (best == number) & (scores[number] > 0)
        for key in (key for key in SUGGESTION_COLUMNS if key in table.features):
            is_text = key.endswith(("name", "adduct", "entry"))
            own = gathered(table.features[key] if is_text else descriptor_numbers(table, key, np.nan), rows)
            named[key] = np.where(is_best, own, named.get(key, gathered(own, np.full(count, -1))))
        if table.spectra:
            own_spectra = table.spectra.for_rows(rows)
            shown = [
                own_spectra.matched[n][: None if is_best[row] else 0] for n, row in enumerate(own_spectra.facts.row)
            ]
            parts.append(replace(own_spectra, matched=Spectra.of(shown)))
    spectra = FeatureSpectra.joined(parts) if parts else None
    if not spectra:
        return None, named
    scans, purities = (
        [gathered(_ms2_column(table, key), rows, 0) for table, rows in members] for key in ("ms2_scans", "ms2_purity")
    )
    purity = np.fmax.reduce(purities)
    return spectra, {
        "ms2_scans": np.nansum(scans, axis=0).astype(int),
        "ms2_purity": np.where(purity > 0, purity, np.nan),
    } | named


def _ms2_column(table: FeatureTable, key: str) -> np.ndarray:
    """A finished table's own column knows more than the one spectrum per row that comes with it."""
    return descriptor_numbers(table, key, spectrum_columns(table.spectra, len(table))[key] if table.spectra else np.nan)


def _sample_names(names: Sequence[str], tables: Sequence[FeatureTable]) -> tuple[list[str], list[str]]:
    uses = Counter(sample for table in tables for sample in table.samples)
    samples = [
        f"{name}_{sample}" if uses[sample] > 1 else sample for name, t in zip(names, tables) for sample in t.samples
    ]
    clashes = [sample for sample, count in uses.items() if count > 1]
    warning = f"Samples of one name in several tables were prefixed with their table's name: {name_some(clashes)}."
    return list(numbered(samples)), [warning] if clashes else []


def _descriptors(linkage: Linkage, tables: Sequence[FeatureTable]) -> dict[str, np.ndarray]:
    """The members' names and adducts in one column each, and then all their own columns as ``input:column``."""
    columns = {}
    for key in ("identity", "adduct"):
        own = [gathered(t.features[key], rows, "") for t, rows in zip(tables, linkage.members.T) if key in t.features]
        if own:
            columns[key] = texts("; ".join(dict.fromkeys(filter(None, cells))) for cells in zip(*own))
    for name, table, rows in zip(linkage.names, tables, linkage.members.T):
        for key, column in table.features.items():
            # Only real numbers and text have a value for an empty cell.
            can_be_empty = column.astype(float) if column.dtype.kind in "iu" else column
            own_column = can_be_empty if can_be_empty.dtype.kind in "fO" else texts(map(str, column.tolist()))
            columns[f"{name}:{key}"] = gathered(own_column, rows)
    return columns
