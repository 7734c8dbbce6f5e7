"""One run at a time in an output folder. The system frees a lock when its holder dies, so none is ever left over."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from peakloom.commands.summary import shown

# Snakemake holds a lock of its own, as it carries on if the command alone is killed.
COMMAND_LOCK, SNAKEMAKE_LOCK = "lock", "snakemake.lock"


@contextmanager
def locked(root: Path, name: str) -> Iterator[None]:
    (root / "work").mkdir(parents=True, exist_ok=True)
    lock = FileLock(root / "work" / name)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Another run is at work in {shown(root)}; waiting for it to end.", flush=True)
        lock.acquire(poll_interval=0.2)
    except NotImplementedError:
        print("Warning: this file system has no locks. Do not start a second run in this folder.")
    try:
        yield
    finally:
        lock.release()


def snakemake_under_lock() -> None:
    """The arguments are the output folder, and then Snakemake's."""
    # The collector would search Snakemake's many modules again and again: while they load, and at the end.
    gc.disable()
    from snakemake.cli import main

    gc.freeze()
    gc.enable()
    with locked(Path(sys.argv.pop(1)), SNAKEMAKE_LOCK):
        main(sys.argv[1:])


if __name__ == "__main__":
    snakemake_under_lock()
