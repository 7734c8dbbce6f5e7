"""A result for other software."""

import csv
from pathlib import Path

from peakloom.formats.results.export_settings import ExportSettings
from peakloom.formats.results.folder import sample_sheet, significant_digits
from peakloom.formats.results.mztab import write_mztab
from peakloom.formats.results.workbook import MAX_COLUMNS, MAX_ROWS, Sheet, write_workbook
from peakloom.formats.streams import whole_file
from peakloom.model.result import Result
from peakloom.model.table import sample_columns


def write_exports(folder: Path, result: Result, settings: ExportSettings) -> list[str]:
    """Returns a warning for each export that cannot hold this result."""
    table, digits, warnings = result.table, significant_digits(result), []
    if not table.samples:
        is_wanted = settings.mztab or settings.metaboanalyst or settings.excel
        return ["Nothing was exported, as there are no samples."] if is_wanted else []
    if settings.mztab:
        write_mztab(folder / "features.mztab", result, digits)
    if settings.metaboanalyst:
        _write_metaboanalyst(folder / "metaboanalyst.csv", result, digits)
    if settings.excel and (len(table) > MAX_ROWS or len(table.features) + len(table.samples) > MAX_COLUMNS):
        warnings.append("The table is too large for Excel, so no workbook was written.")
    elif settings.excel:
        features = Sheet(table.features, table.values, sample_columns(table.samples, table.features))
        write_workbook(folder / "features.xlsx", {"features": features, "samples": Sheet(sample_sheet(result))}, digits)
    return warnings


def _write_metaboanalyst(path: Path, result: Result, digits: int) -> None:
    """A peak intensity table with samples in columns."""
    table, row_format = result.table, f"%.{digits}g," * len(result.samples)
    labels = [sample.group or "sample" if sample.type == "sample" else sample.type.upper() for sample in result.samples]
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(
            [["Sample", *table.samples], ["Label", *labels]]
        )
        for name, row in zip(table.features["feature_id"], table.values):
            out.write(
                '"' + name.replace('"', '""') + '",' + (row_format % tuple(row.tolist())).replace("nan", "")[:-1] + "\n"
            )
