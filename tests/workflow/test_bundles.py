"""Several small files in one job."""

import subprocess
import sys

from peakloom.plan import bundles
from peakloom.plan.project import Plan
from peakloom.project.loading import load_project_file
from support.projects import Project


def started_picks(project):
    return (project.results / "logs" / "snakemake.log").read_text().count("localrule pick:")


def test_small_files_share_a_job_and_one_that_is_added_is_picked_alone(tmp_path):
    project = Project.simulated(tmp_path, (1, 3, 4, 5))
    assert {"pick s1", "pick s3", "pick s4", "pick s5"} <= project.run() and started_picks(project) == 1
    picked = {path: path.stat().st_mtime_ns for path in project.results.glob("work/s/pick/*.h5")}
    project.list_samples((1, 2, 3, 4, 5, 6))
    assert {job for job in project.run() if job.startswith("pick")} == {"pick s2", "pick s6"}
    assert started_picks(project) == 1 and all(path.stat().st_mtime_ns == then for path, then in picked.items())
    assert project.table().filter(regex=r"^s\d$").T.duplicated().tolist() == [False] * 6


def test_each_file_has_its_own_log_and_a_bad_one_costs_the_others_nothing(tmp_path):
    project = Project.simulated(tmp_path, (1, 2, 3))
    project.raw(2).write_text("no run")
    project.run("--cores", "1", status=2)
    logs = {path.name[:2]: path.read_text() for path in project.results.glob("logs/s/pick/*.log")}
    assert all(text.count("pick: ") == 1 and f"pick: {sample}" in text for sample, text in logs.items())
    assert sorted(logs) == ["s1", "s2", "s3"] and "lab0_s0002" in project.output.stderr
    project.list_samples((1, 3))
    assert not any(job.startswith("pick") for job in project.run())


def test_a_bundle_has_a_limit_and_keeps_its_leader_while_the_others_get_done(tmp_path, monkeypatch):
    project = Project.simulated(tmp_path, range(1, 10))
    jobs = Plan(load_project_file(project.folder / "config.yaml")).jobs
    monkeypatch.setattr(bundles, "_MOST_WORK_S", 4.5 * bundles.work_s(jobs[0]))

    def units():
        return {job.unit: [other.unit for other in own] for job, own in bundles.companions_by_leader(jobs).items()}

    assert units() == {"s1": ["s2", "s3", "s4"], "s5": ["s6", "s7", "s8"]}
    for job in (job for job in jobs if job.unit in ("s1", "s2", "s3", "s4", "s6")):
        job.output.parent.mkdir(parents=True, exist_ok=True)
        job.output.touch()
    assert units() == {"s5": ["s7", "s8"]}


def test_a_fault_in_one_file_leaves_the_others_done(tmp_path):
    project = Project.simulated(tmp_path, (1, 2, 3))
    leader, *others = Plan(load_project_file(project.folder / "config.yaml")).jobs[:3]
    others[0].arguments["settings"] = None, "of no use"
    leader.log.parent.mkdir(parents=True)
    (tmp_path / "job.json").write_text(leader.description(companions=others))
    options = ["--job", tmp_path / "job.json", "--output", leader.output, "--log", leader.log]
    assert subprocess.run([sys.executable, "-m", "peakloom.steps", "pick", *options], check=False).returncode == 1
    assert [job.output.exists() for job in (leader, *others)] == [True, False, True]
    assert "s2 failed" in leader.log.read_text() and "Traceback" in others[0].log.read_text()
