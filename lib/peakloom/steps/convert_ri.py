"""Rule convert_ri: the marker times that fix one run's retention index axis."""

from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.store import read_store, write_store
from peakloom.gcms.retention import find_markers
from peakloom.model.gc import Markers


def convert_ri(output: Path, apexes: Path, markers: dict[str, list[Any]] | None, given: dict[str, float]) -> None:
    run = read_store(apexes, "apexes")
    if run is None or markers is None:
        write_store(output)
        return
    table = Markers.from_lists(markers)
    (rt_s, height), is_given = find_markers(run, table), table.rt_min_s == table.rt_max_s
    rows = np.array(list(given), int)
    rt_s[rows], is_given[rows] = list(given.values()), True
    write_store(output, markers=np.array([rt_s, height, is_given]))
