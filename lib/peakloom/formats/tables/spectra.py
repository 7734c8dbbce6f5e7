"""The MS2 spectra that come with a finished table."""

import re
from pathlib import Path

import numpy as np

from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.formats.text_table import TextTable
from peakloom.model.limits import MAX_MZ
from peakloom.model.spectra import FeatureSpectra

OWN_SPECTRA = "export/gnps/spectra.mgf"
_PEAK = re.compile(r"(\d{1,6}(?:\.\d+)?):(\d{1,20}(?:\.\d+)?)")


def spectra_in_column(table: TextTable) -> FeatureSpectra | None:
    """MS-DIAL writes them as m/z:intensity, with spaces between."""
    if "msmsspectrum" not in table.keys:
        return None
    cells = table.texts(table.keys.index("msmsspectrum"))
    lists = (np.array(_PEAK.findall(cell.replace(",", ".")), float).reshape(-1, 2) for cell in cells)
    return _of_rows({row: peaks[(peaks[:, 1] > 0) & (peaks[:, 0] < MAX_MZ)] for row, peaks in enumerate(lists)})


def own_spectra(path: Path, feature_ids: list[str]) -> FeatureSpectra | None:
    row_of = {name: row for row, name in enumerate(feature_ids)}
    entries = SpectralLibrary(path, identifier_keys=("title",)).entries()
    return _of_rows({row_of[entry.identifier]: entry.peaks for entry in entries if entry.identifier in row_of})


def _of_rows(peaks: dict[int, np.ndarray]) -> FeatureSpectra | None:
    rows = [row for row, own in peaks.items() if len(own)]
    return FeatureSpectra.plain(np.array(rows), [peaks[row] for row in rows]) if rows else None
