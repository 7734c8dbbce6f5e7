"""Simulated data-dependent MS2 scans, and a library for them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peakloom.example.compounds import PROTON, Ions

HALF_WINDOW, ENERGY = 0.7, 30
_PER_CYCLE, _EXCLUSION_S, _LEAST_HEIGHT_FLOORS = 2, 6.0, 8.0
_LISTED_SHARE = 0.5


@dataclass(frozen=True)
class Ms2Scan:
    after_scan: int
    rt_s: float
    precursor_mz: float
    peaks: np.ndarray


def fragments_of(compound: int, mass: float, seed: int) -> np.ndarray:
    """The same in every laboratory, and different for isomers."""
    rng = np.random.default_rng([seed, 4, compound])
    count = rng.integers(4, 14)
    mz, share = np.sort(rng.uniform(40, mass - 15, count)), rng.lognormal(0, 1, count)
    return np.column_stack([mz, share / share.sum()])


def _neutral_masses(ions: Ions) -> dict[int, float]:
    """A compound's first ion is its protonated one."""
    compounds, first = np.unique(ions.compound, return_index=True)
    return dict(zip(compounds.tolist(), (ions.mz[first] - PROTON).tolist()))


def acquire(
    rng: np.random.Generator, ions: Ions, times: np.ndarray, heights: np.ndarray, floor: float, seed: int
) -> list[Ms2Scan]:
    """After each MS1 scan, the tallest ions that were not taken lately. ``heights`` is ions x scans."""
    masses, free_from_s, scans = _neutral_masses(ions), np.zeros(ions.mz.size), []
    for scan, time_s in enumerate(times[:-1].tolist()):
        now = heights[:, scan]
        eligible = np.flatnonzero((now > _LEAST_HEIGHT_FLOORS * floor) & (free_from_s <= time_s))
        for turn, ion in enumerate(eligible[np.argsort(-now[eligible])[:_PER_CYCLE]].tolist(), 1):
            free_from_s[ion] = time_s + _EXCLUSION_S
            isolated = np.flatnonzero((np.abs(ions.mz - ions.mz[ion]) < HALF_WINDOW) & (now > floor))
            parts = [
                fragments_of(compound, masses[compound], seed) * [1, height]
                for compound, height in zip(ions.compound[isolated].tolist(), now[isolated])
            ]
            noise = np.column_stack([rng.uniform(40, ions.mz[ion], 8), 0.1 * floor * rng.lognormal(0, 0.3, 8)])
            peaks = np.concatenate([*parts, noise])
            peaks *= np.column_stack([rng.normal(1, 3e-6, len(peaks)), rng.lognormal(0, 0.15, len(peaks))])
            rt_s = time_s + (times[scan + 1] - time_s) * turn / (_PER_CYCLE + 1)
            scans.append(Ms2Scan(scan, rt_s, ions.mz[ion] * rng.normal(1, 2e-6), peaks[np.argsort(peaks[:, 0])]))
    return scans


def write_library(path: Path, ions: Ions, seed: int) -> None:
    """Half of the compounds, and for every compound a decoy of its mass."""
    rng, masses, lines = np.random.default_rng([seed, 5]), _neutral_masses(ions), []
    for compound, mass in masses.items():
        entries = {f"Simulated decoy {compound}": fragments_of(max(masses) + 1 + compound, mass, seed)}
        if rng.random() < _LISTED_SHARE:
            entries[f"Simulated compound {compound}"] = fragments_of(compound, mass, seed)
        for name, peaks in entries.items():
            lines += [f"Name: {name}", f"PrecursorMZ: {mass + PROTON:.4f}", "Precursor_type: [M+H]+"]
            heights = 1000 * peaks[:, 1] * rng.lognormal(0, 0.3, len(peaks))
            lines += [f"Num Peaks: {len(peaks)}", *(f"{mz:.4f} {y:.1f}" for mz, y in zip(peaks[:, 0], heights)), ""]
    path.write_text("\n".join(lines))
