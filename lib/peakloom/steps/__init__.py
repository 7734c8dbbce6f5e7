"""What a job of the workflow runs: read its work files, make one call into ``study``, write. Nothing here is public."""

import os
import socket
import sys

SERVER_VARIABLE = "PEAKLOOM_JOB_SERVER"


def is_own_user(connection: socket.socket) -> bool:
    """Anyone on the machine can reach the job server's socket, so each end checks the other."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)  # process, user, group
    return int.from_bytes(credentials[4:8], sys.byteorder) == os.geteuid()
