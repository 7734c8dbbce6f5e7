"""A config with its sheets and files, checked as a whole before any job starts."""

import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from peakloom.formats.file_names import is_device_name
from peakloom.formats.grid import Grid
from peakloom.formats.libraries import ei
from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.libraries.markers import fame_markers, read_marker_table, read_marker_times
from peakloom.formats.libraries.spectral import check_library
from peakloom.formats.libraries.targets import read_library
from peakloom.formats.libraries.transitions import read_transitions
from peakloom.formats.results.publishing import RESULT_FILES, SIDE_FILES, SUBFOLDERS
from peakloom.formats.tables.edits import read_edits
from peakloom.formats.tables.feature_tables import companion_files
from peakloom.formats.tables.levels import read_levels
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.gc import ALKANES, FAME, Markers
from peakloom.model.samples import Sample, composed
from peakloom.project.config import (
    CombinationConfig,
    Config,
    GcmsDataset,
    LcmsDataset,
    Matching,
    RawDataset,
    SrmDataset,
    TableDataset,
    dataset_class,
)
from peakloom.project.levels import stated_levels
from peakloom.project.new_files import find_gc_file, scan_folder
from peakloom.project.sample_sheet import read_sample_sheet
from peakloom.project.sources import RawFiles, Source, hashed_source, locate
from peakloom.project.validation import idle_settings, read_yaml, validated
from peakloom.quality.normalisation import amounts
from peakloom.quantify.settings import CalibrationSettings

_RESERVED_NAMES = ("work", "logs", "report.html")
_MOST_MISSING_FILES_NAMED = 20
NO_EDITS_IN_POLARITIES = "joined polarities take no edits of their own. Correct each polarity's dataset."
_FILE_KEYS = ("table", "decisions", "library", "libraries", "markers", "times", "edits", "transitions", "levels")


@dataclass
class Entry:
    """A dataset or a combination, with the files that it names."""

    name: str
    config: Any
    samples: list[Sample] = field(default_factory=list)
    raw: dict[str, Source] = field(default_factory=dict)  # by sample
    files: dict[str, Source] = field(default_factory=dict)  # other inputs, by their path as typed
    markers: Markers | None = None
    guessed_unit_s: float | None = None  # of the markers' times, if their table states none
    series: str | None = None  # what to find in the ladders, in place of a table
    are_days_guessed: bool = False  # from the names of a folder's files
    marker_times: dict[str, list[float | None]] = field(default_factory=dict)  # given by the user, by sample
    excluded: list[str] = field(default_factory=list)  # the samples that the sheet excludes
    untyped: list[str] = field(default_factory=list)  # the samples whose type the sheet does not state
    sheet: Path | None = None
    listed: list[Path] = field(default_factory=list)  # every raw file in the sheet, excluded or not
    warnings: list[str] = field(default_factory=list)

    def file(self, typed: str | None) -> Source | None:
        return self.files[typed] if typed else None


@dataclass
class Project:
    config: Config
    output: Path
    datasets: dict[str, Entry]
    combinations: dict[str, Entry]
    raw_files: RawFiles


def load_project_file(path: Path, thorough: bool = True) -> Project:
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such config file. Make one with 'peakloom init', or try 'peakloom demo'."
        )
    return load_project(read_yaml(path, []), path.absolute().parent, str(path), thorough)


def load_outline(content: dict[str, Any], folder: Path, label: str) -> tuple[Path, list[str]]:
    """The output folder and the names of the results in it. No file is opened, unless to tell all that is wrong."""
    problems: list[str] = []
    names = [*_by_name(content.get("datasets")), *_by_name(content.get("combine"))]
    _check_names(names, label, problems)
    if validated(Config, content, "", problems) is None or problems or not names:
        load_project(content, folder, label)
    return _output_of(content, folder), names


def _output_of(content: dict[str, Any], folder: Path) -> Path:
    typed = content.get("output")
    return locate(typed if isinstance(typed, str) and "\0" not in typed else Config.output, folder).resolve()


def load_dataset(content: dict[str, Any], sheet: Grid | None = None) -> Entry:
    """One dataset without a project. Paths start from the current folder. ``sheet`` takes the place of its file."""
    loader = _Loader(Path.cwd(), "process_study", True, RawFiles(Path(os.devnull)), sheet=sheet)
    entry = loader.dataset("study", content)
    raise_problems([problem.replace("datasets.study.", "") for problem in loader.problems])
    return entry


def load_project(
    content: dict[str, Any],
    folder: Path,
    label: str,
    thorough: bool = True,
    output: Path | None = None,
    is_made: Callable[[Path], bool] | None = None,
) -> Project:
    """Raises one InputError with every problem found. Relative paths start from ``folder``.

    ``thorough`` also reads the libraries, which need not be done again for every job on a cluster. ``output`` says
    where the output folder really is. A file that ``is_made`` by a rule may be missing: the project is then checked as
    far as it can be, and must be loaded again when that file is there.
    """
    output = output or _output_of(content, folder)
    loader = _Loader(folder, label, thorough, RawFiles(output / "work"), is_made)
    config = validated(Config, content, f"{label}: ", loader.problems)
    if content.get("datasets") == {}:
        loader.problems.append(f"{label}: datasets: there are none. Add one.")
    listed, joined = (_by_name(content.get(key)) for key in ("datasets", "combine"))
    _check_names([*listed, *joined], label, loader.problems)
    datasets = {name: loader.dataset(name, entry) for name, entry in listed.items()}
    combinations: dict[str, Entry] = {}
    for name, entry in joined.items():
        combinations[name] = loader.combination(name, entry, datasets | combinations)
    loader.check_output(output, [*listed, *joined])
    raise_problems(loader.problems)
    assert config
    return Project(config, output, datasets, combinations, loader.raw_files)


def _by_name(section: Any) -> dict[str, Any]:
    return {str(name): entry or {} for name, entry in section.items()} if isinstance(section, dict) else {}


def table_source(source: Source) -> Source:
    """A table's stamp covers the files that are read with it."""
    stamps = [hashed_source(path, "").stamp for path in companion_files(source.path)]
    return replace(source, stamp=" ".join([source.stamp, *stamps]))


def _check_names(names: list[str], label: str, problems: list[str]) -> None:
    seen = set()
    for name in names:
        unfit = re.search(r'[\x00-\x1f/\\{}:*?"<>|]|^[.\s-]|^$|[.\s]$', name) or len(name.encode()) > 100
        if unfit or name.casefold() in _RESERVED_NAMES or (os.name == "nt" and is_device_name(name)):
            problems.append(f"{label}: {name!r} cannot be the name of a result folder. Choose a plain name.")
        if name.casefold() in seen:
            problems.append(f"{label}: the name {name!r} is used twice. Give each result its own.")
        seen.add(name.casefold())


@dataclass
class _Loader:
    folder: Path
    label: str
    thorough: bool
    raw_files: RawFiles
    is_made: Callable[[Path], bool] | None = None
    sheet: Grid | None = None
    problems: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    is_waiting: bool = False  # for a file that a rule makes

    def _is_awaited(self, path: Path) -> bool:
        is_awaited = bool(self.is_made and self.is_made(path))
        self.is_waiting |= is_awaited
        return is_awaited

    def file(self, typed: str, key: str) -> Source | None:
        path = locate(typed, self.folder)
        self.inputs.append(path)
        if self._is_awaited(path) and not path.exists():
            return None
        try:
            return hashed_source(path, typed)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            self.problems.append(
                f"{self.label}: {key}: cannot open {path} ({cause}). Paths start from the config's folder."
            )
            return None

    def dataset(self, name: str, content: Any) -> Entry:
        key = f"datasets.{name}"
        if not isinstance(content, dict):
            self.problems.append(f"{self.label}: {key}: expected keys below it, such as 'samples: samples.tsv'.")
            return Entry(name, None)
        entry = Entry(name, validated(dataset_class(content), content, f"{self.label}: {key}.", self.problems))
        entry.warnings += idle_settings(entry.config, content)
        # Files are checked even if the settings are faulty, so that one message has all that is wrong.
        if isinstance(sheet := content.get("samples"), str):
            self._add_samples(entry, sheet, dataset_class(content))
        if content.get("table") == []:
            self.problems.append(f"{self.label}: {key}.table: the list is empty. Name a table.")
        known_problems = len(self.problems)
        self._add_files(entry, content, key)
        if entry.config and len(self.problems) == known_problems and not self.is_waiting:
            self._read_small_files(entry)
        return entry

    def _read_small_files(self, entry: Entry) -> None:
        """Faults in these should not show only after a night of picking."""
        config = entry.config
        self._check_edits(entry)
        with self._noting_problems():
            if getattr(config, "markers", None):
                self._read_markers(entry)
            if isinstance(config, GcmsDataset) and config.ri.times:
                if entry.markers is None:
                    raise InputError(
                        f"{self.label}: datasets.{entry.name}: ri.times needs a marker table, which gives their RIs."
                    )
                entry.marker_times = read_marker_times(entry.files[config.ri.times].path, entry.markers, entry.samples)
        with self._noting_problems():
            if isinstance(config, GcmsDataset) and self.thorough:
                self._check_gc_libraries(entry)
        if isinstance(config, LcmsDataset):
            self._check_knowledge(entry)
        if isinstance(config, RawDataset) and self.thorough:
            self._check_calibration(entry)
        if config.quality.correct and "amount" in config.quality.normalisations:
            try:
                amounts(entry.samples, [])
            except InputError as error:
                self.problems.append(f"{config.samples or self.label}: {error}")
        if isinstance(config, LcmsDataset | TableDataset) and config.batches.match != Matching():
            batches = config.table if isinstance(config, TableDataset) else {sample.batch for sample in entry.samples}
            if len(batches) == 1:
                entry.warnings.append("No effect: batches.match. There is only one batch.")
        lenders = [sample.type == "identification" for sample in entry.samples]
        if any(lenders) and (all(lenders) or not isinstance(config, LcmsDataset)):
            self.problems.append(
                f"{config.samples}: the type 'identification' needs raw LC-MS runs, and other samples."
            )
        ladders = [sample.type == "ladder" for sample in entry.samples]
        if any(ladders) and (all(ladders) or not isinstance(config, GcmsDataset) or not config.markers):
            self.problems.append(
                f"{config.samples}: a ladder needs a GC-MS dataset with 'markers' and other samples. Give those, or "
                "change its type to sample."
            )

    def _check_gc_libraries(self, entry: Entry) -> None:
        config = entry.config
        if config.library:
            read_library(entry.files[config.library].path, config.targets)
        elif idle := [
            name
            for name in ("targets", "search", "redundancy", "quantify")
            if vars(config)[name] != type(vars(config)[name])()
        ]:
            entry.warnings.append(f"No effect: {', '.join(idle)}. That applies only with a 'library'.")
        for typed in config.components.libraries if config.components else ():
            ei.check_library(entry.files[typed].path)

    def _check_calibration(self, entry: Entry) -> None:
        config, levels = entry.config, entry.file(entry.config.calibration.levels)
        with self._noting_problems():
            if isinstance(config, SrmDataset):
                names = read_transitions(entry.files[config.transitions].path, []).quantifiers.name
                stated_levels(list(names), entry.samples, config.samples, levels)
            elif config.calibration != CalibrationSettings():
                if not getattr(config, "known", None) and not getattr(config, "library", None):
                    entry.warnings.append("No effect: calibration. That needs targets, as 'known' or as a 'library'.")
                stated_levels([], entry.samples, config.samples, None)
                if levels:
                    read_levels(levels.path, [])

    def _check_edits(self, entry: Entry) -> None:
        if self.thorough and (source := entry.files.get(entry.config.edits)):
            with self._noting_problems():
                read_edits(source.path)

    def _read_markers(self, entry: Entry) -> None:
        typed, is_gcms = entry.config.markers, isinstance(entry.config, GcmsDataset)
        has_ladder = any(sample.type == "ladder" for sample in entry.samples)
        if typed in entry.files:
            table = read_marker_table(entry.files[typed].path, may_be_minutes=is_gcms)
            entry.markers, entry.guessed_unit_s = table.markers, table.guessed_unit_s
            entry.warnings += table.warnings
        elif typed == FAME:
            entry.markers = fame_markers()
            entry.series = FAME if has_ladder and not (is_gcms and entry.config.ri.times) else None
        elif has_ladder:
            entry.series = ALKANES
        else:
            raise InputError(
                f"{self.label}: datasets.{entry.name}: 'markers: alkanes' needs a GC-MS run of the type 'ladder' in "
                "the sample sheet. List one, or name a marker table."
            )

    def _check_knowledge(self, entry: Entry) -> None:
        config, key = entry.config, f"{self.label}: datasets.{entry.name}"
        if config.pick.method == "learned" and not config.known:
            self.problems.append(f"{key}: learned detection trains on known masses. Add 'known: {{table: FILE}}'.")
        if config.known and not config.recover.enabled:
            self.problems.append(f"{key}: known ions are found by recovery. Leave recover.enabled on.")
        for name in config.pick.learned.references:
            if composed(name) not in entry.raw:
                self.problems.append(f"{key}.pick.learned.references: {name!r} is not in the sample sheet. Correct it.")
        for typed in config.ms2.libraries if self.thorough else ():
            with self._noting_problems():
                check_library(entry.files[typed].path)
        if config.known and self.thorough:
            with self._noting_problems():  # The polarity may show only in the files, so both are allowed for.
                adducts = (*config.known.adducts, "M+H")
                read_known_table(entry.files[config.known.table].path, polarity="positive", adducts=adducts)

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(str(error))

    def combination(self, name: str, content: Any, earlier: dict[str, Entry]) -> Entry:
        key = f"{self.label}: combine.{name}"
        entry = Entry(name, validated(CombinationConfig, content, f"{key}.", self.problems))
        self._add_files(entry, content, f"combine.{name}")
        entry.warnings += idle_settings(entry.config, content)
        members = entry.config.datasets if entry.config else ()
        if entry.config and (len(members) < 2 or len(set(members)) < len(members)):
            self.problems.append(f"{key}.datasets: name two or more different datasets.")
        for member in members:
            if member not in earlier:
                self.problems.append(f"{key}.datasets: {member!r} is unknown. Choose from: {name_some(earlier, 20)}.")
            elif getattr(earlier[member].config, "kind", "") == "gcms":
                self.problems.append(f"{key}.datasets: {member!r} holds GC-MS rows, which are not matched by m/z.")
            elif isinstance(earlier[member].config, SrmDataset):
                self.problems.append(f"{key}.datasets: {member!r} holds SRM targets. List all runs in one dataset.")
            elif getattr(earlier[member].config, "polarities", False):
                self.problems.append(f"{key}.datasets: {member!r} holds both polarities. Join those last.")
        polarities = {getattr(earlier[member].config, "polarity", None) for member in members if member in earlier}
        if entry.config:
            self._check_edits(entry)
        if entry.config and entry.config.polarities:
            if entry.config.edits:
                self.problems.append(f"{key}.edits: {NO_EDITS_IN_POLARITIES}")
            if len(members) != 2 or polarities in ({"positive"}, {"negative"}):
                self.problems.append(f"{key}.datasets: with 'polarities', name one positive and one negative dataset.")
        elif {"positive", "negative"} <= polarities:
            self.problems.append(
                f"{key}.datasets: they are of opposite polarity. If they are the same samples, add 'polarities: true'."
            )
        return entry

    def _add_files(self, entry: Entry, content: Any, key: str) -> None:
        for name, value in content.items() if isinstance(content, dict) else ():
            self._add_files(entry, value, f"{key}.{name}")
            for typed in value if isinstance(value, list | tuple) else [value]:
                if name == "markers" and (typed == FAME or (typed == ALKANES and not (self.folder / typed).is_file())):
                    continue
                if name in _FILE_KEYS and isinstance(typed, str) and (source := self.file(typed, f"{key}.{name}")):
                    entry.files[typed] = table_source(source)

    def _add_samples(self, dataset: Entry, typed: str, kind: type) -> None:
        sheet, rows = locate(typed, self.folder), []
        with self._noting_problems():
            if not self.sheet and sheet.is_dir() and kind is GcmsDataset:
                rows, sheet, typed = scan_folder(sheet), sheet / "folder", f"{typed}/folder"
                if days := list(dict.fromkeys(row.sample.batch for row in rows if row.sample.batch)):
                    dataset.are_days_guessed = True
                    dataset.warnings.append(
                        f"The numbers in the files' names ({name_some(days)}) were taken as days of measurement. That "
                        "is a guess, so no value was corrected by it. To correct for batches, use a sample sheet."
                    )
            elif self.sheet or self.file(typed, f"datasets.{dataset.name}.samples"):
                has_files = kind is not TableDataset
                rows = read_sample_sheet(
                    self.sheet or sheet, self.problems, dataset.warnings, has_files, dataset.untyped
                )
        dataset.sheet, dataset.excluded = sheet, [row.sample.name for row in rows if row.is_excluded]
        if kind is TableDataset:
            dataset.samples = [row.sample for row in rows if not row.is_excluded]
            return
        missing, first_user = [], dict[str, str]()
        for line, sample, is_excluded in rows:
            path = locate(sample.file, sheet.parent)
            path = find_gc_file(path) if kind is GcmsDataset else path
            dataset.listed.append(path)
            if is_excluded or self._is_awaited(path):
                continue
            typed_path = posixpath.join(posixpath.dirname(typed.replace("\\", "/")), sample.file.replace("\\", "/"))
            if (
                source := self.raw_files.source(path, posixpath.normpath(typed_path), dataset.name, sample.name)
            ) is None:
                missing.append(f"{sheet}, line {line}: {path} does not exist. Paths start from the sheet's folder.")
                continue
            if (other := first_user.setdefault(os.path.realpath(path), sample.name)) != sample.name:
                dataset.warnings.append(f"The samples {other!r} and {sample.name!r} name the same file, {sample.file}.")
            dataset.samples.append(sample)
            dataset.raw[sample.name] = source
            self.inputs.append(path)
        self.problems += missing[:_MOST_MISSING_FILES_NAMED]
        if len(missing) > _MOST_MISSING_FILES_NAMED:
            self.problems.append(f"{typed}: {len(missing) - _MOST_MISSING_FILES_NAMED} more files do not exist.")

    def check_output(self, output: Path, names: list[str]) -> None:
        """Results must never overwrite an input or land among the raw files."""
        emptied = {output / "work", output / "logs", *(output / name / sub for name in names for sub in SUBFOLDERS)}
        written = {output / name / file for name in names for file in (*RESULT_FILES, *SIDE_FILES)}
        for path in self.inputs:
            path = path.parent.resolve() / path.name
            is_raw_beside_results = path.parent.parent == output and path.parent.name in names and not _is_table(path)
            if (
                path.parent == output
                or path in written
                or not emptied.isdisjoint(path.parents)
                or is_raw_beside_results
            ):
                self.problems.append(
                    f"{self.label}: output: results would be written among the inputs, such as {path}. "
                    "Choose another output folder, or move that file."
                )
                return
        if output.exists() and not output.is_dir():
            self.problems.append(f"{self.label}: output: {output} is a file. Name a folder.")


def _is_table(path: Path) -> bool:
    """An edited copy of a result table may stay beside its original."""
    return path.suffix.lower() in (".tsv", ".csv", ".xlsx")
