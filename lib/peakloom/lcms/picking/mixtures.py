"""Fitting all peaks of a run at once, overlapping ones as mixtures that share their signal."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.apexes import Apexes
from peakloom.lcms.picking.chromatograms import Chromatograms
from peakloom.lcms.settings import PickSettings
from peakloom.numeric import bigaussian
from peakloom.numeric.bigaussian import Shapes
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments, ratio

_ROUNDS_SHARED = 5
# A shape is taken from its core, above this share of the height, and this many core lengths to either side.
CORE_SHARE, _MARGIN_TOPS = 0.4, 0.6
_CORE_SIGMAS = np.sqrt(-2 * np.log(CORE_SHARE))
_LEAST_SIGMA_SCANS = 0.4  # A narrower shape could fall between two scans.
_FOOT_SHARE = 0.02  # of the height: no simple shape follows a real peak's foot, so so much misfit is no evidence
_LEAST_MISFIT = 0.7  # per point. Residuals further below the noise are luck, not a better fit.


@dataclass(frozen=True, eq=False)
class Fits(Columns):
    """Fitted components. Times are seconds on the run's clock."""

    apex: np.ndarray
    left: np.ndarray
    right: np.ndarray
    height: np.ndarray

    @property
    def shapes(self) -> Shapes:
        return Shapes(self.apex, self.left, self.right)


class Windows:
    """The cells that each of some components may draw signal from. Times count from the component's apex cell."""

    def __init__(self, fitter: "MixtureFitter", apexes: Apexes, first: np.ndarray, last: np.ndarray) -> None:
        laid, rt_s = fitter.chromatograms, fitter.rt_s
        apex_scan = np.clip(apexes.cell + laid.scan_offset[apexes.trace], 0, rt_s.size - 1)
        first = np.maximum(np.maximum(first, laid.segments.starts[apexes.trace]), apexes.cell - apex_scan)
        last = np.minimum(
            np.minimum(last, laid.segments.stops[apexes.trace] - 1), apexes.cell + rt_s.size - 1 - apex_scan
        )
        self.segments = Segments(last - first + 1)
        self.cell = self.segments.ranges(first)
        scan = laid.scan[self.cell]
        self.threshold = laid.run.threshold[scan]
        self.origin_s = rt_s[apex_scan]
        self.time_s = (rt_s[scan] - self.segments.spread(self.origin_s)).astype(np.float32)
        self.scan_s = fitter.scan_s[scan]
        self.net = laid.net[self.cell]
        self.seen = laid.point[self.cell] >= 0
        self._total = fitter.scratch

    def shape(self, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """Each component's distance from its apex in sigmas, and its shape at unit height."""
        shapes = Shapes(fits.apex - self.origin_s, fits.left, fits.right)
        z = shapes.sigmas_from_apex(self.segments, self.time_s)
        return z, shapes.tailed(self.segments, z)

    def total(self, model: np.ndarray) -> np.ndarray:
        """The sum of all components' models, at each component's cells."""
        self._total[self.cell] = 0
        np.add.at(self._total, self.cell, model)
        return self._total[self.cell]


class MixtureFitter:
    def __init__(self, laid: Chromatograms, settings: PickSettings) -> None:
        self.chromatograms = laid
        self.rt_s = laid.run.points.rt_s
        self.traits = laid.run.traits
        self.settings = settings
        self.scan_s = laid.run.scan_s
        self.typical_scan_s = float(np.median(self.scan_s))
        self.scratch = np.zeros(laid.net.size, np.float32)
        self.estimate = {
            "gaussian": bigaussian.estimate_gaussian,
            "moment": bigaussian.estimate_by_moments,
            "em": bigaussian.estimate_by_em,
        }[settings.estimator if settings.shape == "bigaussian" else "gaussian"]

    def windows(self, apexes: Apexes, left: np.ndarray | int = 0, right: np.ndarray | int = 0) -> Windows:
        """Regions, widened where they end at a neighbour, so that signal can be shared across the valley.

        Each also reaches at least ``left`` and ``right`` cells from its apex.
        """
        touches = apexes.first[1:] <= apexes.last[:-1] + 1
        span = apexes.last - apexes.first + 1
        before, after = np.zeros((2, len(apexes)), np.int64)
        before[1:] = touches * np.minimum(span[1:] // 2 + 1, span[:-1])
        after[:-1] = touches * np.minimum(2 * span[:-1], span[1:])
        first, last = apexes.first - before, apexes.last + after
        return Windows(self, apexes, np.minimum(first, apexes.cell - left), np.maximum(last, apexes.cell + right))

    def fit(self, apexes: Apexes) -> Fits:
        """Fit each region alone, then let touching ones share their signal and refit in turn."""
        alone = Windows(self, apexes, apexes.first, apexes.last)
        fits = self._refit(alone, alone.net)
        touches = apexes.first[1:] <= apexes.last[:-1] + 1
        shared = np.flatnonzero(np.r_[touches, False] | np.r_[False, touches]) if len(apexes) else np.empty(0, int)
        windows, part = self.windows(apexes.take(shared)), fits.take(shared)
        for _ in range(_ROUNDS_SHARED):
            model = windows.shape(part)[1] * windows.segments.spread(part.height)
            part = self._refit(windows, windows.net * ratio(model, windows.total(model)))
        fits.put(shared, part)
        return fits

    def _refit(self, windows: Windows, own: np.ndarray) -> Fits:
        segments = windows.segments
        own = np.maximum(own, 0)
        top = segments.max(own)
        scaled = own * segments.spread(ratio(np.ones_like(top), top))
        scaled *= self._near_the_top(windows, scaled)
        found = self.estimate(segments, windows.time_s, scaled, windows.scan_s)
        least = _LEAST_SIGMA_SCANS * self.typical_scan_s
        apex = np.clip(found.apex, segments.min(windows.time_s), segments.max(windows.time_s)) + windows.origin_s
        fits = Fits(apex, np.maximum(found.left, least), np.maximum(found.right, least), top)
        shape = windows.shape(fits)[1]
        weight = shape * windows.seen
        return Fits(fits.apex, fits.left, fits.right, ratio(segments.sum(weight * own), segments.sum(weight * shape)))

    def _near_the_top(self, windows: Windows, scaled: np.ndarray) -> np.ndarray:
        """The cells that the shape is fitted to. A long, low plateau beside a peak would drag its moments away."""
        segments, time_s, is_top = windows.segments, windows.time_s, scaled > CORE_SHARE
        far_s = np.float32(1e9) * ~is_top
        first_s, last_s = segments.min(time_s + far_s), segments.max(time_s - far_s)
        margin_s = _MARGIN_TOPS * (last_s - first_s + self.typical_scan_s) + self.typical_scan_s
        return (time_s >= segments.spread(first_s - margin_s)) & (time_s <= segments.spread(last_s + margin_s))

    def presence(self, apexes: Apexes, fits: Fits) -> np.ndarray:
        """The share of the scans in each component's core that hold a point, as if scans were evenly spaced."""
        laid = self.chromatograms
        seen_before = np.r_[0, np.cumsum(laid.point >= 0)]
        core_s = fits.apex + _CORE_SIGMAS * np.array([-fits.left, fits.right]) - self.rt_s[laid.scan[apexes.cell]]
        first, stop = np.clip(apexes.cell + np.ceil(core_s / self.typical_scan_s).astype(int), 0, laid.point.size)
        return ratio(seen_before[stop] - seen_before[first], stop - first, 1.0)

    def misfit(self, apexes: Apexes, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """Per region, the sum of squared residuals in units of the noise, and the number of points."""
        windows = self.windows(apexes)
        segments, laid = windows.segments, self.chromatograms
        total = windows.total(windows.shape(fits)[1] * segments.spread(fits.height))
        counted = windows.seen & (windows.cell >= segments.spread(apexes.first))
        counted &= windows.cell <= segments.spread(apexes.last)
        level = np.maximum((total + windows.net) / 2 + laid.baseline[windows.cell], windows.threshold)
        variance = (
            self.traits.point_sd(level.astype(float), windows.threshold) ** 2
            + laid.baseline_sd[windows.cell].astype(float) ** 2
        )
        variance += segments.spread((_FOOT_SHARE * fits.height.astype(float)) ** 2)
        return segments.sum(counted * (windows.net - total).astype(float) ** 2 / variance), segments.sum(counted)

    def choose_splits(self, clear: Apexes, fits: Fits, finer: Apexes, parent: np.ndarray) -> tuple[Apexes, Fits]:
        """Replace a clear peak by its finer components wherever that lowers the BIC."""
        if not len(finer):
            return clear, fits
        doubtful = np.bincount(parent, minlength=len(clear)) > 0
        near = doubtful | np.r_[doubtful[1:], False] | np.r_[False, doubtful[:-1]]
        beside = np.flatnonzero(near & ~doubtful)
        trial, owner = Apexes.concatenate([finer, clear.take(beside)]), np.r_[parent, beside]
        order = np.argsort(trial.cell, kind="stable")
        trial, owner = trial.take(order), owner[order]
        trial_fits = self.fit(trial)
        squares, points = np.zeros((2, len(clear)))
        squares[near], points[near] = self.misfit(clear.take(near), fits.take(near))
        finer_squares = np.bincount(owner, self.misfit(trial, trial_fits)[0], len(clear))
        points = np.maximum(points, 2)
        parameters_per_peak = 4 if self.settings.shape == "bigaussian" else 3
        added = (np.bincount(owner, minlength=len(clear)) - 1) * parameters_per_peak
        gain = points * np.log(np.maximum(squares, 1e-9) / np.maximum(finer_squares, _LEAST_MISFIT * points))
        split = doubtful & (gain > self.settings.bic_factor * added * np.log(points))
        apexes = Apexes.concatenate([clear.take(~split), trial.take(split[owner])])
        order = np.argsort(apexes.cell, kind="stable")
        return apexes.take(order), Fits.concatenate([fits.take(~split), trial_fits.take(split[owner])]).take(order)
