"""What is made of each raw file, and everything that is written for one dataset or combination."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from peakloom.model.edits import Edit
from peakloom.model.errors import WarningKind, of_kind
from peakloom.model.gc import ApexList, Markers, Profile, Redundancy, TraceMatrix
from peakloom.model.linkage import Linkage, MatchCurve
from peakloom.model.peaks import PeakList, Signal
from peakloom.model.quantities import Quantities
from peakloom.model.record import GcmsInput, MatchingRecord, Record
from peakloom.model.samples import Sample
from peakloom.model.spectra import Ms2Scans, Spectra
from peakloom.model.srm import CellChecks, Chromatograms, TransitionAreas, Transitions
from peakloom.model.table import FeatureTable, gathered, sample_columns
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp

CORRECTED, FILTERED, COMPOUNDS = "features.corrected.tsv", "features.filtered.tsv", "compounds.tsv"
SURE_FORMULA = 0.9  # a formula_probability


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
class ReadSrmRun:
    transitions: Chromatograms
    warnings: list[str]
    chromatogram: np.ndarray
    problem: None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRun:
    store: str = ""  # its work file, from the dataset's work folder
    chromatogram: np.ndarray  # a row of times and one of total intensities


@dataclass(frozen=True, eq=False, kw_only=True)
class PlacedRun(StoredRun):
    """An LC-MS or SRM run with its way onto the result's scales."""

    to_result_time: Warp
    mz_offset_ppm: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CellDetails(Columns):
    """Features x samples. Times are on each run's own clock."""

    mz: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray
    snr: np.ndarray

    def of_rows(self, rows: np.ndarray) -> "CellDetails":
        """-1 gives an empty one."""
        return CellDetails(**{name: gathered(values, rows) for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False, kw_only=True)
class LcmsDetails:
    runs: list[PlacedRun]
    cells: CellDetails
    members: np.ndarray  # features x batches: the row in that batch's alignment, or -1
    anchor_errors: np.ndarray
    roc: np.ndarray | None = None  # of learned detection
    flags: dict[str, np.ndarray] = field(default_factory=dict)  # those that the raw data tell, per feature

    def take(self, rows: np.ndarray) -> "LcmsDetails":
        return replace(
            self,
            cells=self.cells.of_rows(rows),
            members=gathered(self.members, rows, -1),
            flags={name: gathered(marks, rows, False) for name, marks in self.flags.items()},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ComponentDetails:
    """But for the clocks, all is per row of the table. A target's is empty."""

    clocks: list[Warp]  # from each run's own time to the table's
    spectra: Spectra  # with a base peak of one
    matched: Spectra  # that of the library's entry
    masses: np.ndarray  # the quantified one, and two that confirm it
    cells: CellDetails

    def take(self, rows: np.ndarray) -> "ComponentDetails":
        spectra, matched = self.spectra.take(rows), self.matched.take(rows)
        return replace(
            self, spectra=spectra, matched=matched, masses=gathered(self.masses, rows), cells=self.cells.of_rows(rows)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class GcmsDetails:
    runs: list[StoredRun]
    markers: Markers | None
    marker_rt_s: np.ndarray | None  # markers x samples
    profile: Profile | None  # None without a library of targets
    redundancy: Redundancy | None
    quantifier_rows: np.ndarray
    row_targets: np.ndarray | None = None  # if the rows are not just the targets
    components: ComponentDetails | None = None

    @property
    def targets(self) -> np.ndarray:
        """Each row's target in the profile, or -1."""
        return np.arange(self.quantifier_rows.size) if self.row_targets is None else self.row_targets

    def take(self, rows: np.ndarray) -> "GcmsDetails":
        components = self.components and self.components.take(rows)
        return replace(self, row_targets=gathered(self.targets, rows, -1), components=components)

    @property
    def searched(self) -> Profile:
        """For where there is a target."""
        assert self.profile
        return self.profile


@dataclass(frozen=True, eq=False, kw_only=True)
class SrmDetails:
    """The table's rows are the targets of the transitions. No edit adds or removes one."""

    runs: list[PlacedRun]
    cells: CellDetails
    transitions: Transitions
    areas: TransitionAreas
    checks: CellChecks
    flags: dict[str, np.ndarray] = field(default_factory=dict)  # per cell


@dataclass(frozen=True, eq=False, kw_only=True)
class CompoundTable:
    rows: np.ndarray  # of the ions whose corrected values stand for the compounds
    columns: dict[str, np.ndarray]  # those of compounds.tsv before the samples

    def numbers_of(self, compound_ids: np.ndarray) -> np.ndarray:
        """Their places in this table."""
        number_of = {compound: number for number, compound in enumerate(self.columns["compound_id"])}
        return np.array([number_of[compound] for compound in compound_ids], int)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    name: str
    kind: str  # lcms, gcms, srm, table or combination
    table: FeatureTable
    samples: list[Sample]
    record: Record
    sample_figures: dict[str, np.ndarray] = field(default_factory=dict)  # further columns of samples.tsv
    side_tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # by path, such as members.tsv
    other_tables: dict[str, FeatureTable] = field(default_factory=dict)  # by path, such as features.reduced.tsv
    details: LcmsDetails | GcmsDetails | SrmDetails | None = None  # what plots and exports need of raw runs
    curves: list[MatchCurve] = field(default_factory=list)  # one for each step of the matching
    kept_rows: np.ndarray | None = None  # those that pass the filters
    compounds: CompoundTable | None = None
    quantities: Quantities | None = None
    edits: list[Edit] = field(default_factory=list)  # all lines of its edits file, applied or not
    all_measured: bool = False  # a combination of nothing but Peakloom's own areas
    warnings: tuple[str, ...] = ()

    @property
    def is_measured(self) -> bool:
        """Whether the values are Peakloom's own, and so surely amounts and no logarithms."""
        return self.kind in ("lcms", "gcms", "srm") or self.all_measured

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
    def srm(self) -> SrmDetails:
        assert isinstance(self.details, SrmDetails)
        return self.details

    @property
    def components(self) -> ComponentDetails | None:
        return self.details.components if isinstance(self.details, GcmsDetails) else None

    @property
    def cells(self) -> CellDetails | None:
        """Where there are areas."""
        holder = self.components if isinstance(self.details, GcmsDetails) else self.details
        return holder.cells if holder else None

    def with_cells(self, cells: CellDetails) -> "Result":
        if components := self.components:
            return replace(self, details=replace(self.gcms, components=replace(components, cells=cells)))
        return replace(self, details=replace(self.srm if self.kind == "srm" else self.lcms, cells=cells))

    def is_area(self, row: int) -> bool:
        """A GC-MS target's values are heights. A row past the end is one that an edit adds."""
        if not self.components:
            return self.cells is not None
        return row >= len(self.table) or self.gcms.targets[row] < 0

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
        """With only these of its rows; -1 gives an empty one."""
        assert not isinstance(self.details, SrmDetails)
        spectra = self.table.spectra.for_rows(rows) if self.table.spectra else None
        table = self.table.take(rows) if table is None else replace(table, spectra=spectra)
        side_tables = dict(self.side_tables)
        if "members.tsv" in side_tables:
            members = {name: gathered(values, rows) for name, values in side_tables["members.tsv"].items()}
            side_tables["members.tsv"] = members | {"feature_id": table.features["feature_id"]}
        return replace(self, table=table, details=self.details and self.details.take(rows), side_tables=side_tables)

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
