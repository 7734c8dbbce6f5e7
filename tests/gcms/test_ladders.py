"""Ladders and libraries as people keep them, through whole projects."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom import formats, gcms
from peakloom.example.gcms_study import write_andi
from peakloom.formats.libraries.markers import carbon_number, read_marker_table
from peakloom.gcms.calibration import calibrate
from peakloom.gcms.series import find_series
from peakloom.model import InputError, Markers, Sample, TraceMatrix
from support.projects import peakloom, read_tsv, run_in_process

TIMES = np.arange(100, 420, 0.25)
ALPHA, BETA = {116: 999, 190: 200, 218: 120, 100: 90, 59: 60}, {144: 999, 219: 250, 101: 150, 145: 130, 133: 70}
WINDOWS = "name,rt_min_s,rt_max_s,ri,mass\nC10,115,145,1000,71\nC11,175,205,1100,71\nC12,235,265,1200,71\n"


def alkane(carbons, molecular=30):
    fragments = {14 * k + 1: 999 * 0.62 ** (k - 4) + 8 for k in range(4, carbons - 1)}
    return fragments | {mass + 1: 0.08 * height for mass, height in fragments.items()} | {14 * carbons + 2: molecular}


def ester(carbons):
    return {74: 999, 87: 600, 88: 50, 143: 120, 14 * carbons + 15: 60, 14 * carbons + 46: 40}


def heights_of(peaks):
    """Scans x masses from 50. Each peak is a spectrum, its time and its height."""
    heights = np.zeros((TIMES.size, 450))
    for spectrum, rt_s, height in peaks:
        shape = height / 999 * np.exp(-0.5 * ((TIMES - rt_s) / 0.7) ** 2)
        heights[:, np.array(list(spectrum)) - 50] += np.outer(shape, list(spectrum.values()))
    return heights.round()


def ladder(shift_s=0.0, molecular=30):
    return [(alkane(n, molecular), 130 + 60 * (n - 10) + shift_s, 1e5) for n in (10, 11, 12, 13)]


def extract(shift_s=0.0, gain=1.0):
    return [(ALPHA, 160 + shift_s, 2e4 * gain), (BETA, 220 + shift_s, 5e4 * gain)]


def record(name, position, spectrum):
    return f"Name: {name}\n{position}\nNum Peaks: 5\n" + "".join(f"{mz} {y}\n" for mz, y in spectrum.items()) + "\n"


def project(folder, runs, settings="", positions=("RI: 1050", "RI: 1150"), samples="samples.tsv", **files):
    (folder / "raw").mkdir(exist_ok=True)
    for name, peaks in runs.items():
        write_andi(folder / "raw" / f"{name}.cdf", TIMES, 50, heights_of(peaks))
    rows = (f"raw/{name}.cdf\t{'ladder' * name.startswith('L')}\t{order}\n" for order, name in enumerate(runs))
    (folder / "samples.tsv").write_text("file\ttype\torder\n" + "".join(sorted(rows)))
    (folder / "library.msp").write_text("".join(map(record, ("alpha", "beta"), positions, (ALPHA, BETA))))
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    library = "library.csv" if "library" in files else "library.msp"
    (folder / "config.yaml").write_text(
        f"datasets: {{gc: {{kind: gcms, samples: {samples}, library: {library}, {settings}}}}}"
    )
    result = run_in_process(folder / "config.yaml") / "gc"
    summary = json.loads((result / "run.json").read_text())
    return read_tsv(result / "features.corrected.tsv")[summary["sample_columns"]].to_numpy(), " ".join(
        summary["warnings"]
    )


def assert_extracts(values, count=1):
    np.testing.assert_allclose(values, [[2e4] * count, [5e4] * count], rtol=0.02)


@pytest.mark.parametrize(
    "table",
    [
        "Carbon,RT (sec),RI\n10,130,1000\n11,190,1100\n12,250,1200",
        "RT,RI\n2.1667,1000\n3.1667,1100\n4.1667,1200",
        "name,rt_min,ri\nC10,2.1667,1000\nC11,3.1667,1100\nC12,4.1667,1200",
        "Num\tRT(min)\n10\t2.1667\n11\t3.1667\n12\t4.1667",
        "Compound_Name,Carbon_Number,RT\ndecane,10,2.1667\nundecane,11,3.1667\ndodecane,12,4.1667",
        "Alkane;Retention time [min]\nn-Decane;2,1667\nn-Undecane;3,1667\nn-Dodecane;4,1667",
        "Alkane,From (min),To (min),ion\nC10,2,2.3334,71\nC11,3,3.3334,71\nC12,4,4.3334,71",
    ],
)
def test_ladder_tables(tmp_path, table):
    (tmp_path / "ladder.csv").write_text(table)
    markers = read_marker_table(tmp_path / "ladder.csv").markers
    assert markers.ri.tolist() == [1000, 1100, 1200] and ("ion," not in table + "," or set(markers.mass) == {71})
    assert (markers.rt_min_s + markers.rt_max_s) / 2 == pytest.approx([130, 190, 250], abs=0.01)


def test_what_is_guessed_of_a_table_is_said(tmp_path):
    (path := tmp_path / "ladder.csv").write_text("a,b,c\n115,145,1000\n175,205,1100")
    with pytest.warns(UserWarning) as said:
        assert formats.read_markers(path).rt_max_s.tolist() == [145, 205]
    assert "'a' as lower" in str(said[0].message) and "m/z 87" in str(said[1].message)
    path.write_text("Carbon,Elution,RI\n10,130,1000\n11,190,1100")
    with pytest.raises(InputError, match="'Elution'"):
        formats.read_markers(path)


def test_names_of_alkanes():
    names = ["n-C12", "C20H42", "Eicosane", "heneicosane", "docosane", "hentriacontane", "octane", "octanol", "C"]
    assert list(map(carbon_number, names)) == [12, 20, 20, 21, 22, 31, 8, None, None]


def test_minutes_are_told_by_the_run(tmp_path):
    values, said = project(tmp_path, {"s": extract()}, "markers: m.csv", m="RT,RI\n2.1667,1000\n4.1667,1200")
    assert_extracts(values)
    assert "taken as minutes" in said


@pytest.mark.parametrize("markers", ["m.csv", "alkanes"])
def test_ladders_are_interpolated_along_the_order(tmp_path, markers):
    runs = {"L1": ladder(), **{f"s{n}": extract(2 * n) for n in (1, 2, 3)}, "L2": ladder(8)}
    assert_extracts(project(tmp_path, runs, f"markers: {markers}", m=WINDOWS)[0], 3)
    assert read_tsv(tmp_path / "results/gc/marker_times.tsv")["s3"][:3].tolist() == [136, 196, 256]


def test_the_first_member_is_asked_for_only_without_molecular_ions(tmp_path):
    runs = {"L": ladder(molecular=0), "s": extract()}
    with pytest.raises(InputError, match=r"one at 130 s.*first_marker"):
        project(tmp_path, runs, "markers: alkanes")
    assert_extracts(project(tmp_path, runs, "markers: alkanes, ri: {first_marker: 10}")[0])


def test_esters_are_found_at_any_time(tmp_path):
    runs = {"L": [(ester(n), rt_s, 1e5) for n, rt_s in ((9, 130), (10, 190), (12, 310), (14, 400))], "s": extract()}
    assert_extracts(project(tmp_path, runs, "markers: fame", ("RI: 352070", "RI: 407570"))[0])


@given(st.sets(st.integers(0, 10), max_size=7), st.sampled_from([1, 2]))
def test_a_series_is_numbered_through_gaps_impurities_and_absent_molecular_ions(silent, step):
    carbons, times_s = 10 + step * np.arange(11), 110 + 31 * np.arange(11) - 0.3 * np.arange(11) ** 2
    peaks = [(alkane(n, 30 * (k not in silent)), times_s[k], 3e5 * 0.8**k) for k, n in enumerate(carbons) if k != 4]
    peaks += [(alkane(12, 0), 152, 4e3), ({71: 999, 149: 500}, 275, 2e5)]
    assert series_of(peaks).carbons.tolist() == np.delete(carbons, 4).tolist()


@pytest.mark.parametrize("run", [0, 1])
def test_a_wrong_marker_in_one_of_two_runs_is_repaired(run):
    ri, true = 1000 + 100 * np.arange(5.0), np.array([130, 190, 247, 301, 352.0])[:, None] + [0, 3]
    found = true.copy()
    found[2, run] += 9
    markers = Markers(name=ri.astype(str), rt_min_s=ri, rt_max_s=ri, ri=ri, mass=ri)
    result = calibrate(
        markers, [Sample(name=n) for n in "ab"], found, np.ones((5, 2)), found < 0, gcms.MarkerSettings()
    )
    np.testing.assert_allclose(result.rt_s, true)
    assert result.source[2, run] == "repaired" and len(result.warnings) == 1


def test_indices_are_never_searched_as_seconds_without_a_word(tmp_path):
    with pytest.raises(InputError, match="the runs have none"):
        project(tmp_path, {"s": extract()}, positions=("RI: 160", "RI: 220"))
    values, said = project(tmp_path, {"s": extract()}, library="Name,RI,SEL_MASS\na,160,116\nb,220,144")
    assert_extracts(values)
    assert "taken to hold times in seconds" in said


@pytest.mark.parametrize(
    ("positions", "markers"),
    [
        (("RETENTIONTIME: 2.667", "RT: 3.667"), ""),
        (("retention_time: 160", "RT: 220"), ""),
        (("RT: 2.667", "RT: 220 s"), "markers: m.csv"),
    ],
)
def test_a_library_of_times(tmp_path, positions, markers):
    assert_extracts(project(tmp_path, {"s": extract() + ladder()}, markers, positions, m=WINDOWS)[0])


def test_days_guessed_from_names_correct_nothing(tmp_path):
    runs = {f"dose{dose}_{n}": extract(gain=gain) + ladder() for dose, gain in ((10, 1), (50, 8)) for n in "abc"}
    values, said = project(tmp_path, runs, "markers: m.csv", samples="raw", m=WINDOWS)
    assert_extracts(values / np.repeat([1, 8], 3), 6)
    assert "(10, 50) were taken as days" in said
    peakloom("plot", "targets", "results/gc", cwd=tmp_path)
    assert (tmp_path / "targets.pdf").read_bytes().startswith(b"%PDF")


@given(st.permutations(["Name: {name}", "RI: {ri}", "Formula: {name}F"]), st.sampled_from(["", "\n"]))
def test_fields_stay_with_their_record_in_any_order(tmp_path_factory, lines, gap):
    path, pattern = tmp_path_factory.getbasetemp() / "any.msp", "\n".join([*lines, "Num Peaks: 1", "73 999", gap])
    path.write_text("".join(pattern.format(name=name, ri=ri) for name, ri in (("a", 1050), ("b", 1150), ("c", 1250))))
    got = [(target.name, target.ri, target.extra["Formula"]) for target in formats.read_library(path).targets]
    assert got == [("a", 1050, "aF"), ("b", 1150, "bF"), ("c", 1250, "cF")]


@pytest.mark.parametrize(("title", "before_ri"), [("", ""), ("Library: ours\n", ""), ("", "\n")])
def test_a_field_after_the_peaks_stays_with_them(tmp_path, title, before_ri):
    records = (f"Name: n{ri}\nNum Peaks: 1\n73 999\n{before_ri}RI: {ri}\n\n" for ri in (1050, 1150, 1250))
    (tmp_path / "a.msp").write_text(title + "".join(records))
    assert [target.ri for target in formats.read_library(tmp_path / "a.msp").targets] == [1050, 1150, 1250]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "table",
    [
        "name,rt_s,KI,RI\na,130,1020,1000\nb,190,1120,1100",
        "Index,rt_s,ri\n1,130,1000\n2,190,1100",
        "Standard,rt_s,ri\nC10,130,1000\nC11,190,1100",
        "ion,rt_s,ri,mass\nC5H11,130,1000,71\nC5H11,190,1100,71",
        "Begin,End,RI,mass\n120,140,1000,71\n180,200,1100,71",
        "name,rt_s,ri,Max\na,130,1000,9e5\nb,190,1100,8e5",
        "name,rt_s,ri,start,end\na,130,1000,128,139\nb,190,1100,188,199",
    ],
)
def test_other_columns_do_not_take_a_role_from_the_usual_ones(tmp_path, table):
    (tmp_path / "ladder.csv").write_text(table)
    markers = formats.read_markers(tmp_path / "ladder.csv")
    assert markers.ri.tolist() == [1000, 1100] and ((markers.rt_min_s + markers.rt_max_s) / 2).tolist() == [130, 190]


def series_of(peaks, first=None):
    run = TraceMatrix(rt_s=TIMES, first_mass=50, heights=heights_of(peaks).T.astype(np.int32))
    return find_series(gcms.pick_apexes(run)[0], "alkanes", first)


def test_a_member_whose_number_is_in_doubt_is_left_out_and_named():
    members = zip((10, 11, 12, 14, 16), (120, 150, 180, 225, 268))
    series = series_of([(alkane(n, 30 * (n <= 12)), rt_s, 1e5) for n, rt_s in members])
    assert series.carbons.tolist() == [10, 11, 12] and "225, 268 s" in series.warnings[0]


def test_a_tall_member_hides_no_other():
    peaks = [(spectrum, rt_s, height * (10 if rt_s == 190 else 1)) for spectrum, rt_s, height in ladder(molecular=0)]
    assert series_of(peaks, 10).rt_s.tolist() == [130, 190, 250, 310]


def test_counted_ladders_that_are_a_member_apart_are_refused(tmp_path):
    runs = {"L1": ladder(molecular=0), "s": extract(), "L2": ladder(molecular=0)[1:]}
    with pytest.raises(InputError, match="a whole member"):
        project(tmp_path, runs, "markers: alkanes, ri: {first_marker: 10}")
