"""Adding the quality figures to a Result."""

from dataclasses import replace

import numpy as np

from peakloom.model.record import QualityRecord
from peakloom.model.result import Result
from peakloom.model.table import texts
from peakloom.numeric.gaps import cv_percent, median_skipping
from peakloom.quality.correction import correct_batches
from peakloom.quality.figures import feature_figures, of_type, sample_figures
from peakloom.quality.ions import group_ions
from peakloom.quality.settings import QualitySettings

CORRECTED = "features.corrected.tsv"
# Ions are grouped within the alignment's tolerance, but no less than the first; a table does not tell its own.
_LEAST_ION_PPM, _TABLE_ION_PPM = 5.0, 10.0
_UPPER_HALF_WIDTHS = 0.6  # from the apex: half a width, and a little more as peaks lean
_OUR_COLUMNS = ("detected_share", "qc_cv_percent", "blank_ratio", "snr", "flags", "compound_id", "ion", "neutral_mass")


def assessed(result: Result, settings: QualitySettings) -> Result:
    table, samples = result.table, result.samples
    if result.kind == "table":  # Another program's columns of these names are kept beside ours.
        table = replace(
            table,
            features={f"input_{k}" if k in (*_OUR_COLUMNS, "width_s") else k: v for k, v in table.features.items()},
        )
    snr, cut_off = (result.lcms.cells.snr, _cut_off(result)) if result.kind == "lcms" else (None, None)
    columns = feature_figures(table, samples, settings, snr, cut_off)
    if settings.group_ions and result.kind != "gcms":
        tolerances = [batch.mz_tol_ppm for batch in result.record.batch_list]
        columns |= group_ions(table, mz_tol_ppm=max([_LEAST_ION_PPM, *tolerances]) if tolerances else _TABLE_ION_PPM)
    carried = {name: column for name, column in table.features.items() if ":" in name}
    own = {name: column for name, column in table.features.items() if name not in carried}
    table = replace(table, features=own | columns | carried)
    figures = sample_figures(table, samples)
    warning, is_qc = figures.pop("warning"), of_type(samples, "qc")
    warnings = [f"{sample.name}: {text}" for sample, text in zip(samples, warning) if text]
    record, others = QualityRecord(median_qc_cv_percent=median_skipping(columns["qc_cv_percent"], 0).item()), {}
    if settings.correct:
        corrected = correct_batches(table, samples)
        qc_cv = cv_percent(corrected.values[:, is_qc]).astype(np.float32)
        others[CORRECTED] = replace(
            corrected, features=table.features | {"qc_cv_percent": qc_cv}, status=None, cell_rt_s=None
        )
        record = replace(record, median_corrected_qc_cv_percent=median_skipping(qc_cv, 0).item())
        warnings += corrected.warnings
    return replace(
        result,
        table=table,
        other_tables=result.other_tables | others,
        sample_figures=figures | _shifts(result) | {"warning": texts(warning)},
        record=replace(result.record, quality=record),
        warnings=(*result.warnings, *warnings),
    )


def _cut_off(result: Result) -> np.ndarray:
    """Features whose upper half reaches an end of the runs."""
    ends = np.median([run.to_result_time(run.chromatogram[0, [0, -1]]) for run in result.lcms.runs], axis=0)
    reach_s = _UPPER_HALF_WIDTHS * result.table.features["width_s"]
    return (result.table.rt_s - reach_s < ends[0]) | (result.table.rt_s + reach_s > ends[1])


def _shifts(result: Result) -> dict[str, np.ndarray]:
    """How much higher and later each run reads than the table."""
    table = result.table
    mz_shift = rt_shift = np.full(len(table.samples), np.nan)
    if result.kind == "lcms":
        mz_shift = np.array([run.mz_offset_ppm for run in result.lcms.runs])
    if table.cell_rt_s is not None:
        some = slice(None, None, 1 + len(table) // 3000)
        rt_shift = median_skipping(table.cell_rt_s[some] - table.rt_s[some, None], 0)
    return {"mz_shift_ppm": np.round(mz_shift, 2), "rt_shift_s": np.round(rt_shift, 2)}
