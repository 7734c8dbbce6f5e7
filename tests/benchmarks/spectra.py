"""Naming features from spectral libraries."""

import time

import numpy as np
from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.model.spectra import FeatureSpectra
from peakloom.spectra.search import LibrarySearch
from peakloom.spectra.settings import Ms2Settings
from support import DATA

from benchmarks.measuring import FOLDER
from benchmarks.score_names import STUDIES, agreement, run_study

QUERIES, ENTRIES, PEAKS = 5000, 100_000, 40
HEADS = {
    "msp": "Name: {0}\nPrecursorMZ: {1:.4f}\nPrecursor_type: [M+H]+\nIon_mode: P\nFormula: C\nNum Peaks: {2}\n",
    "mgf": "BEGIN IONS\nNAME={0}\nPEPMASS={1:.4f}\nCHARGE=1+\nIONMODE=Positive\nFORMULA=C\n",
}


def names():
    for name in STUDIES if (DATA / "ms2").exists() else ():
        agrees = agreement(DATA / "ms2" / name, run_study(DATA / "ms2" / name, FOLDER / "names" / name))
        yield {"study": name, "expected": agrees.size, "same compound": int(agrees.sum())}


def library_search():
    """Masses crowd as real ones do, so nearly every entry has to be read and compared."""
    rng = np.random.default_rng(1)
    nominal = np.round(100 + 800 * rng.beta(1.6, 3, ENTRIES))
    masses = nominal * rng.normal(1.0005, 0.00015, ENTRIES)
    lists = [np.c_[np.sort(rng.uniform(40, mz - 2, PEAKS)), rng.lognormal(5, 1, PEAKS)] for mz in masses]
    spectra = FeatureSpectra.plain(
        np.arange(QUERIES), [one * rng.lognormal(0, [0, 0.3], one.shape) for one in lists[:QUERIES]]
    )
    FOLDER.mkdir(parents=True, exist_ok=True)
    for kind, head in HEADS.items():
        with (path := FOLDER / f"library.{kind}").open("w") as out:
            for number, (mz, peaks) in enumerate(zip(masses, lists)):
                lines = ("%.4f\t%.1f\n" * PEAKS) % tuple(peaks.ravel())
                out.write(head.format(number, mz, PEAKS) + lines + ("END IONS\n\n" if kind == "mgf" else "\n"))
        start = time.process_time()
        search = LibrarySearch(spectra, masses[:QUERIES], 1, False, Ms2Settings())
        search.compare(SpectralLibrary(path).entries(search.is_wanted))
        right = np.mean(search.suggestions().columns["ms2_name"] == np.arange(QUERIES).astype(str))
        yield {"library": kind, "right": right, "cpu_s": time.process_time() - start}
