"""Targets that elute together and rise and fall together are one compound."""

import numpy as np

from peakloom.gcms.settings import RedundancySettings
from peakloom.model.gc import Profile, Redundancy
from peakloom.numeric.gaps import pairwise_correlation
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.segments import Segments

_GAP_S = 0.5


def find_redundancy(profile: Profile, settings: RedundancySettings | None = None) -> Redundancy | None:
    """Group and rank the targets that were found. None if there are too few targets or samples to tell."""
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
