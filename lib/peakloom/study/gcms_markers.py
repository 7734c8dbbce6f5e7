"""The markers of a GC-MS dataset, their scale, and their times in each of its runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from peakloom.gcms.calibration import Calibration, calibrate
from peakloom.gcms.series import Series
from peakloom.model.errors import InputError, name_some
from peakloom.model.gc import FAME, FAME_RI, Library, Markers
from peakloom.model.samples import Sample
from peakloom.model.table import sample_columns, texts
from peakloom.numeric.gaps import median_skipping
from peakloom.project.config import GcmsDataset
from peakloom.study.gcms_runs import FoundMarkers, in_unit

_HIGHEST_CARBON_RI = 10_000  # A library of lower RIs counts 100 for each carbon.
_MOST_GAP_SHARE = 0.4  # Two ladders that are a member apart each lie half a gap from their median.
_SHOWN_GAP_SHARE = 0.25  # A found member has no window, but the plots want one.


@dataclass(frozen=True, eq=False)
class RetentionAxes:
    markers: Markers | None = None
    marker_rt_s: np.ndarray | None = None  # markers x samples, without the ladders
    side_tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class _Found:
    """Markers x samples."""

    markers: Markers
    rt_s: np.ndarray
    heights: np.ndarray
    is_given: np.ndarray
    warnings: list[str]


def retention_axes(
    markers: Markers | None,
    guessed_unit_s: float | None,
    samples: list[Sample],
    conversions: dict[str, FoundMarkers],
    config: GcmsDataset,
    library: Library,
) -> RetentionAxes:
    if not config.markers:
        return RetentionAxes()
    runs = [conversions[sample.name] for sample in samples]
    series = [run.series for run in runs]
    problems = [f"The ladder {one.name!r}: {text}" for one, run in zip(samples, runs) if (text := run.series_problem)]
    if any(series):
        found = _of_series(series, samples, config.markers, library)
    elif markers is not None:
        found = _of_table(markers, guessed_unit_s, runs, config.markers)
        problems = [f"{problem} For now, TargetSearch's windows were used." for problem in problems]
    else:
        raise InputError("\n".join(problems or ["No ladder can be read."]))
    calibration = calibrate(found.markers, samples, found.rt_s, found.heights, found.is_given, config.ri)
    is_sample = [one.type != "ladder" for one in samples]
    warnings = [*problems, *found.warnings, *calibration.warnings]
    return RetentionAxes(found.markers, calibration.rt_s[:, is_sample], _tables(found, samples, calibration), warnings)


def _of_table(markers: Markers, guessed_unit_s: float | None, runs: list[FoundMarkers], name: str) -> _Found:
    rt_s, heights, is_given = np.stack([np.asarray(run.markers) for run in runs], axis=2)
    units_s = {run.unit_s for run in runs} - {None}
    if len(units_s) > 1:
        raise InputError(f"{name}: the runs do not tell if its times are seconds or minutes. Say so in its header.")
    unit_s = next(iter(units_s), None)
    warnings = [f"{name}: its header states no unit, and its times were taken as minutes."] if unit_s == 60 else []
    return _Found(in_unit(markers, guessed_unit_s, unit_s), rt_s, heights, is_given > 0, warnings)


def _of_series(series: list[Series | None], samples: list[Sample], kind: str, library: Library) -> _Found:
    ladders = {column: one for column, one in enumerate(series) if one}
    carbons = np.unique(np.concatenate([one.carbons for one in ladders.values()]))
    warnings = [
        f"The ladder {samples[column].name!r}: {text}" for column, one in ladders.items() for text in one.warnings
    ]
    known_ri = [target.ri for target in library.targets if target.ri]
    ri = 100.0 * carbons
    if kind == FAME and known_ri and np.median(known_ri) < _HIGHEST_CARBON_RI:
        warnings.append(
            "The library is taken to count 100 for each carbon of the esters' acids. Alkane RIs would not fit."
        )
    elif kind == FAME:
        carbons = carbons[np.isin(carbons, list(FAME_RI))]
        ri = np.array([FAME_RI[number] for number in carbons.tolist()], float)
    if carbons.size < 2:
        raise InputError("The ladder has fewer than two of the esters of the FAME scale. Give a marker table.")
    rt_s, heights = np.full((2, carbons.size, len(samples)), np.nan)
    for column, one in ladders.items():
        _, rows, own = np.intersect1d(carbons, one.carbons, return_indices=True)
        rt_s[rows, column], heights[rows, column] = one.rt_s[own], one.height[own]
    usual_s, names = median_skipping(rt_s, 1), texts(f"C{number}" for number in carbons)
    is_counted = any(one.is_counted for one in ladders.values())
    if (
        is_counted
        and np.nanmax(np.abs(rt_s - usual_s[:, None]) / np.abs(np.gradient(usual_s))[:, None]) > _MOST_GAP_SHARE
    ):
        raise InputError(
            f"The ladders {name_some(samples[column].name for column in ladders)} differ by about a whole member. "
            "If one lacks its first member, exclude it. If the method has changed, give a marker table and ri.times."
        )
    half_s, mass = _SHOWN_GAP_SHARE * np.abs(np.gradient(usual_s)), next(iter(ladders.values())).mass
    markers = Markers(
        name=names, rt_min_s=usual_s - half_s, rt_max_s=usual_s + half_s, ri=ri, mass=np.full(ri.size, float(mass))
    )
    warnings.append(f"Found in the ladder: {name_some(names, 40)}.")
    return _Found(markers, rt_s, heights, np.zeros(rt_s.shape, bool), warnings)


def _tables(found: _Found, samples: list[Sample], calibration: Calibration) -> dict[str, dict[str, np.ndarray]]:
    names, markers = [sample.name for sample in samples], found.markers
    return {
        "marker_times.tsv": {"marker": markers.name} | dict(zip(sample_columns(names, ["marker"]), calibration.rt_s.T)),
        "markers.tsv": {
            "sample": np.repeat(texts(names), len(markers)),
            "marker": np.tile(markers.name, len(names)),
            "found_rt_s": found.rt_s.T.ravel(),
            "height": found.heights.T.ravel(),
            "rt_s": calibration.rt_s.T.ravel(),
            "source": calibration.source.T.ravel(),
        },
    }
