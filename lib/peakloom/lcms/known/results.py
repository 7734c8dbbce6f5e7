"""What a feature table and a table of known ions say of each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from peakloom.lcms.known.matching import Found, KnownMatcher
from peakloom.lcms.settings import KnownSettings
from peakloom.model.known import KnownIons, KnownTable
from peakloom.model.peaks import ppm_axis
from peakloom.model.table import FeatureTable, descriptor_numbers, feature_ids, gathered, numbered, texts
from peakloom.numeric.curves import Warp


class MatchFigures(TypedDict):
    known_ions: int
    matched: int
    decoys_matched: int
    mz_tol_ppm: float
    mz_offset_ppm: float
    rt_tol_s: float
    time_anchors: int


@dataclass(frozen=True, eq=False)
class KnownMatches:
    """``feature`` is each known row's row in the table, or -1. These are matches by mass, not identifications."""

    feature: np.ndarray
    error_ppm: np.ndarray
    error_s: np.ndarray  # from the known time, mapped onto the study's clock
    to_study_time: Warp
    figures: MatchFigures


def match_known(
    table: FeatureTable,
    known: KnownTable,
    settings: KnownSettings | None = None,
    *,
    unit_resolution: bool = False,
    mz_tol_ppm: float = 0.0,
) -> KnownMatches:
    """Match the rows of ``table`` to the ``known`` ions one-to-one. An ion without a peak of its own stays unmatched.

    If ``settings`` ask for targeted mode, every known row gets its best feature. ``unit_resolution`` and ``mz_tol_ppm``
    are the alignment's; the tolerance is 5 ppm at least.
    """
    settings, total = settings or KnownSettings(), np.nansum(table.values, axis=1)
    rows = np.flatnonzero(total > 0)
    width_s = float(np.median(descriptor_numbers(table, "width_s", 5.0))) if rows.size else 5.0
    found = Found(
        mz=table.mz[rows],
        rt_s=table.rt_s[rows],
        abundance=total[rows],
        width_s=width_s,
        mz_tol_ppm=mz_tol_ppm,
        unit_resolution=unit_resolution,
    )
    matcher = KnownMatcher(known.ions, found, settings)
    choose = matcher.best_for_each if settings.mode == "targeted" else matcher.one_to_one
    feature, decoy = (gathered(rows, choose(x), -1) for x in (matcher.x, matcher.decoy_x()))
    figures: MatchFigures = {
        "known_ions": feature.size,
        "matched": int(np.sum(feature >= 0)),
        "decoys_matched": int(np.sum(decoy >= 0)),
        "mz_tol_ppm": matcher.mz_tol_ppm,
        "mz_offset_ppm": matcher.mz_offset_ppm,
        "rt_tol_s": matcher.rt_tol_s,
        "time_anchors": matcher.time_anchors,
    }
    error_ppm = ppm_axis(gathered(table.mz, feature, np.nan), unit_resolution) - ppm_axis(
        known.ions.mz, unit_resolution
    )
    return KnownMatches(
        feature, error_ppm, gathered(table.rt_s, feature, np.nan) - matcher.rt_s, matcher.to_study_time, figures
    )


def _match_columns(known: KnownTable, matches: KnownMatches) -> dict[str, np.ndarray]:
    ions, kind = known.ions, np.where(np.isnan(matches.error_s), "m/z", "m/z and time")
    return {
        "known_row": np.arange(1.0, len(ions) + 1),
        "known_name": texts(next(filter(None, names), "") for names in zip(ions.name, ions.hmdb_id, ions.formula)),
        "known_ion": ions.ion,
        "known_mz": ions.mz,
        "known_rt_s": ions.rt_s,
        "known_match": np.where(matches.feature >= 0, kind, "").astype(object),
        "known_error_ppm": matches.error_ppm.round(2),
    }


def pairing(table: FeatureTable, known: KnownTable, matches: KnownMatches) -> dict[str, np.ndarray]:
    """A row per match."""
    matched = matches.feature >= 0
    columns = _match_columns(known, matches) | {"known_error_s": matches.error_s.round(2)}
    return {"feature_id": table.features["feature_id"][matches.feature[matched]]} | {
        k: v[matched] for k, v in columns.items()
    }


def annotated(table: FeatureTable, known: KnownTable, matches: KnownMatches) -> FeatureTable:
    row = np.full(len(table) + 1, -1)
    row[matches.feature] = np.arange(matches.feature.size)
    columns = {name: gathered(values, row[:-1]) for name, values in _match_columns(known, matches).items()}
    return replace(table, features=table.features | columns)


def by_target(table: FeatureTable, known: KnownTable, matches: KnownMatches) -> FeatureTable:
    """A row per known ion, with the measured m/z and time. Each takes one feature, so one isomer, in all runs."""
    targets, columns = table.take(matches.feature), _match_columns(known, matches)
    unfound = texts(name.removesuffix("T0.0") for name in feature_ids(known.ions.mz, np.nan_to_num(known.ions.rt_s)))
    ids = numbered(np.where(matches.feature >= 0, targets.features["feature_id"], unfound))
    sharers: dict[int, list[str]] = {}
    for feature, name in zip(matches.feature.tolist(), ids):
        sharers.setdefault(feature, []).append(name)
    others = texts(
        ";".join(o for o in sharers[f] if o != own) if f >= 0 else "" for f, own in zip(matches.feature.tolist(), ids)
    )
    flags = np.where(matches.feature < 0, "not_found", np.where(others != "", "shared_peak", "")).astype(object)
    named = {
        "feature_id": ids,
        "name": columns.pop("known_name"),
        **columns,
        "shares_peak_with": others,
        "flags": flags,
    }
    return replace(targets, features=targets.features | named)


def each_peak_once(targets: FeatureTable, matches: KnownMatches) -> FeatureTable:
    """The found targets, with those that share a peak in one row under all their names."""
    sharers: dict[int, list[int]] = {}
    for row in np.flatnonzero(matches.feature >= 0).tolist():
        sharers.setdefault(int(matches.feature[row]), []).append(row)
    reduced = targets.take(np.array([rows[0] for rows in sharers.values()], int))
    names = texts("; ".join(dict.fromkeys(filter(None, targets.features["name"][rows]))) for rows in sharers.values())
    return replace(reduced, features=reduced.features | {"name": names})


def update_known(
    known: KnownTable,
    table: FeatureTable,
    matches: KnownMatches,
    times_s: np.ndarray,
    runs: Sequence[str],
    settings: KnownSettings,
) -> KnownTable:
    """Add this study's runs to the figures. ``times_s`` are the cells' times on the study's clock.

    ``runs`` are digests that tell the runs apart; those that the table has counted are not counted again.
    """
    fresh = np.flatnonzero(~np.isin(runs, known.counted_runs))
    is_new = np.isfinite(table.values[:, fresh]).sum(axis=1) >= settings.min_new_runs
    is_new[matches.feature[matches.feature >= 0]] = False
    new = np.flatnonzero(is_new & (settings.mode == "hybrid"))
    ions, feature = KnownIons.concatenate([known.ions, KnownIons.of(mz=table.mz[new])]), np.r_[matches.feature, new]
    areas, times = (gathered(values[:, fresh].astype(float), feature) for values in (table.values, times_s))
    before, runs_before = np.rint(np.nan_to_num(ions.runs * ions.found_share)), np.nan_to_num(ions.runs)
    on_known_clock = matches.to_study_time.inverse()(times)
    rt = _pooled(before, ions.rt_s, ions.rt_sd_s, ions.rt_min_s, ions.rt_max_s, values=on_known_clock)
    area = _pooled(
        before, ions.log_area, ions.log_area_sd, ions.log_area_min, ions.log_area_max, values=np.log10(1 + areas)
    )
    columns = dict(zip(("rt_s", "rt_sd_s", "rt_min_s", "rt_max_s"), rt))
    columns |= dict(zip(("log_area", "log_area_sd", "log_area_min", "log_area_max"), area))
    if fresh.size:
        columns["runs"] = runs_before + fresh.size
        columns["found_share"] = (before + np.isfinite(areas).sum(axis=1)) / columns["runs"]
        for name, earlier, widen in (("mz_min", ions.mz_min, np.fmin), ("mz_max", ions.mz_max, np.fmax)):
            seen = gathered(descriptor_numbers(table, name, table.mz), feature)
            columns[name] = widen(earlier, np.where(np.isnan(seen), np.nan, widen(seen, ions.mz)))
    extra = {name: np.r_[values, texts([""] * new.size)] for name, values in known.extra.items()}
    return KnownTable(
        ions=replace(ions, **columns), extra=extra, counted_runs=tuple(sorted({*known.counted_runs, *runs}))
    )


def _pooled(
    count: np.ndarray, mean: np.ndarray, sd: np.ndarray, low: np.ndarray, high: np.ndarray, *, values: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Mean, sd and extremes of earlier observations and these together. A time with no count yields to these."""
    count, added = count * np.isfinite(mean), np.isfinite(values).sum(axis=1)
    total, old = count + added, np.nan_to_num(mean)
    new_mean = np.where(added > 0, (count * old + np.nansum(values, axis=1)) / np.maximum(total, 1), mean)
    squares = np.maximum(count - 1, 0) * np.nan_to_num(sd) ** 2 + count * (old - new_mean) ** 2
    squares += np.nansum((values - new_mean[:, None]) ** 2, axis=1)
    new_sd = np.where((added > 0) & (total > 1), np.sqrt(squares / np.maximum(total - 1, 1)), sd)
    return new_mean, new_sd, np.fmin.reduce(np.c_[low, values], axis=1), np.fmax.reduce(np.c_[high, values], axis=1)
