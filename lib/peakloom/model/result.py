"""What is made of each raw file, and everything that is written for one dataset or combination."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from peakloom.model.errors import WarningKind, of_kind
from peakloom.model.gc import ApexList, Markers, Profile, Redundancy, TraceMatrix
from peakloom.model.linkage import Linkage, MatchCurve
from peakloom.model.peaks import PeakList, Signal
from peakloom.model.record import GcmsInput, MatchingRecord, Record
from peakloom.model.samples import Sample
from peakloom.model.spectra import Ms2Scans
from peakloom.model.table import FeatureTable, gathered, sample_columns
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp

CORRECTED, FILTERED, COMPOUNDS = "features.corrected.tsv", "features.filtered.tsv", "compounds.tsv"


@dataclass(frozen=True, eq=False, kw_only=True)
class PickedRun:
    peak_list: PeakList
    signal: Signal
    chromatogram: np.ndarray
    acquired: float | None
    ms2: Ms2Scans | None
    removed_shift: np.ndarray | None  # a row of scan times, and one of the ppm that were taken off their m/z
    problem: None = None  # A file that cannot be read has a text here, and nothing else.


@dataclass(frozen=True, eq=False, kw_only=True)
class PickedGcRun:
    apexes: ApexList
    traces: TraceMatrix | None  # An RI file has none.
    uncorrected: TraceMatrix | None  # if its baselines were corrected
    facts: GcmsInput  # without the names of its sample and file, on which picking must not depend
    chromatogram: np.ndarray
    problem: None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRun:
    store: str = ""  # its work file, from the dataset's work folder
    chromatogram: np.ndarray  # a row of times and one of total intensities


@dataclass(frozen=True, eq=False, kw_only=True)
class PlacedRun(StoredRun):
    """An LC-MS run with its way onto the result's scales."""

    to_result_time: Warp
    mz_offset_ppm: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CellDetails(Columns):
    """Features x samples. Times are on each run's own clock."""

    mz: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray
    snr: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class LcmsDetails:
    runs: list[PlacedRun]
    cells: CellDetails
    members: np.ndarray  # features x batches: the row in that batch's alignment, or -1
    anchor_errors: np.ndarray
    roc: np.ndarray | None = None  # of learned detection
    flags: dict[str, np.ndarray] = field(default_factory=dict)  # those that the raw data tell, per feature


@dataclass(frozen=True, eq=False, kw_only=True)
class GcmsDetails:
    runs: list[StoredRun]
    markers: Markers | None
    marker_rt_s: np.ndarray | None  # markers x samples
    profile: Profile
    redundancy: Redundancy | None
    quantifier_rows: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class CompoundTable:
    rows: np.ndarray  # of the ions whose corrected values stand for the compounds
    columns: dict[str, np.ndarray]  # those of compounds.tsv before the samples


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    name: str
    kind: str  # lcms, gcms, table or combination
    table: FeatureTable
    samples: list[Sample]
    record: Record
    sample_figures: dict[str, np.ndarray] = field(default_factory=dict)  # further columns of samples.tsv
    side_tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # by path, such as members.tsv
    other_tables: dict[str, FeatureTable] = field(default_factory=dict)  # by path, such as features.reduced.tsv
    details: LcmsDetails | GcmsDetails | None = None  # what plots and exports need of raw runs
    curves: list[MatchCurve] = field(default_factory=list)  # one for each step of the matching
    kept_rows: np.ndarray | None = None  # those that pass the filters
    compounds: CompoundTable | None = None
    all_measured: bool = False  # a combination of nothing but Peakloom's own areas
    warnings: tuple[str, ...] = ()

    @property
    def corrected(self) -> FeatureTable:
        """The table for statistics: the corrected one, unless correction is off."""
        return self.other_tables.get(CORRECTED, self.table)

    @property
    def is_corrected(self) -> bool:
        """Whether any value of that table differs from the measured one."""
        if self.record.correction:
            return not self.record.correction.only_a_copy
        return not np.array_equal(self.corrected.values, self.table.values, equal_nan=True)

    @property
    def corrected_summary(self) -> str:
        """What that table's values are, to follow the word "values"."""
        if self.record.correction:
            return self.record.correction.summary
        return "corrected for drift and batches" if self.is_corrected else "as measured, since correction is off"

    @property
    def lcms(self) -> LcmsDetails:
        assert isinstance(self.details, LcmsDetails)
        return self.details

    @property
    def gcms(self) -> GcmsDetails:
        assert isinstance(self.details, GcmsDetails)
        return self.details

    @property
    def runs(self) -> Sequence[StoredRun]:
        """The raw runs in the samples' order; none for finished tables."""
        return self.details.runs if self.details else []

    def warned(self, kind: WarningKind, texts: Iterable[str]) -> "Result":
        return replace(self, warnings=(*self.warnings, *of_kind(kind, texts)))

    def with_stores(self, store_of: Mapping[str, str]) -> "Result":
        """With the way to each sample's work file."""
        if self.details is None:
            return self
        runs = [replace(run, store=store_of[sample.name]) for run, sample in zip(self.runs, self.samples)]
        return replace(self, details=replace(self.details, runs=runs))  # type: ignore[arg-type]

    def with_rows(self, rows: np.ndarray, table: FeatureTable | None = None) -> "Result":
        """An LC-MS result with only these of its rows; -1 gives an empty one."""
        spectra = self.table.spectra.for_rows(rows) if self.table.spectra else None
        table = self.table.take(rows) if table is None else replace(table, spectra=spectra)
        cells = CellDetails(**{name: gathered(values, rows) for name, values in vars(self.lcms.cells).items()})
        side_tables = dict(self.side_tables)
        if "members.tsv" in side_tables:
            members = {name: gathered(values, rows) for name, values in side_tables["members.tsv"].items()}
            side_tables["members.tsv"] = members | {"feature_id": table.features["feature_id"]}
        details = replace(self.lcms, cells=cells, members=gathered(self.lcms.members, rows, -1))
        details = replace(details, flags={name: gathered(marks, rows, False) for name, marks in details.flags.items()})
        return replace(self, table=table, details=details, side_tables=side_tables)

    def with_linkage(self, linkage: Linkage) -> "Result":
        """With what a matching leaves for review."""
        rows = np.where(linkage.members >= 0, linkage.members + 1, np.nan).T
        members = dict(zip(sample_columns(linkage.names, ["feature_id"]), rows))
        side_tables = {
            "members.tsv": {"feature_id": linkage.features["feature_id"]} | members,
            "pairs.tsv": linkage.pairs,
            "projections.tsv": linkage.projections,
            "anchors.tsv": linkage.anchors,
            "weight_search.tsv": linkage.weight_search,
            "set_aside.tsv": linkage.set_aside,
        }
        return replace(
            self,
            record=replace(self.record, matching=MatchingRecord(inputs=linkage.inputs, steps=linkage.steps)),
            side_tables=self.side_tables | {name: table for name, table in side_tables.items() if table},
            curves=linkage.curves,
        )
