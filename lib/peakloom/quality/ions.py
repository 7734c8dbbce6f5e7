"""Grouping the ions of one compound by mass difference, co-elution and correlation."""

from itertools import combinations

import numpy as np

from peakloom.model.ions import CARBON_13, most_heavy_share
from peakloom.model.table import FeatureTable, descriptor_numbers, feature_ids, texts
from peakloom.numeric.blocks import of_columns
from peakloom.numeric.gaps import mean_skipping, median_skipping, positive_logs
from peakloom.numeric.matching import cheapest_first, pairs_within

# What each form adds to the neutral mass. The first is the usual one, and earlier ones are preferred.
FORMS = {
    "positive": {
        "[M+H]+": 1.007276,
        "[M+Na]+": 22.989221,
        "[M+NH4]+": 18.033826,
        "[M+H-H2O]+": -17.003288,
        "[M+K]+": 38.963158,
    },
    "negative": {
        "[M-H]-": -1.007276,
        "[M+Cl]-": 34.969401,
        "[M+FA-H]-": 44.998203,
        "[M-H2O-H]-": -19.017841,
        "[M+Na-2H]-": 20.974668,
        "[M+Hac-H]-": 59.013853,
    },
}
_TIME_WIDTHS, _DEFAULT_WIDTH_S = 0.3, 6.0
_LEAST_CORRELATION, _LEAST_SHARED, _STEADY_LOG_SD = 0.6, 3, 0.2
_MOST_SAMPLES = 60


class _Evidence:
    def __init__(self, table: FeatureTable, mz_tol_ppm: float) -> None:
        self.table, self.mz_tol_ppm = table, mz_tol_ppm
        some = np.arange(0, len(table.samples), 1 + len(table.samples) // _MOST_SAMPLES)
        self.logs = positive_logs(of_columns(table.values, some))
        self.width_s = descriptor_numbers(table, "width_s", _DEFAULT_WIDTH_S)

    def pairs(self, rows: np.ndarray, difference: float) -> tuple[np.ndarray, ...]:
        """Pairs this far apart that elute and vary together: lighter, heavier, a cost, and their log ratio."""
        mz, rt_s = self.table.mz, self.table.rt_s
        reach = 1e-6 * self.mz_tol_ppm * np.maximum(mz[rows] + difference, 200)
        i, j = pairs_within(mz[rows] + difference, mz[rows], reach)
        reach, i, j = reach[i], rows[i], rows[j]
        # The middle of a peak is better known than its apex, but only the apex is in the table; hence the margin.
        delay = np.abs(rt_s[i] - rt_s[j]) / (_TIME_WIDTHS * np.maximum(self.width_s[i], self.width_s[j]))
        i, j, reach, delay = (column[delay <= 1] for column in (i, j, reach, delay))
        ratios = self.logs[j] - self.logs[i]
        first, second = (
            logs - mean_skipping(logs, 1)[:, None] for logs in (self.logs[i] + 0 * ratios, self.logs[j] + 0 * ratios)
        )
        shared = np.isfinite(ratios).sum(axis=1)
        scale = np.sqrt(np.nansum(first**2, axis=1) * np.nansum(second**2, axis=1))
        correlates = np.nansum(first * second, axis=1) >= _LEAST_CORRELATION * scale
        # Among replicates nothing varies, so nothing correlates; there a steady ratio is the evidence.
        unsteadiness = np.sqrt(np.nansum((second - first) ** 2, axis=1) / np.maximum(shared - 1, 1))
        agree = np.where(
            shared >= _LEAST_SHARED, correlates | (unsteadiness < _STEADY_LOG_SD), (shared > 0) | (not ratios.shape[1])
        )
        cost = delay + np.abs(mz[j] - mz[i] - difference) / reach + unsteadiness
        return tuple(column[agree] for column in (i, j, cost, median_skipping(ratios, 1)))


def group_ions(table: FeatureTable, *, mz_tol_ppm: float = 10.0) -> dict[str, np.ndarray]:
    """The columns ``compound_id``, ``ion`` and ``neutral_mass`` for the rows of ``table``.

    Mass differences must fit within ``mz_tol_ppm``. A form that is only assumed ends in a question mark.
    """
    evidence, count = _Evidence(table, mz_tol_ppm), len(table)
    placed = np.flatnonzero(np.isfinite(table.mz + table.rt_s))
    lightest, heavy_atoms, charge = _isotope_series(evidence, placed)
    forms = FORMS.get(table.polarity or "") or _likelier_forms(evidence, placed)
    names, added = list(forms), np.array(list(forms.values()))
    leader, form = _adduct_sets(evidence, placed[(lightest[placed] == placed) & (charge[placed] == 1)], added)
    leader, form = leader[lightest], form[lightest]
    size, assumed = np.bincount(leader, minlength=count)[leader], form < 0
    form = np.maximum(form, 0)
    sign, doubly = names[0][-1], charge[lightest] == 2
    labels = [
        ""
        if members < 2
        else (f"[M{sign}2H]2{sign}" if twice else names[own])
        + "?" * guess
        + ("", " 13C", f" 13C{heavy}")[min(heavy, 2)]
        for members, twice, own, guess, heavy in zip(
            *(column.tolist() for column in (size, doubly, form, assumed, heavy_atoms))
        )
    ]
    neutral = (table.mz[leader] - added[form[leader]]) * charge[leader]
    ids = table.features["feature_id"] if "feature_id" in table.features else feature_ids(table.mz, table.rt_s)
    return {"compound_id": ids[leader], "ion": texts(labels), "neutral_mass": np.where(size > 1, neutral, np.nan)}


def _isotope_series(evidence: _Evidence, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For every feature the lightest of its series, its number of heavy atoms, and the series' charge."""
    count, mz = len(evidence.table), evidence.table.mz
    lighter, charge, free = np.arange(count), np.ones(count, int), np.ones(count, bool)
    for own_charge in (2, 1):
        i, j, cost, log_ratio = evidence.pairs(rows[free[rows]], CARBON_13 / own_charge)
        possible = ~(log_ratio > np.log(most_heavy_share(own_charge * mz[i])))
        if own_charge == 2:
            possible &= ~(log_ratio < np.log(1.5e-4 * mz[i]))
        chosen = np.flatnonzero(possible)[cheapest_first(i[possible], j[possible], cost[possible])]
        lighter[j[chosen]], charge[i[chosen]] = i[chosen], own_charge
        free[i[chosen]] = free[j[chosen]] = False
    lightest, heavy_atoms = np.arange(count), np.zeros(count, int)
    while (moving := lighter[lightest] != lightest).any():
        lightest, heavy_atoms = lighter[lightest], heavy_atoms + moving
    return lightest, heavy_atoms, charge


def _likelier_forms(evidence: _Evidence, rows: np.ndarray) -> dict[str, float]:
    """Without a stated polarity, chloride and formate adducts speak for negative, and ammonium and
    potassium against.
    """
    votes = {
        polarity: sum(evidence.pairs(rows, difference)[0].size for difference in differences)
        for polarity, differences in (
            ("positive", (17.026549, 37.955882, 21.981944)),
            ("negative", (35.976678, 46.005479)),
        )
    }
    return FORMS[max(votes, key=votes.__getitem__)]


def _adduct_sets(evidence: _Evidence, rows: np.ndarray, added: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's leader and form (-1 if alone). The neutral masses that explain most ions are taken first."""
    sets: dict[tuple[int, int], dict[int, tuple[float, int]]] = {}
    for lead_form, other_form in combinations(range(added.size), 2):
        difference = added[other_form] - added[lead_form]
        light, heavy, cost, _ = evidence.pairs(rows, abs(difference))
        for lead, other, own_cost in zip(*((light, heavy) if difference > 0 else (heavy, light)), cost.tolist()):
            members = sets.setdefault((int(lead), lead_form), {})
            members[other_form] = min(members.get(other_form, (np.inf, 0)), (own_cost, int(other)))
    leader, form = np.arange(len(evidence.table)), np.full(len(evidence.table), -1)
    for (lead, lead_form), members in sorted(
        sets.items(), key=lambda item: (-len(item[1]), item[0][1], min(item[1].values()))
    ):
        free = {own: row for own, (_, row) in members.items() if form[row] < 0}
        if form[lead] < 0 and free:
            form[lead], form[list(free.values())], leader[list(free.values())] = lead_form, list(free), lead
    return leader, form
