"""What the Snakemake rules need of the plan.

Parsing the rules needs only the output folder and the results' names. The jobs are planned when Snakemake first asks
for an input, as only then is it known whether another rule makes some of the user's files.
"""

import hashlib
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from peakloom import steps
from peakloom.example.study import MARKER
from peakloom.formats.results.publishing import OTHER_FILES
from peakloom.formats.streams import write_text
from peakloom.model.errors import InputError
from peakloom.plan.bundles import companions_by_leader
from peakloom.plan.jobs import Job
from peakloom.plan.project import Plan
from peakloom.plan.resources import memory_mb, runtime_min
from peakloom.project.loading import Project, load_outline, load_project
from peakloom.project.sources import Source, relative_path
from peakloom.project.validation import read_yaml
from peakloom.study.order import found

# Set by 'peakloom run', which reads the config itself: Snakemake's reader would turn a dataset 001 into the number 1.
CONFIG_VARIABLE = "peakloom_config"
Wildcards = Mapping[str, str]


@dataclass(frozen=True)
class Snakemake:
    """What the plan needs to know of Snakemake. The functions are called only when all rules have been read."""

    config_files: Sequence[object]
    is_main_process: bool  # not the Snakemake of one job on a cluster
    uses_conda: bool
    runs_jobs: Callable[[], bool]  # not in a dry run, nor for a report or a graph
    has_rule_for: Callable[[str], bool]
    checkpoint_output: Callable[[], str]  # of the rule await_files, as a module's prefix has changed it
    await_files: Callable[[str], object]  # raises Snakemake's exception until that rule has run for this digest


@dataclass(frozen=True)
class _WhenStarted:
    """A parameter that becomes text only in a job's command, and whose change therefore reruns nothing."""

    text: Callable[[], str]

    def __str__(self) -> str:
        return self.text()


@contextmanager
def _stopping_at_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


class Wiring:
    def __init__(self, config: dict[str, str], snakemake: Snakemake, example: Path) -> None:
        """``example`` is the config that is used, and whose data is simulated, when there is no other."""
        self._snakemake, self.example_marker = snakemake, example.parents[1] / "example" / MARKER
        self._is_own_command = CONFIG_VARIABLE in config
        self.is_example = not (self._is_own_command or "datasets" in config or snakemake.config_files)
        self._made_paths: dict[Path, str] = {}  # the user's files that a rule makes, as that rule spells them
        self._awaited: dict[str, list[str]] = {}  # by digest
        with _stopping_at_bad_input():
            if self._is_own_command:
                path = Path(os.fsdecode(bytes.fromhex(config[CONFIG_VARIABLE].removeprefix("x"))))
                self._config = read_yaml(path, []), path.parent, str(path)
            elif self.is_example:
                self._config = read_yaml(example, []) | config, example.parent, str(example)
            else:
                path = Path(str([*snakemake.config_files[::-1], "config"][0]))
                self._config = dict(config), path.absolute().parent, str(path)
            output, self._names = load_outline(*self._config)
        self._root = relative_path(output)

    def in_output(self, pattern: str) -> str:
        """Other rules may write beside our folders, so the wildcards must not match just anything."""
        limits = {"name": "|".join(map(re.escape, self._names)), "stem": "[^/]+", "file": OTHER_FILES}
        for wildcard, limit in limits.items():
            pattern = pattern.replace(f"{{{wildcard}}}", f"{{{wildcard},{limit}}}")
        return (Path(self._root.as_posix().replace("{", "{{").replace("}", "}}")) / "x").as_posix()[:-1] + pattern

    def _is_made(self, path: Path) -> bool:
        for spelling in (relative_path(path).as_posix(), Path(os.path.normpath(path)).as_posix()):
            if self._snakemake.has_rule_for(spelling):
                self._made_paths[path] = spelling
        return path in self._made_paths

    def _load(self, is_made: Callable[[Path], bool] | None = None) -> Project:
        output = Path(self._snakemake.checkpoint_output()).parents[1].resolve()
        return load_project(*self._config, thorough=not self._is_own_command, output=output, is_made=is_made)

    def _await_made_files(self) -> None:
        paths = sorted(self._made_paths.values())
        self._awaited[digest := hashlib.sha256(repr(paths).encode()).hexdigest()[:16]] = paths
        if paths and self._snakemake.is_main_process:
            self._snakemake.await_files(digest)

    def _project(self) -> Project:
        """Once the rules have made their files. One of those may be a sheet that lists more of them."""
        if self.is_example and not self.example_marker.exists():
            self._made_paths[self.example_marker] = self.example_marker.as_posix()
        while True:
            self._await_made_files()
            known, project = len(self._made_paths), self._load(None if self._is_own_command else self._is_made)
            if len(self._made_paths) == known:
                return self._load() if known else project

    @cached_property
    def _plan(self) -> Plan:
        with _stopping_at_bad_input():
            plan = Plan(self._project())
        if self._snakemake.is_main_process and self._snakemake.runs_jobs():
            plan.prepare()
        return plan

    @cached_property
    def _jobs(self) -> dict[tuple[str, str], Job]:
        return {(job.name, "" if job.is_published else job.output.stem): job for job in self._plan.jobs}

    @cached_property
    def _companions(self) -> dict[Job, list[Job]]:
        """None under plain Snakemake, which would rerun a job whose input was first a leader and then its own file."""
        return companions_by_leader(self._plan.jobs) if self._is_own_command else {}

    @cached_property
    def _leader_of(self) -> dict[Job, Job]:
        return {job: leader for leader, companions in self._companions.items() for job in companions}

    def _bundle(self, wildcards: Wildcards) -> list[Job]:
        job = self._job(wildcards)
        return [job, *self._companions.get(job, ())]

    def _job(self, wildcards: Wildcards) -> Job:
        """Publishing has no stem, and the report no name either."""
        return self._jobs[wildcards.get("name") or "", wildcards.get("stem") or ""]

    def _path(self, path: Path) -> str:
        return (self._root / path.relative_to(self._plan.root)).as_posix()

    def targets(self, wildcards: Wildcards) -> list[str]:
        return [self._path(output) for job in self._plan.jobs if job not in self._leader_of for output in job.outputs]

    def awaited_files(self, wildcards: Wildcards) -> list[str]:
        return self._awaited[wildcards["digest"]]

    def made_raw_files(self, wildcards: Wildcards) -> list[str]:
        """Those of a job's raw files that a rule makes. As inputs they are kept until it has run, even if temporary."""
        paths = (source.path for source in found(self._job(wildcards).arguments, Source))
        return [self._made_paths[path] for path in paths if path in self._made_paths]

    def argument(self, name: str) -> Callable[[Wildcards], list[str]]:
        """An input function: the work files that a job's step is given under this name."""

        def paths(wildcards: Wildcards) -> list[str]:
            needed = found([job.arguments.get(name) for job in self._bundle(wildcards)], Job)
            return [self._path(self._leader_of.get(job, job).output) for job in needed]

        return paths

    def job_file(self, wildcards: Wildcards, input: Mapping[str, Sequence[str]]) -> _WhenStarted:
        """The file that holds a job's settings and its inputs. It keeps the sheet's text out of every shell."""
        job, *companions = self._bundle(wildcards)

        def written() -> str:
            if self._snakemake.runs_jobs():
                inputs = None if self._companions else dict(input.items())  # They name leaders, not their companions.
                write_text(job.log.with_suffix(".json"), job.description(inputs, companions))
            return str(relative_path(job.log.with_suffix(".json")))

        return _WhenStarted(written)

    @property
    def run_step(self) -> _WhenStarted:
        """How a job's command begins."""
        quoted = (lambda path: f'"{path}"') if os.name == "nt" else shlex.quote
        if self._snakemake.uses_conda:
            return _WhenStarted(lambda: f"python -P {quoted(str(Path(steps.__file__).with_name('__main__.py')))}")
        return _WhenStarted(lambda: f"{quoted(sys.executable)} -m peakloom.steps")

    def memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        """A dry run asks for resources even while the jobs cannot be planned."""
        return max(memory_mb(job, threads, attempt) for job in self._bundle(wildcards)) if "_plan" in vars(self) else 0

    def runtime_min(self, wildcards: Wildcards, attempt: int) -> int:
        return runtime_min(self._job(wildcards), attempt) if "_plan" in vars(self) else 0
