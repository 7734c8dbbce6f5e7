"""A simulated GC-MS study."""

from pathlib import Path

import numpy as np

from peakloom.example.compounds import wave
from peakloom.formats.libraries.msp import record_text
from peakloom.formats.netcdf import new_netcdf
from peakloom.formats.tsv import write_tsv
from peakloom.model.table import texts

_FIRST_MASS, _MASSES, _MARKER_MASS = 60, 240, 71
_SCAN_S, _SIGMA_S, _THRESHOLD = 0.1, 0.5, 60
_MARKER_RI = np.arange(1000.0, 1700.0, 100.0)


def write_andi(path: Path, rt_s: np.ndarray, first_mass: int, heights: np.ndarray) -> None:
    """``heights`` are scans x masses; zeros are not stored."""
    mass, count = np.nonzero(heights)[1], np.count_nonzero(heights, axis=1)
    variables = {
        "scan_acquisition_time": ("f8", "scan_number", rt_s),
        "scan_index": ("i4", "scan_number", np.cumsum(count) - count),
        "point_count": ("i4", "scan_number", count),
        "mass_values": ("f4", "point_number", mass + (first_mass + 0.1)),
        "intensity_values": ("f4", "point_number", heights[heights != 0]),
    }
    with new_netcdf(path, "NETCDF3_CLASSIC") as file:
        file.setncatts({"experiment_type": "Centroided Mass Spectrum", "test_ionization_polarity": "Positive Polarity"})
        file.createDimension("scan_number", rt_s.size)
        file.createDimension("point_number", mass.size)
        for name, (kind, dimension, _) in variables.items():
            file.createVariable(name, kind, dimension)
        for name, (*_, values) in variables.items():
            file[name][:] = values


def _spectra(rng: np.random.Generator, count: int) -> np.ndarray:
    spectra = np.zeros((count, _MASSES))
    for spectrum in spectra:
        spectrum[rng.choice(np.arange(15, _MASSES), 20, replace=False)] = np.round(999 * 0.82 ** np.arange(20))
    return spectra


def simulate_gcms(out: Path, samples: int = 10, targets: int = 30, seed: int = 1) -> None:
    """Write ANDI files, samples.tsv, library.msp, markers.tsv (alkanes) and truth.npz.

    Every tenth target is in no sample. In the fourth sample a larger peak stands beside the third marker.
    """
    out.mkdir(parents=True, exist_ok=True)
    rng, times = np.random.default_rng([seed, 5]), np.arange(180, 400, _SCAN_S)
    ri = np.linspace(1012, 1588, targets) + rng.uniform(-4, 4, targets)
    spectra, alkane = _spectra(rng, targets), np.zeros(_MASSES)
    alkane[_MARKER_MASS - _FIRST_MASS] = 999
    level = 10 ** rng.uniform(0.8, 2.5, targets) * (np.arange(targets) % 10 != 9)
    amounts = level[:, None] * rng.lognormal(0, 0.5, (targets, samples))
    names = texts(f"gc{number + 1:02d}" for number in range(samples))

    def nominal_time_s(index: np.ndarray) -> np.ndarray:
        return 200 + 0.3 * (index - 1000)

    for sample, name in enumerate(names):
        nominal = nominal_time_s(np.r_[ri, _MARKER_RI, _MARKER_RI[2] + 20])
        apex_s = nominal + rng.normal(0, 1) + 1.5 * (sample >= samples / 2) + 0.15 * wave(rng, nominal / 400)
        amount = np.r_[amounts[:, sample], np.full(_MARKER_RI.size, 100), 300 * (sample == 3)]
        shapes = amount * np.exp(-0.5 * ((times[:, None] - apex_s) / _SIGMA_S) ** 2)
        signal = shapes @ np.vstack([spectra, np.tile(alkane, (_MARKER_RI.size + 1, 1))]) + 30
        signal += rng.normal(size=signal.shape) * np.sqrt(4 * signal + (0.01 * signal) ** 2)
        write_andi(out / f"{name}.cdf", times, _FIRST_MASS, np.round(signal) * (signal > _THRESHOLD))
    days = texts(f"day{1 + 2 * number // samples}" for number in range(samples))
    groups = texts(("treated", "control")[number % 2] for number in range(samples))
    write_tsv(out / "samples.tsv", {"sample": names, "file": names + ".cdf", "batch": days, "group": groups})
    centres, mass = nominal_time_s(_MARKER_RI), np.full(_MARKER_RI.size, _MARKER_MASS)
    labels = texts(f"C{index / 100:.0f}" for index in _MARKER_RI)
    write_tsv(
        out / "markers.tsv",
        {"name": labels, "rt_min_s": centres - 12, "rt_max_s": centres + 12, "ri": _MARKER_RI, "mass": mass},
    )
    records = []
    for number, spectrum in enumerate(spectra):
        peaks = [(_FIRST_MASS + column, int(spectrum[column])) for column in np.flatnonzero(spectrum).tolist()]
        selective = (_FIRST_MASS + np.argsort(-spectrum)[:4]).tolist()
        records.append(record_text(f"Simulated compound {number + 1}", ri[number] + rng.normal(0, 1), selective, peaks))
    (out / "library.msp").write_text("".join(records))
    np.savez_compressed(out / "truth.npz", samples=list(names), ri=ri, quantifier_height=999 * amounts)
