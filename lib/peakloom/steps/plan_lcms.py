"""The jobs of a raw LC-MS dataset."""

from typing import TYPE_CHECKING, Any

from peakloom.formats.file_names import plain_name
from peakloom.model.samples import Sample
from peakloom.project.loading import Entry
from peakloom.steps.jobs import Job
from peakloom.steps.plan_gcms import marker_rows

if TYPE_CHECKING:
    from peakloom.steps.plan import Plan

_SAMPLES_PER_JOB = 200
ONLY_BATCH = "all"


def plan_lcms(plan: "Plan", entry: Entry) -> Job:
    name, config = entry.name, entry.config
    picks = {
        sample: plan.add(
            "pick", name, plain_name(sample), sample, raw=raw, polarity=config.polarity, settings=config.pick
        )
        for sample, raw in entry.raw.items()
    }
    by_batch: dict[str, list[Sample]] = {}
    for sample in entry.samples:
        by_batch.setdefault(sample.batch or ONLY_BATCH, []).append(sample)
    batches = {batch: _plan_batch(plan, entry, batch, samples, picks) for batch, samples in by_batch.items()}
    link, backfills = None, {}
    if len(batches) > 1:
        match = config.batches.match
        link = plan.add(
            "link", name, "all", name, batches=batches, settings=match, decisions=entry.file(match.decisions)
        )
    if link and config.batches.backfill and config.recover.enabled:
        backfills = {
            batch: [
                plan.add("backfill", name, part.unit, part.label, link=link, batch=batch, cells=part, **part.arguments)
                for part in jobs["cells"]
            ]
            for batch, jobs in batches.items()
        }
    result = plan.result(
        "assemble",
        entry,
        samples=entry.samples,
        batches=batches,
        link=link,
        backfills=backfills,
        markers=marker_rows(entry),
    )
    return plan.publish(result, batches=batches, picks=picks)


def _plan_batch(plan: "Plan", entry: Entry, batch: str, samples: list[Sample], picks: dict[str, Job]) -> dict[str, Any]:
    name, config, unit = entry.name, entry.config, plain_name(batch)
    label = name if batch == ONLY_BATCH else f"batch {batch}"
    alignment = plan.add(
        "align",
        name,
        unit,
        label,
        picks={sample.name: picks[sample.name] for sample in samples},
        blanks=[sample.name for sample in samples if sample.type == "blank"],
        skip_bad=plan.project.config.on_bad_file == "skip",
        settings=config.align,
    )
    cells = []
    for start in range(0, len(samples), _SAMPLES_PER_JOB):
        some = {sample.name: picks[sample.name] for sample in samples[start : start + _SAMPLES_PER_JOB]}
        cells.append(
            plan.add(
                "recover", name, f"{unit}-{start}", label, alignment=alignment, picks=some, settings=config.recover
            )
        )
    return {"alignment": alignment, "cells": cells}
