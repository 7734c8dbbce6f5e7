"""Rule pick_apexes: one raw GC-MS file, or one RI file, to its apexes."""

from pathlib import Path

import numpy as np

from peakloom.formats.results.store import write_store
from peakloom.formats.runs.trace_matrices import read_traces
from peakloom.formats.targetsearch.ri_files import is_ri_file, read_apexes
from peakloom.gcms import apexes as picking
from peakloom.gcms.settings import ApexSettings
from peakloom.model.run import Polarity
from peakloom.project.sources import Source
from peakloom.steps.bad_files import noting_bad_file


def pick_apexes(
    output: Path, raw: Source, polarity: Polarity | None, scans: tuple[str, ...], settings: ApexSettings
) -> None:
    with noting_bad_file(output, raw):
        if is_ri_file(raw.path):
            apexes, traces = read_apexes(raw.path), None
            total = np.bincount(apexes.scan, apexes.height, apexes.rt_s.size)
        else:
            apexes, traces = picking.pick_apexes(read_traces(raw.path, polarity=polarity, scans=scans), settings)
            total = traces.heights.sum(axis=0)
        facts = {
            "half_window_scans": apexes.half_window_scans,
            "apexes": apexes.key.size,
            "warnings": list(apexes.warnings),
        }
        write_store(
            output, apexes=apexes, traces=traces, facts=facts, chromatogram=np.array([apexes.rt_s, total], np.float32)
        )
