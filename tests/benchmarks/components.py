"""Untargeted GC-MS. Each measured piece runs in a process of its own: python -m benchmarks.components PIECE."""

import shutil
import sys

import numpy as np
import pandas as pd
from peakloom.formats.libraries.ei import read_portions
from peakloom.gcms.components.naming import LibrarySearch
from peakloom.study import process_study
from support.gc_components import FIRST_MASS, MASSES, random_spectra, score_study, simulate_study

from benchmarks.measuring import FOLDER, measured, part_of, run_peakloom

LONG, MANY, LIBRARY = FOLDER / "gc_long", FOLDER / "gc_many", FOLDER / "ei_library.msp"
ENTRIES, COMPONENTS = 300_000, 1000


def _score(seed, **size):
    shutil.rmtree(folder := FOLDER / "gc_components", ignore_errors=True)
    truth = simulate_study(folder, seed, **size)
    process_study(folder / "samples.tsv", kind="gcms").write(folder / "results")
    return score_study(truth, folder / "results")


def components():
    for label, size in (
        ("100 compounds in 800 s, 8 runs", {}),
        ("the same, 1 run", {"samples": 1}),
        ("300 compounds in 800 s, 8 runs", {"compounds": 300}),
    ):
        yield {"study": label} | dict(pd.DataFrame(_score(seed, **size) for seed in range(41, 45)).mean())


def _write_library():
    rng = np.random.default_rng(1)
    with LIBRARY.open("w") as out:
        for first in range(0, ENTRIES, COMPONENTS):
            for number, spectrum in enumerate(np.rint(999 * random_spectra(rng, COMPONENTS)).astype(int), first):
                peaks = [f"{FIRST_MASS + mass} {spectrum[mass]};" for mass in np.flatnonzero(spectrum).tolist()]
                out.write(f"Name: {number}\nRI: {1000 + number % 2000}\nNum Peaks: {len(peaks)}\n{' '.join(peaks)}\n\n")


def _search_library():
    rng = np.random.default_rng(1)
    spectra = np.pad(random_spectra(rng, COMPONENTS), ((0, 0), (FIRST_MASS, 0)))
    search = LibrarySearch(spectra * rng.lognormal(0, 0.3, spectra.shape), np.arange(FIRST_MASS + MASSES) >= FIRST_MASS)
    for portion in read_portions(LIBRARY, []):
        search.compare(LIBRARY.name, portion.peaks, portion.counts, portion.entry)
    names = search.names(np.full(COMPONENTS, np.nan), None, 0.7).columns["name"]
    assert names.tolist() == list(map(str, range(COMPONENTS)))


def components_scale():
    if not LIBRARY.exists():
        measured("benchmarks.components", "simulate")
    yield {"work": "10,000 scans with 400 compounds, from file to table"} | measured("benchmarks.components", "long")
    for count in (30, 300):
        sheet = part_of(MANY, "gc_part.tsv", lambda sheet, count=count: sheet[:: len(sheet) // count])
        yield {"work": f"{count} runs of 2,000 scans, the whole workflow"} | run_peakloom(sheet, "kind: gcms")[1]
    yield {"work": "1,000 components against 300,000 spectra"} | measured("benchmarks.components", "search")


if __name__ == "__main__":
    if sys.argv[1] == "simulate":
        simulate_study(LONG, 1, compounds=400, samples=1, seconds=2000)
        simulate_study(MANY, 1, compounds=60, samples=300, seconds=400)
        _write_library()
    elif sys.argv[1] == "long":
        process_study(LONG / "samples.tsv", kind="gcms")
    else:
        _search_library()
