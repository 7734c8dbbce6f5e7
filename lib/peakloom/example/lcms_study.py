"""A simulated LC-MS study."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from peakloom.example import ms2_scans
from peakloom.example.compounds import Ions, make_ions, wave
from peakloom.example.instrument import INSTRUMENTS, Instrument, record_run, tailed_peak
from peakloom.example.mzml_writer import write_mzml


@dataclass(frozen=True, eq=False, kw_only=True)
class _Method:
    """How one laboratory sees the ions, the same in all its runs. Arrays have a value per ion unless noted."""

    ions: Ions
    compounds: int
    times: np.ndarray  # per scan
    position: np.ndarray
    offset_ppm: float
    sigma: np.ndarray
    tail: np.ndarray
    apex_delay: np.ndarray
    height_per_area: np.ndarray
    typical_area: np.ndarray
    only_in_cases: np.ndarray
    only_in_run: np.ndarray  # the run's number, or -1
    sensitivity_loss: np.ndarray  # over a batch
    ridges: tuple[np.ndarray, np.ndarray]  # m/z, and heights as ridges x scans


def _per_compound(rng: np.random.Generator, spread: float, ions: Ions, compounds: int) -> np.ndarray:
    """A random number for each ion, the same for all ions of a compound."""
    return rng.normal(0, spread, compounds)[ions.compound]


def _set_up(
    instrument: Instrument,
    samples: int,
    compounds: int,
    minutes: float,
    seed: int,
    lab: int,
    with_formulas: bool = False,
) -> _Method:
    # Here and below, the order of the random draws is what makes a seed give the same study in every release.
    ions = make_ions(
        compounds, seed, instrument.families, instrument.fwhm_s / (60 * minutes), instrument.widening, with_formulas
    )
    rng = np.random.default_rng([seed, 1, lab])
    per_compound = partial(_per_compound, ions=ions, compounds=compounds)
    position, response, lab_ppm = ions.position, np.ones(ions.mz.size), 0.0
    if lab:
        position = 0.03 + 0.94 * position ** rng.uniform(1.25, 1.6) + 0.012 * wave(rng, position)
        position = np.clip(position + per_compound(rng, 0.0025), 0.03, 0.97)
        response = np.exp(per_compound(rng, 0.6) + rng.normal(0, 0.15, ions.mz.size))
        lab_ppm = 3 * instrument.ppm_strong
    times = np.arange(instrument.scan_s, minutes * 60, instrument.scan_s)
    sigma, tail = ions.width * instrument.sigma_s, ions.tail * instrument.tailing
    grid = np.linspace(0, 3, 151)
    shapes = tailed_peak(grid[None, :], tail[:, None])
    height_per_area = shapes.max(axis=1) / sigma
    return _Method(
        ions=ions,
        compounds=compounds,
        times=times,
        position=position,
        offset_ppm=lab_ppm,
        sigma=sigma,
        tail=tail,
        apex_delay=grid[shapes.argmax(axis=1)] * sigma,
        height_per_area=height_per_area,
        typical_area=ions.height * response * instrument.floor / height_per_area,
        only_in_cases=(rng.random(compounds) < 0.08)[ions.compound],
        only_in_run=np.where(rng.random(compounds) < 0.04, rng.integers(0, samples, compounds), -1)[ions.compound],
        sensitivity_loss=0.15 + per_compound(rng, 0.15),
        ridges=_ridges(rng, instrument, ions, times),
    )


def _ridges(
    rng: np.random.Generator, instrument: Instrument, ions: Ions, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    under_peaks = instrument.ridges // 4
    mz = np.r_[rng.choice(ions.mz, under_peaks), rng.uniform(70, 800, instrument.ridges - under_peaks)]
    shape = np.exp([0.5 * wave(rng, times / times[-1]) for _ in mz])
    return mz, instrument.floor * 10 ** (rng.exponential(0.55, (mz.size, 1)).clip(0, 2.3) - 0.1) * shape


def _inject(
    rng: np.random.Generator,
    of_batch: np.random.Generator | None,
    method: _Method,
    instrument: Instrument,
    index: int,
    group: str,
    batch_progress: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, float]:
    """One run's peak centres, areas and m/z offset. ``of_batch`` draws how a later batch differs from the first."""
    per_compound = partial(_per_compound, ions=method.ions, compounds=method.compounds)
    place, per_batch = batch_progress
    amount = np.where(method.only_in_cases, {"pool": 0.5, "case": 1.0, "control": 0.0}[group], 1.0)
    amount = np.where(method.only_in_run < 0, amount, method.only_in_run == index)
    amount = amount * np.exp(per_compound(rng, 0.03 if group == "pool" else 0.5))
    amount = amount * np.exp(-method.sensitivity_loss * place / per_batch)
    shift = instrument.drift_s * (0.7 * wave(rng, method.position) + per_compound(rng, 0.12))
    offset_ppm = method.offset_ppm + rng.normal(0, instrument.ppm_strong)
    if of_batch:
        shift = shift + instrument.drift_s * (4 * wave(of_batch, method.position) + per_compound(of_batch, 0.4))
        offset_ppm += of_batch.normal(0, 2.5 * instrument.ppm_strong)
        amount = amount * np.exp(of_batch.normal(0, 0.2) + per_compound(of_batch, 0.25))
    return method.position * method.times[-1] + shift, method.typical_area * amount, offset_ppm


def simulate_lcms(
    out: Path,
    instrument: Instrument = INSTRUMENTS["orbitrap"],
    samples: int = 8,
    batches: int = 1,
    compounds: int = 3000,
    minutes: float = 10,
    seed: int = 1,
    lab: int = 0,
    with_ms2: bool = False,
    with_formulas: bool = False,
) -> None:
    """Write mzML files, samples.tsv and truth.npz. ``with_ms2`` adds MS2 scans to the QCs, and library.msp.

    ``with_formulas`` gives the compounds those of real metabolites, with dimers, fragments and 34S peaks.
    Studies with one seed hold the same compounds. Labs 1, 2, ... measure them on another gradient, with another
    response and mass calibration.
    """
    out.mkdir(parents=True, exist_ok=True)
    method, per_batch = (
        _set_up(instrument, samples, compounds, minutes, seed, lab, with_formulas),
        -(-samples // batches),
    )
    ions, sigma, tail = method.ions, method.sigma, method.tail
    sheet, areas, apexes, floors = ["sample\tfile\tbatch\ttype\tgroup\torder"], [], [], []
    for index in range(samples):
        batch, place = divmod(index, per_batch)
        rng = np.random.default_rng([seed, 3, lab, index])
        of_batch = np.random.default_rng([seed, 2, lab, batch]) if batch else None
        group = "pool" if place % 4 == 0 else ("case", "control")[index % 2]
        centre, area, offset_ppm = _inject(rng, of_batch, method, instrument, index, group, (place, per_batch))
        name, peaks = f"lab{lab}_s{index + 1:04d}", (ions.mz, centre, sigma, tail, area)
        scan, mz, height, floor = record_run(rng, instrument, method.times, peaks, method.ridges, offset_ppm)
        ms2 = []
        if with_ms2 and group == "pool":
            shapes = tailed_peak((method.times - centre[:, None]) / sigma[:, None], tail[:, None])
            ms2 = ms2_scans.acquire(rng, ions, method.times, (area / sigma)[:, None] * shapes, instrument.floor, seed)
        write_mzml(out / f"{name}.mzML", method.times, scan, mz, height, ms2)
        sheet.append(
            f"{name}\t{name}.mzML\tb{batch + 1}\t{'qc' if group == 'pool' else 'sample'}\t{group}\t{index + 1}"
        )
        areas.append(area)
        apexes.append(centre + method.apex_delay)
        floors.append(np.interp(apexes[-1], method.times, floor))

    (out / "samples.tsv").write_text("\n".join(sheet) + "\n")
    if with_ms2:
        ms2_scans.write_library(out / "library.msp", ions, seed)
    area = np.column_stack(areas)
    np.savez_compressed(
        out / "truth.npz",
        samples=[line.split("\t")[0] for line in sheet[1:]],
        compound=ions.compound,
        mz=ions.mz * (1 + 1e-6 * method.offset_ppm),
        rt=np.median(np.column_stack(apexes), axis=1),
        fwhm=sigma * np.sqrt(5.55 + 1.4 * tail**2),
        area=area,
        height_over_floor=area * method.height_per_area[:, None] / np.column_stack(floors),
        ppm=max(6.0, 2 * instrument.ppm_weak),
    )
