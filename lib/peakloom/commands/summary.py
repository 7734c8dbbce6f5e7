"""The few lines with which a run ends."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from peakloom.formats.results.folder import read_record
from peakloom.model.errors import name_some
from peakloom.model.record import CorrectionRecord
from peakloom.model.result import CORRECTED, FILTERED
from peakloom.project.sources import relative_path

_MOST_WARNINGS, _MOST_COLUMNS = 8, 20


def shown(path: Path) -> str:
    """The shorter of the relative and the absolute path."""
    return min(str(relative_path(path)), str(path.absolute()), key=len)


def as_typed(path: Path) -> str:
    """For a command that the user may copy."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


def print_summary(folders: Sequence[Path], report: Path | None) -> None:
    for folder in folders:
        record = read_record(folder)
        total = max(sum(record["cells"].values()), 1)
        shares = ", ".join(f"{count / total:.0%} {status}" for status, count in record["cells"].items())
        rows = "targets" if record["kind"] == "gcms" else "features"
        print(
            f"\n{record['name']}: {record['features']:,} {rows} in {len(record['sample_columns'])} samples ({shares})"
        )
        _print_columns(record["inputs"])
        for step in record.get("matching", {}).get("steps", [])[:_MOST_WARNINGS]:
            doubt = f", about {step['expected_false']:.0f} of them false" if "expected_false" in step else ""
            print(f"  {step['input']}: {step['matches']:,} matches{doubt}")
        if known := record.get("known"):
            chance = f"by the decoys, {known['chance_share_of_matches']:.0%} of them by chance"
            print(f"  {known['matched']:,} of {known['known_ions']:,} known ions matched by m/z; {chance}")
        if ms2 := record.get("ms2"):
            named = f", and a library suggests a name for {ms2['named_features']:,}" if "named_features" in ms2 else ""
            print(f"  {ms2['features_with_spectra']:,} features have MS2 spectra{named}")
        print(f"  {shown(folder / 'features.tsv')}")
        _print_for_statistics(folder, record.get("correction"), record.get("filter"))
        limit = _MOST_WARNINGS + len(record.get("skipped", ()))
        for warning in record["warnings"][:limit]:
            print(f"  Warning: {warning}")
        if len(record["warnings"]) > limit:
            print(f"  {len(record['warnings']) - limit} more warnings are in {shown(folder / 'run.json')}")
    if report:
        print(f"\nReport: {shown(report)}")


def _print_columns(inputs: list[dict]) -> None:
    for one in inputs:
        if (samples := one.get("sample_columns")) is not None:
            print(f"  {one['file']}: {len(samples):,} samples: {name_some(samples, _MOST_COLUMNS) or 'none'}")
            print(f"    not samples: {name_some(one['other_columns'], _MOST_COLUMNS)}")


def _print_for_statistics(folder: Path, correction: dict | None, filtered: dict | None) -> None:
    record = CorrectionRecord(**correction) if correction else None
    if record:
        print(f"  {shown(folder / CORRECTED)}: {'only a copy, ' * bool(record.only_a_copy)}{record.summary}")
    if filtered:
        print(f"  {shown(folder / FILTERED)}: the {filtered['kept']:,} rows that pass the filters")
    if record and record.advice:
        print(f"  Advice: {record.advice}")
