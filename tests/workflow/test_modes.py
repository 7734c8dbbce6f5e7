"""The LC-MS options through the workflow."""

import numpy as np
import pandas as pd
import pytest
from benchmarks import score_table
from peakloom.report import plot
from support import outside_data
from support.projects import Project


def write_known(project, with_times=True):
    truth = np.load(project.folder / "raw" / "truth.npz")
    known = pd.DataFrame(
        {"name": [f"ion {n}" for n in range(truth["mz"].size)], "mz": truth["mz"], "rt_s": truth["rt"] + 5}
    )
    known.iloc[::2, : 2 + with_times].to_csv(project.folder / "known.csv", index=False)
    return truth


def test_hybrid_and_its_updated_table(project):
    write_known(project)
    plain = len(project.table())
    project.configure("known: {table: known.csv}")
    assert not any(job.startswith(("pick", "align")) for job in project.run())
    figures, updated = project.record()["known"], project.table("known.tsv")
    assert len(project.table()) > plain and figures["chance_rate"] < 0.05 < figures["matched"] / figures["known_ions"]
    assert set(project.table()["known_match"].dropna()) == {"m/z and time"} and set(updated["runs"]) == {4}
    assert len(project.table("known_matches.tsv")) == figures["matched"] and len(updated) > figures["known_ions"]
    (project.folder / "next.tsv").write_bytes((project.results / "s" / "known.tsv").read_bytes())
    project.configure("known: {table: next.tsv}")
    project.run()
    pd.testing.assert_frame_equal(project.table("known.tsv"), updated)


def test_targeted_with_markers(project):
    tallest = project.table().nlargest(1, "s1").iloc[0]
    second = (
        project.table()
        .query(f"rt_s > {tallest['rt_s'] + 10} or rt_s < {tallest['rt_s'] - 10}")
        .nlargest(1, "s1")
        .iloc[0]
    )
    (project.folder / "known.csv").write_text(f"name,mz\nA,{tallest['mz']}\nB,{tallest['mz']}\nnothing,1500.1\n")
    rows = [f"{row['rt_s'] - 4}\t{row['rt_s'] + 4}\t{10 * row['rt_s']}\t{row['mz']}\n" for row in (tallest, second)]
    (project.folder / "markers.tsv").write_text("".join(["rt_min_s\trt_max_s\tri\tmass\n", *rows]))
    project.configure("known: {table: known.csv, mode: targeted}, markers: markers.tsv")
    project.run()
    table = project.table()
    assert table["name"].tolist() == ["A", "B", "nothing"] and table["feature_id"].is_unique
    assert [flags.split(";")[0] for flags in table["flags"]] == ["shared_peak", "shared_peak", "not_found"]
    assert table["s1"][0] == tallest["s1"] and table["ri"][0] == pytest.approx(10 * tallest["rt_s"])
    assert project.table("features.reduced.tsv")["name"].tolist() == ["A; B"]


def test_learned_detection_trains_once(project):
    write_known(project, with_times=False)
    project.configure("known: {table: known.csv}, pick: {method: learned}")
    assert "train" in project.run() and "descriptor_roc_areas" in project.record()["learned"]
    assert plot("roc", project.results / "s").axes
    project.list_samples((1, 2, 4, 5, 6))
    assert {job for job in project.run() if job.startswith(("pick", "train"))} == {"pick s6"}


def test_two_step_with_density_detection(project):
    project.list_samples(range(1, 10))
    project.configure("pick: {method: density}, batches: {method: two_step, two_step: {min_share_of_batches: 1}}")
    project.run()
    table = project.table("features.unfiltered.tsv").rename(columns={f"s{n}": f"lab0_s000{n}" for n in range(1, 10)})
    assert score_table.score(project.folder / "raw", table)["f1"] >= 0.9
    assert (
        0
        < project.record()["below_presence_limits"]
        == len(project.table("features.unfiltered.tsv")) - len(project.table())
    )


def test_every_mode_on_a_real_study(tmp_path):
    study, project = outside_data("lcms", "lb12hl_hilic_orbitrap"), Project(tmp_path)
    sheet = pd.read_csv(study / "samples.tsv", sep="\t").assign(batch=["a", "a", "b"])
    sheet.assign(file=[study / file for file in sheet["file"]]).to_csv(tmp_path / "batches.tsv", sep="\t", index=False)
    samples, known = f"samples: '{study / 'samples.tsv'}'", f"table: '{study / 'known.csv'}'"
    (tmp_path / "config.yaml").write_text(
        f"datasets:\n  s: {{{samples}, known: {{{known}, mode: targeted}}}}\n"
        f"  learned: {{{samples}, known: {{{known}}}, pick: {{method: learned}}}}\n"
        "  rest: "
        f"{{samples: batches.tsv, known: {{{known}}}, pick: {{method: density}}, batches: {{method: two_step}}}}\n"
    )
    project.run()
    assert len(project.table()) == 33 and project.record()["known"]["matched"] >= 32
    for name in ("learned", "rest"):
        assert pd.read_csv(project.results / name / "features.tsv", sep="\t")["known_row"].count() >= 30
