"""The rules of the mzTab-M 2.0 specification, as assertions."""

import re

_MANDATORY = """mzTab-version mzTab-ID software[1] quantification_method ms_run[1]-location ms_run[1]-scan_polarity[1]
    assay[1] assay[1]-ms_run_ref study_variable[1] study_variable[1]-assay_refs study_variable[1]-description
    cv[1]-label cv[1]-full_name cv[1]-version cv[1]-uri database[1] database[1]-prefix database[1]-version
    database[1]-uri small_molecule-quantification_unit small_molecule_feature-quantification_unit
    id_confidence_measure[1]"""
_COLUMNS = {
    "SMH": """SML_ID SMF_ID_REFS database_identifier chemical_formula smiles inchi chemical_name uri
        theoretical_neutral_mass adduct_ions reliability best_id_confidence_measure best_id_confidence_value""",
    "SFH": """SMF_ID SME_ID_REFS SME_ID_REF_ambiguity_code adduct_ion isotopomer exp_mass_to_charge charge
        retention_time_in_seconds retention_time_in_seconds_start retention_time_in_seconds_end""",
}
_LISTS = ("chemical_formula", "smiles", "inchi", "chemical_name", "uri")
_ADDUCT = r"\[\d*M([+-][\w\d]+)*\]\d*[+-]"


def _items(cell):
    return [] if cell == "null" else cell.split("|")


def _section(rows, header, prefix):
    (names,) = (row for row in rows if row[0] == header)
    assert names[1 : len(_COLUMNS[header].split()) + 2] == [*_COLUMNS[header].split(), "abundance_assay[1]"]
    lines = [row for row in rows if row[0] == prefix]
    assert all(len(row) == len(names) and all(row) for row in lines)
    records = [dict(zip(names, row)) for row in lines]
    for name in (name for name in names if re.match("abundance|exp_mass|retention", name)):
        assert all(re.fullmatch(r"null|-?\d+(\.\d+)?", record[name]) for record in records), name
    return records


def checked_mztab(path):
    """Its metadata, molecules and features."""
    rows = [line.split("\t") for line in path.read_text("utf-8").splitlines() if line]
    metadata = {row[1]: row[2] for row in rows if row[0] == "MTD"}
    assert set(_MANDATORY.split()) <= set(metadata)
    assert all(text.startswith("file:///") or text == "null" for key, text in metadata.items() if "-location" in key)
    prefixes = {text for key, text in metadata.items() if key.endswith("-prefix")}
    molecules, ions = _section(rows, "SMH", "SML"), _section(rows, "SFH", "SMF")
    for molecule in molecules:
        identifiers = _items(molecule["database_identifier"])
        assert len(identifiers) == len(_items(molecule["chemical_name"]))
        assert all(len(_items(molecule[name])) in (0, len(identifiers)) for name in _LISTS)
        assert re.fullmatch(r"null|[\d.|]+", molecule["theoretical_neutral_mass"])
        assert all(identifier.split(":")[0] in prefixes for identifier in identifiers)
        assert all(re.fullmatch(_ADDUCT, adduct) for adduct in _items(molecule["adduct_ions"]))
    referred = [number for molecule in molecules for number in _items(molecule["SMF_ID_REFS"])]
    assert sorted(referred) == sorted(ion["SMF_ID"] for ion in ions)
    assert all(re.fullmatch(f"null|{_ADDUCT}", ion["adduct_ion"]) and int(ion["charge"]) > 0 for ion in ions)
    return metadata, molecules, ions
