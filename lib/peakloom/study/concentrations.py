"""A Result with its responses and concentrations, and what the user must know of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peakloom.formats.results.quantities import CALIBRATION, OUTCOME_WORDS, OUTCOMES
from peakloom.model.errors import name_some
from peakloom.model.quantities import Calibration, LeftOut, Quantities
from peakloom.model.record import CalibrationRecord, TargetsRecord
from peakloom.model.result import Result
from peakloom.model.table import Status, cell_status, gathered, has_flag, texts, with_flags
from peakloom.project.sources import Source, input_record
from peakloom.quality.figures import of_type
from peakloom.quantify.concentrations import SIGNAL_IN_BLANK, Assay, calibrate
from peakloom.quantify.responses import DOUBTFUL_FACTOR, USELESS_FACTOR
from peakloom.quantify.settings import CalibrationSettings
from peakloom.study.targets import Analytes, edited_cells

# The flags of a row that cast doubt on its values, and those that make its empty cells no sign of absence.
_DOUBTS = ("doubtful_choice", "shared_peak", "shared_apex", "weak", "doubtful_peak", "doubtful_match", "blended")
_DOUBTS_OF_SOME_RUN = ("saturated", "cut_off")
_GAPS = ("not_acquired", "covered", "no_library_ri")
_VERDICTS = {"accept": 1, "reject": -1}
_CURVE_FAULTS = {
    "few_levels": "have fewer than six accurate levels",
    "few_calibrators": "have under three quarters of their calibrators within the limits",
    "inaccurate": "use a calibrator that is beyond the limits",
    "qcs_fail": "fail their QCs",
    SIGNAL_IN_BLANK: "have over a fifth of their lowest response in a blank",
}


def with_quantities(result: Result, analytes: Analytes, settings: CalibrationSettings, levels: Source | None) -> Result:
    stated, is_standard = analytes.levels, of_type(result.samples, "standard")
    is_calibrator, calibration = (stated.nominal > 0) & is_standard, None
    levelled = texts(result.table.samples)[analytes.is_levelled_qc].tolist()
    with_standard = int(np.sum(analytes.standard_names != ""))
    record = TargetsRecord(count=analytes.names.size, with_internal_standard=with_standard, levelled_qcs=levelled)
    result = replace(result, record=replace(result.record, targets=record)).warned("calibration", analytes.warnings)
    result = _with_standards_judged(result, analytes)
    if is_calibrator.any():
        calibration = calibrate(_assay(result, analytes), result.samples, stated.dilution, settings)
        result = _with_curves_judged(result, analytes, calibration, is_calibrator, levels)
    elif is_standard.any() or settings != CalibrationSettings():
        remedy = "Give the runs of the type 'standard' a column 'concentration' in the sheet."
        result = result.warned("calibration", [f"No standard has a level, so there are no concentrations. {remedy}"])
    if unstated := texts(result.table.samples)[analytes.is_levelled_qc & np.isnan(stated.nominal).all(axis=0)].tolist():
        note = (
            f"The QCs {name_some(unstated)} seem to be at several levels, so they were not used for correction or for "
            "CVs. State their concentrations in the sheet, to have their accuracy checked."
        )
        result = result.warned("calibration", [note])
    quantities = Quantities(
        names=analytes.names,
        rows=analytes.rows,
        internal_standards=analytes.standard_names,
        responses=analytes.responses.values,
        calibration=calibration,
    )
    return replace(result, quantities=quantities)


def _assay(result: Result, analytes: Analytes) -> Assay:
    table, rows, responses = result.table, analytes.rows, analytes.responses
    is_doubtful, may_be_missed = _doubts(result, rows)
    standard_is_doubtful = _doubts(result, analytes.standard_rows)[0] | responses.is_off(DOUBTFUL_FACTOR)
    is_cleared = edited_cells(result, rows, {"clear": 1, "integrate": 0}) > 0
    is_unsought = gathered(has_flag(table, "rejected") | np.isnan(table.rt_s), rows, True)
    verdict, of_standard = (edited_cells(result, own, _VERDICTS) for own in (rows, analytes.standard_rows))
    return Assay(
        responses=responses.values,
        nominal=analytes.levels.nominal / analytes.levels.dilution,
        verdict=np.where(of_standard < 0, -1, verdict),  # Without its internal standard, a calibrator has no response.
        lacks_standard=responses.is_off(USELESS_FACTOR),
        is_doubtful=is_doubtful | standard_is_doubtful,
        may_be_missed=may_be_missed | is_cleared | is_unsought[:, None],
    )


def _doubts(result: Result, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows x runs: whether a value is in doubt, and whether a small one or none may have missed the peak.

    What is known only of a row holds for all its cells. Manual bounds, or acceptance, end a doubt of its peak.
    """
    table = result.table
    is_automatic, is_empty = gathered(cell_status(table), rows) != Status.MANUAL, np.isnan(gathered(table.values, rows))

    def has_any(*flags: str) -> np.ndarray:
        return gathered(np.any([has_flag(table, flag) for flag in flags], axis=0), rows)[:, None]

    is_doubtful = has_any(*_DOUBTS) & ~has_any("accepted") & is_automatic
    if result.kind == "srm":
        flags = {flag: gathered(marks, rows) for flag, marks in result.srm.flags.items()}
        is_missed = (
            flags["peak_nearby"] | flags["cut_off"] | flags["not_acquired"] | (has_any("shared_peak") & is_empty)
        )
        return is_doubtful | np.any(list(flags.values()), axis=0), is_missed
    if (saturated := result.side_tables.get("saturated.tsv")) is None:
        return is_doubtful | has_any(*_DOUBTS_OF_SOME_RUN), has_any(*_GAPS) & is_empty
    ids, samples = gathered(table.features["feature_id"], rows), texts(table.samples)
    for feature_id, sample in zip(saturated["feature_id"], saturated["sample"]):
        is_doubtful[np.ix_(ids == feature_id, samples == sample)] = True
    return is_doubtful, has_any(*_GAPS) & is_empty


def _with_standards_judged(result: Result, analytes: Analytes) -> Result:
    """Each run's own warning names its faulty internal standards. A blank need have none."""
    responses, names, warnings = analytes.responses, analytes.standard_names, []
    of_runs, is_judged = result.sample_figures["warning"].copy(), ~of_type(result.samples, "blank", "conditioning")
    is_nowhere = ~np.any(responses.recovery > 0, axis=1)
    if nowhere := dict.fromkeys(names[is_nowhere & (analytes.standard_rows >= 0)]):
        warnings.append(
            f"No run has these internal standards, so their targets have no response: {name_some(nowhere)}."
        )
    is_useless = responses.is_off(USELESS_FACTOR)
    for is_off, how, outcome in (
        (is_useless, f"missing or over {USELESS_FACTOR:g}-fold off", "no response or concentration"),
        (responses.is_off(DOUBTFUL_FACTOR) & ~is_useless, f"over {DOUBTFUL_FACTOR:g}-fold off", "doubtful values"),
    ):
        is_off = is_off & is_judged & ~is_nowhere[:, None]
        for run in np.flatnonzero(is_off.any(axis=0)).tolist():
            own = f"Internal standards are {how}: {name_some(dict.fromkeys(names[is_off[:, run]]))}."
            of_runs[run] = f"{of_runs[run]} {own}".strip()
        if runs := texts(result.table.samples)[is_off.any(axis=0)].tolist():
            standards = name_some(dict.fromkeys(names[is_off.any(axis=1)]))
            warnings.append(
                f"{name_some(runs, 20)}: an internal standard is {how} ({standards}), so its targets have {outcome} "
                "there. samples.tsv has each run's. Check the injection, and the standard's peak."
            )
    return replace(result, sample_figures=result.sample_figures | {"warning": of_runs}).warned("calibration", warnings)


def _with_curves_judged(
    result: Result, analytes: Analytes, calibration: Calibration, is_calibrator: np.ndarray, levels: Source | None
) -> Result:
    curves = [curve for own in calibration.curves for curve in own if curve]
    outcomes = np.bincount(
        calibration.outcomes[:, of_type(result.samples, "sample")].ravel(), minlength=OUTCOME_WORDS.size
    )
    record = CalibrationRecord(
        unit=calibration.unit,
        levels=input_record(levels) if levels else None,
        curves=len(curves),
        flagged_curves=sum(bool(curve.flags) for curve in curves),
        calibrators=int(is_calibrator.sum()),
        left_out=int(np.sum(is_calibrator & (calibration.left_out != LeftOut.NO))),
        cells={word: int(count) for word, count in zip(OUTCOME_WORDS, outcomes) if count},
    )
    marks = {
        "no_curve": [None in own for own in calibration.curves],
        "doubtful_curve": [any(curve and curve.flags for curve in own) for own in calibration.curves],
    }
    all_rows = np.arange(len(result.table))
    table = with_flags(result.table, {flag: np.isin(all_rows, analytes.rows[own]) for flag, own in marks.items()})
    result = replace(result, table=table, record=replace(result.record, calibration=record))
    return result.warned("calibration", _curve_warnings(result, analytes.names, calibration))


def _curve_warnings(result: Result, names: np.ndarray, calibration: Calibration) -> Iterator[str]:
    if lacking := [name for name, own in zip(names, calibration.curves) if None in own]:
        where = " in some batch" * (len(calibration.batches) > 1)
        yield f"No curve fits the standards{where}, so these have no concentrations: {name_some(lacking, 12)}."
    for flag, fault in _CURVE_FAULTS.items():
        if flagged := [
            name for name, own in zip(names, calibration.curves) if any(one and flag in one.flags for one in own)
        ]:
            yield f"Curves of these {fault} ({flag} in {CALIBRATION}): {name_some(flagged, 12)}."
    batches = zip((sample.batch for sample in result.samples), calibration.curve_of_run.tolist())
    if borrowed := dict.fromkeys(
        f"{own} (of {calibration.batches[number]})" for own, number in batches if own not in calibration.batches
    ):
        yield (
            f"These batches have no standards, so they have another's curves: {name_some(borrowed)}. Their "
            f"concentrations are marked as doubtful in {OUTCOMES}."
        )
