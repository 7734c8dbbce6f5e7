"""MetaboAnalyst's peak intensity table, with samples in columns."""

from pathlib import Path

import numpy as np

from peakloom.formats.exports.labels import as_text, class_label, row_names
from peakloom.formats.number_text import RowTexts
from peakloom.formats.streams import whole_text_file
from peakloom.model.result import Result


def write_metaboanalyst(path: Path, result: Result, values: RowTexts, is_filtered: bool) -> None:
    """A filtered table has no blanks or standards, which MetaboAnalyst would compare like any group."""
    table = result.corrected
    rows = result.kept_rows if is_filtered and result.kept_rows is not None else np.arange(len(table))
    runs = [n for n, sample in enumerate(result.samples) if not is_filtered or sample.type in ("sample", "qc")]
    names = row_names(table)
    with whole_text_file(path) as out:
        out.write(",".join(map(_cell, ["Sample", *(table.samples[n] for n in runs)])) + "\n")
        out.write(",".join(map(_cell, ["Label", *(class_label(result.samples[n]) for n in runs)])) + "\n")
        numbers = values.rows(",", chosen=rows)
        if len(runs) < len(result.samples):
            numbers = (",".join(map(row.split(",").__getitem__, runs)) for row in numbers)
        out.writelines(f"{_cell(name)},{row}\n" for name, row in zip(names[rows], numbers))


def _cell(text: str) -> str:
    return '"' + as_text(text).replace('"', '""') + '"'
