"""A whole study in one call."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, TypeAlias

import pandas as pd
from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor

from peakloom.formats.grid import Grid
from peakloom.formats.results.store import WorkFile
from peakloom.formats.runs.recognition import has_raw_name
from peakloom.model.errors import InputError
from peakloom.model.settings import Settings
from peakloom.numeric.tuning import tune_process, tuned_environment
from peakloom.project import new_files
from peakloom.project.config import GcmsDataset, dataset_class, kind_of
from peakloom.project.loading import Entry, load_dataset
from peakloom.project.sources import Source
from peakloom.project.starter import guessed_sheet
from peakloom.report.view import View
from peakloom.study.order import WRITTEN_FROM, Task, dataset_task, found, replaced
from peakloom.study.result import Processed, StudyResult
from peakloom.study.stages import STAGES, run_stage

Samples: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[str | os.PathLike[str]] | None


def process_study(
    samples: Samples = None, *, jobs: int = 1, on_bad_file: Literal["stop", "skip"] = "stop", **keys: Any
) -> StudyResult:
    """Process an LC-MS, GC-MS, SRM or table study as the workflow does. The values are the same.

    The runs' points are kept in the system's folder for temporary files, for as long as the result is in use.

    samples: a sample sheet's path, a DataFrame of its columns, or a list of raw files or folders. Of a list, the
        kind, the types and the order are guessed as by ``peakloom init``. Tables need no sheet.
    jobs: how many files are worked on at once; -1 uses all cores.
    on_bad_file: "skip" finishes without the raw files that cannot be read, and warns of each.
    keys: those of a dataset in the config, such as ``library="targets.msp"``, ``table="features.csv"`` or
        ``pick={"min_snr": 3}``. Paths start from the current folder.
    """
    if not isinstance(jobs, int) or jobs == 0 or on_bad_file not in ("stop", "skip"):
        raise InputError("process_study: jobs must be a number of cores or -1, and on_bad_file 'stop' or 'skip'.")
    if kind := kind_of(keys):
        keys.setdefault("kind", kind)
    last = dataset_task(_entry(samples, _as_typed(keys)), on_bad_file == "skip")
    tasks, scratch = _all_behind(last), TemporaryDirectory(prefix="peakloom", ignore_cleanup_errors=True)
    file_of = {task: WorkFile(Path(scratch.name, task.stage, f"{number}.h5")) for number, task in enumerate(tasks)}
    _run_all(file_of, effective_n_jobs(jobs))
    given = replaced(last.arguments, Task, file_of.get)
    inputs = [source.path for task in tasks for source in found(task.arguments, Source)]
    by_stage = {name: given.get(name) for name in WRITTEN_FROM}
    return StudyResult(View.of_work(file_of[last].result, Path(scratch.name)), Processed(scratch, by_stage, inputs))


def _run_all(file_of: dict[Task, WorkFile], jobs: int) -> None:
    """Even one job gets a process of its own: only a new one can make numpy round as it does in the workflow."""
    workers = ProcessPoolExecutor(jobs, initializer=tune_process, env=tuned_environment())
    try:
        for stage in STAGES:
            tasks = [task for task in file_of if task.stage == stage]
            calls = [(stage, replaced(task.arguments, Task, file_of.get), file_of[task].path) for task in tasks]
            for running in [workers.submit(run_stage, *call, max(jobs // len(calls), 1)) for call in calls]:
                running.result()
    except InputError as error:
        raise error from None  # without the worker's traceback
    finally:
        workers.shutdown(kill_workers=True)


def _all_behind(last: Task) -> list[Task]:
    tasks, waiting = {last: None}, [last]
    while waiting:
        new = dict.fromkeys(task for task in found(waiting.pop().arguments, Task) if task not in tasks)
        tasks |= new
        waiting += new
    return list(tasks)


def _as_typed(value: Any) -> Any:
    """What a config file would hold."""
    if isinstance(value, Settings):
        return asdict(value)
    if isinstance(value, dict):
        return {key: _as_typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_typed(item) for item in value]
    if isinstance(value, pd.DataFrame):
        raise InputError("process_study: only the samples may be a DataFrame. Save the table, and give its path.")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _entry(samples: Samples, keys: dict[str, Any]) -> Entry:
    if isinstance(samples, str | os.PathLike):
        path = Path(samples)
        if not has_raw_name(path) and (not path.is_dir() or dataset_class(keys) is GcmsDataset):
            return load_dataset(keys | {"samples": str(path)})
        samples = [path]
    if samples is None:
        return load_dataset(keys)
    notes: list[str] = []
    if isinstance(samples, pd.DataFrame) and not samples.empty:
        sheet = samples.reset_index([name for name in samples.index.names if name and name not in samples.columns])
    elif not isinstance(samples, pd.DataFrame) and (paths := [Path(str(file)).expanduser() for file in samples]):
        files = new_files.of_new_study(new_files.looked_at(new_files.find_raw_files(paths, notes), notes))
        if "kind" not in keys and len(kinds := {file.glance.kind for file in files}) == 1:
            keys = keys | {"kind": kinds.pop()}
        sheet = pd.DataFrame(guessed_sheet(Path("samples"), files, notes))
    else:
        raise InputError("process_study: the sheet or the list of files is empty. Check the folder and the pattern.")
    grid, cells = Grid(Path("samples"), "\t", warnings=notes), sheet.convert_dtypes().astype("string").fillna("")
    for line, row in enumerate([list(map(str, sheet.columns)), *cells.to_numpy().tolist()], 1):
        grid.add(line, row)
    return load_dataset(keys | {"samples": "samples"}, grid)
