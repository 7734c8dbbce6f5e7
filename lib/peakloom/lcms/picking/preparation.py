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
_QUANTILE_POINTS = 50_000  # enough for it
_POOLED_POINTS = 150  # The lowest of fewer points is often a peak's, so sparse scans are judged together.
_MOST_POOLED_SCANS = 41


@dataclass(frozen=True, eq=False)
class Prepared:
    bands: list[Band]
    traits: RunTraits  # those that need no traces
    saturated: Saturated
    unmeasured_scans: int
    remainder: Remainder


@dataclass(frozen=True, eq=False)
class _Usable:
    """The points that lie within the settings' ranges, in scans that measured something."""

    bands: list[Band]
    traits: RunTraits
    are_traits_measured: bool
    unmeasured_s: np.ndarray
    left_out: PointIndex


def prepare_run(run: Run, settings: PickSettings, warnings: list[str]) -> Prepared:
    run, usable = _steadied(run, settings)
    unmeasured_s, times_s = usable.unmeasured_s, run.rt_s[_scans_in_range(run, settings)]
    # Empty scans before the first full one are only the time for which the flow went to waste.
    first_s, last_s = np.setdiff1d(times_s, unmeasured_s)[[0, -1]] if unmeasured_s.size else (0, 0)
    if np.sum((unmeasured_s > first_s) & (unmeasured_s < last_s)) > _WORRYING_SHARE * times_s.size:
        warnings.append("Many scans are empty or nearly so, and were passed over. Check the spray.")
    traits = _with_given_traits(usable, settings, warnings)
    if run._removed_shift_ppm is not None:
        traits = replace(traits, mz_drift_ppm=float(np.ptp(run._removed_shift_ppm)))
    if traits.mz_drift_ppm > traits.mz_tol_ppm:
        warnings.append(
            "Its m/z moved within the run by more than the tolerance, as when the lock mass is lost. That was removed; "
            "see mz_drift_ppm in samples.tsv."
        )
    saturated, moved = zip(*(mend_saturation(band, traits) for band in usable.bands))
    remainder = Remainder(
        left_out=usable.left_out,
        moved=MovedPoints.concatenate(moved),
        polarity=run.polarity,
        warnings=run.warnings,
        bands=run.bands,
        removed_shift_ppm=run._removed_shift_ppm,
    )
    return Prepared(usable.bands, traits, Saturated.concatenate(saturated), unmeasured_s.size, remainder)


def _usable(run: Run, points: PointIndex, settings: PickSettings) -> _Usable:
    in_range, is_used = _scans_in_range(run, settings), np.zeros(points.mz.size, bool)
    own = slice(*np.searchsorted(points.mz, settings.mz_range)) if settings.mz_range else slice(None)
    within = points.take(own)
    if points.mz.size and not within.mz.size:
        raise InputError(f"it has no point within pick.mz_range, {list(settings.mz_range)}. Widen that.")
    layout = run.bands or Bands(cuts=np.empty(0), has_scan=np.ones((1, run.rt_s.size), bool))
    bands, unmeasured_s = [], np.empty(0)
    for place, own_points, mz_from, mz_to in replace(layout, has_scan=layout.has_scan & in_range).split(within):
        measured = is_measured(own_points)
        unmeasured_s = np.union1d(unmeasured_s, own_points.rt_s[~measured])
        own_points = own_points.of_scans(measured)
        is_kept_scan = np.isin(run.rt_s, own_points.rt_s)
        is_used[own][place] = is_kept_scan.all() or is_kept_scan[within.scan[place]]
        threshold = scan_thresholds(own_points)
        if settings.noise_level:
            threshold[:] = settings.noise_level
        bands.append(Band(points=own_points, threshold=threshold, mz_from=mz_from, mz_to=mz_to))
    return _Usable(bands, *measure_points(run, bands), unmeasured_s, points.take(np.flatnonzero(~is_used)))


def _steadied(run: Run, settings: PickSettings) -> tuple[Run, _Usable]:
    """Without each scan's m/z shift. That depends on no setting, so a restored run need not be measured again."""
    removed = run._removed_shift_ppm
    if removed is not None and not settings.remove_mz_shift:
        run = replace(_shifted(run, -removed), _removed_shift_ppm=None)
    points = PointIndex.of(run)
    usable = _usable(run, points, settings)
    if removed is not None or not settings.remove_mz_shift:
        return run, usable
    is_narrowed = settings.mz_range or settings.rt_range_s or settings.noise_level
    whole = _usable(run, points, PickSettings()) if is_narrowed else usable
    is_accurate = whole.are_traits_measured and not whole.traits.unit_resolution
    if not is_accurate or (shifts := measure_shifts(points, whole.traits.mz_tol_ppm)) is None:
        return run, usable
    del points, usable, whole
    run = _shifted(run, shifts)
    return run, _usable(run, PointIndex.of(run), settings)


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


def _with_given_traits(usable: _Usable, settings: PickSettings, warnings: list[str]) -> RunTraits:
    traits = replace(usable.traits, noise_level=settings.noise_level or usable.traits.noise_level)
    if settings.mz_tol_ppm:
        return replace(traits, mz_tol_ppm=settings.mz_tol_ppm, unit_resolution=False)
    if not usable.are_traits_measured:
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
    fewer = some.take(slice(None, None, 1 + some.mz.size // _QUANTILE_POINTS))
    return (low * np.quantile(fewer.intensity / low[fewer.scan], _THRESHOLD_QUANTILE)).astype(np.float32)
