"""One compound, one row, over batches and reruns."""

import numpy as np
import pandas as pd
import pytest
from benchmarks import score_studies
from support import outside_data
from support.projects import Project, read_tsv, run_in_process, write_run
from support.runs import make_run, rows_at, true_area


def finished(project):
    run_in_process(project.folder / "config.yaml")
    return project.table().fillna({"flags": ""})


def pool_in_two_batches(folder, first, second, sigma_s=2.0):
    rows = ["file\tbatch\ttype"]
    for number in range(8):
        run = make_run(first, number) if number < 4 else make_run(second, number, sigma_s=sigma_s)
        write_run(folder / f"q{number}.mzML", run, f"2024-03-01T0{number}:00")
        rows.append(f"q{number}.mzML\t{'zy'[number // 4]}\tqc")
    (folder / "samples.tsv").write_text("\n".join(rows))
    project = Project(folder)
    project.configure()
    return project


def test_a_blend_is_shared_by_the_shapes_of_the_batch_that_resolves_it(tmp_path):
    isomers = [(700, 100, 1e5), (700, 106.5, 6e4)]
    wider = [(mz, rt_s, height / 2) for mz, rt_s, height in isomers]
    table = finished(pool_in_two_batches(tmp_path, isomers, wider, sigma_s=4.0))
    rows = table.iloc[rows_at(table["mz"], 700)].sort_values("rt_s")
    np.testing.assert_allclose(rows.filter(regex=r"^q\d"), true_area(np.array([[1e5] * 8, [6e4] * 8])), rtol=0.2)


def test_what_a_batch_lacks_or_cannot_resolve_is_flagged(tmp_path):
    first = [(700, 100, 1e5, 1, 1), (700, 104.5, 1e5, 1, 1), (720, 60, 1e5)]
    table = finished(pool_in_two_batches(tmp_path, first, [(700, 101.5, 1e5, 2.5, 2.5)]))
    assert table["flags"][rows_at(table["mz"], 700)].str.contains("blended").tolist() == [True, True]
    assert table["flags"][rows_at(table["mz"], 720)].tolist() == ["missing_in_batch"]
    assert (table["flags"][table["mz"] < 699] == "").all()


def test_the_order_of_the_sheet_changes_nothing(tmp_path):
    project = pool_in_two_batches(tmp_path, [(700, 100, 1e5)], [(720, 60, 1e5)])
    before = finished(project)
    read_tsv(tmp_path / "samples.tsv")[::-1].to_csv(tmp_path / "samples.tsv", sep="\t", index=False)
    pd.testing.assert_frame_equal(finished(project), before, check_like=True, check_exact=True)
    assert project.table("members.tsv").columns.tolist() == ["feature_id", "z", "y"]


def test_identifiers_and_decisions_survive(project):
    before, pairs = project.table().set_index("feature_id"), project.table("pairs.tsv")
    refused = pairs.query("label == 'match'").sample(20, random_state=0).assign(label="remove")
    refused.to_csv(project.folder / "mine.tsv", sep="\t", index=False)
    project.list_samples((1, 2, 3, 4, 5))
    project.run()
    after = project.table().set_index("feature_id")
    kept, gone = before.index.intersection(after.index), before.index.difference(after.index)
    assert len(kept) >= 0.97 * len(before) and (after["rt_s"][kept] != before["rt_s"][kept]).mean() > 0.5
    assert np.isclose(before["s1"][kept], after["s1"][kept], rtol=0.2, equal_nan=True).mean() >= 0.95
    assert set(project.table("renamed.tsv")["former_id"]) == set(gone) and "renamed.tsv" in project.output.stdout
    assert project.table("members.tsv")["feature_id"].tolist() == after.index.tolist()

    project.configure("batches: {match: {decisions: mine.tsv}}")
    assert len(finished(project)) >= len(after) + 19 and "not applied" not in str(project.record()["warnings"])
    project.configure("batches: {method: two_step, match: {decisions: mine.tsv}}")
    finished(project)
    assert any("No effect: batches.match.decisions" in text for text in project.record()["warnings"])


def real_result(folder, sheet):
    (folder / "config.yaml").write_text(f"datasets: {{s: {{samples: '{sheet}', export: {{excel: false}}}}}}")
    return run_in_process(folder / "config.yaml") / "s"


@pytest.mark.parametrize(
    ("name", "figure", "least"), [("bsa_dda_orbitrap", "linked", 38), ("ncgtw_qc_qtof", "whole", 14)]
)
def test_real_compounds_are_one_row(tmp_path, name, figure, least):
    study = outside_data("lcms", name)
    assert score_studies.score(study, real_result(tmp_path, study / "samples.tsv"))[figure][0] >= least


def test_real_batches_in_any_order(tmp_path):
    study = outside_data("lcms", "mtbls404_urine_neg")
    result = real_result(tmp_path, study / "samples.tsv")
    score, before = score_studies.score(study, result), read_tsv(result / "features.tsv")
    assert score["cells_agree"][0] >= 925 and score["lopsided"] <= 170 and score["unflagged"] <= 10
    assert (before["mz_max"] / before["mz_min"] - 1).max() < 30e-6
    sheet = read_tsv(study / "samples.tsv")[::-1]
    sheet.assign(file=[study / file for file in sheet["file"]]).to_csv(tmp_path / "reversed.csv", index=False)
    after = read_tsv(real_result(tmp_path, tmp_path / "reversed.csv") / "features.tsv")
    pd.testing.assert_frame_equal(after, before, check_like=True)
