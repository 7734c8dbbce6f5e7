"""Collecting the jobs of a project."""

from pathlib import Path

from peakloom import __version__
from peakloom.formats.results.folder import RESULT_FILES
from peakloom.plan.jobs import Job, make_job
from peakloom.project.loading import Entry


class Builder:
    """A job's keyword arguments are those of its step. A Job among them stands for its output."""

    def __init__(self, root: Path, skip_bad_files: bool) -> None:
        self.root, self.skip_bad_files = root, skip_bad_files
        self.jobs: list[Job] = []

    def add(self, rule: str, name: str, unit: str, label: str, /, **arguments: object) -> Job:
        self.jobs.append(make_job(self.root, rule, name, unit, label, arguments))
        return self.jobs[-1]

    def result(self, rule: str, entry: Entry, **arguments: object) -> Job:
        """The job that makes an entry's Result."""
        shared = {"name": entry.name, "config": entry.config, "warnings": entry.warnings, "version": __version__}
        return self.add(rule, entry.name, "all", entry.name, **shared, **arguments)

    def publish(self, result: Job, **arguments: object) -> Job:
        """Add the job that writes a Result's folder, and hand the Result's job on."""
        job = self.add("publish", result.name, "all", result.name, result=result, **arguments)
        job.outputs = [self.root / result.name / file for file in RESULT_FILES]
        job.log = self.root / "logs" / result.name / "publish.log"
        return result

    def report(self, results: list[Job]) -> Job:
        job = self.add("report", "", "all", "", results=results)
        job.outputs = [self.root / "work" / f"report.{job.key}.done", self.root / "report.html"]
        job.log = self.root / "logs" / "report.log"
        return job
