"""peakloom combine"""

from dataclasses import replace
from pathlib import Path

from peakloom import __version__
from peakloom.combine.settings import PrepareSettings
from peakloom.commands.notes import FolderState, print_notes
from peakloom.commands.summary import print_summary
from peakloom.formats.results.folder import is_result_folder
from peakloom.formats.results.publishing import RESULT_FILES, SIDE_FILES, SUBFOLDERS, publishing
from peakloom.formats.results.renaming import write_renamed
from peakloom.formats.results.store import write_store
from peakloom.formats.streams import open_input
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.project.config import CombineCommand
from peakloom.project.effects import idle_settings
from peakloom.project.sources import Source, hashed_source, locate
from peakloom.project.validation import read_yaml, validated
from peakloom.report.page import write_report
from peakloom.report.view import COMBINED_STORE, View
from peakloom.steps.finishing import finished
from peakloom.steps.results.publish import write_folder
from peakloom.steps.tables.inputs import combined_result, table_names, table_result


def main(tables: list[Path], output: Path, batches: bool, samples: list[str] | None, settings: Path | None) -> int:
    if len(tables) < 2:
        raise InputError("Only one table was given. Name two or more.")
    names, problems = table_names(tables), list[str]()
    config, warnings = _settings(settings, names, samples or [])
    decisions = locate(config.decisions, settings.parent) if settings and config.decisions else None
    _check_output(output, tables, decisions)
    inputs = {}
    for name, path in zip(names, tables):
        try:
            inputs[name] = table_result(name, _source(path), config.read_each.get(name, config.read))
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    result = combined_result("combined", inputs, config, batches, _source(decisions) if decisions else None)
    result = finished(replace(result, record=replace(result.record, as_batches=batches)), config, warnings, __version__)
    before = FolderState.of(output)
    with publishing(output) as folder:
        write_report(folder / "report.html", [View(result, None)])
        write_folder(folder, result)
        write_renamed(output, folder, result.table)
    write_store(output / "work" / COMBINED_STORE, result=result)
    print_summary([output], output / "report.html")
    print_notes(before.changes())
    return 0


def _source(path: Path) -> Source:
    with open_input(path):
        return hashed_source(path, str(path))


def _settings(path: Path | None, names: list[str], samples: list[str]) -> tuple[CombineCommand, list[str]]:
    problems: list[str] = []
    content = read_yaml(path, []) if path else {}
    config = validated(CombineCommand, content, f"{path}: ", problems)
    if len(samples) not in (0, 1, len(names)):
        problems.append(f"--samples has {len(samples)} patterns for {len(names)} tables. Give one, or one per table.")
    for name in config.read_each if config else ():
        if name not in names:
            problems.append(f"{path}: read_each: {name!r} is not among the inputs, which are: {name_some(names, 20)}.")
    raise_problems(problems)
    assert config
    patterns = zip(names, samples * len(names) if len(samples) == 1 else samples)
    own = {name: replace(config.prepare_each.get(name, PrepareSettings()), samples=one) for name, one in patterns}
    return replace(config, prepare_each=config.prepare_each | own), list(idle_settings(config, content))


def _check_output(output: Path, tables: list[Path], decisions: Path | None) -> None:
    folder = output.resolve()
    ours = [folder / name for name in (*RESULT_FILES, *SIDE_FILES, *SUBFOLDERS, "report.html")]
    for path in (*tables, *([decisions] if decisions else [])):
        place = path.resolve()
        if (path in tables and place.parent == folder) or place in ours or set(ours) & set(place.parents):
            raise InputError(f"{output}: it holds the input {path}. Choose another folder, or move that file.")
    if not is_result_folder(folder) and (foreign := [path.name for path in ours if path.exists()]):
        raise InputError(f"{output}: it holds {name_some(foreign)}, which would be replaced. Choose another folder.")
