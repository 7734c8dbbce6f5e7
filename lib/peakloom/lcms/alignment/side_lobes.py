"""The false ions that a Fourier transform leaves on both sides of a tall one.

A side lobe has its parent's shape and a small, steady share of its height. A real ion can have all that by chance, so
nothing is removed unless the batch shows the mark of lobes: pairs of them, mirrored about their parent. Those pairs say
how far from the parent this instrument's lobes lie, and how tall they are there.
"""

from dataclasses import dataclass

import numpy as np

from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.grouping import Grouping
from peakloom.model.ions import CARBON_13, OTHER_ISOTOPES
from peakloom.model.peaks import mz_at, ppm_axis
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_within

# Distances are in ppm at this m/z. An Orbitrap's peaks widen with the root of m/z, and its lobes move out alike.
_DISTANCE_MZ, _FURTHEST_PPM = 200.0, 250.0
_MOST_SHARE = 0.06  # of the parent's height
_SAME_TIME_WIDTHS = 0.6  # Only the top of a lobe clears the threshold, so its time is less sure than its parent's.
_DECOY_WIDTHS = 4.0  # Parents moved by this much show how many pairs chance gives.
_MIRROR_DISTANCE, _MIRROR_HEIGHT = 1.25, 3.0  # The two lobes of a pair differ by less than these factors.
_LEAST_PARENTS, _TIMES_CHANCE = 3, 5
_SPARE_HEIGHT = 2.5  # A lobe may be this many times as tall as the mirrored ones at its distance.
_USUAL_QUANTILE = 0.75
_MOST_ATOMS = 8  # of one of the rarer elements; hydrogen and oxygen may be more, but show less
_MOST_SHARE_OF_ANY_ISOTOPE = 0.02


@dataclass(frozen=True, eq=False)
class _Satellites(Columns):
    """Small groups that elute with a tall one of nearly their m/z."""

    group: np.ndarray
    parent: np.ndarray
    distance_ppm: np.ndarray  # signed
    share: np.ndarray


def find_side_lobes(grouping: Grouping) -> np.ndarray:
    """Which of the groups, of runs with accurate masses, are side lobes."""
    is_lobe = np.zeros(len(grouping.centres), bool)
    found, by_chance = _satellites(grouping, 0.0), _satellites(grouping, _DECOY_WIDTHS)
    is_mirrored = _has_mirror(found)
    parents, chance_parents = np.unique(found.parent[is_mirrored]), np.unique(by_chance.parent[_has_mirror(by_chance)])
    if parents.size < max(_LEAST_PARENTS, _TIMES_CHANCE * chance_parents.size):
        return is_lobe
    is_like = found.share <= _SPARE_HEIGHT * _usual_share(found.take(is_mirrored), np.abs(found.distance_ppm))
    is_isotope = _is_fine_structure(grouping.centres, grouping.tolerances.mz_ppm, found.group)
    # An isotope has no mirror image, or at most a lobe much smaller than itself.
    is_lobe[found.group[is_like & (~is_isotope | _has_mirror(found, _MIRROR_DISTANCE))]] = True
    return is_lobe


def _satellites(grouping: Grouping, delay_widths: float) -> _Satellites:
    centres = grouping.centres
    tall = np.flatnonzero(centres.height * _MOST_SHARE > centres.height.min(initial=np.inf))
    scale = np.sqrt(mz_at(centres.x, False) / _DISTANCE_MZ)
    parent, group = pairs_within(centres.x[tall], centres.x, _FURTHEST_PPM * scale[tall])
    parent = tall[parent]
    delay = (centres.t[group] - centres.t[parent]) / centres.fwhm[parent] - delay_widths
    apart_ppm = centres.x[group] - centres.x[parent]
    near = (np.abs(delay) < _SAME_TIME_WIDTHS) & (np.abs(apart_ppm) > grouping.tolerances.mz_ppm)
    near &= centres.height[group] < centres.height[parent]
    group, parent, apart_ppm = group[near], parent[near], apart_ppm[near]
    # The share is taken within each run, as a lobe shows only in the runs where its parent is tallest.
    log_share, runs = np.zeros((2, group.size))
    for spots, label in zip(grouping.runs, grouping.labels):
        height = np.zeros(len(centres))
        height[label] = spots.height
        has = np.flatnonzero(height[group])
        log_share[has] += np.log(height[group[has]] / np.maximum(height[parent[has]], height[group[has]]))
        runs[has] += 1
    found = _Satellites(group, parent, apart_ppm / scale[parent], np.exp(log_share / runs))
    return found.take(found.share < _MOST_SHARE)


def _has_mirror(found: _Satellites, height_factor: float = _MIRROR_HEIGHT) -> np.ndarray:
    i, j = pairs_within(found.parent.astype(float), found.parent.astype(float), 0.5)
    mirrors = found.distance_ppm[i] * found.distance_ppm[j] < 0
    mirrors &= np.abs(np.log(np.abs(found.distance_ppm[i] / found.distance_ppm[j]))) < np.log(_MIRROR_DISTANCE)
    mirrors &= np.abs(np.log(found.share[i] / found.share[j])) < np.log(height_factor)
    return np.bincount(i[mirrors], minlength=len(found)) > 0


def _usual_share(mirrored: _Satellites, distance_ppm: np.ndarray) -> np.ndarray:
    """The height of the mirrored lobes at about these distances; 0 where too few parents have any."""
    own = np.abs(mirrored.distance_ppm)
    steps, step = np.unique(np.round(2 * np.log(distance_ppm) / np.log(_MIRROR_DISTANCE)), return_inverse=True)
    shares = np.zeros(steps.size)
    for number, middle_ppm in enumerate(_MIRROR_DISTANCE ** (steps / 2)):
        near = np.abs(np.log(own / middle_ppm)) < np.log(_MIRROR_DISTANCE)
        if np.unique(mirrored.parent[near]).size >= _LEAST_PARENTS:
            shares[number] = np.quantile(mirrored.share[near], _USUAL_QUANTILE)
    return shares[step]


def _is_fine_structure(centres: Spots, mz_tol_ppm: float, groups: np.ndarray) -> np.ndarray:
    """Whether a lighter ion that elutes with each of these could have it as an isotope."""
    mz, is_isotope = mz_at(centres.x[groups], False), np.zeros(groups.size, bool)
    for added, share_per_atom in (*OTHER_ISOTOPES.values(), (2 * CARBON_13, _MOST_SHARE_OF_ANY_ISOTOPE)):
        own, light = pairs_within(ppm_axis(np.maximum(mz - added, 1), False), centres.x, mz_tol_ppm)
        fits = np.abs(centres.t[groups[own]] - centres.t[light]) < _SAME_TIME_WIDTHS * centres.fwhm[light]
        share = centres.height[groups[own]] / centres.height[light]
        fits &= (share > share_per_atom / 3) & (share < max(_MOST_ATOMS * share_per_atom, _MOST_SHARE_OF_ANY_ISOTOPE))
        is_isotope[own[fits]] = True
    return is_isotope
