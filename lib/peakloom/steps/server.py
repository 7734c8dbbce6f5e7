"""A process that has imported the steps, and runs each job in a copy of itself: a worker.

Importing numpy and h5py costs as much as picking a small file, and getting fresh memory from the system a third of
that. So a worker that has done one file waits for the next. It runs one job at a time, and ends if the command that
Snakemake started for that job is killed. Without a server, that command does the work itself.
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
_PER_FILE_RULES = ("pick", "pick_apexes", "convert_ri", "deconvolve", "read_srm")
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
    workers: list[socket.socket] = []
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, suppress(Exception):  # The job's own command then meets the fault.
            if not is_own_user(connection):
                continue
            request, (output,), _, _ = socket.recv_fds(connection, _LONGEST_REQUEST, 1)
            with os.fdopen(output, "wb"):
                rule = os.fsdecode(request).split("\0")[1]
                _import_step(rule)
                worker = _idle_worker(workers, rule) or _new_worker([listener, connection, *workers], output)
                socket.send_fds(worker, [request], [connection.fileno(), output])
                workers.append(worker) if rule in _PER_FILE_RULES else worker.close()
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    for channel in (listener, *workers):
        channel.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _idle_worker(workers: list[socket.socket], rule: str) -> socket.socket | None:
    """Taken off the list. For a rule of another kind the idle ones are ended instead, which frees their memory."""
    for worker in select.select(workers, [], [], 0)[0]:
        workers.remove(worker)
        with suppress(OSError):
            if worker.recv(1) and rule in _PER_FILE_RULES:
                return worker
        worker.close()
    return None


def _new_worker(not_its_own: list[socket.socket], output: int) -> socket.socket:
    ours, theirs = socket.socketpair()
    if os.fork():
        theirs.close()
        return ours
    try:
        for channel in (ours, *not_its_own):
            channel.close()
        os.close(output)
        while _run_next_job(theirs) == 0:
            pass
    finally:
        os._exit(0)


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


def _run_next_job(server: socket.socket) -> int:
    """Returns the job's exit status. Raises an error if the server has no more jobs."""
    request, (descriptor, output), _, _ = socket.recv_fds(server, _LONGEST_REQUEST, 2)
    command, is_done = socket.socket(fileno=descriptor), threading.Event()

    def end_with_command() -> None:
        with command, suppress(OSError):
            command.recv(1)
        if not is_done.is_set():
            os._exit(1)

    os.dup2(output, sys.stdout.fileno())
    os.close(output)
    command.sendall(b"\0")
    threading.Thread(target=end_with_command, daemon=True).start()
    try:
        folder, *words = os.fsdecode(request).split("\0")
        os.chdir(folder)
        status = run_job(words)
    except BaseException:
        traceback.print_exc()
        status = 1
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
            os.dup2(nowhere.fileno(), stream.fileno())
    is_done.set()
    if status == 0:
        with suppress(OSError):
            server.sendall(b"\0")
    command.sendall(bytes([status]))
    return status


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
