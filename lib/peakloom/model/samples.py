"""What the sample sheet says of a sample."""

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
