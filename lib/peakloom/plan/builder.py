"""Collecting the jobs of a project."""

from dataclasses import replace
from pathlib import Path

from peakloom import __version__
from peakloom.formats.file_names import plain_name
from peakloom.formats.results.publishing import LIST_NAME, RESULT_FILES
from peakloom.plan.jobs import Job, files_part, make_job, sources_behind
from peakloom.plan.stored_runs import StoredRuns
from peakloom.project.loading import Entry
from peakloom.project.sources import Source
from peakloom.project.work_files import CurrentWork
from peakloom.steps import MATRICES

# From these sizes on, the exports are jobs of their own. Below them, starting those would take longer than they do.
_LARGE_RUNS, _LARGE_TABLE_BYTES = 100, 20_000_000


class Builder:
    """A job's keyword arguments are those of its step. A Job among them stands for its output."""

    def __init__(self, root: Path, skip_bad_files: bool, known_stamps: set[str]) -> None:
        self.root, self.skip_bad_files = root, skip_bad_files
        self.jobs: list[Job] = []
        self.stored, self._known_files = StoredRuns(root), sorted(map(files_part, known_stamps))

    def add(self, rule: str, name: str, unit: str, label: str, /, **arguments: object) -> Job:
        self.jobs.append(make_job(self.root, rule, name, unit, label, arguments))
        return self.jobs[-1]

    def pick(self, rule: str, entry: Entry, sample: str, /, **arguments: object) -> Job:
        """The job that reads one raw file."""
        job = self.add(
            rule, entry.name, plain_name(sample), sample, raw=entry.raw[sample], **_reading(entry), **arguments
        )
        job.arguments["raw"] = self.raw(rule, entry, sample)
        return job

    def raw(self, rule: str, entry: Entry, sample: str) -> Source:
        """The sample's file, with the way to its stored points if it is gone."""
        raw = entry.raw[sample]
        if not raw.is_absent:
            return raw
        origin = make_job(self.root, rule, "", "", "", {"raw": raw, **_reading(entry)}).key.origin
        return replace(raw, stored=self.stored.with_origin(rule, origin))

    def result(self, rule: str, entry: Entry, **arguments: object) -> Job:
        """The job that makes an entry's Result."""
        shared = {"name": entry.name, "config": entry.config, "warnings": entry.warnings, "version": __version__}
        return self.add(rule, entry.name, "all", entry.name, **shared, **arguments)

    def publish(self, result: Job, **arguments: object) -> Job:
        """Add the job that writes a Result's folder, and hand the Result's job on."""
        if _is_large(result):
            arguments["exports"] = {
                matrix: self.add("export", result.name, matrix, matrix, result=result, matrix=matrix)
                for matrix in MATRICES
            }
        job = self.add("publish", result.name, "all", result.name, result=result, **arguments)
        job.outputs = [self.root / result.name / file for file in (LIST_NAME, *RESULT_FILES)]
        stems: dict[str, list[str]] = {}
        for own in self.jobs:
            if own.name == result.name and not own.is_published:
                stems.setdefault(own.rule, []).append(own.output.stem)
        job.arguments |= {
            "key": str(job.key),
            "current_work": CurrentWork(self.root, result.name, stems, self._known_files),
        }
        job.log = self.root / "logs" / result.name / "publish.log"
        return result

    def report(self, results: list[Job]) -> Job:
        job = self.add("report", "", "all", "", results=results)
        job.outputs = [self.root / LIST_NAME, self.root / "report.html"]
        job.arguments["key"] = str(job.key)
        job.log = self.root / "logs" / "report.log"
        return job


def _is_large(result: Job) -> bool:
    sources = sources_behind(result)
    table_bytes = sum(source.size_bytes for source in sources if not source.is_raw)
    return sum(source.is_raw for source in sources) >= _LARGE_RUNS or table_bytes >= _LARGE_TABLE_BYTES


def _reading(entry: Entry) -> dict[str, object]:
    return {"polarity": entry.config.polarity, "scans": entry.config.scans, "settings": entry.config.pick}
