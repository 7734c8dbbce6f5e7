"""Typed and saved files give what their clean form gives, or a message."""

import gzip
import io

import numpy as np
import openpyxl
import pytest
from peakloom.formats import ReadSettings, read_known_table, read_markers, read_table
from peakloom.model import InputError
from peakloom.project.sample_sheet import read_sample_sheet

TABLE = "mz,rt_s,001,Müller\n100.1234,312.5,1234567.5,\n250.5,420.25,0.5,12000\n"


def as_workbook(text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for number, line in enumerate(text.splitlines()):
        book.active.append(
            [float(cell) if number and cell.replace(".", "").isdigit() else cell or None for cell in line.split(",")]
        )
    book.save(stream)
    return stream.getvalue()


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


WAYS_TO_SAVE = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16_unmarked": lambda text: text.encode("utf-16-be"),
    "code_page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: semicolons(text).encode(),
    "declared": lambda text: ("sep=;\n" + semicolons(text)).encode(),
    "title": lambda text: ("Exported on Monday, by the facility\n\n" + text).encode(),
    "empty_rows_and_columns": lambda text: (",,\n," + text.replace("\n", ",,\n,\n,")).encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": as_workbook,
}
SPELLINGS = [
    TABLE.replace("mz,rt_s", "M/Z , RT (s)"),
    *(TABLE.replace(",\n", f",{gap}\n") for gap in ("NA", "#N/A", "n.d.")),
    TABLE.replace("1234567.5", '"1,234,567.5"').replace("12000", '"12,000"'),
    semicolons(TABLE).replace("1234567", "1.234.567").replace("12000", "12.000"),
    semicolons(TABLE).replace("1234567", "1\u00a0234\u00a0567"),
]


def saved(tmp_path, data):
    (path := tmp_path / "file.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return path


@pytest.mark.parametrize(
    "data", [*(save(TABLE) for save in WAYS_TO_SAVE.values()), *SPELLINGS], ids=[*WAYS_TO_SAVE, *range(len(SPELLINGS))]
)
def test_feature_table(tmp_path, data):
    table = read_table(saved(tmp_path, data))
    assert table.samples == ["001", "Müller"] and list(table.features) == ["mz", "rt_s"]
    np.testing.assert_array_equal(
        np.c_[table.mz, table.rt_s, table.values], [[100.1234, 312.5, 1234567.5, np.nan], [250.5, 420.25, 0.5, 12000]]
    )


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_the_other_kinds_of_table(tmp_path, way):
    save, problems = WAYS_TO_SAVE[way], []
    rows = read_sample_sheet(saved(tmp_path, save("Sample,FILE,Type\n1e5,a,QC\nNA,b,\nSEPT2,ü,Blank\n")), problems, [])
    assert [(s.name, s.file, s.type) for _, s, _ in rows] == [
        ("1e5", "a", "qc"),
        ("NA", "b", "sample"),
        ("SEPT2", "ü", "blank"),
    ] and not problems
    markers = read_markers(saved(tmp_path, save("LowerLimit,UpperLimit,RIstandard\n230.5,280,1000\n290,340,1100\n")))
    assert (markers.rt_min_s.tolist(), markers.ri.tolist(), markers.mass.tolist()) == (
        [230.5, 290],
        [1000, 1100],
        [87, 87],
    )
    known = read_known_table(saved(tmp_path, save("Name,m/z,RT (min)\nA,100.1234,1.5\nB,200.5,\n"))).ions
    np.testing.assert_array_equal(np.c_[known.mz, known.rt_s], [[100.1234, 90], [200.5, np.nan]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mz;rt_s;a\n100,123;300;1,234\n", "decimal or a thousands comma"),
        ("mz,rt_s,a\n100.5,300,12\n101.5,300,13\n102,301,oops\n", "line 4, column 'a': 'oops' is not a number"),
        ("mz,rt_s,a\n100.5,300,inf\n101.5,300,13\n", "line 2, column 'a'"),
        ("mz,rt_s,a\n100,5,300,12\n", "4 cells, but the header has 3"),
        ('mz,rt_s,a\n100.5,300,"12\n101,2,3\n', "never closed"),
        ("mz,mzmed,rt,a\n1,1,2,3\n", "ambiguous which column is the m/z"),
        ("mass,rt,a\n100,2,3\n", "no m/z column, only a neutral mass"),
        ("mz,rt_s,a,a\n100,2,3,4\n", "two sample columns"),
        ("mz,rt_s,a\n-100,2,3\n", "no possible m/z"),
        ("mz,rt_s,a\n", "no features"),
        ("mz,rt_s" + ",a" * 200_001, "the limit"),
    ],
    ids=range(11),
)
def test_table_that_cannot_be_read_safely(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "rt_s", "samples"),
    [
        ("row ID,row m/z,row retention time,a.mzML Peak area,a.mzML Peak height,\n1,100.5,2,30,4,\n", 120, ["a.mzML"]),
        ("id,mz_range:min,rt_range:min,mz,rt,area,datafile:a:area,datafile:a:rt\n1,1,1,100.5,2,9,30,2\n", 120, ["a"]),
        ("\t\t\t\tAverage\nAlignment ID\tAverage Rt(min)\tAverage Mz\ta\tmean\n0\t2\t100.5\t30\t30\n", 120, ["a"]),
        (",,,Normalised abundance,Raw abundance\nCompound,m/z,Retention time (min),a,a\nx,100.5,2,7,30\n", 120, ["a"]),
        (
            "Name,Calc. MW,m/z,RT [min],Area: a.raw (F1),Peak Rating: a.raw (F1)\n,99.5,100.5,2,30,5\n",
            120,
            ["a.raw (F1)"],
        ),
        ("id_number,mz,rtime,peak_area,snr,detection_counts,a\nF0,100.5,200,9,9,1,30\n", 200, ["a"]),
        ("groupId,medMz,medRt,compound,parent,a\n1,100.5,2,malate,100.5,30\n", 120, ["a"]),
        ("mz,mzmin,mzmax,rt,rtmin,rtmax,npeaks,KO,a\n100.5,1,1,200,1,1,2,2,30\n", 200, ["a"]),
        ('"mz","rt","a"\n"1",100.5,2,30\n', 120, ["a"]),
    ],
    ids=range(9),
)
def test_dialect(tmp_path, text, rt_s, samples):
    table = read_table(saved(tmp_path, text))
    assert (table.mz[0], table.rt_s[0], table.samples, table.values[0, 0]) == (100.5, rt_s, samples, 30)


def test_named_columns_and_inferred_unit(tmp_path):
    path = saved(tmp_path, "Ion,When,note,x1,x2\n100.5,2,7,3,4\n")
    table = read_table(path, ReadSettings(mz_column="Ion", rt_column="When", sample_columns=r"^x\d"))
    assert (table.rt_s[0], table.samples, table.features["note"][0]) == (120, ["x1", "x2"], "7")
    assert "minutes were inferred" in table.warnings[0]


def test_a_row_of_totals_is_no_feature(tmp_path):
    (path := tmp_path / "t.csv").write_text("name,mz,rt_s,s1\na,100.5,300,7\nb,200.5,400,8\nTotal,301,700,15\n")
    table = read_table(path)
    assert table.mz.tolist() == [100.5, 200.5] and "'Total' was skipped" in " ".join(table.warnings)


def test_a_no_break_space_makes_no_second_group(tmp_path):
    (path := tmp_path / "s.csv").write_text("file,group\na.mzML,wild type\nb.mzML,wild\xa0type\n", encoding="utf-8")
    assert {sample.group for _, sample, _ in read_sample_sheet(path, [], [])} == {"wild type"}


def test_rows_may_end_in_a_delimiter_that_the_header_lacks(tmp_path):
    (path := tmp_path / "t.csv").write_text("mz,rt_s,s1\n100.5,300,7,\n200.5,400,8,\n")
    assert read_table(path).values.tolist() == [[7], [8]]
