"""The spectra of GC-MS components as MSP: for NIST MS Search, and as the library of a later targeted study."""

from pathlib import Path

import numpy as np

from peakloom.formats.streams import whole_text_file
from peakloom.model.result import ComponentDetails
from peakloom.model.table import FeatureTable, compound_names, has_flag

_BASE_PEAK, _PEAKS_PER_LINE = 9999, 5


def write_component_spectra(path: Path, table: FeatureTable, details: ComponentDetails) -> None:
    features, given = table.features, compound_names(table)
    with whole_text_file(path) as out:
        for row in np.flatnonzero((details.spectra.counts > 0) & ~has_flag(table, "rejected")).tolist():
            mz, share = details.spectra[row].T
            pairs = [f"{mass:.0f} {height:.0f};" for mass, height in zip(mz, _BASE_PEAK * share) if height >= 1]
            ri, rt_s, name = features["ri"][row], table.rt_s[row], " ".join(features["name"][row].split())
            # Readers take an RI from any text among the comments, so the name stays out of those.
            lines = [
                f"Name: {name if given[row] else features['feature_id'][row]}",
                f"Synon: {features['feature_id'][row]}" if given[row] else f"Synon: Suggested: {name}" * bool(name),
                f"Synon: MST SEL MASS: {'|'.join(str(mass) for mass in details.masses[row] if mass)}",
                f"RT: {rt_s / 60:.4f}",
                f"RI: {ri:.1f}" * bool(np.isfinite(ri)),
                f"Comments: RT={rt_s / 60:.4f} min" + f" RI={ri:.0f}" * bool(np.isfinite(ri)),
                f"Num Peaks: {len(pairs)}",
                *(" ".join(pairs[start : start + _PEAKS_PER_LINE]) for start in range(0, len(pairs), _PEAKS_PER_LINE)),
            ]
            out.write("\n".join(filter(None, lines)) + "\n\n")
