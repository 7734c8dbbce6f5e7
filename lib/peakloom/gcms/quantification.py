"""The table of targets by samples, with the evidence for each target."""

from collections.abc import Iterable, Sequence

import numpy as np

from peakloom.gcms.recovery import recover_cells
from peakloom.gcms.settings import QuantifySettings
from peakloom.model.alignment import LIKELY_PEAK
from peakloom.model.cells import Status
from peakloom.model.gc import Profile, Redundancy, TraceMatrix
from peakloom.model.table import FeatureTable, texts
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.segments import Segments

_POOR_SCORE = 400
_IMPROBABLE = 0.1  # The claim of such a target casts no doubt on a likely one.
_COVERED_SHARE = 0.25  # of the target's usual height: with as much signal at its place, a gap is no absence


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
    """A row per library target. Given each sample's traces, with retention indices, missing heights are recovered."""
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
