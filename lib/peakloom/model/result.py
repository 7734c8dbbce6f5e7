"""Everything that is written for one dataset or combination."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from peakloom.model.samples import Sample
from peakloom.model.table import FeatureTable


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    name: str
    kind: str  # lcms, gcms, table or combination
    table: FeatureTable
    samples: list[Sample]
    sample_figures: dict[str, np.ndarray] = field(default_factory=dict)  # further columns of samples.tsv
    record: dict[str, Any] = field(default_factory=dict)  # the body of run.json
    side_tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # by path, such as members.tsv
    other_tables: dict[str, FeatureTable] = field(default_factory=dict)  # by path, such as features.reduced.tsv
    details: dict[str, Any] = field(default_factory=dict)  # what only the plots need
    warnings: tuple[str, ...] = ()
