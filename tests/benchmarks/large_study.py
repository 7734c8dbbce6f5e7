"""The steps that see all of a very large raw study.

Picking and recovering 10,000 runs would take hours, and those jobs do not grow with the study. So the work files of
each batch are made from the speed study's: its runs are repeated with new noise, and each batch lacks some features.
"""

import shutil
from dataclasses import replace
from multiprocessing import Process

import numpy as np
from peakloom.formats.results.store import WorkFile, write_store
from peakloom.model.samples import Sample

from benchmarks.large_tables import QC_EVERY, RUNS_PER_BATCH
from benchmarks.stages import cost_by_rule, planned, speed_study

FEATURES, BATCHES, LACKING_SHARE = 20_000, 100, 0.05


def write_batches(jobs, alignments, cells, samples):
    first, found = WorkFile(jobs["align"].output), WorkFile(jobs["recover"].output).cells
    listed, aligned, rng = first.runs, first.alignment, np.random.default_rng(1)
    for batch, file in alignments.items():
        names = [sample.name for sample in samples if sample.batch == batch]
        runs = rng.integers(len(listed.samples), size=len(names))
        rows = np.flatnonzero(rng.random(FEATURES) > LACKING_SHARE)
        features = aligned.features.take(rows)
        mz, rt_s = features.mz * rng.normal(1, 3e-7, rows.size), features.rt_s + rng.normal(0, 0.2, rows.size)
        alignment = replace(
            aligned,
            features=replace(features, mz=mz, rt_s=rt_s),
            peak_rows=np.minimum(aligned.peak_rows[np.ix_(rows, runs)], 0),  # The peak lists are left out.
            corrections=[aligned.corrections[run] for run in runs],
        )
        own = replace(
            listed,
            samples=names,
            is_blank=[listed.is_blank[run] for run in runs],
            orders=[int(name[1:]) for name in names],
            inputs=[replace(listed.inputs[run], sample=name) for name, run in zip(names, runs)],
        )
        write_store(file.path, problems={}, runs=own, alignment=alignment)
        some = found.take(np.ix_(rows, runs))
        area = (some.area * rng.lognormal(0, 0.1, some.area.shape)).astype(np.float32).astype(float)
        write_store(cells[batch][0].path, cells=replace(some, area=area))


def large_study():
    plan = planned(speed_study() / "samples.tsv", "large_study")
    list(cost_by_rule(job for job in plan.jobs if job.rule in ("pick", "align", "recover")))
    jobs, work = {job.rule: job for job in plan.jobs}, plan.root / "work" / "s"
    samples = [
        Sample(name=f"s{n}", batch=f"b{n // RUNS_PER_BATCH}", type="sample" if n % QC_EVERY else "qc", order=n)
        for n in range(BATCHES * RUNS_PER_BATCH)
    ]
    alignments = {sample.batch: WorkFile(work / "align" / f"{sample.batch}.h5") for sample in samples}
    cells = {batch: [WorkFile(work / "recover" / f"{batch}.h5")] for batch in alignments}
    batches = {"alignments": alignments, "cells": cells}
    writing = Process(target=write_batches, args=(jobs, *batches.values(), samples))
    writing.start()
    writing.join()
    picked, one_peak = WorkFile(jobs["pick"].output), WorkFile(work / "pick" / "one_peak.h5")
    peak_list = replace(picked.peak_list, peaks=picked.peak_list.peaks.take(slice(1)))
    write_store(one_peak.path, peak_list=peak_list, chromatogram=picked.chromatogram)
    batches["picks"] = {sample.name: picked for sample in samples}

    def job(rule, unit, **arguments):
        return replace(jobs["assemble"], rule=rule, arguments=arguments, outputs=[work / rule / f"{unit}.h5"])

    link = job("link", "all", settings=jobs["assemble"].arguments["config"].batches.match, decisions=None, **batches)
    jobs["assemble"].arguments |= batches | {"samples": samples, "linked": link}
    exports = {name: job("export", name, result=jobs["assemble"], matrix=name) for name in ("measured", "corrected")}
    jobs["publish"].arguments |= batches | {"exports": exports, "picks": {one.name: one_peak for one in samples}}
    yield from cost_by_rule([link, jobs["assemble"], *exports.values(), jobs["publish"], jobs["report"]])
    shutil.rmtree(plan.root)
