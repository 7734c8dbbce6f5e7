"""TargetSearch's result files, and the observed spectra as MSP."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from peakloom.formats.libraries.msp import record_text
from peakloom.formats.libraries.targets import extra_columns
from peakloom.formats.streams import write_text
from peakloom.formats.tsv import r_cell, r_column, r_name, write_r_table
from peakloom.model.gc import Profile, Redundancy
from peakloom.numeric.gaps import median_skipping

_COUNTED = ("Mass_count", "Non_consecutive_Mass_count", "Score_all_masses", "Score_cor_masses")
_GROUPED = ("Name", *_COUNTED[:2], "Sample_Count_per_Mass", "Masses", "RI", *_COUNTED[2:])


def profile_information(
    profile: Profile, redundancy: Redundancy | None, show: str
) -> tuple[list[int], dict[str, list[Any]]]:
    """The targets that are listed, and TargetSearch's information table for them."""
    targets = profile.library.targets
    masses = [profile.correlating_masses(number) for number in range(len(targets))]
    seen = np.isfinite(profile.hits.height).sum(axis=1)
    counts = [seen[profile.rows(n)][profile.correlates[profile.rows(n)]].tolist() for n in range(len(targets))]
    table: dict[str, list[Any]] = {
        "Name": [target.name for target in targets],
        "Lib_RI": [target.ri for target in targets],
        "Mass_count": [own.size for own in masses],
        "Non_consecutive_Mass_count": [own.size - int(np.sum(np.diff(np.sort(own)) == 1)) for own in masses],
        "Sample_Count_per_Mass": [";".join(map(str, own if len(set(own)) > 1 else own[:1])) for own in counts],
        "Masses": [";".join(map(str, own)) for own in masses],
        "RI": profile.median_ri.tolist(),
        "Score_all_masses": profile.score_all.tolist(),
        "Score_cor_masses": profile.score_correlating.tolist(),
    }
    table |= {name: cells for name, cells in extra_columns(targets).items() if name not in table}
    if redundancy is None:
        return list(range(len(targets))), table
    table = {name: [cells[target] for target in redundancy.target] for name, cells in table.items()}
    table = _with_groups(table, redundancy, show)
    table["final_sample_count"] = np.isfinite(profile.intensity[redundancy.target]).sum(axis=1).tolist()
    listed = (redundancy.leader == redundancy.target) & ~(redundancy.is_weak & (show == "knowns")) | (show == "full")
    rows = np.flatnonzero(listed).tolist()
    return redundancy.target[rows].tolist(), {name: [cells[row] for row in rows] for name, cells in table.items()}


def _with_groups(table: dict[str, list[Any]], redundancy: Redundancy, show: str) -> dict[str, list[Any]]:
    if len(redundancy) == 1:
        return table
    shown = {f"Cor_{name}": [r_cell(cell) for cell in table[name]] for name in _GROUPED}
    shown |= {"Cor_RI": r_column(table["RI"], 5), "RI_dev": r_column(np.subtract(table["Lib_RI"], table["RI"]), 3)}
    members = [np.flatnonzero(redundancy.leader == leader).tolist() for leader in redundancy.leader]
    groups = {"Time_group": redundancy.time_group.tolist(), "Cor_group": redundancy.correlation_group.tolist()}
    result = table | (groups if show == "full" else {})
    for name, cells in shown.items():
        width = max(map(len, cells)) if name.removeprefix("Cor_") in _COUNTED else 0
        result[name] = [
            " | ".join(cells[row] for row in rows).rjust(width * (len(rows) == 1 and cells[rows[0]] != "NA"))
            for rows in members
        ]
    named = zip(table["Name"], r_column(table["RI"], 6), redundancy.is_weak)
    return result | {"Name": [f"Unidentified {ri} [{name}]" if weak else name for name, ri, weak in named]}


def write_results(
    prefix: Path,
    profile: Profile,
    redundancy: Redundancy | None,
    show: str,
    samples: Sequence[str],
    quantifier_rows: np.ndarray,
) -> None:
    """Write ``<prefix>.peak.*.txt``, ``<prefix>.profile.*.txt`` and ``<prefix>.msp``."""

    def file(ending: str) -> Path:
        return prefix.with_name(f"{prefix.name}.{ending}")

    listed, information = profile_information(profile, redundancy, show)
    targets = [profile.library.targets[number] for number in listed]
    ids, names = [target.id for target in targets], information["Name"]
    write_r_table(file("profile.info.txt"), information, ids)
    for ending, values in (("intensities", profile.intensity), ("ri", profile.ri)):
        write_r_table(
            file(f"profile.{ending}.txt"), {}, ids if redundancy is None else names, (samples, values[listed])
        )
    place = [(own, row) for own, target in enumerate(targets) for row in range(len(target.top_masses))]
    rows = [profile.first_row[listed[own]] + row for own, row in place]
    peaks = {
        "libId": [ids[own] for own, _ in place],
        "Name": [names[own] for own, _ in place],
        "Lib_RI": [targets[own].ri for own, _ in place],
        "Mass": [targets[own].top_masses[row] for own, row in place],
        "med_RI": r_column(median_skipping(profile.hits.ri[rows], 1), 3),
        "IS_SEL": [row < len(targets[own].selective_masses) for own, row in place],
        "IS_COR": profile.correlates[rows].tolist(),
    }
    write_r_table(file("peak.intensity.txt"), peaks, matrix=(samples, profile.hits.height[rows]))
    write_r_table(file("peak.RI.txt"), peaks, matrix=(samples, profile.hits.ri[rows]))
    chosen = np.flatnonzero(np.isin(rows, quantifier_rows)).tolist()
    headers = {
        "libID": "libId",
        "Name": "Name",
        "quantMass": "Mass",
        "isSelectiveMass": "IS_SEL",
        "isCorMass": "IS_COR",
    }
    quantifiers = {header: [peaks[name][row] for row in chosen] for header, name in headers.items()}
    heights = profile.hits.height[quantifier_rows[listed]]
    write_r_table(file("profile.quantmatrix.txt"), quantifiers, matrix=([r_name(name) for name in samples], heights))
    write_text(file("msp"), "".join(_observed_record(profile, number) for number in listed))


def _observed_record(profile: Profile, number: int) -> str:
    target = profile.library.targets[number]
    heights = np.nan_to_num(median_skipping(profile.hits.height[profile.rows(number)], 1))
    scaled = np.rint(999 * heights / max(heights.max(), 1)).astype(int).tolist()
    peaks = [(mass, height) for mass, height in zip(target.top_masses, scaled) if height]
    return (
        record_text(target.name, profile.working_ri[number], target.selective_masses, peaks) if len(peaks) > 1 else ""
    )
