"""Nothing of the user's is lost, nothing stale passes, and no file is picked twice."""

import os
import shutil
import time
from contextlib import nullcontext

import pandas as pd
import pytest
from peakloom.model import InputError
from support.projects import Project, peakloom, read_tsv, result_bytes, run_in_process, stamp_file


def picked(jobs):
    return {job.removeprefix("pick ") for job in jobs if job.startswith("pick ")}


def replace_text(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_years_of_use_end_in_the_tables_of_a_fresh_run(tmp_path):
    source = Project.simulated(tmp_path / "source")
    first = Project(tmp_path / "first")
    for folder, numbers, day in (("march", (1, 2, 3), "03-01"), ("june", (4, 5), "06-01")):
        (tmp_path / folder).mkdir()
        for number in numbers:
            copy = shutil.copy(source.raw(number), tmp_path / folder / f"s{number}.mzML")
            stamp_file(copy, f"2024-{day}T0{9 - number}:00")
    shutil.copytree(tmp_path / "march", first.folder / "raw")
    peakloom("init", first.folder, first.folder / "raw")
    sheet = read_tsv(first.folder / "samples.tsv")
    assert sheet["order"].tolist() == [3, 2, 1]
    sheet.assign(batch="b1").to_csv(first.folder / "samples.tsv", sep="\t", index=False)
    assert picked(first.run()) == {"s1", "s2", "s3"}

    # A copy with new dates, in which the raw folder, the dataset and a sample are renamed.
    project = Project(shutil.copytree(first.folder, tmp_path / "a copy", copy_function=shutil.copy))
    raw, sheet = (project.folder / "raw").rename(project.folder / "runs"), project.folder / "samples.tsv"
    replace_text(sheet, "raw/", "runs/")
    replace_text(sheet, "s1\t", "first\t")
    project.configure()
    assert not picked(project.run()) and "work/study holds" in project.output.stdout

    # The old files go to the archive, and new ones arrive.
    for file in list(raw.iterdir()):
        file.unlink()
    shutil.copytree(tmp_path / "june", raw, dirs_exist_ok=True)
    notes = peakloom("run", "-n", cwd=project.folder).stdout
    assert "stored points are used: runs/s1.mzML" in notes and "s4.mzML, s5.mzML. 'peakloom add'" in notes
    assert "'b2', a new one" in peakloom("add", project.folder, raw).stdout
    assert read_tsv(sheet)["order"].tolist() == [3, 2, 1, 5, 4]
    assert picked(project.run()) == {"s4", "s5"}

    # Results are edited, deleted and joined by the user's own, and the picker's settings change.
    folder = project.results / "s"
    cut = "".join((folder / "features.tsv").read_text().splitlines(keepends=True)[:5])
    (folder / "features.tsv").write_text(cut)
    (folder / "export" / "features_curated.xlsx").write_text("mine")
    (folder / "features.corrected.tsv").unlink()
    project.configure("pick: {min_snr: 4}")
    assert len(picked(project.run())) == 5 and "edited/features.tsv" in project.output.stdout
    assert (folder / "edited" / "features.tsv").read_text() == cut
    assert (folder / "export" / "features_curated.xlsx").read_text() == "mine"
    assert len(list(project.results.glob("work/s/pick/*"))) == 5

    fresh = Project(shutil.copytree(project.folder, tmp_path / "fresh", ignore=shutil.ignore_patterns("results")))
    shutil.copytree(tmp_path / "march", fresh.folder / "runs", dirs_exist_ok=True)
    (fresh.results / "s").mkdir(parents=True)
    shutil.copy(folder / "features.tsv", fresh.results / "s")  # Only the identifiers depend on the past.
    fresh.run()
    (folder / "export" / "features_curated.xlsx").unlink()
    assert result_bytes(folder) == result_bytes(fresh.results / "s")


def test_another_config_costs_no_work(project):
    (project.folder / "try.yaml").write_text("datasets: {other: {samples: samples.tsv}}")
    assert not picked(project.run("try.yaml")) and "work/s holds" in project.output.stdout
    assert project.run() == {"report"}


@pytest.mark.parametrize("damage", ["deleted", "changed with its date kept"])
def test_a_damaged_result_is_never_up_to_date(project, damage):
    before, table = result_bytes(project.results), project.results / "s" / "features.corrected.tsv"
    if damage == "deleted":
        shutil.rmtree(project.results / "s" / "export")
    else:
        status = table.stat()
        table.write_bytes(table.read_bytes().replace(b"1", b"2"))
        os.utime(table, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "changed or deleted" in peakloom("run", "-n", cwd=project.folder).stdout
    assert project.run() == {"publish"} and result_bytes(project.results) == before
    assert (project.results / "s" / "edited").exists() == (damage != "deleted")


def test_a_file_that_differs_only_between_the_probes_is_noticed(project):
    data = project.raw(1).read_bytes()
    place = data.index(b"<spectrum ", len(data) // 30)
    assert 1 << 14 < place < len(data) // 15 - (1 << 14)
    project.raw(1).write_bytes(data[: place + 9] + b"\n" + data[place + 10 :])
    assert "pick peaks (s1): its input file changed" in peakloom("run", "-n", cwd=project.folder).stdout


def test_an_absent_file_without_stored_points_is_refused(project):
    project.raw(1).unlink()
    project.configure("scans: weaker")
    assert "no points of it are stored" in peakloom("run", cwd=project.folder, status=2).stderr


def test_options_may_come_first_and_count_in_a_dry_run(project):
    assert "Nothing to do" in peakloom("run", "--cores", 1, project.folder).stdout
    forced = peakloom("run", "-n", "--forceall", cwd=project.folder)
    assert (forced.stdout + forced.stderr).count("rule pick:") == 4
    assert project.run() == set()


def in_process(project):
    return run_in_process(project.folder / "config.yaml")


def test_projects_that_share_an_output_keep_their_own_files(project, tmp_path):
    for name, number in (("a", 1), ("b", 2)):
        (tmp_path / name).mkdir()
        shutil.copy(project.raw(number), tmp_path / name / "1.mzML")
        (tmp_path / name / "s.tsv").write_text("file\n1.mzML\n")
        (tmp_path / name / "config.yaml").write_text(f"output: ../out\ndatasets: {{{name}: {{samples: s.tsv}}}}")
        run_in_process(tmp_path / name / "config.yaml")
    before = result_bytes(tmp_path / "out" / "a")
    (tmp_path / "a" / "1.mzML").unlink()
    assert result_bytes(run_in_process(tmp_path / "a" / "config.yaml") / "a") == before


@pytest.mark.parametrize("mishap", ["wrong file", "swapped and excluded", "failed setting", "empty file"])
def test_a_mishap_costs_no_stored_points(project, mishap):
    sheet, before = project.folder / "samples.tsv", project.table()
    if mishap == "wrong file":
        replace_text(sheet, "s0001", "s0002")
    elif mishap == "swapped and excluded":
        read_tsv(sheet).assign(sample=["s2", "s1", "s4", "s5"], exclude=["yes", "", "", ""]).to_csv(sheet, index=False)
    elif mishap == "failed setting":
        project.configure("pick: {rt_range_s: [200, 900]}")
    else:
        whole = project.raw(1).read_bytes()
        project.raw(1).write_bytes(b"")
        project.configure(top="on_bad_file: skip")
    with pytest.raises(InputError) if mishap == "failed setting" else nullcontext():
        in_process(project)
    if mishap == "empty file":
        project.raw(1).write_bytes(whole)
        assert "pick" not in peakloom("run", "-n", cwd=project.folder).stdout
        in_process(project)
    shutil.rmtree(project.folder / "raw")
    project.list_samples((1, 2, 4, 5))
    project.configure("pick: {rt_range_s: [0, 900]}")
    in_process(project)
    pd.testing.assert_frame_equal(project.table(), before, rtol=1e-3, atol=1e-3)


def test_an_edit_is_noticed_although_the_list_of_files_is_newer(project):
    (project.results / "s" / "features.tsv").write_text("mine")
    os.utime(project.results / "s" / ".peakloom-files.json", (time.time() + 5,) * 2)
    assert "changed or deleted: features.tsv" in peakloom("run", "-n", cwd=project.folder).stdout
