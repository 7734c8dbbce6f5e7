"""Match real tables of different laboratories with their names hidden, and count the named pairs."""

import pandas as pd
from peakloom.combine import combine_tables
from peakloom.model import FeatureTable

PAIRS = (
    ("c18neg_1", "c18neg_2"),
    ("c8pos_1", "c8pos_2"),
    ("c8pos_1", "c8pos_oe"),
    ("c8pos_1", "c8pos_stool"),
    ("c18neg_1", "c18neg_stool"),
)


def score_pair(folder, names, with_intensities=True):
    """A true pair is a name that each table has once, within 20 ppm. It is wrong if either side has another partner."""
    frames = [
        pd.read_csv(folder / f"{name}.csv.gz").sample(frac=1, random_state=1, ignore_index=True) for name in names
    ]
    tables = {
        name: FeatureTable(
            features={"mz": frame["mz"].to_numpy(), "rt_s": 60 * frame["rt_min"].to_numpy()},
            samples=[name],
            values=(frame if with_intensities else frame.assign(intensity=1))[["intensity"]].to_numpy(float),
        )
        for name, frame in zip(names, frames)
    }
    members = combine_tables(tables).members
    partner = dict(members[(members >= 0).all(axis=1)])
    truth = _named_once(frames[0]).merge(_named_once(frames[1]), on="name").query("abs(mz_y / mz_x - 1) < 20e-6")
    right = truth["index_x"].map(partner) == truth["index_y"]
    taken = truth["index_x"].isin(partner.keys()) | truth["index_y"].isin(partner.values())
    return {"named": len(truth), "right": int(right.sum()), "wrong": int((taken & ~right).sum())}


def _named_once(frame):
    names = frame["name"].str.replace(r"^\d{3}_", "", regex=True).str.lower().str.strip()
    return frame.assign(name=names).dropna(subset="name").drop_duplicates("name", keep=False).reset_index()
