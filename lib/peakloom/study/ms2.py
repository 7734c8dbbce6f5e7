"""The MS2 scans of a dataset's runs, as its features' spectra and suggested names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.model.errors import name_some
from peakloom.model.record import LcmsInput, Ms2Record
from peakloom.model.result import PickedRun, Result
from peakloom.model.spectra import FeatureSpectra
from peakloom.numeric.blocks import of_columns, row_blocks
from peakloom.project.sources import Source, input_record
from peakloom.spectra.linking import Merger, RunPeaks, link_scans, spectrum_columns
from peakloom.spectra.settings import Ms2Settings

_SIGNS = {"positive": 1, "negative": -1, None: 0}
_WORRYING_LINKED_SHARE = 0.02
_CELLS_AT_ONCE = 1 << 23


def linked_spectra(
    inputs: Sequence[LcmsInput], picks: Mapping[str, PickedRun], peaks: RunPeaks
) -> FeatureSpectra | None:
    """``peaks`` has a column for each of the runs. None if no run has MS2 scans."""
    merger, runs = Merger(), [run for run, one in enumerate(inputs) if one.counts.get("ms2_scans")]
    for block in row_blocks(len(runs), len(peaks), _CELLS_AT_ONCE) if runs else ():
        some = RunPeaks(**{name: of_columns(matrix, runs[block]) for name, matrix in vars(peaks).items()})
        for column, run in enumerate(runs[block]):
            picked, traits, own = picks[inputs[run].sample], inputs[run].measured, some.take(np.s_[:, column])
            scans = picked.ms2
            assert scans is not None
            if traits.mz_drift_ppm and (shift := picked.removed_shift) is not None:  # Precursors are as they were read.
                own = replace(own, mz=own.mz * (1 + 1e-6 * np.interp(own.rt_s, *shift)))
            merger.add(scans, link_scans(scans, own, traits), traits.unit_resolution)
    return merger.spectra() if runs else None


def with_spectra(result: Result, picks: Mapping[str, PickedRun]) -> Result:
    table, inputs = result.table, result.record.lcms_inputs
    assert table.cell_rt_s is not None
    cells = result.lcms.cells
    peaks = RunPeaks(
        mz=cells.mz, area=table.values, rt_s=table.cell_rt_s, rt_start_s=cells.rt_start_s, rt_end_s=cells.rt_end_s
    )
    spectra = linked_spectra(inputs, picks, peaks)
    lenders = [one for one, sample in zip(inputs, result.samples) if sample.type == "identification"]
    warnings = []
    if idle := [one.sample for one in lenders if not one.counts.get("ms2_scans")]:
        warnings.append(f"These identification runs have no usable MS2 scans, and add nothing: {name_some(idle)}.")
    if spectra is None:
        return result.warned("ms2", warnings)
    record = Ms2Record(
        scans=sum(one.counts.get("ms2_scans", 0) for one in inputs),
        linked_scans=int(spectra.facts.scans.sum()),
        features_with_spectra=0,
        lent_by=[one.sample for one in lenders],
    )
    if record.linked_scans < _WORRYING_LINKED_SHARE * record.scans:
        warnings.append(f"Only {record.linked_scans:,} of {record.scans:,} MS2 scans were taken of a feature's peak.")
    result = replace(result, table=replace(table, spectra=spectra), record=replace(result.record, ms2=record))
    return result.warned("ms2", warnings)


def with_names(result: Result, settings: Ms2Settings, libraries: Sequence[Source]) -> Result:
    """With the columns that describe the spectra, and with what the libraries suggest."""
    table, record, warnings = result.table, result.record.ms2, list[str]()
    if not table.spectra or record is None:
        note = "No feature has an MS2 spectrum, so the libraries were not searched."
        return result.warned("ms2", [note] if libraries else [])
    spectra, columns = table.spectra, spectrum_columns(table.spectra, len(table))
    record = replace(record, features_with_spectra=int(np.sum(columns["ms2_scans"] > 0)))
    if libraries:
        from peakloom.spectra.search import LibrarySearch

        is_coarse = result.record.is_unit_resolution
        search = LibrarySearch(spectra, table.mz, _SIGNS[table.polarity], is_coarse, settings)
        opened = [SpectralLibrary(source.path) for source in libraries]
        for library in opened:
            search.compare(library.entries(search.is_wanted))
            warnings += library.warnings
        found = search.suggestions()
        spectra, columns = found.spectra, columns | found.columns
        named = int(np.sum(columns["ms2_name"] != ""))
        entries = sum(library.count for library in opened)
        record = replace(
            record, libraries=list(map(input_record, libraries)), library_entries=entries, named_features=named
        )
        if not named:
            warnings.append("No spectrum fits a library entry. Check the libraries' polarity, and the ms2 tolerances.")
    table = replace(table, features=table.features | columns, spectra=spectra)
    return replace(result, table=table, record=replace(result.record, ms2=record)).warned("ms2", warnings)
