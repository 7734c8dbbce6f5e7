"""Where the peaks of the chromatograms are: clear maxima, and shoulders that may be peaks."""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.picking.chromatograms import Chromatograms
from peakloom.model.peaks import RunTraits
from peakloom.numeric.columns import Columns
from peakloom.numeric.maxima import distinct_maxima, local_maxima, lowest_between
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import gaussian_kernel, smooth

_SMOOTHING_WIDTHS = 0.2
_CLEAR_VALLEY_SD, _POSSIBLE_VALLEY_SD = 3.5, 2.0
_LEAST_VALLEY_SHARE = 0.1
_EDGE_SHARE = 0.04
_BASELINE_SD_WEIGHT = 2.5


@dataclass(frozen=True, eq=False)
class Apexes(Columns):
    """Cells of the chromatograms: each apex, and the first and last of its territory."""

    cell: np.ndarray
    first: np.ndarray
    last: np.ndarray
    trace: np.ndarray


def local_noise(baseline_sd: np.ndarray, traits: RunTraits) -> np.ndarray:
    """What a height is divided by to give its signal-to-noise ratio."""
    # Background wanders on the time scale of peaks, so smoothing does not calm it and it counts for more.
    return np.hypot(np.float32(traits.noise_level), _BASELINE_SD_WEIGHT * baseline_sd)


class ApexFinder:
    def __init__(self, chromatograms: Chromatograms, traits: RunTraits, width_scans: float, min_snr: float) -> None:
        self.chromatograms, self.traits, self.min_snr = chromatograms, traits, min_snr
        self.width_scans = width_scans
        self.kernel = gaussian_kernel(max(_SMOOTHING_WIDTHS * width_scans, 0.5))
        self.smoothed = smooth(chromatograms.net, self.kernel)

    def _distinct(
        self, curve: np.ndarray, cells: np.ndarray, maxima: np.ndarray, group: np.ndarray, gain: float, least_sd: float
    ) -> np.ndarray:
        """``curve`` is given at ``cells``, and ``gain`` is the share of the points' noise that it retains."""
        baseline, baseline_sd = self.chromatograms.baseline, self.chromatograms.baseline_sd

        def variance(position: np.ndarray) -> np.ndarray:
            cell = cells[position] if cells.size else position
            level = np.maximum(self.smoothed[cell] + baseline[cell], self.traits.noise_level).astype(float)
            return (gain * self.traits.point_sd(level)) ** 2 + baseline_sd[cell].astype(float) ** 2

        def least_depth(valley: np.ndarray, lower: np.ndarray) -> np.ndarray:
            by_noise = least_sd * np.sqrt(variance(valley) + variance(lower))
            return np.maximum(np.maximum(by_noise, _LEAST_VALLEY_SHARE * curve[lower]), self.traits.noise_level)

        return distinct_maxima(curve, maxima, group, least_depth)

    def _tall(self, cell: np.ndarray) -> np.ndarray:
        return self.smoothed[cell] >= self.min_snr * local_noise(self.chromatograms.baseline_sd[cell], self.traits)

    def clear(self) -> Apexes:
        """Maxima of the smoothed curve with a valley between them that noise cannot explain."""
        cell = local_maxima(self.smoothed)
        cell = cell[self._tall(cell)]
        traces = self.chromatograms.segments
        trace = np.searchsorted(traces.stops, cell, "right")
        gain = float(np.linalg.norm(self.kernel))
        kept = self._distinct(self.smoothed, np.empty(0), cell, trace, gain, _CLEAR_VALLEY_SD)
        cell, trace = cell[kept], trace[kept]
        reach = round(30 * self.width_scans)
        first = np.maximum(traces.starts[trace], cell - reach)
        last = np.minimum(traces.stops[trace] - 1, cell + reach)
        joined = np.flatnonzero(first[1:] <= last[:-1])
        last[joined] = lowest_between(self.smoothed, cell[joined], cell[joined + 1] - 1)
        first[joined + 1] = last[joined] + 1
        return self._trimmed(Apexes(cell, first, last, trace))

    def _trimmed(self, apexes: Apexes) -> Apexes:
        """End each territory where the curve first falls to the noise or to a small share of the apex."""
        spans = Segments(apexes.last - apexes.first + 1)
        cell, apex = spans.ranges(apexes.first), spans.spread(apexes.cell)
        noise = local_noise(self.chromatograms.baseline_sd[apexes.cell], self.traits)
        low = self.smoothed[cell] < spans.spread(np.maximum(_EDGE_SHARE * self.smoothed[apexes.cell], 0.15 * noise))
        first = np.maximum(apexes.first, spans.max(np.where(low & (cell < apex), cell, 0)))
        last = np.minimum(apexes.last, spans.min(np.where(low & (cell > apex), cell, self.smoothed.size)))
        return Apexes(apexes.cell, first, last, apexes.trace)

    def shoulders(self, apexes: Apexes) -> tuple[Apexes, np.ndarray]:
        """Finer apexes for those territories in which a sharpened curve shows several, and each one's territory."""
        kernel = gaussian_kernel(max(0.3 * self.width_scans, 0.7), sharpening=1.5)
        half = kernel.size // 2
        spans = Segments(apexes.last - apexes.first + 1 + 2 * half)
        cells = np.clip(spans.ranges(apexes.first - half), 0, self.smoothed.size - 1)
        sharp = smooth(self.chromatograms.net[cells], kernel)
        maxima = local_maxima(sharp)
        parent = np.searchsorted(spans.stops, maxima, "right")
        inside = (maxima > spans.starts[parent] + half) & (maxima < spans.stops[parent] - half - 1)
        inside &= self._tall(cells[maxima])
        maxima, parent = maxima[inside], parent[inside]
        kept = self._distinct(sharp, cells, maxima, parent, float(np.linalg.norm(kernel)), _POSSIBLE_VALLEY_SD)
        kept = kept[np.bincount(parent[kept])[parent[kept]] > 1]
        maxima, parent = maxima[kept], parent[kept]
        first, last = apexes.first[parent], apexes.last[parent]
        joined = np.flatnonzero(parent[1:] == parent[:-1])
        last[joined] = cells[lowest_between(sharp, maxima[joined], maxima[joined + 1] - 1)]
        first[joined + 1] = last[joined] + 1
        return Apexes(cells[maxima], first, last, apexes.trace[parent]), parent
