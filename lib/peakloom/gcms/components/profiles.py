"""The elution profiles of one run: masses that peak together give one, unless its neighbours explain it."""

from dataclasses import dataclass

import numpy as np

from peakloom.gcms.components.mass_peaks import MassPeaks
from peakloom.model.components import NEAR_LIMIT
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.regression import non_negative_fit
from peakloom.numeric.segments import ratio

# How far two masses of one compound may differ, beyond their noise: in widths, and as the logarithm of a width ratio.
_SAME_TIME_WIDTHS, _SAME_WIDTH = 0.14, 0.5
_TIME_NOISE_WIDTHS, _WIDTH_NOISE = 0.8, 3.0  # at a signal-to-noise ratio of one
_OVERLAP_BLUR = 0.25  # A peak on its neighbour's flank is moved and narrowed by it.
_CENTRING_ROUNDS = 3
_LEAST_SEED_SNR, _FEWEST_MEMBERS, _CLEAR_SNR = 7.0, 3, 15.0  # Fewer members must all be clear.
_STRAY_SHARE, _MOST_STRAYS, _STRAY_WIDTHS = 0.06, 6, 0.35
_LEAST_SUPPORT = 0.12  # of a group's members: so many must another have to take part in explaining it
_MODEL_MASSES, _ENOUGH_SNR = 7, 100.0
BEFORE_WIDTHS, AFTER_WIDTHS = 2.2, 2.8  # how far a profile reaches from its apex
_TAIL_WIDTHS = 0.5  # Beyond half height it falls by e at least this often. A slower tail is left to the baseline.
# Of a profile's norm: what one other, and what several, must leave unexplained.
_SAME_SHAPE, _SUM_OF_SHAPES, _LEAST_MISFIT = 0.25, 0.12, 0.2
_WIDEST_PART = 1.1
_LEAST_OF_USUAL, _MOST_OF_USUAL = 0.6, 2.0  # widths
_FREE_OVERLAP = 0.2  # of a peak's height. A higher valley beside it changes its width.
_FEWEST_FREE_MASSES = 6  # A few shared masses may be clear and wide too.
_USUAL_WITHIN_WIDTHS, _COVERED_WIDTHS = 40, 0.7
_LEAST_WIDTH_SCANS = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """In scans."""

    centre: float
    width: float
    first: int
    shape: np.ndarray  # from the first scan on, with a top of one
    doubt: float  # the noise's share of its norm
    members: np.ndarray  # the mass peaks

    @property
    def stop(self) -> int:
        return self.first + self.shape.size

    def within(self, first: int, stop: int) -> np.ndarray:
        values, low, high = np.zeros(stop - first), max(first, self.first), min(stop, self.stop)
        if low < high:
            values[low - first : high - first] = self.shape[low - self.first : high - self.first]
        return values


def find_profiles(traces: np.ndarray, peaks: MassPeaks) -> list[Profile]:
    """By time."""
    groups = _groups(peaks)
    centre, width = (np.array([values[members[0]] for members in groups]) for values in (peaks.centre, peaks.width))
    size, (beside, own) = (
        np.array([members.size for members in groups]),
        pairs_within(centre, centre, _STRAY_WIDTHS * width),
    )
    # Of a rich spectrum's masses, a few always stray.
    strays = own[size[own] < np.minimum(_STRAY_SHARE * size[beside], _MOST_STRAYS)]
    profiles = [_profile(traces, peaks, groups[number]) for number in np.setdiff1d(np.arange(size.size), strays)]
    return _unexplained(_of_likely_width(sorted(profiles, key=lambda profile: profile.centre), peaks))


def _groups(peaks: MassPeaks) -> list[np.ndarray]:
    """The clearest peak that is left gathers those of its time and width. Each group has its clearest peaks first."""
    by_time = np.argsort(peaks.centre, kind="stable")
    own = peaks.take(by_time)
    blur = 1 / own.snr + _OVERLAP_BLUR * own.overlap
    starts, stops = np.searchsorted(own.centre, [own.centre - own.width, own.centre + own.width])
    is_free, groups, log_width = np.ones(len(own), bool), [], np.log(own.width)
    time_reach, width_reach = _SAME_TIME_WIDTHS + _TIME_NOISE_WIDTHS * blur, _SAME_WIDTH + _WIDTH_NOISE * blur
    weight = 1 / time_reach**2
    seeds = np.flatnonzero((own.snr >= _LEAST_SEED_SNR) & (own.width >= _LEAST_WIDTH_SCANS))
    for seed in seeds[np.argsort(blur[seeds], kind="stable")].tolist():
        if not is_free[seed]:
            continue
        near = starts[seed] + np.flatnonzero(is_free[starts[seed] : stops[seed]])
        near = near[np.abs(log_width[near] - log_width[seed]) <= width_reach[near]]
        members, times, reach = np.array([seed]), own.centre[near], own.width[seed] * time_reach[near]
        for _ in range(_CENTRING_ROUNDS):  # The seed itself may be a shared or a saturated mass.
            centre = own.centre[members] @ weight[members] / weight[members].sum()
            members = gathered if (gathered := near[np.abs(times - centre) <= reach]).size else members
        is_free[members] = is_free[seed] = False
        if members.size >= _FEWEST_MEMBERS or own.snr[members].min() >= _CLEAR_SNR:
            groups.append(by_time[members[np.argsort(blur[members], kind="stable")]])
    return groups


def _profile(traces: np.ndarray, peaks: MassPeaks, members: np.ndarray) -> Profile:
    """The median of the clearest members' traces, which another compound in some of them does not change."""
    best = members[:_MODEL_MASSES]
    best = best[peaks.snr[best] >= 0.25 * min(peaks.snr[best].max(), _ENOUGH_SNR)]
    weight = np.minimum(peaks.snr[best], _ENOUGH_SNR) ** 2
    centre, width = (float(values[best] @ weight / weight.sum()) for values in (peaks.centre, peaks.width))
    first = max(int(centre - BEFORE_WIDTHS * width), 0)
    stop, apex = min(int(centre + AFTER_WIDTHS * width) + 2, traces.shape[1]), round(centre) - first
    own = traces[peaks.row[best], first:stop]
    own = own - np.minimum(own[:, : apex + 1].min(axis=1), own[:, apex:].min(axis=1))[:, None]
    own /= np.maximum(own[:, max(apex - 1, 0) : apex + 2].mean(axis=1, keepdims=True), 1e-9)
    ranked = np.sort(own, axis=0)
    shape = ranked[best.size // 4 : best.size // 2 + 1].mean(axis=0)
    shape = _one_peak(shape, apex, width)
    doubt = np.sqrt(6 / np.sum(peaks.snr[best] ** 2.0))
    return Profile(centre=centre, width=width, first=first, shape=shape, doubt=float(doubt), members=members)


def _one_peak(shape: np.ndarray, apex: int, width: float) -> np.ndarray:
    """With a top of one near the apex, from which it falls to both sides."""
    near, shape = slice(max(apex - int(width / 2), 0), apex + int(width / 2) + 1), np.maximum(shape, 0)
    top = near.start + int(shape[near].argmax())
    return np.r_[_falling(shape[top::-1], width)[:0:-1], _falling(shape[top:], width)] / max(shape[top], 1e-9)


def _falling(side: np.ndarray, width: float) -> np.ndarray:
    """A profile's side from its top outwards, without the rise of any neighbour."""
    steps = np.maximum(np.arange(side.size) - width / 2, 0)
    decay = np.exp(-steps / (_TAIL_WIDTHS * width))
    return np.minimum.accumulate(side / decay) * decay


def overlapping(profiles: list[Profile]) -> list[list[int]]:
    """For each profile, the others whose body reaches into it."""
    first, stop, centre, width = (
        np.array([(one.first, one.stop, one.centre, one.width) for one in profiles]).reshape(-1, 4).T
    )
    return [
        [
            other
            for other in np.flatnonzero((centre + 2 * width > low) & (centre - 1.5 * width < high)).tolist()
            if other != own
        ]
        for own, (low, high) in enumerate(zip(first, stop))
    ]


def _unexplained(profiles: list[Profile]) -> list[Profile]:
    """A mass that two compounds share peaks between them, and its profile is their sum. The best explained go first."""
    neighbours, is_kept = overlapping(profiles), np.ones(len(profiles), bool)

    def misfit(number: int) -> float:
        return _misfit(profiles[number], [profiles[other] for other in neighbours[number] if is_kept[other]])

    misfits = np.array([misfit(number) for number in range(len(profiles))])
    support = np.sqrt([one.members.size for one in profiles])  # Of two that are alike, the poorer goes.
    while (misfits < 1).any():
        gone = int(np.where(misfits < 1, (misfits + _LEAST_MISFIT) * support, np.inf).argmin())
        is_kept[gone], misfits[gone] = False, np.inf
        for other in (other for other in neighbours[gone] if misfits[other] < 1):
            misfits[other] = misfit(other)
    return [profile for profile, kept in zip(profiles, is_kept) if kept]


def _misfit(own: Profile, others: list[Profile]) -> float:
    """Below one if the profile is another's, or a sum of narrower ones."""
    others = [one for one in others if one.members.size >= _LEAST_SUPPORT * own.members.size]
    if not (others := [one for one in others if abs(one.centre - own.centre) < max(own.width, one.width)]):
        return np.inf
    shapes, squares = np.array([one.within(own.first, own.stop) for one in others]), own.shape @ own.shape
    by_one = np.max(ratio((shapes @ own.shape) ** 2, np.sum(shapes**2, axis=1)))
    parts = shapes[[one.width < _WIDEST_PART * own.width for one in others]]
    by_parts = own.shape @ (non_negative_fit(parts, own.shape) @ parts)
    left = np.sqrt(np.maximum(1 - np.array([by_one, by_parts]) / squares - own.doubt**2, 0))
    return float(np.min(left / [_SAME_SHAPE, _SUM_OF_SHAPES]))


def _of_likely_width(profiles: list[Profile], peaks: MassPeaks) -> list[Profile]:
    """Peaks that elute close together are about equally wide.

    Under a richer profile, one that is far narrower is a ripple on its top, and one that is far wider is a blend.
    But a compound that the column holds badly is wide too. It has clear masses whose peaks stand free.
    """
    centre, width, size = np.array([(one.centre, one.width, one.members.size) for one in profiles]).reshape(-1, 3).T
    is_clear = (peaks.snr >= _CLEAR_SNR) & (peaks.overlap < _FREE_OVERLAP)
    is_clear &= peaks.height < NEAR_LIMIT * peaks.height.max(initial=0)  # Saturation widens a mass's peak.
    kept = []
    for number, own in enumerate(profiles):
        distance = np.abs(centre - own.centre)
        around = np.flatnonzero(distance < _USUAL_WITHIN_WIDTHS * own.width)
        around = around[np.argsort(width[around], kind="stable")]
        usual = width[around[np.searchsorted(np.cumsum(size[around]), size[around].sum() / 2)]]
        is_covered = np.any((distance < _COVERED_WIDTHS * np.maximum(width, own.width)) & (size > size[number]))
        is_ripple = own.width <= _LEAST_OF_USUAL * usual
        is_blend = own.width >= _MOST_OF_USUAL * usual and is_clear[own.members].sum() < _FEWEST_FREE_MASSES
        if not (is_covered and (is_ripple or is_blend)):
            kept.append(own)
    return kept
