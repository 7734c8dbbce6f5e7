"""How a result came about: the body of run.json. The fields' names are its keys, so none may change.

A field whose default is None does not apply to every result, and is left out of the file where it is None.
"""

from dataclasses import dataclass, field

from peakloom.model.peaks import RunTraits
from peakloom.model.run import Polarity


@dataclass(frozen=True, kw_only=True)
class LcmsInput:
    sample: str
    file: str
    measured: RunTraits
    counts: dict[str, int]  # what each filter of picking kept
    anchors: int
    warnings: list[str]
    rt_range_s: tuple[float, float] | None = None  # the first and last scan that were used


@dataclass(frozen=True, kw_only=True)
class GcmsInput:
    sample: str
    file: str
    half_window_scans: int | None  # None for an RI file, whose apexes were picked elsewhere
    apexes: int
    warnings: list[str]
    polarity: Polarity | None = None


@dataclass(frozen=True, kw_only=True)
class SrmInput:
    sample: str
    file: str
    transitions: int  # that it recorded
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class FileInput:
    """A table or a library. A member of a combination has a name, and a dataset has nothing else."""

    name: str | None = None
    file: str | None = None
    sha256: str | None = None
    format: str | None = None
    zeros: int | None = None
    sample_columns: list[str] | None = None
    other_columns: list[str] | None = None


@dataclass(frozen=True, kw_only=True)
class BatchRecord:
    mz_tol_ppm: float
    rt_tol_s: float
    counts: dict[str, int]


@dataclass(frozen=True, kw_only=True)
class MatchStep:
    """One table matched against those before it. A method fills in what it measured, and the linker the rest."""

    input: str = ""
    on_scale_of: str = ""
    candidate_pairs: int | None = None
    matches: int = 0
    expected_false: float | None = None
    groups: int | None = None
    anchors: int
    outlying_anchors: int | None = None
    span: float | None = None
    basis_size: float | None = None
    mz_weight: float | None = None
    rt_weight: float | None = None
    quantile_weight: float | None = None
    mz_tol_ppm: float | None = None
    rt_tol_s: float | None = None
    mz_scale_ppm: float | None = None
    rt_scale_s: float | None = None
    pairs_with_spectra: int | None = None


@dataclass(frozen=True, kw_only=True)
class MatchingRecord:
    inputs: dict[str, dict[str, int]]  # each table's counts
    steps: list[MatchStep]


@dataclass(frozen=True, kw_only=True)
class LearnedRecord:
    matched_traces: int
    other_traces: int
    roc_area: float | None = None
    descriptor_roc_areas: dict[str, float] | None = None  # None if training fell back to the run filter


@dataclass(frozen=True, kw_only=True)
class KnownRecord:
    known_ions: int
    matched: int
    decoys_matched: int
    mz_tol_ppm: float
    mz_offset_ppm: float
    rt_tol_s: float
    time_anchors: int
    known_recovered: int
    decoys_recovered: int
    chance_rate: float
    chance_share_of_matches: float


@dataclass(frozen=True, kw_only=True)
class QualityRecord:
    median_qc_cv_percent: float
    median_corrected_qc_cv_percent: float | None = None


@dataclass(frozen=True, kw_only=True)
class CorrectionRecord:
    """What was done to make features.corrected.tsv."""

    normalised_by: list[str] = field(default_factory=list)
    standards: list[str] = field(default_factory=list)  # by feature_id
    drift_from: str = "qc"
    batches: int = 1
    batches_with_drift: int = 0
    only_a_copy: str | None = None  # the reason
    advice: str | None = None

    @property
    def summary(self) -> str:
        """What the corrected values are, to follow the word "values"."""
        if self.only_a_copy:
            return f"as measured, since {self.only_a_copy}"
        ways = {
            "pqn": "probabilistic quotients",
            "median": "each run's median",
            "standard": f"internal standards ({', '.join(self.standards)})",
            "amount": "the sheet's amounts",
            "own_standard": "each target's internal standard",
            "dilution": "the sheet's dilutions",
        }
        done = [f"normalised by {' and '.join(ways[way] for way in self.normalised_by)}"] * bool(self.normalised_by)
        effects = ["drift"] * bool(self.batches_with_drift) + ["batches"] * (self.batches > 1)
        return ", then ".join(done + [f"corrected for {' and '.join(effects)}"] * bool(effects))


@dataclass(frozen=True, kw_only=True)
class FilterStep:
    reason: str  # as in removed.tsv
    limit: float | None = None
    removed: int = 0  # of the rows that the steps before it left
    skipped_because: str | None = None


@dataclass(frozen=True, kw_only=True)
class FilterRecord:
    kept: int
    steps: list[FilterStep]


@dataclass(frozen=True, kw_only=True)
class Ms2Record:
    scans: int
    linked_scans: int
    features_with_spectra: int
    lent_by: list[str] = field(default_factory=list)  # runs that are no samples
    libraries: list[FileInput] = field(default_factory=list)
    library_entries: int | None = None
    named_features: int | None = None


@dataclass(frozen=True, kw_only=True)
class CompoundsRecord:
    count: int
    sure_masses: int
    sure_formulas: int
    artefacts: int
    difference_sd_ppm: float | None = None  # between one compound's ions; None at unit resolution
    mass_error_ppm: float | None = None  # how much too high the m/z read, if the formulas tell
    in_both_polarities: int | None = None


@dataclass(frozen=True, kw_only=True)
class ComponentsRecord:
    count: int
    peak_width_s: float
    rt_scatter_s: float  # of single compounds about their runs' drift
    libraries: list[FileInput] = field(default_factory=list)
    library_entries: int | None = None
    named: int | None = None
    ri_anchors: int | None = None  # the names from which the libraries' RI offset was measured


@dataclass(frozen=True, kw_only=True)
class EditsRecord:
    file: FileInput
    applied: dict[str, int]  # lines, by action
    not_applied: list[int]  # their numbers
    manual_cells: int


@dataclass(frozen=True, kw_only=True)
class DifferencesRecord:
    groups: dict[str, int]  # each one's number of samples
    test: str  # welch or anova
    on_logarithms: bool
    tested: int
    notable: int  # rows with a q-value of 0.05 or less
    in_one_group: int


@dataclass(frozen=True, kw_only=True)
class TargetsRecord:
    count: int  # without the internal standards
    with_internal_standard: int
    levelled_qcs: list[str]  # They are at several levels, and so took no part in correction.


@dataclass(frozen=True, kw_only=True)
class CalibrationRecord:
    unit: str
    levels: FileInput | None = None
    curves: int
    flagged_curves: int
    calibrators: int  # one for each target and standard
    left_out: int
    cells: dict[str, int]  # of the samples, by their word in concentration_status.tsv


@dataclass(frozen=True, kw_only=True)
class Record:
    versions: dict[str, str] = field(default_factory=dict)  # by package
    settings: dict[str, object] = field(default_factory=dict)  # as in the config; see project.recorded
    inputs: list[LcmsInput] | list[GcmsInput] | list[SrmInput] | list[FileInput]
    library: FileInput | None = None  # of GC-MS targets, or the list of transitions
    skipped: dict[str, str] | None = None  # the reason, by sample
    windows_ri: list[float] | None = None
    batches: dict[str, BatchRecord] | None = None
    matching: MatchingRecord | None = None
    learned: LearnedRecord | None = None
    marker_rt_s: dict[str, float] | None = None
    improbable_across_batches: int | None = None
    below_presence_limits: int | None = None
    known: KnownRecord | None = None
    as_batches: bool | None = None
    quality: QualityRecord | None = None
    correction: CorrectionRecord | None = None
    filter: FilterRecord | None = None
    ms2: Ms2Record | None = None
    compounds: CompoundsRecord | None = None
    components: ComponentsRecord | None = None
    edits: EditsRecord | None = None
    differences: DifferencesRecord | None = None
    targets: TargetsRecord | None = None
    calibration: CalibrationRecord | None = None

    @property
    def lcms_inputs(self) -> list[LcmsInput]:
        return [one for one in self.inputs if isinstance(one, LcmsInput)]

    @property
    def is_unit_resolution(self) -> bool:
        return any(run.measured.unit_resolution for run in self.lcms_inputs)

    @property
    def gcms_inputs(self) -> list[GcmsInput]:
        return [one for one in self.inputs if isinstance(one, GcmsInput)]

    @property
    def file_inputs(self) -> list[FileInput]:
        return [one for one in self.inputs if isinstance(one, FileInput)]

    @property
    def batch_list(self) -> list[BatchRecord]:
        return list((self.batches or {}).values())

    @property
    def match_steps(self) -> list[MatchStep]:
        return self.matching.steps if self.matching else []
