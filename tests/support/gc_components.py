"""Simulated GC-MS runs with known spectra, overlaps, tails, bleed and drift, and how well a result gives them back."""

from dataclasses import dataclass

import numpy as np
from peakloom.example.gcms_study import write_andi
from peakloom.formats.libraries.targets import read_library
from peakloom.model import TraceMatrix

FIRST_MASS, MASSES, SCAN_S, SIGMA_S = 50, 450, 0.2, 0.85
WIDTH_S = 2.355 * SIGMA_S
CLIPPED = 8e6
_SHARED_IONS = (55, 57, 73, 75, 147)
_BLEED = {73: 0.3, 191: 0.12, 207: 1.0, 208: 0.2, 209: 0.13, 281: 0.35, 282: 0.1, 355: 0.08}


def spectrum_of(ions):
    spectrum = np.zeros(MASSES)
    spectrum[np.array(list(ions)) - FIRST_MASS] = list(ions.values())
    return spectrum


def random_spectra(rng, count):
    """As in real ones, light ions are commoner, each ion has isotopes, and some ions are in most spectra."""
    spectra, chance = np.zeros((count, MASSES)), np.exp(-np.arange(MASSES - 2) / 120)
    for spectrum in spectra:
        ions = rng.choice(chance.size, 30, replace=False, p=chance / chance.sum())
        spectrum[ions] = rng.uniform(0.78, 0.9) ** np.arange(30)
        spectrum[np.subtract(_SHARED_IONS, FIRST_MASS)] += rng.uniform(0, 0.6, 5) * (rng.random(5) < 0.6)
        spectrum += np.convolve(spectrum, [0, 0.12, 0.04])[:MASSES]
    return spectra / spectra.max(axis=1, keepdims=True)


def simulate_run(rng, seconds, spectra, apex_s, heights, tailing=0.0, bleed=300):
    """``tailing`` is the share of each peak that decays over two widths. Tall peaks front, and the detector clips."""
    times = np.arange(0, seconds, SCAN_S)
    signal = 40 + np.outer(spectrum_of(_BLEED), bleed * (1 + 20 * (times / seconds) ** 6))
    tail = np.exp(-np.arange(100) * SCAN_S / (2 * WIDTH_S))
    for spectrum, at_s, height, share in zip(spectra, apex_s, heights, np.broadcast_to(tailing, len(spectra))):
        near = slice(*np.searchsorted(times, [at_s - 20, at_s + 30]))
        delay = times[near] - at_s
        widening = 1 + np.log1p(height / CLIPPED) * (delay < 0)
        shape = np.exp(-0.5 * (delay / (SIGMA_S * widening)) ** 2) / (1 + np.log1p(height / CLIPPED) / 2)
        shape = (1 - share) * shape + share * np.convolve(shape, tail / tail.sum())[: shape.size]
        signal[:, near] += np.outer(height * spectrum, shape)
    signal += rng.standard_normal(signal.shape) * np.sqrt(9 * signal + (0.015 * signal) ** 2)
    heights = (np.minimum(signal, CLIPPED) * (signal > 80)).astype(np.int32)
    return TraceMatrix(rt_s=times, first_mass=FIRST_MASS, heights=heights)


def write_runs(folder, runs, **columns):
    """With their sheet, whose path is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["\t".join(["sample", "file", *columns])]
    for number, run in enumerate(runs):
        write_andi(folder / f"r{number}.cdf", run.rt_s, run.first_mass, run.heights.T)
        lines.append("\t".join([f"r{number}", f"r{number}.cdf", *(column[number] for column in columns.values())]))
    (folder / "samples.tsv").write_text("\n".join(lines) + "\n")
    return folder / "samples.tsv"


@dataclass
class Truth:
    spectra: np.ndarray
    apex_s: np.ndarray  # compounds x runs
    heights: np.ndarray  # the same, of the base peak; 0 where it is absent
    apart_widths: np.ndarray  # from its nearest neighbour


def simulate_study(folder, seed, compounds=100, samples=8, seconds=800):
    """Heights span three decades. A fifth have a neighbour 0.5 to 1 width away, and the others lie at random.

    A quarter tail. The second batch is 6 s later and stretched, and each run drifts a little.
    """
    rng = np.random.default_rng(seed)
    spectra, rt_s = random_spectra(rng, compounds), rng.uniform(40, seconds - 60, compounds)
    rt_s[1::10] = rt_s[:-1:10] + WIDTH_S * rng.uniform(0.5, 1, rt_s[1::10].size)
    heights = 10 ** rng.uniform(3.5, 6.5, (compounds, 1)) * rng.lognormal(0, 0.6, (compounds, samples))
    heights *= rng.random(heights.shape) > 0.05
    is_later, tailing = np.arange(samples) >= samples / 2, (rng.random(compounds) < 0.25) * 0.4
    drift_s = rng.normal(0, 0.5, samples) + 0.7 * np.sin(rt_s[:, None] / 200 + rng.uniform(0, 6.3, samples))
    apex_s = rt_s[:, None] * (1 + 0.005 * is_later) + 6 * is_later + drift_s + rng.normal(0, 0.05, heights.shape)
    runs = (simulate_run(rng, seconds, spectra, *own, tailing) for own in zip(apex_s.T, heights.T))
    write_runs(folder, runs, batch=[f"b{1 + later}" for later in is_later])
    return Truth(spectra, apex_s, heights, np.sort(np.abs(rt_s - rt_s[:, None]), axis=1)[:, 1] / WIDTH_S)


def cosines(found, known):
    """Found x known, on the roots of the intensities, so that small ions count."""
    found, known = (np.sqrt(one / one.sum(axis=1, keepdims=True)) for one in (found, known))
    return found @ known.T


def exported_spectra(results):
    """In the order of the table's rows."""
    targets = read_library(results / "export" / "spectra.msp").targets
    return np.array([spectrum_of(dict(zip(map(int, one.spectrum_mz), one.spectrum_intensity))) for one in targets])


def score_study(truth, results):
    """A compound is found if a row's spectrum has a cosine of 0.9. A cell is right within 20%, or rightly empty."""
    import pandas as pd

    table = pd.read_csv(results / "features.tsv", sep="\t")
    alike = cosines(exported_spectra(results), truth.spectra)
    alike *= np.abs(table["rt_s"].to_numpy()[:, None] - truth.apex_s.mean(axis=1)) < 12
    row, is_found = alike.argmax(axis=0), alike.max(axis=0) >= 0.9
    share = truth.spectra[np.arange(row.size), table["mz"].to_numpy(int)[row] - FIRST_MASS]
    areas = truth.heights * share[:, None] * SIGMA_S * np.sqrt(2 * np.pi)
    values = table[[f"r{number}" for number in range(areas.shape[1])]].fillna(0).to_numpy()[row]
    is_unflagged = ~table["flags"].astype(object).fillna("").str.contains("doubtful_peak|bleed").to_numpy()
    is_true = np.isin(np.arange(len(table)), row[alike.max(axis=0) >= 0.7])
    return {
        "found": is_found.mean(),
        "found, 0.5 to 1 width apart": is_found[(truth.apart_widths >= 0.5) & (truth.apart_widths < 1)].mean(),
        "cells right, if found": (np.abs(values - areas) <= 0.2 * areas)[is_found].mean(),
        "unflagged rows that are true": is_true[is_unflagged].mean(),
    }
