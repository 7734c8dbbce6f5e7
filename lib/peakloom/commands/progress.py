"""Telling the user what will run, and how far it has come."""

import sys
from collections import defaultdict
from collections.abc import Iterable

from peakloom.model.errors import name_some
from peakloom.plan.jobs import Job
from peakloom.plan.project import is_done
from peakloom.study.stages import STAGES


def _by_stage(jobs: Iterable[Job]) -> dict[tuple[str, str], list[Job]]:
    stages = defaultdict(list)
    for job in jobs:
        stages[job.name, job.rule].append(job)
    return stages


def _title(name: str, rule: str) -> str:
    return f"{name}: {STAGES[rule].title}" if name else STAGES[rule].title


def print_plan(reasons: dict[Job, str]) -> None:
    print(f"{len(reasons)} jobs would run:")
    for (name, rule), jobs in _by_stage(reasons).items():
        for reason in dict.fromkeys(reasons[job] for job in jobs):
            labels = dict.fromkeys(job.label for job in jobs if reasons[job] == reason and job.label != name)
            print(f"  {_title(name, rule)}{f' ({name_some(labels)})' if labels else ''}: {reason}")


class Progress:
    """Watches the work files appear, so it needs nothing of Snakemake's log and works on a cluster too."""

    def __init__(self, pending: Iterable[Job]) -> None:
        self.waiting = dict.fromkeys(pending)
        self.stages = _by_stage(self.waiting)
        self.shown: dict[tuple[str, str], int] = {}
        self.open_line = False

    def update(self) -> None:
        moved = {}
        for job in list(self.waiting):
            if not any(need in self.waiting for need in job.needs) and is_done(job):
                del self.waiting[job]
                moved[job.name, job.rule] = True
        for stage in moved:
            jobs = self.stages[stage]
            done, unit = sum(job not in self.waiting for job in jobs), STAGES[stage[1]].units
            line = f"{_title(*stage)}: " + (
                f"{done} of {len(jobs)} {unit}" if len(jobs) > 1 or unit == "files" else "done"
            )
            if sys.stdout.isatty():
                self.open_line = done < len(jobs)
                print(f"\r{line:<78}", end="" if self.open_line else "\n", flush=True)
            elif (fifths := 5 * done // len(jobs)) > self.shown.get(stage, 0):
                self.shown[stage] = fifths
                print(line, flush=True)

    def close(self) -> None:
        self.update()
        if self.open_line:
            print()
