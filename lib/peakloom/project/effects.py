"""Settings that the user has written, but that other settings leave without effect."""

import dataclasses
from collections.abc import Iterator

from peakloom.model.settings import Condition


def condition_text(condition: Condition) -> str:
    key, *values = condition
    return f"{key}: {' or '.join(str(value).lower() for value in values)}"


def _holds(value: object, condition: Condition) -> bool:
    return any(one in condition[1:] for one in (value if isinstance(value, tuple) else (value,)))


def idle_settings(settings: object, content: object, path: str = "") -> Iterator[str]:
    """A warning for each. ``content`` is what the settings were made from, as typed."""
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
