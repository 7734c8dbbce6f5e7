"""Classes of compounds that shift as a whole, as lipids with many double bonds do, and so lie off the retention map."""

from dataclasses import dataclass

import numpy as np

from peakloom.combine.auto.error_model import ErrorModel
from peakloom.numeric.groups import connected_groups
from peakloom.numeric.matching import pairs_within

_SAME_MZ_SCALES = 3.0
_OFF_SCALES, _FURTHEST_SHARE = 5.0, 0.05  # A class lies between so many error scales and this share of the run away.
_SPAN_SHARE = 0.05  # of the run: how far apart its members elute
_LIKENESS = 0.25  # Their shifts differ by less than this share.
_DECOY_FACTORS = (-1.0, -1.8, 1.8)  # times a pair's shift: where chance pairs are counted
_LEAST_WITNESSES, _LEAST_MEMBERS, _TIMES_CHANCE = 5, 3, 3.0
_MOST_PAIRS = 20_000  # More free pairs than this hide any class.


@dataclass(frozen=True, eq=False)
class ShiftedClasses:
    x: np.ndarray
    y: np.ndarray
    odds: np.ndarray
    label: np.ndarray  # per pair: its class


def find_shifted_classes(model: ErrorModel, free_x: np.ndarray, free_y: np.ndarray) -> ShiftedClasses:
    """Among the features without a partner: pairs of one mass that are as far off the map as many others nearby."""
    x, y, run_s = model.x, model.y, float(np.ptp(model.x.rt_s))
    reach = 1e-6 * _SAME_MZ_SCALES * model.typical_mz_scale_ppm * model.expected_mz[free_x]
    i, j = pairs_within(model.expected_mz[free_x], y.mz[free_y], reach)
    i, j = free_x[i], free_y[j]
    near = np.abs(model.rt_error_s(i, j)) < max(_DECOY_FACTORS) * _FURTHEST_SHARE * np.ptp(y.rt_s)
    i, j = i[near], j[near]
    # A pair with rivals could be anything.
    alone = (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1) & (i.size < _MOST_PAIRS)
    i, j = i[alone], j[alone]
    time_s, shift_s = x.rt_s[i], model.rt_error_s(i, j)
    one, other = pairs_within(time_s, time_s, _SPAN_SHARE * run_s)
    # The ions of one compound elute together, so they count as one witness and do not vouch for one another.
    together = np.abs(time_s[one] - time_s[other]) < _OFF_SCALES * model.rt_scale_s[i[one]]
    alike = [np.abs(shift_s[other] / (factor * shift_s[one] + 1e-9) - 1) < _LIKENESS for factor in (1, *_DECOY_FACTORS)]
    ions = np.maximum(np.bincount(one, together & alike[0], i.size), 1)
    witnesses, *decoys = (np.bincount(one, (own & ~together) / ions[other], i.size) for own in alike)
    by_chance = np.mean([count / abs(factor) for count, factor in zip(decoys, _DECOY_FACTORS)], axis=0) + 0.5
    is_off = (np.abs(shift_s) > _OFF_SCALES * model.rt_scale_s[i]) & (
        np.abs(shift_s) < _FURTHEST_SHARE * np.ptp(y.rt_s)
    )
    is_member = is_off & (witnesses >= np.maximum(_LEAST_WITNESSES, _TIMES_CHANCE * by_chance))
    joined = alike[0] & is_member[one] & is_member[other]
    label = connected_groups(i.size, one[joined], other[joined])
    is_member &= np.bincount(label, minlength=i.size)[label] >= _LEAST_MEMBERS
    return ShiftedClasses(i[is_member], j[is_member], (witnesses / by_chance - 1)[is_member], label[is_member])


def describe_classes(classes: ShiftedClasses, model: ErrorModel) -> tuple[str, ...]:
    notes = []
    for own in (classes.label == label for label in np.unique(classes.label)):
        time_s, shift_s = model.x.rt_s[classes.x[own]], np.median(model.rt_error_s(classes.x[own], classes.y[own]))
        notes.append(
            f"{own.sum()} pairs between {time_s.min():.0f} and {time_s.max():.0f} s lie about {abs(shift_s):.3g} s off "
            "the retention map, and were taken for a class of compounds that shifts as a whole. See pairs.tsv."
        )
    return tuple(notes)
