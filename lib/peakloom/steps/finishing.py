"""What the steps that make a Result have in common."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import RESULT_RULES, write_store
from peakloom.model.linkage import Linkage
from peakloom.model.record import FileInput, MatchingRecord
from peakloom.model.result import Result
from peakloom.model.table import sample_columns
from peakloom.project.config import ResultConfig
from peakloom.project.sources import Source
from peakloom.steps.assessment import assessed


def store_result(
    output: Path, result: Result, config: ResultConfig, warnings: Sequence[str], version: str, has_batches: bool = True
) -> None:
    """Without ``has_batches`` the samples' batches are only a guess, by which no value is corrected or flagged."""
    # With only the newest result in its folder, going back to earlier settings publishes anew.
    for rule in RESULT_RULES:
        for stale in (output.parent.parent / rule).glob("*.h5"):
            stale.unlink(missing_ok=True)
    samples = result.samples if has_batches else [replace(sample, batch="") for sample in result.samples]
    done = finished(replace(result, samples=samples), config, warnings, version)
    write_store(output, result=replace(done, samples=result.samples))


def finished(result: Result, config: ResultConfig, warnings: Sequence[str], version: str) -> Result:
    """With its quality figures, and with the settings and versions that made it."""
    result = assessed(result, config.quality, config.filter)
    record = replace(result.record, versions={"peakloom": version, "numpy": np.__version__}, settings=asdict(config))
    return replace(result, record=record, warnings=(*warnings, *result.warnings))


def with_linkage(result: Result, linkage: Linkage) -> Result:
    """Add what a matching leaves for review."""
    rows = np.where(linkage.members >= 0, linkage.members + 1, np.nan).T
    members = dict(zip(sample_columns(linkage.names, ["feature_id"]), rows))
    side_tables = {
        "members.tsv": {"feature_id": linkage.features["feature_id"]} | members,
        "pairs.tsv": linkage.pairs,
        "projections.tsv": linkage.projections,
        "anchors.tsv": linkage.anchors,
        "weight_search.tsv": linkage.weight_search,
        "set_aside.tsv": linkage.set_aside,
    }
    return replace(
        result,
        record=replace(result.record, matching=MatchingRecord(inputs=linkage.inputs, steps=linkage.steps)),
        side_tables=result.side_tables | {name: table for name, table in side_tables.items() if table},
        curves=linkage.curves,
    )


def input_record(source: Source) -> FileInput:
    return FileInput(file=source.name, sha256=source.stamp.split()[0])
