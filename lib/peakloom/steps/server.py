"""A process that has imported the steps, and runs each job in a copy of itself.

Importing numpy and h5py costs as much as picking a small file. A job still has a process of its own, which ends when
the command that Snakemake started for it does. Without a server, that command does the work itself.
"""

import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from peakloom.steps import SERVER_VARIABLE, STEP_MODULES
from peakloom.steps.running import run_job
from peakloom.steps.tuning import tune_process

_LONGEST_REQUEST = 1 << 14
_ALSO_IMPORTED = {"pick": "peakloom.formats.runs.mzml", "pick_apexes": "peakloom.formats.runs.andi"}


@contextmanager
def job_server(environment: dict[str, str]) -> Iterator[dict[str, str]]:
    """The environment in which jobs find the server. Only Linux can safely copy a process that has loaded numpy."""
    if sys.platform != "linux":
        yield environment
        return
    with TemporaryDirectory(prefix="peakloom") as folder, socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address := f"{folder}/jobs")  # Only this user can enter the folder.
        except OSError:
            yield environment
            return
        listener.listen(1024)
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        quiet = subprocess.DEVNULL
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, pass_fds=[listener.fileno()], env=environment
        )
        listener.close()
        with server:  # It ends when its input does, so also if this process is killed.
            yield environment | {SERVER_VARIABLE: address}


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_process()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, suppress(Exception):  # The job's own command then meets the fault.
            request, (output,), _, _ = socket.recv_fds(connection, _LONGEST_REQUEST, 1)
            with os.fdopen(output, "wb"):
                path, threads = request.decode().split()
                description = Path(os.fsdecode(bytes.fromhex(path)))
                _import_step(json.loads(description.read_bytes())["value"]["rule"])
                if not os.fork():
                    listener.close()
                    _run_and_exit(connection, output, description, int(threads))
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    listener.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _import_step(rule: str) -> None:
    for module in (STEP_MODULES[rule], _ALSO_IMPORTED.get(rule, "peakloom.formats.results.tree")):
        import_module(module)
    gc.freeze()  # A collection in the copy would touch, and so duplicate, every page.


def _run_and_exit(connection: socket.socket, output: int, description: Path, threads: int) -> None:
    def end_with_command() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    status = 1
    try:
        os.dup2(output, sys.stdout.fileno())
        connection.sendall(b"\0")
        threading.Thread(target=end_with_command, daemon=True).start()
        status = run_job(description, threads)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stderr.flush()
        with suppress(OSError):
            connection.sendall(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
