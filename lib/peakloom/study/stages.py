"""The stages of a study, in an order in which they can run. The workflow has a rule of each one's name."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from peakloom.formats.results.store import write_store
from peakloom.model.result import Result


@dataclass(frozen=True)
class Stage:
    # Raise it when the stage makes something else of the same input. Users' next run then repeats it and what follows.
    version: int
    module: str | None  # which has a function of the stage's name; None if only the workflow has the stage
    title: str
    units: str = ""  # what its several jobs are counted in


STAGES = {
    "train": Stage(2, "known_ions", "train the detector"),
    "pick": Stage(3, "lcms_runs", "pick peaks", "files"),
    "align": Stage(4, "lcms_batches", "align runs", "batches"),
    "seek": Stage(3, "known_ions", "seek known ions", "batches"),
    "recover": Stage(2, "lcms_batches", "recover weak signals", "jobs"),
    "link": Stage(3, "lcms_linking", "match batches"),
    "backfill": Stage(2, "lcms_batches", "back-fill batches", "jobs"),
    "assemble": Stage(5, "lcms_assembly", "assemble the table"),
    "pick_apexes": Stage(4, "gcms_runs", "pick apexes", "files"),
    "convert_ri": Stage(1, "gcms_runs", "convert to RI", "files"),
    "deconvolve": Stage(2, "gcms_runs", "deconvolve", "files"),
    "search": Stage(6, "gcms_search", "find and measure the compounds"),
    "read_srm": Stage(2, "srm", "read transitions", "files"),
    "measure_srm": Stage(2, "srm", "measure the targets"),
    "read_tables": Stage(6, "tables", "read tables"),
    "combine": Stage(6, "tables", "combine datasets"),
    "export": Stage(3, None, "write tables and exports", "jobs"),
    "publish": Stage(3, None, "write results"),
    "report": Stage(4, None, "write the report"),
}
# The stages that read a raw file. Their work is dear, and may be all that is left of the file.
PICK_STAGES = ("pick", "pick_apexes", "read_srm")
# Each has an export job of its own in a large study.
MATRICES = ("measured", "corrected")


def function_of(stage: str) -> Callable[..., Any]:
    return getattr(import_module(f"{__package__}.{STAGES[stage].module}"), stage)


def run_stage(stage: str, arguments: dict[str, Any], output: Path, threads: int = 1) -> None:
    """Call the stage's function, and store the dataclass that it returns. A WorkFile then stands in for that."""
    function = function_of(stage)
    made = function(**arguments, **{"threads": threads} if "threads" in function.__annotations__ else {})
    if not isinstance(made, Result):
        write_store(output, **vars(made))
        return
    stores = {sample: "/".join(file.path.parts[-2:]) for sample, file in arguments.get("picks", {}).items()}
    write_store(output, result=made.with_stores(stores))
