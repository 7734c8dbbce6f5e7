"""The shape of config.yaml. Each stage's own keys are defined beside its code."""

from dataclasses import dataclass, field
from typing import Any, Literal

from peakloom.combine.settings import CombineSettings
from peakloom.formats.feature_tables import ReadSettings
from peakloom.lcms.settings import AlignSettings, PickSettings, RecoverSettings
from peakloom.model.settings import Settings, setting


def required(description: str) -> Any:
    return field(metadata={"description": description})


def section(kind: type) -> Any:
    return field(default_factory=kind)


def by_name(description: str) -> Any:
    return field(default_factory=dict, metadata={"description": description})


@dataclass(frozen=True, kw_only=True)
class Matching(CombineSettings):
    """Matching tables, each in turn against those before it."""

    decisions: str | None = setting(None, "An edited copy of pairs.tsv, whose changed labels bind the method.")


@dataclass(frozen=True, kw_only=True)
class BatchSettings(Settings):
    """Joining the batches of a dataset."""

    backfill: bool = setting(True, "Look for the features that a batch lacks in its raw points.")
    match: Matching = section(Matching)


@dataclass(frozen=True, kw_only=True)
class LcmsDataset(Settings):
    """Raw LC-MS runs of one method and polarity."""

    kind: Literal["lcms"] = setting("lcms", "What the files hold.")
    samples: str = required("The sample sheet.")
    polarity: Literal["positive", "negative"] | None = setting(None, "Needed only if the files hold both.")
    pick: PickSettings = section(PickSettings)
    align: AlignSettings = section(AlignSettings)
    recover: RecoverSettings = section(RecoverSettings)
    batches: BatchSettings = section(BatchSettings)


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
    read: ReadSettings = section(ReadSettings)
    batches: TableBatchSettings = section(TableBatchSettings)


@dataclass(frozen=True, kw_only=True)
class CombinationConfig(Matching):
    """Datasets from different methods or laboratories, joined on the last one's time scale."""

    datasets: tuple[str, ...] = required("Two or more datasets, or combinations listed earlier.")


@dataclass(frozen=True, kw_only=True)
class CombineCommand(Matching):
    """The file given to 'peakloom combine --settings'."""

    read: ReadSettings = section(ReadSettings)
    read_each: dict[str, ReadSettings] = by_name("By input name, the read settings that replace them for that input.")


@dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The project as a whole."""

    output: str = setting("results", "The folder for results.")
    on_bad_file: Literal["stop", "skip"] = setting("stop", "Whether to finish without raw files that cannot be read.")
    datasets: dict[str, Any] = required("The datasets, by name.")
    combine: dict[str, Any] = by_name("The combinations, by name.")


def dataset_class(entry: dict[str, Any]) -> type:
    return TableDataset if "table" in entry else LcmsDataset
