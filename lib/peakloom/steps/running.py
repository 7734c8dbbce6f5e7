"""Running one job, whose description is a JSON file beside its log."""

import errno
import json
import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from peakloom.model.errors import InputError
from peakloom.steps import STEP_MODULES
from peakloom.steps.tuning import tune_process

INPUT_ERROR, SYSTEM_ERROR = "Input error: ", "System error: "


def run_job(description: Path, threads: int) -> int:
    """Returns the exit status."""
    with description.with_suffix(".log").open("wb") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    tune_process()
    from peakloom.formats.results.tree import from_tree
    from peakloom.numeric.scratch import keep_large_in

    job = from_tree(json.loads(description.read_bytes()))
    rule, arguments = job["rule"], job["arguments"]
    step = getattr(import_module(STEP_MODULES[rule]), rule)
    if "threads" in step.__annotations__:
        arguments["threads"] = threads
    keep_large_in(arguments["output"].parent)
    print(f"{rule}: {job['label']}", file=sys.stderr, flush=True)
    try:
        step(**arguments)
    except InputError as error:
        return _fail(INPUT_ERROR, str(error), 2)
    except MemoryError:
        return _fail(SYSTEM_ERROR, f"{job['label']}: out of memory. Run fewer jobs at once, with --cores 1.", 1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            traceback.print_exc()
            return _fail(SYSTEM_ERROR, f"{job['label']}: {error}", 1)
        return _fail(SYSTEM_ERROR, "The disk is full. Free some space and run the same command again.", 1)
    return 0


def _fail(prefix: str, message: str, status: int) -> int:
    # Standard output reaches Snakemake's console even when a full disk leaves the job's log empty.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            print(prefix + json.dumps(message), file=stream, flush=True)
    return status
