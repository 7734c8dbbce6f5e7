"""The names of work files, and which of them a config has superseded."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peakloom.formats.results.store import read_store
from peakloom.formats.streams import PARTIAL_SUFFIX
from peakloom.model.errors import InputError
from peakloom.study.stages import PICK_STAGES

_SAME_SIGNAL = 1e-3  # Lossy packing changes intensities by less.
# Hexadecimal digits. The first part alone tells ten thousands of raw files apart, so it is longer.
PART_LENGTHS = (16, 8, 8, 8, 8)


class Key(NamedTuple):
    """Digests of all that goes into a job."""

    files: str
    settings: str
    stage_version: str
    other_arguments: str
    earlier_jobs: str

    @classmethod
    def of(cls, path: Path) -> "Key":
        text, parts = path.name.split(".")[1], list[str]()
        for length in PART_LENGTHS:
            parts, text = [*parts, text[:length]], text[length:]
        return cls(*parts)

    def __str__(self) -> str:
        return "".join(self)

    @property
    def origin(self) -> tuple[str, str]:
        """Of picking: the same for the same points, as read with one polarity and choice of scans."""
        return self.files, self.other_arguments


def has_points(pick: Path) -> bool:
    return _problem_of(pick) is None


def _problem_of(pick: Path) -> str | None:
    """The note that stands in for a file that could not be picked. Empty if the work file itself cannot be read."""
    try:
        return read_store(pick, "problem")
    except InputError:
        return ""


def _is_one_acquisition(pick: Path, other: Path) -> bool:
    """As after converting a run again. Two injections never give the same total signal in every scan."""
    try:
        first, second = (read_store(path, "chromatogram") for path in (pick, other))
    except InputError:
        return False
    return first is not None and first.shape == second.shape and bool(np.allclose(first, second, rtol=_SAME_SIGNAL))


def files_beside(export: Path) -> Path:
    """The folder in which the files of an export job wait to be published."""
    return export.with_suffix(".files")


def unit_of(path: Path) -> str:
    return path.name.split(".")[0]


@dataclass(frozen=True)
class CurrentWork:
    """The work files of one dataset or combination, as its config has them now."""

    root: Path
    name: str
    stems: dict[str, list[str]]  # by rule
    known_files: list[str]  # the first part of the key, for each raw file that has not been replaced

    def others(self) -> list[Path]:
        stems = {rule: set(own) for rule, own in self.stems.items()}
        files = (self.root / "work" / self.name).glob("*/*.*.h5")
        return [path for path in files if path.stem not in stems.get(path.parent.name, ())]

    def _sound_picks(self) -> list[Path]:
        work = self.root / "work" / self.name
        current = (work / rule / f"{stem}.h5" for rule in PICK_STAGES for stem in self.stems.get(rule, ()))
        return [pick for pick in current if has_points(pick)]

    def _superseded_picks(self, picks: list[Path]) -> list[Path]:
        """Stored points go only for newer ones of the same file, or of another file of the same acquisition."""
        sound = self._sound_picks() if picks else []  # That saves opening every current one.
        origins, pick_of = {Key.of(pick).origin for pick in sound}, {unit_of(pick): pick for pick in sound}
        known_files, superseded = set(self.known_files), []
        for pick in picks:
            key, now = Key.of(pick), pick_of.get(unit_of(pick))
            is_replaced = now and key.files not in known_files and _is_one_acquisition(pick, now)
            if key.origin in origins or is_replaced or _problem_of(pick):
                superseded.append(pick)
        return superseded

    def notes_on_replaced_files(self) -> list[str]:
        """For each sample that has the stored points of another acquisition too."""
        others = [path for path in self.others() if path.parent.name in PICK_STAGES]
        sound = self._sound_picks() if others else []
        pick_of, in_use = {unit_of(pick): pick for pick in sound}, {Key.of(pick).files for pick in sound}
        return [
            f"The file of the sample {unit_of(pick)} is another acquisition than before, and the results now show that "
            "one. If it only took the old name, rename it and give it a line of its own in the sheet. The earlier "
            f"points are kept until you delete {pick}"
            for pick in sorted(others)
            if (now := pick_of.get(unit_of(pick))) and Key.of(pick).files not in in_use
            if not _is_one_acquisition(pick, now)
        ]

    def remove_superseded(self) -> None:
        others = self.others()
        picks = [path for path in others if path.parent.name in PICK_STAGES]
        derived = [path for path in others if path.parent.name not in PICK_STAGES]
        for path in (*derived, *self._superseded_picks(picks)):
            path.unlink(missing_ok=True)
        work = self.root / "work" / self.name
        for path in (self.root / "logs" / self.name).glob("*/*.*.*"):
            if not (work / path.parent.name / f"{path.stem}.h5").exists():
                path.unlink(missing_ok=True)
        for path in work.glob(f"export/{files_beside(Path('*')).name}"):
            shutil.rmtree(path, ignore_errors=True)
        for path in work.glob(f"*/.*{PARTIAL_SUFFIX}"):
            path.unlink(missing_ok=True)
