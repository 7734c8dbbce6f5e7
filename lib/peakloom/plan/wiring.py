"""What the Snakemake rules need of the plan."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from peakloom.formats.results.folder import RESULT_FILES
from peakloom.model.errors import InputError
from peakloom.plan.jobs import Job
from peakloom.plan.project import Plan
from peakloom.plan.resources import memory_mb, runtime_min
from peakloom.project.loading import Project, load_project, load_project_file
from peakloom.project.validation import read_yaml

# Set by 'peakloom run', which reads the config itself: Snakemake's reader would turn a dataset 001 into the number 1.
CONFIG_VARIABLE = "peakloom_config"
Wildcards = Mapping[str, str]


class Wiring:
    def __init__(self, config: dict[str, str], config_files: Sequence[object], example: Path) -> None:
        """``example`` is the config that is used, and whose data is simulated, when there is no other."""
        try:
            self.plan = Plan(_project(config, [Path(str(file)) for file in config_files], example))
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
        relative = os.path.relpath(self.plan.root)
        self.root = "" if relative == "." else _literal(relative) + "/"
        self._relative = relative
        self._jobs = {(job.name, job.output.stem if job.output.suffix == ".h5" else ""): job for job in self.plan.jobs}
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

    def job(self, wildcards: Wildcards) -> Job:
        """The job that a rule's wildcards stand for: publishing has no stem, and the report no name either."""
        return self._jobs[wildcards.get("name") or "", wildcards.get("stem") or ""]

    def made_by(self, *rules: str) -> Callable[[Wildcards], list[str]]:
        """An input function: those of a job's inputs that these rules make."""
        return lambda wildcards: [self._path(need.output) for need in self.job(wildcards).needs if need.rule in rules]

    def memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return memory_mb(self.job(wildcards), threads, attempt)

    def runtime_min(self, wildcards: Wildcards, attempt: int) -> int:
        return runtime_min(self.job(wildcards), attempt)


def _project(config: dict[str, str], files: list[Path], example: Path) -> Project:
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
