"""peakloom run"""

import fcntl
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from peakloom.commands.progress import Progress, print_plan
from peakloom.commands.summary import print_summary, shown
from peakloom.model.errors import InputError
from peakloom.plan.jobs import Job
from peakloom.plan.project import Plan
from peakloom.plan.wiring import CONFIG_VARIABLE
from peakloom.project.loading import load_project_file
from peakloom.steps.__main__ import INPUT_ERROR, SYSTEM_ERROR

_PACKAGE = Path(__file__).parent.parent
# An installed wheel carries the workflow; an editable install uses the clone's.
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent.parent
_POLL_S = 0.3
_SETS_CORES = re.compile(r"-c|--cores|-j|--jobs|--profile")
_TUNING_ONLY = re.compile(r"(-c|--cores|-j|--jobs|--profile)(=.*|\d*)$|[^-]")
_PRINTS = re.compile(
    r"--(dag|rulegraph|filegraph|d3dag|list.*|summary|detailed-summary|lint|version|unlock|touch)|-[lSt]$"
)


def main(config: Path, dry_run: bool, snakemake_options: list[str]) -> int:
    config = config / "config.yaml" if config.is_dir() else config
    plan = Plan(load_project_file(config))
    if dry_run:
        pending = plan.pending()
        print_plan(pending) if pending else print("Nothing would run: the results are up to date.")
        return 0
    command = _command(plan, config, snakemake_options)
    with _locked(plan.root) as lock:
        if any(_PRINTS.match(word) for word in snakemake_options):
            return min(subprocess.run(command, check=False).returncode, 1)
        pending = plan.pending()
        if not pending and all(_TUNING_ONLY.match(word) for word in snakemake_options):
            print("Nothing to do: the results are up to date.")
        elif status := _run_snakemake(command, plan, list(pending), lock):
            return status
        if left := plan.pending():
            print(f"Stopped as asked, with {len(left)} jobs left.")
            return 0
        plan.remove_stale_work()
    print_summary([plan.root / name for name in plan.results], plan.report.outputs[1] if plan.report else None)
    return 0


@contextmanager
def _locked(root: Path) -> Iterator[IO[str]]:
    """The system frees this lock when its holders die, so a killed run never needs unlocking by hand."""
    (root / "work").mkdir(parents=True, exist_ok=True)
    with (root / "work" / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Another run is at work in {shown(root)}; waiting for it to end.", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:
            print("Warning: this file system has no locks. Do not start a second run in this folder.")
        yield lock


def _command(plan: Plan, config: Path, options: list[str]) -> list[str]:
    options = [part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    if {"--config", "-C", "--configfile", "--directory", "-d"} & {word.split("=")[0] for word in options}:
        raise InputError("--config, --configfile and --directory are set by Peakloom. Edit the config file instead.")
    for position in (index + 1 for index, word in enumerate(options[:-1]) if word == "--profile"):
        places = (Path(options[position]), BUNDLE / "profiles" / Path(options[position]).name)
        options[position] = next((str(p.absolute()) for p in places if (p / "config.yaml").exists()), options[position])
    return [
        *(sys.executable, "-m", "snakemake", "--snakefile", str(BUNDLE / "Snakefile"), "--directory", str(plan.root)),
        # In hexadecimal, the path passes Snakemake's parser and a cluster's shell unchanged.
        *("--config", f"{CONFIG_VARIABLE}=x{os.fsencode(config.absolute()).hex()}"),
        *("--rerun-triggers", "mtime", "--scheduler", "greedy"),
        *(() if any(_SETS_CORES.match(word) for word in options) else ("--cores", "all")),
        *("--keep-going", "--nolock", "--rerun-incomplete", "--drop-metadata", "--nocolor"),
        *options,
    ]


def _run_snakemake(command: list[str], plan: Plan, pending: list[Job], lock: IO[str]) -> int:
    log = plan.root / "logs" / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    print(f"Running {len(pending)} jobs. Snakemake's log is {shown(log)}", flush=True)
    for job in pending:
        job.log.unlink(missing_ok=True)
    progress = Progress(pending)
    with log.open("w") as stream:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, pass_fds=[lock.fileno()]
        )
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_S)
            progress.update()
    finally:
        signal.signal(signal.SIGTERM, handler)
        _stop(process)
        progress.close()
    return _explain_failure(log, list(progress.waiting)) if process.returncode else 0


def _stop(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        process.send_signal(signal.SIGINT)  # On this signal Snakemake cancels its jobs, also on a cluster.
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def _explain_failure(log: Path, unfinished: list[Job]) -> int:
    logs = [log, *(job.log for job in unfinished if job.log.exists())]
    lines = [line for path in logs for line in path.read_text(errors="replace").split("\n")]
    for prefix, status in ((INPUT_ERROR, 2), (SYSTEM_ERROR, 1)):
        found = (re.fullmatch(rf'{prefix}(".*")', line) for line in lines)
        if messages := [part for match in found if match for part in json.loads(match[1]).split("\n")]:
            # Advice that several jobs share is given once, at the end.
            print("Error:", "\n".join(reversed(dict.fromkeys(reversed(messages)))), file=sys.stderr)
            return status
    if usage := [line for line in lines if "snakemake: error:" in line or "__main__.py: error:" in line]:
        print(f"Error: Snakemake refused the options:{usage[0].split('error:', 1)[1]}", file=sys.stderr)
        return 2
    if os.statvfs(log).f_bavail < 16 or any("No space left" in line for line in lines):
        print("Error: The disk is full. Free some space and run the same command again.", file=sys.stderr)
        return 1
    print(
        "Error: the run failed. Run the same command again to resume, and see:",
        *map(shown, logs[:6]),
        sep="\n  ",
        file=sys.stderr,
    )
    return 1
