"""Which exports a result gets, and the note that says what each holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from peakloom.formats.exports.anndata import write_anndata
from peakloom.formats.exports.components import write_component_spectra
from peakloom.formats.exports.mztab import write_mztab
from peakloom.formats.exports.settings import ExportSettings
from peakloom.formats.exports.statistics import write_metaboanalyst, write_metaboanalyst_compounds, write_w4m
from peakloom.formats.exports.workbook import MAX_COLUMNS, MAX_ROWS, Sheet, write_workbook
from peakloom.formats.number_text import RowTexts
from peakloom.formats.results import quantities
from peakloom.formats.results.folder import ValueTexts, sample_sheet
from peakloom.formats.streams import write_text
from peakloom.model.result import Result
from peakloom.model.table import FeatureTable, sample_columns, texts

_MOST_CELLS_TWICE = 20_000_000  # A spreadsheet program would need several GB for each such sheet.
_MEASURED = "Values as measured, neither normalised nor corrected"
_QUANTITY_SHEETS = {
    quantities.RESPONSES: "Each target's ratio to its internal standard.",
    quantities.CONCENTRATIONS: "Concentrations of the undiluted samples. Those outside the calibrated range are empty.",
    quantities.OUTCOMES: "Whether each concentration is sound or doubtful, or why there is none.",
    quantities.CALIBRATION: "Each curve, with its standards and QCs.",
    quantities.ACCURACY: "The accuracy and CV of the QCs, by target and level.",
}


@dataclass(frozen=True)
class Exported:
    notes: dict[str, str] = field(default_factory=dict)  # what each file holds
    warnings: list[str] = field(default_factory=list)  # one for each export that cannot hold the result


def export_measured(folder: Path, result: Result, settings: ExportSettings, values: ValueTexts) -> Exported:
    """The files that hold the measured values."""
    table, done = result.table, Exported()
    if not table.samples:
        is_wanted = settings.mztab or settings.metaboanalyst or settings.excel
        return Exported(warnings=["Nothing was exported, as there are no samples."] if is_wanted else [])
    if settings.mztab:
        write_mztab(folder / "features.mztab", result, values.measured)
        done.notes["features.mztab"] = f"{_MEASURED}. All rows that have an m/z."
    if settings.excel and (len(table) > MAX_ROWS or len(table.features) + len(table.samples) > MAX_COLUMNS):
        done.warnings.append("The table is too large for Excel, so no workbook was written.")
    elif settings.excel:
        write_workbook(folder / "features.xlsx", _sheets(result, values))
        done.notes["features.xlsx"] = "Its sheet 'about' says which values each of the others holds."
    return done


def export_corrected(folder: Path, result: Result, settings: ExportSettings, values: ValueTexts) -> Exported:
    """The files for statistics and for spectra."""
    notes, warnings, corrected = dict[str, str](), list[str](), f"Values {result.corrected_summary}"
    if not result.table.samples:
        return Exported()
    if settings.metaboanalyst:
        write_metaboanalyst(folder / "metaboanalyst.csv", result, values.corrected, is_filtered=False)
        notes["metaboanalyst.csv"] = f"{corrected}. All rows and all runs. Upload it with samples in columns."
    if settings.metaboanalyst and result.kept_rows is not None:
        write_metaboanalyst(folder / "metaboanalyst.filtered.csv", result, values.corrected, is_filtered=True)
        notes["metaboanalyst.filtered.csv"] = f"{corrected}. The rows of features.filtered.tsv; samples and QCs only."
    if settings.metaboanalyst and result.compounds:
        write_metaboanalyst_compounds(folder / "metaboanalyst.compounds.csv", result, values.corrected)
        notes["metaboanalyst.compounds.csv"] = f"{corrected}. Compounds that pass the filters; samples and QCs."
    if settings.w4m:
        write_w4m(folder, result, values.corrected)
        notes["w4m_dataMatrix.tsv"] = f"{corrected}. All rows. The other two w4m files describe its rows and columns."
    if settings.anndata:
        write_anndata(folder / "features.h5ad", result)
        notes["features.h5ad"] = f"X: values {result.corrected_summary}. Layer 'measured': {_MEASURED.lower()}."
    if details := result.components:
        write_component_spectra(folder / "spectra.msp", result.table, details)
        notes["spectra.msp"] = (
            "Each component's spectrum, under your name for it or else its feature_id. RT is in minutes."
        )
    if result.table.spectra and (settings.gnps or settings.sirius):
        notes |= _write_spectra(folder, result, settings, values, warnings)
    return Exported(notes, warnings)


def describe_exports(folder: Path, parts: Sequence[Exported]) -> None:
    if lines := [f"{name}\n    {note}\n" for part in parts for name, note in part.notes.items()]:
        write_text(folder / "README.txt", "".join(lines) + "\nNothing is imputed.\n")


def _write_spectra(
    folder: Path, result: Result, settings: ExportSettings, values: ValueTexts, warnings: list[str]
) -> dict[str, str]:
    from peakloom.formats.exports.spectra import write_gnps, write_sirius

    notes = {}
    if not result.table.polarity:
        warnings.append("The exported spectra are marked as positive, as the polarity is not known. Set 'polarity'.")
    if settings.gnps:
        write_gnps(folder / "gnps", result, values.corrected)
        notes["gnps/"] = f"Values {result.corrected_summary}, with 0 for a missing one. Choose MZmine as the source."
    if settings.sirius:
        write_sirius(folder / "sirius.mgf", result.table)
        notes["sirius.mgf"] = (
            "MS2 spectra of singly charged, monoisotopic ions that are no fragments, with their isotope patterns."
        )
    return notes


def _sheets(result: Result, values: ValueTexts) -> dict[str, Sheet]:
    def sheet(table: FeatureTable, numbers: RowTexts) -> Sheet:
        return Sheet(table.features, numbers, sample_columns(table.samples, table.features))

    sheets, about = {"features": sheet(result.table, values.measured)}, {"features": f"{_MEASURED}."}
    if result.is_corrected and result.table.values.size > _MOST_CELLS_TWICE:
        about["features"] += " There is no room for the corrected ones; see features.corrected.tsv."
    elif result.is_corrected:
        sheets["corrected"] = sheet(result.corrected, values.corrected)
        about["corrected"] = f"Values {result.corrected_summary}."
    else:
        about["features"] = f"Values {result.corrected_summary}. So there is no sheet of corrected values."
    for file, table in quantities.quantity_tables(result).items():
        sheets[name := file.removesuffix(".tsv")] = Sheet(table)
        about[name] = _QUANTITY_SHEETS[file]
    if (calibration := result.record.calibration) and calibration.unit:
        about["concentrations"] += f" The unit is {calibration.unit}."
    about["samples"] = "The sample sheet, with each run's figures."
    sheets["samples"] = Sheet(sample_sheet(result))
    return sheets | {"about": Sheet({"sheet": texts(about), "holds": texts(about.values())})}
