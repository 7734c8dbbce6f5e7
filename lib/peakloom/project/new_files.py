"""Finding raw files, and guessing their lines of a sample sheet."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from peakloom.formats.runs.description import Glance, glance_at
from peakloom.formats.runs.recognition import has_raw_name
from peakloom.formats.runs.vendor.containers import CONVERT, has_vendor_name, is_unchecked
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.samples import Sample, SampleType, guess_type, natural_key
from peakloom.model.table import numbered
from peakloom.project.sample_sheet import SheetRow, is_named_like_ri_file, name_from_file
from peakloom.project.sources import relative_path

_GUESSED: tuple[SampleType, ...] = ("qc", "blank", "standard", "conditioning")
_CALIBRATOR = re.compile(r"(?<![A-Za-z])(?i:cal(?:ib[a-z]*)?)(?![a-z])|(?i:(?<!i)std)")  # in the name of an SRM run


@dataclass(frozen=True)
class NewFile:
    path: Path
    glance: Glance
    may_be_ladder: bool = True

    @property
    def type(self) -> SampleType:
        types = (*_GUESSED, "ladder") if self.glance.is_gcms and self.may_be_ladder else _GUESSED
        guess = guess_type(name := name_from_file(str(self.path)), types)
        return "standard" if guess == "sample" and self.glance.is_srm and _CALIBRATOR.search(name) else guess

    def path_from(self, folder: Path) -> str:
        """Relative if the file is near the project, so that both can be moved together."""
        relative = relative_path(self.path, folder.resolve())
        return (relative if relative.parts.count("..") <= 2 else self.path).as_posix()


def files_within(inputs: Sequence[Path]) -> Iterator[Path]:
    """All that the folders among the inputs hold, but for hidden files."""
    for folder in (path for path in inputs if path.is_dir()):
        inside = sorted(folder.rglob("*"), key=lambda path: natural_key(path.as_posix()))
        yield from (path for path in inside if not any(part.startswith(".") for part in path.relative_to(folder).parts))


def _runs_at(path: Path) -> list[Path]:
    """The path itself if it is one run, or else the runs below it. What lies within a vendor's folder is none."""
    if not path.is_dir() or has_raw_name(path):
        return [path]
    runs = [file for file in files_within([path]) if is_unchecked(file) or has_raw_name(file)]
    runs = [file for file in runs if file.is_file() or file.suffix.lower() in (".d", ".raw")]
    folders = set(runs)
    return [file for file in runs if folders.isdisjoint(file.parents)]


def find_raw_files(inputs: Sequence[Path], notes: list[str]) -> list[Path]:
    raise_problems([f"{path} does not exist. Check its name." for path in inputs if not path.exists()])
    files = list(dict.fromkeys(file.parent.resolve() / file.name for path in inputs for file in _runs_at(path)))
    if refused := [file for file in files if is_unchecked(file)]:
        names = name_some(file.name for file in refused)
        notes.append(f"Left out, as Sciex, Bruker and Shimadzu files are not read: {names}. {CONVERT}")
    if len(refused) == len(files):
        raise InputError(
            f"{name_some(inputs)}: no raw files that Peakloom reads are there. "
            + (notes[-1] if refused else "Name a folder that has some, or name the files themselves.")
        )
    return _without_converted([file for file in files if file not in refused], notes)


def _without_converted(files: list[Path], notes: list[str]) -> list[Path]:
    """A run must not become two samples because its conversion lies beside it."""
    stems = {file: name_from_file(str(file)) for file in files}
    converted = {(file.parent, stems[file]) for file in files if not has_vendor_name(file)}
    # In another folder, one of the same name is its conversion only if no third file has that name.
    uses = Counter(stems.values())
    only_pairs = {stem for _, stem in converted if uses[stem] == 2}
    twins = [
        file
        for file in filter(has_vendor_name, files)
        if (file.parent, stems[file]) in converted or stems[file] in only_pairs
    ]
    if twins:
        names = name_some(file.name for file in twins)
        notes.append(f"Left out, as converted files of the same names are listed: {names}.")
    return [file for file in files if file not in twins]


def looked_at(paths: Sequence[Path], notes: list[str]) -> list[NewFile]:
    files = [NewFile(path, glance_at(path)) for path in paths]
    notes += [f"Listed, though it cannot be read now: {file.glance.problem}" for file in files if file.glance.problem]
    return files


def sample_names(files: Sequence[NewFile], taken: Collection[str] = ()) -> list[str]:
    """The files' names, with their folders' where those clash."""
    stems = [name_from_file(str(file.path)) for file in files]
    uses = Counter([*stems, *taken])
    names = [stem if uses[stem] == 1 else f"{file.path.parent.name}_{stem}" for stem, file in zip(stems, files)]
    return list(numbered([*dict.fromkeys(taken), *names]))[-len(names) :]


def injection_ranks(files: Sequence[NewFile]) -> list[int] | None:
    """From 1, if every file has a time of its own. Some converters give all files one time, that of converting."""
    times = [file.glance.acquired or 0.0 for file in files]
    if not all(times) or len(set(times)) < len(times):
        return None
    rank = {time: number for number, time in enumerate(sorted(times), 1)}
    return [rank[time] for time in times]


def of_new_study(files: list[NewFile]) -> list[NewFile]:
    """Ladders without any other run are what is to be measured."""
    return (
        [replace(file, may_be_ladder=False) for file in files] if all(one.type == "ladder" for one in files) else files
    )


def type_notes(names: Sequence[str], files: Sequence[NewFile]) -> list[str]:
    of_type = {kind: [name for name, file in zip(names, files) if file.type == kind] for kind in (*_GUESSED, "ladder")}
    return [f"Taken as {kind} from their names: {name_some(own, 12)}." for kind, own in of_type.items() if own]


def find_gc_file(path: Path) -> Path:
    """As in TargetSearch: the file itself; else one of its stem with another ending, or the RI file made from it."""
    stem = name_from_file(path.name)
    names = (path.name, f"{stem}.nc4", f"{stem}.cdf", f"{stem}.CDF", f"RI_{stem}.dat", f"RI_{stem}.txt")
    return next((path.parent / name for name in names if os.path.exists(path.parent / name)), path)  # noqa: PTH110


def scan_folder(folder: Path) -> list[SheetRow]:
    """A sample per raw file, or per RI file if there are none. A name's first number is its day, if days recur."""
    names = sorted(
        (path.name for path in folder.iterdir() if not path.name.startswith(".")), key=lambda n: (n.endswith(".nc4"), n)
    )
    # Of a run that is there in several forms, the last is taken: the cache, or else the conversion.
    files = sorted(
        (name for name in names if has_raw_name(folder / name)), key=lambda n: not has_vendor_name(folder / n)
    )
    file_of = {name_from_file(name): name for name in files or filter(is_named_like_ri_file, names)}
    if not file_of:
        raise InputError(f"{folder}: it holds neither raw files nor RI files. Name another folder, or a sample sheet.")
    days = {name: found[0] if (found := re.search(r"\d+", name)) else "" for name in file_of}
    use_days = all(days.values()) and min(Counter(days.values()).values()) > 1
    return [SheetRow(0, Sample(name=name, file=file_of[name], batch=days[name] * use_days)) for name in sorted(file_of)]
