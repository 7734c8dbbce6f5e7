"""A Result's compounds."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.compounds.annotation import Annotation, annotate, with_formulas
from peakloom.compounds.columns import Described, describe
from peakloom.compounds.evidence import TRACE_WIDTHS
from peakloom.compounds.isotopes import Accuracy
from peakloom.compounds.settings import CompoundSettings
from peakloom.lcms.recovery.traces import traces_at
from peakloom.model.record import CompoundsRecord
from peakloom.model.result import SURE_FORMULA, PickedRun, Result
from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable, has_flag
from peakloom.numeric.blocks import of_columns
from peakloom.numeric.segments import ratio
from peakloom.quality.design import Design, transformed_batches

_TRACED_RUNS, _CANDIDATE_RUNS = 5, 60
_POLARITY_COLUMN = re.compile(r"(?:.*:)?(?:polarity|(?:ion[ _]?)?mode)", re.I)
_BOTH_SIGNS = ({"pos", "neg"}, {"+", "-"})


def summed_traces(result: Result, picks: Sequence[PickedRun]) -> np.ndarray:
    """Over a few runs that between them have most rows at their tallest. One compound's ions stay in proportion."""
    table = result.table
    runs = np.argsort(table.samples)[:: 1 + len(table.samples) // _CANDIDATE_RUNS]
    values = np.nan_to_num(of_columns(table.values, runs))
    shares, covered = ratio(values, values.max(axis=1, keepdims=True)), np.zeros((len(table), 1))
    rows, traces = (
        np.flatnonzero(np.isfinite(table.mz + table.rt_s)),
        np.zeros((len(table), TRACE_WIDTHS.size), np.float32),
    )
    times_s = table.rt_s[rows, None] + table.features["width_s"][rows, None] * TRACE_WIDTHS
    for _ in range(min(_TRACED_RUNS, runs.size)):
        best = np.sqrt(covered + shares).sum(axis=0).argmax()
        covered, shares[:, best] = covered + shares[:, [best]], 0
        traces[rows] += traces_at(result, rows, runs[best], picks[runs[best]].signal, times_s)
    return traces


def telling_samples(samples: Sequence[Sample]) -> list[int]:
    """By name, so that the sheet's order changes nothing. Against a blank, all compounds would vary alike."""
    by_name = sorted(range(len(samples)), key=lambda column: samples[column].name)
    return [column for column in by_name if samples[column].type != "blank"] or by_name


def find_compounds(
    result: Result, settings: CompoundSettings, traces: np.ndarray | None
) -> tuple[Described, CompoundsRecord, list[str]]:
    """With the figures for run.json, and a warning."""
    is_unit = result.record.is_unit_resolution
    samples = telling_samples(result.samples) if has_amounts(result) else []
    found = annotate(result.table, settings, samples, traces, Accuracy(None) if is_unit else None)
    found = with_formulas(found, settings)
    described, warnings = describe(found, len(result.table)), []
    described = described.left_alone(described.is_artefact & has_flag(result.table, "accepted"))
    record = compounds_record(described, found)
    if not result.table.polarity and record.count < len(result.table):
        warnings.append(
            f"The polarity is not stated, so ions and neutral masses were read as {found.polarity}. If that is wrong, "
            "set the dataset's 'polarity'."
        )
    elif found.looks_opposite:
        warnings.append(
            f"The polarity is said to be {found.polarity}, but the adducts are those of the other. If it is wrong, so "
            "are all neutral masses and formulas."
        )
    return described, record, warnings


def has_amounts(result: Result) -> bool:
    """Logarithms and scaled values say nothing of the ions' sizes."""
    return result.is_measured or not transformed_batches(result.table.values, Design.of(result.samples))


def holds_both_polarities(table: FeatureTable) -> bool:
    columns = (own for name, own in table.features.items() if _POLARITY_COLUMN.fullmatch(name) and own.dtype == object)
    return any(any(own <= {text.lower()[:3] for text in set(column)} for own in _BOTH_SIGNS) for column in columns)


def compounds_record(described: Described, found: Annotation) -> CompoundsRecord:
    own, error = described.take(np.unique(described.main_row)), found.mass_error
    return CompoundsRecord(
        count=len(own),
        sure_masses=int(own.is_sure.sum()),
        sure_formulas=int(np.sum(own.formula_probability >= SURE_FORMULA)),
        artefacts=int(described.is_artefact.sum()),
        difference_sd_ppm=found.accuracy.sd_ppm and round(found.accuracy.sd_ppm, 2),
        mass_error_ppm=error.offset_ppm if error and error.is_measured else None,
    )


def known_names_of_compounds(table: FeatureTable, described: Described) -> FeatureTable:
    """An adduct, fragment or isotope does not keep the name of a known ion that merely has its m/z."""
    if not {"known_ion", "known_name"} <= table.features.keys():
        return table
    is_other = (table.features["known_ion"] != "") & ~described.fits(table, "known_ion", in_doubt=True)
    return replace(
        table, features=table.features | {"known_name": np.where(is_other, "", table.features["known_name"])}
    )
