"""The few lines with which a run ends."""

import json
import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from peakloom.project.sources import relative_path

_MOST_WARNINGS = 8


def shown(path: Path) -> str:
    """The shorter of the relative and the absolute path."""
    return min(str(relative_path(path)), str(path.absolute()), key=len)


def as_typed(path: Path) -> str:
    """For a command that the user may copy."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


def print_summary(folders: Sequence[Path], report: Path | None) -> None:
    for folder in folders:
        record = json.loads((folder / "run.json").read_bytes())
        total = max(sum(record["cells"].values()), 1)
        shares = ", ".join(f"{count / total:.0%} {status}" for status, count in record["cells"].items())
        rows = "targets" if record["kind"] == "gcms" else "features"
        print(
            f"\n{record['name']}: {record['features']:,} {rows} in {len(record['sample_columns'])} samples ({shares})"
        )
        for step in record.get("matching", {}).get("steps", [])[:_MOST_WARNINGS]:
            doubt = f", about {step['expected_false']:.0f} of them false" if "expected_false" in step else ""
            print(f"  {step['input']}: {step['matches']:,} matches{doubt}")
        if known := record.get("known"):
            chance = f"by the decoys, {known['chance_share_of_matches']:.0%} of them by chance"
            print(f"  {known['matched']:,} of {known['known_ions']:,} known ions matched by m/z; {chance}")
        print(f"  {shown(folder / 'features.tsv')}")
        limit = _MOST_WARNINGS + len(record.get("skipped", ()))
        for warning in record["warnings"][:limit]:
            print(f"  Warning: {warning}")
        if len(record["warnings"]) > limit:
            print(f"  {len(record['warnings']) - limit} more warnings are in {shown(folder / 'run.json')}")
    if report:
        print(f"\nReport: {shown(report)}")
