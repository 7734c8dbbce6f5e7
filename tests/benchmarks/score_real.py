"""Score a feature table on a real study (see docs/benchmarks.md), and print the figures as JSON.

    python -m benchmarks.score_real STUDY_DIR TABLE

TABLE has columns mz, rt_s and one area column per sample. Real studies have no truth, so:
agreed3, agreed2   share found of the features that all three, or two or more, peers report;
                   found means a row with values in over half of the samples
complete3          share of the features that all three report with a value in every replicate
cv3                median CV (%) among the replicates, on those complete rows
known, reference   share found of the study's list of compounds, or of another program's features
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.score_table import pairs_within, read_table

# matching tolerances (ppm, seconds) and the group that holds the replicates
STUDIES = {
    "nist_plasma_qtof": (25, 4, "QC"),
    "slaw_fast_orbitrap": (10, 1.5, "QC"),
    "lb12hl_hilic_orbitrap": (5, 12, "LB12HL"),
}


def match(wanted: pd.DataFrame, table: pd.DataFrame, ppm: float, seconds: float) -> dict[int, int]:
    """One table row for each wanted (mz, rt) that has one, nearest first."""
    mz, rt = table["mz"].to_numpy(), table["rt_s"].to_numpy()
    item, row = pairs_within(wanted["mz"].to_numpy(), mz, ppm)
    delay = np.abs(rt[row] - wanted["rt"].to_numpy()[item]) / seconds
    row_of: dict[int, int] = {}
    taken = set()
    for pair in np.argsort(delay**2 + ((mz[row] / wanted["mz"].to_numpy()[item] - 1) * 1e6 / ppm) ** 2):
        if delay[pair] <= 1 and item[pair] not in row_of and row[pair] not in taken:
            row_of[item[pair]] = row[pair]
            taken.add(row[pair])
    return row_of


def score(study: Path, table: pd.DataFrame, ppm: float, seconds: float, group: str) -> dict[str, float]:
    sheet, consensus = pd.read_csv(study / "samples.tsv", sep="\t"), pd.read_csv(study / "consensus.csv")
    filled = table[table.columns.intersection(sheet["sample"])].fillna(0).gt(0).mean(axis=1) > 0.5
    all_rows, table = len(table), table[filled]
    lists = {"agreed3": consensus[consensus["n_peers"] == 3], "agreed2": consensus}
    lists |= {path.stem.split("_")[0]: pd.read_csv(path) for path in sorted(study.glob("[kr]*.csv"))}
    rows = {name: list(match(wanted, table, ppm, seconds).values()) for name, wanted in lists.items()}
    areas = table.iloc[rows["agreed3"]][sheet["sample"][sheet["group"] == group]].replace(0, np.nan).dropna()
    figures = {name: round(len(rows[name]) / len(wanted), 4) for name, wanted in lists.items()}
    figures["complete3"] = round(len(areas) / len(lists["agreed3"]), 4)
    return {
        "rows": all_rows,
        **figures,
        "cv3": round(100 * float((areas.std(axis=1) / areas.mean(axis=1)).median()), 1),
    }


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder = Path(sys.argv[1]).resolve()
    print(json.dumps(score(folder, read_table(Path(sys.argv[2])), *STUDIES[folder.name])))
