"""Groups of peaks whose truth is known, to fit and to check peak_probability with."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from peakloom.example.instrument import INSTRUMENTS
from peakloom.formats import read_run
from peakloom.lcms import AlignSettings, pick_peaks
from peakloom.lcms.alignment.align import describe_groups, group_runs
from peakloom.lcms.alignment.evidence import gather_evidence
from peakloom.lcms.alignment.selection import is_candidate
from peakloom.lcms.alignment.side_lobes import find_side_lobes
from support import DATA

from benchmarks import score_table
from benchmarks.measuring import study

ORBITRAP, QTOF, LOADED, MIXED = INSTRUMENTS.values()
# Instrument, samples, compounds, minutes. No seed here is one that a test or a benchmark uses.
SIMULATED = [
    (ORBITRAP, 1, 1200, 5),
    (ORBITRAP, 40, 300, 2),
    (replace(ORBITRAP, scan_s=1.5), 5, 1200, 6),
    (replace(ORBITRAP, scan_s=0.15, noise_per_scan=80, ridges=200, tailing=2.2), 4, 800, 6),
    (replace(QTOF, flickering=15), 2, 1200, 6),
    (QTOF, 9, 300, 2),
    (replace(QTOF, flicker=0.16, drift_s=8, tailing=1.6), 12, 700, 5),
    (replace(LOADED, flickering=20), 3, 1200, 5),
    (replace(LOADED, load_rise=6, suppression=0.8, families=0.35), 16, 500, 3),
    (replace(LOADED, scan_s=1.0, widening=3, flickering=15), 6, 1000, 4),
    (MIXED, 4, 1200, 8),
    (replace(MIXED, suppression=0.3, widening=3, ridges=600), 24, 400, 4),
    (replace(ORBITRAP, ridges=900), 24, 300, 2.5),
]
FIRST_SEED = 100
# Random candidates of the real studies, model-labelled from plots of their traces, with no probability in sight.
# Each is named by its tallest peak, on that file's own clock, so that no change to the alignment moves it.
LABELS = Path(__file__).with_name("model_labels.tsv")
TRUTH_OF = {"peak": 1.0, "doubtful": 0.5, "no peak": 0.0}


@dataclass
class Examples:
    name: str
    is_real: bool
    groups: pd.DataFrame  # mz, rt_s, width_s, the evidence, and is_peak, which is NaN where nobody knows


def candidates(files, polarity=None, is_blank=None):
    """The groups that a high probability could make rows, and all peaks with their groups."""
    peak_lists = [pick_peaks(read_run(file, polarity=polarity))[0] for file in files]
    grouped = group_runs(peak_lists, AlignSettings(), is_blank)
    grouping, runs, unit = grouped.grouping, grouped.trusted_runs, grouped.unit_resolution
    features = describe_groups(grouping, peak_lists, grouped.corrections, unit)
    groups = gather_evidence(grouping, peak_lists, runs, unit).to_frame()
    groups = groups.assign(mz=features.mz, rt_s=features.rt_s, width_s=features.shapes.fwhm)
    visible = is_candidate(grouping, peak_lists, runs)
    peaks = [
        one.peaks.to_frame().assign(file=file.name, group=label)
        for one, file, label in zip(peak_lists, files, grouping.labels)
    ]
    return groups[visible & (unit or ~find_side_lobes(grouping))], pd.concat(peaks, ignore_index=True)


def simulated(number):
    instrument, samples, compounds, minutes = SIMULATED[number]
    options = {"samples": samples, "compounds": compounds, "minutes": minutes, "seed": FIRST_SEED + number}
    folder = study(f"probability{number}", instrument, **options)
    groups, _ = candidates(sorted(folder.glob("*.mzML")))
    rows = score_table.match(dict(np.load(folder / "truth.npz")), groups["mz"].to_numpy(), groups["rt_s"].to_numpy())
    return Examples(folder.name, False, groups.assign(is_peak=np.isin(np.arange(len(groups)), rows).astype(float)))


def real_candidates(name):
    """Of the study's first batch."""
    sheet = pd.read_csv(DATA / "lcms" / name / "samples.tsv", sep="\t")
    if name.startswith("nist"):
        sheet = sheet.query("group == 'QC'")
    elif "batch" in sheet:
        sheet = sheet[sheet["batch"] == sheet["batch"].iloc[0]]
    is_blank = list(sheet["type"] == "blank") if "type" in sheet else None
    files = [DATA / "lcms" / name / file for file in sheet["file"]]
    return candidates(files, "positive" if name.startswith("polswitch") else None, is_blank)


def real(name):
    groups, peaks = real_candidates(name)
    truth = {}
    for place in pd.read_csv(LABELS, sep="\t").query("study == @name").itertuples():
        own = peaks[(peaks["file"] == place.file) & ((peaks["mz"] / place.mz - 1).abs() < reach(name))]
        sigmas = (own["rt_s"] - place.rt_s).abs() / (own["sigma_left_s"] + own["sigma_right_s"])
        if (sigmas < 0.5).any():
            truth[own["group"][sigmas.idxmin()]] = TRUTH_OF[place.label]
    return Examples(name, True, groups.assign(is_peak=pd.Series(truth, dtype=float)))


def reach(name):
    return 3e-4 if "lowres" in name else 15e-6 if "qtof" in name else 4e-6
