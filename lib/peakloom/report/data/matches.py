"""Why features were matched: each row's pairs from pairs.tsv, its rivals among them."""

from dataclasses import dataclass

import numpy as np

from peakloom.model.result import Result
from peakloom.model.table import gathered
from peakloom.report.data.packing import Json, column_data

_TEXTS = ("label", "proposed", "input_x", "feature_id_x", "input_y", "feature_id_y")
_DECIMALS = {
    **dict.fromkeys(("mz_x", "mz_y"), 4),
    **dict.fromkeys(("rt_x_s", "rt_y_s", "rt_projected_s", "rt_low_s", "rt_high_s"), 1),
    **dict.fromkeys(("quantile_x", "quantile_y", "ms2_similarity", "score", "match_probability"), 2),
}


@dataclass(frozen=True, eq=False)
class Pairs:
    result: Result
    rows: np.ndarray  # pairs x 2: the result's row that each of its features went into, or -1

    @classmethod
    def of(cls, result: Result) -> "Pairs":
        pairs, matching = result.side_tables.get("pairs.tsv"), result.record.matching
        if not pairs or not matching or "feature_id_x" not in pairs:
            return cls(result, np.empty((0, 2), int))
        rows = np.full((len(pairs["label"]), 2), -1)
        _, *members = result.side_tables["members.tsv"].values()
        for name, own_rows in zip(matching.inputs, members):
            row_of = np.full(matching.inputs[name]["rows"] + 1, -1)
            row_of[own_rows[own_rows > 0].astype(int)] = np.flatnonzero(own_rows > 0)
            for side, letter in enumerate("xy"):
                is_own = pairs[f"input_{letter}"] == name
                rows[is_own, side] = row_of[pairs[f"row_{letter}"][is_own]]
        return cls(result, rows)

    def of_rows(self, rows: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.rows, rows).any(axis=1))

    def data(self, numbers: np.ndarray) -> list[Json]:
        if not numbers.size:
            return []
        pairs, ids = self.result.side_tables["pairs.tsv"], self.result.table.features["feature_id"]
        return [
            column_data("number", "", numbers, 0),
            *(column_data(key, "", gathered(ids, rows)) for key, rows in zip(("row_x", "row_y"), self.rows[numbers].T)),
            *(
                column_data(key, "", pairs[key][numbers], _DECIMALS.get(key))
                for key in (*_TEXTS, *_DECIMALS)
                if key in pairs
            ),
        ]
