"""The shape of config.yaml. Each stage's own keys are defined beside its code."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

from peakloom.combine.settings import CombineSettings
from peakloom.compounds.settings import CompoundSettings
from peakloom.formats.exports.settings import ExportSettings, GcmsExportSettings
from peakloom.formats.libraries.targets import LibrarySettings
from peakloom.formats.tables.feature_tables import ReadSettings
from peakloom.gcms.settings import (
    ApexSettings,
    ComponentSettings,
    MarkerSettings,
    QuantifySettings,
    RedundancySettings,
    SearchSettings,
)
from peakloom.lcms.settings import AlignSettings, KnownSettings, PickSettings, RecoverSettings, TwoStepSettings
from peakloom.model.result import Result
from peakloom.model.settings import Settings, section, setting
from peakloom.quality.settings import FilterSettings, QualitySettings
from peakloom.quantify.settings import CalibrationSettings
from peakloom.spectra.settings import Ms2Settings

T = TypeVar("T")
_SCANS = "The kinds of scan to use, such as FTMS, in the words of 'peakloom inspect'. Needed only if Peakloom asks."
_EDITS = "A table of corrections, typed or written by 'peakloom review'."


def required(description: str) -> Any:
    return field(metadata={"description": description})


def by_name(description: str) -> dict[str, T]:
    return field(default_factory=dict, metadata={"description": description})


@dataclass(frozen=True, kw_only=True)
class Matching(CombineSettings):
    """Matching tables, each in turn against those before it."""

    decisions: str | None = setting(None, "An edited copy of pairs.tsv, whose changed labels bind the method.")


@dataclass(frozen=True, kw_only=True)
class TwoStepConfig(TwoStepSettings):
    """Two-step batches: the alignment between batches, and the presence limits."""

    mz_tol_ppm: float | None = setting(None, "How far a feature's m/z may differ between batches.", gt=0)
    rt_tol_s: float | None = setting(None, "How far its corrected time may differ between batches.", gt=0)


@dataclass(frozen=True, kw_only=True)
class BatchSettings(Settings):
    """Joining the batches of a dataset."""

    method: Literal["stepwise", "two_step"] = setting(
        "stepwise", "Match each batch to those before it, or align all batches at once as apLCMS does."
    )
    backfill: bool = setting(True, "Look for the features that a batch lacks in its raw points.")
    match: Matching = section(Matching, only_if=("method", "stepwise"))
    two_step: TwoStepConfig = section(TwoStepConfig, only_if=("method", "two_step"))


@dataclass(frozen=True, kw_only=True)
class KnownConfig(KnownSettings):
    """Known ions, for hybrid, targeted or learned detection."""

    table: str = required("A table of ions with their m/z, or of metabolites with their formula or neutral mass.")
    adducts: tuple[str, ...] = setting((), "For metabolites: the ion forms, or 'all'. Default: M+H or M-H.")


@dataclass(frozen=True, kw_only=True)
class LcmsDataset(Settings):
    """Raw LC-MS runs of one method and polarity."""

    kind: Literal["lcms"] = setting("lcms", "What the files hold.")
    samples: str = required("The sample sheet.")
    polarity: Literal["positive", "negative"] | None = setting(None, "Needed only if the files hold both.")
    scans: tuple[str, ...] = setting((), _SCANS)
    markers: str | None = setting(None, "A table of retention markers. With one, features get an ri column.")
    edits: str | None = setting(None, _EDITS)
    pick: PickSettings = section(PickSettings)
    align: AlignSettings = section(AlignSettings)
    recover: RecoverSettings = section(RecoverSettings)
    batches: BatchSettings = section(BatchSettings)
    known: KnownConfig | None = None
    calibration: CalibrationSettings = section(CalibrationSettings)
    ms2: Ms2Settings = section(Ms2Settings)
    compounds: CompoundSettings = section(CompoundSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: ExportSettings = section(ExportSettings)


@dataclass(frozen=True, kw_only=True)
class RiSettings(MarkerSettings):
    """From marker times to retention indices."""

    times: str | None = setting(None, "A table of marker times, markers by samples, that overrides what is found.")
    first_marker: int | None = setting(
        None,
        "Carbon number of a ladder's first member. Needed only if its spectra show no molecular ions.",
        ge=5,
        le=44,
    )


@dataclass(frozen=True, kw_only=True)
class GcmsDataset(Settings):
    """Raw GC-MS runs, for all their components or for a library's targets; the latter also in RI files."""

    kind: Literal["gcms"] = required("What the files hold.")
    samples: str = required("The sample sheet, or a folder whose files are all used.")
    library: str | None = setting(None, "The targets, as MSP, MSL or a table. Without it, all components are found.")
    markers: str | None = setting(
        None, "The marker table, or 'alkanes' or 'fame'. Without it, RI files' own RIs or the library's times serve."
    )
    polarity: Literal["positive", "negative"] | None = setting(None, "Needed only if the files hold both.")
    scans: tuple[str, ...] = setting((), _SCANS)
    edits: str | None = setting(None, _EDITS)
    pick: ApexSettings = section(ApexSettings)
    ri: RiSettings = section(RiSettings)
    components: ComponentSettings | None = None
    targets: LibrarySettings = section(LibrarySettings)
    search: SearchSettings = section(SearchSettings)
    redundancy: RedundancySettings = section(RedundancySettings)
    quantify: QuantifySettings = section(QuantifySettings)
    calibration: CalibrationSettings = section(CalibrationSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: GcmsExportSettings = section(GcmsExportSettings)

    @property
    def untargeted(self) -> ComponentSettings | None:
        """None if only the library's targets are wanted."""
        return self.components or (None if self.library else ComponentSettings())


@dataclass(frozen=True, kw_only=True)
class SrmDataset(Settings):
    """Raw SRM (MRM) runs of one method, in either polarity or both."""

    kind: Literal["srm"] = required("What the files hold.")
    samples: str = required("The sample sheet.")
    transitions: str = required("The targets: a table with name, q1 and q3, and optionally rt_s and internal_standard.")
    edits: str | None = setting(None, _EDITS)
    calibration: CalibrationSettings = section(CalibrationSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: ExportSettings = section(ExportSettings)


@dataclass(frozen=True, kw_only=True)
class TableBatchSettings(Settings):
    """Joining the tables of a dataset."""

    match: Matching = section(Matching)


@dataclass(frozen=True, kw_only=True)
class TableDataset(Settings):
    """Feature tables from other software."""

    kind: Literal["lcms"] = setting("lcms", "What the tables hold.")
    table: tuple[str, ...] = required("The table, or a list of tables, one per batch.")
    samples: str | None = setting(
        None, "A sample sheet, to give the samples a type, group or order. It needs no files."
    )
    polarity: Literal["positive", "negative"] | None = setting(None, "Guards against combining opposite polarities.")
    edits: str | None = setting(None, _EDITS)
    read: ReadSettings = section(ReadSettings)
    batches: TableBatchSettings = section(TableBatchSettings)
    compounds: CompoundSettings = section(CompoundSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: ExportSettings = section(ExportSettings)


@dataclass(frozen=True, kw_only=True)
class CombinationConfig(Matching):
    """Datasets from different methods or laboratories, joined on the last one's time scale."""

    datasets: tuple[str, ...] = required("Two or more datasets, or combinations listed earlier.")
    polarities: bool = setting(
        False, "The two datasets are the polarities of the same samples. Only compounds, filter and export then apply."
    )
    edits: str | None = setting(None, _EDITS)
    compounds: CompoundSettings = section(CompoundSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: ExportSettings = section(ExportSettings)


@dataclass(frozen=True, kw_only=True)
class CombineCommand(Matching):
    """The file given to 'peakloom combine --settings'."""

    edits: str | None = setting(None, _EDITS)
    read: ReadSettings = section(ReadSettings)
    read_each: dict[str, ReadSettings] = by_name("By input name, the read settings that replace them for that input.")
    compounds: CompoundSettings = section(CompoundSettings)
    quality: QualitySettings = section(QualitySettings)
    filter: FilterSettings = section(FilterSettings)
    export: ExportSettings = section(ExportSettings)


@dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The project as a whole."""

    output: str = setting("results", "The folder for results.")
    on_bad_file: Literal["stop", "skip"] = setting("stop", "Whether to finish without raw files that cannot be read.")
    report: bool = setting(True, "Write report.html.")
    datasets: dict[str, object] = required("The datasets, by name.")
    combine: dict[str, object] = by_name("The combinations, by name.")


RawDataset = LcmsDataset | GcmsDataset | SrmDataset
ResultConfig = RawDataset | TableDataset | CombinationConfig | CombineCommand
_CLASS_OF_KIND: dict[str, type] = {"lcms": LcmsDataset, "gcms": GcmsDataset, "srm": SrmDataset, "table": TableDataset}
KIND_WORDS = {"lcms": "LC-MS", "gcms": "GC-MS", "srm": "SRM", "table": "Imported table", "combination": "Combination"}
_KIND_OF_KEY = {"library": "gcms", "components": "gcms", "transitions": "srm"}


def kind_of(entry: dict[str, object]) -> str:
    """As stated, or else as its keys tell; empty if neither does."""
    return str(entry.get("kind", next((kind for key, kind in _KIND_OF_KEY.items() if key in entry), ""))).lower()


def dataset_class(entry: dict[str, object]) -> type:
    if kind_of(entry) == "gcms":
        return GcmsDataset
    if kind_of(entry) in ("srm", "mrm") or "transitions" in entry:  # A wrong kind is then told the right word.
        return SrmDataset
    return TableDataset if "table" in entry else LcmsDataset


def settings_of(result: Result) -> ResultConfig:
    """What a result was made with. Keys that its release did not have take their defaults."""
    recorded = result.record.settings
    combination = CombinationConfig if "datasets" in recorded else CombineCommand
    return _rebuilt(_CLASS_OF_KIND.get(result.kind, combination), recorded)


def _rebuilt(kind: type[T], recorded: dict[str, object]) -> T:
    assert is_dataclass(kind)
    types = {field.name: field.type for field in fields(kind)}
    return kind(**{key: _typed(types[key], value) for key, value in recorded.items()})


def _typed(annotation: object, value: object) -> object:
    if not isinstance(value, dict):
        return value
    if get_origin(annotation) is dict:
        return {name: _typed(get_args(annotation)[1], item) for name, item in value.items()}
    options = (annotation, *get_args(annotation))
    sections = [option for option in options if isinstance(option, type) and is_dataclass(option)]
    return _rebuilt(sections[0], value) if sections else value
