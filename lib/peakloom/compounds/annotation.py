"""From a table to its compounds: the steps in their order."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from peakloom.compounds.evidence import WINDOW_WIDTHS, Pairs, Profiles
from peakloom.compounds.forms import REACH_SD, Forms
from peakloom.compounds.formula_choice import MassError, Proposals, choose_formulas
from peakloom.compounds.formulas import Formulas, formulas_with
from peakloom.compounds.grouping import Groups, find_groups, given_groups
from peakloom.compounds.isotopes import Accuracy, Series, carbon_pairs, find_series, measure_accuracy
from peakloom.compounds.readings import Readings, read_masses, size_weights
from peakloom.compounds.settings import CompoundSettings
from peakloom.model.errors import InputError
from peakloom.model.ions import parse_adduct
from peakloom.model.run import Polarity
from peakloom.model.table import FeatureTable, descriptor_numbers, has_flag
from peakloom.numeric.blocks import cells_at
from peakloom.numeric.gaps import median_skipping, positive_logs

MOST_SAMPLES = 48
_ROWS_FOR_LEVELS = 50  # With fewer, a sample's overall level is that of its few compounds.
# A table without widths gets them from the delays of its 13C peaks.
_USUAL_WIDTH_S, _LEAST_WIDTH_S, _SEARCH_WIDTH_S, _WIDTH_PER_DELAY, _FEWEST_DELAYS = 6.0, 2.0, 20.0, 12.0, 12
_MOST_MS2_PEAKS = 20
# The other polarity's adducts must be so many times as frequent, and so many more, to cast doubt on the stated one.
_OPPOSITE_FACTOR, _CHANCE_ADDUCTS = 5, 12
# Differences that each polarity's adducts show: ammonium, sodium and potassium; chloride and formate.
_SIGNS_OF: dict[Polarity, tuple[float, ...]] = {
    "positive": (17.026549, 21.981944, 37.955882),
    "negative": (35.976678, 46.005479),
}
_EXAMPLE_SD, _GIVEN_LOG_RATIO = 3.0, 5.0
# The odds that a match gives to its mass. A fragment matches a known m/z as well as a compound does.
_KNOWN_MZ_ODDS, _KNOWN_TIME_ODDS, _SPECTRUM_ODDS, _GOOD_SCORE = 4.0, 500.0, 30.0, 0.75


@dataclass(frozen=True, eq=False, kw_only=True)
class Annotation:
    """All but ``rows`` are in the order of the profiles."""

    rows: np.ndarray  # of the table
    polarity: Polarity
    looks_opposite: bool  # The adducts are far more often those of the other polarity.
    profiles: Profiles
    accuracy: Accuracy
    series: Series
    groups: Groups
    forms: Forms
    readings: Readings
    fragment_mz: dict[int, np.ndarray]
    formulas: Formulas | None = None
    proposals: Proposals | None = None
    mass_error: MassError | None = None


def annotate(
    table: FeatureTable,
    settings: CompoundSettings,
    samples: Sequence[int] | None = None,
    traces: np.ndarray | None = None,
    accuracy: Accuracy | None = None,
    given: Mapping[str, np.ndarray] | None = None,
) -> Annotation:
    """``samples`` are the columns to go by. ``traces`` has each row's signal at ``TRACE_WIDTHS``.

    With the columns of an earlier grouping ``given``, the rows stay in their compounds, and only those are read anew.
    """
    by_name = sorted(range(len(table.samples)), key=table.samples.__getitem__)
    rows, profiles = _profiles(table, by_name if samples is None else samples, traces)
    pairs = profiles.coeluting()
    accuracy = accuracy or measure_accuracy(profiles, pairs)
    if "width_s" not in table.features:
        profiles = replace(profiles, width_s=np.full(len(profiles), _table_width_s(profiles, pairs, accuracy)))
        pairs = profiles.coeluting()
    gap_da, sd_da = (profiles.mz[pairs.smaller] - profiles.mz[pairs.taller]), accuracy.sd_da(profiles.mz)[pairs.taller]
    signs = {
        polarity: np.flatnonzero(np.any([np.abs(np.abs(gap_da) - one) < _EXAMPLE_SD * sd_da for one in gaps], axis=0))
        for polarity, gaps in _SIGNS_OF.items()
    }
    polarity = table.polarity or max(signs, key=lambda polarity: signs[polarity].size)
    forms, fragment_mz = Forms.of(polarity, settings), _fragment_mz(table, rows)
    if given is None:
        examples = np.union1d(carbon_pairs(profiles, pairs, _EXAMPLE_SD * sd_da)[0], signs[polarity])
        log_ratios = profiles.log_ratios(pairs, pairs.take(examples))
        series = find_series(profiles, pairs, log_ratios, accuracy)
        groups = find_groups(profiles, pairs, log_ratios, series, forms, accuracy, fragment_mz)
    else:
        compound = np.unique(given["compound_id"][rows].astype(str), return_inverse=True)[1]
        is_within = compound[pairs.taller] == compound[pairs.smaller]
        series = find_series(profiles, pairs, np.where(is_within, _GIVEN_LOG_RATIO, -np.inf), accuracy)
        probability = descriptor_numbers(replace(table, features=table.features | dict(given)), "ion_probability", 1)
        groups = given_groups(compound, probability[rows], given["ion"][rows] == "artefact", series)
    readings, forms = read_masses(profiles, series, groups, forms, accuracy)
    hinted, mass, odds = _hints(table, rows)
    odds = odds ** size_weights(profiles, hinted, groups.leader[hinted])
    return Annotation(
        rows=rows,
        polarity=polarity,
        looks_opposite=max(map(len, signs.values())) > _OPPOSITE_FACTOR * signs[polarity].size + _CHANCE_ADDUCTS,
        profiles=profiles,
        accuracy=accuracy,
        series=series,
        groups=groups,
        forms=forms,
        readings=readings.with_hints(groups.leader[hinted], mass, odds, REACH_SD * accuracy.sd_da(mass)),
        fragment_mz=fragment_mz,
    )


def with_formulas(found: Annotation, settings: CompoundSettings) -> Annotation:
    if found.accuracy.sd_ppm is None or not len(found.profiles):
        return found
    formulas = formulas_with(tuple(settings.elements))
    readings, proposals, error = choose_formulas(
        found.profiles,
        found.series,
        found.groups,
        found.forms,
        found.accuracy,
        found.readings,
        formulas,
        found.fragment_mz,
    )
    return replace(found, readings=readings, formulas=formulas, proposals=proposals, mass_error=error)


def _profiles(table: FeatureTable, samples: Sequence[int], traces: np.ndarray | None) -> tuple[np.ndarray, Profiles]:
    is_left_out = has_flag(table, "rejected") | has_flag(table, "detached")
    rows = np.flatnonzero(np.isfinite(table.mz + table.rt_s) & ~is_left_out)
    logs = positive_logs(
        cells_at(table.values, rows, np.array(samples[:: 1 + len(samples) // (MOST_SAMPLES + 1)], int))
    )
    size = np.nansum(np.exp(logs), axis=1) / max(logs.shape[1], 1)
    size = np.maximum(size, size[size > 0].min(initial=np.inf) if size.any() else 1)
    if rows.size >= _ROWS_FOR_LEVELS:  # Dilution makes all ions correlate.
        logs -= np.nan_to_num(median_skipping(logs - median_skipping(logs, 1)[:, None], 0))
    order = np.lexsort((table.rt_s[rows], table.mz[rows], -size))
    rows, usual_s = rows[order], _USUAL_WIDTH_S if "width_s" in table.features else _SEARCH_WIDTH_S
    traces = np.empty((rows.size, 0)) if traces is None else traces[rows]
    return rows, Profiles(
        mz=table.mz[rows],
        rt_s=table.rt_s[rows],
        width_s=np.maximum(descriptor_numbers(table, "width_s", usual_s)[rows], 1e-3),
        size=size[order],
        logs=logs[order].astype(np.float32),
        trace=(traces / np.maximum(np.abs(traces).max(axis=1, initial=0, keepdims=True), 1e-30)).astype(np.float32),
    )


def _table_width_s(profiles: Profiles, pairs: Pairs, accuracy: Accuracy) -> float:
    reach_da = _EXAMPLE_SD * accuracy.sd_da(profiles.mz)[pairs.taller]
    delays_s = np.abs(pairs.delay_s[carbon_pairs(profiles, pairs, reach_da)[0]])
    if delays_s.size < _FEWEST_DELAYS:
        return _USUAL_WIDTH_S
    return float(
        np.clip(_WIDTH_PER_DELAY * np.quantile(delays_s, 0.6) / WINDOW_WIDTHS, _LEAST_WIDTH_S, _SEARCH_WIDTH_S)
    )


def _fragment_mz(table: FeatureTable, rows: np.ndarray) -> dict[int, np.ndarray]:
    """The tallest MS2 peaks of each profile that has accurate ones."""
    spectra, found = table.spectra and table.spectra.for_rows(rows), dict[int, np.ndarray]()
    for number in np.flatnonzero(~spectra.facts.is_coarse).tolist() if spectra else ():
        assert spectra
        peaks, row = spectra.fragments[number], int(spectra.facts.row[number])
        found[row] = np.r_[found.get(row, []), peaks[np.argsort(-peaks[:, 1], kind="stable")[:_MOST_MS2_PEAKS], 0]]
    return found


def matched_masses(table: FeatureTable, adduct_column: str) -> np.ndarray:
    """Each row's neutral mass, if it is the ion that a known table or a library says; NaN where that says none."""
    mass, adducts = np.full(len(table), np.nan), table.features.get(adduct_column, np.empty(0))
    for text in set(adducts) - {""}:
        with suppress(InputError):
            adduct, own = parse_adduct(text), adducts == text
            mass[own] = (table.mz[own] * abs(adduct.charge) - adduct.added_mass) / adduct.molecules
    return mass


def _hints(table: FeatureTable, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The profiles that a known table or a library matches, with the mass and its odds."""
    known_odds = np.where(descriptor_numbers(table, "known_rt_s", -1) < 0, _KNOWN_MZ_ODDS, _KNOWN_TIME_ODDS)
    spectrum_odds = np.where(descriptor_numbers(table, "ms2_score", 0) < _GOOD_SCORE, 1, _SPECTRUM_ODDS)
    mass = np.array([matched_masses(table, "known_ion"), matched_masses(table, "ms2_adduct")])[:, rows]
    source, hinted = np.nonzero(np.isfinite(mass))
    return hinted, mass[source, hinted], np.array([known_odds, spectrum_odds])[source, rows[hinted]]
