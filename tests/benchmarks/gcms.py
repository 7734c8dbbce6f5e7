"""Targeted GC-MS at scale. Each measured piece runs in a process of its own: python -m benchmarks.gcms PIECE."""

import sys

import numpy as np
import pandas as pd
from peakloom import gcms
from peakloom.formats.results.store import WorkFile, write_store
from peakloom.gcms.retention import OnRiScale
from peakloom.model import ApexList, Library, Target
from peakloom.project.sources import Source
from peakloom.study.stages import run_stage
from support.gc_studies import score_study, simulate_study

from benchmarks.measuring import FOLDER, measured

TIMES_S = 0.05 * np.arange(1, 30_001)
RAW, STORES = FOLDER / "gc.cdf", [FOLDER / f"apexes{number}.h5" for number in range(10)]


def library():
    rng = np.random.default_rng(0)
    masses = [tuple(rng.choice(np.arange(85, 585), 15, replace=False).tolist()) for _ in range(1000)]
    spectrum = tuple(rng.uniform(1, 999, 15))
    return Library(
        tuple(
            Target(
                id=str(n),
                name="",
                ri=2e4 + 1450 * n,
                selective_masses=own[:5],
                top_masses=own,
                spectrum_mz=own,
                spectrum_intensity=spectrum,
            )
            for n, own in enumerate(masses)
        )
    )


def simulate():
    from peakloom.example.gcms_study import write_andi

    rng = np.random.default_rng(1)
    heights = rng.poisson(40, (TIMES_S.size, 500)).astype(np.float32)
    for apex in rng.integers(100, TIMES_S.size - 100, 600):
        shape = np.exp(-0.5 * (np.arange(-60, 60) / 12) ** 2)
        heights[apex - 60 : apex + 60] += np.round(np.outer(shape, rng.lognormal(7, 2, 500) * (rng.random(500) < 0.1)))
    write_andi(RAW, TIMES_S, 85, heights)
    for store in STORES:
        mass, scan = np.divmod(rng.choice(500 * TIMES_S.size, 10**6, replace=False), TIMES_S.size)
        write_store(store, apexes=ApexList.of(TIMES_S, 1000 * TIMES_S, mass + 85, scan, rng.integers(50, 10**5, 10**6)))


def gc_accuracy():
    for label, size in (
        ("60 targets, 40 other compounds", {}),
        ("30 targets, 8 others", {"targets": 30, "unknowns": 8}),
        ("60 targets alone", {"unknowns": 0}),
    ):
        yield {"study": label} | dict(
            pd.DataFrame(score_study(simulate_study(seed, **size)) for seed in range(31, 41)).mean()
        )


def gc():
    FOLDER.mkdir(parents=True, exist_ok=True)
    measured("benchmarks.gcms", "simulate")
    for method in ("classic", "quantiles"):
        yield {"work": f"30,000 scans x 500 masses: read, {method} baseline, pick, store"} | measured(
            "benchmarks.gcms", method
        )
    yield {"work": "search 1,000 targets in 300 runs of a million apexes"} | measured("benchmarks.gcms", "search")


if __name__ == "__main__":
    if sys.argv[1] == "simulate":
        simulate()
    elif sys.argv[1] == "search":
        profile = gcms.search_library(OnRiScale("apexes", list(map(WorkFile, STORES * 30)), None, None), library())
        gcms.quantify(profile, [str(number) for number in range(300)], redundancy=gcms.find_redundancy(profile))
    else:
        settings = gcms.ApexSettings(baseline=gcms.BaselineSettings(method=sys.argv[1]))
        reading = {"raw": Source(RAW, "", ""), "polarity": None, "scans": (), "settings": settings}
        run_stage("pick_apexes", reading, FOLDER / "gc.h5")
