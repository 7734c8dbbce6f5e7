"""Real SRM runs, and a real calibration that should not be trusted."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.targets import REAL, hidden_standards, lipid_areas
from support.panels import Run, by_name, run_panel, warned

pytestmark = pytest.mark.skipif(not REAL.exists(), reason="the real SRM runs are absent")


def test_lipid_areas_are_the_authors():
    assert np.sum(np.abs(lipid_areas() - 1) <= 0.2) >= 1160


def test_hidden_bile_acid_standards():
    ratio, level, study = hidden_standards()
    assert np.sum(np.abs(ratio[level >= 1] - 1) <= 0.2) >= 230 and np.sum((ratio >= 2) | (ratio <= 0.5)) <= 2
    assert warned(study, "several levels") and warned(study, "No curve", "IS64, IS73")


def test_noisy_steroids_are_flagged(tmp_path):
    """Only their areas are published, so each is drawn as a peak."""
    truth = pd.read_csv(REAL / "steroids" / "truth.tsv", sep="\t")
    q1 = {name: 300.0 + 20 * number for number, name in enumerate(truth["name"].unique())}
    runs = []
    for sample, own in truth.fillna(dict.fromkeys(["area", "qualifier_area", "standard_area"], 0)).groupby("sample"):
        peaks = {}
        for row in own.itertuples():
            areas = {(0, 100): row.area, (0, 80): row.qualifier_area, (3, 100): row.standard_area}
            peaks |= {(q1[row.name] + label, q3): [(100, area)] for (label, q3), area in areas.items()}
        kind = "blank" if "BLK" in sample else {"Cal": "standard", "QC": "qc"}.get(own["type"].iloc[0], "sample")
        runs.append(Run(sample, 0, kind, changes=peaks))
    levels = truth.pivot(index="name", columns="sample", values="nominal").dropna(axis=1)
    levels.to_csv(tmp_path / "levels.csv")
    rows = [f"{name},{mz},100,{name} IS\n{name},{mz},80\n{name} IS,{mz + 3},100\n" for name, mz in q1.items()]
    study = run_panel(tmp_path, runs, "name,q1,q3,istd\n" + "".join(rows), "calibration: {levels: levels.csv}")
    status, qcs = by_name(study.concentration_status), study.calibration.query("type == 'qc'")
    is_inaccurate = (qcs["error_percent"].abs() > 15).groupby(qcs["name"]).mean() >= 0.3
    assert is_inaccurate.to_dict() == {
        "Aldosterone": True,
        "Corticosterone": True,
        "Cortisol": True,
        "Cortisone": False,
    }
    assert (status == "quantified").any(axis=1).to_dict() == (~is_inaccurate).to_dict()
    assert warned(study, "fail their QCs", "Corticosterone, Aldosterone") and warned(
        study, "fewer than six", "Cortisol"
    )
