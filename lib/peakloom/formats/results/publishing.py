"""Replacing the files of a result folder without ever losing one of the user's.

A hidden list in the folder holds a digest of each file that Peakloom wrote there. Only those files are replaced or
deleted, and one that no longer has its digest is first copied to ``edited/``.
"""

import filecmp
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from peakloom.formats.streams import PARTIAL_SUFFIX, whole_file, write_text
from peakloom.model.errors import InputError

LIST_NAME, EDITED, INCOMPLETE = ".peakloom-files.json", "edited", "INCOMPLETE"
RESULT_FILES = ("features.tsv", "status.tsv", "rt.tsv", "samples.tsv", "run.json")
SIDE_FILES = (
    "members.tsv",
    "pairs.tsv",
    "projections.tsv",
    "marker_times.tsv",
    "markers.tsv",
    "saturated.tsv",
    "known.tsv",
    "known_matches.tsv",
    "features.unfiltered.tsv",
    "features.reduced.tsv",
    "features.corrected.tsv",
    "features.filtered.tsv",
    "removed.tsv",
    "compounds.tsv",
    "set_aside.tsv",
    "anchors.tsv",
    "weight_search.tsv",
    "renamed.tsv",
    "applied_edits.tsv",
    "differences.tsv",
    "flagged_cells.tsv",
    "responses.tsv",
    "concentrations.tsv",
    "concentration_status.tsv",
    "calibration.tsv",
    "accuracy.tsv",
)
SUBFOLDERS = ("peaks", "batches", "export")
_EXPORTS = (
    r"features\.(?:mztab|xlsx|h5ad)|metaboanalyst(?:\.filtered|\.compounds)?\.csv|README\.txt|"
    r"gnps/(?:spectra\.mgf|quantification\.csv|edges\.csv|metadata\.tsv)|sirius\.mgf|spectra\.msp|"
    r"w4m_(?:dataMatrix|sampleMetadata|variableMetadata)\.tsv|"
    r"(?:library|samples|markers)\.txt|TargetSearch[^/]*|RI_[^/]+|[^/]+\.nc4"
)
# What a result folder may hold of ours besides the RESULT_FILES, as a regular expression.
OTHER_FILES = "|".join([*map(re.escape, SIDE_FILES), r"(?:peaks|batches)/[^/]+\.tsv", f"export/(?:{_EXPORTS})"])
_LAST_FILE = "run.json"
_SAME_RUN_NS = 2 * 10**9


@dataclass(frozen=True)
class Published:
    """What a folder's list says."""

    folder: Path
    made_from: str
    digests: dict[str, str]  # by path within the folder

    @classmethod
    def of(cls, folder: Path) -> "Published":
        try:
            content = json.loads((folder / LIST_NAME).read_bytes())
            # The list is a file that anyone may have changed, so it is not followed out of the folder.
            digests = {name: digest for name, digest in content["files"].items() if _is_ours_by_name(name)}
            return cls(folder, content["made_from"], digests)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls(folder, "", _unlisted_files(folder))

    def is_intact(self, name: str) -> bool:
        try:
            status = (self.folder / name).stat()
            state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            return name in self.digests and _digest_in_state(self.folder / name, state) == self.digests[name]
        except OSError:
            return False

    def damaged(self) -> list[str]:
        """The files that were changed or deleted."""
        return [name for name in self.digests if not self.is_intact(name)]

    def keep_edits(self, names: list[str]) -> None:
        """Copy those of these files that are not as Peakloom wrote them."""
        for name in names:
            if (path := self.folder / name).is_file() and not self.is_intact(name):
                _keep_copy(path, self.folder / EDITED / name)

    def check_not_held(self, names: list[str]) -> None:
        """On Windows, a spreadsheet program keeps others from replacing the file that it shows."""
        for path in (self.folder / name for name in names if os.name == "nt"):
            try:
                path.open("r+b").close()
            except PermissionError:
                raise InputError(
                    f"{path}: it is open in another program, such as Excel, or read-only. Close it and run again."
                ) from None
            except OSError:
                pass


def _is_ours_by_name(name: str) -> bool:
    return name in (*RESULT_FILES, "report.html") or ("\\" not in name and bool(re.fullmatch(OTHER_FILES, name)))


def _unlisted_files(folder: Path) -> dict[str, str]:
    """Release 0.1.0 kept no list. It emptied the folder and wrote run.json, or a stamp for the report, last."""
    marks = [path for path in (folder / _LAST_FILE, *folder.glob("work/report.*.done")) if path.is_file()]
    if not marks:
        return {}
    last_ns = marks[0].stat().st_mtime_ns + _SAME_RUN_NS
    files = (path for pattern in ("*", *(f"{name}/*" for name in SUBFOLDERS)) for path in folder.glob(pattern))
    named = {path.relative_to(folder).as_posix(): path for path in files if path.is_file()}
    # A file that is younger is listed as one that was edited.
    return {
        name: _digest(path) if path.stat().st_mtime_ns <= last_ns else ""
        for name, path in named.items()
        if _is_ours_by_name(name) and (path.stat().st_mtime_ns <= last_ns or "/" not in name)
    }


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:32]


@cache
def _digest_in_state(path: Path, _state: tuple[int, ...]) -> str:
    """One run asks several times. Dates alone prove nothing: a copy gives edited files new ones, like all others."""
    return _digest(path)


def _keep_copy(path: Path, wanted: Path) -> None:
    place, number = wanted, 1
    while place.exists():
        if filecmp.cmp(path, place, shallow=False):
            return
        number += 1
        place = wanted.with_stem(f"{wanted.stem}_{number}")
    with whole_file(place) as partial:
        shutil.copy2(path, partial)


@contextmanager
def publishing(folder: Path, made_from: str = "") -> Iterator[Path]:
    """An empty folder to write into. If the block succeeds, its files take the place of those published before."""
    for left_over in folder.glob(f".*{PARTIAL_SUFFIX}"):
        shutil.rmtree(left_over, ignore_errors=True) if left_over.is_dir() else left_over.unlink(missing_ok=True)
    staging = folder / f".{os.urandom(3).hex()}{PARTIAL_SUFFIX}"
    staging.mkdir(parents=True)
    try:
        yield staging
        _swap(Published.of(folder), staging, made_from)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _is_same(old: Path, new: Path, digest: str) -> bool:
    return old.is_file() and old.stat().st_size == new.stat().st_size and _digest(old) == digest


def _swap(old: Published, staging: Path, made_from: str) -> None:
    folder = old.folder
    new = {path.relative_to(staging).as_posix(): _digest(path) for path in sorted(staging.rglob("*")) if path.is_file()}
    changed = [name for name in new if not _is_same(folder / name, staging / name, new[name])]
    gone = [name for name in old.digests if name not in new]
    old.check_not_held(changed + gone)
    old.keep_edits(changed + gone)
    if _LAST_FILE in new and (changed or gone):
        write_text(folder / INCOMPLETE, "Results are being written; they are complete once run.json is here.\n")
        gone, changed = [_LAST_FILE, *gone], [*(name for name in changed if name != _LAST_FILE), _LAST_FILE]
    for name in gone:
        (folder / name).unlink(missing_ok=True)
    for name in changed:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)
    for name in ("export/gnps", *SUBFOLDERS) if _LAST_FILE in new else ():
        if (folder / name).is_dir() and not any((folder / name).iterdir()):
            (folder / name).rmdir()
    write_text(folder / LIST_NAME, json.dumps({"made_from": made_from, "files": new}, indent=0) + "\n")
    (folder / INCOMPLETE).unlink(missing_ok=True)
