"""Turning the tasks of a project's studies into jobs, and adding those that write the results."""

from dataclasses import replace
from pathlib import Path

from peakloom.formats.results.publishing import LIST_NAME, RESULT_FILES
from peakloom.formats.results.store import WorkFile
from peakloom.plan.jobs import Job, files_part, make_job, sources_behind
from peakloom.plan.stored_runs import StoredRuns
from peakloom.project.sources import Source
from peakloom.steps.work_files import CurrentWork
from peakloom.study.order import WRITTEN_FROM, Task, replaced
from peakloom.study.stages import MATRICES

# From these sizes on, the exports are jobs of their own. Below them, starting those would take longer than they do.
_LARGE_RUNS, _LARGE_TABLE_BYTES = 100, 20_000_000


class Builder:
    def __init__(self, root: Path, known_stamps: set[str]) -> None:
        self.root, self.job_of = root, dict[Task, Job]()
        self.stored, self._known_files = StoredRuns(root), sorted(map(files_part, known_stamps))

    def add(self, name: str, task: Task) -> Job:
        """The task's job, after those of all tasks that it needs. ``name`` is the dataset's or combination's."""
        if task not in self.job_of:
            arguments = replaced(task.arguments, Task, lambda earlier: self.add(name, earlier))
            arguments = replaced(arguments, Source, lambda source: self._with_stored(source, task))
            self.job_of[task] = make_job(self.root, name, replace(task, arguments=arguments))
        return self.job_of[task]

    def _with_stored(self, raw: Source, task: Task) -> Source:
        """With the way to its stored points, if it is a raw file that is gone."""
        if not raw.is_absent:
            return raw
        reading = {"raw": raw} | {name: task.arguments[name] for name in ("polarity", "scans", "settings")}
        pick = make_job(self.root, "", Task("pick" if task.stage == "train" else task.stage, "", "", reading))
        path = self.stored.with_origin(pick.rule, pick.key.origin)
        return replace(raw, stored=path and WorkFile(path))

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
