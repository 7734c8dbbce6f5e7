"""A row for each compound, with the values of its most reliable ion."""

import numpy as np

from peakloom.compounds.columns import Described
from peakloom.model.result import CompoundTable
from peakloom.model.table import FeatureTable, compound_names, descriptor_numbers, texts
from peakloom.numeric.blocks import by_blocks, row_blocks

_SURE_MEMBER = 0.9
_DISTORTING_FLAGS = ("saturated", "cut_off", "blended", "low_snr")
_PRESENCE_SHARE = 0.9  # of the compound's most often found ion
_CV_FACTOR, _CV_MARGIN_PERCENT = 2.0, 5.0  # over its steadiest, since a CV of few QCs is rough
_TALL_SHARE = 0.1  # of its tallest ion. Among many small ones, some look steady by luck.


def reliable_first(table: FeatureTable, compound: np.ndarray) -> np.ndarray:
    """The rows in the order in which they should stand for their ``compound``: sure, undistorted, present, steady."""
    features, group = table.features, np.unique(compound.astype(str), return_inverse=True)[1]
    filled = by_blocks(lambda block: np.isfinite(block).sum(axis=1), table.values)
    total = by_blocks(lambda block: np.nansum(block, axis=1, dtype=float), table.values)
    cv_percent = descriptor_numbers(table, "qc_cv_percent", np.nan)
    (most_filled, most_total), least_cv = np.zeros((2, len(table))), np.full(len(table), np.nan)
    np.maximum.at(most_filled, group, filled)
    np.maximum.at(most_total, group, total)
    np.fmin.at(least_cv, group, np.where(total >= _TALL_SHARE * most_total[group], cv_percent, np.nan))
    ions = features.get("ion", [""] * len(table))
    faults = (
        np.array([ion == "artefact" for ion in ions], bool),
        descriptor_numbers(table, "ion_probability", 1) < _SURE_MEMBER,
        np.array([any(flag in cell for flag in _DISTORTING_FLAGS) for cell in features["flags"]], bool),
        _lacks_samples(table),
        filled < _PRESENCE_SHARE * most_filled[group],
        cv_percent > _CV_FACTOR * least_cv[group] + _CV_MARGIN_PERCENT,
        compound != features["feature_id"],
    )
    return np.lexsort((-total, *faults[::-1]))


def _lacks_samples(table: FeatureTable) -> np.ndarray:
    """Where polarities are joined, the rows of the one that has fewer samples."""
    is_positive = table.features.get("polarity", texts([""] * len(table))) == "positive"
    if is_positive.all() or not is_positive.any():
        return np.zeros(len(table), bool)
    first, second = (
        np.any(
            [np.isfinite(table.values[block][own[block]]).any(axis=0) for block in row_blocks(*table.values.shape)],
            axis=0,
        ).sum()
        for own in (is_positive, ~is_positive)
    )
    return np.where(is_positive, first < second, second < first)


def compound_table(table: FeatureTable, described: Described, kept_rows: np.ndarray | None) -> CompoundTable:
    """``table`` is the corrected one. An ion that passes the filters comes before one that does not."""
    features, main = table.features, described.main_row
    passes = np.ones(len(table), bool) if kept_rows is None else np.isin(np.arange(len(table)), kept_rows)
    order = reliable_first(table, features["compound_id"])
    order = order[np.argsort(~passes[order], kind="stable")]
    rows = np.sort(order[np.unique(main[order], return_index=True)[1]])
    own = described.take(main[rows])
    flags = zip(features["flags"][rows], own.is_sure.tolist(), passes[rows].tolist())
    columns = {
        "compound_id": features["compound_id"][rows],
        "neutral_mass": own.mass,
        "rt_s": table.rt_s[main[rows]],
        "name": _names(table, described)[main[rows]],
        "formula": own.formula,
        "formula_probability": own.formula_probability.round(3),
        "other_formula": own.other_formula,
        "feature_id": features["feature_id"][rows],
        "ions": np.bincount(main, ~described.is_artefact)[main[rows]].astype(int),
        "flags": texts(
            ";".join(filter(None, (cell, "assumed_mass" * (not is_sure), "filtered_out" * (not is_kept))))
            for cell, is_sure, is_kept in flags
        ),
    }
    return CompoundTable(rows=rows, columns=columns)


def _names(table: FeatureTable, described: Described) -> np.ndarray:
    """By main row: the user's own name, else a library's, else a known table's, if the ion fits it."""
    blank, main = texts([""] * len(table)), described.main_row
    sources = (
        compound_names(table),
        np.where(described.fits(table, "ms2_adduct"), table.features.get("ms2_name", blank), ""),
        np.where(described.fits(table, "known_ion"), table.features.get("known_name", blank), ""),
    )
    names, main_last = blank.copy(), np.argsort(main == np.arange(len(table)), kind="stable")
    for source in sources[::-1]:
        named = main_last[source[main_last] != ""]
        names[main[named]] = source[named]
    return names
