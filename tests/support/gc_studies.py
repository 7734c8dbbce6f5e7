"""GC-MS runs in memory, searched with another laboratory's library."""

from dataclasses import dataclass

import numpy as np
from peakloom import gcms
from peakloom.model import Library, Target, TraceMatrix

FIRST_MASS, MASSES, SIGMA_S, RI_PER_S = 60, 300, 0.55, 3.0


@dataclass
class Study:
    runs: list
    library: Library
    heights: np.ndarray  # targets x samples: the quantifier's, 0 where the compound is absent


def simulate_study(seed, targets=60, samples=8, offset_ri=20, library_sd=1.5, unknowns=40):
    """A fifth of the targets are absent. A fifth are isomers, 5 to 15 RI units after a target of nearly their spectrum.

    All spectra have m/z 73 and 147. Some unlisted compounds are isomers too, and the tallest peaks are overloaded.
    """
    rng, count = np.random.default_rng(seed), targets + unknowns
    times, spectra = np.arange(0, 6 * count + 40, 0.15), np.zeros((count, MASSES))
    ri = 1060 + 18 * rng.permutation(count) + rng.uniform(-4, 4, count)
    for spectrum in spectra:
        spectrum[rng.choice(np.arange(15, MASSES), 25, replace=False)] = rng.uniform(0.7, 0.87) ** np.arange(25)
        spectrum[[73 - FIRST_MASS, 147 - FIRST_MASS]] = rng.uniform(0.3, 0.95), rng.uniform(0.05, 0.6)
    for isomer, of in [
        *((n + 1, n) for n in range(0, targets - 1, 5)),
        *((targets + n, 5 * n + 3) for n in range(unknowns // 8)),
    ]:
        spectra[isomer], ri[isomer] = spectra[of] * rng.lognormal(0, 0.15, MASSES), ri[of] + rng.uniform(6, 15)
    is_present = (rng.random(count) > 0.2) | (np.arange(count) >= targets)
    amounts = (10 ** rng.uniform(3.5, 5.5, count) * is_present)[:, None] * rng.lognormal(0, 0.7, (count, samples))
    amounts *= rng.random(amounts.shape) > 0.05
    runs = []
    for amount in amounts.T:
        overload = np.log1p(amount / 5e5)
        apex_s = (ri - 1000) / RI_PER_S + rng.normal(0, 0.2) + rng.normal(0, 0.08, count) + 1.2 * overload
        delay = times[:, None] - apex_s
        signal = (amount * np.exp(-0.5 * (delay / (SIGMA_S * (1 + overload * (delay < 0)))) ** 2)) @ spectra + 30
        signal += rng.normal(size=signal.shape) * np.sqrt(4 * signal + (0.01 * signal) ** 2)
        heights = (signal * (signal > 60)).T.astype(np.int32, order="C")
        runs.append(TraceMatrix(rt_s=times, ri=1000 + RI_PER_S * times, first_mass=FIRST_MASS, heights=heights))
    bend = offset_ri * np.sin(rng.uniform(0, 6.3) + rng.uniform(2, 6) * (ri - 1000) / np.ptp(ri))
    library_ri = ri + bend + rng.normal(0, library_sd, count)
    listed = tuple(_target(n, library_ri[n], spectra[n] * rng.lognormal(0, 0.2, MASSES)) for n in range(targets))
    quantifier = [target.selective_masses[0] - FIRST_MASS for target in listed]
    return Study(runs, Library(listed), amounts[:targets] * spectra[np.arange(targets), quantifier, None])


def _target(number, ri, spectrum):
    columns = np.flatnonzero(spectrum)
    top = [mass for mass in (FIRST_MASS + np.argsort(-spectrum)[:17]).tolist() if mass not in (73, 147)][:15]
    return Target(
        id=f"T{number}",
        name=f"T{number}",
        ri=ri,
        selective_masses=tuple(top[:5]),
        top_masses=tuple(top),
        spectrum_mz=tuple((FIRST_MASS + columns).tolist()),
        spectrum_intensity=tuple(999 * spectrum[columns]),
    )


def searched(runs, library, **settings):
    profile = gcms.search_library([gcms.pick_apexes(run)[0] for run in runs], library, gcms.SearchSettings(**settings))
    return gcms.quantify(profile, [f"s{number}" for number in range(len(runs))], traces=runs)


def score_study(study):
    """A cell is right if it is within 25%, or empty where the compound is absent."""
    table = searched(study.runs, study.library)
    is_right = np.abs(np.nan_to_num(table.values) - study.heights) <= 0.25 * study.heights
    is_sure, is_present = table.features["peak_probability"] >= 0.9, study.heights.any(axis=1)
    return {
        "cells right": is_right.mean(),
        "sure targets that are there": (is_present & (is_right.mean(axis=1) > 0.5))[is_sure].mean(),
        "present targets that are sure": is_sure[is_present].mean(),
    }
