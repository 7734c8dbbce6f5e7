"""How a settings class declares a key: its default, meaning and range, in one place."""

import dataclasses
import operator
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

from peakloom.model.errors import raise_problems

_BOUNDS = {
    "gt": (operator.gt, "above"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "below"),
    "le": (operator.le, "at most"),
}


# The key beside a setting on which it depends, and then the values with which it has an effect.
Condition = tuple[str, *tuple[object, ...]]
S = TypeVar("S")


def setting(default: Any, description: str, only_if: Condition | None = None, **bounds: float) -> Any:
    """A dataclass field. ``bounds`` are ``gt``, ``ge``, ``lt`` and ``le``, which pydantic reads too."""
    return dataclasses.field(default=default, metadata={"description": description, "only_if": only_if, **bounds})


def section(kind: type[S], only_if: Condition | None = None) -> S:
    return dataclasses.field(default_factory=kind, metadata={"only_if": only_if})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of the frozen settings classes. They are plain dataclasses, so that jobs need not import pydantic."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}

    def __post_init__(self) -> None:
        problems = []
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if get_origin(field.type) is Literal and value not in get_args(field.type):
                problems.append(f"{field.name} is {value!r}; choose from {', '.join(map(str, get_args(field.type)))}.")
            for key, (holds, words) in _BOUNDS.items():
                if value is not None and key in field.metadata and not holds(value, field.metadata[key]):
                    problems.append(f"{field.name} is {value}; it must be {words} {field.metadata[key]}.")
        raise_problems(problems)
