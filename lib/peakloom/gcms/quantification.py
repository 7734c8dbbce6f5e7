"""The table of targets by samples, with the evidence for each target and the cells recovered from the traces."""

from collections.abc import Iterable, Sequence

import numpy as np

from peakloom.gcms.lookup import extract_traces, list_apexes, scans_between
from peakloom.gcms.settings import QuantifySettings, RedundancySettings
from peakloom.model.alignment import LIKELY_PEAK
from peakloom.model.edits import Integral
from peakloom.model.gc import ApexList, Hits, Profile, Redundancy, TraceMatrix, least_clipped_height
from peakloom.model.table import FeatureTable, Status, texts
from peakloom.numeric.gaps import median_skipping, pairwise_correlation
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.segments import Segments

_POOR_SCORE = 400
_IMPROBABLE = 0.1  # The claim of such a target casts no doubt on a likely one.
_COVERED_SHARE = 0.25  # of the target's usual height: with as much signal at its place, a gap is no absence
_CLEAR_SD, _SD_PER_QUARTILE = 4.0, 1.4826
_BACKGROUND_WINDOWS = 10
_LEAST_RISE = 1.15  # over the valley to a taller neighbour. Less may be noise on its flank.
_GAP_S = 0.5
_ROUNDING_S = 1e-3  # A scan that lies on a bound is within it.


def quantifier_rows(profile: Profile, settings: QuantifySettings) -> np.ndarray:
    """Each target's chosen row among the hits."""
    if settings.mass == "quantmass":
        return profile.first_row[:-1]
    heights, rows = profile.hits.height, Segments(np.diff(profile.first_row))
    merit = (
        np.nan_to_num(median_skipping(heights, 1)) if settings.mass == "maxint" else np.isfinite(heights).sum(axis=1)
    )
    selective = rows.ranges() < rows.spread(
        np.array([len(target.selective_masses) for target in profile.library.targets])
    )
    return rows.argmax(np.where(selective | (not settings.selective_only), merit, -1))


def top_masses(profile: Profile) -> np.ndarray:
    return np.concatenate([target.top_masses for target in profile.library.targets])


def quantify(
    profile: Profile,
    samples: Sequence[str],
    settings: QuantifySettings | None = None,
    *,
    traces: Iterable[TraceMatrix | None] = (),
    redundancy: Redundancy | None = None,
) -> FeatureTable:
    """A row for each target of the ``profile``, and a column for each name in ``samples``.

    ``settings`` are the config's ``quantify``. Given each sample's ``traces``, with retention indices, missing heights
    are recovered. The ``redundancy`` from ``find_redundancy`` fills the column redundant_with.
    """
    settings, targets = settings or QuantifySettings(), profile.library.targets
    rows = quantifier_rows(profile, settings)
    all_masses = top_masses(profile)
    hits, mass = profile.hits.take(rows), all_masses[rows]
    status = np.isfinite(hits.height).astype(np.int8)
    in_gaps = np.zeros(len(targets))
    for sample, matrix in enumerate(traces if settings.recover else ()):
        if matrix is not None:
            in_gaps = np.maximum(in_gaps, recover_cells(profile, mass, all_masses, matrix, hits, sample))
    status[np.isfinite(hits.height) & (status == Status.ABSENT)] = Status.RECOVERED
    ids, library_ri = texts(t.id for t in targets), np.array([np.nan if t.ri is None else t.ri for t in targets])
    leader, is_weak, rivals = np.arange(len(targets)), np.zeros(len(targets), bool), shared_apexes(profile, rows)
    if redundancy is not None:
        leader[redundancy.target], is_weak[redundancy.target] = redundancy.leader, redundancy.is_weak
    probability = _probability(profile)
    is_found = status.any(axis=1)
    is_weak |= is_found & ((probability < LIKELY_PEAK) | (profile.score_all < _POOR_SCORE))
    redundant = leader != np.arange(len(targets))
    flags = {
        "no_library_ri": np.isnan(library_ri),
        "not_found": ~is_found,
        "weak": is_weak,
        "covered": in_gaps > _COVERED_SHARE * np.nan_to_num(median_skipping(hits.height, 1)),
        "redundant": redundant,
        "shared_apex": np.array([bool(others) for others in rivals]),
        "saturated": hits.saturated.any(axis=1),
    }
    features = {
        "feature_id": ids,
        "mz": mass.astype(float),
        "rt_s": median_skipping(profile.rt_s, 1),
        "name": texts(target.name for target in targets),
        "peak_probability": probability.round(3),
        "ri": profile.median_ri,
        "ri_library": library_ri,
        "ri_deviation": profile.median_ri - library_ri,
        "correlating_masses": texts(
            ";".join(map(str, profile.correlating_masses(number))) * bool(np.isfinite(ri))
            for number, ri in enumerate(profile.median_ri)
        ),
        "score": profile.score_all,
        "score_correlating": profile.score_correlating,
        "redundant_with": np.where(redundant, ids[leader], ""),
        "shares_apex_with": texts(";".join(ids[sorted(others)]) for others in rivals),
        "flags": texts(";".join(name for name, raised in flags.items() if raised[row]) for row in range(len(targets))),
    }
    return FeatureTable(
        features=features, samples=list(samples), values=hits.height, status=status, cell_rt_s=hits.rt_s
    )


def _probability(profile: Profile) -> np.ndarray:
    return np.full(profile.median_ri.size, np.nan) if profile.peak_probability is None else profile.peak_probability


def shared_apexes(profile: Profile, quantifiers: np.ndarray) -> list[set[int]]:
    """For each target, the others that claim one of its apexes, where either uses it to quantify or to select."""
    rows = Segments(np.diff(profile.first_row))
    telling = rows.ranges() < rows.spread(
        np.array([len(target.selective_masses) for target in profile.library.targets])
    )
    telling[quantifiers] = True
    pairs = set()
    for apex in profile.hits.apex.T:
        claimed = np.flatnonzero(apex >= 0)
        claimed = claimed[np.argsort(apex[claimed], kind="stable")]
        claims = Segments.of_equal(apex[claimed])
        disputed = claims.spread((claims.lengths > 1) & (claims.sum(telling[claimed]) > 0))
        first = claims.spread(claimed[claims.starts])
        pairs |= set(zip(rows.owner[first[disputed]].tolist(), rows.owner[claimed[disputed]].tolist()))
    rivals: list[set[int]] = [set() for _ in range(rows.count)]
    probability = _probability(profile)
    for one, other in (pair for a, b in pairs if a != b for pair in ((a, b), (b, a))):
        if not (probability[one] >= LIKELY_PEAK and probability[other] < _IMPROBABLE):
            rivals[one].add(other)
    return rivals


def recover_cells(
    profile: Profile, mass: np.ndarray, all_masses: np.ndarray, matrix: TraceMatrix, hits: Hits, sample: int
) -> np.ndarray:
    """Fill the sample's gaps where the trace has a maximum near the target, above its noise and claimed by no other.

    ``mass`` has each target's quantifier, and ``all_masses`` the mass of each row of the profile's hits.
    Returns, per target, the clear signal at the place of a gap that is left.
    """
    assert matrix.ri is not None
    row, half = mass - matrix.first_mass, profile.windows_ri[:, 1]
    centre = np.where(np.isnan(profile.sample_ri[:, sample]), profile.working_ri, profile.sample_ri[:, sample])
    is_gap = np.isnan(hits.height[:, sample]) & np.isfinite(centre) & (row >= 0) & (row < len(matrix.heights))
    claimed, left = set(zip(all_masses.tolist(), profile.hits.rt_s[:, sample].tolist())), np.zeros(mass.size)
    clipped = least_clipped_height(matrix.saturation_level)
    starts, stops = scans_between(matrix.ri, centre - half, centre + half)
    for target in np.flatnonzero(is_gap & (stops - starts >= 3)):
        trace, first, stop = matrix.heights[row[target]], starts[target], stops[target]
        reach = _BACKGROUND_WINDOWS * (stop - first)
        around = np.sort(trace[max(first - reach, 0) : stop + reach])
        level, upper = around[around.size // 2], around[around.size * 3 // 4]
        ceiling = level + _CLEAR_SD * _SD_PER_QUARTILE * (upper - level)
        top, at_place = _own_top(trace, first, stop, clipped), trace[(first + stop) // 2]
        is_peak = top is not None and trace[top] > ceiling and trace[max(top - 1, 0) : top + 2].min() > level
        if is_peak and (mass[target], matrix.rt_s[top]) not in claimed:
            hits.height[target, sample], hits.rt_s[target, sample] = trace[top], matrix.rt_s[top]
            hits.saturated[target, sample] = trace[top] >= clipped
        elif at_place > ceiling:
            left[target] = at_place - level
    return left


def _own_top(trace: np.ndarray, first: int, stop: int, clipped: float) -> int | None:
    """The highest scan of the window, but for the flanks of neighbours that reach into it."""
    window = trace[first:stop].astype(float)
    top = int(window.argmax())
    if 0 < top < window.size - 1 or window[window.size // 2] >= clipped:  # A flat top may fill the window.
        return first + top
    from_left, from_right = np.minimum.accumulate(window), np.minimum.accumulate(window[::-1])[::-1]
    rises = window > _LEAST_RISE * np.maximum(from_left, from_right)
    return first + int(np.argmax(window * rises)) if rises.any() else None


def find_redundancy(profile: Profile, settings: RedundancySettings | None = None) -> Redundancy | None:
    """Group and rank the targets of a ``profile`` that elute together and rise and fall together, as one compound does.

    ``settings`` are the config's ``redundancy``. None if there are too few targets or samples to tell.
    """
    settings = settings or RedundancySettings()
    target = np.flatnonzero(np.isfinite(profile.median_ri))
    if len(profile.median_ri) < 2 or profile.intensity.shape[1] < settings.min_pairs or not target.size:
        return None
    target = target[np.argsort(profile.median_ri[target], kind="stable")]
    gap = _GAP_S * profile.ri_per_s if settings.gap_ri is None else settings.gap_ri
    groups = Segments.starting_at(np.diff(profile.median_ri[target], prepend=0) > gap)
    linked = np.ones(target.size, int)
    for start, stop in zip(groups.starts[groups.lengths > 1], groups.stops[groups.lengths > 1]):
        r, pairs = pairwise_correlation(np.log2(profile.intensity[target[start:stop]]))
        together = 1 - np.nan_to_num(r) * (pairs >= settings.min_pairs) <= 1 - settings.min_correlation
        linked[start:stop] = (
            1 + np.unique(connected_groups(stop - start, *np.nonzero(together)), return_inverse=True)[1]
        )
    count, score = profile.mass_count[target], profile.score_all[target]
    is_weak = (count < settings.min_masses) | (score < settings.min_score)
    merits = (-np.nan_to_num(score, nan=-1), -count)[:: 1 if settings.priority == "mass" else -1]
    order = np.lexsort((*merits, np.where(is_weak, 1, 2 * np.isnan(score)), linked, groups.owner))
    sets = Segments.of_equal((groups.owner * (target.size + 1) + linked)[order])
    return Redundancy(
        target=target[order],
        time_group=groups.owner[order] + 1,
        correlation_group=linked[order],
        leader=sets.spread(target[order][sets.starts]),
        is_weak=is_weak[order],
    )


def height_between(run: TraceMatrix | ApexList, mass: int, start_s: float, end_s: float) -> Integral | None:
    """The highest point of a mass between two bounds that the chemist has chosen; of an RI file, the tallest apex."""
    window_s = (start_s - _ROUNDING_S, end_s + _ROUNDING_S)
    if isinstance(run, TraceMatrix):
        cut, limit = extract_traces(run, [mass], rt_range_s=window_s), run.saturation_level
        rt_s, heights = cut["rt_s"], cut["heights"][0]
    else:
        cut, limit = list_apexes(run, [mass], rt_range_s=window_s), np.inf
        rt_s, heights = cut["rt_s"], cut["height"]
    if (height := float(heights.max(initial=0))) <= 0:
        return None
    is_saturated = height >= least_clipped_height(limit)
    return Integral(value=height, mz=mass, rt_s=float(rt_s[heights.argmax()]), is_saturated=is_saturated)
