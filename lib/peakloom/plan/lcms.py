"""The jobs of a raw LC-MS dataset."""

from peakloom.formats.file_names import plain_name
from peakloom.lcms.settings import AlignSettings, KnownSettings
from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.plan.builder import Builder
from peakloom.plan.jobs import Job
from peakloom.project.loading import Entry

_SAMPLES_PER_JOB = 200
_DEFAULT_REFERENCES = 2
ONLY_BATCH = "all"


def plan_lcms(plan: Builder, entry: Entry) -> Job:
    name, config = entry.name, entry.config
    model = _plan_training(plan, entry)
    picks = {sample: plan.pick("pick", entry, sample, model=model) for sample in entry.raw}
    by_batch: dict[str, list[Sample]] = {}
    for sample in entry.samples:
        by_batch.setdefault(sample.batch or ONLY_BATCH, []).append(sample)
    alignments, cells = {}, {}
    for batch, samples in by_batch.items():
        alignments[batch], cells[batch] = _plan_batch(plan, entry, batch, samples, picks)
    batches = {"alignments": alignments, "cells": cells}
    link, backfills = None, {}
    if len(by_batch) > 1:
        settings, decisions = config.batches.match, entry.file(config.batches.match.decisions)
        if config.batches.method == "two_step":
            limits = config.batches.two_step
            settings, decisions = AlignSettings(mz_tol_ppm=limits.mz_tol_ppm, rt_tol_s=limits.rt_tol_s), None
        link = plan.add("link", name, "all", name, settings=settings, decisions=decisions, **batches)
    if link and config.batches.backfill and config.recover.enabled:
        backfills = {
            batch: [
                plan.add("backfill", name, part.unit, part.label, link=link, batch=batch, cells=part, **part.arguments)
                for part in parts
            ]
            for batch, parts in cells.items()
        }
    result = plan.result(
        "assemble",
        entry,
        samples=entry.samples,
        **batches,
        link=link,
        backfills=backfills,
        markers=entry.markers,
        model=model,
        known=entry.file(config.known and config.known.table),
        libraries=[entry.files[typed] for typed in config.ms2.libraries],
    )
    return plan.publish(result, picks=picks, **batches)


def _known(entry: Entry) -> dict[str, object]:
    return {"table": entry.files[entry.config.known.table], "adducts": list(entry.config.known.adducts)}


def _plan_training(plan: Builder, entry: Entry) -> Job | None:
    config = entry.config
    if config.pick.method != "learned":
        return None
    first = [sample.name for sample in entry.samples if sample.type in STUDY_TYPES][:_DEFAULT_REFERENCES]
    references = [plan.raw("pick", entry, sample) for sample in config.pick.learned.references or first]
    shared = {"polarity": config.polarity, "scans": config.scans, "settings": config.pick}
    return plan.add("train", entry.name, "all", entry.name, references=references, **shared, **_known(entry))


def _plan_batch(
    plan: Builder, entry: Entry, batch: str, samples: list[Sample], picks: dict[str, Job]
) -> tuple[Job, list[Job]]:
    """The job that makes the batch's alignment, and those that make its cells."""
    name, config, unit = entry.name, entry.config, plain_name(batch)
    label = name if batch == ONLY_BATCH else f"batch {batch}"
    alignment = plan.add(
        "align",
        name,
        unit,
        label,
        picks={sample.name: picks[sample.name] for sample in samples},
        blanks=[sample.name for sample in samples if sample.type not in STUDY_TYPES],
        orders={sample.name: sample.order for sample in samples},
        skip_bad=plan.skip_bad_files,
        settings=config.align,
    )
    if config.known:
        own = alignment.arguments["picks"]
        settings = KnownSettings(mz_tol_ppm=config.known.mz_tol_ppm, rt_tol_s=config.known.rt_tol_s)
        alignment = plan.add(
            "seek", name, unit, label, alignment=alignment, picks=own, settings=settings, **_known(entry)
        )
    cells = []
    for start in range(0, len(samples), _SAMPLES_PER_JOB):
        some = {sample.name: picks[sample.name] for sample in samples[start : start + _SAMPLES_PER_JOB]}
        cells.append(
            plan.add(
                "recover", name, f"{unit}-{start}", label, alignment=alignment, picks=some, settings=config.recover
            )
        )
    return alignment, cells
