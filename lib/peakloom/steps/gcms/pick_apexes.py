"""Rule pick_apexes: one raw GC-MS file, or one RI file, to its apexes."""

from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store, write_store
from peakloom.formats.runs.trace_matrices import read_traces
from peakloom.formats.targetsearch.ri_files import is_ri_file, read_apexes
from peakloom.gcms import apexes as picking
from peakloom.gcms.settings import ApexSettings
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, TraceMatrix
from peakloom.model.run import Polarity
from peakloom.project.sources import Source
from peakloom.steps.bad_files import noting_bad_file


def pick_apexes(
    output: Path, raw: Source, polarity: Polarity | None, scans: tuple[str, ...], settings: ApexSettings
) -> None:
    with noting_bad_file(output, raw):
        run = _stored_run(raw) if raw.stored else _read(raw, polarity, scans)
        if isinstance(run, ApexList):
            apexes, traces = run, None
            total = np.bincount(apexes.scan, apexes.height, apexes.rt_s.size)
        else:
            apexes, traces = picking.pick_apexes(run, settings)
            total = traces.heights.sum(axis=0)
        facts = {
            "half_window_scans": apexes.half_window_scans,
            "apexes": apexes.key.size,
            "warnings": list(apexes.warnings),
            "polarity": run.polarity if isinstance(run, TraceMatrix) else None,
        }
        write_store(
            output,
            apexes=apexes,
            traces=traces,
            uncorrected=None if traces is None or traces is run else run,
            facts=facts,
            chromatogram=np.array([apexes.rt_s, total], np.float32),
        )


def _read(raw: Source, polarity: Polarity | None, scans: tuple[str, ...]) -> ApexList | TraceMatrix:
    return read_apexes(raw.path) if is_ri_file(raw.path) else read_traces(raw.path, polarity=polarity, scans=scans)


def _stored_run(raw: Source) -> ApexList | TraceMatrix:
    assert raw.stored
    for entry in ("uncorrected", "traces", "apexes"):
        if (run := read_store(raw.stored, entry)) is not None:
            return run
    raise InputError(f"{raw.path}: it could not be read when it was there, and is gone now. Bring it back.")
