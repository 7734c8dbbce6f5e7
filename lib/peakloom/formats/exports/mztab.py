"""Writing mzTab-M 2.0 (Hoffmann et al. 2019, Anal. Chem. 91:3302)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from urllib.parse import quote

import numpy as np

from peakloom.formats.number_text import RowTexts, plain_number
from peakloom.formats.streams import whole_text_file
from peakloom.formats.tsv import cell_texts, once_each
from peakloom.model.errors import InputError
from peakloom.model.ions import charge_of, has_form, is_isotope, parse_adduct
from peakloom.model.result import Result
from peakloom.model.spectra import SUGGESTION_COLUMNS
from peakloom.model.table import compound_names, texts
from peakloom.numeric.blocks import row_blocks
from peakloom.numeric.gaps import cv_percent, mean_skipping

_POLARITY = {"positive": "[MS, MS:1000130, positive scan, ]", "negative": "[MS, MS:1000129, negative scan, ]"}
_OPTIONAL = (
    "feature_id",
    "ion",
    "flags",
    "peak_probability",
    "match_probability",
    "known_name",
    "ri",
    "ms2_scans",
    *SUGGESTION_COLUMNS,
)
_ISOTOPOMER = "[MS, MS:1002957, isotopomer MS peak, 13C peak]"
_NAMES_PREFIX = "name"  # of the database that stands for the user's library or table
_SPECTRA_PREFIX = "spectrum"  # and of that which stands for the spectral libraries
_PLAIN_IONS = ("[M+H]+", "[M-H]-")
_OF_COMPOUNDS = ("compound_id", "neutral_mass", "formula", "formula_probability")
_SCORE = "[MS, MS:1002890, fragmentation score, ]"


def _text(text: str) -> str:
    """MetaboAnalyst takes an apostrophe, or a quotation mark without a partner, for the start of a quotation."""
    text = " ".join(text.split()).replace("'", "′")
    return (text.replace('"', "″") if text.count('"') % 2 else text) or "null"


def _one_name(name: str) -> str:
    """A bar would part it into two."""
    return "; ".join(filter(None, map(str.strip, name.split("|"))))


def write_mztab(path: Path, result: Result, values: RowTexts) -> None:
    """A molecule per compound, with its leading ion's abundances, and a feature per row that has an m/z."""
    table, groups = result.table, dict[str, list[int]]()
    for number, sample in enumerate(result.samples):
        groups.setdefault(sample.group or ("undefined" if sample.type == "sample" else sample.type), []).append(number)
    listed = np.flatnonzero(np.isfinite(table.mz))
    features = {name: column[listed] for name, column in table.features.items()}
    molecules, leaders = _molecules(features, compound_names(table)[listed])
    about = {}
    if compounds := result.compounds:  # Each molecule has the abundances of the ion that compounds.tsv quantifies.
        own = compounds.numbers_of(features["compound_id"][leaders])
        leaders = np.searchsorted(listed, compounds.rows[own])
        about = {f"opt_global_{name}": compounds.columns[name][own] for name in _OF_COMPOUNDS}
    summaries = _group_summaries(table.values, listed[leaders], list(groups.values())) | about
    optional = {f"opt_global_{name}": features[name] for name in _OPTIONAL if name in features}
    assays = [f"abundance_assay[{n + 1}]" for n in range(len(table.samples))]

    def abundances(rows: np.ndarray) -> Iterator[str]:
        return values.rows("\t", "null", rows)

    with whole_text_file(path) as out:
        metadata = _metadata(result, groups, {text.partition(":")[0] for text in molecules["database_identifier"]})
        out.writelines(f"MTD\t{key}\t{_text(value)}\n" for key, value in metadata)
        out.write("COM\tLocations are the paths in the sample sheet or the config, and may start from its folder.\n")
        if listed.size < len(table):
            out.write(f"COM\t{len(table) - listed.size} rows without an m/z are not listed.\n")
        if not table.polarity and "polarity" not in features:
            out.write("COM\tThe polarity is not known. Validators ask for it: set the dataset's 'polarity'.\n")
        out.writelines(_section("SMH", "SML", molecules, assays, abundances(listed[leaders]), summaries))
        out.writelines(_section("SFH", "SMF", _ions(features), assays, abundances(listed), optional))


def _molecules(features: Mapping[str, np.ndarray], names: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The columns before the abundances, and each molecule's leading row."""
    ids, members = features["feature_id"], dict[str, list[int]]()
    for row, compound in enumerate(features.get("compound_id", ids)):
        members.setdefault(compound, []).append(row)
    leaders = [next((row for row in rows if ids[row] == compound), rows[0]) for compound, rows in members.items()]
    forms, blank = _forms(features), texts([""] * ids.size)
    # The columns from identifier to mass are lists with an item for each name that the molecule may have.
    choices = [
        list(dict.fromkeys(filter(None, (_one_name(names[row]) for row in (leader, *rows)))))
        for leader, rows in zip(leaders, members.values())
    ]
    identifiers = texts("|".join(f"{_NAMES_PREFIX}:{quote(name)}" for name in own) for own in choices)
    scores, best_scores = features.get("ms2_score", np.zeros(ids.size)), np.full(len(leaders), np.nan)
    scores = np.array([float(score or 0) for score in scores]) if scores.dtype == object else np.nan_to_num(scores)
    # A fragment or isotope that looks like another compound's own ion does not name the molecule.
    scores *= [
        _fits(ion, adduct)
        for ion, adduct in zip(*(features.get(key, [""] * ids.size) for key in ("ion", "ms2_adduct")))
    ]
    for number, rows in enumerate(members.values()):
        if not choices[number] and scores[best := rows[scores[rows].argmax()]]:
            choices[number], best_scores[number] = [_one_name(features["ms2_name"][best])], scores[best]
            identifiers[number] = f"{_SPECTRA_PREFIX}:{quote(features['ms2_entry'][best])}"
        elif not choices[number] and "known_name" in features:
            fitting = (row for row in rows if _fits(features.get("ion", blank)[row], features["known_ion"][row]))
            choices[number] = list(dict.fromkeys(filter(None, (_one_name(features["known_name"][n]) for n in fitting))))
            identifiers[number] = "|".join(f"{_NAMES_PREFIX}:{quote(name)}" for name in choices[number])
    unknown = texts("|".join(["null"] * len(own)) for own in choices)
    return {
        "SML_ID": np.arange(1, len(leaders) + 1),
        "SMF_ID_REFS": texts("|".join(str(row + 1) for row in rows) for rows in members.values()),
        "database_identifier": identifiers,
        **dict.fromkeys(("chemical_formula", "smiles", "inchi"), unknown),
        "chemical_name": texts(map("|".join, choices)),
        "uri": unknown,
        "theoretical_neutral_mass": blank[: len(leaders)],  # The validator refuses null within a list of numbers.
        "adduct_ions": texts("|".join(dict.fromkeys(filter(None, forms[rows]))) for rows in members.values()),
        "reliability": np.array([2 if own else 4 for own in choices], int),
        "best_id_confidence_measure": texts(_SCORE if score > 0 else "" for score in best_scores),
        "best_id_confidence_value": best_scores,
    }, np.array(leaders, int)


@cache
def _fits(ion: str, library_adduct: str) -> bool:
    """Whether the row's ion form allows it to be the library's."""
    if not ion or is_isotope(ion) or not has_form(ion) or "?" in ion:
        return not ion or (has_form(ion) and not is_isotope(ion))
    if not library_adduct:
        return ion in _PLAIN_IONS
    try:
        return abs(parse_adduct(ion).mz(100) - parse_adduct(library_adduct).mz(100)) < 0.01
    except InputError:
        return ion in _PLAIN_IONS


def _group_summaries(values: np.ndarray, rows: np.ndarray, groups: Sequence[list[int]]) -> dict[str, np.ndarray]:
    means, variations = np.empty((2, len(groups), rows.size))
    for block in row_blocks(rows.size, values.shape[1]):
        own = values[rows[block]]
        for number, columns in enumerate(groups):
            part = own[:, columns].astype(float)
            means[number, block], variations[number, block] = mean_skipping(part, 1), cv_percent(part) / 100
    return {
        f"abundance_{prefix}study_variable[{number}]": column
        for prefix, columns in (("", means), ("variation_", variations))
        for number, column in enumerate(columns, 1)
    }


def _ions(features: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    blank = texts([""] * features["mz"].size)
    ions = features.get("ion", blank)
    return {
        "SMF_ID": np.arange(1, blank.size + 1),
        **dict.fromkeys(("SME_ID_REFS", "SME_ID_REF_ambiguity_code"), blank),
        "adduct_ion": _forms(features),
        "isotopomer": texts(_ISOTOPOMER if is_isotope(ion) else "" for ion in ions),
        "exp_mass_to_charge": features["mz"],
        "charge": np.array(list(map(charge_of, ions)), int),
        "retention_time_in_seconds": features["rt_s"],
        **dict.fromkeys(("retention_time_in_seconds_start", "retention_time_in_seconds_end"), blank),
    }


def _forms(features: Mapping[str, np.ndarray]) -> np.ndarray:
    return texts(map(_adduct, features.get("ion", [""] * features["mz"].size)))


@cache
def _adduct(ion: str) -> str:
    form = ion.partition(" ")[0]
    return (
        ""
        if "?" in form or not has_form(form)
        else re.sub(r"\]([-+])", r"]1\1", form).replace("FA", "CH2O2").replace("Hac", "C2H4O2")
    )


def _section(
    header: str,
    prefix: str,
    before: Mapping[str, np.ndarray],
    assays: Sequence[str],
    abundances: Iterator[str],
    after: Mapping[str, np.ndarray],
) -> Iterator[str]:
    def cells(columns: Mapping[str, np.ndarray]) -> Iterator[tuple[str, ...]]:
        return zip(*(_cells(name, column) for name, column in columns.items()))

    yield "\n" + "\t".join([header, *before, *assays, *after]) + "\n"
    for first, numbers, last in zip(cells(before), abundances, cells(after)):
        yield "\t".join((prefix, *first, numbers, *last)) + "\n"


def _cells(name: str, column: np.ndarray) -> list[str]:
    """The format allows no empty cell, no exponent and no infinity."""
    if column.dtype == object:
        return once_each(lambda text: _text(text or ""), column)
    numbers = cell_texts(name, column)
    return [plain_number(float(text)) if "e" in text or "inf" in text else text or "null" for text in numbers]


def _location(file: str) -> str:
    """A file's URI cannot be relative, and the whole path would differ with every copy of the project."""
    path = quote(file.replace("\\", "/"), safe="/:")
    return f"file:///{path.lstrip('/')}" if path else "null"


def _metadata(result: Result, groups: Mapping[str, list[int]], prefixes: set[str]) -> Iterator[tuple[str, str]]:
    unit = {"lcms": "[MS, MS:1001844, MS1 feature area, ]", "gcms": "[MS, MS:1001843, MS1 feature maximum intensity, ]"}
    unit["srm"] = "[MS, MS:1001858, XIC area, ]"
    if result.components:
        has_targets = np.any(result.gcms.targets >= 0)
        unit["gcms"] = "[,, height of a target and area of a component, ]" if has_targets else unit["lcms"]
    has_both = bool(result.record.compounds and result.record.compounds.in_both_polarities is not None)
    has_both |= result.kind == "srm" and {*_POLARITY} <= {*result.table.features["polarity"]}
    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", result.name
    yield "description", "Abundances are as measured, neither normalised nor corrected."
    yield (
        "software[1]",
        f"[MS, MS:1000799, custom unreleased software tool, Peakloom {result.record.versions['peakloom']}]",
    )
    if result.kind == "gcms":
        yield "quantification_method", "[MS, MS:1002019, label-free raw feature quantitation, ]"
    elif result.kind == "srm":
        yield "quantification_method", "[MS, MS:1001838, SRM quantitation analysis, ]"
    else:
        yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    for number, sample in enumerate(result.samples, 1):
        yield f"ms_run[{number}]-location", _location(sample.file)
        for place, polarity in enumerate(_POLARITY if has_both else [result.table.polarity or ""], 1):
            yield (
                f"ms_run[{number}]-scan_polarity[{place}]",
                _POLARITY.get(polarity, "[MS, MS:1000465, scan polarity, ]"),
            )
    for number, sample in enumerate(result.samples, 1):
        yield f"assay[{number}]", sample.name
        yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"
    for number, (group, columns) in enumerate(groups.items(), 1):
        yield f"study_variable[{number}]", group
        yield f"study_variable[{number}]-assay_refs", "|".join(f"assay[{column + 1}]" for column in columns)
        yield f"study_variable[{number}]-description", f"The samples of the group {group}"
    yield "cv[1]-label", "MS"
    yield "cv[1]-full_name", "PSI-MS controlled vocabulary"
    yield "cv[1]-version", "4.1.79"
    yield "cv[1]-uri", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"
    yield "database[1]", '[,, "no database", null]'
    yield "database[1]-prefix", "null"
    yield "database[1]-version", "Unknown"
    yield "database[1]-uri", "null"
    record = result.record
    databases = {
        _NAMES_PREFIX: (
            "names in the library or table of the study",
            record.library or next(iter(record.file_inputs), None),
        ),
        _SPECTRA_PREFIX: (
            "the spectral libraries of the study",
            next(iter(record.ms2.libraries if record.ms2 else ()), None),
        ),
    }
    for number, prefix in enumerate((prefix for prefix in databases if prefix in prefixes), 2):
        title, source = databases[prefix]
        yield f"database[{number}]", f"[,, {title}, ]"
        yield f"database[{number}]-prefix", prefix
        yield f"database[{number}]-version", (source and source.sha256) or "Unknown"
        yield f"database[{number}]-uri", _location((source and source.file) or "features.tsv")
    for section in ("small_molecule", "small_molecule_feature"):
        yield f"{section}-quantification_unit", unit.get(result.kind, "[,, abundance as in the input tables, ]")
    yield "id_confidence_measure[1]", _SCORE
