"""Writing mzTab-M 2.0 (Hoffmann et al. 2019, Anal. Chem. 91:3302)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from peakloom.formats.streams import whole_file
from peakloom.formats.tsv import cell_texts
from peakloom.model.result import Result
from peakloom.model.table import texts
from peakloom.numeric.gaps import cv_percent, mean_skipping

_POLARITY = {"positive": "[MS, MS:1000130, positive scan, ]", "negative": "[MS, MS:1000129, negative scan, ]"}
_OPTIONAL = ("feature_id", "ion", "flags", "peak_probability", "match_probability", "known_name", "ri")


def _text(text: str) -> str:
    return re.sub(r"\s", " ", text).strip() or "null"


def write_mztab(path: Path, result: Result, digits: int) -> None:
    """A molecule per compound, with its leading ion's abundances, and a feature per row that has an m/z."""
    table = result.table.take(np.flatnonzero(np.isfinite(result.table.mz)))
    features, groups = table.features, dict[str, list[int]]()
    for number, sample in enumerate(result.samples):
        groups.setdefault(sample.group or ("undefined" if sample.type == "sample" else sample.type), []).append(number)
    blank, members = texts([""] * len(table)), dict[str, list[int]]()
    ids = features["feature_id"]
    for row, compound in enumerate(features.get("compound_id", ids)):
        members.setdefault(compound, []).append(row)
    leaders = [next((row for row in rows if ids[row] == compound), rows[0]) for compound, rows in members.items()]
    forms = texts(_adduct(ion) for ion in features.get("ion", blank))
    # A match by m/z is no identification; a library spectrum at its RI, or the user's own name, is passed on.
    names = features.get("name" if result.kind == "gcms" else "identity", blank)
    values, assays = table.values[leaders], [f"abundance_assay[{n + 1}]" for n in range(len(table.samples))]
    molecules = {
        "SML_ID": np.arange(1, len(leaders) + 1),
        "SMF_ID_REFS": texts("|".join(str(row + 1) for row in rows) for rows in members.values()),
    }
    molecules |= dict.fromkeys(("database_identifier", "chemical_formula", "smiles", "inchi"), blank[leaders])
    molecules |= {"chemical_name": names[leaders], "uri": blank[leaders], "theoretical_neutral_mass": blank[leaders]}
    molecules["adduct_ions"] = texts("|".join(dict.fromkeys(filter(None, forms[rows]))) for rows in members.values())
    molecules["reliability"] = np.where(names[leaders] != "", 2, 4)
    molecules |= dict.fromkeys(("best_id_confidence_measure", "best_id_confidence_value"), blank[leaders])
    summaries = {
        f"abundance_{prefix}study_variable[{n}]": figure(values[:, columns])
        for prefix, figure in (
            ("", lambda part: mean_skipping(part, 1)),
            ("variation_", lambda part: cv_percent(part) / 100),
        )
        for n, columns in enumerate(groups.values(), 1)
    }
    ions = {
        "SMF_ID": np.arange(1, len(table) + 1),
        "SME_ID_REFS": blank,
        "SME_ID_REF_ambiguity_code": blank,
        "adduct_ion": forms,
    }
    ions |= {
        "isotopomer": blank,
        "exp_mass_to_charge": table.mz,
        "charge": np.array([1 + ("]2" in ion) for ion in features.get("ion", blank)], int),
    }
    ions |= {
        "retention_time_in_seconds": table.rt_s,
        "retention_time_in_seconds_start": blank,
        "retention_time_in_seconds_end": blank,
    }
    optional = {f"opt_global_{name}": features[name] for name in _OPTIONAL if name in features}
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as out:
        out.writelines(f"MTD\t{key}\t{_text(value)}\n" for key, value in _metadata(result, groups))
        if len(table) < len(result.table):
            out.write(f"COM\t{len(result.table) - len(table)} rows without an m/z are not listed.\n")
        out.writelines(_section("SMH", "SML", molecules, assays, values, summaries, digits))
        out.writelines(_section("SFH", "SMF", ions, assays, table.values, optional, digits))


def _adduct(ion: str) -> str:
    form = ion.partition(" ")[0]
    return "" if "?" in form else re.sub(r"\]([-+])", r"]1\1", form).replace("FA", "CH2O2").replace("Hac", "C2H4O2")


def _section(
    header: str,
    prefix: str,
    before: Mapping[str, np.ndarray],
    assays: Sequence[str],
    values: np.ndarray,
    after: Mapping[str, np.ndarray],
    digits: int,
) -> Iterator[str]:
    def cells(columns: Mapping[str, np.ndarray]) -> list[list[str]]:
        return [
            [_text(text) if text else "null" for text in column]
            if column.dtype == object
            else [text or "null" for text in cell_texts(name, column)]
            for name, column in columns.items()
        ]

    yield "\n" + "\t".join([header, *before, *assays, *after]) + "\n"
    row_format = f"\t%.{digits}g" * len(assays)
    for first, row, last in zip(zip(*cells(before)), values, zip(*cells(after)) if after else [()] * len(values)):
        numbers = (row_format % tuple(row.tolist())).replace("nan", "null")
        yield "\t".join((prefix, *first)) + "\t".join((numbers, *last)) + "\n"


def _location(file: str) -> str:
    path = file.replace("\\", "/")
    return f"file:{'//' * path.startswith('/')}{quote(path)}" if path else "null"


def _metadata(result: Result, groups: Mapping[str, list[int]]) -> Iterator[tuple[str, str]]:
    unit = {"lcms": "[MS, MS:1001844, MS1 feature area, ]", "gcms": "[MS, MS:1001843, MS1 feature maximum intensity, ]"}
    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", result.name
    yield (
        "software[1]",
        f"[MS, MS:1000799, custom unreleased software tool, Peakloom {result.record.versions['peakloom']}]",
    )
    yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    for number, sample in enumerate(result.samples, 1):
        yield f"ms_run[{number}]-location", _location(sample.file)
        yield (
            f"ms_run[{number}]-scan_polarity[1]",
            _POLARITY.get(result.table.polarity or "", "[MS, MS:1000465, scan polarity, ]"),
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
    for section in ("small_molecule", "small_molecule_feature"):
        yield f"{section}-quantification_unit", unit.get(result.kind, "[,, abundance as in the input tables, ]")
    yield "id_confidence_measure[1]", "[,, no confidence measure, ]"
