"""Score a dataset's result folder on a real study that has some truth, and print the figures as JSON.

    python -m benchmarks.score_studies STUDY_DIR RESULT_DIR        (RESULT_DIR holds features.tsv and rt.tsv)

The study's own files choose the figures; docs/benchmarks.md says where each truth comes from.

labels.tsv       peaks_found: places labelled `peak` with a row; false_rows: places labelled `no peak` with one.
                 sure_*: the same, counting only rows with peak_probability of 0.9 or more
published.tsv    cells_agree: published cells within a factor of 2, after one scale factor per metabolite;
                 lopsided: rows in every QC of one batch and in none of the other; unflagged: those of them with no flag
identified.tsv   ions_found: identified peptide ions with a cell; linked: those found in two runs that share a row
truth.tsv        whole: compounds of which one row holds all peaks
"""

from __future__ import annotations

import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

Figures = dict[str, list[int] | int]
LABEL_REACH = {"lb12hl_hilic_orbitrap": (5, 12), "polswitch_orbitrap": (5, 2.5)}  # ppm, seconds


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t")


def at_mass(table: pd.DataFrame, mz: float, ppm: float) -> pd.Series:
    return (table["mz"] / mz - 1).abs() < 1e-6 * ppm


def labelled(labels: pd.DataFrame, table: pd.DataFrame, ppm: float, seconds: float) -> Figures:
    figures: Figures = {}
    subsets = {"": table} | ({"sure_": table.query("peak_probability >= 0.9")} if "peak_probability" in table else {})
    for prefix, rows in subsets.items():
        for name, label in (("peaks_found", "peak"), ("false_rows", "no peak")):
            places = labels[labels["label"] == label]
            hits = [
                (at_mass(rows, mz, ppm) & ((rows["rt_s"] - rt_s).abs() < seconds)).any()
                for mz, rt_s in zip(places["mz"], places["rt_s"])
            ]
            figures[prefix + name] = [int(sum(hits)), len(hits)]
    return figures


def published(study: Path, table: pd.DataFrame) -> Figures:
    sheet = read(study / "samples.tsv")
    urines = list(sheet["sample"][sheet["type"] == "sample"])
    agreeing = cells = 0
    for _, one in read(study / "published.tsv").query("305 <= rt_s <= 495").drop_duplicates(urines).iterrows():
        values = one[urines].astype(float).loc[lambda height: height >= 2e4]
        if len(values) >= 5:
            near = table[at_mass(table, one["mz"], 10) & ((table["rt_s"] - one["rt_s"]).abs() < 20)]
            ratio = np.log2(near[values.index] / values).dropna(how="all")
            agreeing += max((ratio.sub(ratio.median(axis=1), axis=0).abs() < 1).sum(axis=1), default=0)
            cells += len(values)
    first, second = (table[qcs["sample"]].notna() for _, qcs in sheet[sheet["type"] == "qc"].groupby("batch"))
    lopsided = (first.all(axis=1) & ~second.any(axis=1)) | (second.all(axis=1) & ~first.any(axis=1))
    return {
        "cells_agree": [int(agreeing), cells],
        "in_all_qcs": int((first.all(axis=1) & second.all(axis=1)).sum()),
        "lopsided": int(lopsided.sum()),
        "unflagged": int((lopsided & table["flags"].isna()).sum()),
    }


def identified(study: Path, table: pd.DataFrame, times: pd.DataFrame) -> Figures:
    rows_of: dict[tuple[str, int], list[set[int]]] = {}
    for (peptide, charge, sample), scans in read(study / "identified.tsv").groupby(["peptide", "charge", "sample"]):
        near = (at_mass(table, s.mz, 10) & ((times[sample] - s.rt_s).abs() < 45) for s in scans.itertuples())
        rows_of.setdefault((peptide, charge), []).append({row for mask in near for row in np.flatnonzero(mask)})
    found = [bool(rows) for by_run in rows_of.values() for rows in by_run]
    linked = [bool(a & b) for by_run in rows_of.values() for a, b in combinations(by_run, 2) if a and b]
    return {"ions_found": [sum(found), len(found)], "linked": [sum(linked), len(linked)]}


def whole(study: Path, table: pd.DataFrame, times: pd.DataFrame) -> Figures:
    verdicts = []
    for _, peaks in read(study / "truth.tsv").groupby("compound"):
        near = times.loc[at_mass(table, peaks["mz"].iloc[0], 20), list(peaks["sample"])]
        verdicts.append(bool(((near - peaks["apex_s"].to_numpy()).abs() < 1.5).all(axis=1).any()))
    return {"whole": [sum(verdicts), len(verdicts)]}


def score(study: Path, result: Path) -> Figures:
    table, times = read(result / "features.tsv"), read(result / "rt.tsv")
    figures: Figures = {"rows": len(table)}
    if (study / "labels.tsv").exists():
        figures |= labelled(read(study / "labels.tsv"), table, *LABEL_REACH[study.name])
    if (study / "published.tsv").exists():
        figures |= published(study, table)
    if (study / "identified.tsv").exists():
        figures |= identified(study, table, times)
    if (study / "truth.tsv").exists():
        figures |= whole(study, table, times)
    return figures


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(score(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))))
