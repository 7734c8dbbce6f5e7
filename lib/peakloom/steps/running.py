"""Running one job, and telling what went wrong."""

import errno
import json
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from peakloom.model.errors import InputError
from peakloom.numeric.tuning import tune_process

INPUT_ERROR, SYSTEM_ERROR = "Input error: ", "System error: "


def run_job(words: list[str]) -> int:
    """``words`` are the command's: the rule, and then options with their values. Returns the exit status."""
    rule, options = words[0], dict(zip(words[1::2], words[2::2]))
    output, log = Path(options["--output"]).absolute(), Path(options["--log"])
    _log_to(log, "wb")
    tune_process()
    from peakloom.formats.results.tree import from_tree

    job: dict[str, Any] = {"label": output.name, "arguments": {}}
    if "--job" in options:
        job = from_tree(json.loads(Path(options["--job"]).read_bytes()))
    status, failed, threads = 0, list[dict[str, Any]](), int(options.get("--threads", 1))
    # The job's own output comes last, as it tells Snakemake that all are done.
    for companion in job.get("companions", ()):
        if not companion["output"].exists():
            _log_to(companion["log"], "wb")
            if failure := _run(rule, companion["output"], companion, threads):
                status, failed = max(status, failure), [*failed, companion]
    _log_to(log, "ab")
    for companion in failed:
        print(f"{companion['label']} failed in the same job. See {companion['log']}", file=sys.stderr)
    return max(status, _run(rule, output, job, threads))


def _log_to(path: Path, mode: str) -> None:
    with path.open(mode) as log:
        os.dup2(log.fileno(), sys.stderr.fileno())


def _run(rule: str, output: Path, job: dict[str, Any], threads: int) -> int:
    from peakloom.numeric.scratch import keep_large_in
    from peakloom.steps.rules import run_step

    keep_large_in(output.parent)
    print(f"{rule}: {job['label']}", file=sys.stderr, flush=True)
    try:
        run_step(rule, output, job["arguments"], threads)
    except InputError as error:
        return _fail(INPUT_ERROR, str(error), 2)
    except MemoryError:
        return _fail(SYSTEM_ERROR, f"{job['label']}: out of memory. Run fewer jobs at once, with --cores 1.", 1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            traceback.print_exc()
            return _fail(SYSTEM_ERROR, f"{job['label']}: {error}", 1)
        return _fail(SYSTEM_ERROR, "The disk is full. Free some space and run the same command again.", 1)
    except Exception:  # The job's other files are still done.
        traceback.print_exc()
        return 1
    return 0


def _fail(prefix: str, message: str, status: int) -> int:
    # Standard output reaches Snakemake's console even when a full disk leaves the job's log empty.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            print(prefix + json.dumps(message), file=stream, flush=True)
    return status
