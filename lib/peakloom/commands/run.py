"""peakloom run"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path

from peakloom.commands.locking import COMMAND_LOCK, SNAKEMAKE_LOCK, locked
from peakloom.commands.progress import Progress, print_plan
from peakloom.commands.summary import FolderState, of_other_work, of_raw_files, print_notes, print_summary, shown
from peakloom.formats.results.publishing import Published
from peakloom.model.errors import InputError
from peakloom.plan.jobs import Job
from peakloom.plan.project import Plan, check_path_lengths, is_done
from peakloom.plan.wiring import CONFIG_VARIABLE
from peakloom.project.loading import load_project_file
from peakloom.steps.running import INPUT_ERROR, SYSTEM_ERROR
from peakloom.steps.server import job_server

_PACKAGE = Path(__file__).parent.parent
# An installed wheel carries the workflow; an editable install uses the clone's.
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent.parent
_POLL_S = 0.3
_LEAST_FREE_BYTES = 1 << 16
_SETS_CORES = re.compile(r"-c|--cores|-j|--jobs|--profile")
_TUNING_ONLY = re.compile(r"(-c|--cores|-j|--jobs|--profile)(=.*|\d*)$|[^-]")
# With other options a scheduler may be at work, whose jobs must stay within what it gave them.
_LOCAL = re.compile(r"(-c|--cores|-j|--jobs)(=.*|\d*)$|(\d+|all|--profile|(--profile=)?laptop)$")
_PRINTS = re.compile(
    r"--(dag|rulegraph|filegraph|d3dag|list.*|summary|detailed-summary|lint|version|unlock|touch|report.*)|-[lSt]$"
)


def main(config: Path, dry_run: bool, snakemake_options: list[str]) -> int:
    config = config / "config.yaml" if config.is_dir() else config
    project = load_project_file(config)
    plan = Plan(project)
    check_path_lengths(plan)
    print_notes(of_raw_files(project, plan))
    command = _command(plan, config, snakemake_options)
    is_only_tuned = all(_TUNING_ONLY.match(word) for word in snakemake_options)
    if dry_run and is_only_tuned:
        pending = plan.pending()
        print_plan(pending) if pending else print("Nothing would run: the results are up to date.")
        return 0
    with locked(plan.root, COMMAND_LOCK):
        if dry_run or any(_PRINTS.match(word) for word in snakemake_options):
            return min(subprocess.run([*command, "--dry-run"] if dry_run else command, check=False).returncode, 1)
        with locked(plan.root, SNAKEMAKE_LOCK):
            plan.prepare()
        before = [FolderState.of(folder) for folder in (plan.root, *(plan.root / name for name in plan.results))]
        pending, status = plan.pending(), 0
        _protect_results(pending)
        if not pending and is_only_tuned:
            print("Nothing to do: the results are up to date.")
        else:
            utf8 = os.environ | {"PYTHONUTF8": "1"}  # Windows' own code page cannot hold every name.
            is_local = all(_LOCAL.match(word) for word in snakemake_options) and "SNAKEMAKE_PROFILE" not in utf8
            with job_server(utf8) if is_local else nullcontext(utf8) as environment:
                status = _run_snakemake(command, plan, list(pending), environment)
        if not status and (left := [job for job in pending if not is_done(job)]):
            print(f"Stopped as asked, with {len(left)} jobs left.")
        elif not status:
            plan.withdraw_report()
            print_summary([plan.root / name for name in plan.results], plan.report.outputs[1] if plan.report else None)
            print_notes(of_other_work(plan))
    print_notes(note for folder in before for note in folder.changes())
    return status


def _protect_results(pending: Iterable[Job]) -> None:
    """Publishing does both again. But a run may be killed before, and should not fail only after a night's work."""
    for published in (Published.of(job.output.parent) for job in pending if job.is_published):
        published.check_not_held([name for name in published.digests if not name.startswith("peaks/")])
        published.keep_edits(list(published.digests))


def _command(plan: Plan, config: Path, options: list[str]) -> list[str]:
    options = [
        part
        for word in options
        for part in (word.split("=", 1) if word.startswith(("--profile=", "--report=")) else [word])
    ]
    if {"--config", "-C", "--configfile", "--directory", "-d"} & {word.split("=")[0] for word in options}:
        raise InputError("--config, --configfile and --directory are set by Peakloom. Edit the config file instead.")
    for position in (index + 1 for index, word in enumerate(options[:-1]) if word == "--report"):
        if not options[position].startswith("-"):  # Snakemake works in the output folder.
            options[position] = str(Path(options[position]).absolute())
    for position in (index + 1 for index, word in enumerate(options[:-1]) if word == "--profile"):
        places = (Path(options[position]), BUNDLE / "profiles" / Path(options[position]).name)
        options[position] = next((str(p.absolute()) for p in places if (p / "config.yaml").exists()), options[position])
    options += [str(Path("snakemake_report.html").absolute())] * (options[-1:] == ["--report"])  # not over ours
    return [
        *(sys.executable, "-m", "peakloom.commands.locking", str(plan.root)),
        *("--snakefile", str(BUNDLE / "Snakefile"), "--directory", str(plan.root)),
        # In hexadecimal, the path passes Snakemake's parser and a cluster's shell unchanged.
        *("--config", f"{CONFIG_VARIABLE}=x{os.fsencode(config.absolute()).hex()}"),
        *("--rerun-triggers", "mtime", "--scheduler", "greedy"),
        *(() if any(_SETS_CORES.match(word) for word in options) else ("--cores", "all")),
        *("--keep-going", "--nolock", "--rerun-incomplete", "--drop-metadata", "--nocolor"),
        *options,
    ]


def _run_snakemake(command: list[str], plan: Plan, pending: list[Job], environment: dict[str, str]) -> int:
    log = plan.root / "logs" / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    print(f"Running {len(pending)} jobs. Snakemake's log is {shown(log)}", flush=True)
    for job in pending:
        job.log.unlink(missing_ok=True)
    progress = Progress(pending)
    with log.open("w") as stream:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, env=environment)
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
        # On this signal Snakemake cancels its jobs, also on a cluster. On Windows it has had the console's own.
        if os.name != "nt":
            import psutil

            with suppress(psutil.Error):
                jobs = psutil.Process(process.pid).children(recursive=True)
                process.send_signal(signal.SIGINT)
                for job in jobs:  # Snakemake only waits for these: Ctrl-C reaches them by itself, but a kill does not.
                    with suppress(psutil.Error):
                        job.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def _explain_failure(log: Path, unfinished: list[Job]) -> int:
    logs = [log, *(job.log for job in unfinished if job.log.exists())]
    lines = [line for path in logs for line in path.read_text("utf-8", errors="replace").split("\n")]
    for prefix, status in ((INPUT_ERROR, 2), (SYSTEM_ERROR, 1)):
        found = (re.fullmatch(rf'{prefix}(".*")', line) for line in lines)
        if messages := [part for match in found if match for part in json.loads(match[1]).split("\n")]:
            # Advice that several jobs share is given once, at the end.
            print("Error:", "\n".join(reversed(dict.fromkeys(reversed(messages)))), file=sys.stderr)
            return status
    if usage := [line for line in lines if "snakemake: error:" in line or ".py: error:" in line]:
        print(f"Error: Snakemake refused the options:{usage[0].split('error:', 1)[1]}", file=sys.stderr)
        return 2
    if shutil.disk_usage(log).free < _LEAST_FREE_BYTES or any("No space left" in line for line in lines):
        print("Error: The disk is full. Free some space and run the same command again.", file=sys.stderr)
        return 1
    print(
        "Error: the run failed. Run the same command again to resume, and see:",
        *map(shown, logs[:6]),
        sep="\n  ",
        file=sys.stderr,
    )
    return 1
