"""Jobs that run in copies of one warm process."""

import os
import subprocess
import sys

import pytest
from peakloom.steps import SERVER_VARIABLE
from peakloom.steps.server import job_server
from support.projects import Project

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")


def start(folder, wanted, environment):
    """A job that fails unless the wanted file is there. Its command lists what it imports."""
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "peakloom.steps",
        "provide",
        "--output",
        wanted,
        "--log",
        "log",
    ]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=60)


def test_a_job_gives_the_same_with_and_without_the_server(tmp_path):
    with job_server(dict(os.environ)) as environment:
        served = [start(tmp_path, wanted, environment) for wanted in (__file__, tmp_path / "absent")]
    assert SERVER_VARIABLE in environment  # and its server is gone
    alone = [start(tmp_path, wanted, environment) for wanted in (__file__, tmp_path / "absent")]
    assert [done.returncode for done in served + alone] == [0, 2, 0, 2]
    assert served[1].stdout == alone[1].stdout and "no such file" in served[1].stdout
    assert "numeric.tuning" not in served[0].stderr and "numeric.tuning" in alone[0].stderr


def test_one_worker_picks_file_after_file_and_each_job_has_its_own_log(tmp_path):
    project = Project.simulated(tmp_path, (1, 2, 3))
    project.raw(2).write_text("no run")
    project.run("--cores", "1", status=2)
    logs = {path.name[:2]: path.read_text() for path in project.results.glob("logs/s/pick/*.log")}
    assert all(text.count("pick: ") == 1 and f"pick: {sample}" in text for sample, text in logs.items())
    assert sorted(logs) == ["s1", "s2", "s3"] and "lab0_s0002" in project.output.stderr
