"""The demo project."""

from pathlib import Path

from peakloom.formats.streams import write_text
from peakloom.model.errors import InputError

# Written last. It has another name than in earlier releases, whose examples have fewer datasets.
MARKER, _EARLIER_MARKER = "README.txt", "simulated.txt"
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
  panel:                        # SRM, with internal standards and calibration curves
    kind: srm
    samples: {data}/panel/samples.tsv
    transitions: {data}/panel/transitions.tsv
    calibration: {{unit: ng/mL}}
combine:
  both_labs:
    datasets: [partner, plasma]
"""


def simulate_example(folder: Path) -> None:
    from peakloom.example.gcms_study import simulate_gcms
    from peakloom.example.lcms_study import simulate_lcms
    from peakloom.example.srm_study import simulate_srm

    simulate_lcms(folder / "plasma", samples=18, batches=2, compounds=300, minutes=3, with_ms2=True, with_formulas=True)
    simulate_lcms(folder / "partner", samples=4, compounds=300, minutes=4, lab=1, with_ms2=True, with_formulas=True)
    simulate_gcms(folder / "extracts")
    simulate_srm(folder / "panel")
    write_text(folder / MARKER, "These files are simulated. Each truth.npz holds the known answers.\n")


def write_demo(folder: Path) -> Path:
    """Returns the config. A demo that is already there stays as it is, with any edits."""
    config, data = folder / "config.yaml", folder / "example"
    if config.exists() and not data.is_dir():
        raise InputError(f"{config} belongs to another project. Give the demo a folder of its own.")
    if not ((data / MARKER).exists() or (config.exists() and (data / _EARLIER_MARKER).exists())):
        simulate_example(data)
    if not config.exists():
        write_text(config, DEMO_CONFIG.format(output="results", data="example"))
    return config
