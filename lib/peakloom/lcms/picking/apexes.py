"""Where the peaks of the chromatograms are: clear maxima, and shoulders that may be peaks."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.chromatograms import Chromatograms
from peakloom.numeric.columns import Columns
from peakloom.numeric.maxima import distinct_maxima, local_maxima, lowest_between
from peakloom.numeric.segments import Segments, ratio
from peakloom.numeric.smoothing import gaussian_kernel, smooth

_SMOOTHING_WIDTHS, _LEAST_SIGMA_SCANS = 0.2, 0.5
_SHARP_WIDTHS, _LEAST_SHARP_SCANS, _SHARPENING = 0.3, 0.7, 1.5
_CLEAR_VALLEY_SD, _POSSIBLE_VALLEY_SD = 3.5, 2.0
# A valley must be this share of the lower maximum deep: little beside a peak of the usual width, and much where the
# signal stays high on both sides. There the maximum is a ripple on a broad peak or a tail, unless it stands out.
_LEAST_VALLEY_SHARES, _PERSISTENCES = (0.1, 0.35), (0.3, 0.7)
_SIDE_WIDTHS = (0.5, 2.5)  # where those sides begin and end
_EDGE_SHARE = 0.04  # of the apex: where a region ends
_BASELINE_SD_WEIGHT = 2.5
_SCALE_STEP = 1.6  # Shoulders are sought with kernels that each are this much wider than the last.
_BLEND_WIDTHS = 2.0  # Two peaks side by side are about this wide. A wider hump is made of wider peaks.


@dataclass(frozen=True, eq=False)
class Apexes(Columns):
    """Cells of the chromatograms: each apex, and the first and last of its region."""

    cell: np.ndarray
    first: np.ndarray
    last: np.ndarray
    trace: np.ndarray


def local_noise(baseline_sd: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """What a height is divided by to give its signal-to-noise ratio."""
    # Background wanders on the time scale of peaks, so smoothing does not lessen it and it counts for more.
    return np.sqrt(threshold**2 + (_BASELINE_SD_WEIGHT * baseline_sd) ** 2)  # np.hypot is far slower.


class ApexFinder:
    def __init__(self, laid: Chromatograms, min_snr: float) -> None:
        self.laid, self.min_snr = laid, min_snr
        kernel = gaussian_kernel(max(_SMOOTHING_WIDTHS * laid.run.width_scans, _LEAST_SIGMA_SCANS))
        self.smoothed = smooth(laid.net, kernel)
        self.noise_left = float(np.linalg.norm(kernel))  # the share of the points' noise that the smoothing leaves
        self._lowest_top = min_snr * laid.run.threshold.min()  # A quick first test: most maxima are lower.
        self.response = smooth(laid.run.response - 1, kernel) + 1

    def _persistence(self, cell: np.ndarray) -> np.ndarray:
        """How high the signal stays on the lower side of these cells, as a share of theirs."""
        near, far = (np.ceil(widths * self.laid.width_scans(cell)).astype(int) for widths in _SIDE_WIDTHS)
        sides = Segments(far - near)
        left, right = (
            sides.sum(self.laid.net.take(sides.ranges(first + 1), mode="clip")) for first in (cell - far, cell + near)
        )
        return ratio(np.minimum(left, right) / (far - near), self.smoothed[cell])

    def _least_depth(self, valley: np.ndarray, top: np.ndarray, noise_left: float, least_sd: float) -> np.ndarray:
        """How deep a valley must be for neither noise nor a dip of the spray to explain it."""
        laid = self.laid

        def variance(cell: np.ndarray) -> np.ndarray:
            threshold = laid.threshold(cell)
            level = np.maximum(self.smoothed[cell] + laid.baseline[cell], threshold).astype(float)
            point_sd = laid.run.traits.point_sd(level, threshold)
            return (noise_left * point_sd) ** 2 + laid.baseline_sd[cell].astype(float) ** 2

        dip = np.maximum(1 - ratio(self.response[laid.scan[valley]], self.response[laid.scan[top]], 1), 0)
        by_noise = least_sd * np.sqrt(variance(valley) + variance(top))
        return np.maximum(by_noise, laid.threshold(valley)) + dip * np.maximum(self.smoothed[valley], 0)

    def _tall(self, cell: np.ndarray) -> np.ndarray:
        return self.smoothed[cell] >= self.min_snr * local_noise(self.laid.baseline_sd[cell], self.laid.threshold(cell))

    def clear(self) -> Apexes:
        """Maxima of the smoothed curve with a valley between them that noise cannot explain."""
        cell = local_maxima(self.smoothed, self._lowest_top)
        cell = cell[self._tall(cell)]
        traces = self.laid.segments
        trace = np.searchsorted(traces.stops, cell, "right")

        def least_depth(valley: np.ndarray, top: np.ndarray) -> np.ndarray:
            share = np.interp(self._persistence(top), _PERSISTENCES, _LEAST_VALLEY_SHARES)
            by_noise = self._least_depth(valley, top, self.noise_left, _CLEAR_VALLEY_SD)
            return np.maximum(by_noise, share * self.smoothed[top])

        kept = distinct_maxima(self.smoothed, cell, trace, least_depth)
        cell, trace = cell[kept], trace[kept]
        first, last = traces.starts[trace], traces.stops[trace] - 1
        joined = np.flatnonzero(first[1:] <= last[:-1])
        last[joined] = lowest_between(self.smoothed, cell[joined], cell[joined + 1] - 1)
        first[joined + 1] = last[joined] + 1
        return self._trimmed(Apexes(cell, first, last, trace))

    def _trimmed(self, apexes: Apexes) -> Apexes:
        """End each region where the curve first falls to a small share of the apex."""
        regions = Segments(apexes.last - apexes.first + 1)
        cell = regions.ranges(apexes.first)
        is_low = self.smoothed.take(cell) < regions.spread(_EDGE_SHARE * self.smoothed[apexes.cell])
        low = np.r_[0, cell[is_low], self.smoothed.size]
        after = np.searchsorted(low, apexes.cell)
        first, last = np.maximum(apexes.first, low[after - 1]), np.minimum(apexes.last, low[after])
        return Apexes(apexes.cell, first, last, apexes.trace)

    def shoulders(self, apexes: Apexes, own_width_scans: np.ndarray) -> tuple[Apexes, np.ndarray]:
        """Finer apexes for those regions in which a sharpened curve shows several, and each one's region.

        Each region is sharpened at its own scale.
        """
        usual = self.laid.run.width_scans
        width_scans = np.maximum(self.laid.width_scans(apexes.cell), own_width_scans / _BLEND_WIDTHS)
        scale = np.round(np.log(width_scans / usual) / np.log(_SCALE_STEP))
        found, parents = [], []
        for step in np.unique(scale):
            rows = np.flatnonzero(scale == step)
            finer, parent = self._shoulders_at(apexes.take(rows), usual * _SCALE_STEP**step)
            found.append(finer)
            parents.append(rows[parent])
        finer = Apexes.concatenate(found)
        order = np.argsort(finer.cell, kind="stable")
        return finer.take(order), np.concatenate(parents)[order]

    def _shoulders_at(self, apexes: Apexes, width_scans: float) -> tuple[Apexes, np.ndarray]:
        kernel = gaussian_kernel(max(_SHARP_WIDTHS * width_scans, _LEAST_SHARP_SCANS), _SHARPENING)
        half, noise_left = kernel.size // 2, float(np.linalg.norm(kernel))
        spans, traces = Segments(apexes.last - apexes.first + 1 + 2 * half), self.laid.segments
        cells = spans.ranges(apexes.first - half)
        np.maximum(cells, spans.spread(traces.starts[apexes.trace]), out=cells)
        np.minimum(cells, spans.spread(traces.stops[apexes.trace] - 1), out=cells)
        sharp = smooth(self.laid.net[cells], kernel)
        maxima = local_maxima(sharp)
        maxima = maxima[self.smoothed[cells[maxima]] >= self._lowest_top]
        parent = np.searchsorted(spans.stops, maxima, "right")
        inside = (maxima > spans.starts[parent] + half) & (maxima < spans.stops[parent] - half - 1)
        inside &= self._tall(cells[maxima])
        inside &= np.bincount(parent[inside], minlength=spans.count)[parent] > 1
        maxima, parent = maxima[inside], parent[inside]

        def least_depth(valley: np.ndarray, top: np.ndarray) -> np.ndarray:
            by_noise = self._least_depth(cells[valley], cells[top], noise_left, _POSSIBLE_VALLEY_SD)
            return np.maximum(by_noise, _LEAST_VALLEY_SHARES[0] * sharp[top])

        kept = distinct_maxima(sharp, maxima, parent, least_depth)
        kept = kept[np.bincount(parent[kept])[parent[kept]] > 1]
        maxima, parent = maxima[kept], parent[kept]
        first, last = apexes.first[parent], apexes.last[parent]
        joined = np.flatnonzero(parent[1:] == parent[:-1])
        last[joined] = cells[lowest_between(sharp, maxima[joined], maxima[joined + 1] - 1)]
        first[joined + 1] = last[joined] + 1
        return Apexes(cells[maxima], first, last, apexes.trace[parent]), parent
