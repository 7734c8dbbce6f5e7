"""From a run as read to the points that picking works on."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.lcms.picking.mass_shift import measure_shifts
from peakloom.lcms.picking.saturation import Saturated, mend_saturation
from peakloom.lcms.picking.traits import measure_points
from peakloom.lcms.settings import PickSettings
from peakloom.model.errors import InputError, notice
from peakloom.model.peaks import Band, MovedPoints, Remainder, RunTraits, Signal
from peakloom.model.run import POINTS_AT_ONCE, Bands, PointIndex, Run
from peakloom.numeric.segments import Segments
from peakloom.numeric.smoothing import rolling_quantiles, running_median

_WORRYING_SHARE = 0.05  # of the scans; a spray that fails this often needs attention
# A scan with these shares of its neighbours' signal and points saw no spray. Both must fall: a trap records fewer
# points under a giant peak, and the signal alone falls between two such peaks.
_FALTERING_SIGNAL, _FALTERING_POINTS = 0.25, 0.6
_NEIGHBOUR_SCANS = 4  # on each side
_LEAST_POINTS = 10  # Among sparser scans, an empty one may just have held nothing.
_SAMPLED_POINTS = 200  # per scan
_LOW_QUANTILE = 0.05
# Most of any run's points lie near the recording threshold, so this quantile of all of them finds it.
_THRESHOLD_QUANTILE = 0.1
_POOLED_POINTS = 150  # The lowest of fewer points is often a peak's, so sparse scans are judged together.
_MOST_POOLED_SCANS = 41


@dataclass(frozen=True, eq=False)
class Prepared:
    bands: list[Band]
    traits: RunTraits  # those that need no traces
    saturated: Saturated
    unmeasured_scans: int
    remainder: Remainder


def prepare_run(run: Run, settings: PickSettings, warnings: list[str]) -> Prepared:
    run, points = _steadied(run, settings.remove_mz_shift)
    in_range = _scans_in_range(run, settings)
    all_points, is_used = points, np.zeros(points.mz.size, bool)
    own = slice(None)
    if settings.mz_range:
        own = slice(*np.searchsorted(points.mz, settings.mz_range))
        if own.start == own.stop and points.mz.size:
            raise InputError(f"it has no point within pick.mz_range, {list(settings.mz_range)}. Widen that.")
        points = points.take(own)
    layout = run.bands or Bands(cuts=np.empty(0), has_scan=np.ones((1, run.rt_s.size), bool))
    bands, unmeasured = [], np.empty(0)
    for place, own_points, mz_from, mz_to in replace(layout, has_scan=layout.has_scan & in_range).split(points):
        measured = is_measured(own_points)
        unmeasured = np.union1d(unmeasured, own_points.rt_s[~measured])
        own_points = own_points.of_scans(measured)
        is_kept_scan = np.isin(run.rt_s, own_points.rt_s)
        is_used[own][place] = is_kept_scan.all() or is_kept_scan[points.scan[place]]
        threshold = scan_thresholds(own_points)
        if settings.noise_level:
            threshold[:] = settings.noise_level
        bands.append(Band(points=own_points, threshold=threshold, mz_from=mz_from, mz_to=mz_to))
    # Empty scans before the first full one are only the time for which the flow went to waste.
    first_s, last_s = np.setdiff1d(run.rt_s[in_range], unmeasured)[[0, -1]] if unmeasured.size else (0, 0)
    if np.sum((unmeasured > first_s) & (unmeasured < last_s)) > _WORRYING_SHARE * in_range.sum():
        warnings.append("Many scans are empty or nearly so, and were passed over. Check the spray.")
    traits = _point_traits(run, bands, settings, warnings)
    if run._removed_shift_ppm is not None:
        traits = replace(traits, mz_drift_ppm=float(np.ptp(run._removed_shift_ppm)))
    if traits.mz_drift_ppm > traits.mz_tol_ppm:
        warnings.append(
            "Its m/z moved within the run by more than the tolerance, as when the lock mass is lost. That was removed; "
            "see mz_drift_ppm in samples.tsv."
        )
    left_out = all_points.take(~is_used)
    saturated, moved = zip(*(mend_saturation(band, traits) for band in bands))
    remainder = Remainder(
        left_out=left_out,
        moved=MovedPoints.concatenate(moved),
        polarity=run.polarity,
        warnings=run.warnings,
        bands=run.bands,
        removed_shift_ppm=run._removed_shift_ppm,
    )
    return Prepared(bands, traits, Saturated.concatenate(saturated), unmeasured.size, remainder)


def _steadied(run: Run, is_wanted: bool) -> tuple[Run, PointIndex]:
    """Without each scan's m/z shift. That depends on no setting, so a restored run need not be measured again."""
    removed = run._removed_shift_ppm
    if removed is not None and not is_wanted:
        run = replace(_shifted(run, -removed), _removed_shift_ppm=None)
    points = PointIndex.of(run)
    if removed is not None or not is_wanted:
        return run, points
    traits, is_measured = measure_points(run, [Band(points=points, threshold=scan_thresholds(points))])
    if not is_measured or traits.unit_resolution or (shifts := measure_shifts(points, traits.mz_tol_ppm)) is None:
        return run, points
    del points
    run = _shifted(run, shifts)
    return run, PointIndex.of(run)


def _shifted(run: Run, shifts_ppm: np.ndarray) -> Run:
    mz = run.mz.astype(np.float32) / np.repeat(1 + 1e-6 * shifts_ppm.astype(float), np.diff(run.offsets))
    return replace(run, mz=mz, _removed_shift_ppm=shifts_ppm)


def _scans_in_range(run: Run, settings: PickSettings) -> np.ndarray:
    first_s, last_s = settings.rt_range_s or (-np.inf, np.inf)
    in_range = (run.rt_s >= first_s) & (run.rt_s <= last_s)
    if not in_range.any():
        raise InputError(
            f"it has no scan within pick.rt_range_s, {list(settings.rt_range_s)}: it runs from {run.rt_s[0]:.0f} to "
            f"{run.rt_s[-1]:.0f} s. Give the range in seconds."
        )
    return in_range


def _point_traits(run: Run, bands: list[Band], settings: PickSettings, warnings: list[str]) -> RunTraits:
    traits, measured = measure_points(run, bands)
    traits = replace(traits, noise_level=settings.noise_level or traits.noise_level)
    if settings.mz_tol_ppm:
        return replace(traits, mz_tol_ppm=settings.mz_tol_ppm, unit_resolution=False)
    if not measured:
        text = f"Too few ions to measure the mass accuracy; {traits.mz_tol_ppm:g} ppm was assumed."
        warnings.append(notice("assumed", text))
    return traits


def restored_run(signal: Signal) -> Run:
    """The run again, for when its file is gone. Its m/z is in single precision, as picking has it anyway."""
    remainder = signal.remainder
    assert remainder is not None
    kept, rest, moved = signal.points, remainder.left_out, remainder.moved
    scan = np.r_[np.searchsorted(rest.rt_s, kept.rt_s)[kept.scan], rest.scan]
    mz, intensity = np.r_[kept.mz, rest.mz], np.r_[kept.intensity, rest.intensity]
    for one in range(len(moved)):
        same_mz = np.arange(np.searchsorted(kept.mz, moved.mz[one]), np.searchsorted(kept.mz, moved.mz[one], "right"))
        is_it = (rest.rt_s[scan[same_mz]] == moved.rt_s[one]) & (intensity[same_mz] == moved.intensity[one])
        mz[same_mz[is_it][:1]] = moved.read_mz[one]
    order = np.lexsort((mz, scan))
    return Run(
        rt_s=rest.rt_s,
        offsets=np.r_[0, np.cumsum(np.bincount(scan, minlength=rest.rt_s.size))],
        mz=mz[order].astype(float),
        intensity=intensity[order],
        polarity=remainder.polarity,
        warnings=remainder.warnings,
        bands=remainder.bands,
        _removed_shift_ppm=remainder.removed_shift_ppm,
    )


def is_measured(points: PointIndex) -> np.ndarray:
    """False for the scans that tell nothing: empty ones among full ones, and those with a faltering spray."""
    scans = points.rt_s.size
    count, total = np.zeros((2, scans))
    for start in range(0, points.mz.size, POINTS_AT_ONCE):  # bincount makes wider copies of what it is given.
        part = points.take(slice(start, start + POINTS_AT_ONCE))
        count += np.bincount(part.scan, minlength=scans)
        total += np.bincount(part.scan, part.intensity, scans)
    filled = np.flatnonzero(count)
    if filled.size <= 2 * _NEIGHBOUR_SCANS:
        return np.ones(scans, bool)
    usual_count, usual_total = (
        np.interp(np.arange(scans), filled, running_median(values[filled], _NEIGHBOUR_SCANS))
        for values in (count, total)
    )
    falters = (total < _FALTERING_SIGNAL * usual_total) & (count < _FALTERING_POINTS * usual_count)
    return ~(falters & (usual_count >= _LEAST_POINTS))


def scan_thresholds(points: PointIndex) -> np.ndarray:
    """The intensity of the weakest points of each scan. In a trap it rises and falls with the ion load."""
    scans = points.rt_s.size
    if not points.mz.size:
        return np.ones(scans, np.float32)
    some = points.take(slice(None, None, 1 + points.mz.size // (_SAMPLED_POINTS * scans)))
    # Positive floats order like their bits, so one integer sort orders the points of every scan.
    packed = (some.scan.astype(np.int64) << 32) | some.intensity.view(np.uint32)
    packed.sort()
    by_scan = Segments.of_equal(packed >> 32)
    rank = by_scan.starts + (_LOW_QUANTILE * by_scan.lengths).astype(int)
    low = packed[rank].astype(np.uint32).view(np.float32)
    pooled = min(_POOLED_POINTS / np.median(by_scan.lengths), _MOST_POOLED_SCANS)
    half = min(max(round(pooled / 2), 1), low.size)
    (low,) = rolling_quantiles(low[None], half, (0.5 if half == 1 else 0.3,))
    low = np.interp(np.arange(scans), packed[by_scan.starts] >> 32, low[0])
    return (low * np.quantile(some.intensity / low[some.scan], _THRESHOLD_QUANTILE)).astype(np.float32)
