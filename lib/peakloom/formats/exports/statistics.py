"""The tables that two services for statistics take: MetaboAnalyst, and Workflow4Metabolomics (Guitton et al. 2017)."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from peakloom.formats.exports.labels import class_label, row_names
from peakloom.formats.number_text import RowTexts
from peakloom.formats.results.folder import sample_sheet
from peakloom.formats.streams import whole_text_file
from peakloom.formats.tsv import as_text, cell_texts, once_each
from peakloom.model.result import Result
from peakloom.model.table import numbered, texts

_RESERVED_IN_R = re.compile(r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_[a-z]+_)?")
_NOT_IN_R_NAMES = re.compile(r"[^A-Za-z0-9._]")
_SPECIAL_IN_R = re.compile(r"""['"#]""")


def write_metaboanalyst(path: Path, result: Result, values: RowTexts, is_filtered: bool) -> None:
    """A filtered table has no blanks or standards, which MetaboAnalyst would compare like any group."""
    rows = result.kept_rows if is_filtered and result.kept_rows is not None else np.arange(len(result.table))
    _write_rows(path, result, values, rows, row_names(result.corrected)[rows], is_filtered)


def write_metaboanalyst_compounds(path: Path, result: Result, values: RowTexts) -> None:
    assert result.compounds
    rows, columns = result.compounds.rows, result.compounds.columns
    named = zip(columns["name"], columns["compound_id"])
    names = texts(f"{name} [{compound}]" if name else compound for name, compound in named)
    passes = np.isin(rows, rows if result.kept_rows is None else result.kept_rows)
    _write_rows(path, result, values, rows[passes], names[passes], True)


def _write_rows(
    path: Path, result: Result, values: RowTexts, rows: np.ndarray, names: np.ndarray, is_filtered: bool
) -> None:
    table = result.table
    runs = [n for n, sample in enumerate(result.samples) if not is_filtered or sample.type in ("sample", "qc")]
    with whole_text_file(path) as out:
        out.write(",".join(map(_cell, ["Sample", *(table.samples[n] for n in runs)])) + "\n")
        out.write(",".join(map(_cell, ["Label", *(class_label(result.samples[n]) for n in runs)])) + "\n")
        numbers = values.rows(",", chosen=rows)
        if len(runs) < len(result.samples):
            numbers = (",".join(map(row.split(",").__getitem__, runs)) for row in numbers)
        out.writelines(f"{_cell(name)},{row}\n" for name, row in zip(names, numbers))


def _cell(text: str) -> str:
    return '"' + as_text(text).replace('"', '""') + '"'


def write_w4m(folder: Path, result: Result, values: RowTexts) -> None:
    table, sheet = result.corrected, sample_sheet(result)
    variables, samples = _r_names(table.features["feature_id"]), _r_names(table.samples)
    with whole_text_file(folder / "w4m_dataMatrix.tsv") as out:
        out.write("\t".join(["dataMatrix", *samples]) + "\n")
        numbers = values.rows("\t", "NA")
        out.writelines(f"{name}\t{row}\n" for name, row in zip(variables, numbers))
    expected = {
        "sampleMetadata": samples,
        "sampleType": texts("pool" if sample.type == "qc" else sample.type for sample in result.samples),
        "injectionOrder": sheet.pop("order"),
        "batch": texts(batch or "1" for batch in sheet.pop("batch")),
        "class": texts(map(class_label, result.samples)),
    }
    _write_metadata(folder / "w4m_sampleMetadata.tsv", expected, sheet)
    expected = {"variableMetadata": variables, "mz": table.mz, "rt_s": table.rt_s, "rt": table.rt_s}
    others = {name: column for name, column in table.features.items() if name not in ("mz", "rt_s")}
    _write_metadata(folder / "w4m_variableMetadata.tsv", expected, others)


def _r_names(names: Iterable[str]) -> np.ndarray:
    """Names that R leaves as they are. Else it would change them in the header, and the tables would not match."""
    plain = (_NOT_IN_R_NAMES.sub(".", name) for name in names)
    return numbered(name if name[:1].isalpha() and not _RESERVED_IN_R.fullmatch(name) else f"X{name}" for name in plain)


def _write_metadata(path: Path, expected: Mapping[str, np.ndarray], others: Mapping[str, np.ndarray]) -> None:
    names = [*expected, *others]
    columns = [
        once_each(_text, column) if column.dtype == object else [text or "NA" for text in cell_texts(name, column)]
        for name, column in zip(names, [*expected.values(), *others.values()])
    ]
    with whole_text_file(path) as out:
        out.writelines("\t".join(row) + "\n" for row in [tuple(_r_names(names)), *zip(*columns)])


def _text(text: str) -> str:
    text = as_text(" ".join(text.split()))
    return '"' + text.replace('"', "'") + '"' if _SPECIAL_IN_R.search(text) else text or "NA"
