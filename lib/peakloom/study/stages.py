"""The stages of a study, in an order in which they can run. The workflow has a rule of each one's name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    # Raise it when the stage makes something else of the same input. Users' next run then repeats it and what follows.
    version: int
    title: str
    units: str = ""  # what its several jobs are counted in


STAGES = {
    "train": Stage(1, "train the detector"),
    "pick": Stage(1, "pick peaks", "files"),
    "align": Stage(1, "align runs", "batches"),
    "seek": Stage(1, "seek known ions", "batches"),
    "recover": Stage(1, "recover weak signals", "jobs"),
    "link": Stage(1, "match batches"),
    "backfill": Stage(1, "back-fill batches", "jobs"),
    "assemble": Stage(1, "assemble the table"),
    "pick_apexes": Stage(1, "pick apexes", "files"),
    "convert_ri": Stage(1, "convert to RI", "files"),
    "search": Stage(1, "search the library"),
    "read_tables": Stage(1, "read tables"),
    "combine": Stage(1, "combine datasets"),
    "export": Stage(1, "write tables and exports", "jobs"),
    "publish": Stage(1, "write results"),
    "report": Stage(1, "write the report"),
}
