"""What the Snakemake rules need of the plan."""

import os
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from peakloom.formats.results import RESULT_FILES
from peakloom.model.errors import InputError
from peakloom.project.loading import load_project, load_project_file
from peakloom.project.validation import read_yaml
from peakloom.steps.jobs import Job
from peakloom.steps.plan import Plan
from peakloom.steps.resources import memory_mb, runtime_min

# Set by 'peakloom run', which reads the config itself: Snakemake's reader would turn a dataset 001 into the number 1.
CONFIG_VARIABLE = "peakloom_config"


class Wiring:
    def __init__(self, config: dict[str, Any], config_files: Sequence[Any], example: Path) -> None:
        """``example`` is the config that is used, and whose data is simulated, when there is no other."""
        try:
            self.plan = Plan(_project(config, [Path(str(file)) for file in config_files], example))
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
        relative = os.path.relpath(self.plan.root)
        self.root = "" if relative == "." else _literal(relative) + "/"
        self._relative = relative
        self.python = _literal(shlex.quote(sys.executable))

    def path(self, pattern: str) -> str:
        return self.root + pattern

    def work(self, rule: str) -> str:
        return f"{self.root}work/{{name}}/{rule}/{{stem}}.h5"

    def log(self, rule: str) -> str:
        return f"{self.root}logs/{{name}}/{rule}/{{stem}}.log"

    def result_files(self) -> list[str]:
        return [f"{self.root}{{name}}/{file}" for file in RESULT_FILES]

    def report_files(self) -> list[str]:
        outputs = self.plan.report.outputs if self.plan.report else [self.plan.root / "work" / "no_report"]
        return [_literal(self._path(path)) for path in outputs]

    def _path(self, path: Path) -> str:
        return os.path.normpath(Path(self._relative) / path.relative_to(self.plan.root))

    def targets(self) -> list[str]:
        return [self._path(output) for job in self.plan.jobs for output in job.outputs]

    def job(self, rule: str) -> Callable[[Any], Job]:
        return lambda wildcards: self.plan.find(rule, wildcards.get("name") or "", wildcards.get("stem"))

    def needs(self, rule: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [self._path(need.output) for need in self.job(rule)(wildcards).needs]

    def memory_mb(self, rule: str) -> Callable[..., int]:
        return lambda wildcards, threads, attempt: memory_mb(self.job(rule)(wildcards), threads, attempt)

    def runtime_min(self, rule: str) -> Callable[..., int]:
        return lambda wildcards, attempt: runtime_min(self.job(rule)(wildcards), attempt)


def _project(config: dict[str, Any], files: list[Path], example: Path) -> Any:
    if CONFIG_VARIABLE in config:
        path = Path(os.fsdecode(bytes.fromhex(config[CONFIG_VARIABLE].removeprefix("x"))))
        return load_project_file(path, thorough=False)
    if "datasets" not in config and not files:
        from peakloom.example.study import ensure_example

        ensure_example(example.parent.parent / "example")
        return load_project(read_yaml(example, []) | config, example.parent, str(example))
    folder = files[-1].absolute().parent if files else Path.cwd()
    return load_project(dict(config), folder, str(files[-1]) if files else "config")


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
