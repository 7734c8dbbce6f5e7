"""The jobs of a dataset of finished tables, and of a combination."""

from peakloom.plan.builder import Builder
from peakloom.plan.jobs import Job
from peakloom.project.loading import Entry


def plan_tables(plan: Builder, entry: Entry) -> Job:
    tables = [entry.files[typed] for typed in entry.config.table]
    decisions = entry.file(entry.config.batches.match.decisions)
    return plan.publish(
        plan.result(
            "read_tables", entry, tables=tables, samples=entry.samples, excluded=entry.excluded, decisions=decisions
        )
    )


def plan_combination(plan: Builder, entry: Entry, results: dict[str, Job]) -> Job:
    inputs = {member: results[member] for member in entry.config.datasets}
    return plan.publish(plan.result("combine", entry, inputs=inputs, decisions=entry.file(entry.config.decisions)))
