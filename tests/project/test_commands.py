"""Validation, and the commands that need no workflow."""

import json

import pandas as pd
import pytest
from peakloom.cli import main
from peakloom.project.loading import load_project_file
from support.parsers import MSP
from support.projects import read_tsv
from support.raw_files import mzml
from support.simulated_tables import simulate_tables


def fails(capsys, *arguments):
    assert main([str(argument) for argument in arguments]) == 2
    return capsys.readouterr().err


def test_all_problems_are_named_at_once(tmp_path, capsys):
    (tmp_path / "a.mzML").touch()
    (tmp_path / "samples.tsv").write_text("sample\tfile\ttype\na\ta.mzML\tqc\na\tgone.mzML\tcontrol strain\n")
    (tmp_path / "config.yaml").write_text(
        "outptu: x\ndatasets:\n  s:\n    samples: samples.tsv\n    min_snr: 3\n    pick: "
        "{mz_tol_pmm: 5, shape: round}\n"
        "    align: {rt_tol_s: -1}\ncombine:\n  both: {datasets: [s, t]}\n"
    )
    message = fails(capsys, "run", tmp_path)
    for part in (
        "'output'?",
        "'pick.min_snr'?",
        "'pick.mz_tol_ppm'?",
        "'round'",
        "greater than 0",
        "also on line 2",
        "'control strain'",
        "gone.mzML",
        "'t' is unknown",
    ):
        assert part in message
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("datasets:\n\ts: 1", "not tabs"),
        ("datasets:\n  s: {}\n  s: {}", "given twice"),
        ("- a list", "not a file of settings"),
        ("output: .\ndatasets: {s: {samples: samples.tsv}}", "among the inputs"),
        ("datasets: {../s: {samples: samples.tsv}}", "cannot be the name"),
        ("datasets: {s: {samples: samples.tsv, pick: {method: learned}}}", "trains on known masses"),
    ],
)
def test_faulty_config(tmp_path, capsys, config, cause):
    (tmp_path / "a.mzML").touch()
    (tmp_path / "samples.tsv").write_text("file\na.mzML\n")
    (tmp_path / "config.yaml").write_text(config)
    assert cause in fails(capsys, "run", tmp_path / "config.yaml")


def test_config_from_windows(tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "a.mzML").touch()
    (tmp_path / "new" / "table.tsv").write_text("file\n..\\new\\a.mzML\n")
    (tmp_path / "config.yaml").write_bytes(
        'datasets:\r\n  001:\r\n    samples: "new\\table.tsv"\r\n    pick: {noise_level: 1e5}\r\n'.encode("utf-16")
    )
    dataset = load_project_file(tmp_path / "config.yaml").datasets["001"]
    assert (dataset.samples[0].name, dataset.config.pick.noise_level) == ("a", 1e5)


def test_init_lists_files_and_never_overwrites(tmp_path, capsys):
    (tmp_path / "raw").mkdir()
    for name in ("s10.mzML", "s2.mzml.gz", "QC_1.CDF", "notes.txt", "x.wiff"):
        (tmp_path / "raw" / name).touch()
    assert main(["init", str(tmp_path / "p"), str(tmp_path / "raw")]) == 0 and "x.wiff" in capsys.readouterr().out
    assert [(s.name, s.type) for s in load_project_file(tmp_path / "p/config.yaml").datasets["study"].samples] == [
        ("QC_1", "qc"),
        ("s2", "sample"),
        ("s10", "sample"),
    ]
    assert "exists already" in fails(capsys, "init", tmp_path / "p", tmp_path / "raw")


@pytest.mark.parametrize(
    ("name", "data", "facts"),
    [
        ("a.mzML", mzml(), {"kind": "run", "ms1_scans": 4, "points": 8, "summed_intensity": 7573, "last_rt_s": 12}),
        ("a.csv", b"mz,rt_min,a\n100.5,2,3\n", {"kind": "table", "samples": ["a"], "first_rt_s": 120}),
        ("a.msp", MSP, {"kind": "library", "targets": 2, "targets_with_ri": 1}),
    ],
    ids=range(3),
)
def test_inspect(tmp_path, capsys, name, data, facts):
    (tmp_path / name).write_bytes(data)
    assert main(["inspect", str(tmp_path / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= facts.items()


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_edited_labels_bind_either_method(tmp_path, capsys, method):
    simulate_tables(tmp_path, compounds=500)
    command = ["combine", str(tmp_path / "table1.tsv"), str(tmp_path / "table2.tsv"), "-o", str(tmp_path / "out")]
    assert main(command) == 0
    pairs = read_tsv(tmp_path / "out" / "pairs.tsv")
    refused, forced = pairs.index[pairs["label"] == "match"][0], pairs.index[pairs["label"] == "remove"][-1]
    pairs.loc[[refused, forced], "label"] = ["remove", "Match"]
    stale = pairs.loc[[refused]].assign(mz_x=5000.0)
    pd.concat([pairs, stale]).to_csv(tmp_path / "edited.csv", index=False)
    (tmp_path / "settings.yaml").write_text(
        f"method: {method}\ndecisions: edited.csv\nclassic: {{curve: {{basis_sizes: 10}}}}\nexport: {{excel: false}}\n"
    )
    assert main([*command, "--settings", str(tmp_path / "settings.yaml")]) == 0
    members = read_tsv(tmp_path / "out" / "members.tsv").iloc[:, 1:].to_numpy().tolist()
    assert [pairs.loc[row, ["row_x", "row_y"]].tolist() in members for row in (refused, forced)] == [False, True]
    assert f"not applied: line {len(pairs) + 2}" in capsys.readouterr().out
    assert not (tmp_path / "out/export/features.xlsx").exists() and (tmp_path / "out/report.html").exists()
    assert "holds the input" in fails(capsys, *command[:-1], tmp_path)
