"""Spectra as MGF, for SIRIUS (Dührkop et al. 2019) and for GNPS, in MZmine's layout (Nothias et al. 2020)."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, combinations
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
from pyteomics import mgf

from peakloom.formats.exports.labels import class_label, row_names
from peakloom.formats.number_text import RowTexts
from peakloom.formats.streams import whole_text_file
from peakloom.formats.tsv import as_text, cell_texts, write_tsv
from peakloom.model.ions import charge_of, has_form, is_isotope, is_loss
from peakloom.model.result import Result
from peakloom.model.table import FeatureTable, has_flag, numbered, texts
from peakloom.numeric.gaps import median_skipping
from peakloom.numeric.segments import ratio
from peakloom.spectra.linking import whole_spectrum

_FIRST_KEYS = ["feature_id", "pepmass", "charge", "rtinseconds", "mslevel"]
_REMOVED_BY_GNPS = re.compile(r"filtered|Peak (area|height)")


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
        charge = np.maximum(charge, list(map(charge_of, forms)))
    return -charge if table.polarity == "negative" else charge


def write_sirius(path: Path, table: FeatureTable) -> None:
    """Without adducts, names' formulas or any other guess, all of which SIRIUS would take for certain."""
    write_mgf(path, _sirius_blocks(table))


def _sirius_blocks(table: FeatureTable) -> Iterator[Block]:
    spectra, ions = table.spectra, table.features.get("ion", [""] * len(table))
    assert spectra
    isotopes = defaultdict(list)
    for row, (compound, ion) in enumerate(zip(table.features.get("compound_id", ()), ions)):
        if is_isotope(ion):
            isotopes[compound, ion.partition(" ")[0]].append(row)
    charge, names = charges(table), row_names(table)
    for row in np.setdiff1d(spectra.facts.row, np.flatnonzero(has_flag(table, "rejected"))).tolist():
        if abs(charge[row]) > 1 or is_isotope(ion := ions[row]) or is_loss(ion) or (ion and not has_form(ion)):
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


def write_gnps(folder: Path, result: Result, values: RowTexts) -> None:
    """A feature's number is its row in features.tsv."""
    table, files = result.corrected, _file_names(result)
    assert table.spectra
    names, ids, charge = row_names(table), table.features["feature_id"], charges(table)
    blocks = (
        Block(
            {"FEATURE_ID": row + 1, "SCANS": row + 1, "TITLE": ids[row], "NAME": names[row], "MSLEVEL": 2},
            table.mz[row],
            table.rt_s[row],
            charge[row],
            whole_spectrum(table.spectra, row),
        )
        for row in np.unique(table.spectra.facts.row).tolist()
    )
    write_mgf(folder / "spectra.mgf", blocks)
    ions = _sure_ions(table)
    _write_quantification(folder / "quantification.csv", table, values, files, ions)
    _write_edges(folder / "edges.csv", table, ions)
    samples = result.samples
    attributes = {"group": list(map(class_label, samples))}
    # GNPS pools the runs of equal values over all columns, so no value may occur in two.
    for name, cells in (("type", [str(one.type) for one in samples]), ("batch", [one.batch or "1" for one in samples])):
        while not set(cells).isdisjoint(chain(*attributes.values())):
            cells = [f"{name}_{cell}" for cell in cells]
        attributes[name] = cells
    columns = {f"ATTRIBUTE_{name}": texts(map(as_text, cells)) for name, cells in attributes.items()}
    write_tsv(folder / "metadata.tsv", {"filename": files} | columns)


def _file_names(result: Result) -> np.ndarray:
    """The raw files' names, by which GNPS finds them; the samples' names where those are shared."""
    files = [PureWindowsPath(sample.file).name.removesuffix(".gz") for sample in result.samples]
    uses = Counter(files)
    names = (file if file and uses[file] == 1 else sample.name for file, sample in zip(files, result.samples))
    return numbered(as_text(" ".join(_REMOVED_BY_GNPS.sub("_", name).split())) for name in names)


def _sure_ions(table: FeatureTable) -> dict[str, list[int]]:
    """By compound, the rows of its adducts, if it has several. Isotopes and assumed forms are none."""
    rows = defaultdict(list)
    for row, (compound, ion) in enumerate(zip(table.features.get("compound_id", ()), table.features.get("ion", ()))):
        if has_form(ion) and "?" not in ion and not is_isotope(ion):
            rows[compound].append(row)
    return {compound: own for compound, own in rows.items() if len(own) > 1}


def _write_quantification(
    path: Path, table: FeatureTable, values: RowTexts, files: np.ndarray, ions: dict[str, list[int]]
) -> None:
    identity = [["", "", "", ""] for _ in range(len(table))]
    for number, rows in enumerate(ions.values(), 1):
        for row in rows:
            mass = table.features["neutral_mass"][row]
            identity[row] = [str(number), str(number), table.features["ion"][row], f"{mass:.5f}"]
    placed = np.flatnonzero(np.isfinite(table.mz + table.rt_s))
    header = ["row ID", "row m/z", "row retention time", "correlation group ID", "annotation network number"]
    header += ["best ion", "neutral M mass", *(f"{file} Peak area" for file in files)]
    places = zip(placed.tolist(), cell_texts("mz", table.mz[placed]), cell_texts("rt", table.rt_s[placed] / 60))
    with whole_text_file(path) as out:
        csv.writer(out, lineterminator="\n").writerow(header)
        for (row, mz, minutes), numbers in zip(places, values.rows(",", "0", placed)):
            out.write(",".join([str(row + 1), mz, minutes, *identity[row], numbers]) + "\n")


def _write_edges(path: Path, table: FeatureTable, ions: dict[str, list[int]]) -> None:
    with whole_text_file(path) as out:
        out.write("ID1,ID2,EdgeType,Score,Annotation\n")
        for rows in ions.values():
            for first, second in combinations(rows, 2):
                forms = " ".join(table.features["ion"][[first, second]])
                gap = abs(table.mz[second] - table.mz[first])
                out.write(f"{first + 1},{second + 1},MS1 annotation,{len(rows)},{forms} dm/z={gap:.4f}\n")
