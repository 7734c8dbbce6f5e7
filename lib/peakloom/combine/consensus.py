"""The features of all tables matched so far, on the first table's scales."""

import numpy as np

from peakloom.combine.preparation import Prepared, Side
from peakloom.model.linkage import Scale
from peakloom.model.table import movement_limits


def mz_on_first_scale(scale: Scale, mz: np.ndarray) -> np.ndarray:
    return mz * mz / scale.mz_in_table(mz)


class Consensus:
    def __init__(self) -> None:
        self.tables: list[Prepared] = []
        self.scales: list[Scale] = []
        self.members = np.empty((0, 0), np.int32)
        self.usable = np.empty(0, int)  # the features that take part in matching, in order
        self.probability, self.q = np.empty(0), np.empty(0)

    def __len__(self) -> int:
        return len(self.members)

    def add(
        self,
        table: Prepared,
        scale: Scale,
        feature: np.ndarray,
        row: np.ndarray,
        probability: np.ndarray,
        q: np.ndarray,
    ) -> None:
        """Join these rows to these features; all other rows become new features."""
        unmatched = np.ones(len(table.side), bool)
        unmatched[row] = False
        unmatched[table.left_out.get("merged", [])] = False
        feature_of = len(self) + np.cumsum(unmatched) - 1
        added = int(unmatched.sum())
        self.usable = np.r_[self.usable, feature_of[table.usable[unmatched[table.usable]]]]
        self.members = np.pad(self.members, ((0, added), (0, 1)), constant_values=-1)
        self.members[feature, -1], self.members[feature_of[unmatched], -1] = row, np.flatnonzero(unmatched)
        self.probability, self.q = (np.r_[column, np.full(added, np.nan)] for column in (self.probability, self.q))
        self.probability[feature] = np.fmin(self.probability[feature], probability)
        self.q[feature] = np.fmax(self.q[feature], q)
        self.tables.append(table)
        self.scales.append(scale)

    def founders(self) -> tuple[np.ndarray, np.ndarray]:
        """For each feature, the first table that has it and its row there."""
        table = np.argmax(self.members >= 0, axis=1)
        return table, self.members[np.arange(len(self)), table]

    def of_founders(self, columns: list[np.ndarray]) -> np.ndarray:
        """From one column per table, each feature's value in the first table that has it."""
        table, row = self.founders()
        return np.concatenate(columns)[np.cumsum([0, *map(len, columns)])[table] + row]

    def own_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Each feature's m/z and time as the first table that has it gives them."""
        tables = [prepared.table for prepared in self.tables]
        return self.of_founders([table.mz for table in tables]), self.of_founders([table.rt_s for table in tables])

    def own_movement_limits(self) -> tuple[np.ndarray, np.ndarray]:
        in_mz, in_time = zip(*(movement_limits(prepared.table) for prepared in self.tables))
        return self.of_founders(list(in_mz)), self.of_founders(list(in_time))

    def own_ids(self) -> np.ndarray:
        return self.of_founders([prepared.ids for prepared in self.tables])

    def _mean(self, columns: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(len(self))
        for rows, column in zip(self.members.T, columns):
            total[rows >= 0] += column[rows[rows >= 0]]
        return total / np.sum(self.members >= 0, axis=1)

    def _first_text(self, columns: list[np.ndarray]) -> np.ndarray:
        found = np.full(len(self), "", object)
        for rows, column in zip(self.members.T, columns):
            if any(column):
                lacking = (rows >= 0) & (found == "")
                found[lacking] = column[rows[lacking]]
        return found

    def _first_spectra(self) -> np.ndarray:
        found = np.full(len(self), None)
        for rows, prepared in zip(self.members.T[::-1], self.tables[::-1]):
            if prepared.table.spectra:
                column = prepared.side.fragments
                has_one = np.r_[[peaks is not None for peaks in column], False].astype(bool)[rows]
                found[has_one] = column[rows[has_one]]
        return found

    def side(self, view: int, own_values: bool) -> Side:
        """All features on the scales of table ``view``: the mean of their members, or that table's own values."""
        sides, scale = [table.side for table in self.tables], self.scales[view]
        mz = self._mean([mz_on_first_scale(one, side.mz) for one, side in zip(self.scales, sides)])
        rt_s = self._mean([one.to_result_time(side.rt_s) for one, side in zip(self.scales, sides)])
        merged = Side(
            row=np.arange(len(self)),
            mz=scale.mz_in_table(mz),
            rt_s=scale.to_result_time.inverse()(rt_s),
            quantile=self._mean([side.quantile for side in sides]),
            identity=self._first_text([side.identity for side in sides]),
            adduct=self._first_text([side.adduct for side in sides]),
            support=np.mean(self.members >= 0, axis=1),
            blend_width_s=self._mean([side.blend_width_s for side in sides]),
            mz_limit_ppm=self._mean([np.minimum(side.mz_limit_ppm, 1e6) for side in sides]),
            fragments=self._first_spectra(),
        )
        if own_values or len(sides) == 1:
            rows = self.members[:, view]
            has, own = rows >= 0, sides[view].take(rows[rows >= 0])
            merged.mz[has], merged.rt_s[has], merged.quantile[has] = own.mz, own.rt_s, own.quantile
        return merged
