"""Rule convert_ri: the marker times that fix one run's retention index axis."""

from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store, write_store
from peakloom.gcms.retention import find_markers
from peakloom.model.gc import Markers


def convert_ri(output: Path, apexes: Path, markers: Markers | None, given: dict[str, float]) -> None:
    run = read_store(apexes, "apexes")
    if run is None or markers is None:
        write_store(output)
        return
    rt_s, height = find_markers(run, markers)
    is_given = markers.rt_min_s == markers.rt_max_s
    rows = np.array(list(given), int)
    rt_s[rows], is_given[rows] = list(given.values()), True
    write_store(output, markers=np.array([rt_s, height, is_given]))
