"""A run's traces and baselines: what every way of detecting peaks starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from peakloom.lcms.picking.baseline import find_baselines
from peakloom.lcms.picking.traces import Traces, bin_points
from peakloom.lcms.picking.traits import Widths, measure_widths, scan_interval_s
from peakloom.lcms.settings import PickSettings
from peakloom.model.errors import notice
from peakloom.model.peaks import Band, RunTraits
from peakloom.model.run import POINTS_AT_ONCE, PointIndex

_LEAST_SCANS_ACROSS = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Binned:
    points: PointIndex
    traits: RunTraits
    traces: Traces
    width_scans: float  # of the typical peak
    # Per scan:
    local_width_scans: np.ndarray
    scan_s: np.ndarray
    threshold: np.ndarray
    response: np.ndarray
    # Per point:
    baseline: np.ndarray
    baseline_sd: np.ndarray

    @cached_property
    def trace_and_scan(self) -> np.ndarray:
        """Both in one rising number for each point of the traces. Two runs' lengths lie between two traces."""
        stride, segments = 3 * self.threshold.size, self.traces.segments
        dtype = np.int32 if stride * segments.count < 2**31 else np.int64  # The narrower is faster to search.
        key = segments.spread(stride * np.arange(segments.count, dtype=dtype))
        key += self.traces.scan
        return key


def bin_in_slabs(
    bands: Sequence[Band], traits: RunTraits, settings: PickSettings, warnings: list[str]
) -> Iterator[Binned]:
    """Consecutive ranges of m/z that cover all points. An ordinary run is one slab."""
    of_band = [_slabs(band) for band in bands if band.points.rt_s.size]
    middles = [slabs[len(slabs) // 2] for slabs in of_band]
    traces = [bin_points(middle.points, traits) for middle in middles]
    widths = Widths.empty()
    if not settings.peak_width_s:
        widths = Widths.concatenate([measure_widths(*pair) for pair in zip(traces, middles)])
    if (width_s := settings.peak_width_s or widths.typical_s()) is None:
        text = f"Too few peaks to measure their width; {traits.peak_width_s:.3g} s was assumed."
        warnings.append(notice("assumed", text))
    traits = replace(traits, peak_width_s=width_s or traits.peak_width_s)
    for slabs, middle, own in zip(of_band, middles, traces):
        local_width_s = widths.along(middle.points.rt_s)
        for slab in slabs:
            yield with_baselines(
                slab, traits, own if slab is middle else bin_points(slab.points, traits), local_width_s
            )


def _slabs(band: Band) -> list[Band]:
    mz = band.points.mz
    parts = -(-mz.size // POINTS_AT_ONCE)
    cuts = [mz.size * part // parts for part in range(1, parts)]
    # Each cut moves to the widest gap nearby, so that it parts no ion.
    cuts = [cut + 1 + int(np.diff(mz[cut : cut + POINTS_AT_ONCE // 10]).argmax()) for cut in cuts]
    return [replace(band, points=band.points.take(slice(*ends))) for ends in pairwise([0, *cuts, mz.size])]


def with_baselines(band: Band, traits: RunTraits, traces: Traces, local_width_s: np.ndarray | None = None) -> Binned:
    points = band.points
    scans, scan_s = points.rt_s.size, scan_interval_s(points.rt_s)
    limits = _LEAST_SCANS_ACROSS, max(scans, _LEAST_SCANS_ACROSS)
    width_scans = float(np.clip(traits.peak_width_s / scan_s, *limits))
    local = np.full(scans, width_scans) if local_width_s is None else np.clip(local_width_s / scan_s, *limits)
    baselines = find_baselines(traces, band.threshold, local, traits)
    baseline, baseline_sd = np.zeros((2, points.mz.size), np.float32)
    baseline[baselines.point], baseline_sd[baselines.point] = baselines.level, baselines.sd
    return Binned(
        points=points,
        traits=replace(traits, background_cv=baselines.typical_cv),
        traces=traces,
        width_scans=width_scans,
        local_width_scans=local,
        scan_s=band.scan_s,
        threshold=band.threshold,
        response=baselines.response,
        baseline=baseline,
        baseline_sd=baseline_sd,
    )
