"""Rule convert_ri: the marker times that fix one run's retention index axis."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store, write_store
from peakloom.gcms.retention import find_markers
from peakloom.gcms.series import find_series
from peakloom.model.errors import InputError
from peakloom.model.gc import Markers

_SECONDS_PER_MINUTE = 60.0


def convert_ri(
    output: Path,
    apexes: Path,
    markers: Markers | None,
    given: dict[str, float],
    guessed_unit_s: float | None,
    series: str | None,
    first_carbons: int | None,
) -> None:
    """``series`` is given for a ladder whose members are to be found. ``markers`` then serve if that fails."""
    run, entries = read_store(apexes, "apexes"), dict[str, object]()
    if run is not None and series:
        try:
            entries["series"] = find_series(run, series, first_carbons)
        except InputError as error:
            entries["series_problem"] = str(error)
    if run is not None and markers is not None:
        unit_s = _fitting_unit_s(markers, guessed_unit_s, run.rt_s) if guessed_unit_s and run.rt_s.size else None
        markers = in_unit(markers, guessed_unit_s, unit_s)
        rt_s, height = find_markers(run, markers)
        is_given = markers.rt_min_s == markers.rt_max_s
        rows = np.array(list(given), int)
        rt_s[rows], is_given[rows] = list(given.values()), True
        entries |= {"markers": np.array([rt_s, height, is_given]), "unit_s": unit_s}
    write_store(output, **entries)


def in_unit(markers: Markers, guessed_unit_s: float | None, unit_s: float | None) -> Markers:
    factor = unit_s / guessed_unit_s if unit_s and guessed_unit_s else 1.0
    return replace(markers, rt_min_s=markers.rt_min_s * factor, rt_max_s=markers.rt_max_s * factor)


def _fitting_unit_s(markers: Markers, guessed_unit_s: float, rt_s: np.ndarray) -> float:
    """The guess, unless the other unit puts more of the markers within the run."""

    def within(unit_s: float) -> int:
        own = in_unit(markers, guessed_unit_s, unit_s)
        return int(np.sum((own.rt_max_s >= rt_s[0]) & (own.rt_min_s <= rt_s[-1])))

    return max((guessed_unit_s, _SECONDS_PER_MINUTE / guessed_unit_s), key=within)
