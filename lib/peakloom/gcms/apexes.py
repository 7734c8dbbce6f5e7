"""The three apex pickers."""

from dataclasses import replace

import numpy as np

from peakloom.gcms.baselines import correct_baseline, mass_blocks
from peakloom.gcms.settings import ApexSettings
from peakloom.model.gc import ApexList, TraceMatrix, least_clipped_height, narrowed
from peakloom.numeric.smoothing import window_maxima

_FALLBACK_HALF_WINDOW = 5
_NOISE_BLOCK_WINDOWS, _NOISE_SD, _LEAST_HEIGHT = 40, 5.0, 10


def pick_apexes(matrix: TraceMatrix, settings: ApexSettings | None = None) -> tuple[ApexList, TraceMatrix]:
    """The apexes of one run's ``matrix`` by the ``settings``, and its traces as they were picked, less any baseline."""
    settings = settings or ApexSettings()
    half = settings.half_window_scans or measure_half_window(matrix.heights)
    traces = correct_baseline(matrix, settings.baseline)
    raw = matrix.heights[:, np.searchsorted(matrix.rt_s, traces.rt_s[0]) :][:, : traces.rt_s.size]
    scans, keys, heights, saturated = traces.rt_s.size, [], [], []
    for block in mass_blocks(traces.heights):
        values = traces.heights[block]
        tall = values >= max(int(_LEAST_HEIGHT if settings.min_height is None else settings.min_height), 1)
        if settings.method == "ppc":
            place = _window_tops(values, tall, half)
        else:
            place = _smoothed_tops(values, half, settings.method == "gaussian")
            place = place[tall.ravel()[place]]
        mass, scan = np.divmod(place, scans)
        if settings.min_height is None:
            clear = raw[block][mass, scan] > _noise_ceiling(raw[block], half, mass, scan)
            # Where the instrument stores nothing below a threshold, noise shows as lone points.
            clear &= raw[block][mass[:, None], np.clip(scan[:, None] + [-1, 1], 0, scans - 1)].all(axis=1) | (half < 2)
            place, mass, scan = place[clear], mass[clear], scan[clear]
        keys.append(place + (traces.first_mass + block.start) * scans)
        heights.append(values[mass, scan])
        saturated.append(raw[block][mass, scan] >= least_clipped_height(matrix.saturation_level))
    apexes = ApexList(
        rt_s=traces.rt_s,
        ri=traces.ri,
        key=narrowed(np.concatenate(keys)),
        height=narrowed(np.concatenate(heights)),
        saturated=np.flatnonzero(np.concatenate(saturated)),
        half_window_scans=half,
    )
    return replace(apexes, warnings=matrix.warnings), traces


def measure_half_window(heights: np.ndarray) -> int:
    """From the widths at half height of the tallest traces' tallest peaks, at most a few from any one compound."""
    scans, top_scan = heights.shape[1], heights.argmax(axis=1)
    top = heights[np.arange(len(heights)), top_scan]
    widths: dict[int, int] = {}
    for mass in np.argsort(-top, kind="stable")[:150].tolist():
        trace, apex = heights[mass], int(top_scan[mass])
        floor = np.median(trace[:: 1 + scans // 500])
        below = np.flatnonzero(trace < (top[mass] + floor) / 2)
        side = int(np.searchsorted(below, apex))
        if 0 < side < below.size and top[mass] > 5 * floor and below[side] - below[side - 1] > 2:
            widths.setdefault(apex // 5, int(below[side] - below[side - 1]) - 1)
    # The tallest peaks are the overloaded ones, hence a low quantile.
    return max(round(0.8 * float(np.quantile(list(widths.values()), 0.35))), 2) if widths else _FALLBACK_HALF_WINDOW


def _window_tops(values: np.ndarray, tall: np.ndarray, half: int) -> np.ndarray:
    """Flat positions that nothing within the half window exceeds. A flat top gives one every ``half - 1`` scans."""
    is_top = np.zeros(values.shape, bool)
    if values.shape[1] > 2 * half:
        is_top[:, half:-half] = (values[:, half:-half] >= window_maxima(values, 2 * half + 1)) & tall[:, half:-half]
    place = np.flatnonzero(is_top)
    kept, last_kept = np.ones(place.size, bool), 0
    for index in (np.flatnonzero(np.diff(place) < half - 1) + 1).tolist():
        last_kept = place[index - 1] if kept[index - 1] else last_kept
        kept[index] = place[index] - last_kept >= half - 1
    return place[kept]


def _smoothed(values: np.ndarray, half: int, gaussian: bool) -> np.ndarray:
    """The order of the additions is TargetSearch's, since their rounding decides ties."""
    length, scans = 2 * half + 1, values.shape[1]
    padded = np.pad(values.astype(float), ((0, 0), (half, half + 1)))
    if not gaussian:
        first = np.cumsum(padded[:, half:length] / length, axis=1)[:, -1:]
        return np.cumsum(np.hstack([first, (padded[:, length:-1] - padded[:, : scans - 1]) / length]), axis=1)
    weights = np.exp(-((np.arange(length) - half) ** 2) / (2 * (half / 3) * (half / 3)))
    result = np.zeros(values.shape)
    for offset, weight in enumerate(weights / np.cumsum(weights)[-1]):
        result += padded[:, offset : offset + scans] * weight
    return result


def _smoothed_tops(values: np.ndarray, half: int, gaussian: bool) -> np.ndarray:
    step, scans = np.diff(_smoothed(values, half, gaussian), axis=1), values.shape[1]
    falls = step[:, 1:] < 0
    falls[:, :-1] |= (step[:, 1:-1] == 0) & falls[:, 1:]
    mass, scan = np.nonzero((step[:, :-1] > 0) & falls)
    scan += 1
    reach = min(round((2 * half + 1) / 3), 4)
    around = np.clip(scan[:, None] + np.arange(-reach, reach + 1), 0, scans - 1)
    heights = values[mass[:, None], around]
    highest = around[np.arange(scan.size), heights.argmax(axis=1)]
    return np.unique(mass * scans + np.where(heights.max(axis=1) > values[mass, scan], highest, scan))


def _noise_ceiling(raw: np.ndarray, half: int, mass: np.ndarray, scan: np.ndarray) -> np.ndarray:
    """At each apex, the height that its trace's local background and noise reach."""
    length = min(_NOISE_BLOCK_WINDOWS * half, raw.shape[1])
    if length < 8:
        return np.zeros(mass.size)
    blocks = raw[:, : raw.shape[1] // length * length].reshape(len(raw), -1, length)
    # Low quantiles, because peaks may fill much of a block; 0.45 is the lower quartile of a normal step's size.
    level = np.partition(blocks, length // 3, axis=2)[:, :, length // 3]
    sd = np.partition(np.abs(np.diff(blocks, axis=2)), length // 4, axis=2)[:, :, length // 4] / 0.45
    return (level + _NOISE_SD * sd)[mass, np.minimum(scan // length, blocks.shape[1] - 1)]
