"""Identifiers over reruns: rows inherit them from the result before, and renamed.tsv lists those that went."""

import csv
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError
from peakloom.model.result import Result
from peakloom.model.table import FeatureTable, movement_limits, numbered, texts
from peakloom.numeric.refinding import find_again

RENAMED = "renamed.tsv"


@dataclass(frozen=True)
class Identified:
    """The rows of an earlier result."""

    ids: np.ndarray
    mz: np.ndarray
    rt_s: np.ndarray

    @classmethod
    def of(cls, folder: Path, stores: Iterable[Path] = ()) -> "Identified":
        """From the first work file that can be read, as the folder's table may have been edited."""
        for store in stores:
            with suppress(InputError):
                table = read_store(store, "result").table
                return cls(table.features["feature_id"], table.mz, table.rt_s)
        rows = _rows(folder / "features.tsv", "feature_id", "mz", "rt_s")
        try:
            mz, rt_s = (np.array([float(row[column] or "nan") for row in rows]) for column in (1, 2))
        except ValueError:  # A spreadsheet has rewritten the numbers.
            rows, mz, rt_s = [], np.empty(0), np.empty(0)
        return cls(texts(row[0] for row in rows), mz, rt_s)

    def rows_in(self, table: FeatureTable) -> np.ndarray:
        return find_again((self.mz, self.rt_s), (table.mz, table.rt_s), *movement_limits(table))


def with_inherited_ids(result: Result, earlier: Identified | None) -> Result:
    """A row that is found again keeps its identifier, though its m/z and time have moved. Of two, the nearer one's."""
    if earlier is None or not earlier.ids.size:
        return result
    table, rows = result.table, earlier.rows_in(result.table)
    found = np.flatnonzero(rows >= 0)
    found = found[np.argsort(np.abs(earlier.rt_s[found] - table.rt_s[rows[found]]), kind="stable")]
    heirs, nearest = np.unique(rows[found], return_index=True)
    others, ids = np.setdiff1d(np.arange(len(table)), heirs), texts([""] * len(table))
    ids[np.r_[heirs, others]] = numbered([*earlier.ids[found[nearest]], *table.features["feature_id"][others]])
    side_tables = dict(result.side_tables)
    if "members.tsv" in side_tables:
        side_tables["members.tsv"] = side_tables["members.tsv"] | {"feature_id": ids}
    return replace(result, table=replace(table, features=table.features | {"feature_id": ids}), side_tables=side_tables)


def write_renamed(former_folder: Path, folder: Path, result: Result) -> None:
    """Identifiers from before earlier reruns stay listed. A feature that has no row any more has no new identifier."""
    if result.kind == "gcms":  # The library sets its identifiers.
        return
    ids, before = result.table.features["feature_id"], Identified.of(former_folder)
    current, places = set(ids), before.rows_in(result.table).tolist()
    new_id = {old: ids[place] if place >= 0 else "" for old, place in zip(before.ids, places) if old not in current}
    earlier = {
        former: new_id.get(later, later) for former, later in _rows(former_folder / RENAMED, "former_id", "feature_id")
    }
    renamed = {former: later for former, later in (earlier | new_id).items() if former not in current}
    if renamed:
        write_tsv(folder / RENAMED, {"former_id": texts(renamed), "feature_id": texts(renamed.values())})


def renamed_ids(folder: Path) -> set[str]:
    return {former for (former,) in _rows(folder / RENAMED, "former_id")}


def _rows(path: Path, *names: str) -> list[tuple[str, ...]]:
    """These columns of a table that we wrote; nothing if it is gone or was edited beyond recognition."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader = csv.reader(stream, delimiter="\t")
            columns = list(map(next(reader, []).index, names))
            return [tuple(row[column] for column in columns) for row in reader if len(row) > max(columns)]
    except (OSError, ValueError, csv.Error):
        return []
