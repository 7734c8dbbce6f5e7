"""Simulated feature tables with known matches."""

from pathlib import Path

import numpy as np
import pandas as pd
from peakloom.example.compounds import make_ions, wave


def simulate_tables(
    out: Path,
    tables: int = 2,
    compounds: int = 4000,
    same_method: bool = False,
    shared: float = 0.75,
    ppm: float = 2.0,
    seed: int = 1,
) -> None:
    """Write table1.tsv, table2.tsv, ... and truth.tsv, which gives each ion's data row in each table.

    Each table sees a random share of the compounds, on its own gradient or as a drifting batch of one method.
    """
    out.mkdir(parents=True, exist_ok=True)
    ions, truth = make_ions(compounds, seed), {}
    for number in range(1, tables + 1):
        rng = np.random.default_rng([seed, 4, number])
        place, count = ions.position, ions.mz.size
        own = rng.standard_t(4, (2, compounds))[:, ions.compound]  # each compound's own retention and response
        if same_method:
            rt = 900 * (place + 0.008 * wave(rng, place) + 0.0008 * own[0])
        else:
            gradient = 0.03 + 0.94 * place ** rng.uniform(0.7, 1.5) + 0.012 * wave(rng, place)
            rt = rng.uniform(600, 1800) * (gradient + (0.0005 + 0.003 * np.sin(np.pi * place) ** 2) * own[0])
        height = ions.height * np.exp((0.15 if same_method else 0.5) * own[1] + rng.normal(0, 0.15, count))
        error = ppm * (rng.normal() + 0.5 * wave(rng, ions.mz / 1000) + (0.4 + height**-0.5) * rng.standard_t(4, count))
        seen = rng.permutation(np.flatnonzero((height > 2) & (rng.random(compounds) < shared)[ions.compound]))
        table = pd.DataFrame({"mz": ions.mz * (1 + 1e-6 * error), "rt_s": rt.clip(5) + rng.normal(0, 0.2, count)})
        for sample in range(1, 7):
            table[f"t{number}_s{sample}"] = np.round(1e4 * height * rng.lognormal(0, 0.3, compounds)[ions.compound])
        table.iloc[seen].round({"mz": 5, "rt_s": 2}).to_csv(out / f"table{number}.tsv", sep="\t", index=False)
        truth[f"table{number}"] = pd.Series(np.arange(1, seen.size + 1), seen, dtype="Int64")
    pd.DataFrame(truth).to_csv(out / "truth.tsv", sep="\t", index_label="ion")
