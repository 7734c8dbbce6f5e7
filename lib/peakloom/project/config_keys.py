"""Adding one key to a config file, with its comments and its layout left as they are."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from peakloom.formats.appending import ExactText, replace_content
from peakloom.model.errors import InputError
from peakloom.project.validation import parsed_yaml, read_yaml


def value_at(content: Any, keys: Sequence[str]) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def add_key(path: Path, keys: Sequence[str], value: str) -> None:
    """``keys`` lead from the top to the new one. The file is changed only if it then says just that much more."""
    before, old = read_yaml(path, []), ExactText.of(path.read_bytes())
    try:
        text = _with_key(old.text, old.line_end, keys, value)
        is_right = parsed_yaml(re.sub("\r\n?", "\n", text), path) == _with_value(before, keys, value)
    except (yaml.YAMLError, InputError):
        is_right = False
    if not is_right:
        raise InputError(f"{path}: add '{keys[-1]}: {value}' under {'.'.join(keys[:-1])} yourself, and try again.")
    replace_content(path, old.encoded(text, path))


def _with_value(content: Any, keys: Sequence[str], value: str) -> Any:
    if not keys:
        return value
    content = content if isinstance(content, dict) else {}
    return content | {keys[0]: _with_value(content.get(keys[0]), keys[1:], value)}


def _with_key(text: str, line_end: str, keys: Sequence[str], value: str) -> str:
    # Backslashes in double quotes, as in Windows paths, are no escapes to us.
    node, keys = yaml.compose(text.replace("\\", "/"), yaml.SafeLoader), list(keys)
    while keys and isinstance(node, yaml.MappingNode) and (own := [v for k, v in node.value if k.value == keys[0]]):
        node, keys = own[0], keys[1:]
    assert node
    entry = json.dumps(value, ensure_ascii=False) if set(value) & set(" #:,{}[]&*!|>'\"%@`") else value
    for key in reversed(keys[1:] if isinstance(node, yaml.MappingNode) else keys):
        entry = f"{{{key}: {entry}}}"
    if not isinstance(node, yaml.MappingNode):  # a key without a value
        return f"{text[: node.start_mark.index]} {entry}{text[node.end_mark.index :]}"
    if node.flow_style:
        at = text.index("{", node.start_mark.index) + 1
        return f"{text[:at]}{keys[0]}: {entry}{', ' * bool(node.value)}{text[at:]}"
    # It goes above the first key and the comments that belong to that.
    first, lines = node.value[0][0].start_mark, text.splitlines(keepends=True)
    line = first.line
    while line and lines[line - 1].lstrip().startswith("#"):
        line -= 1
    return "".join([*lines[:line], f"{' ' * first.column}{keys[0]}: {entry}{line_end}", *lines[line:]])
