"""Lists of very many long rows, kept in a temporary file."""

import weakref
from collections.abc import Iterator

from peakloom.numeric.scratch import scratch_file

Record = str | list[str]
_BETWEEN_CELLS = "\0"  # No text has one.


class Spool:
    def __init__(self) -> None:
        self._file = scratch_file()
        weakref.finalize(self, self._file.close)
        self._ends = [0]

    def append(self, row: bytes) -> None:
        self._file.seek(self._ends[-1])
        self._ends.append(self._ends[-1] + self._file.write(row))

    def __getitem__(self, index: int) -> bytes:
        self._file.seek(self._ends[index])
        return self._file.read(self._ends[index + 1] - self._ends[index])


class RecordSpool:
    """Of a table's rows, each as one text or as its cells."""

    def __init__(self) -> None:
        self._rows, self._is_split = Spool(), list[bool]()

    def append(self, record: Record) -> None:
        self._is_split.append(not isinstance(record, str))
        self._rows.append((record if isinstance(record, str) else _BETWEEN_CELLS.join(record)).encode())

    def __len__(self) -> int:
        return len(self._is_split)

    def __getitem__(self, index: int) -> Record:
        text = self._rows[index].decode()
        return text.split(_BETWEEN_CELLS) if self._is_split[index] else text

    def __iter__(self) -> Iterator[Record]:
        return (self[index] for index in range(len(self)))
