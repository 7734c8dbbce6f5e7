"""Figures and flags per feature and per sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakloom.model.alignment import LIKELY_PEAK
from peakloom.model.errors import notice, of_kind
from peakloom.model.samples import STUDY_TYPES, Sample
from peakloom.model.table import FeatureTable, Status, cell_status, descriptor_numbers, has_flag, status_counts, texts
from peakloom.numeric.blocks import by_blocks, cells_at, row_blocks, summed_blocks
from peakloom.numeric.gaps import median_skipping, positive_logs
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments, ratio
from peakloom.quality.design import Design, numbered_labels
from peakloom.quality.qc_check import odd_qcs
from peakloom.quality.settings import QualitySettings

_LOW_SNR, _RARE_SHARE, _SURE_MATCH = 3.0, 0.2, 0.9
_CARRIED_FLAGS = (
    *("rejected", "accepted", "detached", "edited"),
    *("doubtful_peak", "doubtful_match", "saturated", "cut_off", "not_acquired", "blended"),
)
_FAILED_SHARE, _OUTLIER_SD, _LEAST_PEERS = 0.25, 6.0, 5
_ORDINARY_TOTAL = 0.4
# No blank has half of a sample's signal in most of its features.
_FULL_BLANK_LEVEL, _FULL_BLANK_SHARE = 0.5, 0.8
_MOST_FEATURES, _MOST_CELLS = 3000, 3_000_000
_SAME_MZ_SHARE, _WANDER_WIDTHS = 5e-6, 5
_SMALL_SHARE, _ALIKE_SHARE, _NEARLY_ALL = 0.1, 0.3, 0.8
_WHOLE_WIDTHS = 0.8  # A peak that is recorded this far from its apex has lost little, even with some tail.
_SHORT_SHARE, _SHORT_WIDTHS = 0.02, 3  # of the longest run: runs of one method differ by less than either
_WORRYING_SHARE = 0.1  # of the features. Drift alone takes fewer beyond a run's end.


def of_type(samples: Sequence[Sample], *types: str) -> np.ndarray:
    return np.array([sample.type in types for sample in samples], bool)


def study_runs(samples: Sequence[Sample]) -> np.ndarray:
    """The samples and QCs. A study that has none is judged by whatever it has, by blanks last."""
    choices = (of_type(samples, *STUDY_TYPES), ~of_type(samples, "blank"), np.ones(len(samples), bool))
    return next((chosen for chosen in choices if chosen.any()), choices[-1])


def failed_injections(figures: Mapping[str, np.ndarray]) -> np.ndarray:
    """From the result of ``sample_figures``."""
    return np.array([one.kind == "failed_injection" for one in of_kind("sample", figures["warning"])], bool)


def blank_ratios(values: np.ndarray, samples: Sequence[Sample]) -> np.ndarray:
    """The mean of the highest group of samples and QCs over that of the blanks. Empty cells count as zero."""
    is_blank, real = of_type(samples, "blank"), study_runs(samples)
    if not is_blank.any() or (is_blank & real).any():
        return np.full(len(values), np.nan)
    runs = np.flatnonzero(real)
    group = numbered_labels(texts(samples[run].group for run in runs.tolist()))
    groups, runs = Segments(np.bincount(group)), runs[np.argsort(group, kind="stable")]

    def means(block: np.ndarray) -> np.ndarray:
        block = np.where(np.isnan(block), 0, block)
        in_groups = np.add.reduceat(block[:, runs], groups.starts, axis=1) / groups.lengths
        return np.column_stack([in_groups.max(axis=1), block[:, is_blank].mean(axis=1)])

    in_samples, in_blanks = by_blocks(means, values).T
    return np.where(in_samples + in_blanks > 0, ratio(in_samples, in_blanks, np.inf), np.nan)


def detected_runs(table: FeatureTable, runs: np.ndarray) -> np.ndarray:
    """A peak that the chemist has integrated counts too."""
    is_detected = np.isin(list(Status), (Status.DETECTED, Status.MANUAL))
    return by_blocks(lambda block: is_detected[block[:, runs]].sum(axis=1), cell_status(table))


def with_sources_flags(table: FeatureTable) -> FeatureTable:
    """What only their raw runs or their review could tell of the inputs holds for a table that has their values."""
    sources = [name for name in table.features if name == "input_flags" or name.endswith(":flags")]
    if not sources:
        return table
    flags = {flag: np.any([has_flag(table, flag, name) for name in sources], axis=0) for flag in _CARRIED_FLAGS}
    flags["accepted"] &= ~flags["rejected"]
    return replace(table, features=table.features | {"flags": _joined(table, flags)})


def feature_figures(
    table: FeatureTable,
    samples: Sequence[Sample],
    settings: QualitySettings,
    snr: np.ndarray | None,
    known_flags: Mapping[str, np.ndarray] | None,
    design: Design | None = None,
) -> dict[str, np.ndarray]:
    """``snr`` is per cell and ``known_flags`` are per feature, where the raw data tell them."""
    values, unknown, real = table.values, np.full(len(table), np.nan), study_runs(samples)
    detected = detected_runs(table, real) / real.sum() if real.any() else unknown
    blank_ratio = blank_ratios(values, samples)
    figures = {
        "detected_share": detected,
        "qc_cv_percent": by_blocks((Design.of(samples) if design is None else design).qc_cv_percent, values),
        "blank_ratio": blank_ratio,
        "snr": unknown if snr is None else by_blocks(lambda block: median_skipping(block[:, real], 1), snr),
    }
    flags = {
        "high_qc_cv": figures["qc_cv_percent"] > settings.max_qc_cv_percent,
        "in_blank": (blank_ratio < settings.min_blank_ratio) & ~has_flag(table, "internal_standard"),
        "low_snr": figures["snr"] < _LOW_SNR,
        "doubtful_peak": descriptor_numbers(table, "peak_probability", np.nan) < LIKELY_PEAK,
        "rarely_detected": (detected < _RARE_SHARE) & by_blocks(lambda block: np.isfinite(block).any(axis=1), values),
        "doubtful_match": descriptor_numbers(table, "match_probability", np.nan) < _SURE_MATCH,
        **(known_flags or {}),
        "wandering": _wanders(table, real),
        "missing_in_batch": _is_missing_in_a_batch(table, samples),
    }
    return {name: column.astype(np.float32) for name, column in figures.items()} | {"flags": _joined(table, flags)}


def with_qc_cv(features: Mapping[str, np.ndarray], qc_cv_percent: np.ndarray, limit: float) -> dict[str, np.ndarray]:
    """The descriptors with another QC CV, and flagged by it."""
    others = ([flag for flag in cell.split(";") if flag not in ("", "high_qc_cv")] for cell in features["flags"])
    flags = (";".join(["high_qc_cv"] * is_high + own) for is_high, own in zip((qc_cv_percent > limit).tolist(), others))
    return {**features, "qc_cv_percent": qc_cv_percent, "flags": texts(flags)}


def _joined(table: FeatureTable, flags: Mapping[str, np.ndarray]) -> np.ndarray:
    patterns, pattern = np.unique(np.array(list(flags.values())).T @ (1 << np.arange(len(flags))), return_inverse=True)
    ours = texts(";".join(name for bit, name in enumerate(flags) if code >> bit & 1) for code in patterns)[pattern]
    if "flags" in table.features:
        return texts(_tidy(f"{earlier};{own}") for earlier, own in zip(table.features["flags"], ours))
    return ours


def _tidy(cell: str) -> str:
    """Each flag once. The chemist's word ends the doubt of a peak."""
    flags = dict.fromkeys(cell.split(";"))
    return ";".join(flag for flag in flags if flag and not ("accepted" in flags and flag in ("doubtful_peak", "weak")))


def _wanders(table: FeatureTable, real: np.ndarray) -> np.ndarray:
    """Two close rows of one m/z that are never both large in one sample may be one compound.

    That may be chance, unless they are alike in size or together fill nearly all samples.
    """
    wanders = np.zeros(len(table), bool)
    if "width_s" not in table.features or "product_mz" in table.features or not real.any():
        return wanders
    placed, width_s = np.flatnonzero(np.isfinite(table.mz)), descriptor_numbers(table, "width_s", 0.0)
    span = descriptor_numbers(table, "mz_max", table.mz) - descriptor_numbers(table, "mz_min", table.mz)
    reach = np.maximum(_SAME_MZ_SHARE * table.mz, span / 2)[placed]
    i, j = (placed[side] for side in pairs_within(table.mz[placed], table.mz[placed], reach))
    near = (i != j) & (np.abs(table.rt_s[i] - table.rt_s[j]) < _WANDER_WIDTHS * np.maximum(width_s[i], width_s[j]))
    i, j = i[near], j[near]
    for block in row_blocks(i.size, real.size):
        is_split = _take_turns(*(np.nan_to_num(table.values[side[block]][:, real]) for side in (i, j)))
        wanders[i[block][is_split]] = wanders[j[block][is_split]] = True
    return wanders


def _take_turns(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lower_top, higher_top = np.sort([first.max(axis=1), second.max(axis=1)], axis=0)
    excludes = np.minimum(first, second).max(axis=1) < _SMALL_SHARE * lower_top
    fills = np.mean(np.maximum(first, second) > _SMALL_SHARE * lower_top[:, None], axis=1) >= _NEARLY_ALL
    return excludes & ((lower_top > _ALIKE_SHARE * higher_top) | fills)


def filled_shares(values: np.ndarray, sets: Sequence[np.ndarray]) -> np.ndarray:
    """Features x sets: the share of each set of runs, given as a mask, that has a value."""
    members = np.array(sets, np.float32).T
    return by_blocks(lambda block: np.isfinite(block).astype(np.float32) @ members, values) / members.sum(
        axis=0, dtype=float
    )


def _is_missing_in_a_batch(table: FeatureTable, samples: Sequence[Sample]) -> np.ndarray:
    """One batch wholly lacks it, while another commonly has it: in its QCs, or without those in its samples."""
    batch, is_missing = texts(sample.batch for sample in samples), np.zeros(len(table), bool)
    for is_peer, least_runs, common_share in (
        (of_type(samples, "qc"), 1, 0.5),
        (of_type(samples, *STUDY_TYPES), 3, 0.8),
    ):
        members = [is_peer & (batch == name) for name in set(batch)]
        members = [own for own in members if own.sum() >= least_runs]
        if len(members) > 1:
            shares = filled_shares(table.values, members)
            is_missing |= (shares.min(axis=1) == 0) & (shares.max(axis=1) >= common_share)
    return is_missing


def sample_figures(
    table: FeatureTable, samples: Sequence[Sample], whole: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Each sample is judged against the others of its batch. ``whole`` is each run's total signal, if it is known."""
    warnings, batch = texts([""] * len(samples)), texts(sample.batch for sample in samples)
    is_blank = of_type(samples, "blank")
    is_judged = is_blank | of_type(samples, *STUDY_TYPES)  # Standards and conditioning runs are meant to differ.
    for members in ((batch == name) & is_judged for name in dict.fromkeys(batch)):
        if (members & ~is_blank).sum() >= 2:
            logs = _common_logs(table.values, members, members & ~is_blank)
            totals = (
                np.full(members.sum(), np.nan)
                if whole is None
                else ratio(whole[members], np.median(whole[members & ~is_blank]), np.nan)
            )
            warnings[members] = _judged(logs, is_blank[members], totals)
    design = Design.of(samples, failed_injections({"warning": warnings}))
    if design.is_qc.sum() > 1 and len(logs := _common_logs(table.values, is_judged, design.is_study)) >= _LEAST_PEERS:
        levels = np.full(len(samples), np.nan)
        levels[is_judged] = median_skipping(logs - median_skipping(logs[:, design.is_study[is_judged]], 1)[:, None], 0)
        for qc, factor in odd_qcs(levels, design).items():
            found = f"This QC has {factor:.0%} of the signal of its peers, and the samples show no such change."
            warnings[qc] = notice("failed_injection", f"{found} It was not used for correction or for CVs.")
    return {
        "features": summed_blocks(lambda block: np.isfinite(block).sum(axis=0), table.values),
        "detected": status_counts(table)[:, Status.DETECTED],
        "total_signal": summed_blocks(lambda block: np.nansum(block, axis=0), table.values).astype(np.float32),
        "warning": warnings,
    }


def _common_logs(values: np.ndarray, members: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """Of these runs, in some of the features that half of the peers have."""
    columns = np.flatnonzero(peers)
    counts = by_blocks(lambda block: np.sum(block[:, columns] > 0, axis=1), values)
    common = np.flatnonzero(counts >= 0.5 * columns.size)
    step = 1 + max(common.size // _MOST_FEATURES, common.size * columns.size // _MOST_CELLS)
    return positive_logs(cells_at(values, common[::step], np.flatnonzero(members)))


def _judged(logs: np.ndarray, is_blank: np.ndarray, totals: np.ndarray) -> list[str]:
    """A run whose total, as a share of the usual one, is ordinary holds other compounds, and has not failed."""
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
    for blank, own_level, own_share, own_distance, total in zip(
        is_blank, np.exp(level), share / np.max(share[~is_blank]), distance, totals
    ):
        if blank:
            is_full = own_level > _FULL_BLANK_LEVEL and own_share > _FULL_BLANK_SHARE
            text = "This blank holds about as much as a sample. Check its label." if is_full else ""
        elif min(own_level, own_share) < _FAILED_SHARE and not total > _ORDINARY_TOTAL:
            found = f"It has {own_share:.0%} of the usual features, at {own_level:.0%} of the usual signal."
            text = notice("failed_injection", f"Failed injection? {found} Inject it again.")
        elif own_level > 1 / _FAILED_SHARE and not total < 1 / _ORDINARY_TOTAL:
            text = f"Outlier: its signal is {own_level:.1f} times the usual. Check its dilution."
        else:
            is_outlier = peers.size >= _LEAST_PEERS and own_distance > limit
            text = "Outlier: its profile is unlike the others'. Check its label and preparation." if is_outlier else ""
        verdicts.append(text)
    return verdicts


@dataclass(frozen=True, eq=False)
class Coverage:
    # Per feature, in any run:
    is_cut: np.ndarray  # it has a value, of a part of the peak
    is_beyond: np.ndarray  # it has none, and lies where the run did not record
    warnings: list[str]  # per sample


def run_coverage(table: FeatureTable, spans_s: np.ndarray, own_spans_s: np.ndarray, batches: Sequence[str]) -> Coverage:
    """The spans are samples x (first, last): on the table's time scale, and on each run's own clock."""
    width_s, batch = table.features["width_s"], np.array(batches, object)
    start_s, end_s = table.rt_s - _WHOLE_WIDTHS * width_s, table.rt_s + _WHOLE_WIDTHS * width_s
    usual_width_s = np.nanmedian(width_s) if np.isfinite(width_s).any() else 0.0
    longest_s = {name: np.ptp(own_spans_s[batch == name], axis=1).max() for name in set(batches)}
    (is_cut, is_beyond), warnings = np.zeros((2, len(table)), bool), []
    first_s, last_s = spans_s.T
    for block in row_blocks(*table.values.shape):
        values, rt_s = table.values[block], table.rt_s[block, None]
        at_end = (start_s[block, None] < first_s) | (end_s[block, None] > last_s)
        is_cut[block] = np.any(at_end & np.isfinite(values), axis=1)
        is_beyond[block] = np.any(at_end & np.isnan(values) & ((rt_s < first_s) | (rt_s > last_s)), axis=1)
    for (first_s, last_s), own_s, name in zip(spans_s, own_spans_s, batches):
        lacks_s = longest_s[name] - np.ptp(own_s)
        is_short = lacks_s > max(_SHORT_SHARE * longest_s[name], _SHORT_WIDTHS * usual_width_s)
        is_outside = (end_s < first_s) | (start_s > last_s)
        is_worrying = is_short or is_outside.sum() > _WORRYING_SHARE * len(table)
        warnings.append(_warning(own_s) if is_worrying else "")
    return Coverage(is_cut, is_beyond, warnings)


def _warning(own_span_s: np.ndarray) -> str:
    return (
        f"Short run: it covers {own_span_s[0]:.0f} to {own_span_s[1]:.0f} s, less than others. Outside that, an empty "
        "cell does not mean an absent compound; see the flags not_acquired and cut_off."
    )
