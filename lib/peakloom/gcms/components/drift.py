"""Each run's drift, from components whose spectra cannot be mistaken for others'."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.gcms.components.likeness import Peaks, likeness
from peakloom.model.components import RunComponents
from peakloom.numeric.curves import Warp, densest, robust_curve, robust_sd
from peakloom.numeric.matching import has_no_rival

_MOST_LANDMARKS, _MOST_KNOWN, _LANDMARK_SNR = 150, 600, 10.0
_SAME_SPECTRUM = 0.8
_WIDE_S, _WIDE_SHARE = 30.0, 0.1  # of the run: a trimmed column moves all peaks that far
_NARROW_WIDTHS, _AGREEING_WIDTHS = (8, 3), 3
_FEWEST_ANCHORS = 2
_FURTHER_ANCHORS = 5  # that a wider search must gain. A few like spectra agree on some shift by chance.
_KNOTS = 60


@dataclass(frozen=True, eq=False)
class Drift:
    clocks: list[Warp]  # from each run's own time to the table's
    anchors: list[int]
    scatter_s: float  # of single compounds about the curves


def measure_drift(
    runs: Sequence[RunComponents],
    first_clocks: Sequence[Warp],
    batches: Sequence[str | None],
    order: Sequence[int],
    masses: int,
) -> Drift:
    """Each run, in this ``order``, is fitted to the landmarks of those before it. The median run's clock is kept.

    ``first_clocks`` are what the markers say, if there are any. A run with too few anchors, such as a clean blank,
    drifts like its batch.
    """
    shifts, anchors, errors_s = dict[int, Warp](), [0] * len(runs), [np.empty(0)]
    known: Peaks | None = None
    for number in order:
        run = runs[number]
        clearest = np.argsort(-run.snr[:, -1], kind="stable")[:_MOST_LANDMARKS]
        own = Peaks.of(run, first_clocks[number](run.rt_s), masses)
        own = own.take(clearest[run.snr[clearest, -1] >= _LANDMARK_SNR])
        shifts[number], (i, j) = _fitted(own, known) if known else (Warp.identity(), np.empty((2, 0), int))
        own = replace(own, rt_s=shifts[number](own.rt_s))
        anchors[number] = i.size if known else len(own)
        if known and i.size >= _FEWEST_ANCHORS:
            errors_s.append(own.rt_s[i] - known.rt_s[j])
            new = np.setdiff1d(np.arange(len(own)), i)[: max(_MOST_KNOWN - len(known), 0)]
            known = Peaks.concatenate([known, own.take(new)])
        known = known or own
    fitted = [number for number in order if anchors[number] >= _FEWEST_ANCHORS]
    if not known or not fitted:
        return Drift(list(first_clocks), anchors, 0.0)
    knots = np.linspace(known.rt_s.min(), known.rt_s.max() + 1, _KNOTS)

    def median_times(numbers: list[int]) -> np.ndarray:
        return np.median([shifts[number].inverse()(knots) for number in numbers], axis=0)

    to_median, clocks = Warp.rising(knots, median_times(fitted)), []
    for number, first in enumerate(first_clocks):
        if anchors[number] < _FEWEST_ANCHORS:
            peers = [other for other in fitted if batches[other] == batches[number]] or fitted
            shifts[number] = Warp.rising(knots, median_times(peers)).inverse()
        clocks.append(first.then(shifts[number]).then(to_median))
    return Drift(clocks, anchors, robust_sd(np.concatenate(errors_s)))


def _fitted(own: Peaks, known: Peaks) -> tuple[Warp, tuple[np.ndarray, np.ndarray]]:
    """From the like spectra that lie near, unless those of the whole run agree better, as after a change of column."""
    roots, known_roots = (np.sqrt(one.spectrum / one.spectrum.sum(axis=1, keepdims=True)) for one in (own, known))
    is_near = np.abs(own.rt_s[:, None] - known.rt_s) <= max(_WIDE_S, _WIDE_SHARE * np.ptp(known.rt_s))
    i, j = np.nonzero(is_near | (roots @ known_roots.T >= _SAME_SPECTRUM))
    is_alike = likeness(own, i, known, j) >= _SAME_SPECTRUM
    near, far = (_narrowed(own, i[kept], known, j[kept]) for kept in (is_alike & is_near[i, j], is_alike))
    return far if far[1][0].size >= near[1][0].size + _FURTHER_ANCHORS else near


def _narrowed(own: Peaks, i: np.ndarray, known: Peaks, j: np.ndarray) -> tuple[Warp, tuple[np.ndarray, np.ndarray]]:
    """The search starts wide and then narrows, so that homologues and isomers become anchors too."""
    width_s, shift = float(np.median(known.width_s)), Warp.identity()
    delay_s, is_anchor = known.rt_s[j] - own.rt_s[i], has_no_rival(i, j)
    if is_anchor.sum() < _FEWEST_ANCHORS and i.size:  # All are alike, as in a mixture of alkanes.
        is_anchor = np.abs(delay_s - densest(delay_s, _AGREEING_WIDTHS * width_s)) < _AGREEING_WIDTHS * width_s
    for widths in _NARROW_WIDTHS:
        if is_anchor.sum() < _FEWEST_ANCHORS:
            return Warp.identity(), (i[:0], j[:0])
        knots, shift_s = robust_curve(own.rt_s[i[is_anchor]], delay_s[is_anchor])
        shift = Warp.rising(knots, knots + shift_s)
        is_anchor = np.abs(shift(own.rt_s[i]) - known.rt_s[j]) < widths * width_s
        is_anchor[is_anchor] = has_no_rival(i[is_anchor], j[is_anchor])
    return shift, (i[is_anchor], j[is_anchor])
