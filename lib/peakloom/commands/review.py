"""peakloom review"""

import logging
import os
import secrets
import signal
import socket
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import NoReturn

from werkzeug.serving import make_server

from peakloom.commands.summary import shown
from peakloom.model.errors import InputError
from peakloom.review.files import one_writer
from peakloom.review.project import ReviewedProject
from peakloom.review.requests import Request
from peakloom.review.server import make_app

_LOOPBACK = "127.0.0.1"
_DISPLAYS = {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}


def main(project: Path, port: int, no_browser: bool) -> NoReturn:
    config = project / "config.yaml" if project.is_dir() else project
    if not config.is_file():
        raise InputError(f"{config}: there is no such config file. Name a project's folder, or its config.")
    reviewed = ReviewedProject(config.absolute())
    for result in reviewed.opened().results:
        if result.edits(Request())["is_editable"]:  # A faulty edits file is told here, and not at the first edit.
            path = result.edits_file.path()
            saved = f"in {shown(path)}" if path else f"in a new file, which the first one adds to {config.name}"
            print(f"{result.view.result.name}: edits are saved {saved}.")
    token, launch_token = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # Its log of requests would hold the token.
    with _listening(port) as listener:
        server = make_server(_LOOPBACK, 0, make_app(reviewed, token, launch_token), threaded=True, fd=listener.fileno())
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token="
    output = reviewed.opened().output
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        print(f"Review: {address}{token}\nPress Ctrl-C to end it. Every edit is saved at once.", flush=True)
        # Without a display, a text browser would take over the terminal.
        if not no_browser and (sys.platform != "linux" or os.environ.keys() & _DISPLAYS):
            Thread(target=webbrowser.open, args=[address + launch_token], daemon=True).start()
        server.serve_forever()
    reviewed.rerun.stop()
    # A usual exit would wait for ever for HDF5's lock, if it has stopped a thread in the middle of reading a run.
    with one_writer(output):
        os._exit(0)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError):
        raise InputError(f"The port {port} is taken, or not allowed. Choose another with --port.") from None
