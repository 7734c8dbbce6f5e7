"""Jobs, and the names of their work files.

A work file's name holds a digest of everything that went into it: the user's files, the settings, the code and the
work files before it. A change gives a new name, so a job is needed exactly when its file is missing, whatever the
files' dates or Snakemake's records say.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from peakloom.formats.results.tree import to_tree
from peakloom.model.settings import Settings
from peakloom.project.sources import Source
from peakloom.steps import STEP_MODULES

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (peakloom[\w.]*) import (?:\(([^)]*)\)|(.*))", re.M)
# The parts of a digest, in order, as the reason that a change in each gives for running the job again.
CHANGES = (
    "its input file changed",
    "its settings changed",
    "Peakloom's code for it changed",
    "the sample sheet, a marker time or the choice of scans changed",
    "an earlier step changed",
)
_PART_LENGTH = 8
T = TypeVar("T")


@dataclass(eq=False)
class Job:
    rule: str
    name: str  # of the dataset or combination
    unit: str  # which of the rule's jobs this is, fit for a file name
    label: str
    key: str
    arguments: dict[str, object]
    needs: list["Job"]
    outputs: list[Path]
    log: Path

    @property
    def output(self) -> Path:
        return self.outputs[0]

    def __str__(self) -> str:
        """The job as its step reads it. Snakemake does not track this, so moving a project reruns nothing."""
        arguments = _replaced(self.arguments | {"output": self.output}, Job, lambda job: job.output)
        return json.dumps(to_tree({"rule": self.rule, "label": self.label, "arguments": arguments}))

    def __repr__(self) -> str:
        return f"<{self.rule} {self.name} {self.unit}>"


def make_job(root: Path, rule: str, name: str, unit: str, label: str, arguments: dict[str, object]) -> Job:
    """A Job among the arguments stands for its output, and so says what must run first."""
    needs = list(dict.fromkeys(found(arguments, Job)))
    sources = list(found(arguments, Source))
    parts = (
        [(source.name, source.stamp) for source in sources],
        to_tree(list(found(arguments, Settings))),
        # Published files have fixed names, so it is the result before them that notices a change in their writer.
        [code_digest(STEP_MODULES[step]) for step in ([rule, "publish"] if "version" in arguments else [rule])],
        to_tree(_replaced(arguments, (Job, Source, Settings, Path), lambda _: "")),
        [(job.unit, job.key) for job in found(arguments, Job)],
    )
    key = "".join(hashlib.sha256(json.dumps(part).encode()).hexdigest()[:_PART_LENGTH] for part in parts)
    output, log = root / "work" / name / rule / f"{unit}.{key}.h5", root / "logs" / name / rule / f"{unit}.{key}.log"
    return Job(rule, name, unit, label, key, arguments, needs, [output], log)


def what_changed(old_key: str, new_key: str) -> str:
    spans = (slice(start, start + _PART_LENGTH) for start in range(0, len(new_key), _PART_LENGTH))
    return next((change for change, span in zip(CHANGES, spans) if old_key[span] != new_key[span]), CHANGES[-1])


def found(value: object, kind: type[T]) -> Iterator[T]:
    if isinstance(value, kind):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from found(item, kind)


def _replaced(value: object, kind: type[T] | tuple[type[T], ...], substitute: Callable[[T], object]) -> object:
    if isinstance(value, kind):
        return substitute(value)
    if isinstance(value, dict):
        return {key: _replaced(item, kind, substitute) for key, item in value.items()}
    return [_replaced(item, kind, substitute) for item in value] if isinstance(value, list) else value


@cache
def _source(module: str) -> str | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_text(encoding="utf-8") if "." in module and path.is_file() else None


@cache
def code_digest(module: str) -> str:
    """A digest of a module of ours and all that it imports."""
    seen, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in seen and (text := _source(name)) is not None:
            seen[name] = text
            for parent, *names in _IMPORT.findall(text):
                waiting += [parent, *(f"{parent}.{word}" for word in re.findall(r"\w+", " ".join(names)))]
    return hashlib.sha256("".join(seen[name] for name in sorted(seen)).encode()).hexdigest()
