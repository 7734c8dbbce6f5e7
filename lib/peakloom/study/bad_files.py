"""A raw file that cannot be read leaves a note in place of its peaks, so that the other files carry on."""

from collections.abc import Mapping
from dataclasses import dataclass

from peakloom.model.errors import InputError, Notice, of_kind
from peakloom.model.result import PickedGcRun, PickedRun, ReadSrmRun
from peakloom.project.sources import Source

_BAD_FILE = "Bad file "


@dataclass(frozen=True)
class BadFile:
    problem: str

    @classmethod
    def of(cls, raw: Source, error: InputError) -> "BadFile":
        if raw.stored and not raw.stored.problem:
            raise error  # A note would take the place of the only points that are left.
        # The path is noted as typed, since the project may move.
        return cls(f"{raw.name}: {str(error).removeprefix(f'{raw.path}: ')}")


def check_was_read(raw: Source) -> None:
    if raw.stored.problem:
        raise InputError(f"{raw.path}: it could not be read when it was there, and is gone now. Bring it back.")


def problems_of(picks: Mapping[str, PickedRun | PickedGcRun | ReadSrmRun | BadFile], skip_bad: bool) -> dict[str, str]:
    """By sample, why its file could not be read."""
    problems = {sample: problem for sample, picked in picks.items() if (problem := picked.problem)}
    if problems and not skip_bad:
        lines = [f"{_BAD_FILE}{problem}" for problem in problems.values()]
        raise InputError("\n".join([*lines, "To finish without bad files, set 'on_bad_file: skip' in the config."]))
    return problems


def skipped_warnings(problems: Mapping[str, str]) -> list[Notice]:
    texts = (f"The sample {sample!r} was skipped. {_BAD_FILE}{problem}" for sample, problem in problems.items())
    return of_kind("skipped", texts)
