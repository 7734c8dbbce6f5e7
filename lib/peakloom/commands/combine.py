"""peakloom combine"""

from dataclasses import replace
from pathlib import Path

from peakloom.combine.settings import PrepareSettings
from peakloom.commands.summary import FolderState, print_notes, print_summary
from peakloom.formats.results.renaming import Identified, with_inherited_ids
from peakloom.formats.streams import open_input
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.project.config import CombineCommand
from peakloom.project.loading import NO_EDITS_IN_POLARITIES
from peakloom.project.sources import Source, hashed_source, locate
from peakloom.project.validation import idle_settings, read_yaml, validated
from peakloom.quality.settings import FilterSettings
from peakloom.report.view import OWN_STORE, View
from peakloom.study.assessment import finished
from peakloom.study.polarities import both_polarities, by_polarity
from peakloom.study.tables import as_our_own, combined_result, table_names, table_result
from peakloom.study.writing import check_output, write_folder, writing_alone


def main(
    tables: list[Path], output: Path, batches: bool, polarities: bool, samples: list[str] | None, settings: Path | None
) -> int:
    if len(tables) < 2:
        raise InputError("Only one table was given. Name two or more.")
    if polarities and (batches or samples):
        raise InputError("--polarities cannot go with --batches or --samples. Combine each polarity's batches first.")
    names, problems = table_names(tables), list[str]()
    config, warnings = _settings(settings, names, samples or [])
    decisions = locate(config.decisions, settings.parent) if settings and config.decisions else None
    edits = locate(config.edits, settings.parent) if settings and config.edits else None
    if edits and polarities:
        raise InputError(f"{settings}: edits: {NO_EDITS_IN_POLARITIES}")
    if beside := [path for path in tables if path.resolve().parent == output.resolve()]:
        raise InputError(f"{output}: it holds the input {beside[0]}. Choose another folder, or move that file.")
    check_output(output, [*tables, *filter(None, (decisions, edits))])
    inputs = {}
    for name, path in zip(names, tables):
        try:
            inputs[name] = table_result(name, _source(path), config.read_each.get(name, config.read))
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    if polarities:
        alone = replace(config, quality=replace(config.quality, group_ions=False), filter=FilterSettings(enabled=False))
        inputs = {name: finished(as_our_own(one), alone, []) for name, one in by_polarity("combined", inputs).items()}
        result = both_polarities("combined", config, warnings, inputs)
    else:
        result = combined_result("combined", inputs, config, batches, _source(decisions) if decisions else None)
        result = with_inherited_ids(result, Identified.of(output, output.glob(OWN_STORE)))
        result = replace(result, record=replace(result.record, as_batches=batches))
        result = finished(result, config, warnings, _source(edits) if edits else None)
    before = FolderState.of(output)
    with writing_alone(output, View(result)) as folder:
        write_folder(folder, result)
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
