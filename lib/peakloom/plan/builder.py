"""Turning the tasks of a project's studies into jobs, and adding those that write the results."""

import os
import shutil
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from peakloom.formats.results.publishing import LIST_NAME, RESULT_FILES
from peakloom.formats.results.store import WorkFile
from peakloom.formats.streams import whole_file
from peakloom.plan.jobs import Job, make_job, sources_behind
from peakloom.project.sources import Source, files_part
from peakloom.steps.work_files import CurrentWork, Key, has_points
from peakloom.study.order import WRITTEN_FROM, Task, replaced
from peakloom.study.stages import MATRICES, PICK_STAGES

# From these sizes on, the exports are jobs of their own. Below them, starting those would take longer than they do.
_LARGE_RUNS, _LARGE_TABLE_BYTES = 100, 20_000_000


class StoredRuns:
    """The runs that were picked before, under whatever name of sample or dataset."""

    def __init__(self, root: Path) -> None:
        self.root = root

    @cached_property
    def _by_key(self) -> dict[tuple[str, Key], Path]:
        files = ((rule, path) for rule in PICK_STAGES for path in sorted(self.root.glob(f"work/*/{rule}/*.*.h5")))
        return {(rule, Key.of(path)): path for rule, path in files}

    @cached_property
    def _by_origin(self) -> dict[tuple[str, tuple[str, str]], list[Path]]:
        paths = defaultdict(list)
        for (rule, key), path in self._by_key.items():
            paths[rule, key.origin].append(path)
        return paths

    def with_origin(self, rule: str, origin: tuple[str, str]) -> Path | None:
        """A work file with these points, picked with any settings."""
        return next(filter(has_points, self._by_origin.get((rule, origin), [])), None)

    def twin_of(self, job: Job) -> Path | None:
        """A work file that is just what this job would write."""
        return self._by_key.get((job.rule, job.key)) if job.rule in PICK_STAGES else None

    def adopt(self, job: Job) -> None:
        if not job.output.exists() and (twin := self.twin_of(job)):
            with whole_file(job.output) as partial:
                try:
                    os.link(twin, partial)  # Work files are never changed in place, so two names can share one.
                except OSError:
                    shutil.copy2(twin, partial)


class Builder:
    def __init__(self, root: Path, known_stamps: Counter[str]) -> None:
        self.root, self.job_of, self._known_stamps = root, dict[Task, Job](), known_stamps
        self.stored, self._known_files = StoredRuns(root), sorted(map(files_part, known_stamps))

    def add(self, name: str, task: Task) -> Job:
        """The task's job, after those of all tasks that it needs. ``name`` is the dataset's or combination's."""
        if task not in self.job_of:
            arguments = replaced(task.arguments, Task, lambda earlier: self.add(name, earlier))
            arguments = replaced(arguments, Source, lambda source: self._with_stored(source, task))
            self.job_of[task] = make_job(self.root, name, replace(task, arguments=arguments))
        return self.job_of[task]

    def _with_stored(self, raw: Source, task: Task) -> Source:
        """With the way to its stored points, if it is a raw file that is gone.

        The file last seen in its place gives way to an earlier one if it left no points, as when it was half restored,
        or if it has been listed under another name since.
        """
        if not raw.is_absent:
            return raw
        last, *earlier = raw.stamps_seen
        rule = "pick" if task.stage == "train" else task.stage
        reading = {name: task.arguments[name] for name in ("polarity", "scans", "settings") if name in task.arguments}
        for stamp in (*earlier, last) if self._known_stamps[last] > 1 else (last, *earlier):
            own = replace(raw, stamp=stamp)
            origin = make_job(self.root, "", Task(rule, "", "", {"raw": own} | reading)).key.origin
            if path := self.stored.with_origin(rule, origin):
                return replace(own, stored=WorkFile(path))
        return raw

    def publish(self, result: Job) -> None:
        name, exports = result.name, {}
        for matrix in MATRICES if _is_large(result) else ():
            exports[matrix] = self.add(name, Task("export", matrix, matrix, {"result": result, "matrix": matrix}))
        by_stage = {key: jobs for key, jobs in result.arguments.items() if key in WRITTEN_FROM}
        job = self.add(name, Task("publish", "all", name, dict(result=result, exports=exports, **by_stage)))
        job.outputs = [self.root / name / file for file in (LIST_NAME, *RESULT_FILES)]
        job.log = self.root / "logs" / name / "publish.log"
        stems: dict[str, list[str]] = {}
        for own in self.job_of.values():
            if own.name == name and not own.is_published:
                stems.setdefault(own.rule, []).append(own.output.stem)
        # The folder's list names the result that it was written from, so that no plot is drawn from another.
        job.arguments["key"] = f"{result.output.name} {job.key}"
        job.arguments["current_work"] = CurrentWork(self.root, name, stems, self._known_files)

    def report(self, results: list[Job]) -> Job:
        job = self.add("", Task("report", "all", "", {"results": results}))
        job.outputs, job.log = [self.root / LIST_NAME, self.root / "report.html"], self.root / "logs" / "report.log"
        job.arguments["key"] = str(job.key)
        return job


def _is_large(result: Job) -> bool:
    sources = sources_behind(result)
    table_bytes = sum(source.size_bytes for source in sources if not source.is_raw)
    return sum(source.is_raw for source in sources) >= _LARGE_RUNS or table_bytes >= _LARGE_TABLE_BYTES
