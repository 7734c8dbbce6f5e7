"""Finished tables of very many samples, from reading to the report."""

import shutil
from multiprocessing import Process

import numpy as np
from peakloom.formats.number_text import number_rows

from benchmarks.measuring import FOLDER, measured

RUNS_PER_BATCH, QC_EVERY, MISSING_SHARE = 100, 10, 0.1


def write_large_table(folder, features, samples):
    """With drift, batches, two groups and QCs, so that every step has work to do."""
    rng, run = np.random.default_rng(1), np.arange(samples)
    batch, is_qc = run // RUNS_PER_BATCH, run % QC_EVERY == 0
    folder.mkdir(parents=True, exist_ok=True)
    lines = (
        f"s{n}\tb{batch[n]}\t{'qc' if is_qc[n] else 'sample'}\t{'' if is_qc[n] else 'ab'[n % 2]}\t{n}\n" for n in run
    )
    (folder / "samples.tsv").write_text("sample\tbatch\ttype\tgroup\torder\n" + "".join(lines))
    with (folder / "table.csv").open("w") as out:
        out.write(",".join(["mz", "rt_s", *(f"s{n}" for n in run)]) + "\n")
        for _ in range(features):
            drift = (
                rng.normal(0, 0.2, batch[-1] + 1)[batch] - rng.uniform(0, 0.3) * (run % RUNS_PER_BATCH) / RUNS_PER_BATCH
            )
            values = np.exp(rng.normal(11, 1.5) + drift + rng.normal(0, np.where(is_qc, 0.08, 0.4)))
            values[rng.random(samples) < MISSING_SHARE] = np.nan
            out.write(
                f"{rng.uniform(80, 1000):.5f},{rng.uniform(30, 900):.2f},{next(number_rows(values[None], 7, ','))}\n"
            )
    (folder / "config.yaml").write_text("datasets: {s: {table: table.csv, samples: samples.tsv}}\n")


def large_tables():
    for features, samples in ((15_000, 4_000), (20_000, 10_000)):
        folder = FOLDER / f"table{samples}"
        if not (folder / "config.yaml").exists():
            writing = Process(target=write_large_table, args=(folder, features, samples))
            writing.start()
            writing.join()
        cost = measured("peakloom", "run", folder)
        report_mb = (folder / "results" / "report.html").stat().st_size / 1e6
        shutil.rmtree(folder / "results")
        yield {"features": features, "samples": samples, "report MB": report_mb} | cost
