"""What the Snakemake rules need of the plan."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from peakloom.formats.results.publishing import LIST_NAME, OTHER_FILES, RESULT_FILES
from peakloom.formats.streams import write_text
from peakloom.model.errors import InputError
from peakloom.plan.jobs import Job
from peakloom.plan.project import Plan
from peakloom.plan.resources import memory_mb, runtime_min
from peakloom.project.loading import Project, load_project
from peakloom.project.sources import relative_path
from peakloom.project.validation import read_yaml

# Set by 'peakloom run', which reads the config itself: Snakemake's reader would turn a dataset 001 into the number 1.
CONFIG_VARIABLE = "peakloom_config"
Wildcards = Mapping[str, str]


@dataclass(frozen=True)
class Calling:
    """How Snakemake has called us."""

    config_files: Sequence[object]
    is_main_process: bool  # not the Snakemake of one job on a cluster
    is_dry_run: Callable[[], bool]
    prefixed: Callable[[str], str]  # what a module's prefix makes of a relative path


@dataclass(frozen=True, repr=False)
class Command:
    """A job's shell command. It holds none of the user's text, which no two shells would quote alike."""

    job: Job
    calling: Calling

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        # Snakemake asks for this only when it starts the job. Windows allows no command as long as a description.
        description = self.job.log.with_suffix(".json")
        if not self.calling.is_dry_run():
            write_text(description, self.job.description())
        python = f'"{sys.executable}"' if os.name == "nt" else shlex.quote(sys.executable)
        return f"{python} -m peakloom.steps {os.fsencode(description).hex()}"

    def __repr__(self) -> str:
        return repr(self.job)


class Wiring:
    def __init__(self, config: dict[str, str], calling: Calling, example: Path) -> None:
        """``example`` is the config that is used, and whose data is simulated, when there is no other."""
        self._calling, self._relative = calling, "."
        try:
            self.plan = Plan(self._project(config, example))
            if calling.is_main_process and (self.plan.root.exists() or not calling.is_dry_run()):
                self.plan.prepare()
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
        self.root = "" if self._relative == "." else _literal(self._relative) + "/"
        # Other rules may write beside our folders, so ours must not match just any name.
        self._name = "{name," + "|".join(map(re.escape, self.plan.results)) + "}"
        self._jobs = {(job.name, "" if job.is_published else job.output.stem): job for job in self.plan.jobs}

    def _moved(self, output: Path) -> Path:
        """Snakemake puts a module's prefix before the paths of its rules, so the steps must write there."""
        self._relative = relative_path(output).as_posix()
        return Path(self._calling.prefixed(f"{self._relative}/" if self._relative != "." else "")).resolve()

    def _project(self, config: dict[str, str], example: Path) -> Project:
        files = [Path(str(file)) for file in self._calling.config_files]
        if CONFIG_VARIABLE in config:
            path = Path(os.fsdecode(bytes.fromhex(config[CONFIG_VARIABLE].removeprefix("x"))))
            return load_project(read_yaml(path, []), path.parent, str(path), False, self._moved)
        if "datasets" not in config and not files:
            from peakloom.example.study import ensure_example

            ensure_example(example.parent.parent / "example")
            return load_project(read_yaml(example, []) | config, example.parent, str(example), True, self._moved)
        folder = files[-1].absolute().parent if files else Path.cwd()
        return load_project(dict(config), folder, str(files[-1]) if files else "config", True, self._moved)

    def path(self, pattern: str) -> str:
        return self.root + pattern

    def work(self, rule: str) -> str:
        return f"{self.root}work/{self._name}/{rule}/{{stem,[^/]+}}.h5"

    def log(self, rule: str) -> str:
        return f"{self.root}logs/{{name}}/{rule}/{{stem}}.log"

    def result_files(self) -> list[str]:
        return [f"{self.root}{self._name}/{file}" for file in (LIST_NAME, *RESULT_FILES)]

    def other_result_file(self) -> str:
        return f"{self.root}{self._name}/{{file,{OTHER_FILES}}}"

    def report_files(self) -> list[str]:
        outputs = self.plan.report.outputs if self.plan.report else [self.plan.root / "work" / "no_report"]
        return [_literal(self._path(path)) for path in outputs]

    def _path(self, path: Path) -> str:
        return (Path(self._relative) / path.relative_to(self.plan.root)).as_posix()

    def targets(self) -> list[str]:
        return [self._path(output) for job in self.plan.jobs for output in job.outputs]

    def job(self, wildcards: Wildcards) -> Job:
        """The job that a rule's wildcards stand for: publishing has no stem, and the report no name either."""
        job = self._jobs[wildcards.get("name") or "", wildcards.get("stem") or ""]
        if file := wildcards.get("file"):
            log = job.log.with_name("provide") / f"{file}.log"
            return Job("provide", job.name, "", file, job.key, {}, [job], [job.output.parent / file], log)
        return job

    def command(self, wildcards: Wildcards) -> Command:
        return Command(self.job(wildcards), self._calling)

    def made_by(self, *rules: str) -> Callable[[Wildcards], list[str]]:
        """An input function: those of a job's inputs that these rules make."""
        return lambda wildcards: [self._path(need.output) for need in self.job(wildcards).needs if need.rule in rules]

    def memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return memory_mb(self.job(wildcards), threads, attempt)

    def runtime_min(self, wildcards: Wildcards, attempt: int) -> int:
        return runtime_min(self.job(wildcards), attempt)


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
