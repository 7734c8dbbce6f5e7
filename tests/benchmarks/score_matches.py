"""Score the matches in a result folder against known ones, and print the figures as JSON.

    python -m benchmarks.score_matches TRUTH RESULT_DIR

RESULT_DIR holds members.tsv (feature_id, then each input's 1-based row) and, if q-values are to be
checked, features.tsv with match_q. TRUTH is either
- truth.tsv of a simulation: recall and precision over all pairs of tables, and the true share
  of false pairs among those with q <= 0.01 and q <= 0.05; or
- plasma_truth.csv, with plasma30 as the first input: the known pairs found, the share found per
  compound, and the known pairs of which a feature was given another partner.
"""

from __future__ import annotations

import json
import sys
from itertools import combinations
from pathlib import Path

import pandas as pd


def links(rows: pd.DataFrame) -> set[tuple[int, ...]]:
    """Every (table, table, row, row) that a frame of row numbers asserts."""
    return {
        (a, b, int(row_a), int(row_b))
        for a, b in combinations(range(rows.shape[1]), 2)
        for row_a, row_b in rows.iloc[:, [a, b]].dropna().to_numpy()
    }


def score_simulated(truth: pd.DataFrame, members: pd.DataFrame, result: Path) -> dict[str, float]:
    true, found = links(truth.set_index("ion")), links(members)
    figures = {
        "pairs": len(found),
        "recall": len(true & found) / len(true),
        "precision": len(true & found) / len(found),
    }
    if (result / "features.tsv").exists():
        q = pd.read_csv(result / "features.tsv", sep="\t", index_col="feature_id")["match_q"].reindex(members.index)
        for level in (0.01, 0.05):
            kept = links(members[q <= level])
            figures[f"recall_at_q{level}"] = len(kept & true) / len(true)
            figures[f"false_at_q{level}"] = len(kept - true) / max(len(kept), 1)
    return figures


def score_plasma(truth: pd.DataFrame, members: pd.DataFrame) -> dict[str, float]:
    found = {link[2:] for link in links(members)}
    hit = pd.Series([pair in found for pair in zip(truth["row_plasma30"], truth["row_plasma20"])])
    paired = truth["row_plasma30"].isin([x for x, _ in found]) | truth["row_plasma20"].isin([y for _, y in found])
    return {
        "pairs": len(found),
        "correct": int(hit.sum()),
        "of": len(truth),
        "per_compound": hit.groupby(truth["compound"]).mean().mean(),
        "wrong": int((paired & ~hit).sum()),
    }


def score(truth_file: Path, result: Path) -> dict[str, float]:
    truth = pd.read_csv(truth_file, sep="\t" if truth_file.suffix == ".tsv" else ",")
    members = pd.read_csv(result / "members.tsv", sep="\t", index_col="feature_id")
    if any(members[column].dropna().duplicated().any() for column in members):
        sys.exit("members.tsv uses an input row twice")
    figures = score_simulated(truth, members, result) if "ion" in truth else score_plasma(truth, members)
    return {name: value if isinstance(value, int) else round(float(value), 4) for name, value in figures.items()}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(score(Path(sys.argv[1]), Path(sys.argv[2]))))
