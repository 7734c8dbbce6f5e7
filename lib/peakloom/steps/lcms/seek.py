"""Rule seek: look in a batch's runs for the known ions that detection missed, and align them."""

from pathlib import Path

from peakloom.formats.libraries.known_tables import read_known_table
from peakloom.formats.results.store import read_entries, read_store, write_store
from peakloom.lcms.known.seeking import seek_known
from peakloom.lcms.settings import KnownSettings
from peakloom.project.sources import Source
from peakloom.steps.lcms.batches import Batch


def seek(
    output: Path, alignment: Path, picks: dict[str, Path], table: Source, adducts: list[str], settings: KnownSettings
) -> None:
    entries, batch = read_entries(alignment), Batch(alignment, [])
    if batch.samples:
        known = read_known_table(table.path, polarity=batch.polarity, adducts=adducts)
        picked = ((read_store(picks[name], "peak_list"), read_store(picks[name], "signal")) for name in batch.samples)
        entries["alignment"] = seek_known(batch.alignment, picked, known, settings)
    write_store(output, **entries)
