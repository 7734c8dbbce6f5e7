"""renamed.tsv: the identifiers that a result folder once had, with those that the same features have now."""

import csv
from pathlib import Path

import numpy as np

from peakloom.formats.tsv import write_tsv
from peakloom.model.result import Result
from peakloom.model.table import movement_limits, texts
from peakloom.numeric.refinding import find_again

RENAMED = "renamed.tsv"


def write_renamed(former_folder: Path, folder: Path, result: Result) -> None:
    """Identifiers from before earlier reruns stay listed. A feature that has no row any more has no new identifier."""
    if result.kind == "gcms":  # The library sets its identifiers.
        return
    table, ids = result.table, result.table.features["feature_id"]
    current = set(ids)
    lost = [row for row in _rows(former_folder / "features.tsv", "feature_id", "mz", "rt_s") if row[0] not in current]
    try:
        mz, rt_s = (np.array([float(row[column] or "nan") for row in lost]) for column in (1, 2))
    except ValueError:  # A spreadsheet has rewritten the numbers.
        lost, mz, rt_s = [], np.empty(0), np.empty(0)
    found = find_again((mz, rt_s), (table.mz, table.rt_s), *movement_limits(table))
    new_id = {row[0]: ids[place] if place >= 0 else "" for row, place in zip(lost, found.tolist())}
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
