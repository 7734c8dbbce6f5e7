"""An LC-MS run from its file, or from its stored points if the file is gone."""

from peakloom.formats.results.store import read_store
from peakloom.formats.runs.raw import read_run
from peakloom.lcms.picking.remainder import restored_run
from peakloom.model.errors import InputError
from peakloom.model.run import Polarity, Run
from peakloom.project.sources import Source


def run_of(raw: Source, polarity: Polarity | None, scans: tuple[str, ...]) -> Run:
    if raw.stored is None:
        return read_run(raw.path, polarity=polarity, scans=scans)
    if (signal := read_store(raw.stored, "signal")) is None:
        raise InputError(f"{raw.path}: it could not be read when it was there, and is gone now. Bring it back.")
    return restored_run(signal)
