"""peakloom demo"""

from pathlib import Path

from peakloom.commands import run
from peakloom.example.study import write_demo


def main(folder: Path, snakemake_options: list[str]) -> int:
    print(f"Writing a simulated study to {folder}", flush=True)
    return run.main(write_demo(folder), False, snakemake_options)
