"""Typed edits, through to the tables."""

import numpy as np
import pandas as pd
import pytest
from peakloom.example.gcms_study import simulate_gcms
from peakloom.formats import read_table
from peakloom.model import Status
from peakloom.model.edits import Edit
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project_file
from peakloom.report import plot
from peakloom.report.view import open_view
from peakloom.study import process_study
from peakloom.study.edits.measuring import edited_rows
from peakloom.study.edits.placing import place_edits
from support.projects import Project, assert_same_table, peakloom, read_tsv, run_in_process
from support.reviewing import NAMES, rerun, row_at, write_sample
from support.runs import rows_at, true_area

pytestmark = pytest.mark.xdist_group("review")


def with_edits(project, *lines, settings=""):
    pd.DataFrame(lines).to_csv(project.folder / "edits.csv", index=False)
    project.configure(f"edits: edits.csv, {settings}")
    return rerun(project)


def line(action, mz, rt_s=None, **more):
    return {"action": action, "mz": mz, "rt_s": rt_s, **more}


def values(row):
    return row[NAMES].to_numpy(float)


def edit_warnings(project):
    record = project.record()
    return [text for text, kind in zip(record["warnings"], record["warning_kinds"]) if kind == "edits"]


def test_verdicts_names_and_detaching(project):
    before = project.table()
    assert row_at(before, 741.003355)["compound_id"] == row_at(before, 740)["feature_id"]
    table = with_edits(
        project,
        *(line("accept", 720, 61), line("reject", 720, 61), line("reject", 760, 81), line("accept", 760, 81)),
        *(line("name", 740, 151, text="=alanine"), line("detach", 741.003, 151), line("note", 700, 101, note="odd")),
        settings="filter: {min_peak_probability: 1}",
    )
    np.testing.assert_array_equal(table[NAMES], before[NAMES])
    assert [row_at(table, mz)["flags"] for mz in (720, 760, 741.003355)] == ["rejected", "accepted", "detached"]
    assert row_at(project.table("removed.tsv"), 720)["reason"].startswith("rejected")
    assert row_at(project.table("features.filtered.tsv"), 760)["flags"] == "accepted"
    assert row_at(table, 741.003355)["compound_id"] == row_at(table, 741.003355)["feature_id"]
    assert row_at(table, 740)["name"] == "=alanine" and "=alanine" in list(project.table("compounds.tsv")["name"])
    assert project.record()["edits"]["applied"] == {"accept": 2, "reject": 2, "name": 1, "detach": 1, "note": 1}
    assert [name for name in table if name in before] == list(before)


def test_integrating_and_clearing(project):
    before = project.table()
    apex_s = row_at(before, 720)["rt_s"]
    table = with_edits(
        project,
        line("integrate", 720, apex_s, start_s=apex_s - 10, end_s=apex_s),
        line("integrate", 720, apex_s, sample="s4", start_s=54, end_s=74),  # on its own clock, which is 4 s late
        line("clear", 720, apex_s, sample="s1"),
        line("integrate", 760, 81, sample="s2", start_s=150, end_s=160),
    )
    expected = true_area(2e5) * np.array([0.5, np.nan, 0.5, 0.5, 1, 0.5])
    np.testing.assert_allclose(values(row_at(table, 720)), expected, rtol=0.08)
    assert np.isnan(values(row_at(table, 760))[2]) and row_at(table, 720)["flags"] == "edited"
    status = project.table("status.tsv")[NAMES].to_numpy()
    assert list(status[row_at(table, 720).name]) == ["manual", "absent", *["manual"] * 4]
    assert np.sum(read_table(project.results / "s" / "features.tsv").status == Status.MANUAL) == 5
    assert project.record()["edits"]["manual_cells"] == project.record()["cells"]["manual"] == 5
    log = project.table("applied_edits.tsv").query("line == 2")
    np.testing.assert_allclose(
        log[["automatic", "value"]].T, [values(row_at(one, 720)) for one in (before, table)], 1e-6
    )
    assert np.isnan(row_at(project.table("features.corrected.tsv"), 720)["s1"])


def test_the_automatic_bounds_give_about_the_automatic_area_even_of_a_weak_peak(project):
    before = project.table()
    weak = before[before["snr"] < 15]
    lines = [
        line("integrate", mz, rt_s, start_s=rt_s - 6, end_s=rt_s + 7) for mz, rt_s in weak[["mz", "rt_s"]].to_numpy()
    ]
    ratio = with_edits(project, *lines).loc[weak.index, NAMES] / weak[NAMES]
    assert len(weak) > 5 and np.nanmedian(ratio) == pytest.approx(1, abs=0.01)


def test_adding_splitting_and_merging(project):
    before = project.table()
    apex_s = row_at(before, 720)["rt_s"]
    table = with_edits(
        project,
        line("add", 780.001, start_s=124, end_s=138, text="faint"),
        line("add", 720, start_s=apex_s + 1, end_s=apex_s + 12),
        line("integrate", 720, apex_s, start_s=apex_s - 10, end_s=apex_s + 1),
        line("merge", 700, start_s=95, end_s=120),
        line("name", 700, 113, text="both"),
        line("clear", 720, apex_s + 5, sample="s3"),
    )
    assert len(table) == len(before) + 1 and table["mz"].round(2).is_monotonic_increasing and not edit_warnings(project)
    faint = row_at(table, 780)
    assert faint["name"] == "faint" and faint["mz"] == pytest.approx(780, abs=5e-4) and abs(faint["rt_s"] - 131) < 1.5
    assert faint["s0"] == pytest.approx(true_area(140), rel=0.25) and np.isnan(values(faint)[1:]).all()
    halves = table[(table["mz"] - 720).abs() < 0.01].sort_values("rt_s")[NAMES].to_numpy()
    np.testing.assert_allclose(np.delete(halves.sum(axis=0), 3), true_area(2e5), rtol=0.05)
    assert np.isnan(halves[:, 3]).tolist() == [False, True]
    merged, parts = row_at(table, 700), [row_at(before, 700, rt_s) for rt_s in (101, 113)]
    np.testing.assert_allclose(values(merged), sum(map(values, parts)), rtol=1e-6)
    assert (merged["feature_id"], merged["name"]) == (parts[0]["feature_id"], "both")
    assert parts[1]["feature_id"] in set(project.table("applied_edits.tsv")["feature_id"])
    assert project.table("members.tsv")["feature_id"].equals(table["feature_id"])
    assert plot("traces", project.results / "s", features=[faint["feature_id"]]).axes[0].has_data()
    again = process_study(project.folder / "samples.tsv", edits=project.folder / "edits.csv")
    assert_same_table(again.features, project.table())


def test_a_line_that_fits_no_row_or_two_is_named_and_not_guessed(project):
    before = project.table()
    halfway_s = before.loc[(before["mz"] - 700).abs() < 0.01, "rt_s"].mean()
    table = with_edits(
        project,
        *(line("reject", 720.1, 61), line("reject", 720, 90), line("reject", 700, halfway_s)),
        *(line("clear", 720, 61, sample="nobody"), line("merge", 720, start_s=50, end_s=70)),
        line("add", 760, start_s=70, end_s=90),
        settings="align: {rt_tol_s: 7}",
    )
    assert not table["flags"].str.contains("rejected").any() and project.record()["edits"]["not_applied"] == [
        2,
        3,
        4,
        5,
        6,
    ]
    causes = ["no row at", "no row at", "fits 2 rows", "no sample 'nobody'", "only one row", "counted twice"]
    for number, (text, cause) in enumerate(zip(edit_warnings(project), causes, strict=True), 2):
        assert text.startswith(f"edits.csv, line {number}:") and cause in text


def test_edits_pick_nothing_again_and_outlast_a_new_time_scale(project):
    apex_s = row_at(project.table(), 720)["rt_s"]
    clock = {"clock_sample": "s0", "clock_shift_s": apex_s - row_at_time(project, "s0")}
    half = with_edits(project, line("integrate", 720, apex_s, start_s=apex_s - 10, end_s=apex_s, **clock))
    with (project.folder / "edits.csv").open("a") as file:
        file.write("reject,760,81\n")
    pending = Plan(load_project_file(project.folder / "config.yaml")).pending()
    assert {job.rule for job in pending} == {"assemble", "publish", "report"}
    # An earlier batch sets the table's clock, which is then 12 s later.
    for number in (-3, -2, -1):
        write_sample(project.folder, number % 10, 13)
    sheet = read_tsv(project.folder / "samples.tsv").assign(order=range(4, 10))
    new = pd.DataFrame(
        {"sample": ["a", "b", "c"], "file": [f"r{n}.mzML" for n in (7, 8, 9)], "batch": "b0", "order": [1, 2, 3]}
    )
    pd.concat([sheet, new]).to_csv(project.folder / "samples.tsv", sep="\t", index=False)
    moved = row_at(rerun(project), 720)
    assert moved["rt_s"] > apex_s + 10 and project.record()["edits"]["not_applied"] == [3]
    np.testing.assert_allclose(values(moved), values(row_at(half, 720)), rtol=0.08)
    assert moved["a"] == pytest.approx(true_area(2e5) / 2, rel=0.1)


def row_at_time(project, sample):
    return project.table("rt.tsv")[sample][row_at(project.table(), 720).name]


def test_a_malformed_file_stops_the_run_before_any_job(project):
    (project.folder / "edits.csv").write_text("action,mz,rt_s\nreject,720,61\ndelete,720,61\n")
    project.configure("edits: edits.csv")
    done = peakloom("run", project.folder, status=2)
    assert "edits.csv, line 3: 'delete' is no action" in done.stderr and "Running" not in done.stdout


def test_a_known_ion_that_was_not_found_can_be_integrated(project):
    (project.folder / "known.csv").write_text("name,mz\nalpha,720\nbeta,780.002\ngamma,333.3333\n")
    lines = [{"action": "integrate", "target": name, "start_s": 124, "end_s": 138} for name in ("Beta", "gamma")]
    lines.append({"action": "clear", "target": "alpha", "sample": "s2"})
    table = with_edits(project, *lines, settings="known: {table: known.csv, mode: targeted}").set_index("name")
    assert (
        table["s0"]["beta"] > 0 and "not_found" not in table["flags"]["beta"] and "not_found" in table["flags"]["gamma"]
    )
    reduced = project.table("features.reduced.tsv").set_index("name")
    np.testing.assert_array_equal(reduced[NAMES], table.loc[["alpha", "beta"], NAMES])


def test_a_combination_inherits_edits_and_doubts_and_takes_its_own(project):
    theirs = project.table()[["mz", "rt_s", "s0", "s1"]].rename(columns={"s0": "t0", "s1": "t1"})
    theirs.assign(flags=np.where(theirs["mz"].round() == 740, "doubtful_peak;low_snr", "")).to_csv(
        project.folder / "theirs.csv", index=False
    )
    (project.folder / "ours.csv").write_text("action,mz,rt_s,text\nreject,720,61,\nname,760,81,serine\n")
    lines = [line("clear", 760, 81, sample="t1"), line("integrate", 760, 81, start_s=70, end_s=90)]
    pd.DataFrame([*lines, line("merge", 700, start_s=90, end_s=120)]).to_csv(project.folder / "both.csv", index=False)
    (project.folder / "config.yaml").write_text(
        "datasets:\n  t: {table: theirs.csv}\n  u: {samples: samples.tsv, edits: ours.csv}\n"
        "combine:\n  s: {datasets: [t, u], edits: both.csv}\n"
    )
    table = rerun(project)
    assert (
        "rejected" in row_at(project.table("removed.tsv"), 720)["reason"]
        and "doubtful_peak" in row_at(table, 740)["flags"]
    )
    assert row_at(table, 760)["identity"] == "serine" and np.isnan(row_at(table, 760)["t1"])
    assert row_at(table, 700)["t0"] == pytest.approx(true_area(1.6e5), rel=0.05)
    assert "needs raw runs" in edit_warnings(project)[0]


def test_gcms_targets(tmp_path):
    simulate_gcms(tmp_path, samples=4, targets=6)
    project, settings = Project(tmp_path), "kind: gcms, library: library.msp, markers: markers.tsv"
    project.configure(settings)
    before, times = rerun(project), project.table("rt.tsv")
    samples, (first, second) = list(times)[1:], (before.iloc[number] for number in (0, 1))
    table = with_edits(
        project,
        {"action": "integrate", "target": first["name"], "start_s": first["rt_s"] - 1, "end_s": first["rt_s"] + 1},
        line("integrate", second["mz"], second["rt_s"], sample="gc02", start_s=times["gc02"][1] + 0.6, end_s=400),
        line("add", 71, start_s=227, end_s=233, text="undecane"),
        {"action": "reject", "target": "GC.3"},
        settings=settings,
    )
    np.testing.assert_array_equal(table.loc[0, samples], first[samples])
    assert list(project.table("status.tsv").loc[0, samples]) == ["manual"] * 4
    assert 0 < table["gc02"][1] < 0.7 * second["gc02"] and "rejected" in table["flags"][2]
    added = table.iloc[-1]
    assert added["name"] == "undecane" and added["ri"] == pytest.approx(1100, abs=1)
    np.testing.assert_allclose(added[samples].astype(float), 99_900, rtol=0.05)
    run_in_process(tmp_path / "config.yaml", with_report=True)
    assert "4 manual edits were applied" in (project.results / "report.html").read_text()
    assert all(plot(kind, project.results / "s").axes for kind in ("targets", "spectrum", "apexes", "traces"))


def test_a_merge_counts_no_peak_twice_and_keeps_its_largest_parts_verdict(project):
    both = {"start_s": 90, "end_s": 125}
    table = with_edits(
        project, line("reject", 700, 113), line("integrate", 700, 101, **both), line("merge", 700, **both)
    )
    np.testing.assert_allclose(values(row_at(table, 700)), true_area(1.6e5), rtol=0.05)
    assert row_at(table, 700)["flags"] == "edited" and not edit_warnings(project)


def test_bounds_in_minutes_over_a_neighbour_or_on_a_lost_clock_are_warned_of(project):
    table = with_edits(
        project,
        line("integrate", 720, 61, start_s=0.9, end_s=1.2),
        line("integrate", 700, 101, start_s=90, end_s=125),
        line("reject", 760, 81, clock_sample="gone", clock_shift_s=1),
    )
    for text, cause in zip(edit_warnings(project), ("no signal", "counted twice", "clock of 'gone'"), strict=True):
        assert cause in text
    assert row_at(table, 720)["rt_s"] > 50


def test_a_line_whose_row_has_gone_does_not_slip_to_a_neighbour(project):
    rt_s = row_at(project.table(), 720)["rt_s"]
    table = with_edits(
        project,
        line("reject", 720, rt_s + 3.5, within_s=1.75),
        line("note", 720, rt_s - 3.5),
        line("note", 720, rt_s + 1),
    )
    first, second = edit_warnings(project)
    assert row_at(table, 720)["flags"] == "" and "line 2: it was not applied" in first
    assert "line 3: it was applied to M720" in second and "3.5 s from its time" in second


def test_one_runs_bounds_over_another_row_are_warned_of(project):
    lines = [line("integrate", 700, 101, sample=sample, start_s=92, end_s=125) for sample in ("s0", "s1")]
    with_edits(project, *lines, line("clear", 700, 113, sample="s1"))
    (warning,) = edit_warnings(project)
    assert "line 2: its bounds hold the peak of M700" in warning


def test_a_merge_holds_no_more_than_the_signal(project):
    view = open_view(project.results / "s")
    table = view.result.table
    first, second = rows_at(table.mz, 700)
    true_sum = table.values[first, 0] + table.values[second, 0]
    table.values[second, 0], table.status[second, 0] = true_sum, Status.RECOVERED
    placed, _ = place_edits(view, [Edit(action="merge", mz=700, start_s=95, end_s=120)])
    assert edited_rows(view, placed, np.array([0]))[placed[0].row].cells.area[0] == pytest.approx(true_sum, rel=0.03)


def test_a_tables_own_identifiers_name_its_rows(tmp_path):
    (tmp_path / "table.csv").write_text("id,mz,rt_s,a,b\nF1,100.1,50,500,600\nF2,200.2,70,700,800\n")
    (tmp_path / "edits.csv").write_text("action,target\nreject,F2\n")
    study = process_study(table=tmp_path / "table.csv", edits=tmp_path / "edits.csv")
    assert study.features["flags"].tolist() == ["", "rejected"]
