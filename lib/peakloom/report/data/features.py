"""The page's table of features."""

import numpy as np

from peakloom.model.result import SURE_FORMULA, Result
from peakloom.model.table import descriptor_numbers, gathered, source_ids, texts
from peakloom.numeric.blocks import by_blocks
from peakloom.numeric.gaps import median_skipping
from peakloom.quality.differences import DIFFERENCES
from peakloom.report.data.packing import Json, filled_columns
from peakloom.report.methods_text import filter_words

BYTES_PER_ROW = 240
# Each has its title and its decimals, or None for text. The script says which of them the table shows.
_COLUMNS: dict[str, tuple[str, int | None]] = {
    "feature_id": ("Feature", None),
    "name": ("Name", None),
    "known_name": ("Known mass", None),
    "identity": ("Identity", None),
    "ms2_name": ("MS2 suggests", None),
    "mz": ("m/z", 4),
    "product_mz": ("Product", 2),
    "rt_s": ("Time (s)", 1),
    "ri": ("RI", 0),
    "ri_library": ("Library RI", 0),
    "score": ("Score", 0),
    "other_name": ("Runner-up", None),
    "internal_standard": ("Internal standard", None),
    "origin": ("Origin", None),
    "ion": ("Ion", None),
    "formula": ("Formula", None),
    "median": ("Median", 0),
    "detected_share": ("Detected", 2),
    "measured_qc_cv_percent": ("QC CV before correction (%)", 1),
    "qc_cv_percent": ("QC CV (%)", 1),
    "blank_ratio": ("Over blank", 1),
    "snr": ("S/N", 1),
    "peak_probability": ("Peak P", 3),
    "match_probability": ("Match P", 3),
    "fold_change": ("Fold", 2),
    "q_value": ("q", 4),
    "compared": ("Fold change of", None),
    "only_in": ("Only in", None),
    "removed": ("Removed", None),
    "flags": ("Flags", None),
    "source_ids": ("In the sources", None),
    "compound": ("Compound", 0),
    "neutral_mass": ("Neutral mass", 4),
    "is_quantified": ("Quantified", 0),
    "ms2_scans": ("MS2 scans", 0),
}


def median_values(result: Result) -> np.ndarray:
    return by_blocks(lambda block: median_skipping(block, 1), result.table.values)


def feature_data(result: Result, median: np.ndarray, rows: np.ndarray) -> Json:
    """The flags and the QC CV are those of the corrected table."""
    table, titles = result.table, dict(_COLUMNS)
    in_sources = texts(" ".join(filter(None, cells)) for cells in zip([""] * len(table), *source_ids(table)))
    available = result.corrected.features | {"median": median, "source_ids": in_sources}
    available |= _of_filters(result) | _of_compounds(result) | _of_differences(result)
    if result.is_corrected:
        available["measured_qc_cv_percent"] = table.features["qc_cv_percent"]
    if np.array_equal(available.get("name", []), available.get("identity", [])):
        available.pop("identity", None)
    if result.kind == "gcms":
        titles["mz"] = ("m/z", 0)
    if result.kind == "srm":
        titles["mz"] = ("Precursor", 2)
        available["name"] = np.where(available["name"] == available["feature_id"], "", available["name"])
    if quantities := result.quantities:
        available["internal_standard"] = gathered(
            quantities.internal_standards, quantities.numbers_of(np.arange(len(table)))
        )
    if np.fmax.reduce(median, initial=0) < 1000:
        titles["median"] = ("Median", 2)
    steps = result.record.filter.steps if result.record.filter else []
    return {
        "columns": filled_columns(available, titles, rows),
        "count": rows.size,
        "total": len(table),
        "is_nominal": result.kind in ("gcms", "srm") or result.record.is_unit_resolution,
        "is_corrected": result.is_corrected,
        "filter_words": {step.reason: filter_words(step) for step in steps} if steps else None,
    }


def _of_filters(result: Result) -> dict[str, np.ndarray]:
    if result.kept_rows is None:
        return {}
    reasons = texts([""] * len(result.table))
    reasons[np.setdiff1d(np.arange(reasons.size), result.kept_rows)] = result.side_tables["removed.tsv"]["reason"]
    return {"removed": reasons}


def _of_compounds(result: Result) -> dict[str, np.ndarray]:
    if not (compounds := result.compounds):
        return {}
    number = compounds.numbers_of(result.table.features["compound_id"])
    formulas, probability = compounds.columns["formula"], compounds.columns["formula_probability"]
    return {
        "compound": number,
        "formula": np.where(probability < SURE_FORMULA, formulas + "?", formulas)[number],
        "neutral_mass": descriptor_numbers(result.table, "neutral_mass", np.nan),
        "is_quantified": np.isin(np.arange(number.size), compounds.rows).astype(int),
    }


def _of_differences(result: Result) -> dict[str, np.ndarray]:
    if not (found := result.side_tables.get(DIFFERENCES)):
        return {}
    place = np.full(len(result.table), -1)
    place[slice(None) if result.kept_rows is None else result.kept_rows] = np.arange(found["q_value"].size)
    compared = np.where(np.isnan(found["fold_change"]), "", found["group"] + " over " + found["reference"])
    columns = {name: found[name] for name in ("fold_change", "q_value", "only_in")} | {"compared": compared}
    return {name: gathered(column, place) for name, column in columns.items()}
