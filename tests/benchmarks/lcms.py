"""Raw LC-MS: accuracy and cost beside OpenMS, the modes, and scale."""

from dataclasses import replace

import numpy as np
import pandas as pd
from peakloom.example.instrument import INSTRUMENTS
from support import DATA

from benchmarks import score_real, score_studies, score_table
from benchmarks.measuring import FOLDER, measured, part_of, result_table, run_peakloom, study

ORBITRAP, QTOF = INSTRUMENTS["orbitrap"], INSTRUMENTS["qtof"]
FIGURES = ("f1", "cells", "weak_cells", "level", "rare", "false_fill")
# Each with the run's minutes, so that the peaks are about as crowded in all.
VARIANTS = {
    "1 s peaks": (replace(ORBITRAP, scan_s=0.1, sigma_s=0.4, drift_s=0.6), 2.2),
    "30 s peaks": (replace(QTOF, scan_s=2.0, sigma_s=11.5, drift_s=12), 45),
    "4 scans across": (replace(ORBITRAP, scan_s=2.0), 10),
    "60 scans across": (replace(ORBITRAP, scan_s=0.15, noise_per_scan=80, ridges=150), 10),
    "heavy tailing": (replace(ORBITRAP, tailing=2.5), 10),
    "drift of 3 widths": (replace(ORBITRAP, drift_s=14), 10),
    "15% flicker": (replace(ORBITRAP, flicker=0.15), 10),
    "1 ppm": (replace(ORBITRAP, ppm_strong=0.2, ppm_weak=1, merge_ppm=5), 10),
    "25 ppm": (replace(QTOF, ppm_strong=6, ppm_weak=25, merge_ppm=80), 10),
}


def beside_openms(label, folder, instrument):
    """OpenMS is given the instrument's true values, and its row "filtered" the best presence filter by the truth."""
    table, cost = run_peakloom(folder / "samples.tsv")
    yield {"study": label, "program": "Peakloom"} | figures(folder, table) | cost
    fwhm_s = instrument.fwhm_s
    tuning = max(5, 2.15 * instrument.ppm_weak), instrument.floor, 1.1 * fwhm_s, max(2 * fwhm_s, 3 * instrument.drift_s)
    cost = measured("benchmarks.run_openms", folder, FOLDER / "openms.tsv", *tuning)
    table = pd.read_csv(FOLDER / "openms.tsv", sep="\t")
    present = table.iloc[:, 2:].notna().mean(axis=1)
    yield {"study": label, "program": "OpenMS"} | figures(folder, table) | cost
    best = max((figures(folder, table[present >= share]) for share in (0.25, 0.5, 0.75)), key=lambda row: row["f1"])
    yield {"study": label, "program": "OpenMS, filtered"} | best | cost


def figures(folder, table):
    score = score_table.score(folder, table)
    return {name: score[name] for name in FIGURES}


def accuracy():
    for name, instrument in INSTRUMENTS.items():
        for seed in (1, 2, 3):
            yield from beside_openms(f"{name}, seed {seed}", study(f"{name}{seed}", instrument, seed=seed), instrument)


def instruments():
    for number, (label, (instrument, minutes)) in enumerate(VARIANTS.items()):
        folder = study(f"variant{number}", instrument, samples=6, compounds=1200, minutes=minutes, seed=4)
        yield from beside_openms(label, folder, instrument)


def speed():
    yield from beside_openms("24 runs of 20 min", study("speed", samples=24, compounds=9000, minutes=20), ORBITRAP)
    print(f"\nIts work files take {work_mb()} MB.")


def small_files():
    if (folder := DATA / "lcms" / "nist_plasma_qtof").exists():
        cost = run_peakloom(folder / "samples.tsv")[1]
        yield {"study": folder.name, "work MB": work_mb()} | cost


def work_mb():
    return sum(path.stat().st_size for path in (FOLDER / "project" / "results" / "work").rglob("*.h5")) // 10**6


def real():
    for name, rules in score_real.STUDIES.items():
        if (folder := DATA / "lcms" / name).exists():
            sheet = part_of(
                folder, "real.tsv", lambda sheet: sheet.query("group == 'QC'") if len(sheet) > 30 else sheet
            )
            score = score_real.score(folder, run_peakloom(sheet)[0], *rules)
            yield {"study": name} | {key: score[key] for key in ("rows", "agreed3", "agreed2", "complete3", "cv3")}


def real_truth():
    for name in (
        "bsa_dda_orbitrap",
        "ncgtw_qc_qtof",
        "mtbls404_urine_neg",
        "lb12hl_hilic_orbitrap",
        "polswitch_orbitrap",
    ):
        if (folder := DATA / "lcms" / name).exists():
            run_peakloom(folder / "samples.tsv", "polarity: positive" if name == "polswitch_orbitrap" else "")
            yield {"study": name, "figures": score_studies.score(folder, FOLDER / "project" / "results" / "s")}


def modes():
    """A third of the true ions are known, among 10,000 in all."""
    folder, rng = study("orbitrap1"), np.random.default_rng(0)
    truth = dict(np.load(folder / "truth.npz"))
    known = np.flatnonzero(rng.random(truth["mz"].size) < 1 / 3)
    others = np.round(rng.uniform(80, 900, 10_000 - known.size)) * (1 + rng.normal(4.8e-4, 1.7e-4, 10_000 - known.size))
    ions = pd.DataFrame(
        {
            "mz": np.r_[truth["mz"][known], others],
            "rt_s": np.r_[1.03 * truth["rt"][known], rng.uniform(30, 570, others.size)],
        }
    )
    ions.to_csv(timed := FOLDER / "timed.csv", index=False)
    ions[["mz"]].to_csv(masses := FOLDER / "masses.csv", index=False)
    for label, settings in {
        "plain": "",
        "hybrid, m/z only": f"known: {{table: '{masses}'}}",
        "hybrid, with times": f"known: {{table: '{timed}'}}",
        "targeted, with times": f"known: {{table: '{timed}', mode: targeted}}",
        "learned, m/z only": f"known: {{table: '{masses}'}}, pick: {{method: learned}}",
        "density": "pick: {method: density}",
    }.items():
        table, cost = run_peakloom(folder / "samples.tsv", settings)
        table = table.dropna(subset="mz")
        found = np.sum(score_table.match(truth, table["mz"].to_numpy(), table["rt_s"].to_numpy())[known] >= 0)
        score = score_table.score(folder, table)
        yield {"mode": label, "f1": score["f1"], "precision": score["precision"], "known ions found": found} | cost


def batches():
    """Each batch's middle QC is passed off as an ordinary sample, to judge the correction by."""
    folder = study("batches", samples=48, batches=4)
    sheet = part_of(
        folder, "held_out.tsv", lambda sheet: sheet.assign(type=sheet["type"].mask(sheet["order"] % 12 == 5, "sample"))
    )
    held_out = [f"lab0_s{number:04d}" for number in range(5, 49, 12)]
    for method in ("stepwise", "two_step"):
        table, cost = run_peakloom(sheet, f"batches: {{method: {method}}}")
        areas = (one[held_out].dropna() for one in (table, result_table("features.corrected.tsv")))
        before, after = (100 * (one.std(axis=1) / one.mean(axis=1)).median() for one in areas)
        score = score_table.score(folder, table)
        yield (
            {"method": method, "f1": score["f1"], "cells": score["cells"], "CV %": before, "corrected CV %": after}
            | ion_groups(folder, table)
            | cost
        )


def ion_groups(folder, table):
    """Among the clear ions: of the pairs put together, the true share; of the true pairs, the share put together."""
    truth = dict(np.load(folder / "truth.npz"))
    row = score_table.match(truth, table["mz"].to_numpy(), table["rt_s"].to_numpy())
    clear = (row >= 0) & ((truth["height_over_floor"] >= 5).mean(axis=1) >= 0.5)
    ions = pd.DataFrame({"true": truth["compound"][clear], "ours": table["compound_id"].to_numpy()[row[clear]]})
    true, ours, both = (
        (size := ions.groupby(keys).size()) @ (size - 1) for keys in (["true"], ["ours"], ["true", "ours"])
    )
    return {"ion precision": both / ours, "ion recall": both / true}


def scale():
    small = {"compounds": 300, "minutes": 2}
    for samples, batch_count in ((100, 2), (1000, 20), (300, 1)):
        folder = study(f"scale{samples}", samples=samples, batches=batch_count, **small)
        table, cost = run_peakloom(folder / "samples.tsv")
        report_mb = (FOLDER / "project" / "results" / "report.html").stat().st_size / 1e6
        yield {
            "samples": samples,
            "batches": batch_count,
            "rows": len(table),
            "f1": figures(folder, table)["f1"],
            "report MB": report_mb,
        } | cost


def large_file():
    dense = replace(ORBITRAP, scan_s=0.2, noise_per_scan=1500, ridges=2200)
    folder = study("large", dense, samples=1, compounds=30_000, minutes=68)
    table, cost = run_peakloom(folder / "samples.tsv")
    yield {"file MB": (folder / "lab0_s0001.mzML").stat().st_size // 10**6, "rows": len(table)} | cost
