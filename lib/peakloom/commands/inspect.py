"""peakloom inspect"""

import json
from pathlib import Path

from peakloom.formats.libraries.targets import describe_library, is_library
from peakloom.formats.runs.description import describe_run
from peakloom.formats.runs.recognition import RAW_SUFFIXES, raw_format
from peakloom.formats.runs.vendor.containers import vendor_of
from peakloom.formats.streams import naming_faults, open_input
from peakloom.formats.tables.feature_tables import describe_table
from peakloom.formats.targetsearch.ri_files import is_ri_file, read_apexes
from peakloom.model.errors import name_some

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", ".mztab", ".msp", ".msl")


def describe(path: Path) -> dict[str, object]:
    with naming_faults(path):
        if vendor_of(path):
            return describe_run(path)
    name = path.name.lower().removesuffix(".gz")
    with open_input(path) as stream:
        is_raw, head = raw_format(stream), stream.read(4096)
    is_text = b"\0" not in head and not head.lstrip().startswith(b"<")
    if is_ri_file(path):
        return _describe_apexes(path)
    if is_raw or name.endswith(RAW_SUFFIXES) or not (is_text or name.endswith(_TEXT_SUFFIXES)):
        return describe_run(path)
    return describe_library(path) if is_library(path) else describe_table(path)


def _describe_apexes(path: Path) -> dict[str, object]:
    apexes = read_apexes(path)
    return {
        "kind": "run",
        "ms1_scans": apexes.rt_s.size,
        "positive_scans": 0,
        "negative_scans": 0,
        "scan_kinds": [],
        "ms2_scans": 0,
        "points": apexes.height.size,
        "summed_intensity": float(apexes.height.sum(dtype=float)),
        "first_rt_s": min(apexes.rt_s.tolist(), default=None),
        "last_rt_s": max(apexes.rt_s.tolist(), default=None),
        "warnings": ["This is an RI file: it holds a run's apexes, and only the scans that have some."],
    }


def _kind_line(kind: dict[str, object]) -> str:
    polarity = f" {kind['polarity']}" if kind["polarity"] else ""
    return f"{kind['kind']}: {kind['count']}{polarity} scans, {'used' if kind['used'] else 'not used'}"


def main(file: Path, as_json: bool) -> int:
    facts = describe(file)
    if as_json:
        print(json.dumps(facts))
        return 0
    warnings = facts.pop("warnings")
    for key, value in facts.items():
        if key == "scan_kinds" and isinstance(value, list):
            value = f"\n{'':18}".join(map(_kind_line, value)) or "none"
        elif key == "transitions" and isinstance(value, list):
            value = f"\n{'':18}".join([str(len(value)), *value])
        elif isinstance(value, list):
            value = f"{len(value)}: {name_some(value, 40)}" if value else "none"
        print(f"{key:18}{f'{value:.10g}' if isinstance(value, float) else 'none' if value is None else value}")
    assert isinstance(warnings, list)
    for warning in warnings:
        print(f"Warning: {warning}")
    return 0
