"""The one error that stands for a fault in what the user gave us."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""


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


def grouped_warnings(by_sample: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, with the samples that it concerns."""
    samples: dict[str, list[str]] = defaultdict(list)
    for sample, warnings in by_sample.items():
        for warning in warnings:
            samples[warning].append(sample)
    return [f"{name_some(names, 4)}: {warning}" for warning, names in samples.items()]
