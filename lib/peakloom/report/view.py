"""A finished result with the way to its runs, and the user's choice of what to plot."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import RESULT_RULES, read_store
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import ApexList, TraceMatrix
from peakloom.model.peaks import PeakList, Signal
from peakloom.model.result import Result
from peakloom.numeric.blocks import by_blocks
from peakloom.report.gc_runs import StoredRuns, stored_apexes, stored_traces
from peakloom.report.panels import spread_over

COMBINED_STORE = "combined.h5"


@dataclass(frozen=True, kw_only=True)
class Choice:
    features: Sequence[str] = ()
    samples: Sequence[str] = ()
    mz: Sequence[float] = ()
    rt_range_s: tuple[float, float] | None = None
    ri_range: tuple[float, float] | None = None
    style: str | None = None


@dataclass(frozen=True, eq=False)
class View:
    result: Result
    work: Path | None  # the dataset's folder of work files

    def store(self, sample: int) -> Path:
        assert self.work
        return self.work / self.result.runs[sample].store

    def signal(self, sample: int) -> Signal:
        return read_store(self.store(sample), "signal")

    def peak_list(self, sample: int) -> PeakList:
        return read_store(self.store(sample), "peak_list")

    def gc_apexes(self) -> StoredRuns[ApexList]:
        return stored_apexes(self._stores(), self.result.gcms.markers, self.result.gcms.marker_rt_s)

    def gc_traces(self) -> StoredRuns[TraceMatrix | None]:
        return stored_traces(self._stores(), self.result.gcms.markers, self.result.gcms.marker_rt_s)

    def _stores(self) -> list[Path]:
        return [self.store(sample) for sample in range(len(self.result.samples))]

    def samples(self, choice: Choice, most: int) -> list[int]:
        names = list(self.result.table.samples)
        if unknown := [name for name in choice.samples if name not in names]:
            raise InputError(f"There is no sample {unknown[0]!r}. The samples are: {name_some(names)}.")
        return [names.index(name) for name in choice.samples] or spread_over(len(names), most).tolist()

    def features(self, choice: Choice, most: int) -> list[int]:
        """The rows named by identifier or by a part of their name; by default the most abundant."""
        table, rows = self.result.table, list[int]()
        columns = (
            table.features[key] for key in ("name", "known_name", "identity", "ms2_name") if key in table.features
        )
        names = ["\n".join(cells) for cells in zip(*columns)]
        for wanted in choice.features:
            found = np.flatnonzero(table.features["feature_id"] == wanted).tolist()
            found = found or [row for row, name in enumerate(names) if wanted.casefold() in name.casefold()]
            if not found:
                raise InputError(f"No feature has the identifier or name {wanted!r}. See features.tsv for them.")
            rows += found
        total = by_blocks(lambda block: np.nansum(block, axis=1), table.values)
        return rows or sorted(row for row in np.argsort(-total, kind="stable")[:most].tolist() if total[row] > 0)


def open_view(folder: Path) -> View:
    try:
        name = json.loads((folder / "run.json").read_bytes())["name"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: it is no finished result. Name a folder that holds features.tsv and run.json."
        ) from None
    if (store := folder / "work" / COMBINED_STORE).exists():
        return View(read_store(store, "result"), None)
    work = folder.resolve().parent / "work" / name
    for store in (path for rule in RESULT_RULES for path in (work / rule).glob("*.h5")):
        return View(read_store(store, "result"), work)
    raise InputError(f"{folder}: plots need the work files, which should be in {work}. Run the project again.")
