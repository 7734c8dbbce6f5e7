"""The two polarities of the same samples as one Result, with a row of compounds.tsv for what both show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from peakloom.compounds.annotation import MOST_SAMPLES, annotate, with_formulas
from peakloom.compounds.columns import Described, describe
from peakloom.compounds.polarities import Partners, first_is_positive, match_polarities
from peakloom.compounds.settings import CompoundSettings
from peakloom.formats.results.folder import significant_digits
from peakloom.model.errors import InputError, name_some, of_kind
from peakloom.model.record import FileInput, Record
from peakloom.model.result import CORRECTED, Result
from peakloom.model.run import Polarity
from peakloom.model.samples import Sample, pair_polarities
from peakloom.model.table import FeatureTable, cell_status, numbered, texts
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.scratch import GrowingMatrix
from peakloom.project.config import CombinationConfig, CombineCommand, GcmsDataset, settings_of
from peakloom.quality.design import Design
from peakloom.quality.figures import sample_figures
from peakloom.study.assessment import with_filters, with_origin
from peakloom.study.compounds import compounds_record, has_amounts, known_names_of_compounds, telling_samples

_SIGNS: tuple[Polarity, ...] = ("positive", "negative")
_WORRYING_CHANCE_SHARE = 0.5
_GROUP_COLUMNS = ("compound_id", "ion", "ion_probability")


def by_polarity(name: str, inputs: Mapping[str, Result]) -> dict[str, Result]:
    """The positive input and then the negative, each with its polarity."""
    if len(inputs) != 2:
        raise InputError(f"{name}: joining polarities takes two inputs, one of each. It has {len(inputs)}.")
    first, second = (one.table for one in inputs.values())
    if first.polarity and first.polarity == second.polarity:
        raise InputError(f"{name}: both inputs are {first.polarity}. Combine them without 'polarities'.")
    is_stated = first.polarity or second.polarity
    in_order = (
        first.polarity == "positive" or second.polarity == "negative" if is_stated else first_is_positive(first, second)
    )
    if in_order is None:
        raise InputError(
            f"{name}: the m/z do not tell which of {' and '.join(inputs)} is positive. If they are the same samples, "
            "list them as datasets in a config, each with its 'polarity'."
        )
    ordered = list(inputs.items())[:: 1 if in_order else -1]
    return {key: replace(one, table=replace(one.table, polarity=sign)) for (key, one), sign in zip(ordered, _SIGNS)}


def both_polarities(
    name: str, config: CombinationConfig | CombineCommand, warnings: Sequence[str], inputs: Mapping[str, Result]
) -> Result:
    """Each input is finished, so its values were corrected by its own QCs and order."""
    inputs = by_polarity(name, inputs)
    results = list(inputs.values())
    samples, columns, notes = _paired_samples(name, *(one.samples for one in results))
    shared = [column for column in telling_samples(samples) if columns[:, column].min() >= 0]
    shared = shared[:: 1 + len(shared) // (MOST_SAMPLES + 1)] if all(map(has_amounts, results)) else []
    configs = [config, *(map(settings_of, results) if isinstance(config, CombinationConfig) else ())]
    settings = _joined([one.compounds for one in configs if not isinstance(one, GcmsDataset)])
    found = [
        annotate(one.table, settings, own.tolist(), given=_given_groups(one.table))
        for one, own in zip(results, columns[:, shared])
    ]
    partners = match_polarities(*found)
    found = [with_formulas(one, settings) for one in (partners.positive, partners.negative)]
    sides = [describe(one, len(result.table)) for one, result in zip(found, results)]
    described = _merged(sides, partners)
    ids = numbered(np.concatenate([one.table.features["feature_id"] for one in results]))

    def stacked(tables: list[FeatureTable], with_status: bool) -> FeatureTable:
        table = _stacked(tables, ids, columns, [sample.name for sample in samples], with_status)
        flags = (
            ";".join(dict.fromkeys(filter(None, [*cell.split(";"), "artefact" * bool(is_artefact)])))
            for cell, is_artefact in zip(table.features["flags"], described.is_artefact)
        )
        table = replace(table, features=table.features | described.feature_columns(table) | {"flags": texts(flags)})
        return known_names_of_compounds(table, described)

    table, pairs = stacked([one.table for one in results], True), partners.probability.size
    if partners.by_chance >= _WORRYING_CHANCE_SHARE * pairs:
        notes.append(
            f"Only {pairs:,} compounds were found in both polarities, and chance gives {partners.by_chance:.0f}. "
            "Check that the inputs are the same samples, on the same column and gradient."
        )
    if partners.mistaken:
        notes.append(
            "In negative mode, these samples are more like another than like themselves in positive mode: "
            f"{name_some([samples[shared[column]].name for column in partners.mistaken], 20)}. Check their names."
        )
    sources = [
        replace(one.record.file_inputs[0], name=key) if isinstance(config, CombineCommand) else FileInput(name=key)
        for key, one in inputs.items()
    ]
    result = Result(
        name=name,
        kind="combination",
        table=table,
        samples=samples,
        record=Record(
            inputs=sources, compounds=replace(compounds_record(described, found[0]), in_both_polarities=pairs)
        ),
        sample_figures=sample_figures(table, samples),
        other_tables={CORRECTED: stacked([one.corrected for one in results], False)},
        all_measured=all(significant_digits(one) == 7 for one in results),
        warnings=tuple(of_kind("compounds", notes)),
    )
    if isinstance(config, CombineCommand):  # Its inputs have no folders of their own.
        result = replace(result, warnings=(*result.warnings, *(text for one in results for text in one.warnings)))
    result = with_filters(result, Design.of(samples), config.quality, config.filter, described)
    return with_origin(result, config, warnings)


def _joined(all_settings: list[CompoundSettings]) -> CompoundSettings:
    keys = vars(all_settings[0])
    return CompoundSettings(
        **{key: tuple({item: 0 for one in all_settings for item in vars(one)[key]}) for key in keys}
    )


def _given_groups(table: FeatureTable) -> dict[str, np.ndarray] | None:
    """Peakloom's own, which may rest on the raw traces. A table that was read again has them under other names."""
    for prefix in ("input_", ""):
        if all(prefix + name in table.features for name in _GROUP_COLUMNS):
            return {name: table.features[prefix + name] for name in _GROUP_COLUMNS}
    return None


def _paired_samples(
    name: str, positive: list[Sample], negative: list[Sample]
) -> tuple[list[Sample], np.ndarray, list[str]]:
    """The samples, each one's column in either input or -1, and a warning."""
    own_names, other_names = ([one.name for one in own] for own in (positive, negative))
    if not (pairs := pair_polarities(own_names, other_names)):
        raise InputError(
            f"{name}: no sample is in both polarities. Positive: {name_some(own_names, 3) or 'none'}; negative: "
            f"{name_some(other_names, 3) or 'none'}. Give a sample the same name in both, but for 'pos' and 'neg'."
        )
    partner = [pairs[own][0] if own in pairs else -1 for own in range(len(positive))]
    left = sorted(set(range(len(negative))) - set(partner))
    listed = [replace(one, name=pairs[own][1]) if own in pairs else one for own, one in enumerate(positive)]
    listed += [negative[column] for column in left]
    samples = [replace(one, name=unique) for one, unique in zip(listed, numbered(one.name for one in listed))]
    columns = np.array([[*range(len(positive)), *[-1] * len(left)], [*partner, *left]])
    alone = [one.name for one, own in zip(samples, columns.T) if own.min() < 0]
    differing = [
        one.name
        for one, column in zip(samples, partner)
        if column >= 0 and (one.type, one.group) != (negative[column].type, negative[column].group or one.group)
    ]
    notes = {
        "These samples are in one polarity only, so their other cells are empty": alone,
        "These samples have another type or group in the negative input, which is not used": differing,
    }
    return samples, columns, [f"{text}: {name_some(names, 20)}." for text, names in notes.items() if names]


def _merged(sides: list[Described], partners: Partners) -> Described:
    """The negative rows after the positive. Partners share the positive's main row, and the surer formula."""
    count = len(sides[0])
    both = Described.concatenate([sides[0], replace(sides[1], main_row=sides[1].main_row + count)])
    first = both.main_row[partners.positive.rows[partners.leaders[0]]]
    second = both.main_row[partners.negative.rows[partners.leaders[1]] + count]
    main, probability, surer = np.arange(len(both)), np.ones(len(both)), np.arange(len(both))
    main[second], probability[second] = first, partners.probability
    surer[first] = np.where(
        np.nan_to_num(both.formula_probability[second]) > np.nan_to_num(both.formula_probability[first]), second, first
    )
    told = both.take(surer[main[both.main_row]])
    return replace(
        told,
        main_row=main[both.main_row],
        ion=both.ion,
        ion_probability=both.ion_probability * probability[both.main_row],
        is_artefact=both.is_artefact,
    )


def _stacked(
    tables: list[FeatureTable], ids: np.ndarray, columns: np.ndarray, samples: list[str], with_status: bool
) -> FeatureTable:
    def matrix(parts: list[np.ndarray], blank: float) -> np.ndarray:
        whole = GrowingMatrix((ids.size, len(samples)), dtype := np.result_type(*parts))
        for part, own in zip(parts, columns):
            for block in row_blocks(len(part), len(samples)):
                whole.append(np.where(own >= 0, part[block][:, own], blank).astype(dtype))
        return whole.whole()

    def column(name: str) -> np.ndarray:
        is_text = any(one.features[name].dtype == object for one in tables if name in one.features)
        parts = [one.features.get(name, np.full(len(one), np.nan, np.float32)) for one in tables]
        return (
            texts(str(cell) if cell == cell else "" for part in parts for cell in part)
            if is_text
            else np.concatenate(parts)
        )

    polarity = np.repeat(texts(_SIGNS), list(map(len, tables)))
    features = {"feature_id": ids, "polarity": polarity}
    features |= {name: column(name) for one in tables for name in one.features if name not in features}
    status = matrix(list(map(cell_status, tables)), 0) if with_status else None
    return FeatureTable(
        features=features, samples=samples, values=matrix([one.values for one in tables], np.nan), status=status
    )
