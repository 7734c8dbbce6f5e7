"""The stages that work on one GC-MS run: its apexes, its components, and the marker times that fix its RI axis."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.formats.runs.raw import read_traces
from peakloom.formats.targetsearch.ri_files import is_ri_file, read_apexes
from peakloom.gcms import apexes as picking
from peakloom.gcms.components.deconvolution import deconvolve_run
from peakloom.gcms.retention import find_markers
from peakloom.gcms.series import Series, find_series
from peakloom.gcms.settings import ApexSettings
from peakloom.model.components import RunComponents
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Markers, TraceMatrix
from peakloom.model.record import GcmsInput
from peakloom.model.result import PickedGcRun
from peakloom.model.run import Polarity
from peakloom.project.sources import Source
from peakloom.study.bad_files import BadFile, check_was_read

_SECONDS_PER_MINUTE = 60.0


@dataclass(frozen=True, kw_only=True)
class FoundMarkers:
    series: Series | None = None  # in a ladder
    series_problem: str | None = None
    markers: np.ndarray | None = None  # of a marker table: rows of times, of heights, and of whether a time was given
    unit_s: float | None = None  # what fits the table's times, if it states no unit


@dataclass(frozen=True)
class Deconvolved:
    components: RunComponents | None  # None if the run has no traces


def pick_apexes(
    raw: Source, polarity: Polarity | None, scans: tuple[str, ...], settings: ApexSettings
) -> PickedGcRun | BadFile:
    try:
        run = _run_of(raw, polarity, scans, settings.measure_masses)
        apexes, traces = (run, None) if isinstance(run, ApexList) else picking.pick_apexes(run, settings)
    except InputError as error:
        return BadFile.of(raw, error)
    total = np.bincount(apexes.scan, apexes.height, apexes.rt_s.size) if traces is None else traces.heights.sum(axis=0)
    return PickedGcRun(
        apexes=apexes,
        traces=traces,
        uncorrected=run if isinstance(run, TraceMatrix) and run is not traces else None,
        facts=GcmsInput(
            sample="",
            file="",
            half_window_scans=apexes.half_window_scans,
            apexes=apexes.key.size,
            warnings=list(apexes.warnings),
            polarity=run.polarity if isinstance(run, TraceMatrix) else None,
        ),
        chromatogram=np.array([apexes.rt_s, total], np.float32),
    )


def _run_of(
    raw: Source, polarity: Polarity | None, scans: tuple[str, ...], measure_masses: bool
) -> ApexList | TraceMatrix:
    if raw.stored:
        check_was_read(raw)
        return raw.stored.uncorrected or raw.stored.traces or raw.stored.apexes
    if is_ri_file(raw.path):
        return read_apexes(raw.path)
    return read_traces(raw.path, polarity=polarity, scans=scans, measure_masses=measure_masses)


def deconvolve(picked: PickedGcRun) -> Deconvolved:
    traces = None if picked.problem else picked.traces
    return Deconvolved(deconvolve_run(traces, picked.facts.half_window_scans or 1) if traces else None)


def convert_ri(
    picked: PickedGcRun,
    markers: Markers | None,
    guessed_unit_s: float | None,
    given: dict[str, float],
    series: str | None,
    first_carbons: int | None,
) -> FoundMarkers:
    """``series`` is given for a ladder whose members are to be found. ``markers`` then serve if that fails."""
    if picked.problem:
        return FoundMarkers()
    run = picked.apexes
    try:
        found = FoundMarkers(series=find_series(run, series, first_carbons) if series else None)
    except InputError as error:
        found = FoundMarkers(series_problem=str(error))
    if markers is None:
        return found
    unit_s = _fitting_unit_s(markers, guessed_unit_s, run.rt_s) if guessed_unit_s and run.rt_s.size else None
    markers = in_unit(markers, guessed_unit_s, unit_s)
    rt_s, height = find_markers(run, markers)
    is_given = markers.rt_min_s == markers.rt_max_s
    rows = np.array(list(given), int)
    rt_s[rows], is_given[rows] = list(given.values()), True
    return replace(found, markers=np.array([rt_s, height, is_given]), unit_s=unit_s)


def in_unit(markers: Markers, guessed_unit_s: float | None, unit_s: float | None) -> Markers:
    factor = unit_s / guessed_unit_s if unit_s and guessed_unit_s else 1.0
    return replace(markers, rt_min_s=markers.rt_min_s * factor, rt_max_s=markers.rt_max_s * factor)


def _fitting_unit_s(markers: Markers, guessed_unit_s: float, rt_s: np.ndarray) -> float:
    """The guess, unless the other unit puts more of the markers within the run."""

    def within(unit_s: float) -> int:
        own = in_unit(markers, guessed_unit_s, unit_s)
        return int(np.sum((own.rt_max_s >= rt_s[0]) & (own.rt_min_s <= rt_s[-1])))

    return max((guessed_unit_s, _SECONDS_PER_MINUTE / guessed_unit_s), key=within)
