"""What the sample sheet says of a sample."""

import re
from dataclasses import dataclass, field
from typing import Literal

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
