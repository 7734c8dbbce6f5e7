"""What the user should know of the project's files. None of it is part of a result."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from peakloom.commands.summary import shown
from peakloom.formats.results.publishing import EDITED
from peakloom.formats.results.renaming import RENAMED, renamed_ids
from peakloom.formats.runs.recognition import has_raw_name
from peakloom.formats.runs.vendor.containers import has_vendor_name
from peakloom.model.errors import name_some
from peakloom.plan.project import Plan
from peakloom.project.loading import Project
from peakloom.project.sample_sheet import name_from_file
from peakloom.steps.work_files import unit_of


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", flush=True)


@dataclass(frozen=True)
class FolderState:
    """A result folder before it is written again."""

    folder: Path
    edited: set[Path]
    renamed: set[str]

    @classmethod
    def of(cls, folder: Path) -> "FolderState":
        return cls(folder, {path for path in (folder / EDITED).rglob("*") if path.is_file()}, renamed_ids(folder))

    def changes(self) -> Iterator[str]:
        now = FolderState.of(self.folder)
        if kept := sorted(now.edited - self.edited):
            yield f"You had changed some results. Your versions are kept as {name_some(map(shown, kept))}."
        if renamed := now.renamed - self.renamed:
            yield f"{len(renamed):,} feature identifiers changed or went. See {shown(self.folder / RENAMED)}."


def of_raw_files(project: Project, plan: Plan) -> Iterator[str]:
    if plan.absent:
        yield f"These raw files are absent, so their stored points are used: {name_some(plan.absent)}."
    listed = {path for entry in project.datasets.values() for path in entry.listed}
    known, new = {os.path.realpath(path) for path in listed}, list[str]()
    for folder in sorted({path.parent for path in listed}):
        with suppress(OSError):
            # A vendor's file and its conversion are one run.
            runs = {name_from_file(path.name): has_vendor_name(path) for path in listed if path.parent == folder}
            beside = (path for path in sorted(folder.iterdir()) if has_raw_name(path))
            beside = (path for path in beside if runs.get(name_from_file(path.name)) in (None, has_vendor_name(path)))
            new += [path.name for path in beside if os.path.realpath(path) not in known]
    if new:
        yield f"Raw files that no sheet lists lie beside the others: {name_some(new)}. 'peakloom add' adds them."


def of_other_work(plan: Plan) -> Iterator[str]:
    for name, files in plan.other_work().items():
        # A file that has a second name, as after a dataset was renamed, frees nothing when it goes.
        size_mb = sum(status.st_size for status in map(os.stat, files) if status.st_nlink < 2) / 1e6
        folder = shown(plan.root / "work" / name)
        if name in plan.results:
            samples = name_some(dict.fromkeys(map(unit_of, files)))
            yield f"{folder} also holds {size_mb:,.0f} MB of runs that this config does not use ({samples})."
        else:
            yield f"{folder} holds {size_mb:,.0f} MB of work that this config does not name, and no run deletes."
