"""The files of a result folder."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, is_dataclass
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.number_text import RowTexts, number_rows
from peakloom.formats.results.publishing import INCOMPLETE, LIST_NAME
from peakloom.formats.results.quantities import quantity_tables
from peakloom.formats.streams import write_text
from peakloom.formats.tsv import label_rows, write_tsv
from peakloom.model.errors import InputError, Notice, of_kind
from peakloom.model.result import COMPOUNDS, CORRECTED, FILTERED, Result
from peakloom.model.table import FeatureTable, Status, cell_status, sample_columns, status_counts, texts

RESULT_VERSION = 1
_MEASURED_DIGITS = 7


def is_result_folder(folder: Path) -> bool:
    return any((folder / name).exists() for name in (INCOMPLETE, LIST_NAME, "run.json"))


def read_record(folder: Path) -> dict[str, Any]:
    """run.json"""
    try:
        record = json.loads((folder / "run.json").read_bytes())
        is_newer = record["format_version"] > RESULT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: it is no finished result. Name a folder that holds features.tsv and run.json."
        ) from None
    if is_newer:
        raise InputError(f"{folder}: it was written by a newer Peakloom. Upgrade Peakloom to open it.")
    return record


def significant_digits(result: Result) -> int:
    """Measured areas are good to seven digits at best; other programs' values are passed on in full."""
    return _MEASURED_DIGITS if result.kind in ("lcms", "srm") or result.all_measured else 15


@dataclass(frozen=True)
class ValueTexts:
    """A result's two matrices, for all the files that hold them."""

    measured: RowTexts
    corrected: RowTexts

    @classmethod
    def of(cls, result: Result) -> "ValueTexts":
        measured = RowTexts(result.table.values, significant_digits(result))
        return cls(measured, RowTexts(result.corrected.values, _MEASURED_DIGITS) if result.is_corrected else measured)


def write_features(
    path: Path, table: FeatureTable, values: RowTexts | None = None, rows: np.ndarray | None = None
) -> None:
    columns = table.features if rows is None else {name: column[rows] for name, column in table.features.items()}
    numbers = (values or RowTexts(table.values, _MEASURED_DIGITS)).rows("\t", chosen=rows)
    write_tsv(path, columns, numbers, sample_columns(table.samples, table.features))


def write_corrected(folder: Path, result: Result, values: ValueTexts) -> None:
    if CORRECTED in result.other_tables:
        write_features(folder / CORRECTED, result.corrected, values.corrected)
    if result.kept_rows is not None:
        write_features(folder / FILTERED, result.corrected, values.corrected, result.kept_rows)
    if compounds := result.compounds:
        numbers = values.corrected.rows("\t", chosen=compounds.rows)
        write_tsv(folder / COMPOUNDS, compounds.columns, numbers, compound_sample_columns(result))


def compound_sample_columns(result: Result) -> list[str]:
    """As in features.tsv, unless a sample is named like a column of compounds.tsv."""
    assert result.compounds
    return sample_columns(sample_columns(result.table.samples, result.table.features), result.compounds.columns)


def write_side_files(folder: Path, result: Result) -> None:
    """All but the exports and the tables of measured and of corrected values."""
    table = result.table
    columns = sample_columns(table.samples, table.features)
    key = {"feature_id": table.features["feature_id"]}
    for name, other in result.other_tables.items():
        if name != CORRECTED:
            write_features(folder / name, other)
    write_tsv(folder / "status.tsv", key, label_rows(cell_status(table), [one.name.lower() for one in Status]), columns)
    times_s = (
        repeat("\t" * (len(columns) - 1))
        if table.cell_rt_s is None
        else number_rows(table.cell_rt_s, _MEASURED_DIGITS, "\t")
    )
    write_tsv(folder / "rt.tsv", key, times_s, columns)
    write_tsv(folder / "samples.tsv", sample_sheet(result))
    for name, side_table in (result.side_tables | quantity_tables(result)).items():
        write_tsv(folder / name, side_table)
    counts = zip(Status, status_counts(table).sum(axis=0).tolist())
    record = {
        "format_version": RESULT_VERSION,
        "name": result.name,
        "kind": result.kind,
        "features": len(table),
        "sample_columns": columns,
        "polarity": table.polarity,
        "cells": {kind.name.lower(): count for kind, count in counts if count or kind != Status.MANUAL},
        **_applicable_fields(result.record),
        "warnings": all_warnings(result),
        "warning_kinds": [warning.kind for warning in all_warnings(result)],
    }
    write_text(folder / "run.json", json.dumps(_plain(record), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def all_warnings(result: Result) -> list[Notice]:
    table = result.table
    renamed = [
        f"The sample {name!r} is named like a descriptor column, so its column is called {column!r}."
        for name, column in zip(table.samples, sample_columns(table.samples, table.features))
        if name != column
    ]
    return list(dict.fromkeys([*of_kind("other", result.warnings), *of_kind("export", renamed)]))


def sample_sheet(result: Result) -> dict[str, np.ndarray]:
    samples = result.samples
    sheet = {"sample": texts(sample.name for sample in samples)}
    sheet |= {name: texts(getattr(sample, name) for sample in samples) for name in ("file", "batch", "type", "group")}
    sheet["order"] = np.array([np.nan if sample.order is None else sample.order for sample in samples], float)
    extras = list(dict.fromkeys(name for sample in samples for name in sample.extra))
    for name, column in zip(extras, sample_columns(extras, [*sheet, *result.sample_figures])):
        sheet[column] = texts(sample.extra.get(name, "") for sample in samples)
    return sheet | result.sample_figures


def _applicable_fields(record: object) -> dict[str, object]:
    assert is_dataclass(record)
    values = ((field, getattr(record, field.name)) for field in fields(record))
    return {field.name: value for field, value in values if value is not None or field.default is not None}


def _plain(value: object) -> object:
    if is_dataclass(value):
        value = _applicable_fields(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (float(f"{value:.9g}") if math.isfinite(value) else None) if isinstance(value, float) else value
