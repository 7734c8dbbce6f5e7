"""Jobs, and the names of their work files.

A work file's name holds a digest of everything that went into it: the user's files, the settings, the stage's version
and the work files before it. A change gives a new name, so a job is needed exactly when its file is missing, whatever
the files' dates or Snakemake's records say.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from peakloom.formats.results.publishing import LIST_NAME
from peakloom.formats.results.tree import to_tree
from peakloom.model.settings import Settings
from peakloom.project.sources import Source
from peakloom.project.work_files import PART_LENGTHS, Key
from peakloom.study.stages import STAGES

# The reason that a change in each part of a key gives for running the job again.
_CHANGES = (
    "its input file changed",
    "its settings changed",
    "this version of Peakloom does it differently",
    "the sample sheet, a marker time, the polarity or the choice of scans changed",
    "an earlier step changed",
)
T = TypeVar("T")


@dataclass(eq=False)
class Job:
    rule: str
    name: str  # of the dataset or combination
    unit: str  # which of the rule's jobs this is, fit for a file name
    label: str
    key: Key
    arguments: dict[str, object]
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

    def description(self) -> str:
        """The job as its step reads it."""
        arguments = _replaced(self.arguments | {"output": self.output}, Job, lambda job: job.output)
        return json.dumps(to_tree({"rule": self.rule, "label": self.label, "arguments": arguments}))

    def __repr__(self) -> str:
        return f"<{self.rule} {self.name} {self.unit}>"


def make_job(root: Path, rule: str, name: str, unit: str, label: str, arguments: dict[str, object]) -> Job:
    """A Job among the arguments stands for its output, and so says what must run first."""
    needs = list(dict.fromkeys(found(arguments, Job)))
    others = {key: value for key, value in arguments.items() if not isinstance(value, Job | None)}
    parts = (
        [(None if source.is_raw else source.name, source.stamp) for source in found(arguments, Source)],
        to_tree(list(found(arguments, Settings)), lambda kind: kind.__name__),
        STAGES[rule].version,
        to_tree(_replaced(others, (Job, Source, Settings, Path), lambda _: "")),
        [(job.unit, job.key) for job in found(arguments, Job)],
    )
    key = Key(*(_digest(part)[:length] for part, length in zip(parts, PART_LENGTHS)))
    output, log = root / "work" / name / rule / f"{unit}.{key}.h5", root / "logs" / name / rule / f"{unit}.{key}.log"
    return Job(rule, name, unit, label, key, arguments, needs, [output], log)


def _digest(part: object) -> str:
    return hashlib.sha256(json.dumps(part).encode()).hexdigest()


def files_part(stamp: str) -> str:
    """The first part of the key of a job that reads the raw file with this stamp."""
    return _digest([(None, stamp)])[: PART_LENGTHS[0]]


def what_changed(old: Key, new: Key) -> str:
    if len(str(old)) != len(str(new)):
        return _CHANGES[2]
    return next((change for change, before, now in zip(_CHANGES, old, new) if before != now), _CHANGES[-1])


def found(value: object, kind: type[T]) -> Iterator[T]:
    if isinstance(value, kind):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from found(item, kind)


def sources_behind(job: Job) -> set[Source]:
    """The user's files that go into a job, or into any before it."""
    sources, seen, waiting = set[Source](), {job}, [job]
    while waiting:
        current = waiting.pop()
        sources.update(found(current.arguments, Source))
        waiting += [need for need in current.needs if need not in seen]
        seen.update(current.needs)
    return sources


def _replaced(value: object, kind: type[T] | tuple[type[T], ...], substitute: Callable[[T], object]) -> object:
    if isinstance(value, kind):
        return substitute(value)
    if isinstance(value, dict):
        return {key: _replaced(item, kind, substitute) for key, item in value.items()}
    return [_replaced(item, kind, substitute) for item in value] if isinstance(value, list) else value
