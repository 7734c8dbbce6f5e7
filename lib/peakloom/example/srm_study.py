"""A simulated SRM panel."""

from pathlib import Path

import numpy as np

from peakloom.example.mzml_writer import Transition, write_chromatograms
from peakloom.formats.tsv import write_tsv
from peakloom.model.table import texts

_LEVELS, _QC_LEVELS = (1, 2, 5, 20, 100, 500, 1000), (3, 800, 3, 800)
_STANDARD_LEVEL, _QUALIFIER_SHARE, _DILUTION = 100, 0.4, 10
_CYCLE_S, _HALF_WINDOW_S, _BACKGROUND = 0.4, 30, 30


def simulate_srm(out: Path, samples: int = 6, targets: int = 6, batches: int = 1, seed: int = 1) -> None:
    """Write mzML files, samples.tsv, transitions.tsv and truth.npz. Each batch has a blank, standards, QCs and samples.

    Each target has a qualifier and a labelled standard. Every third is negative; the second is an isomer of the first.
    A batch's last sample was diluted. In its first, the last target is above the range, and the one before it absent.
    """
    out.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng([seed, 7])
    q1, rt_s = 150.1 + 11 * np.arange(targets), np.sort(rng.uniform(60, 120 + 3 * targets, targets))
    q1[1], rt_s[1] = q1[0], rt_s[0] + 9
    sigma_s, gain = rng.uniform(1.1, 1.6, targets), 10 ** rng.uniform(2.9, 3.5, targets)
    # Per target: its quantifier, its qualifier, and its standard's transition.
    masses = np.array([[q1, q1 - 46], [q1, q1 - 73], [q1 + 4, q1 - 42]]).round(2).transpose(2, 0, 1)
    is_positive = np.arange(targets) % 3 != 2

    kinds = ["blank", *["standard"] * len(_LEVELS), *["qc"] * len(_QC_LEVELS), *["sample"] * samples]
    stated = np.tile([np.nan, *_LEVELS, *_QC_LEVELS, *[np.nan] * samples], batches)
    kind, batch = texts(kinds * batches), np.repeat(np.arange(1, batches + 1), len(kinds))
    place, is_sample = np.tile(np.arange(len(kinds)), batches), kind == "sample"
    names = texts(f"{own}{number + 1:02d}" for number, own in enumerate(kind))
    is_treated, dilution = is_sample & (place % 2 == 1), np.where(place == len(kinds) - 1, _DILUTION, 1.0)
    amounts = 10 ** rng.uniform(1.3, 2.1, (targets, 1)) * rng.lognormal(0, 0.15, (targets, kind.size))
    amounts[0] *= 1 + 2 * is_treated
    amounts[-2:, place == len(kinds) - samples] = np.array([[0], [2.5 * _LEVELS[-1]]])
    amounts = np.where(is_sample, amounts, np.nan_to_num(stated))

    for run, name in enumerate(names):
        # The matrix suppresses a target and its standard alike.
        response = gain * rng.lognormal(0, 0.08) * np.where(is_sample[run], rng.uniform(0.7, 1, targets), 1)
        injected = amounts[:, run] / dilution[run] * rng.lognormal(0, 0.02, targets)
        areas = response[:, None] * np.column_stack(
            [injected, _QUALIFIER_SHARE * injected, np.full(targets, _STANDARD_LEVEL)]
        )
        apex_s = rt_s * rng.normal(1, 0.003) + rng.normal(0, 1) + 2 * batch[run] + rng.normal(0, 0.1, targets)
        transitions = []
        for target in np.delete(np.arange(targets), 1).tolist():
            times_s = rt_s[target] + np.arange(-_HALF_WINDOW_S, _HALF_WINDOW_S, _CYCLE_S)
            own = np.flatnonzero(q1 == q1[target])
            z = (times_s[:, None] - apex_s[own]) / sigma_s[own]
            shapes = np.exp(-0.5 * np.where(z > 0, z / 1.3, z) ** 2) / (np.sqrt(2 * np.pi) * 1.15 * sigma_s[own])
            for (precursor, product), signal in zip(masses[target].tolist(), (shapes @ areas[own]).T):
                counts = rng.poisson(signal + _BACKGROUND)
                transitions.append(Transition(precursor, product, is_positive[target], times_s, counts))
        write_chromatograms(out / f"{name}.mzML", transitions)

    sheet = {"sample": names, "file": names + ".mzML", "batch": texts(f"b{number}" for number in batch), "type": kind}
    sheet |= {"group": np.where(is_sample, np.where(is_treated, "treated", "control"), "").astype(object)}
    write_tsv(out / "samples.tsv", sheet | {"concentration": stated, "dilution": dilution})
    analytes = texts(f"Analyte {number + 1}" for number in range(targets))
    listed = {
        "name": np.column_stack([analytes, analytes, analytes + "-d4"]).ravel(),
        "q1": masses[..., 0].ravel(),
        "q3": masses[..., 1].ravel(),
        "rt_s": np.repeat(rt_s.round(), 3),
        "internal_standard": np.repeat(analytes + "-d4", 3),
    }
    write_tsv(out / "transitions.tsv", listed)
    np.savez_compressed(out / "truth.npz", names=list(analytes), samples=list(names), concentration=amounts)
