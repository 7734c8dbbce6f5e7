"""Correction in real studies, judged by replicates that it was not told of."""

import numpy as np
import pandas as pd
from peakloom.model import Sample
from support import DATA
from support.studies import result_of, table_of

SETTINGS = {
    "no correction": {"correct": False},
    "default": {},
    "normalise: pqn": {"normalise": "pqn"},
    "drift_from: all": {"drift_from": "all"},
    "both": {"normalise": "pqn", "drift_from": "all"},
}


def real_study(folder, **quality):
    """The result, and the corrected logarithms of each set of replicates."""
    values = pd.read_csv(folder / "intensities.tsv.gz", sep="\t", index_col=0).to_numpy(float)
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", keep_default_na=False)
    samples = [Sample(name=str(r.sample), batch=str(r.batch), type=r.type, order=r.order) for r in sheet.itertuples()]
    result = result_of(table_of(np.where(values > 0, values, np.nan), samples), samples, quality=quality)
    sets = (runs for key, runs in sheet.groupby("replicate_of").indices.items() if key and len(runs) > 1)
    return result, [pd.DataFrame(np.log(result.corrected.values[:, runs], dtype=float)) for runs in sets]


def figure(sets):
    """With one set of replicates their standard deviation; with several, repeatability."""
    freedom = [(one.count(axis=1) - 1).clip(lower=0) for one in sets]
    within = sum(one.var(axis=1).fillna(0) * own for one, own in zip(sets, freedom)) / sum(freedom)
    if len(sets) == 1:
        return np.sqrt(within).median()
    between = pd.concat([one.mean(axis=1) for one in sets], axis=1).var(axis=1)
    return (between / (between + within)).mean()


def drift():
    for label, quality in SETTINGS.items() if (DATA / "drift").exists() else ():
        names = ("serrf", "mtbls79", "wehrens_lcms")
        yield {"settings": label} | {name: figure(real_study(DATA / "drift" / name, **quality)[1]) for name in names}
