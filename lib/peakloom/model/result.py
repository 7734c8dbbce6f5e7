"""Everything that is written for one dataset or combination."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from peakloom.model.gc import Markers, Profile, Redundancy
from peakloom.model.linkage import MatchCurve
from peakloom.model.record import Record
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import Warp

CORRECTED, FILTERED = "features.corrected.tsv", "features.filtered.tsv"


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRun:
    store: str  # its work file, from the dataset's work folder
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
