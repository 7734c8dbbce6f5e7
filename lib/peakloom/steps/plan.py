"""All jobs of a project, in an order in which they can run."""

import os
from pathlib import Path
from typing import Any

from peakloom import __version__
from peakloom.formats.results import RESULT_FILES
from peakloom.formats.streams import PARTIAL_SUFFIX
from peakloom.project.config import GcmsDataset, LcmsDataset, TableDataset
from peakloom.project.loading import Entry, Project
from peakloom.steps.jobs import Job, make_job, what_changed
from peakloom.steps.plan_gcms import plan_gcms
from peakloom.steps.plan_lcms import plan_lcms


class Plan:
    def __init__(self, project: Project) -> None:
        self.project, self.root = project, project.output
        self.jobs: list[Job] = []
        self.results: dict[str, Job] = {}
        planners = {LcmsDataset: plan_lcms, GcmsDataset: plan_gcms, TableDataset: Plan._tables}
        for name, entry in project.datasets.items():
            self.results[name] = planners[type(entry.config)](self, entry)
        for name, entry in project.combinations.items():
            inputs = {member: self.results[member] for member in entry.config.datasets}
            result = self.result("combine", entry, inputs=inputs, decisions=entry.file(entry.config.decisions))
            self.results[name] = self.publish(result)
        self.report = self._report() if project.config.report else None
        self._by_wildcards = {(job.rule, job.name, f"{job.unit}.{job.key}"): job for job in self.jobs}

    def add(self, rule: str, name: str, unit: str, label: str, /, **arguments: Any) -> Job:
        self.jobs.append(make_job(self.root, rule, name, unit, label, arguments))
        return self.jobs[-1]

    def find(self, rule: str, name: str, stem: str | None) -> Job:
        """The job that Snakemake's wildcards stand for. A rule with fixed outputs has one job to a name."""
        if stem is None:
            return next(job for job in self.jobs if (job.rule, job.name) == (rule, name))
        return self._by_wildcards[rule, name, stem]

    def result(self, rule: str, entry: Entry, **arguments: Any) -> Job:
        """The job that makes an entry's Result."""
        shared = {"name": entry.name, "config": entry.config, "warnings": entry.warnings, "version": __version__}
        return self.add(rule, entry.name, "all", entry.name, **shared, **arguments)

    def _tables(self, entry: Entry) -> Job:
        tables, decisions = (
            [entry.files[typed] for typed in entry.config.table],
            entry.file(entry.config.batches.match.decisions),
        )
        return self.publish(
            self.result("read_tables", entry, tables=tables, samples=entry.samples, decisions=decisions)
        )

    def _report(self) -> Job:
        job = self.add("report", "", "all", "", results=list(self.results.values()))
        job.outputs = [self.root / "work" / f"report.{job.key}.done", self.root / "report.html"]
        job.log = self.root / "logs" / "report.log"
        return job

    def publish(self, result: Job, **arguments: Any) -> Job:
        job = self.add("publish", result.name, "all", result.name, result=result, **arguments)
        job.outputs = [self.root / result.name / file for file in RESULT_FILES]
        job.log = self.root / "logs" / result.name / "publish.log"
        return result

    def pending(self) -> dict[Job, str]:
        """The jobs that have to run, each with the reason."""
        reasons: dict[Job, str] = {}
        earlier = _earlier_keys(self.root / "work")
        for job in self.jobs:
            stale_need = any(need in reasons for need in job.needs)
            if job.output.suffix == ".h5" and not job.output.exists():
                old_key = earlier.get((job.name, job.rule, job.unit))
                reasons[job] = what_changed(old_key, job.key) if old_key else "not done yet"
            elif not is_done(job) or stale_need:
                missing = not job.outputs[-1].exists() or not stale_need
                reasons[job] = "not done yet" if missing else "an earlier step changed"
        return reasons

    def remove_stale_work(self) -> None:
        """Delete the work files and logs of earlier settings and samples, and what killed jobs left."""
        current = {path for job in self.jobs for path in (*job.outputs, job.log)}
        for pattern in ("work/*/*/*.*.h5", "logs/*/*/*.*.log", f"work/*/*/.*{PARTIAL_SUFFIX}", f".*{PARTIAL_SUFFIX}"):
            for path in set(self.root.glob(pattern)) - current:
                path.unlink(missing_ok=True)
        if not self.report and any(stamps := list(self.root.glob("work/report.*.done"))):
            for path in (self.root / "report.html", *stamps):  # It would show results that are gone.
                path.unlink(missing_ok=True)


def is_done(job: Job) -> bool:
    """As Snakemake sees it: all outputs exist, and no input is newer."""
    try:
        oldest = min(output.stat().st_mtime_ns for output in job.outputs)
        return all(need.output.stat().st_mtime_ns <= oldest for need in job.needs)
    except FileNotFoundError:
        return False


def _earlier_keys(work: Path) -> dict[tuple[str, str, str], str]:
    """The newest key in the work folder for each (name, rule, unit)."""
    files = sorted(work.glob("*/*/*.*.h5"), key=os.path.getmtime)
    return {(file.parts[-3], file.parts[-2], file.name.split(".")[0]): file.name.split(".")[1] for file in files}
