"""Looking for known ions that detection missed, on weaker evidence than an unknown feature needs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from peakloom.lcms.alignment.align import describe_groups
from peakloom.lcms.alignment.drift import Spots
from peakloom.lcms.alignment.evidence import gather_evidence
from peakloom.lcms.alignment.grouping import Grouping, Tolerances
from peakloom.lcms.alignment.probability import peak_probability
from peakloom.lcms.known.matching import Found, KnownMatcher
from peakloom.lcms.picking.binning import with_baselines
from peakloom.lcms.picking.fitting import fit_peaks
from peakloom.lcms.picking.run_filter import run_filter
from peakloom.lcms.picking.traces import bin_points
from peakloom.lcms.settings import KnownSettings, PickSettings
from peakloom.model.alignment import Alignment, Features
from peakloom.model.known import KnownTable
from peakloom.model.peaks import PeakList, Peaks, Signal, mz_at, ppm_axis
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.segments import Segments

_LENIENT = PickSettings(min_snr=0.8, min_presence=0.45)
# A sought ion must show in this share of the runs, or with this height and fit in that smaller share.
_LEAST_SHARE, _ALONE_SNR, _ALONE_FIT, _ALONE_SHARE = 0.15, 2.5, 0.6, 0.02
# This close to a feature, in m/z tolerances and in widths, a sought peak is a part of it.
_SAME_MZ_TOLERANCES, _SAME_WIDTHS = 1.5, 1.2
_BROAD_TOLERANCE_WIDTHS = 0.5  # as in the alignment
_OUT_OF_REACH = -1e9  # on the ppm axis


def seek_known(
    alignment: Alignment,
    picked: Iterable[tuple[PeakList, Signal]],
    known: KnownTable,
    settings: KnownSettings | None = None,
) -> Alignment:
    """The ``alignment`` with a further feature for each ``known`` ion that it lacked and the raw points show.

    ``picked`` are the results of ``pick_peaks``, in the order aligned. ``settings`` give the tolerances. Decoy masses
    are sought alike; the counts say how many of each were found.
    """
    settings, features = settings or KnownSettings(), alignment.features
    support = (alignment.peak_rows >= 0).sum(axis=1).astype(float)
    width_s = float(np.median(features.shapes.fwhm)) if len(features) else alignment.rt_tol_s
    found = Found(
        mz=features.mz,
        rt_s=features.rt_s,
        abundance=support,
        width_s=width_s,
        mz_tol_ppm=alignment.mz_tol_ppm,
        unit_resolution=alignment.unit_resolution,
    )
    matcher = KnownMatcher(known.ions, found, settings)
    # Rows that are matched already are moved out of every feature's reach.
    lacking = [np.where(matcher.one_to_one(x) < 0, x, _OUT_OF_REACH) for x in (matcher.x, matcher.decoy_x())]
    wanted = np.sort(np.concatenate([x[x > _OUT_OF_REACH] for x in lacking]))
    lists = [
        replace(
            peak_list,
            peaks=_peaks_near(signal, wanted + correction.mz_offset_ppm, matcher.mz_tol_ppm, alignment.unit_resolution),
        )
        for (peak_list, signal), correction in zip(picked, alignment.corrections, strict=True)
    ]
    new, evidence = _new_features(alignment, lists)
    chosen = []
    for x in lacking:
        i, j, cost = matcher.candidates(x, new.mz, new.rt_s, evidence)
        chosen.append(np.unique(j[cheapest_first(i, j, cost)]))
    features = Features.concatenate([features, new.take(chosen[0])])
    peak_rows = np.pad(alignment.peak_rows, ((0, chosen[0].size), (0, 0)), constant_values=-1)
    order = np.lexsort((features.rt_s, features.mz))
    sought = {f"{name}_sought": int(np.sum(x > _OUT_OF_REACH)) for name, x in zip(("known", "decoys"), lacking)}
    counts = sought | {"known_recovered": chosen[0].size, "decoys_recovered": chosen[1].size}
    return replace(
        alignment, features=features.take(order), peak_rows=peak_rows[order], counts=alignment.counts | counts
    )


def _peaks_near(signal: Signal, wanted_x: np.ndarray, reach_ppm: float, unit_resolution: bool) -> Peaks:
    reach_ppm, found = reach_ppm + signal.traits.mz_tol_ppm, []
    limits = mz_at(np.array([wanted_x - reach_ppm, wanted_x + reach_ppm]), unit_resolution).astype(np.float32)
    for band, _ in signal.by_band():
        first, stop = np.searchsorted(band.points.mz, limits)
        first[1:] = np.maximum(first[1:], stop[:-1])
        some = band.points.take(Segments(stop - first).ranges(first))
        run = with_baselines(replace(band, points=some), signal.traits, bin_points(some, signal.traits))
        pieces = run_filter(run, _LENIENT.min_presence, _LENIENT.min_snr)
        found.append(fit_peaks(run, pieces, _LENIENT)[0])
    return Peaks.concatenate(found)


def _new_features(alignment: Alignment, lists: Sequence[PeakList]) -> tuple[Features, np.ndarray]:
    """Align the sought peaks, and keep the groups that recur and are no part of a feature."""
    unit, old = alignment.unit_resolution, alignment.features
    runs = [Spots.of(one.peaks, unit).corrected(correction) for one, correction in zip(lists, alignment.corrections)]
    grouping = Grouping(
        runs, range(len(runs)), Tolerances(alignment.mz_tol_ppm, alignment.rt_tol_s, _BROAD_TOLERANCE_WIDTHS)
    )
    grouping.refine()
    new, label = describe_groups(grouping, lists, alignment.corrections, unit), np.concatenate(grouping.labels)
    new = replace(new, peak_probability=peak_probability(gather_evidence(grouping, lists, len(runs), unit)))
    snr = np.concatenate([one.peaks.snr for one in lists])
    fit = np.concatenate([one.peaks.fit_r2 for one in lists])
    kept = grouping.support >= max(2, _LEAST_SHARE * len(runs))
    kept |= np.bincount(label, (snr >= _ALONE_SNR) & (fit > _ALONE_FIT), len(new)) >= max(1, _ALONE_SHARE * len(runs))
    i, j = pairs_within(grouping.centres.x, ppm_axis(old.mz, unit), _SAME_MZ_TOLERANCES * alignment.mz_tol_ppm)
    kept[i[np.abs(new.rt_s[i] - old.rt_s[j]) < _SAME_WIDTHS * np.maximum(new.shapes.fwhm[i], old.shapes.fwhm[j])]] = (
        False
    )
    return new.take(kept), np.bincount(label, snr, len(new))[kept]
