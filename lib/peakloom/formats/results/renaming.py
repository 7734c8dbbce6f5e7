"""Identifiers over reruns: rows inherit them from the result before, and renamed.tsv lists those that went."""

import csv
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError
from peakloom.model.result import Result
from peakloom.model.spectra import Spectra
from peakloom.model.table import FeatureTable, movement_limits, numbered, texts
from peakloom.numeric.refinding import find_again

RENAMED = "renamed.tsv"
_COMPONENT_ID = re.compile(r"M\d+T\d")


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

    def of_components(self) -> "Identified":
        """Of a GC-MS result, in which a library sets its targets' identifiers."""
        own = np.array([bool(_COMPONENT_ID.match(name)) for name in self.ids], bool)
        return Identified(self.ids[own], self.mz[own], self.rt_s[own])

    def handed_on(self, table: FeatureTable) -> FeatureTable:
        """A row that is found again keeps its identifier, though it has moved. Of two, it gets the nearer one's."""
        if not self.ids.size:
            return table
        rows = self.rows_in(table)
        found = np.flatnonzero(rows >= 0)
        found = found[np.argsort(np.abs(self.rt_s[found] - table.rt_s[rows[found]]), kind="stable")]
        heirs, nearest = np.unique(rows[found], return_index=True)
        others, ids = np.setdiff1d(np.arange(len(table)), heirs), texts([""] * len(table))
        ids[np.r_[heirs, others]] = numbered([*self.ids[found[nearest]], *table.features["feature_id"][others]])
        return replace(table, features=table.features | {"feature_id": ids})


def with_inherited_ids(result: Result, earlier: Identified | None) -> Result:
    table, side_tables = earlier.handed_on(result.table) if earlier else result.table, dict(result.side_tables)
    if "members.tsv" in side_tables:
        side_tables["members.tsv"] = side_tables["members.tsv"] | {"feature_id": table.features["feature_id"]}
    return replace(result, table=table, side_tables=side_tables)


def write_renamed(former_folder: Path, folder: Path, result: Result) -> None:
    """Identifiers from before earlier reruns stay listed. A feature that has no row any more has no new identifier."""
    if result.kind == "srm":  # Its identifiers are the user's names.
        return
    ids, before = result.table.features["feature_id"], Identified.of(former_folder)
    before = before.of_components() if result.kind == "gcms" else before
    current, places = set(ids), before.rows_in(result.table)
    if result.components:
        places = np.where(places < 0, _under_another_mass(before, result.table, result.components.spectra), places)
    new_id = {old: ids[place] if place >= 0 else "" for old, place in zip(before.ids, places) if old not in current}
    earlier = {
        former: new_id.get(later, later) for former, later in _rows(former_folder / RENAMED, "former_id", "feature_id")
    }
    renamed = {former: later for former, later in (earlier | new_id).items() if former not in current}
    if renamed:
        write_tsv(folder / RENAMED, {"former_id": texts(renamed), "feature_id": texts(renamed.values())})


def _under_another_mass(before: Identified, table: FeatureTable, spectra: Spectra) -> np.ndarray:
    """For each former component, the nearest new row within half a width that has its mass, or -1."""
    places, new = np.full(before.ids.size, -1), np.flatnonzero(~np.isin(table.features["feature_id"], before.ids))
    for number, (mass, rt_s) in enumerate(zip(before.mz, before.rt_s)):
        near = new[np.abs(table.rt_s[new] - rt_s) <= table.features["width_s"][new] / 2].tolist()
        if near := [row for row in near if mass in spectra[row][:, 0]]:
            places[number] = min(near, key=lambda row: abs(table.rt_s[row] - rt_s))
    return places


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
