"""The stage that works on one raw LC-MS file."""

from dataclasses import replace

import numpy as np

from peakloom.formats.runs.acquisition import acquisition_time
from peakloom.formats.runs.raw import read_run
from peakloom.lcms.picking.pick import pick_peaks
from peakloom.lcms.picking.preparation import restored_run
from peakloom.lcms.settings import PickSettings
from peakloom.model.errors import InputError
from peakloom.model.known import Trained
from peakloom.model.result import PickedRun
from peakloom.model.run import Polarity, Run
from peakloom.project.sources import Source
from peakloom.study.bad_files import BadFile, check_was_read


def pick(
    raw: Source, polarity: Polarity | None, scans: tuple[str, ...], settings: PickSettings, trained: Trained | None
) -> PickedRun | BadFile:
    model = trained.model if trained else None
    try:
        runs = [run_of(raw, polarity, scans)]
        if raw.stored:
            chromatogram, acquired, ms2 = raw.stored.chromatogram, raw.stored.acquired, raw.stored.ms2
        else:
            chromatogram, acquired, ms2 = runs[0].total_ion_current(), acquisition_time(raw.path), runs[0].ms2
        peak_list, signal = pick_peaks(runs.pop(), settings, model=model)  # Handed over, so that it can be freed.
    except InputError as error:
        return BadFile.of(raw, error)
    if ms2:
        peak_list = replace(peak_list, counts=peak_list.counts | {"ms2_scans": len(ms2)})
    assert signal.remainder
    shifts_ppm, rt_s = signal.remainder.removed_shift_ppm, signal.remainder.left_out.rt_s
    return PickedRun(
        removed_shift=None if shifts_ppm is None else np.array([rt_s, shifts_ppm]),
        peak_list=peak_list,
        signal=signal,
        chromatogram=chromatogram,
        acquired=acquired,
        ms2=ms2 or None,
    )


def run_of(raw: Source, polarity: Polarity | None, scans: tuple[str, ...]) -> Run:
    """From its file, or from its stored points if the file is gone."""
    if raw.stored is None:
        return read_run(raw.path, polarity=polarity, scans=scans)
    check_was_read(raw)
    return restored_run(raw.stored.signal)
