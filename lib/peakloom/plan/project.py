"""All jobs of a project, in an order in which they can run."""

import ctypes
import os
import sys
from pathlib import Path

from peakloom.formats.results.publishing import Published, publishing
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.plan.builder import Builder
from peakloom.plan.jobs import Job, what_changed
from peakloom.project.loading import Project
from peakloom.project.sources import Source
from peakloom.steps.work_files import Key, unit_of
from peakloom.study.order import combination_task, dataset_task, found
from peakloom.study.stages import PICK_STAGES

_MOST_NAMED = 20
_LONG_AGO_S = 400_000_000  # in 1982, which even a FAT disk can store
_MOST_SIGNS = 259
_MARKER_FOLDER = "/.snakemake/incomplete/"


class Plan:
    def __init__(self, project: Project) -> None:
        self.root = project.output
        builder = Builder(self.root, project.raw_files.stamps())
        self.results: dict[str, Job] = {}
        for name, entry in project.datasets.items():
            self.results[name] = builder.add(name, dataset_task(entry, project.config.on_bad_file == "skip"))
            builder.publish(self.results[name])
        for name, entry in project.combinations.items():
            self.results[name] = builder.add(name, combination_task(entry, self.results))
            builder.publish(self.results[name])
        self.report = builder.report(list(self.results.values())) if project.config.report else None
        self.jobs, self._stored, self._raw_files = list(builder.job_of.values()), builder.stored, project.raw_files
        self.absent = {raw.name: raw for job in self.jobs if job.rule in PICK_STAGES for raw in _absent_files(job)}
        lost = [raw for job in self.jobs if not job.output.exists() for raw in _absent_files(job) if not raw.stored]
        raise_problems(
            [
                f"{raw.path} does not exist, and no points of it are stored for this polarity and choice of scans. "
                "Bring it back, or exclude its sample."
                for raw in list({raw.name: raw for raw in lost}.values())[:_MOST_NAMED]
            ]
        )

    def pending(self) -> dict[Job, str]:
        """The jobs that have to run, each with the reason."""
        reasons: dict[Job, str] = {}
        earlier = _earlier_keys(self.root / "work")
        for job in self.jobs:
            if job.is_published:
                if reason := _why_publish(job):
                    reasons[job] = reason
            elif not job.output.exists() and not self._stored.twin_of(job):
                old_key = earlier.get((job.name, job.rule, job.unit))
                reasons[job] = what_changed(old_key, job.key) if old_key else "not done yet"
        return reasons

    def prepare(self) -> None:
        """Bring the files into the state from which Snakemake, going by names and dates, sees what ``pending`` does."""
        self._raw_files.save()
        for job in self.jobs:
            if not job.is_published:
                self._stored.adopt(job)
            elif job.output.exists() and _why_publish(job):
                os.utime(job.output, (_LONG_AGO_S, _LONG_AGO_S))

    def other_work(self) -> dict[str, list[Path]]:
        """By dataset, the work files that this config neither needs nor supersedes."""
        current = {job.output for job in self.jobs}
        others: dict[str, list[Path]] = {}
        for path in sorted(set(self.root.glob("work/*/*/*.*.h5")) - current):
            others.setdefault(path.parts[-3], []).append(path)
        return others

    def withdraw_report(self) -> None:
        """A page that is no longer written would show results that are gone."""
        if not self.report and Published.of(self.root).digests:
            with publishing(self.root):
                pass


def is_done(job: Job) -> bool:
    """A quick test, for after ``Plan.prepare``."""
    try:
        return min(output.stat().st_mtime for output in job.outputs) > _LONG_AGO_S or not job.is_published
    except FileNotFoundError:
        return False


def _absent_files(job: Job) -> list[Source]:
    return [raw for raw in found(job.arguments, Source) if raw.is_absent]


def _why_publish(job: Job) -> str:
    if not job.output.exists():
        return "not done yet"
    published = Published.of(job.output.parent)
    if published.made_from != job.arguments["key"]:
        return "an earlier step changed"
    damaged = published.damaged()
    return f"changed or deleted: {name_some(damaged)}" if damaged else ""


def _earlier_keys(work: Path) -> dict[tuple[str, str, str], Key]:
    """The newest key in the work folder for each (name, rule, unit)."""
    files = sorted(work.glob("*/*/*.*.h5"), key=os.path.getmtime)
    return {(file.parts[-3], file.parts[-2], unit_of(file)): Key.of(file) for file in files}


def longest_path(plan: Plan) -> int:
    """Snakemake marks a running job with a file whose name is the output's path in base 64."""
    within = max(len(job.output.relative_to(plan.root).as_posix().encode()) for job in plan.jobs)
    return len(str(plan.root)) + len(_MARKER_FOLDER) + 4 * -(-within // 3)


def check_path_lengths(plan: Plan) -> None:
    """Windows allows a path only 259 signs, unless its administrator has lifted that limit."""
    if sys.platform == "win32" and (excess := longest_path(plan) - _MOST_SIGNS) > 0:
        are_enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", lambda: 0)
        if not are_enabled() & 0xFF:
            raise InputError(
                f"{plan.root}: the paths of the work files would be {excess} signs too long for Windows. Set 'output' "
                "to a shorter folder, such as C:/peakloom, or have long paths enabled."
            )
