"""Classic: groups of like m/z, and all pairs within them."""

from dataclasses import dataclass

import numpy as np

from peakloom.combine.candidates import check_pair_count
from peakloom.combine.preparation import Side, round4
from peakloom.numeric.columns import Columns
from peakloom.numeric.segments import Segments

_BRACKETS = ("()", "[]", "{}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Pairs(Columns):
    """Pairs with both features' values. Times are minutes, in which the published thresholds are exact."""

    group: np.ndarray
    x: np.ndarray
    y: np.ndarray
    mz_x: np.ndarray
    mz_y: np.ndarray
    rt_x: np.ndarray
    rt_y: np.ndarray
    q_x: np.ndarray
    q_y: np.ndarray
    name_x: np.ndarray
    name_y: np.ndarray
    adducts_differ: np.ndarray

    @property
    def same_name(self) -> np.ndarray:
        return (self.name_x == self.name_y) & (self.name_x > 0)


def group_by_mz(x: Side, y: Side, gap_da: float) -> Pairs:
    """Pairs ordered by group, then by x's row, then by y's."""
    mz = round4(np.r_[x.mz, y.mz])
    order = np.argsort(mz, kind="stable")
    chain = np.empty(mz.size, int)
    chain[order] = np.cumsum(np.diff(mz[order], prepend=mz[order[:1]]) >= gap_da)
    chain_x, chain_y = chain[: len(x)], chain[len(x) :]
    in_y = np.bincount(chain_y, minlength=mz.size)
    number = np.cumsum((np.bincount(chain_x, minlength=mz.size) > 0) & (in_y > 0))
    order_x = np.argsort(chain_x, kind="stable")
    partners = Segments(in_y[chain_x[order_x]])
    check_pair_count(partners.size)
    i = partners.spread(order_x)
    j = np.argsort(chain_y, kind="stable")[partners.ranges((np.cumsum(in_y) - in_y)[chain_x[order_x]])]
    name_x, name_y = name_codes(x.identity, y.identity)
    adduct_x, adduct_y = name_codes(x.adduct, y.adduct)
    return Pairs(
        group=number[chain_x[i]],
        x=i,
        y=j,
        mz_x=mz[i],
        mz_y=mz[len(x) + j],
        rt_x=round4(x.rt_min)[i],
        rt_y=round4(y.rt_min)[j],
        q_x=x.quantile[i],
        q_y=y.quantile[j],
        name_x=name_x[i],
        name_y=name_y[j],
        adducts_differ=(adduct_x[i] != adduct_y[j]) & (adduct_x[i] > 0) & (adduct_y[j] > 0),
    )


def name_codes(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each text, the same for texts that agree. Empty or wholly bracketed ones get 0."""
    codes = {"": 0}

    def code(text: str) -> int:
        ignored = text[:1] + text[-1:] in _BRACKETS and "&" not in text
        return codes.setdefault("" if ignored else text.lower(), len(codes))

    return np.array([code(text) for text in first], int), np.array([code(text) for text in second], int)
