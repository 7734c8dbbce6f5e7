"""What the sample sheet says of a sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, cast

SampleType = Literal["sample", "qc", "blank", "ladder"]


@dataclass(frozen=True, kw_only=True)
class Sample:
    name: str
    file: str = ""  # as typed
    batch: str = ""
    type: SampleType = "sample"
    group: str = ""
    order: float | None = None  # of injection
    extra: dict[str, str] = field(default_factory=dict)


def guess_type(name: str) -> SampleType:
    """From a word in the sample's name."""
    words = set(re.findall(r"[a-z]+", name.lower()))
    return "blank" if {"blank", "blk"} & words else "qc" if {"qc", "pool", "pooled"} & words else "sample"


def natural_key(text: str) -> list[str]:
    """Sorts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.lower())] + [text]


def first_complete(*choices: Sequence[float | None]) -> list[float]:
    """The first list that has a value for every item, and not one value for all; else zeros."""
    for values in choices:
        if None not in values and len(set(values)) > 1:
            return cast(list[float], list(values))
    return [0.0] * len(choices[0])
