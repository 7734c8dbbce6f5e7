"""A known column of a sheet is understood or refused, never ignored."""

import json
import unicodedata

import numpy as np
import pytest
from openpyxl import Workbook
from peakloom.formats import read_table
from peakloom.model import InputError
from peakloom.project.sample_sheet import read_sample_sheet
from support.projects import read_tsv, run_in_process


def sheet(tmp_path, text):
    (tmp_path / "sheet.csv").write_text(text)
    problems, warnings = [], []
    return read_sample_sheet(tmp_path / "sheet.csv", problems, warnings, has_files=False), problems, warnings


def write_table(folder, names, **extra):
    rng = np.random.default_rng(0)
    values = rng.lognormal(12, 2, (40, 1)) * rng.lognormal(0, 0.2, (40, len(names)))
    rows = [[100.1 + 7 * n, 60 + 9 * n, *(cells[n] for cells in extra.values()), *values[n].round()] for n in range(40)]
    (folder / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in [["mz", "rt_s", *extra, *names], *rows]))


def result(folder, text, table="t.csv"):
    (folder / "sheet.csv").write_text(text)
    (folder / "config.yaml").write_text(f"datasets: {{s: {{table: {table}, samples: sheet.csv}}}}")
    results = run_in_process(folder / "config.yaml") / "s"
    return read_tsv(results / "samples.tsv"), json.loads((results / "run.json").read_text())["warnings"]


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("sample,order\nQC_1,1\nBlank_1,2\na,3\nb,4", ["qc", "blank", "sample", "sample"]),
        ("sample,type\nQC_1,\nBlank_1,\na,\nb,", ["qc", "blank", "sample", "sample"]),
        ("sample,class\nQC_1,QC\nBlank_1,Blank\na,Blank\nb,treated", ["qc", "blank", "blank", "sample"]),
        ("sample,group,class\nQC_1,x,QC\nBlank_1,x,\na,x,pool\nb,y,", ["qc", "blank", "qc", "sample"]),
        ("sample,type\nQC_1,sample\nBlank_1,\na,qc\nb,", ["sample", "sample", "qc", "sample"]),
    ],
)
def test_types_come_from_the_sheet_its_classes_or_the_names(tmp_path, text, types):
    write_table(tmp_path, ["QC_1", "Blank_1", "a", "b"])
    assert list(result(tmp_path, text)[0]["type"]) == types


@pytest.mark.parametrize("no", ["no (haemolysed)", "No: clotted", "no - too little", "FALSE", "0.0", "excluded"])
def test_include_may_give_a_reason(tmp_path, no):
    rows, problems, _ = sheet(tmp_path, f'sample,include\na,yes\nb,{no}\nc,"yes, late"\nd,1.0')
    assert not problems and [row.is_excluded for row in rows] == [False, True, False, False]


@pytest.mark.parametrize("word", ["maybe", "?", "not sure", "2020-01-01", "0.5"])
def test_another_word_in_include_is_refused(tmp_path, word):
    (problem,) = sheet(tmp_path, f"sample,include\na,yes\nb,{word}\nc,no")[1]
    assert "line 3, column 'include'" in problem


def test_a_second_column_of_one_meaning_is_used_or_named(tmp_path):
    rows, _, warnings = sheet(tmp_path, "sample,exclude,skip,order,run order\na,,,1,3\nb,,yes,2,2\nc,no,,3,1")
    assert [row.is_excluded for row in rows] == [False, True, False] and any("'run order'" in one for one in warnings)


@pytest.mark.parametrize(
    ("cells", "orders"),
    [("998 999 1.000", [998, 999, 1000]), ("999 1,001 NA", [999, 1001, None]), ("1 1.5 2", [1, 1.5, 2])],
)
def test_orders_with_marks(tmp_path, cells, orders):
    rows, problems, _ = sheet(tmp_path, "sample;order\n" + "".join(map("{};{}\n".format, "abc", cells.split())))
    assert not problems and [row.sample.order for row in rows] == orders


def test_doubtful_and_repeated_orders_are_told(tmp_path):
    assert "thousands" in sheet(tmp_path, "sample;order\na;1\nb;2.500\nc;3")[1][0]
    (warning,) = sheet(tmp_path, "sample,order,batch\na,1,x\nb,2,x\nc,2,x\nd,1,y")[2]
    assert "share their order" in warning and "b, c." in warning


def test_a_listed_column_is_a_sample_in_either_spelling(tmp_path):
    names = ["Max", "Ion", unicodedata.normalize("NFD", "Müller"), "Eva", "Mean"]
    write_table(tmp_path, names)
    samples, warnings = result(tmp_path, "sample,group\nMax,a\nIon,a\nMüller,b\nEva,b\n")
    assert list(samples["sample"]) == ["Max", "Ion", "Müller", "Eva"] and list(samples["group"]) == list("aabb")
    assert not warnings


@pytest.mark.parametrize("cell", ["7;12", "3|4|5", "700; 1200"])
def test_a_column_with_a_list_of_numbers_is_no_sample(tmp_path, cell):
    write_table(tmp_path, ["a", "b"], cluster=[cell if n == 17 else 1 + 37 * n % 400 for n in range(40)])
    table = read_table(tmp_path / "t.csv")
    assert table.samples == ["a", "b"] and table.features["cluster"][17] == cell


def test_a_slip_in_a_sample_is_still_refused(tmp_path):
    write_table(tmp_path, ["a", "b", "c"])
    (tmp_path / "t.csv").write_text((tmp_path / "t.csv").read_text() + "\n500,500,1000,7;12,1000")
    with pytest.raises(InputError, match="'7;12' is not a number"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize("mz", ["Mass", "Average Mz"])
def test_notames_rows_describe_the_samples(tmp_path, mz):
    book = Workbook()
    about = {"Injection_order": [4, 3, 2, 1], "QC": ["QC", "Sample", "Sample", "QC"], "Group": ["QC", "A", "B", "QC"]}
    for label, cells in about.items():
        book.active.append([None, None, None, label, *cells])
    book.active.append(["Alignment", mz, "RT", "Column", "r1", "r2", "r3", "r4"])
    for n in range(12):
        book.active.append([n, 100.5 + n, 1 + n / 2, "RP", *(1000 * (n + 1) + run for run in range(4))])
    book.save(tmp_path / "t.xlsx")
    samples, _ = result(tmp_path, "sample,group\nr1,\nr2,mine\nr3,\nr4,", "t.xlsx")
    assert list(samples["type"]) == ["qc", "sample", "sample", "qc"] and list(samples["order"]) == [4, 3, 2, 1]
    assert list(samples["group"].fillna("")) == ["", "mine", "B", ""]
