"""Spectra as MGF, and the file for SIRIUS (Dührkop et al. 2019)."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyteomics import mgf

from peakloom.formats.exports.labels import row_names
from peakloom.formats.streams import whole_text_file
from peakloom.model.table import FeatureTable
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.segments import ratio

_CHARGE = re.compile(r"\]([2-9])[-+]")
_FIRST_KEYS = ["feature_id", "pepmass", "charge", "rtinseconds", "mslevel"]


class Block(NamedTuple):
    fields: Mapping[str, object]
    precursor_mz: float
    rt_s: float
    charge: int
    peaks: np.ndarray


def write_mgf(path: Path, blocks: Iterable[Block]) -> None:
    def spectrum(block: Block) -> dict[str, object]:
        fields = {key.lower(): " ".join(str(value).split()) for key, value in block.fields.items()}
        place = {
            "pepmass": f"{block.precursor_mz:.5f}",
            "rtinseconds": f"{block.rt_s:.2f}",
            "charge": int(block.charge),
        }
        mz, intensity = block.peaks.T.tolist()
        return {"params": fields | place, "m/z array": mz, "intensity array": intensity}

    with whole_text_file(path) as out:
        mgf.write(
            map(spectrum, blocks),
            out,
            key_order=_FIRST_KEYS,
            fragment_format="{:.5f} {:.7g}",
            write_charges=False,
            use_numpy=False,
        )


def charges(table: FeatureTable) -> np.ndarray:
    """With their signs: as the ion groups, another program's adducts or the instrument have them, or else single."""
    assert table.spectra
    charge = np.ones(len(table), int)
    np.maximum.at(charge, table.spectra.facts.row, table.spectra.facts.charge)
    for forms in (table.features[key] for key in ("ion", "adduct") if key in table.features):
        charge = np.maximum(charge, [int(found[1]) if (found := _CHARGE.search(form)) else 1 for form in forms])
    return -charge if table.polarity == "negative" else charge


def write_sirius(path: Path, table: FeatureTable) -> None:
    """Without adducts, names' formulas or any other guess, all of which SIRIUS would take for certain."""
    write_mgf(path, _sirius_blocks(table))


def _sirius_blocks(table: FeatureTable) -> Iterator[Block]:
    spectra, ions = table.spectra, table.features.get("ion", [""] * len(table))
    assert spectra
    isotopes = defaultdict(list)
    for row, (compound, ion) in enumerate(zip(table.features.get("compound_id", ()), ions)):
        if " 13C" in ion:
            isotopes[compound, ion.partition(" ")[0]].append(row)
    charge, names = charges(table), row_names(table)
    for row in np.unique(spectra.facts.row).tolist():
        if abs(charge[row]) > 1 or " 13C" in ions[row]:
            continue
        about = {"FEATURE_ID": table.features["feature_id"][row], "NAME": names[row]}
        place = table.mz[row], table.rt_s[row], charge[row]
        heavier = isotopes.get((table.features["compound_id"][row], ions[row])) if ions[row] else None
        if heavier and len(pattern := _isotope_pattern(table, [row, *heavier])) > 1:
            yield Block(about | {"MSLEVEL": 1, "SPECTYPE": "CORRELATED MS"}, *place, pattern)
        for number in spectra.of_row(row):
            energy = {"COLLISION_ENERGY": spectra.facts.energy[number]} if spectra.facts.energy[number] else {}
            yield Block(about | {"MSLEVEL": 2} | energy, *place, spectra.fragments[number])


def _isotope_pattern(table: FeatureTable, rows: list[int]) -> np.ndarray:
    """From the ratios of the measured areas within each run. The first row is the monoisotopic ion."""
    values = table.values[rows]
    shares = median_skipping(ratio(values, values[:1], np.nan), 1)
    pattern = np.column_stack([table.mz[rows], shares * median_skipping(values[0], 0)])
    pattern = pattern[pattern[:, 1] > 0]
    return pattern[np.argsort(pattern[:, 0])]
