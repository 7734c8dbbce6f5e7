"""The three search passes and the profile. Each run is read once per pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.gcms.locating.locate import locate_targets
from peakloom.gcms.lookup import scans_between, tallest
from peakloom.gcms.settings import Normalisation, SearchSettings
from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Hits, Library, Profile, Target
from peakloom.numeric.gaps import median_skipping, pairwise_correlation
from peakloom.numeric.segments import Segments

_WINDOWS_S, _LEAST_WINDOWS_SCANS = np.array([2.0, 1.0, 0.2]), np.array([5.0, 2.5, 1.5])
_FAME_RI_PER_S = 1000.0


def search_library(
    runs: Sequence[ApexList],
    library: Library,
    settings: SearchSettings | None = None,
    *,
    days: Sequence[str] | None = None,
) -> Profile:
    """Find every target of the ``library`` in all ``runs``, which need retention indices and may be loaded on demand.

    ``settings`` are the config's ``search``. ``days`` names each run's batch, within which heights are normalised.
    """
    settings, targets = settings or SearchSettings(), library.targets
    day = np.unique([""] * len(runs) if days is None else list(days), return_inverse=True)[1]
    library_ri = np.array([np.nan if target.ri is None else target.ri for target in targets])
    example = typical_run(runs)
    _check_scale(library_ri, example)
    located = locate_targets(runs, example, targets, library_ri)
    given = [target.windows_ri if settings.use_library_windows else (None, None, None) for target in targets]
    defaults = settings.windows_ri or default_windows(example)
    windows = np.array([[own or default for own, default in zip(three, defaults)] for three in given], float)
    is_measured = np.array([not (settings.windows_ri or any(three)) for three in given])
    windows[is_measured] = located.windows_ri[is_measured]
    by_spectrum = is_measured & np.isnan(located.open_ri)
    working_ri, sample_ri = located.working_ri.copy(), located.sample_ri.copy()
    if (rest := np.flatnonzero(~by_spectrum)).size:
        centres = np.where(is_measured, located.open_ri, library_ri)[rest]
        selective = [targets[number].selective_masses for number in rest.tolist()]
        working_ri[rest], sample_ri[rest] = _first_two_passes(runs, selective, centres, windows[rest], day, settings)
    rows, hits = _search(runs, [target.top_masses for target in targets], sample_ri, windows[:, 2])
    heights = normalised(hits.height, day, settings.profile_normalise or settings.normalise)
    found = [
        _describe(target, hits.take(part), heights[part], settings) for target, part in zip(targets, _slices(rows))
    ]
    median_ri = np.array([one["median_ri"] for one in found])
    probability = np.where(by_spectrum, located.probability, located.probability_at(median_ri))
    return Profile(
        library=library,
        windows_ri=windows,
        ri_per_s=ri_per_second(example),
        working_ri=working_ri,
        sample_ri=sample_ri,
        peak_probability=np.where(located.has_spectrum & np.isfinite(library_ri), probability, np.nan),
        anchors=located.offset.anchors if is_measured.any() else None,
        hits=hits,
        first_row=np.r_[0, rows.stops],
        correlates=np.concatenate([one.pop("correlates") for one in found]),
        **{name: np.array([one[name] for one in found]) for name in found[0]},
    )


def _first_two_passes(
    runs: Sequence[ApexList],
    selective: list[tuple[int, ...]],
    centres: np.ndarray,
    windows: np.ndarray,
    day: np.ndarray,
    settings: SearchSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """TargetSearch's way to each target's RI in the study, and in each sample."""
    rows, hits = _search(runs, selective, centres[:, None], windows[:, 0])
    working_ri = np.array([median_skipping(hits.ri[part].ravel(), 0) for part in _slices(rows)])
    _, hits = _search(runs, selective, working_ri[:, None], windows[:, 1])
    levels, sample_ri = np.log2(normalised(hits.height, day, settings.normalise)), []
    for part in _slices(rows):
        passes = _passes(levels[part], settings.min_correlation, settings.min_pairs)
        sample_ri.append(median_skipping(hits.ri[part][passes[passes.sum(axis=1).argmax()]], 0))
    return working_ri, np.array(sample_ri)


def typical_run(runs: Sequence[ApexList]) -> ApexList:
    """The first run that has an axis to speak of."""
    run = next((run for run in runs if run.rt_s.size > 1), None)
    if run is None or run.ri is None:
        raise InputError(
            "The runs hold no apexes, or no retention indices. Check the files, and add indices with with_ri."
        )
    return run


def ri_per_second(run: ApexList) -> float:
    """The slope of the RI scale. That of the FAME scale, which the published defaults assume, counts as 1000."""
    assert run.ri is not None
    slope = float(np.ptp(run.ri) / np.ptp(run.rt_s))
    return _FAME_RI_PER_S if 0.6 < slope / _FAME_RI_PER_S < 1.6 else slope


def default_windows(run: ApexList) -> tuple[float, ...]:
    """2, 1 and 0.2 s on the run's RI scale, and never less than a few scans."""
    return tuple(
        ri_per_second(run) * np.maximum(_WINDOWS_S, _LEAST_WINDOWS_SCANS * np.quantile(np.diff(run.rt_s), 0.1))
    )


def _check_scale(library_ri: np.ndarray, run: ApexList) -> None:
    assert run.ri is not None
    known = library_ri[np.isfinite(library_ri)]
    if not known.size:
        raise InputError("No target of the library has a retention index. Add them, or use another library.")
    # Extrapolated to the start of a run, a large scale can reach down to a small one's values.
    margin = 0.02 * np.ptp(run.ri)
    if not np.any((known > max(run.ri[0] - margin, 0.02 * run.ri[-1])) & (known < run.ri[-1] + margin)):
        raise InputError(
            f"The library's RIs ({known.min():g} to {known.max():g}) cannot be on the markers' scale, where the runs "
            f"span {run.ri[0]:.0f} to {run.ri[-1]:.0f}. Give the markers their RIs on the library's scale."
        )


def _slices(rows: Segments) -> list[slice]:
    return [slice(start, stop) for start, stop in zip(rows.starts.tolist(), rows.stops.tolist())]


def _search(
    runs: Sequence[ApexList], masses: list[tuple[int, ...]], centres: np.ndarray, half_windows: np.ndarray
) -> tuple[Segments, Hits]:
    """``centres`` has a column per sample, or one for all."""
    rows, mass = Segments(np.array([len(own) for own in masses])), np.concatenate(masses)
    hits = None
    for sample, (run, centre) in enumerate(zip(runs, np.broadcast_to(centres, (len(masses), len(runs))).T)):
        assert run.ri is not None
        first, stop = scans_between(run.ri, centre - half_windows, centre + half_windows)
        own = vars(tallest(run, mass, rows.spread(first), rows.spread(stop)))
        hits = hits or {name: np.empty((mass.size, len(runs)), column.dtype) for name, column in own.items()}
        for name, column in own.items():
            hits[name][:, sample] = column
    assert hits
    return rows, Hits(**hits)


def normalised(heights: np.ndarray, day: np.ndarray, method: Normalisation) -> np.ndarray:
    if method == "none":
        return heights
    groups, result = day * (method == "day"), heights.copy()
    for group in np.unique(groups):
        result[:, groups == group] /= median_skipping(heights[:, groups == group], 1)[:, None]
    return result


def _passes(levels: np.ndarray, least: float, min_pairs: int) -> np.ndarray:
    r, pairs = pairwise_correlation(levels)
    return ((r > least) & (pairs >= min_pairs)) | np.eye(len(levels), dtype=bool)


def _describe(target: Target, hits: Hits, heights: np.ndarray, settings: SearchSettings) -> dict[str, np.ndarray]:
    least = settings.min_correlation if settings.profile_min_correlation is None else settings.profile_min_correlation
    min_pairs = settings.profile_min_pairs or settings.min_pairs
    selective = len(target.selective_masses)
    levels = np.log2(heights)
    hub = _passes(levels[:selective], least, min_pairs + 1).sum(axis=1).argmax()
    correlates = _passes(levels, least, min_pairs)[hub] if selective > 1 else np.arange(len(heights)) == 0
    masses, observed = np.array(target.top_masses), observed_spectrum(hits)
    return {
        "correlates": correlates,
        "intensity": median_skipping(heights[correlates], 0),
        "ri": median_skipping(hits.ri[correlates], 0),
        "rt_s": median_skipping(hits.rt_s[correlates], 0),
        "median_ri": median_skipping(hits.ri[correlates].ravel(), 0),
        "score_all": _score(target, masses, observed),
        "score_correlating": _score(target, masses[correlates], observed[correlates]),
    }


def observed_spectrum(hits: Hits) -> np.ndarray:
    return np.nan_to_num(median_skipping(hits.height, 1))


def _score(target: Target, masses: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """1000 for identical spectra, 0 for nothing in common."""
    if masses.size < 3 or not target.spectrum_mz:
        return np.array(np.nan)
    listed = masses[:, None] == np.array(target.spectrum_mz)
    shared = listed.any(axis=1)
    ours, theirs = observed[shared], (listed * np.array(target.spectrum_intensity)).max(axis=1)[shared]
    if not ours.any() or not theirs.any():
        return np.array(0.0)
    ours, theirs = 999 * ours / ours.max(), 999 * theirs / theirs.max()
    return np.rint(1000 * (1 - np.abs(ours - theirs).sum() / (ours + theirs).sum()))


def on_scale_of(library: Library, run: ApexList, ri_may_be_seconds: bool) -> Library:
    """For a library or runs with times and no RIs. Without markers, the usual ``run`` has times as ``ri``."""
    assert run.ri is not None
    has_ri = any(target.ri is not None for target in library.targets)
    times_s = np.array([np.nan if target.rt_s is None else target.rt_s for target in library.targets])
    has_times, is_indexed = np.isfinite(times_s).any(), not np.array_equal(run.ri, run.rt_s)
    if has_ri and is_indexed:
        return library
    if has_ri and ri_may_be_seconds:
        warning = (
            "There are no markers, so the library's RI column is taken to hold times in seconds. If it holds retention "
            "indices, other compounds have been given the targets' names: name 'markers'."
        )
        return replace(library, warnings=(*library.warnings, warning))
    if not has_times:
        if has_ri:
            raise InputError(
                "The library has retention indices, but the runs have none. Name 'markers' in the config, or give the "
                "library's records a RETENTIONTIME in minutes."
            )
        return library
    # Most programs write minutes, but some write seconds under the same key.
    within = [np.sum((times >= run.rt_s[0]) & (times <= run.rt_s[-1])) for times in (times_s, times_s / 60)]
    times_s, unit = (times_s / 60, ", as seconds") if within[1] > within[0] else (times_s, "")
    ri = np.interp(times_s, run.rt_s, run.ri, left=np.nan, right=np.nan) if is_indexed else times_s
    targets = tuple(
        replace(one, ri=own if np.isfinite(own) else None) for one, own in zip(library.targets, ri.tolist())
    )
    scale = "" if is_indexed else " The RI columns hold seconds."
    warning = f"The targets were sought by the library's retention times{unit}, which must be of this method.{scale}"
    return replace(library, targets=targets, warnings=(*library.warnings, warning))
