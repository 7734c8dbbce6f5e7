"""A finished result with the way to its runs, and the user's choice of what to plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from peakloom.formats.results.folder import read_record
from peakloom.formats.results.publishing import Published
from peakloom.formats.results.store import RESULT_RULES, WorkFile, read_store
from peakloom.gcms.lookup import extract_traces
from peakloom.gcms.retention import OnRiScale, ri_to_rt, rt_to_ri
from peakloom.model.errors import InputError, name_some
from peakloom.model.result import PlacedRun, Result
from peakloom.model.table import Cells, descriptor_numbers, has_flag
from peakloom.numeric.blocks import by_blocks, cells_at
from peakloom.numeric.curves import Warp
from peakloom.numeric.gaps import median_skipping
from peakloom.report.panels import spread_over

# Within the folder of a result that was written without the workflow.
OWN_STORE = "work/combined.h5"


@dataclass(frozen=True, kw_only=True)
class Choice:
    features: Sequence[str] = ()
    samples: Sequence[str] = ()
    mz: Sequence[float] = ()
    rt_range_s: tuple[float, float] | None = None
    ri_range: tuple[float, float] | None = None
    style: str | None = None

    def __post_init__(self) -> None:
        for name in ("features", "samples", "mz"):  # One may be given alone, and several as a column of a table.
            object.__setattr__(self, name, np.atleast_1d(np.array(getattr(self, name), object)).tolist())


@dataclass(frozen=True, eq=False)
class View:
    result: Result
    runs: Sequence[Any] = ()  # each sample's WorkFile, which stands in for its PickedRun or PickedGcRun

    @classmethod
    def of_work(cls, result: Result, work: Path) -> "View":
        return cls(result, [WorkFile(work.absolute() / run.store) for run in result.runs])

    def gc_runs(self, part: Literal["apexes", "traces"]) -> OnRiScale:
        return OnRiScale(part, self.runs, self.result.gcms.markers, self.result.gcms.marker_rt_s)

    @cached_property
    def edited_rows(self) -> np.ndarray:
        return np.flatnonzero(has_flag(self.result.table, "edited"))

    def clock(self, sample: int) -> Warp:
        """From a run's own time to the table's. That of GC-MS has each marker, or component, at its median time."""
        if isinstance(run := self.result.runs[sample], PlacedRun):
            return run.to_result_time
        if components := self.result.components:
            return components.clocks[sample]
        if (marker_rt_s := self.result.gcms.marker_rt_s) is not None:
            own_s = marker_rt_s[:, sample]
            return Warp.rising(own_s[np.isfinite(own_s)], self._ri_scale[0][np.isfinite(own_s)])
        if self.result.record.gcms_inputs[0].half_window_scans:
            return Warp.identity()
        apexes = self.gc_runs("apexes")[sample]  # An RI file brings its own indices.
        return Warp.rising(apexes.rt_s, self.time_at(apexes.ri))

    @cached_property
    def _ri_scale(self) -> tuple[np.ndarray, np.ndarray]:
        """Times on the table's scale, and their retention indices."""
        table = self.result.table
        if self.result.kind != "gcms":
            rt_s, ri = table.rt_s, descriptor_numbers(table, "ri", np.nan)
        elif (details := self.result.gcms).markers is not None and details.marker_rt_s is not None:
            return median_skipping(details.marker_rt_s, 1), details.markers.ri
        elif details.profile is None:
            return np.empty(0), np.empty(0)
        else:
            rt_s, ri = (apexes := self.gc_runs("apexes")[0]).rt_s, apexes.ri
        rising = np.argsort(rt_s)
        rising = rising[np.isfinite((rt_s + ri)[rising])]
        rising = rising[(np.diff(rt_s[rising], prepend=-np.inf) > 0) & (np.diff(ri[rising], prepend=-np.inf) > 0)]
        return rt_s[rising], ri[rising]

    def time_at(self, ri: np.ndarray) -> np.ndarray:
        return ri_to_rt(ri, *self._ri_scale)

    def ri_at(self, rt_s: np.ndarray) -> np.ndarray:
        """NaN if the result has no retention indices."""
        return rt_to_ri(rt_s, *self._ri_scale) if self._ri_scale[0].size > 1 else np.nan * rt_s

    def cells(self, rows: np.ndarray, samples: np.ndarray) -> Cells:
        """Rows x samples, with what is known of them. The samples may be given for each row."""
        table = self.result.table
        known = {"area": table.values, "status": table.status, "rt_s": table.cell_rt_s}
        known |= vars(self.result.cells) if self.result.cells else {}
        cells = replace(
            Cells.absent((rows.size, samples.shape[-1])),
            **{name: cells_at(matrix, rows, samples) for name, matrix in known.items() if matrix is not None},
        )
        return replace(cells, status=np.isfinite(cells.area).astype(np.int8)) if table.status is None else cells

    def transitions(self, row: int, sample: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """The masses, own times and intensities of each that the run recorded of a target, the quantifier first."""
        details, run = self.result.srm, self.runs[sample].transitions
        for listed in details.transitions.rows_of(np.array([row])).tolist():
            if (trace := details.areas.trace[listed, sample]) >= 0:
                rt_s, intensity = run.points(trace)
                yield details.transitions.words(listed), rt_s, intensity

    def trace(
        self,
        mz: float,
        sample: int,
        rt_range_s: tuple[float, float] | None,
        mz_tol_ppm: float | None = None,
        row: int | None = None,
    ) -> dict[str, np.ndarray]:
        """An ion's intensity in each scan that measured it. ``mz`` and the times are on the table's scales."""
        if not self.runs or not mz > 0:
            raise InputError(
                f"{self.result.name} has no trace at m/z {mz}. A trace needs raw runs, and an m/z above 0."
            )
        if self.result.kind == "srm":
            if row is None or self.result.srm.flags["not_acquired"][row, sample]:
                raise InputError(f"{self.result.name}: name a target that this run recorded. An m/z is no transition.")
            _, rt_s, intensity = next(self.transitions(row, sample))
            columns = {"rt_s": self.clock(sample)(rt_s), "run_rt_s": rt_s, "intensity": intensity}
        elif self.result.kind == "lcms":
            run = self.result.lcms.runs[sample]
            rt_s, intensity = self.runs[sample].signal.trace(mz, run.mz_offset_ppm, mz_tol_ppm)
            columns = {"rt_s": run.to_result_time(rt_s), "run_rt_s": rt_s, "intensity": intensity}
        elif (matrix := self.gc_runs("traces")[sample]) is not None:
            cut = extract_traces(matrix, [round(mz)])
            columns = {"rt_s": cut["rt_s"], "ri": cut["ri"], "intensity": cut["heights"][0]}
        else:
            raise InputError(f"{self.result.samples[sample].file}: an RI file has no traces. Use the plot 'apexes'.")
        if rt_range_s is not None and np.shape(rt_range_s) != (2,):
            raise InputError(f"rt_range_s is {rt_range_s}. Give the first and the last time, as in (60, 90).")
        first_s, last_s = (-np.inf, np.inf) if rt_range_s is None else rt_range_s
        is_within = (columns["rt_s"] >= first_s) & (columns["rt_s"] <= last_s)
        return {name: column[is_within] for name, column in columns.items()}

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
    name, made_from = read_record(folder)["name"], Published.of(folder).made_from
    work = folder.resolve().parent / "work" / name
    stores = [path for rule in RESULT_RULES for path in (work / rule).glob("*.h5")]
    if not made_from and (own := folder / OWN_STORE).exists():
        return View.of_work(read_store(own, "result"), own.parent)
    for store in stores:
        if ".h5" not in made_from or store.name in made_from:  # Earlier releases did not name it.
            return View.of_work(read_store(store, "result"), work)
    raise InputError(f"{folder}: plots need its work files, which should be in {work}. Run the project again.")
