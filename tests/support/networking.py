"""The rules that GNPS and SIRIUS have for their input, as assertions."""

import re
from itertools import groupby

import pandas as pd
from pyteomics import mgf


def _blocks(path):
    text = path.read_text("utf-8")
    assert all(re.fullmatch(r"|(BEGIN|END) IONS|[A-Z_]+=.+|\d[\d.]* [\d.e+-]+", line) for line in text.split("\n"))
    assert all(re.fullmatch(r"[\d.]+", mass) for mass in re.findall("PEPMASS=(.*)", text))
    assert len(re.findall(r"\nCHARGE=[1-9][-+]\n", text)) == text.count("BEGIN IONS") > 0
    with mgf.MGF(str(path)) as reader:
        return list(reader)


def check_gnps(folder):
    spectra, table = _blocks(folder / "spectra.mgf"), pd.read_csv(folder / "quantification.csv", index_col="row ID")
    numbers = [int(one["params"]["scans"]) for one in spectra]
    assert len(set(numbers)) == len(numbers) and min(numbers) >= 1 and table.index.is_unique
    for number, one in zip(numbers, spectra):
        assert one["params"]["mslevel"] == "2" and one["m/z array"].size
        assert abs(table["row m/z"][number] - one["params"]["pepmass"][0]) < 1e-4
        assert abs(60 * table["row retention time"][number] - one["params"]["rtinseconds"]) < 0.01
    areas = table.filter(regex=" Peak area$")
    files = [name.removesuffix(" Peak area").replace("filtered", "") for name in areas]
    metadata = pd.read_csv(folder / "metadata.tsv", sep="\t")
    assert areas.notna().all().all() and metadata["filename"].tolist() == files and metadata["filename"].is_unique
    assert all(name.startswith("ATTRIBUTE_") for name in metadata.columns[1:])
    values = [value for name in metadata.columns[1:] for value in set(metadata[name].astype(str))]
    assert len(set(values)) == len(values)  # GNPS pools equal values of different columns.
    edges = pd.read_csv(folder / "edges.csv")
    assert list(edges) == ["ID1", "ID2", "EdgeType", "Score", "Annotation"] and edges["Score"].notna().all()
    networks = table["annotation network number"]
    assert (networks[edges["ID1"]].to_numpy() == networks[edges["ID2"]].to_numpy()).all()
    return spectra, edges


def check_sirius(path):
    """Returns the isotope patterns."""
    blocks = _blocks(path)
    features = [list(own) for _, own in groupby(blocks, lambda one: one["params"]["feature_id"])]
    assert len({own[0]["params"]["feature_id"] for own in features}) == len(features)
    for own in features:
        assert re.fullmatch("1?2+", "".join(one["params"]["mslevel"] for one in own))
        assert len({one["params"]["pepmass"] for one in own}) == 1 and abs(own[0]["params"]["charge"][0]) == 1
    keys = {key for one in blocks for key in one["params"]} - {"mslevel"}
    assert not any(re.search("^ion|adduct|formula|level", key) for key in keys)
    patterns = [one for one in blocks if one["params"]["mslevel"] == "1"]
    assert all(one["params"]["spectype"] == "CORRELATED MS" for one in patterns)
    return patterns
