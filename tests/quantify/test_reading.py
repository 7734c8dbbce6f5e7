"""SRM runs and transition lists, as converters and people write them."""

import json

import numpy as np
import pytest
from peakloom.cli import main
from peakloom.example.mzml_writer import Transition, write_chromatograms
from peakloom.formats import read_run
from peakloom.formats.libraries.transitions import read_transitions
from peakloom.formats.runs.srm import read_chromatograms
from peakloom.model import InputError
from peakloom.quantify.traces import listed_traces
from peakloom.study import open_result
from support import raw_files
from support.panels import AREA_PER_UNIT, Run, standards, trace, write_panel
from support.projects import read_tsv, run_in_process
from support.raw_files import SRM_TRACES, cv, mzml_chromatograms, mzml_srm_spectra


def single_quoted():
    return mzml_chromatograms().replace(b'"', b"'")


def in_a_group():
    group = f'<referenceableParamGroup id="up">{cv(1000130)}</referenceableParamGroup><run>'
    return (
        mzml_chromatograms()
        .replace(cv(1000130).encode(), b'<referenceableParamGroupRef ref="up"/>')
        .replace(b"<run>", group.encode())
    )


@pytest.mark.parametrize("write", [mzml_chromatograms, mzml_srm_spectra, single_quoted, in_a_group])
def test_every_form_gives_the_same_traces(tmp_path, write):
    (tmp_path / "run.mzML").write_bytes(write())
    run = read_chromatograms(tmp_path / "run.mzML", warnings := [])
    order = np.lexsort((run.first_s, run.q3, run.q1))
    assert len(order) == len(SRM_TRACES) and not warnings
    for own, (q1, q3, sign, rt_s, intensity) in zip(order, SRM_TRACES):
        assert (run.q1[own], run.q3[own], run.sign[own]) == (q1, q3, sign)
        np.testing.assert_allclose(run.points(own), [rt_s, intensity], rtol=1e-6)


def test_zeros_around_a_scheduled_window_are_no_baseline(tmp_path):
    times_s, rng = np.arange(0, 300, 0.5), np.random.default_rng(1)
    padded, bare = (trace([(100, 1e5)], times_s, rng, background) for background in (500, 0))
    padded[np.abs(times_s - 100) > 15] = 0
    write_chromatograms(tmp_path / "run.mzML", [Transition(200, 90, True, times_s, own) for own in (padded, bare)])
    run = read_chromatograms(tmp_path / "run.mzML", [])
    assert np.c_[run.first_s, run.last_s].tolist() == [[85, 115], [0, 299.5]]


@pytest.mark.parametrize("step_s", [0.5, 2])
@pytest.mark.parametrize("is_padded", [True, False])
def test_one_chromatogram_may_hold_several_short_windows(tmp_path, step_s, is_padded):
    times_s, rng = np.arange(0, 400, step_s), np.random.default_rng(1)
    is_scheduled = (np.abs(times_s - 100) <= 20) | (np.abs(times_s - 300) <= 20)
    heights, kept = trace([(100, 1e5), (300, 3e4)], times_s, rng, 2000) * is_scheduled, is_scheduled | is_padded
    write_chromatograms(tmp_path / "run.mzML", [Transition(200, 90, True, times_s[kept], heights[kept])])
    run = read_chromatograms(tmp_path / "run.mzML", [])
    assert np.c_[run.first_s, run.last_s].tolist() == [[80, 120], [280, 320]]


def test_a_weak_peak_above_a_threshold_is_no_window(tmp_path):
    times_s = np.arange(70, 130, 0.1)
    heights = trace([(100, 1500)], times_s, np.random.default_rng(1), 0)
    write_chromatograms(tmp_path / "run.mzML", [Transition(200, 90, True, times_s, heights * (heights > 100))])
    assert read_chromatograms(tmp_path / "run.mzML", []).lengths.tolist() == [times_s.size]


def test_equal_masses_are_told_apart_by_time_and_polarity(tmp_path):
    (tmp_path / "run.mzML").write_bytes(mzml_chromatograms())
    (tmp_path / "list.csv").write_text(
        "name,q1,q3,rt_s,polarity\nlate,200.5,80,302\nearly,200.5,80,11\nbetween,200.5,80,150\n"
        "down,300,90.25,11,negative\nup,300,90.25,11,+\n"
    )
    traces = listed_traces(read_chromatograms(tmp_path / "run.mzML", []), read_transitions(tmp_path / "list.csv", []))
    assert traces.tolist() == [1, 0, -1, 3, -1]


def test_masses_at_two_collision_energies_give_the_same_trace_in_every_run(tmp_path):
    (tmp_path / "list.csv").write_text("name,q1,q3,rt_s\nA,200,90,100\nA,200,90,100\n")
    listed, rng = read_transitions(tmp_path / "list.csv", []), np.random.default_rng(1)
    for _ in range(8):
        times_s = [np.arange(70, 130, 0.5) + rng.uniform(0, 0.5) for _ in range(2)]
        write_chromatograms(tmp_path / "run.mzML", [Transition(200, 90, True, own, own) for own in times_s])
        run = read_chromatograms(tmp_path / "run.mzML", [])
        assert listed_traces(run, listed).tolist() == [0, 1]
    run.label[:] = "its isomer", "A"
    assert listed_traces(run, listed).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (raw_files.mzml(), "no SRM transitions.*kind: lcms"),
        (raw_files.mzxml(), "mzML only.*msconvert"),
        (mzml_chromatograms()[:-400], "incomplete|cut|truncated"),
        (mzml_chromatograms().replace(b"UO:0000031", b"UO:0000099"), "no unit"),
    ],
)
def test_other_files_are_refused(tmp_path, data, words):
    (tmp_path / "run.mzML").write_bytes(data)
    with pytest.raises(InputError, match=f"run.mzML: .*({words})"):
        read_chromatograms(tmp_path / "run.mzML", [])


def test_a_full_scan_dataset_points_to_srm(tmp_path):
    (tmp_path / "run.mzML").write_bytes(mzml_chromatograms())
    with pytest.raises(InputError, match="kind: srm"):
        read_run(tmp_path / "run.mzML")


LISTS = {
    "typed": """\
Compound;Q1;Q3;RT (min);ISTD
Caffeine;195,1;138,0;2,5;caffeine-d3
Caffeine-d3;198,1;141;2,5
CAFFEINE;195,1;110
""",
    "named once": """\
name,q1,q3,rt_s,internal_standard
Caffeine,195.1,138,150,Caffeine-d3
,195.1,110
Caffeine-d3,198.1,141,150
""",
    "skyline": """\
Molecule List Name,Molecule Name,Precursor m/z,Product m/z,Explicit Retention Time,Label Type,Quantitative
x,Caffeine,195.1,110,2.5,light,FALSE
x,Caffeine,195.1,138,2.5,light,TRUE
x,Caffeine,198.1,141,2.5,heavy,TRUE
""",
    "skyline without label types": """\
Molecule Name,Precursor Adduct,Precursor Mz,Product Mz,Explicit Retention Time
Caffeine,[M+H],195.1,138,2.5
Caffeine,[M+H],195.1,110,2.5
Caffeine,[M3H2+H],198.1,141,2.5
""",
    "marked under the same name": """\
Compound ID,ISTD?,Q1 mass (Da),Q3 mass (Da),RT (min)
Caffeine,False,195.1,138,2.5
Caffeine,False,195.1,110,2.5
Caffeine,True,198.1,141,2.5
""",
    "with roles": """\
Name,Precursor Ion,Product Ion,Type,RT,ISTD Compound Name
Caffeine,195.1,110,Qualifier,2.5,Caffeine-d3
Caffeine,195.1,138,Target,2.5,Caffeine-d3
Caffeine-d3,198.1,141,ISTD,2.5,<None>
""",
    "masshunter": """\
Dynamic MRM
Compound Group,Compound Name,ISTD?,Precursor Ion,MS1 Res,Product Ion,MS2 Res,Ret Time (min),Delta Ret Time,Polarity
,Caffeine,False,195.1,Unit,138,Unit,2.5,1,Positive
,Caffeine,False,195.1,Unit,110,Unit,2.5,1,Positive
,Caffeine-d3,True,198.1,Unit,141,Unit,2.5,1,Positive
""",
}


@pytest.mark.parametrize("form", LISTS)
def test_lists_of_any_origin(tmp_path, form):
    (tmp_path / "list.csv").write_text(LISTS[form])
    listed = read_transitions(tmp_path / "list.csv", [])
    standard = "Caffeine (heavy)" if "Caffeine-d3" not in LISTS[form] else "Caffeine-d3"
    assert listed.name.tolist() == ["Caffeine", "Caffeine", standard] and set(listed.internal_standard) == {standard}
    assert np.c_[listed.q1, listed.q3, listed.rt_s].tolist() == [
        [195.1, 138, 150],
        [195.1, 110, 150],
        [198.1, 141, 150],
    ]


def test_a_name_may_look_like_a_label_and_a_polarity_hold_a_hyphen(tmp_path):
    (tmp_path / "list.csv").write_text(
        "name,q1,q3,ISTD?,polarity\n25-OH-D3,401,383,no,ESI-pos\n25-OH-D3-d6,407,389,yes,ESI+\nB,300,90,no,ESI-\n"
    )
    listed = read_transitions(tmp_path / "list.csv", [])
    assert listed.internal_standard.tolist() == ["25-OH-D3-d6"] * 2 + [""] and listed.sign.tolist() == [1, 1, -1]


@pytest.mark.parametrize("header", ["internal_standrd", "Int. Std."])
def test_an_unread_column_of_standards_is_named(tmp_path, header):
    (tmp_path / "list.csv").write_text(f"name,q1,q3,{header}\nA,200,90,B\nB,203,90\n")
    read_transitions(tmp_path / "list.csv", warnings := [])
    assert warnings == [f"list.csv: {header!r} was not read. Did you mean internal_standard?"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,200,,5", "line 2, column 'q3'"),
        ("A,200,100,50\nA,200,80,90", "lines 2, 3: 'A' has several times"),
        ("A,200,100,50,B", "internal standard 'B' has no row"),
        ("A,200,100\nB,200,100", "both have 200 > 100. Give each its time"),
        ("A,200,100,50\n,300,100,80", "line 3, column 'name'"),
    ],
)
def test_faulty_lists(tmp_path, rows, words):
    (tmp_path / "list.csv").write_text(f"name,q1,q3,rt_s,internal_standard\n{rows}\n")
    with pytest.raises(InputError, match=words):
        read_transitions(tmp_path / "list.csv", [])


def test_a_window_gives_the_time_and_a_column_of_qualifiers_is_named(tmp_path):
    header = "Compound,Start Time (min),End Time (min),Precursor (m/z),Product (m/z),Qualifier ion\n"
    (tmp_path / "list.csv").write_text(header + "A,2,3,200.1,100.1,80\nB,0,12,300.2,150.1,90\n")
    listed = read_transitions(tmp_path / "list.csv", warnings := [])
    np.testing.assert_array_equal(listed.rt_s, [150, np.nan])
    assert warnings == ["list.csv: 'Qualifier ion' was not read. Give each qualifier a row of its own."]


def test_inspect_init_and_add(tmp_path, capsys):
    for folder, runs in (("raw", [*standards(), Run("s1", 20)]), ("new", [Run("s2", 30)])):
        (tmp_path / folder).mkdir()
        write_panel(tmp_path / folder, runs)
    assert main(["inspect", str(tmp_path / "raw" / "s1.mzML"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["transitions"][0] == "200.1 > 100.1 positive from 40 to 220 s"
    study = tmp_path / "study"
    assert main(["init", str(study), str(tmp_path / "raw")]) == main(["add", str(study), str(tmp_path / "new")]) == 0
    draft, sheet = read_tsv(study / "transitions.tsv"), read_tsv(study / "samples.tsv")
    assert draft["name"].tolist() == ["200.1 > 100.1", "200.1 > 100.1", "203.1 > 103.1", "300.2 > 150.1"]
    assert draft["rt_s"][:3].tolist() == pytest.approx([100] * 3, abs=0.5)
    assert sheet["type"].tolist() == ["standard"] * 7 + ["sample"] * 2 and "concentration" in sheet
    result = open_result(run_in_process(study / "config.yaml") / "study")
    assert result.features["s2"][0] == pytest.approx(30 * AREA_PER_UNIT, rel=0.02)
