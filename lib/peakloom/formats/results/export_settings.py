"""Which files for other software are written to export/."""

from dataclasses import dataclass
from typing import Literal

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class ExportSettings(Settings):
    """Files for other software, in export/."""

    mztab: bool = setting(True, "mzTab-M 2.0.")
    metaboanalyst: bool = setting(True, "A table for MetaboAnalyst.")
    excel: bool = setting(True, "An Excel workbook.")


@dataclass(frozen=True, kw_only=True)
class GcmsExportSettings(ExportSettings):
    """Files for other software, in export/."""

    targetsearch: bool = setting(
        True, "TargetSearch's result files, sheet, markers and library, and the spectra as MSP."
    )
    ri_files: Literal["none", "text", "binary"] = setting("none", "Each run's apexes, as TargetSearch's RI files.")
    nc4: bool = setting(False, "Each run's traces, as TargetSearch's .nc4 cache.")
