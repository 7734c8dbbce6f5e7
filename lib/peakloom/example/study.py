"""The demo project."""

from pathlib import Path

from peakloom.formats.streams import write_text
from peakloom.model.errors import InputError

MARKER = "simulated.txt"
DEMO_CONFIG = """\
# A simulated study. Paths are relative to this file.
output: {output}
datasets:
  plasma:                       # LC-MS, in two batches
    samples: {data}/plasma/samples.tsv
    ms2: {{libraries: [{data}/plasma/library.msp]}}
  partner:                      # the same compounds, on another laboratory's gradient
    samples: {data}/partner/samples.tsv
  extracts:                     # targeted GC-MS
    kind: gcms
    samples: {data}/extracts/samples.tsv
    library: {data}/extracts/library.msp
    markers: {data}/extracts/markers.tsv
combine:
  both_labs:
    datasets: [partner, plasma]
"""


def is_simulated(folder: Path) -> bool:
    return (folder / MARKER).exists()


def simulate_example(folder: Path) -> None:
    from peakloom.example.gcms_study import simulate_gcms
    from peakloom.example.lcms_study import simulate_lcms

    simulate_lcms(folder / "plasma", samples=18, batches=2, compounds=300, minutes=3, with_ms2=True, with_formulas=True)
    simulate_lcms(folder / "partner", samples=4, compounds=300, minutes=4, lab=1, with_ms2=True, with_formulas=True)
    simulate_gcms(folder / "extracts")
    write_text(folder / MARKER, "These files are simulated. Each truth.npz holds the known answers.\n")


def write_demo(folder: Path) -> Path:
    """Returns the config. A demo that is already there stays as it is, with any edits."""
    config, data = folder / "config.yaml", folder / "example"
    if config.exists() and not data.is_dir():
        raise InputError(f"{config} belongs to another project. Give the demo a folder of its own.")
    # A new config needs MS2, which the files of release 0.1.0 lack.
    if not is_simulated(data) or not (config.exists() or (data / "plasma" / "library.msp").exists()):
        simulate_example(data)
    if not config.exists():
        write_text(config, DEMO_CONFIG.format(output="results", data="example"))
    return config
