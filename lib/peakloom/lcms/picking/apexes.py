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
_EDGE_SHARE, _EDGE_NOISE = 0.04, 0.15  # of the apex and of the noise: where a region ends
_LONGEST_REACH_WIDTHS = 60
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
    return np.hypot(threshold, _BASELINE_SD_WEIGHT * baseline_sd)


def _kernel(width_scans: float) -> np.ndarray:
    return gaussian_kernel(max(_SMOOTHING_WIDTHS * width_scans, _LEAST_SIGMA_SCANS))


class ApexFinder:
    def __init__(self, laid: Chromatograms, min_snr: float) -> None:
        self.laid, self.min_snr = laid, min_snr
        widths = laid.run.local_width_scans
        narrow, wide = _kernel(widths.min()), _kernel(widths.max())
        self.smoothed = smooth(laid.net, narrow)
        # Per scan, the share of the points' noise that the smoothing leaves.
        self.noise_left = np.full(widths.size, np.linalg.norm(narrow))
        if np.ptp(widths):
            # A mixture of the narrowest and the widest kernel stands in for those between.
            mixed = (np.log(widths / widths.min()) / np.log(widths.max() / widths.min())).astype(np.float32)
            self.smoothed += mixed[laid.scan] * (smooth(laid.net, wide) - self.smoothed)
            self.noise_left += mixed * (np.linalg.norm(wide) - self.noise_left)
        self._lowest_top = min_snr * laid.run.threshold.min()  # A quick first test: most maxima are lower.
        self.response = smooth(laid.run.response - 1, narrow) + 1

    def _persistence(self, cell: np.ndarray) -> np.ndarray:
        """How high the signal stays on the lower side of these cells, as a share of theirs."""
        near, far = (np.ceil(widths * self.laid.width_scans(cell)).astype(int) for widths in _SIDE_WIDTHS)
        sides = Segments(far - near)
        left, right = (
            sides.sum(self.laid.net.take(sides.ranges(first + 1), mode="clip")) for first in (cell - far, cell + near)
        )
        return ratio(np.minimum(left, right) / (far - near), self.smoothed[cell])

    def _least_depth(
        self, valley: np.ndarray, top: np.ndarray, noise_left: np.ndarray | float, least_sd: float
    ) -> np.ndarray:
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
            by_noise = self._least_depth(valley, top, self.noise_left[self.laid.scan[top]], _CLEAR_VALLEY_SD)
            return np.maximum(by_noise, share * self.smoothed[top])

        kept = distinct_maxima(self.smoothed, cell, trace, least_depth)
        cell, trace = cell[kept], trace[kept]
        reach = np.round(_LONGEST_REACH_WIDTHS * self.laid.width_scans(cell)).astype(int)
        first = np.maximum(traces.starts[trace], cell - reach)
        last = np.minimum(traces.stops[trace] - 1, cell + reach)
        joined = np.flatnonzero(first[1:] <= last[:-1])
        last[joined] = lowest_between(self.smoothed, cell[joined], cell[joined + 1] - 1)
        first[joined + 1] = last[joined] + 1
        return self._trimmed(Apexes(cell, first, last, trace))

    def _trimmed(self, apexes: Apexes) -> Apexes:
        """End each region where the curve first falls to the noise or to a small share of the apex."""
        spans = Segments(apexes.last - apexes.first + 1)
        cell, apex = spans.ranges(apexes.first), spans.spread(apexes.cell)
        noise = local_noise(self.laid.baseline_sd[apexes.cell], self.laid.threshold(apexes.cell))
        edge = np.maximum(_EDGE_SHARE * self.smoothed[apexes.cell], _EDGE_NOISE * noise)
        low = self.smoothed[cell] < spans.spread(edge)
        first = np.maximum(apexes.first, spans.max(np.where(low & (cell < apex), cell, 0)))
        last = np.minimum(apexes.last, spans.min(np.where(low & (cell > apex), cell, self.smoothed.size)))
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
