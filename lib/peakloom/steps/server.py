"""A process that has imported the steps, and runs each job in a copy of itself.

The imports cost each job up to a second, which is much of a small study's time. A copy ends if the command that
Snakemake started for its job is killed. Without a server, that command does the work itself.
"""

import gc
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

from peakloom.numeric.tuning import tune_process
from peakloom.steps import SERVER_VARIABLE, is_own_user
from peakloom.steps.running import run_job

_LONGEST_REQUEST = 1 << 14
_ALSO_IMPORTED = {
    "pick": "formats.runs.mzml",
    "pick_apexes": "formats.runs.andi",
    "export": "study.writing",
    "publish": "study.writing",
    "report": "report.page",
}


@contextmanager
def job_server(environment: dict[str, str]) -> Iterator[dict[str, str]]:
    """The environment in which jobs find the server. Only Linux can safely copy a process that has loaded numpy."""
    if sys.platform != "linux":
        yield environment
        return
    with socket.socket(socket.AF_UNIX) as listener:
        address = f"peakloom-{os.urandom(16).hex()}"
        try:
            listener.bind(f"\0{address}")  # Such a socket has no file, which a kill would leave behind.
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
        with listener.accept()[0] as command, suppress(Exception):  # The job's own command then meets the fault.
            if not is_own_user(command):
                continue
            request, (output,), _, _ = socket.recv_fds(command, _LONGEST_REQUEST, 1)
            with os.fdopen(output, "wb"):
                folder, *words = os.fsdecode(request).split("\0")
                _import_step(words[0])
                if not os.fork():
                    try:
                        listener.close()
                        os.dup2(output, sys.stdout.fileno())
                        _run_for(command, folder, words)
                    finally:
                        os._exit(0)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    listener.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _import_step(rule: str) -> None:
    gc.disable()
    from peakloom.study.stages import STAGES, function_of  # not before the process is tuned, as it loads numpy

    # numpy imports its masked arrays at the first median.
    for module in ("peakloom.steps.rules", f"peakloom.{_ALSO_IMPORTED.get(rule, 'steps')}", "numpy.ma"):
        import_module(module)
    if rule in STAGES and STAGES[rule].module:
        function_of(rule)
    gc.freeze()  # A collection in the copy would touch, and so duplicate, every page.
    gc.enable()


def _run_for(command: socket.socket, folder: str, words: list[str]) -> None:
    """Tell the command that its job has begun, and then its exit status."""

    def end_with_command() -> None:
        with suppress(OSError):
            command.recv(1)
        os._exit(1)

    command.sendall(b"\0")
    threading.Thread(target=end_with_command, daemon=True).start()
    try:
        os.chdir(folder)
        status = run_job(words)
    except BaseException:
        traceback.print_exc()
        status = 1
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    command.sendall(bytes([status]))


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
