"""Which files for other software are written to export/."""

from dataclasses import dataclass
from typing import Literal

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class ExportSettings(Settings):
    """Files for other software, in export/."""

    mztab: bool = setting(True, "Write the measured values as mzTab-M 2.0, for repositories.")
    metaboanalyst: bool = setting(True, "Write the corrected values for MetaboAnalyst, whole and filtered.")
    excel: bool = setting(True, "Write an Excel workbook with the measured and the corrected values.")
    w4m: bool = setting(True, "Write the corrected values as the three tables of Workflow4Metabolomics.")
    anndata: bool = setting(True, "Write both as an AnnData file, for Python and R.")
    gnps: bool = setting(True, "Write the files for molecular networking with GNPS. Applies if there are MS2 spectra.")
    sirius: bool = setting(True, "Write spectra and isotope patterns for SIRIUS. Applies if there are MS2 spectra.")


@dataclass(frozen=True, kw_only=True)
class GcmsExportSettings(ExportSettings):
    """Files for other software, in export/."""

    targetsearch: bool = setting(
        True, "TargetSearch's result files, sheet, markers and library, and the spectra as MSP."
    )
    ri_files: Literal["none", "text", "binary"] = setting("none", "Each run's apexes, as TargetSearch's RI files.")
    nc4: bool = setting(False, "Each run's traces, as TargetSearch's .nc4 cache.")
