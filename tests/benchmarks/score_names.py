"""Suggested names in the real DDA studies, against what other tools found in them."""

import json

import numpy as np
import pandas as pd
from support.projects import read_tsv, run_in_process

STUDIES = ("pestmix_tripletof", "dilution_qexactive", "hilic_switching")


def run_study(study, folder):
    """Each polarity's result folder."""
    polarities = sorted(set(pd.read_csv(study / "expected.tsv", sep="\t")["polarity"]))
    shared = {"samples": str(study / "samples.tsv"), "ms2": {"libraries": sorted(map(str, study.glob("*.msp*")))}}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(
        json.dumps({"datasets": {one: shared | {"polarity": one} for one in polarities}})
    )
    results = run_in_process(folder / "config.yaml")
    return {one: results / one for one in polarities}


def agreement(study, results):
    """For each expected peak, whether its feature has the name that one of the libraries gives that peak."""
    expected = pd.read_csv(study / "expected.tsv", sep="\t").query("is_peak == 'yes'")
    tables = {polarity: read_tsv(folder / "features.tsv") for polarity, folder in results.items()}
    agrees = []
    for row in expected.itertuples():
        table = tables[row.polarity]
        distance_s = (table["rt_s"] - row.feature_rt_s).abs()
        near = distance_s[(np.abs(table["mz"] - row.feature_mz) < 0.01) & (distance_s < table["width_s"])]
        names = expected["name"][(expected["feature_mz"] == row.feature_mz) & (expected["ms2_scan"] == row.ms2_scan)]
        agrees.append(len(near) > 0 and table["ms2_name"][near.idxmin()] in set(names))
    return np.array(agrees)
