"""Prior knowledge for LC-MS: known ions, and a model of real traces."""

from dataclasses import dataclass, field, fields
from typing import Any, NotRequired, Self, TypedDict

import numpy as np

from peakloom.numeric.columns import Columns

_TEXT_COLUMNS = ("name", "formula", "hmdb_id", "kegg_id", "ion")


@dataclass(frozen=True, eq=False, kw_only=True)
class KnownIons(Columns):
    """A row per ion. Only ``mz`` must be known. ``log_area`` is log10(1 + area), over the runs that had the ion."""

    name: np.ndarray
    formula: np.ndarray
    hmdb_id: np.ndarray
    kegg_id: np.ndarray
    neutral_mass: np.ndarray
    ion: np.ndarray
    mz: np.ndarray
    runs: np.ndarray  # in which it was looked for
    found_share: np.ndarray
    mz_min: np.ndarray
    mz_max: np.ndarray
    rt_s: np.ndarray
    rt_sd_s: np.ndarray
    rt_min_s: np.ndarray
    rt_max_s: np.ndarray
    log_area: np.ndarray
    log_area_sd: np.ndarray
    log_area_min: np.ndarray
    log_area_max: np.ndarray

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """From ``mz`` and any other columns; the rest are empty."""
        rows, table = len(columns["mz"]), {}
        for name in (column.name for column in fields(cls)):
            kind, blank = (object, "") if name in _TEXT_COLUMNS else (float, np.nan)
            table[name] = np.array(columns[name], kind) if name in columns else np.full(rows, blank, kind)
        return cls(**table)


@dataclass(frozen=True, eq=False, kw_only=True)
class KnownTable:
    ions: KnownIons
    extra: dict[str, np.ndarray] = field(default_factory=dict)  # the user's further columns
    counted_runs: tuple[str, ...] = ()  # digests of the runs that its figures include
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Forest:
    """Decision trees as plain arrays over all their nodes. A leaf is its own child."""

    roots: np.ndarray
    descriptor: np.ndarray
    threshold: np.ndarray
    children: np.ndarray  # nodes x 2
    value: np.ndarray
    depth: int


class TrainingFigures(TypedDict):
    matched_traces: int
    other_traces: int
    roc_area: NotRequired[float]
    descriptor_roc_areas: NotRequired[dict[str, float]]


@dataclass(frozen=True, eq=False, kw_only=True)
class TraceModel:
    """Without a forest, training found nothing to learn, and the run filter is used."""

    forest: Forest | None
    descriptors: list[str]
    known_mz: np.ndarray
    least_scores: tuple[float, float]  # for traces away from and at known masses
    figures: TrainingFigures
    roc: np.ndarray  # rows: score, FPR, TPR
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trained:
    model: TraceModel
