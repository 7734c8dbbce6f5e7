"""Score a feature table against a simulated study's truth, and print the figures as JSON.

    python -m benchmarks.score_table STUDY_DIR TABLE

TABLE is CSV or TSV with columns mz, rt_s and one area column per sample; an empty
cell or 0 means not found. Needs numpy, scipy and pandas.

recall      share of clear ions (5x the floor in half of the samples or more) with a row
precision   share of rows that are a true ion; a second row for one ion is false
f1          harmonic mean of the two
cells       share of clear ions' measurable cells (3x the floor) within 20% of the truth, after
            one scale factor per ion; a missed ion or an empty cell counts as wrong
weak_cells  the same within 50%, for their cells at 1.5-3x the floor: what recovery is for
level       share of clear ions whose scale factor is within 25% of the table's typical one
rare        share of ions that occur in one sample only (20x the floor or more) with their highest value there
false_fill  share of truly absent cells, in all matched rows, given over 10% of the row's median present value
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd


def pairs_within(ion_mz: np.ndarray, row_mz: np.ndarray, ppm: float) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(row_mz)
    low, high = (np.searchsorted(row_mz[order], ion_mz * (1 + sign * ppm * 1e-6)) for sign in (-1, 1))
    count = high - low
    ion = np.repeat(np.arange(ion_mz.size), count)
    return ion, order[low[ion] + np.arange(ion.size) - np.repeat(np.cumsum(count) - count, count)]


def match(truth: dict[str, np.ndarray], mz: np.ndarray, rt: np.ndarray) -> np.ndarray:
    """Each ion's row, or -1. The table may use any run's time scale."""
    ppm, strength = float(truth["ppm"]), truth["height_over_floor"].max(axis=1)
    ion, row = pairs_within(truth["mz"], mz, ppm)
    delay = rt[row] - truth["rt"][ion]
    sure = (np.bincount(ion)[ion] == 1) & (strength[ion] > 20) & (np.abs(delay) < 90)
    if sure.sum() > 30:
        curve = pd.Series(delay[sure], truth["rt"][ion[sure]]).sort_index()
        curve = curve.rolling(31, center=True, min_periods=1).median()
        delay = delay - np.interp(truth["rt"][ion], curve.index, curve)
    in_widths = np.abs(delay) / truth["fwhm"][ion]
    cost = in_widths + np.abs(mz[row] / truth["mz"][ion] - 1) * 1e6 / ppm + (strength[ion] < 5)
    row_of, taken = np.full(strength.size, -1), np.zeros(mz.size, bool)
    for pair in np.argsort(cost):
        if in_widths[pair] <= 1 and row_of[ion[pair]] < 0 and not taken[row[pair]]:
            row_of[ion[pair]], taken[row[pair]] = row[pair], True
    return row_of


def score(study: Path, table: pd.DataFrame) -> dict[str, float]:
    truth = dict(np.load(study / "truth.npz"))
    table = table[table[list(truth["samples"])].fillna(0).gt(0).any(axis=1)]
    row_of = match(truth, table["mz"].to_numpy(float), table["rt_s"].to_numpy(float))
    height, found = truth["height_over_floor"], row_of >= 0
    clear = (height >= 5).mean(axis=1) >= 0.5
    rare = ((height > 0).sum(axis=1) == 1) & (height.max(axis=1) >= 20)
    reported = table[list(truth["samples"])].fillna(0).to_numpy(float)
    values = np.where(found[:, None], reported[row_of], 0)
    placed = (values.argmax(axis=1) == height.argmax(axis=1)) & (values.max(axis=1) > 0)
    typical = pd.DataFrame(values).where((height > 0) & (values > 0)).median(axis=1).fillna(0).to_numpy()[:, None]
    filled = (values > 0.1 * typical)[(height == 0) & found[:, None]]
    values, area, height = values[clear], truth["area"][clear], height[clear]
    ratio = np.divide(values, area, out=np.zeros_like(area), where=area > 0)
    scale = pd.DataFrame(ratio).where((height >= 3) & (ratio > 0)).median(axis=1).to_numpy()[:, None]
    error = np.abs(ratio / scale - 1)
    recall, precision = found[clear].mean(), found.sum() / len(table)
    figures = {
        "recall": recall,
        "precision": precision,
        "f1": 2 * recall * precision / (recall + precision),
        "cells": (error <= 0.2)[height >= 3].mean(),
        "weak_cells": (error <= 0.5)[(height >= 1.5) & (height < 3)].mean(),
        "level": (np.abs(scale / np.nanmedian(scale) - 1) <= 0.25).mean(),
        "rare": placed[rare].mean(),
        "false_fill": filled.sum() / max(filled.size, 1),
    }
    return {"rows": len(table), "clear_ions": int(clear.sum())} | {k: round(float(v), 4) for k, v in figures.items()}


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t" if ".tsv" in path.suffixes else ",").rename(columns={"rt": "rt_s"})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(score(Path(sys.argv[1]), read_table(Path(sys.argv[2])))))
