"""A simulated LC-MS study."""

from pathlib import Path

import numpy as np

from peakloom.example.compounds import make_ions, wave
from peakloom.example.instrument import INSTRUMENTS, Instrument, record_run, tailed_peak
from peakloom.example.mzml_writer import write_mzml


def simulate_lcms(
    out: Path,
    instrument: Instrument = INSTRUMENTS["orbitrap"],
    samples: int = 8,
    batches: int = 1,
    compounds: int = 3000,
    minutes: float = 10,
    seed: int = 1,
    lab: int = 0,
) -> None:
    """Write mzML files, samples.tsv and truth.npz.

    Studies with one seed hold the same compounds. Labs 1, 2, ... measure them on another gradient, with another
    response and mass calibration.
    """
    out.mkdir(parents=True, exist_ok=True)
    ions = make_ions(compounds, seed)
    setup = np.random.default_rng([seed, 1, lab])

    def per_compound(rng: np.random.Generator, spread: float) -> np.ndarray:
        return rng.normal(0, spread, compounds)[ions.compound]

    position, response, lab_ppm = ions.position, np.ones(ions.mz.size), 0.0
    if lab:
        position = 0.03 + 0.94 * position ** setup.uniform(1.25, 1.6) + 0.012 * wave(setup, position)
        position = np.clip(position + per_compound(setup, 0.0025), 0.03, 0.97)
        response = np.exp(per_compound(setup, 0.6) + setup.normal(0, 0.15, ions.mz.size))
        lab_ppm = 3 * instrument.ppm_strong
    times = np.arange(instrument.scan_s, minutes * 60, instrument.scan_s)
    sigma, tail = ions.width * instrument.sigma_s, ions.tail * instrument.tailing
    grid = np.linspace(0, 3, 151)
    shapes = tailed_peak(grid[None, :], tail[:, None])
    apex_delay, height_per_area = grid[shapes.argmax(axis=1)] * sigma, shapes.max(axis=1) / sigma
    typical_area = ions.height * response * instrument.floor / height_per_area
    only_in_cases = (setup.random(compounds) < 0.08)[ions.compound]
    only_in_run = np.where(setup.random(compounds) < 0.04, setup.integers(0, samples, compounds), -1)[ions.compound]
    sensitivity_loss = 0.15 + per_compound(setup, 0.15)
    shared = instrument.ridges // 4  # ridges that lie under a compound's peak
    ridge_mz = np.r_[setup.choice(ions.mz, shared), setup.uniform(70, 800, instrument.ridges - shared)]
    ridge_shape = np.exp([0.5 * wave(setup, times / times[-1]) for _ in ridge_mz])
    ridge_height = (
        instrument.floor * 10 ** (setup.exponential(0.55, (ridge_mz.size, 1)).clip(0, 2.3) - 0.1) * ridge_shape
    )

    per_batch = -(-samples // batches)
    sheet, areas, apexes = ["sample\tfile\tbatch\ttype\tgroup\torder"], [], []
    for index in range(samples):
        batch, place = divmod(index, per_batch)
        of_batch, rng = np.random.default_rng([seed, 2, lab, batch]), np.random.default_rng([seed, 3, lab, index])
        group = "pool" if place % 4 == 0 else ("case", "control")[index % 2]
        amount = np.where(only_in_cases, {"pool": 0.5, "case": 1.0, "control": 0.0}[group], 1.0)
        amount = np.where(only_in_run < 0, amount, only_in_run == index)
        amount = amount * np.exp(per_compound(rng, 0.03 if group == "pool" else 0.5))
        amount = amount * np.exp(-sensitivity_loss * place / per_batch)
        shift = instrument.drift_s * (0.7 * wave(rng, position) + per_compound(rng, 0.12))
        offset_ppm = lab_ppm + rng.normal(0, instrument.ppm_strong)
        if batch:
            shift = shift + instrument.drift_s * (4 * wave(of_batch, position) + per_compound(of_batch, 0.4))
            offset_ppm += of_batch.normal(0, 2.5 * instrument.ppm_strong)
            amount = amount * np.exp(of_batch.normal(0, 0.2) + per_compound(of_batch, 0.25))
        centre, area = position * times[-1] + shift, typical_area * amount
        peaks = (ions.mz, centre, sigma, tail, area)
        name = f"lab{lab}_s{index + 1:04d}"
        points = record_run(rng, instrument, times, peaks, (ridge_mz, ridge_height), offset_ppm)
        write_mzml(out / f"{name}.mzML", times, *points)
        sheet.append(
            f"{name}\t{name}.mzML\tb{batch + 1}\t{'qc' if group == 'pool' else 'sample'}\t{group}\t{index + 1}"
        )
        areas.append(area)
        apexes.append(centre + apex_delay)

    (out / "samples.tsv").write_text("\n".join(sheet) + "\n")
    area = np.column_stack(areas)
    np.savez_compressed(
        out / "truth.npz",
        samples=[line.split("\t")[0] for line in sheet[1:]],
        compound=ions.compound,
        mz=ions.mz * (1 + 1e-6 * lab_ppm),
        rt=np.median(np.column_stack(apexes), axis=1),
        fwhm=sigma * np.sqrt(5.55 + 1.4 * tail**2),
        area=area,
        height_over_floor=area * height_per_area[:, None] / instrument.floor,
        ppm=max(6.0, 2 * instrument.ppm_weak),
    )
