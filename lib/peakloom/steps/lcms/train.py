"""Rule train: the model for learned detection, from a few reference runs."""

from contextlib import suppress
from pathlib import Path

from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.results.store import write_store
from peakloom.lcms.picking.training import train_detector
from peakloom.lcms.settings import PickSettings
from peakloom.model.errors import InputError
from peakloom.model.run import Polarity
from peakloom.project.sources import Source
from peakloom.steps.lcms.reading import run_of


def train(
    output: Path,
    references: list[Source],
    polarity: Polarity | None,
    scans: tuple[str, ...],
    table: Source,
    adducts: list[str],
    settings: PickSettings,
) -> None:
    runs = []
    for raw in references:
        with suppress(InputError):  # The file's own job reports it.
            runs.append(run_of(raw, polarity, scans))
    polarity = polarity or (runs[0].polarity if runs else "positive")
    known = read_known_table(table.path, polarity=polarity, adducts=adducts)
    write_store(output, model=train_detector(runs, known, settings))
