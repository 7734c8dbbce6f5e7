"""A run's traces and baselines: what every way of detecting peaks starts from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from peakloom.lcms.picking import traits as measuring
from peakloom.lcms.picking.baseline import find_baselines
from peakloom.lcms.picking.traces import Traces, bin_points
from peakloom.lcms.settings import PickSettings
from peakloom.model.peaks import RunTraits
from peakloom.model.run import POINTS_AT_ONCE, PointIndex, Run

_LEAST_SCANS_ACROSS = 2.0


@dataclass(frozen=True, eq=False)
class Binned:
    points: PointIndex
    traits: RunTraits
    traces: Traces
    width_scans: float
    baseline: np.ndarray  # under every point
    baseline_sd: np.ndarray


def index_run(run: Run, settings: PickSettings, warnings: list[str]) -> tuple[PointIndex, RunTraits]:
    """The points, and the traits that need no traces."""
    traits = _point_traits(run, settings, warnings)
    return PointIndex.of(run), traits


def bin_in_slabs(
    points: PointIndex, traits: RunTraits, settings: PickSettings, warnings: list[str]
) -> Iterator[Binned]:
    """Consecutive ranges of m/z that cover all points. An ordinary run is one slab."""
    size, parts = points.mz.size, -(-points.mz.size // POINTS_AT_ONCE)
    cuts = [size * part // parts for part in range(1, parts)]
    # Each cut moves to the widest gap nearby, so that it parts no ion.
    cuts = [cut + 1 + int(np.diff(points.mz[cut : cut + POINTS_AT_ONCE // 10]).argmax()) for cut in cuts]
    slabs = [points.take(slice(start, stop)) for start, stop in pairwise([0, *cuts, size])]
    middle = slabs[len(slabs) // 2]
    traces = bin_points(middle, traits)
    traits = replace(traits, peak_width_s=_peak_width_s(traces, points.rt_s, traits, settings, warnings))
    for slab in slabs:
        yield with_baselines(slab, traits, traces if slab is middle else bin_points(slab, traits))


def with_baselines(points: PointIndex, traits: RunTraits, traces: Traces) -> Binned:
    scans = points.rt_s.size
    scan_s = float(np.median(np.diff(points.rt_s))) if scans > 1 else 1.0
    width_scans = float(np.clip(traits.peak_width_s / scan_s, _LEAST_SCANS_ACROSS, max(scans, 2)))
    baselines = find_baselines(traces, scans, width_scans, traits.noise_level)
    baseline, baseline_sd = np.zeros((2, points.mz.size), np.float32)
    baseline[traces.point], baseline_sd[traces.point] = baselines.level, baselines.sd
    return Binned(
        points, replace(traits, background_cv=baselines.typical_cv), traces, width_scans, baseline, baseline_sd
    )


def _point_traits(run: Run, settings: PickSettings, warnings: list[str]) -> RunTraits:
    traits, measured = measuring.measure_points(run, settings.noise_level or measuring.noise_level(run))
    if settings.mz_tol_ppm:
        return replace(traits, mz_tol_ppm=settings.mz_tol_ppm, unit_resolution=False)
    if not measured:
        warnings.append(f"Too few ions to measure the mass accuracy; {traits.mz_tol_ppm:g} ppm was assumed.")
    return traits


def _peak_width_s(
    traces: Traces, rt_s: np.ndarray, traits: RunTraits, settings: PickSettings, warnings: list[str]
) -> float:
    height = traces.intensity / np.float32(traits.noise_level)
    width_s = settings.peak_width_s or measuring.measure_width_s(traces.segments, traces.scan, height, rt_s)
    if width_s is None:
        warnings.append(f"Too few peaks to measure their width; {traits.peak_width_s:.3g} s was assumed.")
    return width_s or traits.peak_width_s
