"""All jobs of a project, in an order in which they can run."""

import os
from pathlib import Path

from peakloom.formats.streams import PARTIAL_SUFFIX
from peakloom.plan.builder import Builder
from peakloom.plan.gcms import plan_gcms
from peakloom.plan.jobs import Job, what_changed
from peakloom.plan.lcms import plan_lcms
from peakloom.plan.tables import plan_combination, plan_tables
from peakloom.project.config import GcmsDataset, LcmsDataset, TableDataset
from peakloom.project.loading import Project

_PLANNERS = {LcmsDataset: plan_lcms, GcmsDataset: plan_gcms, TableDataset: plan_tables}


class Plan:
    def __init__(self, project: Project) -> None:
        self.root = project.output
        builder = Builder(self.root, skip_bad_files=project.config.on_bad_file == "skip")
        self.results: dict[str, Job] = {}
        for name, entry in project.datasets.items():
            self.results[name] = _PLANNERS[type(entry.config)](builder, entry)
        for name, entry in project.combinations.items():
            self.results[name] = plan_combination(builder, entry, self.results)
        self.report = builder.report(list(self.results.values())) if project.config.report else None
        self.jobs = builder.jobs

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
