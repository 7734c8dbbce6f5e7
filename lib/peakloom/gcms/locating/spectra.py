"""The peaks of one run that could be each target, and how far their spectra speak for it.

Each mass of the library's spectrum gives evidence, in rough log-odds. One that elutes with the others counts for the
target, the more so the rarer it is in this run and the better its height fits. One that is absent counts against it,
unless it would have been too small to see. So m/z 73 says little, and a weak peak is not blamed for its weakness.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.lookup import apex_slices, scans_between, tallest
from peakloom.model.gc import ApexList, Hits, Target
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments, ratio

LEAST_MASSES = 3
FULL_SUPPORT = 10.0  # More evidence than this tells only that the peak is tall.
_MASSES, _FIRST_MASSES, _LEAST_SHARE = 16, 10, 0.01
_SEED_MASSES, _SEEDS_PER_MASS, _KEPT_PER_TARGET = 3, 14, 12
_NOISY_APEXES = 40  # A wide window is about a minute, which has no room for more peaks.
_NOISE_QUARTILES = 4.0  # times the way from the lower quartile to the median: 2.7 standard deviations
_POOR, _FAR_COST = -4.0, 3.0  # Of many poor candidates, those are kept that are near and have the masses.
_COMMONNESS = (0.08, 0.9)  # limits of the share of peaks that have a mass by chance
_PRIOR_PEAKS = 20
_APEXES_TO_KNOW_MASSES = 2000  # With as many, a mass that has none was not recorded, as in selected ion monitoring.
_HEIGHT_SD = 0.65  # of the logarithm: where a height's fit has cost its whole bonus of 1
# A mass may be too tall because a neighbour adds to it, but nothing takes from it.
_TOO_TALL, _ABSENT, _ABSENT_OF_UNKNOWN_HEIGHT = -0.5, -2.5, -0.7
_ABSENT_BASE_PEAK = -6.0  # on top of that, in proportion to its height
_SURELY_SEEN = 4.0  # times the run's smallest apexes
# A large peak has small fragments at nearly every mass, so what is a minor part of one needs more evidence.
_MINOR_SHARE, _MOST_MINOR_COST = 0.1, 3.0
_SEED_GAIN = 3.0  # The mass by which a peak was noticed is no evidence.


@dataclass(frozen=True, eq=False)
class Spectra:
    """Targets x masses. A short list is padded with mass 0. A height that the library does not give is NaN."""

    mass: np.ndarray
    height: np.ndarray

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Spectra":
        mass, height = np.zeros((len(targets), _MASSES), int), np.full((len(targets), _MASSES), np.nan)
        for row, target in enumerate(targets):
            tallest_height = max(target.spectrum_intensity, default=0)
            listed = {mz: y / tallest_height for mz, y in zip(target.spectrum_mz, target.spectrum_intensity) if y > 0}
            # Heavy fragments tell compounds apart better than strong light ones.
            telling = sorted(
                (mz for mz in listed if listed[mz] >= _LEAST_SHARE), key=lambda mz: -mz * listed[mz] ** 0.5
            )
            own = list(dict.fromkeys([*target.top_masses[:_FIRST_MASSES], *telling, *target.top_masses]))[:_MASSES]
            mass[row, : len(own)], height[row, : len(own)] = own, [listed.get(mz, np.nan) for mz in own]
        return cls(mass, height)

    def likeness(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The cosine between the spectra of these pairs of targets."""
        size = np.sqrt(np.nan_to_num(self.height, nan=1.0)) * self.mass
        size = ratio(size, np.linalg.norm(size, axis=1, keepdims=True))
        total = np.zeros(one.size)
        for column in range(_MASSES):
            is_same = self.mass[other] == self.mass[one, column, None]
            total += size[one, column] * (size[other] * is_same).sum(axis=1)
        return total


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates(Columns):
    target: np.ndarray
    run: np.ndarray
    ri: np.ndarray
    support: np.ndarray  # up to FULL_SUPPORT
    presence: np.ndarray  # the share found of the masses that are due; strong and rare ones count more
    ions: np.ndarray  # the apexes of any mass that elute with it
    log_height: np.ndarray

    def by_target(self) -> "Candidates":
        ordered = self.take(np.argsort(self.target, kind="stable"))
        return replace(ordered, target=ordered.target.astype(int), run=ordered.run.astype(int))


@dataclass(frozen=True, eq=False)
class _Background:
    """What a run shows by chance. ``rarity`` is by mass, and 0 for one that was not recorded."""

    rarity: np.ndarray
    floor: float

    @classmethod
    def of(cls, run: ApexList, scales: Scales, masses: int) -> "_Background":
        assert run.ri is not None
        floor, tall = np.quantile(run.height[:: 1 + run.height.size // 20_000], [0.05, 0.75])
        first_mass, last_mass = run.key[[0, -1]] // run.rt_s.size
        first_keys = (np.arange(last_mass + 1) * run.rt_s.size).astype(run.key.dtype)
        by_mass = Segments(np.diff(np.searchsorted(run.key, first_keys), append=run.key.size))
        count, of_tall = (np.pad(own, (0, masses)) for own in (by_mass.lengths, by_mass.sum(run.height >= tall)))
        anywhere = count * scales.width / np.ptp(run.ri)
        commonness = np.maximum(anywhere[:masses], of_tall[:masses] / (of_tall.max() + _PRIOR_PEAKS))
        is_recorded = (np.arange(masses) >= max(first_mass, 1)) & (
            (count[:masses] > 0) | (run.key.size < _APEXES_TO_KNOW_MASSES)
        )
        return cls(-np.log(np.clip(commonness, *_COMMONNESS)) * is_recorded, max(float(floor), 1.0))


def find_candidates(run: ApexList, number: int, spectra: Spectra, library_ri: np.ndarray, scales: Scales) -> Candidates:
    """Each target's best peaks within the wide window, by target."""
    assert run.ri is not None
    if run.rt_s.size < 2 or not run.key.size:
        return Candidates.empty()
    background = _Background.of(run, scales, spectra.mass.max() + 1)
    target, seed_ri = _seeds(run, spectra, background.rarity, library_ri, scales)
    if not target.size:
        return Candidates.empty()
    mass, together = spectra.mass[target], scales.together(seed_ri)
    first, stop = (np.repeat(end, _MASSES) for end in scans_between(run.ri, seed_ri - together, seed_ri + together))
    flat = tallest(run, mass.ravel(), first, stop)
    hits = Hits(**{name: column.reshape(mass.shape) for name, column in vars(flat).items()})
    support, presence, log_height = _judge(hits, spectra.height[target], background.rarity[mass], background.floor)
    weight = np.sqrt(
        np.nan_to_num(
            np.minimum(hits.height, np.exp(log_height)[:, None] * np.nan_to_num(spectra.height[target], nan=1))
        )
    )
    ri = ratio((weight * np.nan_to_num(hits.ri)).sum(axis=1), weight.sum(axis=1))
    ions, around = _apexes_near(run, seed_ri, together)
    support -= np.clip(np.log(_MINOR_SHARE * around) - log_height, 0, _MOST_MINOR_COST)
    found = Candidates(
        target=target,
        run=np.full(target.size, number),
        ri=ri,
        support=support,
        presence=presence,
        ions=ions,
        log_height=log_height,
    )
    return _best_of_each_peak(found.take(weight.any(axis=1)), library_ri, scales)


def _apexes_near(run: ApexList, ri: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their number, and the height of the tallest."""
    assert run.ri is not None
    scan, by_scan = run.scan, np.ones(run.ri.size + 1, run.height.dtype)
    np.maximum.at(by_scan, scan, run.height)
    (first, stop) = scans_between(run.ri, ri - reach, ri + reach)
    before = np.cumsum(np.bincount(scan + 1, minlength=by_scan.size))
    tallest_height = np.maximum.reduceat(by_scan, np.column_stack([first, stop]).ravel())[::2]
    return before[stop] - before[first], tallest_height


def _first_ranks(group: np.ndarray, merit: np.ndarray, count: int) -> np.ndarray:
    """The positions of each group's best few, by group."""
    # One key sorts several times faster than two.
    order = np.argsort(group * (np.ptp(merit) + 1.0 if merit.size else 1) - merit, kind="stable")
    return order[Segments.of_equal(group[order]).ranges() < count]


def _seeds(
    run: ApexList, spectra: Spectra, rarity: np.ndarray, library_ri: np.ndarray, scales: Scales
) -> tuple[np.ndarray, np.ndarray]:
    """The target and RI of the apexes of its quantifier and of its other most telling masses."""
    assert run.ri is not None
    merit = rarity[spectra.mass] * np.nan_to_num(spectra.height, nan=0.5)
    merit[:, 0] = np.inf
    mass = np.take_along_axis(spectra.mass, np.argsort(-merit, axis=1, kind="stable")[:, :_SEED_MASSES], axis=1)
    ends = scans_between(run.ri, library_ri - scales.wide, library_ri + scales.wide)
    spans, position = apex_slices(run, mass.ravel(), *(np.repeat(end, _SEED_MASSES) for end in ends))
    height = run.height[position].astype(np.float32)
    chosen = np.flatnonzero(height >= spans.spread(_least_seed_heights(spans, height)))
    target, scan = spans.owner[chosen] // _SEED_MASSES, run.key[position[chosen]] % run.rt_s.size
    target, scan = np.divmod(np.unique(target.astype(np.int64) * run.rt_s.size + scan), run.rt_s.size)
    return target, run.ri[scan]


def _least_seed_heights(spans: Segments, height: np.ndarray) -> np.ndarray:
    """Only a window's tallest few apexes are seeds. Where it has many more, a seed must exceed their noise."""
    # Positive floats order like their bits, so one integer sort orders the heights of every window.
    packed = np.sort((spans.owner << 32) | np.maximum(height, 0).view(np.uint32))
    ordered = np.r_[packed.astype(np.uint32).view(np.float32), 0]
    quartile, median = (ordered[spans.starts + spans.lengths // parts] for parts in (4, 2))
    noise = (median + _NOISE_QUARTILES * (median - quartile)) * (spans.lengths > _NOISY_APEXES)
    return np.maximum(ordered[np.maximum(spans.stops - _SEEDS_PER_MASS, spans.starts)], noise)


def _judge(
    hits: Hits, listed: np.ndarray, rarity: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each peak's support, presence, and the logarithm of its base peak's height."""
    is_found, is_listed, counts = hits.height > 0, np.isfinite(listed), rarity > 0
    log_ratio = np.log(np.where(is_found, hits.height, np.nan) / np.nan_to_num(listed, nan=1.0))
    log_height = _row_medians(log_ratio, is_found * np.sqrt(np.nan_to_num(listed, nan=1e-6)))
    misfit = np.nan_to_num(log_ratio - log_height[:, None]) * is_listed
    misfit[hits.saturated & (misfit < 0)] = 0
    ideal, absent = rarity + is_listed, _ABSENT + _ABSENT_BASE_PEAK * np.nan_to_num(listed)
    gain = np.maximum(ideal - (misfit / _HEIGHT_SD) ** 2, np.where(misfit > 0, _TOO_TALL, absent))
    over_floor = log_height[:, None] + np.log(np.nan_to_num(listed, nan=1.0) / floor)
    should_show = np.clip(over_floor / np.log(_SURELY_SEEN), 0, 1)
    loss = should_show * np.where(is_listed, absent, _ABSENT_OF_UNKNOWN_HEIGHT)
    evidence = (np.where(is_found, gain, loss) * counts).sum(axis=1)
    due = np.where(is_found, 1, should_show) * counts
    # What falls short of the ideal parts a compound from its relatives, which share most of its masses.
    shortfall = 1 - np.clip(ratio(evidence, (ideal * due).sum(axis=1)), 0, 1)
    support = np.minimum(evidence - _SEED_GAIN, FULL_SUPPORT) - FULL_SUPPORT * shortfall * np.clip(
        evidence / (2 * FULL_SUPPORT), 0.3, 1
    )
    say = due * rarity * np.sqrt(np.nan_to_num(listed, nan=1.0))
    presence = ratio((say * is_found).sum(axis=1), say.sum(axis=1))
    return support, presence * ((is_found & counts).sum(axis=1) >= LEAST_MASSES), log_height


def _row_medians(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    order = np.argsort(values, axis=1)
    totals = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    rows = np.arange(len(values))
    return np.nan_to_num(values[rows, order[rows, (totals >= totals[:, -1:] / 2).argmax(axis=1)]])


def _best_of_each_peak(found: Candidates, library_ri: np.ndarray, scales: Scales) -> Candidates:
    found = found.take(np.lexsort((found.ri, found.target)))
    starts = (np.diff(found.target, prepend=-1) != 0) | (np.diff(found.ri, prepend=0) > scales.together(found.ri))
    found = found.take(_first_ranks(np.cumsum(starts), found.support, 1))
    distance = np.abs(found.ri - library_ri[found.target]) / scales.wide
    return found.take(
        _first_ranks(
            found.target,
            np.maximum(found.support, _POOR * (1 - found.presence)) - _FAR_COST * distance,
            _KEPT_PER_TARGET,
        )
    )
