"""peakloom inspect"""

import json
from pathlib import Path
from typing import Any

from peakloom.formats.feature_tables import describe_table
from peakloom.formats.raw import RAW_SUFFIXES, describe_run, raw_format
from peakloom.formats.streams import open_input
from peakloom.model.errors import name_some

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", ".mztab")


def describe(path: Path) -> dict[str, Any]:
    name = path.name.lower().removesuffix(".gz")
    with open_input(path) as stream:
        is_raw, head = raw_format(stream), stream.read(4096)
    is_text = b"\0" not in head and not head.lstrip().startswith(b"<")
    if is_raw or name.endswith(RAW_SUFFIXES) or not (is_text or name.endswith(_TABLE_SUFFIXES)):
        return describe_run(path)
    return describe_table(path)


def main(file: Path, as_json: bool) -> int:
    facts = describe(file)
    if as_json:
        print(json.dumps(facts))
        return 0
    warnings = facts.pop("warnings")
    for key, value in facts.items():
        if isinstance(value, list):
            value = f"{len(value)}: {name_some(value, 8)}" if value else "none"
        print(f"{key:18}{f'{value:.10g}' if isinstance(value, float) else 'none' if value is None else value}")
    for warning in warnings:
        print(f"Warning: {warning}")
    return 0
