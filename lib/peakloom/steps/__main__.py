"""Runs one job: python -m peakloom.steps RULE [--job FILE] --output FILE --log FILE [--threads N]

The job's file holds its settings and the paths of its inputs, which may be too many for a command.
"""

import os
import socket
import sys

# In a conda environment this file is started by its path, so that the jobs run the Peakloom that planned them.
if not __package__:
    from importlib.machinery import PathFinder
    from importlib.util import module_from_spec

    spec = PathFinder.find_spec("peakloom", [os.path.normpath(f"{__file__}/../../..")])
    assert spec and spec.loader
    spec.loader.exec_module(sys.modules.setdefault("peakloom", module_from_spec(spec)))

from peakloom.steps import SERVER_VARIABLE, is_own_user


def _through_server(address: str) -> int | None:
    """The job's status, or None if no server answers. See ``server.py``."""
    request = os.fsencode("\0".join([os.getcwd(), *sys.argv[1:]]))  # noqa: PTH109  (pathlib is slow to import)
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{address}")
            if not is_own_user(connection):
                return None
            socket.send_fds(connection, [request], [sys.stdout.fileno()])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        return (connection.recv(1) or b"\1")[0]  # No answer: the job was killed, as for want of memory.


def main() -> int:
    if (address := os.environ.get(SERVER_VARIABLE)) and (status := _through_server(address)) is not None:
        return status
    from peakloom.steps.running import run_job

    return run_job(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
