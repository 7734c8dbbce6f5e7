"""Rule read_tables: a dataset of other programs' tables, one per batch."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.result import Result
from peakloom.model.samples import Sample
from peakloom.model.table import feature_ids, of_samples
from peakloom.numeric.blocks import row_blocks
from peakloom.project.config import TableDataset
from peakloom.project.sources import Source
from peakloom.steps.finishing import store_result
from peakloom.steps.tables.inputs import combined_result, table_names, table_result, with_sheet


def read_tables(
    output: Path,
    name: str,
    config: TableDataset,
    warnings: list[str],
    version: str,
    tables: list[Source],
    samples: list[Sample],
    excluded: list[str],
    decisions: Source | None,
) -> None:
    names = table_names([source.path for source in tables])
    inputs = {key: table_result(name, source, config.read) for key, source in zip(names, tables)}
    inputs = {key: _without(result, excluded) for key, result in inputs.items()}
    if len(inputs) > 1:
        result = replace(combined_result(name, inputs, config.batches.match, True, decisions), kind="table")
    else:
        result = _as_our_own(inputs[names[0]])
    if config.polarity and result.table.polarity not in (None, config.polarity):
        raise InputError(
            f"{tables[0].path}: it is of {result.table.polarity} polarity. Correct the dataset's 'polarity'."
        )
    result = replace(result, table=replace(result.table, polarity=config.polarity or result.table.polarity))
    store_result(output, with_sheet(result, samples), config, warnings, version)


def _without(result: Result, excluded: list[str]) -> Result:
    table = result.table
    kept = [column for column, name in enumerate(table.samples) if name not in excluded]
    if len(kept) == len(table.samples):
        return result
    return replace(result, table=of_samples(table, kept), samples=[result.samples[column] for column in kept])


def _as_our_own(result: Result) -> Result:
    """In the input's row order, with identifiers, and with empty cells for zeros."""
    table = result.table
    carried = {"input_feature_id" if key == "feature_id" else key: column for key, column in table.features.items()}
    for block in row_blocks(len(table), len(table.samples)):  # in place, as the table may fill half the memory
        table.values[block][table.values[block] == 0] = np.nan
    ours = replace(
        table,
        features={"feature_id": feature_ids(table.mz, table.rt_s)} | carried,
        warnings=(),
    )
    return replace(result, table=ours, warnings=table.warnings)
