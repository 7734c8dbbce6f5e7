"""Starting a project, adding to it, and what its sheet and settings may say."""

import openpyxl
import pandas as pd
import pytest
import yaml
from peakloom.cli import main
from peakloom.example.gcms_study import simulate_gcms
from peakloom.model.samples import guess_type
from peakloom.project.loading import load_project_file
from support.projects import Project, run_in_process, write_run
from support.runs import make_run
from support.simulated_tables import simulate_tables

SMALL_RUN = make_run(crowd=())


def command(capsys, *arguments, status=0):
    assert main([str(argument) for argument in arguments]) == status
    return "".join(capsys.readouterr())


def write_small(path, hour, negative=False):
    write_run(path, SMALL_RUN, f"2024-03-01T{hour:02}:00")
    if negative:
        path.write_text(path.read_text().replace("MS:1000130", "MS:1000129").replace("positive scan", "negative scan"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, "qc") for name in ("pooledQC2", "QCpool_1", "20240301_qc03")),
        *((name, "blank") for name in ("SolventBlank", "ProcBlank_1")),
        *((name, "sample") for name in ("aqcuired", "Blanket_3", "Liverpool_1")),
    ],
)
def test_types_are_guessed_from_names(name, expected):
    assert guess_type(name, ("qc", "blank")) == expected


def test_init_splits_polarities_and_add_follows(tmp_path, capsys):
    for name, hour in (("a_pos", 5), ("pooledQC2_pos", 1), ("a_neg", 2)):
        write_small(tmp_path / "raw" / f"{name}.mzML", hour, "neg" in name)
    said = command(capsys, "init", tmp_path, tmp_path / "raw")
    assert "both polarities" in said and "Taken as qc from their names: pooledQC2_pos" in said
    write_small(tmp_path / "raw" / "b_neg.mzML", 7, negative=True)
    command(capsys, "add", tmp_path, tmp_path / "raw")
    datasets = load_project_file(tmp_path / "config.yaml").datasets
    orders = {name: {sample.name: sample.order for sample in entry.samples} for name, entry in datasets.items()}
    assert orders == {"positive": {"a_pos": 2, "pooledQC2_pos": 1}, "negative": {"a_neg": 1, "b_neg": 2}}
    assert "nothing to add" in command(capsys, "add", tmp_path, tmp_path / "raw")


def test_init_recognises_gcms(tmp_path, capsys):
    simulate_gcms(tmp_path / "raw", samples=2)
    assert "Taken as GC-MS" in command(capsys, "init", tmp_path / "p", tmp_path / "raw")
    assert yaml.safe_load((tmp_path / "p" / "config.yaml").read_text())["datasets"]["study"]["kind"] == "gcms"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "xlsx"])
def test_add_keeps_a_sheet_as_it_was_saved(tmp_path, capsys, encoding):
    write_small(tmp_path / "a.mzML", 1)
    write_small(tmp_path / "=ü.mzML", 2)
    sheet = tmp_path / ("samples.xlsx" if encoding == "xlsx" else "samples.csv")
    if encoding == "xlsx":
        pd.DataFrame({"Größe": ["1,5"], "Sample": ["a"], "File": ["a.mzML"], "Order": [7]}).to_excel(sheet, index=False)
    else:
        sheet.write_bytes("Größe;Sample;File;Order\r\n1,5;a;a.mzML;7".encode(encoding))
    before = sheet.read_bytes()
    (tmp_path / "config.yaml").write_text(f"datasets: {{s: {{samples: {sheet.name}}}}}")
    command(capsys, "add", tmp_path, tmp_path / "=ü.mzML")
    samples = load_project_file(tmp_path / "config.yaml").datasets["s"].samples
    assert [(sample.name, sample.order) for sample in samples] == [("a", 7), ("=ü", 8)]
    if encoding == "xlsx":
        assert openpyxl.load_workbook(sheet).active["B3"].data_type == "s"
    else:
        assert sheet.read_bytes().startswith(before)


def test_standards_and_conditioning_runs_set_no_figure_and_excluded_runs_are_named(tmp_path):
    types = ["Conditioning", "QC", "unknown", "QC", "Standard", "QC", "solvent blank", "QC", "sample"]
    gains = [5, 1, 1, 1, 9, 1, 0.01, 1, 1]
    for number, gain in enumerate(gains[:-1]):
        write_run(tmp_path / f"s{number}.mzML", make_run(seed=number, gain=gain))
    sheet = {"file": [f"s{n}.mzML" for n in range(9)], "type": types, "order": range(9), "exclude": [""] * 8 + ["yes"]}
    pd.DataFrame(sheet).to_csv(tmp_path / "samples.tsv", sep="\t", index=False)
    project = Project(tmp_path)
    project.configure()
    run_in_process(tmp_path / "config.yaml")
    assert project.table("samples.tsv")["type"][[0, 2, 4, 6]].tolist() == [
        "conditioning",
        "sample",
        "standard",
        "blank",
    ]
    table, corrected = project.table(), project.table("features.corrected.tsv")
    assert "s8" not in table and any("s8" in warning for warning in project.record()["warnings"])
    assert table["qc_cv_percent"].median() < 4 and (corrected["s2"] / table["s2"]).median() == pytest.approx(
        1, abs=0.02
    )


def test_a_setting_without_effect_is_reported_and_one_can_be_set_back(tmp_path, capsys):
    simulate_tables(tmp_path, compounds=200)
    (tmp_path / "settings.yaml").write_text(
        "classic: {curve: {model: loess}}\nprepare: {samples: t1_}\nprepare_each: {table2: {samples: null}}\n"
    )
    tables = [tmp_path / "table1.tsv", tmp_path / "table2.tsv"]
    said = command(capsys, "combine", *tables, "-o", tmp_path / "out", "--settings", tmp_path / "settings.yaml")
    assert "No effect: classic.curve" in said
    (tmp_path / "settings.yaml").write_text("prepare: {samples: t1_}")
    said = command(
        capsys, "combine", *tables, "-o", tmp_path / "out", "--settings", tmp_path / "settings.yaml", status=2
    )
    assert "table2" in said
