"""peakloom init"""

import shlex
from pathlib import Path

from peakloom.project.starter import start_project


def main(folder: Path, inputs: list[Path]) -> int:
    count, notes = start_project(folder, inputs)
    print(f"Wrote {folder / 'config.yaml'}, and {folder / 'samples.tsv'} with {count} samples.", *notes, sep="\n")
    print("Fill in batch, type, group and order if you have them. Then run:")
    print(f"  peakloom run {shlex.quote(str(folder / 'config.yaml'))}")
    return 0
