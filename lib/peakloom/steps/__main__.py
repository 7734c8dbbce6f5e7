"""Runs one job. The arguments are the path of its description, in hexadecimal, and its number of threads."""

import os
import sys

from peakloom.steps import SERVER_VARIABLE


def _through_server(address: str) -> int | None:
    """The job's status, or None if no server answers. See ``server.py``."""
    import socket

    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [" ".join(sys.argv[1:]).encode()], [sys.stdout.fileno()])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        return (connection.recv(1) or b"\1")[0]  # No answer: the job was killed, as for want of memory.


def main() -> int:
    if (address := os.environ.get(SERVER_VARIABLE)) and (status := _through_server(address)) is not None:
        return status
    from pathlib import Path

    from peakloom.steps.running import run_job

    return run_job(Path(os.fsdecode(bytes.fromhex(sys.argv[1]))), int(sys.argv[2]))


if __name__ == "__main__":
    sys.exit(main())
