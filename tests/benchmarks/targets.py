"""SRM runs and concentrations. The real sets need PEAKLOOM_TEST_DATA."""

import sys

import numpy as np
import pandas as pd
from peakloom.example.srm_study import simulate_srm
from peakloom.study import process_study
from support import DATA

from benchmarks.measuring import FOLDER, measured, result_table, run_peakloom

REAL, LARGE = DATA / "targets", FOLDER / "srm_large"


def _over_truth(table, truth, column):
    return table.set_index("name").stack().reindex(zip(truth["name"], truth["sample"])).to_numpy(float) / truth[column]


def lipid_areas():
    """Ours over the authors'."""
    study = process_study(REAL / "lipids" / "samples.tsv", transitions=REAL / "lipids" / "targets.tsv")
    truth = pd.read_csv(REAL / "lipids" / "truth.tsv", sep="\t").dropna(subset="targetlynx_area")
    return _over_truth(study.features[["name", *study.samples["sample"]]], truth, "targetlynx_area")


def hidden_standards():
    """Every second standard is passed off as a sample. Its concentrations over the nominal ones, and those."""
    folder = REAL / "bile_acids"
    sheet, truth = (pd.read_csv(folder / name, sep="\t") for name in ("samples.tsv", "truth.tsv"))
    hidden = sheet.index[sheet["type"] == "standard"][2:-1:2]
    sheet.loc[hidden, ["type", "concentration"]] = "sample", np.nan
    study = process_study(
        sheet.assign(file=[folder / file for file in sheet["file"]]), transitions=folder / "targets.tsv"
    )
    truth = truth[truth["sample"].isin(sheet["sample"][hidden])]
    return _over_truth(study.concentrations, truth, "concentration"), truth["concentration"], study


def _within_a_fifth(ratio):
    return f"{np.sum(np.abs(ratio - 1) <= 0.2):,} of {ratio.size:,}"


def targets():
    if REAL.exists():
        yield {"measure": "lipids: areas within 20%", "result": _within_a_fifth(lipid_areas())}
        ratio, level, _ = hidden_standards()
        yield {"measure": "bile acids: within 20%, from level 1", "result": _within_a_fifth(ratio[level >= 1])}
        yield {
            "measure": "bile acids: off by 2",
            "result": f"{np.sum((ratio >= 2) | (ratio <= 0.5))} of {ratio.count()}",
        }


def targets_scale():
    if not (LARGE / "truth.npz").exists():
        measured("benchmarks.targets", "simulate")
    _, cost = run_peakloom(LARGE / "samples.tsv", f"kind: srm, transitions: '{LARGE / 'transitions.tsv'}'")
    truth, found = np.load(LARGE / "truth.npz"), result_table("concentrations.tsv").set_index("name")
    is_sample = found.columns.str.startswith("sample")
    ratio = found.to_numpy()[:-2, is_sample] / truth["concentration"][:-2, is_sample]
    yield {"work": "1,000 runs of 300 transitions", "within 20%": _within_a_fifth(ratio)} | cost


if __name__ == "__main__" and sys.argv[1] == "simulate":
    simulate_srm(LARGE, samples=88, targets=101, batches=10)
