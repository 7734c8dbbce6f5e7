"""Bad files, killed runs, a full disk, two runs at once, and awkward names."""

import os
import resource
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from support.projects import COMMAND, Project, peakloom, result_bytes
from support.raw_files import mzml


def test_bad_files_stop_no_others_and_can_be_skipped(project):
    project.raw(3).write_bytes(project.raw(3).read_bytes()[:90_000])
    project.raw(6).write_bytes(b"")
    project.raw(8).write_bytes(mzml())  # A run with no peaks is not a bad file.
    project.list_samples((1, 2, 3, 4, 5, 6, 8))
    assert {"pick s3", "pick s6", "pick s8"} <= project.run(status=2)
    assert "lab0_s0003.mzML: the file is truncated" in project.output.stderr
    assert "lab0_s0006.mzML: the file is empty" in project.output.stderr
    project.configure(top="on_bad_file: skip")
    assert not any(job.startswith("pick") for job in project.run())
    assert set(project.record()["skipped"]) == {"s3", "s6"}
    assert project.record()["sample_columns"] == ["s1", "s2", "s4", "s5", "s8"] and project.table()["s8"].isna().all()
    assert (
        "lab0_s0003.mzML" in project.output.stdout
        and "lab0_s0006.mzML" in (project.results / "report.html").read_text()
    )


def started(project):
    def as_in_a_terminal():  # A shell makes its background jobs ignore Ctrl-C.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    return subprocess.Popen(
        [*COMMAND, "run"],
        preexec_fn=as_in_a_terminal,
        cwd=project.folder,
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def has_text(log):
    try:
        return log.stat().st_size > 0
    except FileNotFoundError:  # Snakemake removes an earlier log before it starts the job.
        return False


def wait_until_begun(project, process, log_pattern):
    deadline = time.monotonic() + 200
    while not any(map(has_text, (project.results / "logs").glob(log_pattern))):
        assert process.poll() is None and time.monotonic() < deadline, f"{log_pattern} never began"
        time.sleep(0.005)


def test_run_killed_in_each_stage_resumes_to_the_same_bytes(project):
    expected = result_bytes(project.results)
    shutil.rmtree(project.results)
    stages = [f"s/{rule}/*.log" for rule in ("pick", "align", "recover", "link", "backfill", "assemble")] + [
        "s/publish.log",
        "report.log",
    ]
    for stage in stages:
        process = started(project)
        wait_until_begun(project, process, stage)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        for file, content in result_bytes(project.results).items():
            is_unfinished = any(part.endswith((".partial", "INCOMPLETE")) for part in file.parts)
            assert is_unfinished or content == expected[file]
    project.run()
    assert result_bytes(project.results) == expected


def test_interrupt_and_then_two_runs_at_once(project):
    expected = result_bytes(project.results)
    shutil.rmtree(project.results)
    process = started(project)
    wait_until_begun(project, process, "s/pick/*.log")
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode == 1 and "Interrupted" in output and "Traceback" not in output
    both = [started(project), started(project)]
    assert sum("Another run" in process.communicate()[0] for process in both) == 1
    assert [process.returncode for process in both] == [0, 0] and result_bytes(project.results) == expected


def test_a_kill_leaves_no_job_behind(project):
    shutil.rmtree(project.results)
    process = started(project)
    wait_until_begun(project, process, "s/pick/*.log")
    family = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    assert "Interrupted" in process.communicate()[0] and len(family) > 2
    left = psutil.wait_procs(family, timeout=20)[1]
    assert not [one for one in left if one.status() != psutil.STATUS_ZOMBIE]


def test_disk_that_takes_no_more(project):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    expected = result_bytes(project.results)
    shutil.rmtree(project.results)
    assert "disk is full" in peakloom("run", cwd=project.folder, status=1, preexec_fn=limit_file_size).stderr
    project.run()
    assert result_bytes(project.results) == expected


def test_awkward_names_and_read_only_files(project, tmp_path):
    names = ["a b.c", "{x}", "µ-é", "$(touch pwned);'&*", "001", "mz", "Q", "q", "=1+1", "<script>alert(1)</script>"]
    folder, raw = tmp_path / "new", tmp_path / "raw {1} & more"
    raw.mkdir()
    for number, name in enumerate(names):
        shutil.copy(project.raw(1 + number % 3), raw / f"{number} {name.replace('/', '')}.MZML").chmod(0o444)
    peakloom("init", folder, raw)
    rows = [line.split("\t") for line in (folder / "samples.tsv").read_text().splitlines()]
    (folder / "samples.tsv").write_text(
        "\n".join("\t".join([name, *row[1:]]) for name, row in zip(["sample", *names], rows))
    )
    Project(folder).run()
    header = (folder / "results/study/features.tsv").read_text().split("\n")[0].split("\t")
    assert header[-len(names) :] == [name.replace("mz", "sample_mz") for name in names]
    assert len(list((folder / "results/study/peaks").iterdir())) == len(names) and not list(tmp_path.rglob("pwned"))
    assert "<script>alert" not in (folder / "results/report.html").read_text()


@pytest.mark.parametrize("options", [("--no-such-option",), ("--config", "a=1")])
def test_unusable_snakemake_options(project, options):
    assert "Error" in peakloom("run", *options, cwd=project.folder, status=2).stderr
