"""Real tables and runs whose ions' compounds are known."""

from itertools import combinations

import numpy as np
import pandas as pd
from peakloom.model.ions import formula_mass
from peakloom.study import process_study
from support import DATA

SETS = ("urine", "pa14_qtof", "si11_standards", "mm14_qtof", "orbitrap_550")


def score(name):
    """Each figure is a count and its total. A compound is judged by its tallest listed ion."""
    folder = DATA / "ions" / name
    sheet = (DATA / "lcms" / "mtbls404_urine_neg" if name == "urine" else folder) / "samples.tsv"
    keys = {"table": folder / "features.tsv", "polarity": "positive"} if (folder / "features.tsv").exists() else {}
    study, ions = process_study(sheet if sheet.exists() else None, **keys), pd.read_csv(folder / "ions.tsv", sep="\t")
    rows = study.features.assign(total=study.features[study.samples["sample"]].sum(axis=1))
    rows = rows.join(study.compounds.set_index("compound_id")[["formula", "formula_probability"]], on="compound_id")
    mz_error = np.abs(rows["mz"].to_numpy() / ions[["mz"]].to_numpy() - 1) / (20e-6 if name == "mm14_qtof" else 6e-6)
    rt_error = np.abs(rows["rt_s"].to_numpy() - ions[["rt_s"]].to_numpy()) / 5
    distance = np.where(np.maximum(mz_error, rt_error) < 1, mz_error + rt_error, np.inf)
    found = rows.iloc[distance.argmin(axis=1)].assign(
        true=ions["compound"].to_numpy(), true_formula=ions["formula"].to_numpy()
    )
    found = found[np.isfinite(distance.min(axis=1))].sort_values("total", ascending=False, kind="stable")
    tallest, is_further = found.drop_duplicates("true"), found["true"].duplicated()
    mass = tallest["true_formula"].map(formula_mass)
    is_right = (tallest["neutral_mass"] / mass - 1).abs() < 20e-6
    has_formula = (tallest["formula"].map(lambda text: formula_mass(text or "H")) - mass).abs() < 1e-6
    outcomes = {
        "gathered": (found["compound_id"] == found.groupby("true")["compound_id"].transform("first"))[is_further],
        "pure": [a == b for _, own in found.groupby("compound_id")["true"] for a, b in combinations(own, 2)],
        "mass right": is_right,
        "mass wrong": ~is_right & tallest["neutral_mass"].notna() & ~tallest["ion"].str.contains("?", regex=False),
        "formula": has_formula,
        "sure formula": has_formula[tallest["formula_probability"] >= 0.9],
    }
    return {figure: (int(sum(held)), len(held)) for figure, held in outcomes.items()}


def compounds():
    for name in (name for name in SETS if (DATA / "ions" / name).exists()):
        yield {"set": name} | {figure: "{} of {}".format(*counts) for figure, counts in score(name).items()}
