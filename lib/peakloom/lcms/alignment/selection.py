"""Which groups of peaks become features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.drift import GOOD_FIT_R2
from peakloom.lcms.alignment.evidence import gather_evidence
from peakloom.lcms.alignment.grouping import Grouping
from peakloom.lcms.alignment.probability import peak_probability
from peakloom.lcms.alignment.side_lobes import find_side_lobes
from peakloom.lcms.settings import AlignSettings
from peakloom.model.peaks import PeakList
from peakloom.numeric.matching import pairs_within

_FAIR_SHARE = 0.4  # of the clear signal-to-noise ratio. Weaker peaks would add up by chance in a large batch.
_FLANK_WIDTHS = 0.9  # Closer than this, two peaks have no valley between them.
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
    """Noise does not come back at one place in run after run, and is never both tall and of a peak's shape."""
    label, support = np.concatenate(grouping.labels), grouping.support
    snr = np.concatenate([peak_list.peaks.snr for peak_list in peak_lists])
    is_well_shaped = np.concatenate([peak_list.peaks.fit_r2 for peak_list in peak_lists]) > GOOD_FIT_R2
    snr = np.where(is_convincing[label], _CONVINCING_GAIN * snr, snr)
    total = np.bincount(label, np.minimum(snr, settings.clear_snr), support.size)
    is_repeated = (support >= min(2, runs)) & (total >= settings.min_mean_snr * max(runs, _FEWEST_RUNS))
    # Several fair peaks count like one clear one, so that a compound of one small group of samples is kept too.
    evidence = np.maximum(snr / settings.clear_snr - _FAIR_SHARE, 0) * (is_well_shaped | is_convincing[label])
    is_clear = np.bincount(label, evidence, support.size) >= 1 - _FAIR_SHARE
    is_kept = is_repeated | is_clear
    return is_kept & ~_is_split_off(grouping, is_kept)


def _is_split_off(grouping: Grouping, is_kept: np.ndarray) -> np.ndarray:
    """A peak that a few runs split off a feature which most runs see whole is a ragged top, not a compound."""
    centres, support = grouping.centres, grouping.support
    minor, major = pairs_within(centres.x, centres.x, grouping.tolerances.mz_ppm)
    is_pair = is_kept[minor] & is_kept[major] & (support[minor] < _MINORITY_SHARE * support[major])
    minor, major = minor[is_pair], major[is_pair]
    is_on_flank = np.abs(centres.t[minor] - centres.t[major]) < _FLANK_WIDTHS * centres.fwhm[major]
    return np.bincount(minor[is_on_flank & ~grouping.is_far_taller(minor, major)], minlength=is_kept.size) > 0
