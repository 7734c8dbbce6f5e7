"""Exactly which jobs run after each kind of change."""

import os
import shutil

from support import ROOT
from support.projects import Project, peakloom, result_bytes

FINISH = {"assemble", "publish", "report"}
JOIN = {"link", "backfill b1", "backfill b2", *FINISH}


def test_nothing_runs_when_nothing_changed_or_the_project_moved(project, tmp_path):
    moved = Project(project.folder.rename(tmp_path / "else {where}"))
    assert moved.run() == set() and "Nothing to do" in moved.output.stdout
    assert moved.run("--rerun-incomplete") == set()  # With an option of its own, Snakemake itself is asked.
    moved.list_samples((1, 2, 4, 5), group="other")
    assert moved.run() == FINISH and set(moved.table("samples.tsv")["group"]) == {"other"}


def test_sample_added_and_removed(project):
    before = result_bytes(project.results)
    project.list_samples((1, 2, 4, 5, 6))
    assert project.run() == {"pick s6", "align b2", "recover b2", *JOIN}
    project.list_samples((1, 2, 4, 5))
    assert project.run("--cores", "1") == {"align b2", "recover b2", *JOIN}
    assert result_bytes(project.results) == before


def test_file_replaced_by_an_older_one(project):
    shutil.copy(project.raw(3), project.raw(1))
    os.utime(project.raw(1), (1e9, 1e9))
    assert "pick peaks (s1): its input file changed" in peakloom("run", "--dry-run", cwd=project.folder).stdout
    assert project.run() == {"pick s1", "align b1", "recover b1", *JOIN}


def test_batch_added(project):
    before = project.table("members.tsv").set_index("feature_id")
    project.list_samples((1, 2, 4, 5, 7))
    assert project.run() == {"pick s7", "align b3", "recover b3", "backfill b3", *JOIN}
    assert project.table("members.tsv").set_index("feature_id").loc[before.index, ["b1", "b2"]].equals(before)


def test_changed_setting_reruns_its_stage_and_what_follows(project):
    project.configure("recover: {min_points: 4}")
    plan = peakloom("run", "-n", cwd=project.folder).stdout
    assert "recover weak signals (batch b1, batch b2): its settings changed" in plan and "pick" not in plan
    assert project.run() == {"recover b1", "recover b2", *JOIN}


def test_deleted_result_is_written_again(project):
    (project.results / "s" / "status.tsv").unlink()
    assert project.run() == {"publish"}


def test_upgrade_reruns_only_the_stage_whose_version_rose(project, tmp_path, monkeypatch):
    for part in ("lib", "workflow"):
        shutil.copytree(ROOT / part, tmp_path / "newer" / part)
    shutil.copy(ROOT / "Snakefile", tmp_path / "newer")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "newer" / "lib"))
    for module in (tmp_path / "newer" / "lib").rglob("*.py"):
        module.write_text(f"{module.read_text()}# A comment.\n")
    assert project.run() == set()
    stages = tmp_path / "newer/lib/peakloom/study/stages.py"
    stages.write_text(stages.read_text().replace('"link": Stage(', '"link": Stage(1 + '))
    assert "match batches: this version of Peakloom" in peakloom("run", "-n", cwd=project.folder).stdout
    assert project.run() == JOIN
