"""The sample-by-feature matrix that every method ends in."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.run import Polarity
from peakloom.model.spectra import FeatureSpectra
from peakloom.numeric.blocks import of_columns, row_blocks, summed_blocks
from peakloom.numeric.columns import Columns
from peakloom.numeric.scratch import GrowingMatrix

if TYPE_CHECKING:
    import pandas as pd

COMPONENT = "component"  # in the column origin of a GC-MS table
# The names, without case or punctuation, of the column or field in which a target names its internal standard.
STANDARD_KEYS = ("internalstandard", "internalstandardname", "istd", "istdname", "istdcompoundname", "isname", "is")
_SOURCE_ID = re.compile(
    r"(.*:)?(input_feature_id|(row|alignment|group|feature|bucket|smf)?[ _]?(id|id_number|label)|compound|name)", re.I
)
_LEAST_MZ_MOVEMENT = 5e-6
_USUAL_WIDTH_SHARE = 0.005  # of the run, for a table that gives no widths


class Status(IntEnum):
    """Where a cell's value came from."""

    ABSENT = 0
    DETECTED = 1
    RECOVERED = 2
    MANUAL = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells(Columns):
    """A row per feature, for one run, or with a column per run. Absent cells are NaN. Times are on the run's clock."""

    area: np.ndarray
    status: np.ndarray
    mz: np.ndarray
    rt_s: np.ndarray
    rt_start_s: np.ndarray
    rt_end_s: np.ndarray
    snr: np.ndarray

    @classmethod
    def absent(cls, shape: int | tuple[int, int]) -> "Cells":
        blank = {name: np.full(shape, np.nan, np.float32) for name in cls.__annotations__}
        return cls(**blank | {"status": np.zeros(shape, np.int8), "area": np.full(shape, np.nan)})


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureTable:
    """Features in rows and samples in columns.

    ``features`` holds the descriptor columns by name; ``mz`` and ``rt_s`` are always among them. ``values`` is NaN
    where a feature was not found. ``status`` holds a ``Status`` per cell and ``cell_rt_s`` each cell's apex time on
    its run's own clock, where these are known. ``spectra`` are the rows' merged MS2 spectra, if there are any.
    """

    features: dict[str, np.ndarray]
    samples: Sequence[str]
    values: np.ndarray
    status: np.ndarray | None = None
    cell_rt_s: np.ndarray | None = None
    polarity: Polarity | None = None
    warnings: tuple[str, ...] = ()
    spectra: FeatureSpectra | None = None

    def __post_init__(self) -> None:
        if not {"mz", "rt_s"} <= self.features.keys():
            raise InputError("A FeatureTable needs the descriptors 'mz' and 'rt_s'.")
        if any(self.values.shape != (len(column), len(self.samples)) for column in self.features.values()):
            raise InputError("A FeatureTable's values must have a row per feature and a column per sample.")

    def __len__(self) -> int:
        return len(self.values)

    @property
    def mz(self) -> np.ndarray:
        return self.features["mz"]

    @property
    def rt_s(self) -> np.ndarray:
        return self.features["rt_s"]

    def take(self, rows: np.ndarray) -> "FeatureTable":
        """The features at these positions; -1 gives an empty row."""
        cells = {
            name: gathered(grid, rows)
            for name in ("values", "status", "cell_rt_s")
            if (grid := getattr(self, name)) is not None
        }
        features = {name: gathered(column, rows) for name, column in self.features.items()}
        spectra = self.spectra.for_rows(rows) if self.spectra else None
        return replace(self, features=features, spectra=spectra, **cells)  # type: ignore[arg-type]

    def to_frame(self) -> "pd.DataFrame":
        """The descriptors and then a column per sample, as in ``features.tsv``."""
        import pandas as pd

        values = pd.DataFrame(self.values, columns=sample_columns(self.samples, self.features))
        return pd.concat([pd.DataFrame(self.features), values], axis=1)


def of_samples(table: FeatureTable, columns: list[int]) -> FeatureTable:
    return replace(
        table,
        samples=[table.samples[column] for column in columns],
        values=of_columns(table.values, columns),
        status=None if table.status is None else of_columns(table.status, columns),
        cell_rt_s=None if table.cell_rt_s is None else of_columns(table.cell_rt_s, columns),
    )


def gathered(column: np.ndarray, rows: np.ndarray, blank: object = None) -> np.ndarray:
    """The column's values at these rows. Where the row is -1: the blank, or by default NaN, no text or 0."""
    blank = {"f": np.nan, "O": ""}.get(column.dtype.kind, 0) if blank is None else blank
    result = GrowingMatrix((rows.size, *column.shape[1:]), column.dtype)
    for block in row_blocks(rows.size, math.prod(column.shape[1:])):
        own = rows[block]
        part = np.full((own.size, *column.shape[1:]), blank, column.dtype)
        part[own >= 0] = column[own[own >= 0]]
        result.append(part)
    return result.whole()


def descriptor_numbers(table: FeatureTable, name: str, default: np.ndarray | float) -> np.ndarray:
    """A descriptor as numbers, with the default where it has none. A file's further columns are read as text."""
    column = table.features.get(name, np.full(len(table), np.nan))
    if column.dtype == object:
        import pandas as pd

        column = pd.to_numeric(column, errors="coerce").astype(float)
    return np.where(np.isnan(column), default, column)


def cell_status(table: FeatureTable) -> np.ndarray:
    """The table's status; where it has none, every value counts as detected."""
    return np.isfinite(table.values).view(np.int8) if table.status is None else table.status


def status_counts(table: FeatureTable) -> np.ndarray:
    """Samples x kinds of ``Status``: how many cells have it."""
    if table.status is None:
        filled = summed_blocks(lambda block: np.isfinite(block).sum(axis=0), table.values)
        return np.column_stack([len(table) - filled, filled, 0 * filled, 0 * filled])
    return summed_blocks(
        lambda block: np.column_stack([np.sum(block == kind, axis=0) for kind in Status]), table.status
    )


def sample_columns(samples: Sequence[str], descriptors: Iterable[str]) -> list[str]:
    """The samples' column names: a sample named like a descriptor gets the prefix ``sample_``."""
    reserved = set(descriptors)
    taken, columns = reserved | set(samples), []
    for name in samples:
        if name in reserved:
            while name in taken:
                name = f"sample_{name}"
            taken.add(name)
        columns.append(name)
    return columns


def feature_ids(mz: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
    """Identifiers such as ``M205.0972T124.3``. A later row never changes an earlier one's."""
    places = zip(mz.tolist(), rt_s.tolist())
    return numbered(
        f"M{one_mz:.4f}T{one_rt:.1f}" if math.isfinite(one_mz + one_rt) else "unplaced" for one_mz, one_rt in places
    )


def numbered(names: Iterable[str]) -> np.ndarray:
    """The names, with ``_2``, ``_3``, ... on repeats."""
    unique: dict[str, None] = {}
    last_number: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in unique:
            last_number[name] = last_number.get(name, 1) + 1
            candidate = f"{name}_{last_number[name]}"
        unique[candidate] = None
    return texts(unique)


def texts(items: Iterable[str]) -> np.ndarray:
    """A column of text. It holds objects, so that one long entry does not widen all."""
    return np.array(list(items), dtype=object)


def movement_limits(table: FeatureTable) -> tuple[np.ndarray, np.ndarray]:
    """How far, in m/z and in time, each feature's consensus may move when samples come or go."""
    mz_span = descriptor_numbers(table, "mz_max", table.mz) - descriptor_numbers(table, "mz_min", table.mz)
    placed_s = table.rt_s[np.isfinite(table.rt_s)]
    usual_width_s = _USUAL_WIDTH_SHARE * np.ptp(placed_s) if placed_s.size else 0.0
    return np.maximum(mz_span, _LEAST_MZ_MOVEMENT * table.mz), descriptor_numbers(table, "width_s", usual_width_s)


def has_flag(table: FeatureTable, flag: str, column: str = "flags") -> np.ndarray:
    cells = table.features.get(column, texts([""] * len(table)))
    flagged = {cell for cell in set(cells) if flag in str(cell).split(";")}
    return np.array([cell in flagged for cell in cells], bool)


def with_flags(table: FeatureTable, flags: Mapping[str, np.ndarray]) -> FeatureTable:
    """With each flag added to the rows that it marks."""
    cells = table.features.get("flags", texts([""] * len(table))).copy()
    for flag, is_marked in flags.items():
        for row in np.flatnonzero(is_marked).tolist():
            cells[row] = ";".join(dict.fromkeys(filter(None, [*cells[row].split(";"), flag])))
    return replace(table, features=table.features | {"flags": cells})


def is_targeted(table: FeatureTable) -> bool:
    return "ri_library" in table.features or "shares_peak_with" in table.features


def compound_names(table: FeatureTable) -> np.ndarray:
    """The names that the user gave: those of targets, or of another program's table. Empty where there is none."""
    identity = table.features.get("identity", texts([""] * len(table)))
    names = table.features.get("name", identity) if is_targeted(table) else identity
    return np.where(_is_component(table), identity, names)


def source_ids(table: FeatureTable) -> list[np.ndarray]:
    """The columns that hold what other programs, or the members of a combination, call each row."""
    names = (name for name in table.features if _SOURCE_ID.fullmatch(name) and name not in ("feature_id", "name"))
    return [table.features[name] for name in names if table.features[name].dtype == object]


def _is_component(table: FeatureTable) -> np.ndarray:
    """Its name is only a library's suggestion."""
    return table.features.get("origin", np.full(len(table), "")) == COMPONENT


def suggested_names(table: FeatureTable) -> np.ndarray:
    """What a library spectrum, or else a known mass, suggests. Empty where nothing does."""
    columns = [table.features[key] for key in ("ms2_name", "known_name") if key in table.features]
    columns += [np.where(_is_component(table), table.features["name"], "")] if "name" in table.features else []
    return texts(next(filter(None, names), "") for names in zip([""] * len(table), *columns))
