"""The settings that a result was made with, as settings objects again."""

import dataclasses
from typing import TypeVar, get_args, get_origin

from peakloom.model.result import Result
from peakloom.project import config

T = TypeVar("T")
_CLASS_OF = {"lcms": config.LcmsDataset, "gcms": config.GcmsDataset, "table": config.TableDataset}


def settings_of(result: Result) -> config.ResultConfig:
    """Keys that the result's release did not have take their defaults."""
    recorded = result.record.settings
    combination = config.CombinationConfig if "datasets" in recorded else config.CombineCommand
    return _rebuilt(_CLASS_OF.get(result.kind, combination), recorded)


def _rebuilt(kind: type[T], recorded: dict[str, object]) -> T:
    assert dataclasses.is_dataclass(kind)
    types = {field.name: field.type for field in dataclasses.fields(kind)}
    return kind(**{key: _typed(types[key], value) for key, value in recorded.items()})


def _typed(annotation: object, value: object) -> object:
    if not isinstance(value, dict):
        return value
    if get_origin(annotation) is dict:
        return {name: _typed(get_args(annotation)[1], item) for name, item in value.items()}
    options = (annotation, *get_args(annotation))
    sections = [option for option in options if isinstance(option, type) and dataclasses.is_dataclass(option)]
    return _rebuilt(sections[0], value) if sections else value
