"""The project under review: its results as they are on the disk, and running it again."""

import hashlib
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock, Thread

from peakloom.formats.results.publishing import Published
from peakloom.model.errors import InputError
from peakloom.project.loading import load_outline
from peakloom.project.validation import read_yaml
from peakloom.report.data.packing import Json
from peakloom.report.page import page_text
from peakloom.report.view import open_view
from peakloom.review.results import ReviewedResult


@dataclass(frozen=True)
class Opened:
    version: str  # changes with any result, so that a page of earlier results is not answered from later ones
    output: Path
    results: list[ReviewedResult]
    page: str


class ReviewedProject:
    def __init__(self, config: Path) -> None:
        self.config, self.rerun, self._lock = config, Rerun(config), Lock()
        self._opened: Opened | None = None

    def opened(self) -> Opened:
        """Anew if the project has been run since, here or elsewhere. During a rerun the earlier results stay."""
        with self._lock:
            if self._opened and self.rerun.is_running:
                return self._opened
            output, names = load_outline(read_yaml(self.config, []), self.config.parent, str(self.config))
            if unfinished := [name for name in names if not (output / name / "run.json").is_file()]:
                raise InputError(f"{output / unfinished[0]}: there is no finished result. Use 'peakloom run' first.")
            keys = [(name, Published.of(output / name).made_from) for name in names]
            version = hashlib.sha256(repr(keys).encode()).hexdigest()[:16]
            if self._opened is None or self._opened.version != version:
                results = [ReviewedResult(open_view(output / name), self.config, 1 / len(names)) for name in names]
                page = page_text((one.view for one in results), len(results), version)
                self._opened = Opened(version, output, results, page)
                # No daemon: stopped within HDF5, it would keep the lock that an exit waits for.
                Thread(target=_read_ahead, args=[results], daemon=False).start()
            return self._opened


def _read_ahead(results: list[ReviewedResult]) -> None:
    with suppress(InputError):  # The page is told when it asks for that run.
        for result in results:
            result.read_ahead()


class Rerun:
    """'peakloom run' in a process of its own, with what it prints."""

    def __init__(self, config: Path) -> None:
        self._config, self._lock = config, Lock()
        self._process: subprocess.Popen[str] | None = None
        self._lines: list[str] = []
        self.is_running = False

    def start(self) -> None:
        with self._lock:
            if self.is_running:
                return
            self._process = subprocess.Popen(
                [sys.executable, "-u", "-m", "peakloom", "run", str(self._config)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | {"PYTHONUTF8": "1"},
                encoding="utf-8",
                errors="replace",
            )
            self._lines, self.is_running = [], True
            Thread(target=self._follow, args=[self._process], daemon=True).start()

    def _follow(self, process: "subprocess.Popen[str]") -> None:
        with process:
            for line in process.stdout or ():
                self._lines.append(line.rstrip())
        self.is_running = False

    def progress(self) -> Json:
        is_running = self.is_running
        has_failed = not is_running and bool(self._process and self._process.returncode)
        return {"is_running": is_running, "has_failed": has_failed, "lines": list(self._lines)}

    def stop(self) -> None:
        if self._process and self.is_running:
            self._process.terminate()
            self._process.wait()
