"""Which groups of peaks become features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.evidence import gather_evidence
from peakloom.lcms.alignment.grouping import Grouping
from peakloom.lcms.alignment.probability import peak_probability
from peakloom.lcms.alignment.side_lobes import find_side_lobes
from peakloom.lcms.settings import AlignSettings
from peakloom.model.peaks import PeakList
from peakloom.numeric.matching import pairs_within

_GOOD_FIT = 0.6  # Below this share of explained variance, a signal looks ragged to the eye.
_FAIR_SHARE = 0.4  # of the clear signal-to-noise ratio: weaker peaks add no evidence of a rare compound
_FLANK_WIDTHS = 0.9  # Closer than this, two peaks have no valley between them.
_DUPLICATE_WIDTHS = 0.3
_MINORITY_SHARE = 0.4  # of the runs that see the larger feature
_FEWEST_RUNS = 3  # A smaller batch needs as much evidence as this one.
# A group that is this probably a peak counts as so many times taller, and is not ragged.
_CONVINCING, _CONVINCING_GAIN = 0.7, 2.5


@dataclass(frozen=True, eq=False)
class Selection:
    probability: np.ndarray
    is_kept: np.ndarray
    # Of the groups that were tall or frequent enough:
    side_lobes: int
    improbable: int


def select_features(
    grouping: Grouping, peak_lists: Sequence[PeakList], runs: int, unit_resolution: bool, settings: AlignSettings
) -> Selection:
    is_lobe = np.zeros(len(grouping.centres), bool) if unit_resolution else find_side_lobes(grouping)
    evidence = gather_evidence(grouping, peak_lists, runs, unit_resolution)
    probability = peak_probability(evidence, is_candidate(grouping, peak_lists, runs) & ~is_lobe)
    is_visible = _is_visible(grouping, peak_lists, probability >= _CONVINCING, runs, settings)
    is_improbable = ~is_lobe & (probability < settings.min_peak_probability)
    is_kept = is_visible & ~is_lobe & ~is_improbable
    return Selection(probability, is_kept, int(np.sum(is_visible & is_lobe)), int(np.sum(is_visible & is_improbable)))


def is_candidate(grouping: Grouping, peak_lists: Sequence[PeakList], runs: int) -> np.ndarray:
    """The groups that a high probability would make features. No setting changes this, nor so any probability."""
    return _is_visible(grouping, peak_lists, np.ones(len(grouping.centres), bool), runs, AlignSettings())


def _is_visible(
    grouping: Grouping, peak_lists: Sequence[PeakList], is_convincing: np.ndarray, runs: int, settings: AlignSettings
) -> np.ndarray:
    """Noise does not come back at one place in run after run, and is never tall."""
    label, support, centres = np.concatenate(grouping.labels), grouping.support, grouping.centres
    snr = np.concatenate([peak_list.peaks.snr for peak_list in peak_lists])
    fit = np.concatenate([peak_list.peaks.fit_r2 for peak_list in peak_lists])
    snr, fit = np.where(is_convincing[label], _CONVINCING_GAIN * snr, snr), np.where(is_convincing[label], 1, fit)
    # A ragged signal counts no more than a barely visible peak, however tall it is.
    credible_snr = np.minimum(snr, 1 + (settings.clear_snr - 1) * np.minimum(fit / _GOOD_FIT, 1) ** 3)
    total = np.bincount(label, credible_snr, len(centres))
    repeated = (support >= min(2, runs)) & (total >= settings.min_mean_snr * max(runs, _FEWEST_RUNS))
    # Several fair peaks count like one clear one, so that a compound of one small group is kept too.
    evidence = np.maximum(snr / settings.clear_snr - _FAIR_SHARE, 0) * (fit > _GOOD_FIT)
    kept = repeated | (np.bincount(label, evidence, len(centres)) >= 1 - _FAIR_SHARE)
    return kept & ~_is_part_of_another(grouping, kept, is_convincing & (centres.snr >= settings.clear_snr))


def _is_part_of_another(grouping: Grouping, kept: np.ndarray, is_clear: np.ndarray) -> np.ndarray:
    centres, support = grouping.centres, grouping.support
    # A peak that a few runs split off a feature which most runs see whole is a ragged top, not a compound.
    minor, major = pairs_within(centres.x, centres.x, grouping.tolerances.mz_ppm)
    rank = support * len(kept) - np.arange(len(kept))
    is_pair = kept[minor] & kept[major] & (rank[minor] < rank[major])
    minor, major = minor[is_pair], major[is_pair]
    small, large = centres.take(minor), centres.take(major)
    apart_s = np.abs(small.t - large.t)
    is_split_off = (apart_s < _FLANK_WIDTHS * large.fwhm) & (support[minor] < _MINORITY_SHARE * support[major])
    # But a clear one that lies its own width away is an isomer, which the other runs fail to resolve.
    is_split_off &= ~(is_clear[minor] & (apart_s >= _FLANK_WIDTHS * small.fwhm))
    # Two groups in the very same place are one compound, whatever their support.
    is_duplicate = apart_s < _DUPLICATE_WIDTHS * np.minimum(small.fwhm, large.fwhm)
    is_duplicate &= np.abs(small.x - large.x) < grouping.tolerances.mz_ppm / 2
    is_part = (is_split_off | is_duplicate) & ~grouping.is_far_taller(minor, major)
    return np.bincount(minor[is_part], minlength=len(kept)) > 0
