"""Both polarities of the same samples as one table of compounds."""

import numpy as np
import pytest
from peakloom.model.ions import formula_mass
from peakloom.model.samples import pair_polarities
from peakloom.study import open_result, process_study
from support import outside_data
from support.compounds import Mixture
from support.mztab import checked_mztab
from support.projects import assert_same_table, peakloom, read_tsv, run_in_process


def write_tables(folder, clock=lambda rt_s: rt_s):
    """Glucose shows only as two adducts that need each other. The last sample of each polarity has no partner."""
    for polarity, form in (("positive", "[M+Na]+"), ("negative", "[M+FA-H]-")):
        mixture = Mixture(polarity, error_ppm=3 * (polarity == "negative"))
        mixture.add("C6H12O6", {form: 1}, rt_s=77)
        mixture.add("C7H15NO3" if polarity == "positive" else "C4H6O4", {"[M+H]+" if "Na" in form else "[M-H]-": 1})
        frame = mixture.table().to_frame().rename(columns={"s11": f"only {polarity[0]}"})
        frame = frame.assign(rt_s=clock(frame["rt_s"])) if polarity == "negative" else frame
        named = frame.rename(columns={f"s{n}": f"s{n}_{polarity[:3]}" for n in range(11)})
        named[[*named.columns[:2], *named.columns[2:][:: 1 if polarity == "positive" else -1]]].to_csv(
            folder / f"{polarity[0]}.csv", index=False
        )
    return mixture


@pytest.mark.parametrize(
    "clock", [lambda rt_s: rt_s, lambda rt_s: 1.03 * rt_s + 6], ids=["switching", "injected again"]
)
def test_two_tables_become_one_of_compounds(tmp_path, clock):
    crowd = write_tables(tmp_path, clock).formulas[:120]
    done = peakloom("combine", "n.csv", "p.csv", "--polarities", "-o", "out", cwd=tmp_path)
    compounds, features = read_tsv(tmp_path / "out/compounds.tsv"), read_tsv(tmp_path / "out/features.tsv")
    assert list(compounds.columns[-13:]) == [*(f"s{n}" for n in range(11)), "only p", "only n"]
    assert "one polarity only" in done.stdout and "only p, only n" in done.stdout
    assert len(compounds) == 123 and compounds["formula"].isin(crowd).sum() >= 110
    assert (features.groupby("compound_id")["polarity"].nunique() == 2).sum() == 121
    glucose = features[np.abs(features["neutral_mass"] - formula_mass("C6H12O6")) < 1e-3]
    assert {"[M+Na]+", "[M+FA-H]-"} <= set(glucose["ion"]) and glucose["compound_id"].nunique() == 1
    both = glucose[glucose["ion"].isin(["[M+Na]+", "[M+FA-H]-"])].filter(regex=r"^s\d").to_numpy()
    np.testing.assert_allclose(both[0], both[1], rtol=0.2)  # so each sample met its own partner
    metadata, molecules, _ = checked_mztab(tmp_path / "out/export/features.mztab")
    assert len(molecules) == 123 and "ms_run[1]-scan_polarity[2]" in metadata
    assert len((tmp_path / "out/export/metaboanalyst.compounds.csv").read_text().splitlines()) == 2 + 123
    assert_same_table(open_result(tmp_path / "out").compounds, compounds)


def test_a_project_joins_its_datasets_and_refuses_what_cannot_be(tmp_path):
    write_tables(tmp_path)
    datasets = "datasets: {p: {table: p.csv, polarity: positive}, n: {table: n.csv, polarity: negative}}\n"
    (tmp_path / "config.yaml").write_text(datasets + "combine: {both: {datasets: [n, p], polarities: true}}")
    assert len(read_tsv(run_in_process(tmp_path / "config.yaml") / "both/compounds.tsv")) == 123
    (tmp_path / "config.yaml").write_text(datasets + "combine: {both: {datasets: [n, p]}}")
    assert "add 'polarities: true'" in peakloom("run", cwd=tmp_path, status=2).stderr
    negative = (tmp_path / "n.csv").read_text()
    (tmp_path / "other.csv").write_text(negative.replace("_neg", "b"))
    for other, cause in (("other.csv", "no sample is in both"), ("p.csv", "do not tell which")):
        assert cause in peakloom("combine", "p.csv", other, "--polarities", "-o", "x", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("positive", "negative", "expected"),
    [
        (
            "QC_pos_01,liver3POS,a ESI+,dispose",
            "a (-),NEG-liver3,qc_neg_01,dise",
            {0: (2, "QC_01"), 1: (1, "liver3"), 2: (0, "a")},
        ),
        ("HIV_pos_1_pos,HIV_neg_2_pos", "HIV_neg_1_neg,HIV_neg_2_neg", {1: (1, "HIV_neg_2")}),
        ("pos_ctrl_pos,neg_ctrl_pos", "neg_ctrl_neg,pos_ctrl_neg", {0: (1, "pos_ctrl"), 1: (0, "neg_ctrl")}),
        ("ER_pos,ER_neg,Q,q", "ER_neg,ER_pos,q,Q", {0: (1, "ER_pos"), 1: (0, "ER_neg"), 2: (3, "Q"), 3: (2, "q")}),
    ],
)
def test_names_lose_only_their_polarity(positive, negative, expected):
    assert pair_polarities(positive.split(","), negative.split(",")) == expected


def joined(folder, change):
    positive, negative = change(*(Mixture(polarity).table().to_frame() for polarity in ("positive", "negative")))
    positive.to_csv(folder / "p.csv", index=False)
    negative.to_csv(folder / "n.csv", index=False)
    (folder / "config.yaml").write_text(
        "datasets: {p: {table: p.csv, polarity: positive}, "
        "n: {table: n.csv, polarity: negative, quality: {group_ions: false}}}\n"
        "combine: {both: {datasets: [p, n], polarities: true}}"
    )
    return open_result(run_in_process(folder / "config.yaml") / "both")


def test_the_polarity_with_all_samples_gives_the_values(tmp_path):
    study = joined(tmp_path, lambda p, n: (p.drop(columns="s11").assign(note="x", ion_probability=1.0), n))
    assert len(study.compounds) == study.compounds["s11"].count() == 120 and len(study.warnings) == 1
    again = process_study(table=tmp_path / "results/both/features.tsv", polarity="positive")
    assert "compound_id" not in again.features and [one.kind for one in again.warnings] == ["compounds"]


def test_samples_that_changed_places_are_named(tmp_path):
    (warning,) = joined(tmp_path, lambda p, n: (p, n.rename(columns={"s2": "s7", "s7": "s2"}))).warnings
    assert "positive mode: s2, s7. Check" in warning


def test_real_switching_runs(tmp_path):
    peakloom("init", tmp_path, *outside_data("lcms", "polswitch_orbitrap").glob("*.mzML.gz"))
    features = read_tsv(run_in_process(tmp_path / "config.yaml") / "both/features.tsv")
    assert (features.groupby("compound_id")["polarity"].nunique() == 2).sum() >= 400
