"""What the user is told: the one error that stands for a fault in what they gave us, and warnings."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

# docs/python.md says what each stands for.
WarningKind = Literal[
    "config",
    "input",
    "skipped",
    "run",
    "assumed",
    "alignment",
    "matching",
    "markers",
    "search",
    "known",
    "ms2",
    "compounds",
    "edits",
    "transitions",
    "calibration",
    "failed_injection",
    "sample",
    "correction",
    "filter",
    "export",
    "other",
]


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""


class Notice(str):
    """A warning's text. Its wording may change, so a program goes by its kind."""

    kind: WarningKind = "other"


def notice(kind: WarningKind, text: str) -> Notice:
    """A text that has a kind already keeps it."""
    warning = Notice(text)
    warning.kind = getattr(text, "kind", kind)
    return warning


def of_kind(kind: WarningKind, texts: Iterable[str]) -> list[Notice]:
    return [notice(kind, text) for text in texts]


def raise_problems(problems: Sequence[str]) -> None:
    """Raise all problems as one error, so that they can be fixed in one go."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        raise InputError("\n  - ".join([f"{len(problems)} problems:", *problems]))


def name_some(names: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short when it is long."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def grouped_warnings(kind: WarningKind, by_sample: Mapping[str, Sequence[str]]) -> list[Notice]:
    """Each warning once, with the samples that it concerns."""
    samples: dict[Notice, list[str]] = defaultdict(list)
    for sample, warnings in by_sample.items():
        for warning in of_kind(kind, warnings):
            samples[warning].append(sample)
    return [notice(warning.kind, f"{name_some(names, 4)}: {warning}") for warning, names in samples.items()]
