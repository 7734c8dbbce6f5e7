"""Tables held as a dataclass of equally long arrays."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Rows = np.ndarray | slice | tuple[np.ndarray, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Columns:
    """Base of such tables: every field is one column."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def columns(self) -> list[np.ndarray]:
        return list(vars(self).values())

    def take(self, rows: Rows) -> Self:
        """The rows chosen by an index array, mask or slice."""
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def put(self, rows: Rows, other: Self) -> None:
        """Overwrite these rows with the other table's."""
        for name, column in vars(self).items():
            column[rows] = vars(other)[name]

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts, in order."""
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})

    @classmethod
    def empty(cls) -> Self:
        """A table without rows."""
        return cls(**{field.name: np.empty(0) for field in dataclasses.fields(cls)})

    def to_frame(self) -> "pd.DataFrame":
        """The table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(vars(self))
