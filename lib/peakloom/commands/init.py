"""peakloom init"""

from pathlib import Path

from peakloom.commands.summary import as_typed
from peakloom.project.starter import start_project


def main(folder: Path, inputs: list[Path]) -> int:
    sheets, notes = start_project(folder, inputs)
    written = ", and ".join(f"{folder / name} with {count} samples" for name, count in sheets.items())
    print(f"Wrote {folder / 'config.yaml'}, and {written}.", *notes, sep="\n")
    print("Check these guesses, and fill in batch and group if you have them. Then run:")
    print(f"  peakloom run {as_typed(folder / 'config.yaml')}")
    return 0
