"""Reading YAML, and turning what does not fit a settings class into plain messages."""

import dataclasses
import difflib
import re
import types
import typing
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from peakloom.combine.settings import CombineSettings, WholePrepareSettings
from peakloom.formats.text import read_text
from peakloom.model.errors import InputError
from peakloom.model.settings import Condition, Settings

T = TypeVar("T")


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as typed, so that 001, 1e5 and no stay what they are until a setting's type says otherwise."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value!r} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, warnings: list[str]) -> dict[str, Any]:
    return parsed_yaml(read_text(path, warnings), path)


def parsed_yaml(text: str, path: Path) -> dict[str, Any]:
    text = text.replace("\u00a0", " ")
    # In double quotes YAML would read the folders of "raw\new.tsv" as escapes.
    text = re.sub(r'"([^"\n\']*\\[^"\n\']*\.\w{2,5})"', lambda found: "'" + found[1].replace("\\\\", "\\") + "'", text)
    text = re.sub(r"(?<=[:\-\[,] )[“”‘’]([^\n“”‘’\"]*)[“”‘’]", r'"\1"', text)
    text = re.sub(r"(?m)[ \t]+$|(?<=:)\t+", lambda found: " " if found[0].startswith("\t") else "", text)
    try:
        content = yaml.load(text, _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or "it cannot be read"
        remedy = "Indent with spaces, not tabs." if "'\\t'" in problem else "Check the indentation, colons and quotes."
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {problem}. {remedy}"
        ) from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: this is not a file of settings. It should hold lines of the form 'key: value'.")
    return content or {}


_adapter: Any = cache(TypeAdapter)


def validated(kind: type[T], content: Any, where: str, problems: list[str]) -> T | None:
    """The content as a settings object; or None, with all that is wrong added to the problems."""
    content = _tidied(kind, {} if content is None else content)
    try:
        return _with_whole_entries(_adapter(kind).validate_python(content), content)
    except ValidationError as failure:
        problems += [where + _explain(kind, error) for error in _one_per_key(failure.errors())]
        return None


def _one_per_key(errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """A key that takes a word or a list of words fails in both forms, each named within the error's place."""
    by_key: dict[tuple[int | str, ...], ErrorDetails] = {}
    for error in errors:
        form = next((n for n, part in enumerate(error["loc"]) if str(part).startswith(("literal[", "tuple["))), None)
        key = error["loc"][:form]
        if key not in by_key or isinstance(error["input"], str) > isinstance(by_key[key]["input"], str):
            by_key[key] = error | {"loc": key}
    return list(by_key.values())


def _with_whole_entries(settings: T, content: object) -> T:
    """Only the content as typed tells a key of prepare_each that is set to its default from one that is not set."""
    if not (isinstance(content, dict) and isinstance(settings, Settings)):
        return settings
    changes = {key: _with_whole_entries(getattr(settings, key), inner) for key, inner in content.items()}
    if isinstance(settings, CombineSettings):
        shared = dataclasses.asdict(settings.prepare)
        changes["prepare_each"] = {
            name: WholePrepareSettings(**shared | {key: getattr(own, key) for key in content["prepare_each"][name]})
            for name, own in settings.prepare_each.items()
        }
    return dataclasses.replace(settings, **changes)


def _section_class(annotation: Any) -> Any:
    options = typing.get_args(annotation) if isinstance(annotation, types.UnionType) else (annotation,)
    return next((option for option in options if dataclasses.is_dataclass(option)), None)


def _tidied(kind: Any, content: Any) -> Any:
    """Drop keys without a value, and take a single item for a list of one."""
    if not isinstance(content, dict):
        return content
    known = {field.name: field.type for field in dataclasses.fields(kind)}
    tidy = {}
    for key, value in content.items():
        annotation = known.get(key)
        if value is None and annotation:
            continue
        if inner := _section_class(annotation):
            value = _tidied(inner, value)
        elif "Literal" in str(annotation) and isinstance(value, str):
            value = value.lower()
        elif "tuple[" in str(annotation) and not isinstance(value, list | tuple):
            value = [value]
        tidy[key] = value
    return tidy


def _keys_below(kind: Any) -> Iterator[str]:
    for field in dataclasses.fields(kind):
        yield field.name
        if inner := _section_class(field.type):
            yield from (f"{field.name}.{key}" for key in _keys_below(inner))


def _explain(kind: Any, error: Any) -> str:
    path = [str(part) for part in error["loc"]]
    key = ".".join(path)
    if error["type"] in ("unexpected_keyword_argument", "invalid_key"):
        known = list(_keys_below(kind))
        beside = [name for name in known if name.split(".")[:-1] == path[:-1]]
        leaves = {name.split(".")[-1]: name for name in beside}
        near = [name for name in known if name.split(".")[-1] == path[-1]]
        near = near or [leaves[leaf] for leaf in difflib.get_close_matches(path[-1].lower(), leaves, 1, 0.5)]
        hint = f"Did you mean {near[0]!r}?" if near else f"Known here: {', '.join(leaves)}."
        return f"{key}: unknown key. {hint}"
    if error["type"] == "missing":
        return f"{key}: this key is required. Add it."
    if error["type"] == "value_error":
        return f"{key or 'settings'}: {error['ctx']['error']}"
    if error["type"] in ("dataclass_type", "dict_type"):
        return f"{key or 'its content'}: expected indented 'key: value' lines below it."
    given = error["input"] if isinstance(error["input"], str | int | float) else "..."
    hint = " Use a decimal point." if re.fullmatch(r"\d+,\d+", str(given)) else ""
    return f"{key}: {given!r} will not do: it {error['msg'].removeprefix('Input ').split(', unable')[0]}.{hint}"


def condition_text(condition: Condition) -> str:
    key, *values = condition
    return f"{key}: {' or '.join(str(value).lower() for value in values)}"


def _holds(value: object, condition: Condition) -> bool:
    return any(one in condition[1:] for one in (value if isinstance(value, tuple) else (value,)))


def idle_settings(settings: object, content: object, path: str = "") -> Iterator[str]:
    """A warning for each that others leave without effect. ``content`` is what they were made from, as typed."""
    if not (isinstance(content, dict) and dataclasses.is_dataclass(settings)):
        return
    for field in dataclasses.fields(settings):
        given, condition = content.get(field.name), field.metadata.get("only_if")
        if given is None or given == {}:
            continue
        if condition and not _holds(getattr(settings, condition[0]), condition):
            keys = [f"{path}{field.name}.{key}" for key in given] if isinstance(given, dict) else [path + field.name]
            yield f"No effect: {', '.join(keys)}. That applies only with '{path}{condition_text(condition)}'."
        else:
            yield from idle_settings(getattr(settings, field.name), given, f"{path}{field.name}.")
