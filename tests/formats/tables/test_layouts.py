"""Which columns are samples, and tables that are laid out otherwise."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from peakloom.cli import main
from peakloom.formats import ReadSettings, read_table
from peakloom.formats.tables.feature_tables import describe_table, read_table_file
from peakloom.formats.text import likeliest_code_page
from peakloom.model import InputError
from support import outside_data

RUNS = ["run1", "run2"]
CASES = {
    "aplcms-time-columns/table.csv": RUNS,
    "descriptor-columns-as-samples/xmsanalyzer.tsv": RUNS,
    "descriptor-columns-as-samples/xcms_online.tsv": ["c1", "c2", "t1", "t2"],
    "descriptor-columns-as-samples/numeric_compound_id.csv": RUNS,
    "descriptor-columns-as-samples/empty_annotation.csv": RUNS,
    "below-limit-text/mostly_text.csv": ["blank", *RUNS],
    "below-limit-text/one_cell.csv": ["blank", *RUNS],
    "metaboscape/table.csv": RUNS,
    "openms-consensus/table.tsv": ["run1.mzML", "run2.mzML"],
    "msdial-gc-alignment/table.txt": RUNS,
    "mz-rt-in-one-column/metaboanalyst.csv": RUNS,
    "mz-rt-in-one-column/samples_in_rows.csv": RUNS,
    "mz-rt-in-one-column/underscore.tsv": RUNS,
    "table-on-second-sheet/table.xlsx": RUNS,
}
# Each holds m/z 150.0583 at 120 s, with 500 and 700 in the runs a and b.
LAYOUTS = {
    "apLCMS": "mz,rt,intensity.a,intensity.b,time.a,time.b\n150.0583,120,500,700,119,121",
    "apLCMS, with suffixes": "mz,rt,a_rt,b_rt,a_intensity,b_intensity\n150.0583,120,119,121,500,700",
    "xMSanalyzer": "mz,time,NumPres.All.Samples,median_CV,Qscore,Max.Intensity,a,b\n150.0583,120,2,9,80,700,500,700",
    "XCMS Online": "mzmed,mzmin,mzmax,rtmed,rtmin,rtmax,npeaks,maxint,mean1,sd1,a,b\n"
    "150.0583,1,2,2,1,3,2,90,600,99,500,700",
    "MetaboScape": "FEATURE_ID,RT,PEPMASS,CCS,ADDUCT,CAS,MaxIntensity,a,b\n1,120,150.0583,130,ION=[M+H]+,,700,500,700",
    "OpenMS": "#MAP,id,filename\n#CONSENSUS,rt_cf,mz_cf,intensity_cf,rt_0,intensity_0,rt_1,intensity_1\n"
    "MAP,0,/data/a\nMAP,1,C:\\data\\b\nCONSENSUS,120,150.0583,600,119,500,121,700\nPEPTIDE,1,2",
    "MS-DIAL GC": "Alignment ID,Average Rt(min),Average RI,Quant mass,EI spectrum,a,b\n0,2,1100,150.0583,73:9,500,700",
    "joined": "Sample,a,b\nLabel,x,y\n150.0583__120,500,700",
    "joined, with a title": "My study\nSample,a,b\n150.0583__120,500,700",
    "in rows, names last": "150.0583/120,Label,Sample\n500,x,a\n700,y,b",
    "time first": "Compound,a,b\n2.00_150.0583m/z,500,700",
    "in rows, joined": "Sample,Label,150.0583/120\na,x,500\nb,y,700",
    "in rows": "name,F1\nm/z,150.0583\nRT (min),2\na,500\nb,700",
}


def groups_of(file):
    return {name: about["group"] for name, about in file.about.items() if about}


@pytest.mark.parametrize("name", CASES)
def test_reported_case(name):
    got = describe_table(outside_data("..", "cases", "gcms_and_tables", name))
    assert (got["features"], got["samples"], got["first_mz"]) == (4, CASES[name], 118.0863)
    assert got["first_rt_s"] == pytest.approx(75.2, abs=0.25)


def read(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return read_table_file(tmp_path / "t.csv", ReadSettings())


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(tmp_path, name):
    file = read(tmp_path, LAYOUTS[name])
    table = file.table
    assert (table.samples, table.mz[0], table.rt_s[0]) == (["a", "b"], 150.0583, 120)
    assert table.values.tolist() == [[500, 700]]
    assert groups_of(file) == ({"a": "x", "b": "y"} if "Label" in LAYOUTS[name] else {})


def test_cells_below_the_limit_are_empty(tmp_path):
    table = read(tmp_path, "mz,rt_s,blank,a\n100,50,9,<LOQ\n200,60,<LOD,5\n300,70,< 0.5,6\n400,80,BLOD,7").table
    np.testing.assert_array_equal(table.values, [[9, np.nan], [np.nan, 5], [np.nan, 6], [np.nan, 7]])
    assert "'<LOQ' were read as empty" in table.warnings[0]


def study(seed):
    rng = np.random.default_rng(seed)
    places = pd.DataFrame({"mz": rng.uniform(80, 900, 300), "rt_s": rng.uniform(30, 900, 300)})
    values = np.exp(rng.normal(11, 2, (300, 1)) + rng.normal(0, 0.4, (300, 4)))
    return rng, places, pd.DataFrame(values, columns=["liver", "lung", "heart", "brain"])


@pytest.mark.parametrize("kind", ["counter", "time", "mass", "small", "unrelated", "top", "middle", "all", "nothing"])
def test_columns_are_judged_by_their_values(tmp_path, kind):
    rng, places, runs = study(1)
    odd = {
        "counter": np.arange(5000, 5300),
        "time": places["rt_s"] + rng.normal(0, 1, 300),
        "mass": places["mz"] - 1.007,
        "small": rng.uniform(0, 40, 300),
        "unrelated": rng.integers(1000, 10**7, 300),
        "top": runs.max(axis=1),
        "middle": runs.mean(axis=1),
        "all": runs.sum(axis=1),
        "nothing": np.nan,
    }[kind]
    file = read(tmp_path, pd.concat([places.assign(odd=odd), runs], axis=1).to_csv(index=False))
    assert file.table.samples == list(runs) and file.other_columns == ["mz", "rt_s", "odd"]
    assert len(file.table.warnings) == 1 and "'odd'" in file.table.warnings[0]


def test_odd_runs_stay_samples(tmp_path):
    rng, places, runs = study(2)
    runs.insert(0, "blank", rng.uniform(0, 50, 300))
    runs.insert(2, "failed", rng.uniform(1e3, 1e4, 300))
    runs.insert(3, "SD1", np.nan)
    runs["concentrate"] = runs["lung"] * rng.uniform(50, 60, 300)
    assert read(tmp_path, pd.concat([places, runs], axis=1).to_csv(index=False)).table.samples == list(runs)


def test_statistics_of_groups_and_short_sample_names(tmp_path):
    rng, places, runs = study(4)
    runs.columns = ["Q", "Z", "WT1", "WT2"]
    small = {name: rng.uniform(-3, 30, 300) for name in ("PC1", "PC2", "QC_CV_pct", "Sample/Blank", "RI")}
    groups = {"Mean WT": runs.iloc[:, 2:].mean(axis=1), "SD WT": runs.iloc[:, 2:].std(axis=1)}
    file = read(tmp_path, pd.concat([places.assign(**small, **groups), runs], axis=1).to_csv(index=False))
    assert file.table.samples == list(runs)


def test_a_sample_of_mostly_text_is_not_dropped_in_silence(tmp_path):
    table = read(tmp_path, "mz,rt_s,a,b,c\n100,50,9,8,7\n200,60,4,too high,5\n300,70,3,too high,6").table
    assert table.samples == ["a", "c"] and "'b'" in table.warnings[0]


def test_what_describes_samples_in_rows_is_no_feature(tmp_path):
    file = read(tmp_path, "Sample,Condition,150.05/120,160.05/130,170.05/140,Age\na,1,5,6,7,40\nb,2,7,8,9,50")
    assert len(file.table) == 3 and groups_of(file) == {"a": "1", "b": "2"} and "'Age'" in file.table.warnings[1]


def test_a_later_sheet_is_found_or_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for title, value in (("raw", 5), ("scaled", 7)):
        sheet = book.create_sheet(title)
        sheet.append(["mz", "rt_s", "a"])
        sheet.append([100, 50, value])
    book.save(path := tmp_path / "t.xlsx")
    assert read_table(path).values[0, 0] == 5 and "only 'raw' was read" in read_table(path).warnings[0]
    assert read_table(path, ReadSettings(sheet="scaled")).values[0, 0] == 7
    with pytest.raises(InputError, match="one of: Sheet, raw, scaled"):
        read_table(path, ReadSettings(sheet="other"))


def test_the_columns_are_printed(tmp_path, capsys):
    _, places, runs = study(3)
    for name in "xy":
        pd.concat([places.assign(fold=2), runs], axis=1).to_csv(tmp_path / f"{name}.csv", index=False)
    assert main(["combine", str(tmp_path / "x.csv"), str(tmp_path / "y.csv"), "-o", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().out.count("4 samples: liver, lung, heart, brain\n    not samples: mz, rt_s, fold") == 2


@pytest.mark.parametrize(
    ("code_page", "texts"),
    [
        (
            "gb18030",
            [
                "样品1,样品2",
                "对照,处理",
                "空白,质控",
                "血浆_01",
                "葡萄糖,丙氨酸",
                "肝1,肾2",
                "保留时间",
                "空白",
                "葡萄糖",
            ],
        ),
        ("cp1251", ["проба1,проба2", "Контроль", "ОБРАЗЕЦ", "глюкоза,аланин", "опыт", "Плазма_01", "кровь"]),
        ("cp949", ["시료1,시료2", "대조군,처리군", "혈장,소변,간", "포도당,알라닌"]),
        ("cp932", ["サンプル1", "試料,対照", "血漿,尿,肝臓", "グルコース"]),
        ("cp1253", ["δείγμα,μάρτυρας", "γλυκόζη,αλανίνη"]),
        ("cp1252", ["Größe", "solução", "10 µg, 37 °C", "été", "Müller", "Ärzte", "blåbær", "5±1", "L’eau", "É1"]),
    ],
)
def test_code_pages(code_page, texts):
    assert {text: likeliest_code_page(f"mz,rt,{text}\n".encode(code_page)) for text in texts} == dict.fromkeys(
        texts, code_page
    )


@pytest.mark.parametrize(
    "text", ["Sample,0.5_1,0.5_2\n150.0583__120,500,700", "Sample,150.0583__120\n0.5_1,500\n0.5_2,700"]
)
def test_samples_named_by_dose_and_replicate_are_no_positions(tmp_path, text):
    table = read(tmp_path, text).table
    assert (table.samples, table.mz.tolist(), table.values.tolist()) == (["0.5_1", "0.5_2"], [150.0583], [[500, 700]])


def test_a_header_with_empty_cells_is_no_title(tmp_path):
    table = read(tmp_path, ",a,b,c,\n150.0583__120,500,700,900,lipid\n160.0583__130,5,7,9,sugar").table
    assert (table.samples, table.values.tolist()) == (["a", "b", "c"], [[500, 700, 900], [5, 7, 9]])


def test_a_title_is_mentioned(tmp_path):
    assert "above line 2 was taken for a title" in " ".join(
        read(tmp_path, LAYOUTS["joined, with a title"]).table.warnings
    )
