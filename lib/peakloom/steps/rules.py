"""The step of each rule. A job's work files come as WorkFiles, which stand in for what earlier stages returned."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakloom.formats.results.store import RESULT_RULES, WorkFile, write_store
from peakloom.model.errors import InputError
from peakloom.project.sources import record_checksum
from peakloom.steps.work_files import CurrentWork, files_beside
from peakloom.study.stages import PICK_STAGES, run_stage

if TYPE_CHECKING:
    from peakloom.formats.exports.writing import Exported


def run_step(rule: str, output: Path, arguments: dict[str, Any], threads: int = 1) -> None:
    if rule in _OWN_STEPS:
        _OWN_STEPS[rule](output, **arguments)
        return
    if rule in RESULT_RULES:
        _make_result(rule, output, arguments)
        return
    run_stage(rule, arguments, output, threads)
    if rule in PICK_STAGES:
        record_checksum(arguments["raw"], output.parents[2])


def _make_result(rule: str, output: Path, arguments: dict[str, Any]) -> None:
    from peakloom.formats.results.renaming import Identified

    work = output.parents[1]
    before = [path for other in RESULT_RULES for path in sorted((work / other).glob("*.h5"))]
    if rule == "combine":
        arguments = arguments | {"inputs": {name: file.result for name, file in arguments["inputs"].items()}}
    arguments = arguments | {"earlier": Identified.of(work.parents[1] / work.name, before)}
    run_stage(rule, arguments, output)
    for stale in set(before) - {output}:  # With only the newest result there, going back to earlier settings publishes.
        stale.unlink(missing_ok=True)


def export(output: Path, result: WorkFile, matrix: str) -> None:
    """Turning numbers into text is most of the files' cost. So there is a job for each matrix, not each format."""
    from peakloom.formats.results.folder import ValueTexts
    from peakloom.study.writing import write_matrix

    stored, folder = result.result, files_beside(output)
    shutil.rmtree(folder, ignore_errors=True)
    done = write_matrix(folder, stored, matrix, ValueTexts.of(stored))
    write_store(output, notes=done.notes, warnings=done.warnings, sizes=_sizes(folder))


def _move_exported(exported: WorkFile, folder: Path) -> "Exported | None":
    """None if the job's files are not all there, as when they have been published before."""
    from peakloom.formats.exports.writing import Exported

    source = files_beside(exported.path)
    if (sizes := _sizes(source)) != exported.sizes:
        return None
    for name in sizes:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source / name, folder / name)
    return Exported(exported.notes, exported.warnings)


def _sizes(folder: Path) -> dict[str, int]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}


def publish(
    output: Path, key: str, current_work: CurrentWork, result: WorkFile, exports: dict[str, WorkFile], **by_stage: Any
) -> None:
    from peakloom.formats.results.publishing import publishing
    from peakloom.formats.results.renaming import write_renamed
    from peakloom.study.writing import write_folder

    stored = result.result
    with publishing(output.parent, key) as folder:
        ready = {matrix: _move_exported(exported, folder) for matrix, exported in exports.items()}
        write_folder(folder, stored, ready=ready, **by_stage)
        write_renamed(output.parent, folder, stored)
    current_work.remove_superseded()
    for note in current_work.notes_on_replaced_files():  # for those who run Snakemake themselves
        print(f"Note: {note}", flush=True)


def provide(output: Path) -> None:
    """Which files a result has can depend on its data, so they cannot all be outputs of publish."""
    if not output.is_file():
        raise InputError(f"{output}: this result has no such file. Check its name and the dataset's settings.")


def report(output: Path, key: str, results: list[WorkFile]) -> None:
    from peakloom.formats.results.publishing import publishing
    from peakloom.report.page import write_report
    from peakloom.report.view import View

    with publishing(output.parent, key) as folder:
        views = (View.of_work(file.result, file.path.parents[1]) for file in results)
        write_report(folder / "report.html", views, len(results))
    for stamp in output.parent.glob("work/report.*.done"):  # of release 0.1.0
        stamp.unlink()


def simulate_example(output: Path) -> None:
    from peakloom.example.study import simulate_example

    simulate_example(output.parent)


_OWN_STEPS: dict[str, Any] = {step.__name__: step for step in (export, publish, provide, report, simulate_example)}
