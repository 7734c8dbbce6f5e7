"""Jobs that run in copies of one warm process."""

import os
import subprocess
import sys

import pytest
from peakloom.steps import SERVER_VARIABLE
from peakloom.steps.server import job_server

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
