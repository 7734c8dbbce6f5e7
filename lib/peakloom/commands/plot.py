"""peakloom plot"""

import warnings
from pathlib import Path
from typing import Any

from peakloom.model.errors import InputError
from peakloom.report.plots.catalogue import PLOTS, panels_of
from peakloom.report.view import Choice, open_view


def main(kind: str, folder: Path | None, output: Path | None, **choice: Any) -> int:
    if kind == "list":
        for name, entry in PLOTS.items():
            styles = f" Styles: {', '.join(entry.styles)}." if entry.styles else ""
            print(f"{name:16}{entry.purpose}{styles}")
        return 0
    output = output or Path(f"{kind}.{'pdf' if kind == 'targets' else 'png'}")
    if kind == "targets" and not choice.get("features") and output.suffix.lower() != ".pdf":
        raise InputError("All targets need several pages. Name an output that ends in .pdf, or choose --features.")
    if folder is None or output.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("Name a result folder, and an output that ends in .png, .svg or .pdf.")
    from peakloom.report.figures import save_panels

    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        panels = panels_of(kind, open_view(folder), Choice(**choice))
    for warning in caught:
        print(f"Warning: {warning.message}")
    save_panels(panels, output)
    print(f"Wrote {output}")
    return 0
