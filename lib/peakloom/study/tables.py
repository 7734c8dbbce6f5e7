"""Finished tables as Results, alone or combined."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.combine.linking import link_tables
from peakloom.combine.merging import merge_tables
from peakloom.combine.settings import CombineSettings
from peakloom.formats.results.folder import significant_digits
from peakloom.formats.results.renaming import Identified, with_inherited_ids
from peakloom.formats.tables.decisions import read_decisions
from peakloom.formats.tables.feature_tables import ReadSettings, companion_files, read_table_file
from peakloom.model.errors import InputError, name_some, of_kind
from peakloom.model.record import FileInput, Record
from peakloom.model.result import Result
from peakloom.model.samples import Sample, guess_type
from peakloom.model.table import feature_ids, numbered, of_samples
from peakloom.numeric.blocks import row_blocks, summed_blocks
from peakloom.project.config import CombinationConfig, TableDataset
from peakloom.project.sample_sheet import read_sample_sheet
from peakloom.project.sources import Source, input_record
from peakloom.study.assessment import finished
from peakloom.study.polarities import both_polarities

_TABLE_SUFFIXES = (".gz", ".csv", ".tsv", ".txt", ".tab", ".xlsx", ".mztab")


def read_tables(
    name: str,
    config: TableDataset,
    warnings: list[str],
    tables: list[Source],
    samples: list[Sample],
    excluded: list[str],
    untyped: list[str],
    decisions: Source | None,
    edits: Source | None = None,
    earlier: Identified | None = None,
) -> Result:
    """Other programs' tables, one per batch."""
    names = table_names([source.path for source in tables])
    listed = {*excluded, *(sample.name for sample in samples)}
    inputs = {key: table_result(name, source, config.read, listed) for key, source in zip(names, tables)}
    inputs = {key: _without(result, excluded) for key, result in inputs.items()}
    if len(inputs) > 1:
        result = replace(combined_result(name, inputs, config.batches.match, True, decisions), kind="table")
    else:
        result = as_our_own(inputs[names[0]])
    if config.polarity and result.table.polarity not in (None, config.polarity):
        raise InputError(
            f"{tables[0].path}: it is of {result.table.polarity} polarity. Correct the dataset's 'polarity'."
        )
    result = replace(result, table=replace(result.table, polarity=config.polarity or result.table.polarity))
    return finished(with_inherited_ids(_with_sheet(result, samples, set(untyped)), earlier), config, warnings, edits)


def combine(
    name: str,
    config: CombinationConfig,
    warnings: list[str],
    inputs: dict[str, Result],
    decisions: Source | None,
    edits: Source | None = None,
    earlier: Identified | None = None,
) -> Result:
    """Datasets from different methods, laboratories or polarities as one table."""
    if config.polarities:
        return both_polarities(name, config, warnings, inputs)
    normalised = [key for key, one in inputs.items() if one.record.correction and one.record.correction.normalised_by]
    if normalised and not config.quality.normalisations:
        warnings = [
            *warnings,
            f"A combination starts from the measured values, so it is not normalised as {name_some(normalised)} is. "
            "Set quality.normalise for the combination too.",
        ]
    result = combined_result(name, inputs, config, False, decisions)
    return finished(with_inherited_ids(result, earlier), config, warnings, edits)


def table_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or its folder's name where stems clash."""
    stems = []
    for path in paths:
        while path.suffix.lower() in _TABLE_SUFFIXES:
            path = path.with_suffix("")
        stems.append(path.name)
    uses = Counter(stems)
    return list(numbered(stem if uses[stem] == 1 else path.resolve().parent.name for stem, path in zip(stems, paths)))


def table_result(name: str, source: Source, settings: ReadSettings, listed: Collection[str] = ()) -> Result:
    file = read_table_file(source.path, settings, listed)
    table, zeros = file.table, int(summed_blocks(lambda block: np.sum(block == 0), file.table.values))
    columns = replace(input_record(source), sample_columns=list(table.samples), other_columns=file.other_columns)
    record = Record(inputs=[replace(columns, format=file.format, zeros=zeros)])
    samples = [_described(sample, source.name, file.about.get(sample, {})) for sample in table.samples]
    table = replace(table, warnings=tuple(of_kind("input", table.warnings)))
    return Result(name=name, kind="table", table=table, samples=_own_samples(source.path, samples), record=record)


def _described(name: str, file: str, about: dict[str, str]) -> Sample:
    """From what a table says of a run. Programs call each a sample by default, so its group or name may know more."""
    group, order = about.get("group", ""), about.get("order", "")
    is_a_type = group.lower() in ("qc", "blank")
    kind = guess_type(about.get("type", ""), ("qc", "blank", "standard"))
    return Sample(
        name=name,
        file=file,
        type=guess_type(group if is_a_type else name) if kind == "sample" else kind,
        group="" if is_a_type else group,
        batch=about.get("batch", ""),
        order=float(order) if order.isdecimal() else None,
    )


def _own_samples(path: Path, guessed: list[Sample]) -> list[Sample]:
    """Our own tables have their sample sheet beside them."""
    sheet = path.with_name("samples.tsv")
    if sheet not in companion_files(path):
        return guessed
    listed = [row.sample for row in read_sample_sheet(sheet, [], [], has_files=False)]
    return (
        [replace(own, name=other.name, extra=_for_correction(own.extra)) for own, other in zip(listed, guessed)]
        if len(listed) == len(guessed)
        else guessed
    )


def _for_correction(extra: dict[str, str]) -> dict[str, str]:
    """The other further columns of such a sheet are figures of the earlier run."""
    return {name: text for name, text in extra.items() if "pool" in name.lower() or "amount" in name.lower()}


def combined_result(
    name: str, inputs: Mapping[str, Result], settings: CombineSettings, batches: bool, decisions: Source | None
) -> Result:
    warnings: list[str] = []
    decided = read_decisions(decisions.path, warnings) if decisions else None
    linkage, tables = link_tables({key: result.table for key, result in inputs.items()}, settings, batches, decided)
    table = merge_tables(linkage, tables)
    # Batches of different inputs stay apart even where they are named alike.
    listed = [
        replace(sample, batch=f"{key}:{sample.batch}" if sample.batch else key)
        for key, result in inputs.items()
        for sample in result.samples
    ]
    # A finished dataset has its own record of its files.
    sources = [
        FileInput(name=key) if result.record.settings else replace(result.record.file_inputs[0], name=key)
        for key, result in inputs.items()
    ]
    if decisions:
        sources.append(input_record(decisions))
    result = Result(
        name=name,
        kind="combination",
        table=replace(table, warnings=()),
        samples=[replace(sample, name=final) for sample, final in zip(listed, table.samples)],
        record=Record(inputs=sources),
        all_measured=all(significant_digits(one) == 7 for one in inputs.values()),
        warnings=(*of_kind("matching", table.warnings), *of_kind("input", warnings)),
    )
    return result.with_linkage(linkage)


def _with_sheet(result: Result, sheet: Sequence[Sample], untyped: Collection[str]) -> Result:
    """Give the samples the sheet's types, groups, orders and batches. Where it is silent, the table's stay."""
    by_name, known = {sample.name: sample for sample in sheet}, set(result.table.samples)

    def described(own: Sample, listed: Sample) -> Sample:
        return replace(
            listed,
            file=own.file,
            batch=listed.batch or own.batch,
            type=own.type if own.name in untyped else listed.type,
            group=listed.group or own.group,
            order=listed.order if has_orders else own.order,
            extra=listed.extra or own.extra,
        )

    has_orders = any(sample.order is not None for sample in sheet)
    samples = [described(own, by_name[own.name]) if own.name in by_name else own for own in result.samples]
    strangers = {
        "The sheet names samples that no table has": [name for name in by_name if name not in known],
        "The sheet lacks": [name for name in result.table.samples if sheet and name not in by_name],
    }
    warnings = [f"{text}: {name_some(names)}." for text, names in strangers.items() if names]
    return replace(result, samples=samples).warned("config", warnings)


def _without(result: Result, excluded: list[str]) -> Result:
    table = result.table
    kept = [column for column, name in enumerate(table.samples) if name not in excluded]
    if len(kept) == len(table.samples):
        return result
    return replace(result, table=of_samples(table, kept), samples=[result.samples[column] for column in kept])


def as_our_own(result: Result) -> Result:
    """In the input's row order, with identifiers, and with empty cells for zeros."""
    table = result.table
    carried = {"input_feature_id" if key == "feature_id" else key: column for key, column in table.features.items()}
    for block in row_blocks(len(table), len(table.samples)):  # in place, as the table may fill half the memory
        table.values[block][table.values[block] == 0] = np.nan
    ours = replace(table, features={"feature_id": feature_ids(table.mz, table.rt_s)} | carried, warnings=())
    return replace(result, table=ours, warnings=table.warnings)
