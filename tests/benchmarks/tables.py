"""Matching feature tables."""

import shutil
import time

import numpy as np
import pandas as pd
from peakloom.combine import CombineSettings, PrepareSettings, combine_tables
from peakloom.formats import read_table
from support import DATA
from support.simulated_tables import simulate_tables

from benchmarks import score_matches
from benchmarks.measuring import FOLDER, measured
from benchmarks.score_pairs import PAIRS, score_pair

CASES = {
    **{f"seed {seed}": {"seed": seed} for seed in (1, 2, 3)},
    "6 batches": {"tables": 6, "same_method": True, "shared": 0.9},
    "30% seen by each": {"shared": 0.3},
    "15 ppm": {"ppm": 15.0},
    "10 times the features": {"compounds": 40_000},
}


def matching_s(tables, settings=None, batches=False):
    start = time.process_time()
    combine_tables(tables, settings, batches=batches)
    return time.process_time() - start


def combine():
    for label, options in CASES.items():
        shutil.rmtree(folder := FOLDER / "tables", ignore_errors=True)
        simulate_tables(folder, **options)
        files, as_batches = sorted(folder.glob("table*.tsv")), "same_method" in options
        cost = measured("peakloom", "combine", *files, "-o", folder / "out", *["--batches"] * as_batches)
        score = score_matches.score(folder / "truth.tsv", folder / "out")
        seconds = matching_s({file.stem: read_table(file) for file in files}, batches=as_batches)
        yield (
            {"tables": label}
            | {key: score[key] for key in ("recall", "precision", "recall_at_q0.01", "false_at_q0.01")}
            | {"matching s": seconds}
            | cost
        )


def plasma():
    if not (folder := DATA / "combine" / "data").exists():
        return
    files, truth = [folder / "plasma30.csv.gz", folder / "plasma20.csv.gz"], folder / "plasma_truth.csv"
    tables, (x, y) = {file.name: read_table(file) for file in files}, pd.read_csv(truth).iloc[:, :2].to_numpy().T - 1
    for patterns in (("CHEAR", "RedCross"), ("RedCross", "CHEAR")):
        measured("peakloom", "combine", *files, "-o", FOLDER / "plasma", "--samples", *patterns)
        score, projected = (
            score_matches.score(truth, FOLDER / "plasma"),
            pd.read_csv(FOLDER / "plasma/projections.tsv", sep="\t"),
        )
        error_min = np.abs(projected["rt_projected_s"].to_numpy()[x] - tables[files[1].name].rt_s[y]).mean() / 60
        settings = CombineSettings(
            prepare_each={name: PrepareSettings(samples=own) for name, own in zip(tables, patterns)}
        )
        yield {
            "samples": " and ".join(patterns),
            "correct of 533": score["correct"],
            "wrong": score["wrong"],
            "time error (min)": error_min,
            "matching s": matching_s(tables, settings),
        }


def pairs():
    for names in PAIRS if (DATA / "pairs").exists() else ():
        for with_intensities in (True, False):
            label = {"tables": ", ".join(names), "intensities": with_intensities}
            yield label | score_pair(DATA / "pairs", names, with_intensities)
