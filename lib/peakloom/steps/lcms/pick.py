"""Rule pick: one raw LC-MS file to its peaks and points."""

from dataclasses import replace
from pathlib import Path

from peakloom.formats.results.store import read_store, write_store
from peakloom.formats.runs.acquisition import acquisition_time
from peakloom.lcms.picking.pick import pick_peaks
from peakloom.lcms.settings import PickSettings
from peakloom.model.run import Polarity
from peakloom.project.sources import Source
from peakloom.steps.bad_files import noting_bad_file
from peakloom.steps.lcms.reading import run_of


def pick(
    output: Path,
    raw: Source,
    polarity: Polarity | None,
    scans: tuple[str, ...],
    settings: PickSettings,
    model: Path | None = None,
) -> None:
    trained = read_store(model, "model") if model else None
    with noting_bad_file(output, raw):
        runs = [run_of(raw, polarity, scans)]
        if raw.stored:
            chromatogram, acquired = (read_store(raw.stored, name) for name in ("chromatogram", "acquired"))
        else:
            chromatogram, acquired = runs[0].total_ion_current(), acquisition_time(raw.path)
        ms2 = read_store(raw.stored, "ms2") if raw.stored else runs[0].ms2
        peak_list, signal = pick_peaks(runs.pop(), settings, model=trained)  # Handed over, so that it can be freed.
        if ms2:
            peak_list = replace(peak_list, counts=peak_list.counts | {"ms2_scans": len(ms2)})
        entries = {"chromatogram": chromatogram, "acquired": acquired} | ({"ms2": ms2} if ms2 else {})
        write_store(output, peak_list=peak_list, signal=signal, **entries)
