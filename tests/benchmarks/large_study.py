"""The steps that see all of a very large raw study.

Picking and recovering 10,000 runs would take hours, and those jobs do not grow with the study. So the work files of
each batch are made from the speed study's: its runs are repeated with new noise, and each batch lacks some features.
"""

import shutil
from dataclasses import replace
from multiprocessing import Process

import numpy as np
from peakloom.formats.results.store import read_entries, read_store, write_store
from peakloom.model.samples import Sample

from benchmarks.large_tables import QC_EVERY, RUNS_PER_BATCH
from benchmarks.stages import cost_by_rule, planned, speed_study

FEATURES, BATCHES, LACKING_SHARE = 20_000, 100, 0.05


def write_batches(jobs, alignments, cells, samples):
    entries, found = read_entries(jobs["align"].output), read_store(jobs["recover"].output, "cells")
    aligned, rng = entries["alignment"], np.random.default_rng(1)
    for batch, path in alignments.items():
        names = [sample.name for sample in samples if sample.batch == batch]
        runs = rng.integers(len(entries["samples"]), size=len(names))
        rows = np.flatnonzero(rng.random(FEATURES) > LACKING_SHARE)
        features = aligned.features.take(rows)
        own = (
            {key: [entries[key][run] for run in runs] for key in ("is_blank", "chromatograms")}
            | {
                "alignment": replace(
                    aligned,
                    features=replace(
                        features,
                        mz=features.mz * rng.normal(1, 3e-7, rows.size),
                        rt_s=features.rt_s + rng.normal(0, 0.2, rows.size),
                    ),
                    peak_rows=np.minimum(aligned.peak_rows[np.ix_(rows, runs)], 0),  # The peak lists are left out.
                    corrections=[aligned.corrections[run] for run in runs],
                ),
                "samples": names,
                "orders": [int(name[1:]) for name in names],
                "stores": {name: entries["stores"][entries["samples"][run]] for name, run in zip(names, runs)},
                "inputs": [replace(entries["inputs"][run], sample=name) for name, run in zip(names, runs)],
            }
        )
        write_store(path, **entries | own)
        some = found.take(np.ix_(rows, runs))
        area = (some.area * rng.lognormal(0, 0.1, some.area.shape)).astype(np.float32).astype(float)
        write_store(cells[batch][0], cells=replace(some, area=area))


def large_study():
    plan = planned(speed_study() / "samples.tsv", "large_study")
    list(cost_by_rule(job for job in plan.jobs if job.rule in ("pick", "align", "recover")))
    jobs, work = {job.rule: job for job in plan.jobs}, plan.root / "work" / "s"
    samples = [
        Sample(name=f"s{n}", batch=f"b{n // RUNS_PER_BATCH}", type="sample" if n % QC_EVERY else "qc", order=n)
        for n in range(BATCHES * RUNS_PER_BATCH)
    ]
    alignments = {sample.batch: work / "align" / f"{sample.batch}.h5" for sample in samples}
    batches = {"alignments": alignments, "cells": {batch: [work / "recover" / f"{batch}.h5"] for batch in alignments}}
    writing = Process(target=write_batches, args=(jobs, *batches.values(), samples))
    writing.start()
    writing.join()
    peak_list = read_store(jobs["pick"].output, "peak_list")
    write_store(one_peak := work / "one_peak.h5", peak_list=replace(peak_list, peaks=peak_list.peaks.take(slice(1))))

    def job(rule, unit, **arguments):
        return replace(jobs["assemble"], rule=rule, arguments=arguments, outputs=[work / rule / f"{unit}.h5"])

    link = job("link", "all", settings=jobs["assemble"].arguments["config"].batches.match, decisions=None, **batches)
    jobs["assemble"].arguments |= batches | {"samples": samples, "link": link}
    exports = {name: job("export", name, result=jobs["assemble"], matrix=name) for name in ("measured", "corrected")}
    jobs["publish"].arguments |= batches | {"exports": exports, "picks": {one.name: one_peak for one in samples}}
    yield from cost_by_rule([link, jobs["assemble"], *exports.values(), jobs["publish"], jobs["report"]])
    shutil.rmtree(plan.root)
