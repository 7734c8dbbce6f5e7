"""Tables held as a dataclass of equally long arrays."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self, cast

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Rows = np.ndarray | slice | tuple[np.ndarray | slice | int, ...]


def optional(fill: float | bool | None = np.nan) -> np.ndarray:
    """A column that may be left out, as it is by older work files. It is then filled with this value."""
    return cast(np.ndarray, dataclasses.field(default=None, metadata={"fill": fill}))


@dataclasses.dataclass(frozen=True, eq=False)
class Columns:
    """Base of such tables: every field is one column."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if getattr(self, field.name) is None:
                object.__setattr__(self, field.name, np.full(len(self), field.metadata["fill"]))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def columns(self) -> list[np.ndarray]:
        return list(vars(self).values())

    def take(self, rows: Rows) -> Self:
        """The rows chosen by an index array, mask or slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            rows = np.flatnonzero(rows)  # Several times faster than applying a mask to each column.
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
    def side_by_side(cls, parts: Sequence[Self]) -> Self:
        """Each field as a matrix, with the parts' columns in order."""
        if len(parts) == 1 and parts[0].columns()[0].ndim == 2:
            return parts[0]
        return cls(**{name: np.column_stack([vars(part)[name] for part in parts]) for name in vars(parts[0])})

    @classmethod
    def empty(cls) -> Self:
        """A table without rows."""
        return cls(**{field.name: np.empty(0) for field in dataclasses.fields(cls) if not field.metadata})

    def to_frame(self) -> "pd.DataFrame":
        """The table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(vars(self))
