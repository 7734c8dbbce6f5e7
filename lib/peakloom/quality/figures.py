"""Figures and flags per feature and per sample."""

from collections.abc import Mapping, Sequence

import numpy as np

from peakloom.model.alignment import LIKELY_PEAK
from peakloom.model.cells import Status
from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.model.table import FeatureTable, cell_status, descriptor_numbers, texts
from peakloom.numeric.gaps import cv_percent, median_skipping, positive_logs
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import ratio
from peakloom.quality.settings import QualitySettings

_LOW_SNR, _RARE_SHARE, _SURE_MATCH = 3.0, 0.2, 0.9
_FAILED_SHARE, _OUTLIER_SD, _LEAST_PEERS = 0.25, 6.0, 5
# No blank has half of a sample's signal in most of its features.
_FULL_BLANK_LEVEL, _FULL_BLANK_SHARE = 0.5, 0.8
_MOST_FEATURES = 3000
_SAME_MZ_SHARE, _WANDER_WIDTHS = 5e-6, 5
_SMALL_SHARE, _ALIKE_SHARE, _NEARLY_ALL = 0.1, 0.3, 0.8
FAILED = "Failed injection?"


def of_type(samples: Sequence[Sample], *types: str) -> np.ndarray:
    return np.array([sample.type in types for sample in samples], bool)


def study_runs(samples: Sequence[Sample]) -> np.ndarray:
    """The samples and QCs. A study that has none is judged by whatever it has, by blanks last."""
    choices = (of_type(samples, *STUDY_TYPES), ~of_type(samples, "blank"), np.ones(len(samples), bool))
    return next((chosen for chosen in choices if chosen.any()), choices[-1])


def feature_figures(
    table: FeatureTable,
    samples: Sequence[Sample],
    settings: QualitySettings,
    snr: np.ndarray | None,
    known_flags: Mapping[str, np.ndarray] | None,
) -> dict[str, np.ndarray]:
    """``snr`` is per cell and ``known_flags`` are per feature, where the raw data tell them."""
    is_blank, values, unknown = of_type(samples, "blank"), table.values, np.full(len(table), np.nan)
    real = study_runs(samples)
    detected = (cell_status(table)[:, real] == Status.DETECTED).mean(axis=1) if real.any() else unknown
    blank_ratio = unknown
    if is_blank.any() and not (is_blank & real).any():
        in_samples, in_blanks = (np.nansum(values[:, which], axis=1) / which.sum() for which in (real, is_blank))
        blank_ratio = np.where(in_samples + in_blanks > 0, ratio(in_samples, in_blanks, np.inf), np.nan)
    figures = {
        "detected_share": detected,
        "qc_cv_percent": cv_percent(values[:, of_type(samples, "qc")]),
        "blank_ratio": blank_ratio,
        "snr": unknown if snr is None else median_skipping(snr[:, real], 1),
    }
    flags = {
        "high_qc_cv": figures["qc_cv_percent"] > settings.max_qc_cv_percent,
        "in_blank": blank_ratio < settings.min_blank_ratio,
        "low_snr": figures["snr"] < _LOW_SNR,
        "doubtful_peak": descriptor_numbers(table, "peak_probability", np.nan) < LIKELY_PEAK,
        "rarely_detected": (detected < _RARE_SHARE) & np.isfinite(values).any(axis=1),
        "doubtful_match": descriptor_numbers(table, "match_probability", np.nan) < _SURE_MATCH,
        **(known_flags or {}),
        "wandering": _wanders(table, real),
        "missing_in_batch": _is_missing_in_a_batch(table, samples),
    }
    return {name: column.astype(np.float32) for name, column in figures.items()} | {"flags": _joined(table, flags)}


def _joined(table: FeatureTable, flags: Mapping[str, np.ndarray]) -> np.ndarray:
    patterns, pattern = np.unique(np.array(list(flags.values())).T @ (1 << np.arange(len(flags))), return_inverse=True)
    ours = texts(";".join(name for bit, name in enumerate(flags) if code >> bit & 1) for code in patterns)[pattern]
    if "flags" in table.features:
        return texts(";".join(filter(None, both)) for both in zip(table.features["flags"], ours))
    return ours


def _wanders(table: FeatureTable, real: np.ndarray) -> np.ndarray:
    """Two close rows of one m/z that are never both large in one sample may be one compound.

    That may be chance, unless they are alike in size or together fill nearly all samples.
    """
    wanders = np.zeros(len(table), bool)
    if "width_s" not in table.features or not real.any():
        return wanders
    placed, width_s = np.flatnonzero(np.isfinite(table.mz)), descriptor_numbers(table, "width_s", 0.0)
    span = descriptor_numbers(table, "mz_max", table.mz) - descriptor_numbers(table, "mz_min", table.mz)
    reach = np.maximum(_SAME_MZ_SHARE * table.mz, span / 2)[placed]
    i, j = (placed[side] for side in pairs_within(table.mz[placed], table.mz[placed], reach))
    near = (i != j) & (np.abs(table.rt_s[i] - table.rt_s[j]) < _WANDER_WIDTHS * np.maximum(width_s[i], width_s[j]))
    i, j = i[near], j[near]
    first, second = (np.nan_to_num(table.values[side][:, real]) for side in (i, j))
    lower_top, higher_top = np.sort([first.max(axis=1), second.max(axis=1)], axis=0)
    excludes = np.minimum(first, second).max(axis=1) < _SMALL_SHARE * lower_top
    fills = np.mean(np.maximum(first, second) > _SMALL_SHARE * lower_top[:, None], axis=1) >= _NEARLY_ALL
    is_split = excludes & ((lower_top > _ALIKE_SHARE * higher_top) | fills)
    wanders[i[is_split]] = wanders[j[is_split]] = True
    return wanders


def _is_missing_in_a_batch(table: FeatureTable, samples: Sequence[Sample]) -> np.ndarray:
    """One batch wholly lacks it, while another commonly has it: in its QCs, or without those in its samples."""
    batch, is_filled = texts(sample.batch for sample in samples), np.isfinite(table.values)
    is_missing = np.zeros(len(table), bool)
    for is_peer, least_runs, common_share in (
        (of_type(samples, "qc"), 1, 0.5),
        (of_type(samples, *STUDY_TYPES), 3, 0.8),
    ):
        members = [is_peer & (batch == name) for name in set(batch)]
        shares = [is_filled[:, own].mean(axis=1) for own in members if own.sum() >= least_runs]
        if len(shares) > 1:
            is_missing |= (np.min(shares, axis=0) == 0) & (np.max(shares, axis=0) >= common_share)
    return is_missing


def sample_figures(table: FeatureTable, samples: Sequence[Sample]) -> dict[str, np.ndarray]:
    """Each sample is judged against the others of its batch."""
    found = np.isfinite(table.values)
    warnings, batch = texts([""] * len(samples)), texts(sample.batch for sample in samples)
    is_blank = of_type(samples, "blank")
    is_judged = is_blank | of_type(samples, *STUDY_TYPES)  # Standards and conditioning runs are meant to differ.
    for members in ((batch == name) & is_judged for name in dict.fromkeys(batch)):
        if (members & ~is_blank).sum() >= 2:
            warnings[members] = _judged(table.values[:, members], is_blank[members])
    return {
        "features": found.sum(axis=0),
        "detected": np.sum(cell_status(table) == Status.DETECTED, axis=0),
        "total_signal": np.nansum(table.values, axis=0).astype(np.float32),
        "warning": warnings,
    }


def _judged(values: np.ndarray, is_blank: np.ndarray) -> list[str]:
    common = np.flatnonzero((values[:, ~is_blank] > 0).mean(axis=1) >= 0.5)
    logs = positive_logs(values[common[:: 1 + common.size // _MOST_FEATURES]])
    if len(logs) < _LEAST_PEERS:
        return [""] * is_blank.size
    deviation = logs - median_skipping(logs[:, ~is_blank], 1)[:, None]
    level, share = np.nan_to_num(median_skipping(deviation, 0), nan=-20), np.isfinite(logs).mean(axis=0)
    distance = np.nan_to_num(median_skipping(np.abs(deviation - level), 0))
    peers = np.sort(distance[~is_blank])
    # Pooled QCs lie much closer to the middle than real samples, so the yardstick is the upper part of the spread.
    typical = peers[(peers.size - 1) * 3 // 4]
    limit = max(2 * typical, typical + _OUTLIER_SD * (typical - peers[peers.size // 2]), 0.3)
    verdicts = []
    for blank, own_level, own_share, own_distance in zip(
        is_blank, np.exp(level), share / np.max(share[~is_blank]), distance
    ):
        if blank:
            is_full = own_level > _FULL_BLANK_LEVEL and own_share > _FULL_BLANK_SHARE
            text = "This blank holds about as much as a sample. Check its label." if is_full else ""
        elif min(own_level, own_share) < _FAILED_SHARE:
            text = (
                f"{FAILED} It has {own_share:.0%} of the usual features, at {own_level:.0%} of the usual signal. "
                "Inject it again."
            )
        elif own_level > 1 / _FAILED_SHARE:
            text = f"Outlier: its signal is {own_level:.1f} times the usual. Check its dilution."
        else:
            is_outlier = peers.size >= _LEAST_PEERS and own_distance > limit
            text = "Outlier: its profile is unlike the others'. Check its label and preparation." if is_outlier else ""
        verdicts.append(text)
    return verdicts
