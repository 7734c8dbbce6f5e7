"""Rule combine: datasets from different methods or laboratories as one table."""

from pathlib import Path

from peakloom.formats.results.store import read_store
from peakloom.model.errors import name_some
from peakloom.project.config import CombinationConfig
from peakloom.project.sources import Source
from peakloom.steps.finishing import store_result
from peakloom.steps.tables.inputs import combined_result


def combine(
    output: Path,
    name: str,
    config: CombinationConfig,
    warnings: list[str],
    version: str,
    inputs: dict[str, Path],
    decisions: Source | None,
) -> None:
    results = {key: read_store(path, "result") for key, path in inputs.items()}
    normalised = [key for key, one in results.items() if one.record.correction and one.record.correction.normalised_by]
    if normalised and not config.quality.normalisations:
        warnings = [
            *warnings,
            f"A combination starts from the measured values, so it is not normalised as {name_some(normalised)} is. "
            "Set quality.normalise for the combination too.",
        ]
    store_result(output, combined_result(name, results, config, False, decisions), config, warnings, version)
