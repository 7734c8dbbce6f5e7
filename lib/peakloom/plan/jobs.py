"""Jobs, and the names of their work files.

A work file's name holds a digest of everything that went into it: the user's files, the settings, the stage's version
and the work files before it. A change gives a new name, so a job is needed exactly when its file is missing, whatever
the files' dates or Snakemake's records say.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from peakloom import __version__
from peakloom.formats.results.publishing import LIST_NAME
from peakloom.formats.results.store import RESULT_RULES, WorkFile
from peakloom.formats.results.tree import to_tree
from peakloom.model.settings import Settings
from peakloom.project.sources import Source
from peakloom.steps.work_files import PART_LENGTHS, Key
from peakloom.study.order import Task, found, replaced
from peakloom.study.stages import STAGES

# The reason that a change in each part of a key gives for running the job again.
_CHANGES = (
    "its input file changed",
    "its settings changed",
    "this version of Peakloom does it differently",
    "the sample sheet, a marker time, the polarity or the choice of scans changed",
    "an earlier step changed",
)


@dataclass(eq=False)
class Job:
    rule: str
    name: str  # of the dataset or combination
    unit: str  # which of the rule's jobs this is, fit for a file name
    label: str
    key: Key
    arguments: dict[str, Any]
    needs: list["Job"]
    outputs: list[Path]
    log: Path

    @property
    def output(self) -> Path:
        return self.outputs[0]

    @property
    def is_published(self) -> bool:
        """Its files have fixed names, and the first is the list of them."""
        return self.output.name == LIST_NAME

    def description(self, inputs: Mapping[str, Sequence[str]] | None = None, companions: Sequence["Job"] = ()) -> str:
        """The job as its step reads it. ``inputs`` are Snakemake's, by argument; without them the plan's are used.

        The step does the ``companions`` too, which are jobs of the same rule.
        """
        others = [job._described({}) | {"output": job.output, "log": job.log} for job in companions]
        return json.dumps(to_tree(self._described(inputs or {}) | {"companions": others}))

    def _described(self, inputs: Mapping[str, Sequence[str]]) -> dict[str, object]:
        planned = {name: [job.output for job in found(value, Job)] for name, value in self.arguments.items()}
        arguments = {
            name: _with_files(value, inputs.get(name, planned[name])) for name, value in self.arguments.items()
        }
        return {"label": self.label, "arguments": arguments}

    def __repr__(self) -> str:
        return f"<{self.rule} {self.name} {self.unit}>"


def _with_files(argument: object, paths: Iterable[str | Path]) -> object:
    in_turn = iter([paths] if isinstance(paths, str) else paths)
    return replaced(argument, Job, lambda _: WorkFile(Path(next(in_turn))))


def make_job(root: Path, name: str, task: Task) -> Job:
    """A Job among the arguments stands for its output, and so says what must run first."""
    rule, unit, arguments = task.stage, task.unit, task.arguments
    needs = list(dict.fromkeys(found(arguments, Job)))
    others = {key: value for key, value in arguments.items() if not isinstance(value, Job | None)}
    parts = (
        [(None if source.is_raw else source.name, source.stamp) for source in found(arguments, Source)],
        to_tree(list(found(arguments, Settings)), lambda kind: kind.__name__),
        (STAGES[rule].version, __version__ if rule in RESULT_RULES else None),  # A result records its release.
        to_tree(replaced(others, (Job, Source, Settings, Path), lambda _: "")),
        [(job.unit, job.key) for job in found(arguments, Job)],
    )
    key = Key(*(_digest(part)[:length] for part, length in zip(parts, PART_LENGTHS)))
    output, log = root / "work" / name / rule / f"{unit}.{key}.h5", root / "logs" / name / rule / f"{unit}.{key}.log"
    return Job(rule, name, unit, task.label, key, arguments, needs, [output], log)


def _digest(part: object) -> str:
    return hashlib.sha256(json.dumps(part).encode()).hexdigest()


def what_changed(old: Key, new: Key) -> str:
    if len(str(old)) != len(str(new)):
        return _CHANGES[2]
    return next((change for change, before, now in zip(_CHANGES, old, new) if before != now), _CHANGES[-1])


def sources_behind(job: Job) -> set[Source]:
    """The user's files that go into a job, or into any before it."""
    sources, seen, waiting = set[Source](), {job}, [job]
    while waiting:
        current = waiting.pop()
        sources.update(found(current.arguments, Source))
        waiting += [need for need in current.needs if need not in seen]
        seen.update(current.needs)
    return sources
