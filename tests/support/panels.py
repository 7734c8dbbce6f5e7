"""Small SRM studies whose every peak is chosen by the test."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from peakloom.example.mzml_writer import Transition, write_chromatograms
from peakloom.study import open_result

from support.projects import run_in_process

LEVELS = [1, 2, 5, 10, 50, 100, 200]
SIGMA_S, AREA_PER_UNIT, STANDARD_AREA = 1.5, 20_000, 500_000
LIST = """\
name,q1,q3,rt_s,internal_standard
A,200.1,100.1,100,A-d3
A,200.1,80.0,100
A-d3,203.1,103.1,100
B,300.2,150.1,140
C,300.2,150.1,155
"""


@dataclass
class Run:
    """``amount`` is that of A, B and C. ``changes`` give a transition (q1, q3) other peaks, or None for no trace."""

    name: str
    amount: float
    type: str = "sample"
    stated: object = ""
    later_s: float = 0
    gain: float = 1
    changes: dict = field(default_factory=dict)
    sheet: dict = field(default_factory=dict)

    def peaks(self):
        area = AREA_PER_UNIT * self.amount
        return {
            (200.1, 100.1): [(100, area)],
            (200.1, 80.0): [(100, area / 2)],
            (203.1, 103.1): [(100, STANDARD_AREA)],
            (300.2, 150.1): [(140, area), (155, area)],
        } | self.changes


def standards(prefix="cal", **more):
    return [Run(f"{prefix}{level}", level, "standard", level, **more) for level in LEVELS]


def trace(peaks, times_s, rng, background=20):
    """Each peak is (apex, area) or (apex, area, sigma)."""
    signal = np.full(times_s.size, float(background))
    for apex_s, area, sigma_s in ((*peak, SIGMA_S)[:3] for peak in peaks):
        signal += area * np.exp(-0.5 * ((times_s - apex_s) / sigma_s) ** 2) / (sigma_s * np.sqrt(2 * np.pi))
    return rng.poisson(signal).astype(float)


def write_panel(folder, runs, listed=LIST, keys=""):
    rng, times_s = np.random.default_rng(1), np.arange(40, 220, 0.4)
    for run in runs:
        traces = [
            Transition(*masses, True, times_s, run.gain * trace(peaks, times_s - run.later_s, rng))
            for masses, peaks in run.peaks().items()
            if peaks is not None
        ]
        write_chromatograms(folder / f"{run.name}.mzML", traces)
    rows = [{"file": f"{run.name}.mzML", "type": run.type, "concentration": run.stated} | run.sheet for run in runs]
    pd.DataFrame(rows).to_csv(folder / "samples.tsv", sep="\t", index=False)
    (folder / "list.csv").write_text(listed)
    config = f"datasets:\n  s: {{kind: srm, samples: samples.tsv, transitions: list.csv, {keys}}}\n"
    (folder / "config.yaml").write_text(config)
    return folder / "config.yaml"


def run_panel(folder, runs, listed=LIST, keys=""):
    return open_result(run_in_process(write_panel(folder, runs, listed, keys)) / "s")


def by_name(frame):
    return frame.set_index("name")


def flagged_cells(folder):
    cells = pd.read_csv(folder / "results" / "s" / "flagged_cells.tsv", sep="\t")
    return {(name, sample): flags for name, sample, flags in cells.to_numpy()}


def warned(study, *words):
    return any(all(word in warning for word in words) for warning in study.warnings)
