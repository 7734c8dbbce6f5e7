"""Where the time of the speed study goes: each job of its plan, run alone."""

import shutil
from collections import defaultdict

from peakloom.formats.streams import write_text
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project

from benchmarks.measuring import FOLDER, measured, study


def planned(sheet, output):
    shutil.rmtree(FOLDER / output, ignore_errors=True)
    return Plan(load_project({"output": output, "datasets": {"s": {"samples": str(sheet)}}}, FOLDER, ""))


def cost_by_rule(jobs):
    """Runs them in turn, each in a new Python as on a cluster."""
    costs = defaultdict(list)
    for job in jobs:
        write_text(description := job.log.with_suffix(".json"), job.description())
        costs[job.rule].append(
            measured("peakloom.steps", job.rule, "--job", description, "--output", job.output, "--log", job.log)
        )
    for rule, own in costs.items():
        cpu_s, peak_mb = sum(cost["cpu_s"] for cost in own), max(cost["peak_mb"] for cost in own)
        yield {"rule": rule, "jobs": len(own), "cpu_s": cpu_s, "peak_mb": peak_mb}


def speed_study():
    return study("speed", samples=24, compounds=9000, minutes=20)


def stages():
    yield from cost_by_rule(planned(speed_study() / "samples.tsv", "stages").jobs)
