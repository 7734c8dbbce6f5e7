"""Peakloom's dataclasses as plain JSON values and back."""

import dataclasses
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.model.errors import Notice, notice

_TAG = "$"
_PACKAGE = "peakloom."
_FEW = 64  # Of a longer column each distinct text is stored once, and so takes memory only once when it is read.


def module_name(kind: type) -> str:
    """A type's name within one version of Peakloom. What is stored for good needs ``stored_types.name_of``."""
    return f"{kind.__module__.removeprefix(_PACKAGE)}.{kind.__name__}"


def build_from_module(name: str, fields: dict[str, object]) -> object:
    """The inverse of ``module_name``. It builds nothing but Peakloom's dataclasses."""
    module, _, class_name = name.rpartition(".")
    kind = getattr(import_module(_PACKAGE + module), class_name)
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind) and kind.__module__.startswith(_PACKAGE)):
        raise ValueError(f"{name} is not one of Peakloom's dataclasses")
    return kind(**fields)


def to_tree(
    value: object, name_of: Callable[[type], str] = module_name, put_array: Callable[[np.ndarray], str] | None = None
) -> object:
    """``put_array`` stores an array elsewhere and returns the key that will find it again."""

    def branch(item: object) -> object:
        return to_tree(item, name_of, put_array)

    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Notice):
        return {_TAG: "warning", "value": [value.kind, str(value)]}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Path):
        return {_TAG: "path", "value": str(value)}
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1 and value.size > _FEW and put_array:
        number_of = {text: number for number, text in enumerate(dict.fromkeys(value))}
        if all(isinstance(text, str) for text in number_of):
            numbers = np.fromiter(map(number_of.__getitem__, value), np.int32, value.size)
            return {_TAG: "numbered_texts", "value": [list(number_of), put_array(numbers)]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return {_TAG: "texts", "value": value.tolist()}
    if isinstance(value, np.ndarray) and put_array:
        return {_TAG: "array", "value": put_array(value)}
    if isinstance(value, np.ndarray):
        return {_TAG: "numbers", "value": value.tolist()}
    if isinstance(value, list):
        return [branch(item) for item in value]
    if isinstance(value, tuple):
        return {_TAG: "tuple", "value": [branch(item) for item in value]}
    if isinstance(value, dict):
        return {_TAG: "dict", "value": {key: branch(item) for key, item in value.items()}}
    assert dataclasses.is_dataclass(value), f"{type(value)} cannot be stored"
    fields = {field.name: branch(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return {_TAG: name_of(type(value)), "value": fields}


def from_tree(
    tree: object,
    build: Callable[[str, dict[str, object]], object] = build_from_module,
    get_array: Callable[[str], np.ndarray] | None = None,
) -> Any:
    """``build`` makes a dataclass from its name and its fields."""
    if isinstance(tree, list):
        return [from_tree(item, build, get_array) for item in tree]
    if not isinstance(tree, dict):
        return tree
    tag, value = tree[_TAG], tree["value"]
    if tag == "warning":
        return notice(*value)
    if tag == "path":
        return Path(value)
    if tag == "texts":
        return np.array(value, dtype=object)
    if tag == "numbered_texts" and get_array:
        return np.array(value[0], dtype=object)[get_array(value[1])]
    if tag == "numbers":
        return np.array(value)
    if tag == "array" and get_array:
        return get_array(value)
    if tag == "tuple":
        return tuple(from_tree(value, build, get_array))
    fields = {key: from_tree(item, build, get_array) for key, item in value.items()}
    return fields if tag == "dict" else build(tag, fields)
