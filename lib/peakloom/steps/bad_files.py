"""A raw file that cannot be read leaves a note in place of its store, so that the other files carry on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from peakloom.formats.results.store import read_store, write_store
from peakloom.model.errors import InputError
from peakloom.project.raw_files import record_checksum
from peakloom.project.sources import Source

BAD_FILE = "Bad file "


@contextmanager
def noting_bad_file(output: Path, raw: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if raw.stored and read_store(raw.stored, "problem") is None:
            raise  # A note would take the place of the only points that are left.
        # The path is noted as typed, since the project may move.
        write_store(output, problem=f"{raw.name}: {str(error).removeprefix(f'{raw.path}: ')}")
    record_checksum(raw, output.parents[2])


def readable_samples(stores: Mapping[str, Path], skip_bad: bool) -> tuple[list[str], dict[str, str]]:
    """The samples that were read, and why each of the others was not."""
    problems = {sample: problem for sample, path in stores.items() if (problem := read_store(path, "problem"))}
    if problems and not skip_bad:
        lines = [f"{BAD_FILE}{problem}" for problem in problems.values()]
        raise InputError("\n".join([*lines, "To finish without bad files, set 'on_bad_file: skip' in the config."]))
    return [sample for sample in stores if sample not in problems], problems


def skipped_warnings(problems: Mapping[str, str]) -> list[str]:
    return [f"The sample {sample!r} was skipped. {BAD_FILE}{problem}" for sample, problem in problems.items()]
