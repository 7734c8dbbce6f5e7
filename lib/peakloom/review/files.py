"""The user's files that a review writes to. Each change reads the file anew, so nothing typed meanwhile is lost."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from threading import RLock

from filelock import FileLock

from peakloom.formats.file_names import readable_names
from peakloom.formats.streams import write_text
from peakloom.project.config_keys import add_key, value_at
from peakloom.project.sources import locate
from peakloom.project.validation import read_yaml

_ONE_THREAD = RLock()


@contextmanager
def one_writer(output: Path) -> Iterator[None]:
    """Among tabs, and among reviews of the same project."""
    with _ONE_THREAD, ExitStack() as stack:
        with suppress(NotImplementedError):  # Some network file systems have no locks.
            stack.enter_context(FileLock(output / "work" / "review.lock"))
        yield


@dataclass(frozen=True)
class NamedFile:
    """One that the config names, or would name, under these keys."""

    config: Path
    keys: tuple[str, ...]
    columns: Sequence[str]  # of a new one

    def path(self) -> Path | None:
        typed = value_at(read_yaml(self.config, []), self.keys)
        return locate(typed, self.config.parent) if isinstance(typed, str) and typed else None

    def set_up(self) -> str:
        """Make the file and name it in the config, unless that names one. Returns what to tell the user."""
        if self.path():
            return ""
        stem = f"{readable_names([self.keys[1]])[0]}_{self.keys[-1]}"
        paths = (self.config.with_name(f"{stem}{f'_{number}' * (number > 1)}.tsv") for number in count(1))
        path = next(path for path in paths if not path.exists())
        write_text(path, "\t".join(self.columns) + "\n")
        try:
            add_key(self.config, self.keys, path.name)
        except Exception:
            path.unlink()
            raise
        return f"Made {path.name}, and named it in {self.config.name} as {'.'.join(self.keys)}."
