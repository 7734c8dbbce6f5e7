"""Rule export: all files that hold one of a large result's two matrices, ready for publish to move into place.

Turning numbers into text is most of their cost. So there is a job for each matrix, not for each format.
"""

import shutil
from pathlib import Path

from peakloom.formats.exports.writing import Exported, export_corrected, export_measured
from peakloom.formats.results.folder import ValueTexts, write_corrected, write_features
from peakloom.formats.results.store import read_store, write_store
from peakloom.model.result import Result
from peakloom.project.recorded import settings_of
from peakloom.project.work_files import files_beside


def export(output: Path, result: Path, matrix: str) -> None:
    stored, folder = read_store(result, "result"), files_beside(output)
    shutil.rmtree(folder, ignore_errors=True)
    done = write_matrix(folder, stored, matrix, ValueTexts.of(stored))
    write_store(output, notes=done.notes, warnings=done.warnings, sizes=_sizes(folder))


def write_matrix(folder: Path, result: Result, matrix: str, values: ValueTexts) -> Exported:
    settings = settings_of(result).export
    if matrix == "measured":
        write_features(folder / "features.tsv", result.table, values.measured)
        return export_measured(folder / "export", result, settings, values)
    write_corrected(folder, result, values)
    return export_corrected(folder / "export", result, settings, values)


def move_exported(store: Path, folder: Path) -> Exported | None:
    """None if the job's files are not all there, as when they have been published before."""
    source = files_beside(store)
    if (sizes := _sizes(source)) != read_store(store, "sizes"):
        return None
    for name in sizes:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source / name, folder / name)
    return Exported(read_store(store, "notes"), read_store(store, "warnings"))


def _sizes(folder: Path) -> dict[str, int]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}
