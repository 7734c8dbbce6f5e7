"""Our own dataclasses as plain JSON values and back. Reading builds nothing but Peakloom's dataclasses."""

import dataclasses
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_TAG = "$"
_PACKAGE = "peakloom."


def to_tree(value: Any, put_array: Callable[[np.ndarray], Any] | None = None) -> Any:
    """``put_array`` stores an array elsewhere and returns what will find it again."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Path):
        return {_TAG: "path", "value": str(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return {_TAG: "texts", "value": value.tolist()}
    if isinstance(value, np.ndarray) and put_array:
        return {_TAG: "array", "value": put_array(value)}
    if isinstance(value, list):
        return [to_tree(item, put_array) for item in value]
    if isinstance(value, tuple):
        return {_TAG: "tuple", "value": to_tree(list(value), put_array)}
    if isinstance(value, dict):
        return {_TAG: "dict", "value": {key: to_tree(item, put_array) for key, item in value.items()}}
    fields = {field.name: to_tree(getattr(value, field.name), put_array) for field in dataclasses.fields(value)}
    return {_TAG: f"{type(value).__module__.removeprefix(_PACKAGE)}.{type(value).__name__}", "value": fields}


def from_tree(tree: Any, get_array: Callable[[Any], np.ndarray] | None = None) -> Any:
    if isinstance(tree, list):
        return [from_tree(item, get_array) for item in tree]
    if not isinstance(tree, dict):
        return tree
    tag, value = tree[_TAG], tree["value"]
    if tag == "path":
        return Path(value)
    if tag == "texts":
        return np.array(value, dtype=object)
    if tag == "array" and get_array:
        return get_array(value)
    if tag == "tuple":
        return tuple(from_tree(value, get_array))
    fields = {key: from_tree(item, get_array) for key, item in value.items()}
    if tag == "dict":
        return fields
    module, _, name = tag.rpartition(".")
    kind = getattr(import_module(_PACKAGE + module), name)
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind) and kind.__module__.startswith(_PACKAGE)):
        raise ValueError(f"{tag} is not a stored type")
    return kind(**fields)
