"""Isotope series, and the accuracy of mass differences that they show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peakloom.compounds.evidence import Pairs, Profiles
from peakloom.compounds.forms import REACH_SD, closeness
from peakloom.compounds.links import Links, link_odds
from peakloom.model.ions import CARBON_13, OTHER_ISOTOPES, most_heavy_share
from peakloom.model.table import texts
from peakloom.numeric.columns import Columns
from peakloom.numeric.curves import robust_sd
from peakloom.numeric.gaps import median_skipping

_EVEN_BELOW_MZ = 200.0  # Below it, errors are about the same in Da.
_SEARCH_PPM, _USUAL_SD_PPM, _LEAST_SD_PPM = 40.0, 3.0, 0.7
_UNIT_SEARCH_DA, _UNIT_SD_DA = 0.3, 0.08
_FEWEST_PAIRS = 12
_CHANCE_SPAN_DA = 15.0  # Without decoys, a neighbour's m/z is taken to lie anywhere in so much of the axis.
_LEAST_CARBON_SHARE = 2e-4  # the 13C peak per Da, if carbon is a fifth of the mass
_ODD_HEIGHT = 0.01  # the weight of an isotope of impossible height, as of a saturated or blended ion
_VAGUE_LABEL = 0.001  # M+2 is only for what no single isotope fits.
_LEAST_PROBABILITY = 0.5


class _Step(NamedTuple):
    label: str
    charge: int
    least_da: float
    most_da: float
    rate: float
    least_ratio: float = 0.0
    most_ratio: float = np.nan  # by default, what carbon allows


def _resolved(label: str, rate: float, least_ratio: float, most_ratio: float) -> _Step:
    return _Step(label, 1, OTHER_ISOTOPES[label][0], OTHER_ISOTOPES[label][0], rate, least_ratio, most_ratio)


_STEPS = (
    _Step("13C", 1, CARBON_13 - 1e-3, CARBON_13, 0.15),  # Unresolved 15N and 18O pull it down.
    _Step("M+2", 1, OTHER_ISOTOPES["34S"][0], 2 * CARBON_13, 0.003, 0, 0.25),  # several, unresolved
    _resolved("37Cl", 0.005, 0.2, 2.2),
    _Step("81Br", 1, 1.997953, 1.997953, 0.001, 0.7, 4.2),
    # Unit resolution cannot tell those from here on.
    _Step("13C", 2, CARBON_13 - 1e-3, CARBON_13, 0.01),
    _Step("13C", 3, CARBON_13 - 1e-3, CARBON_13, 0.002),
    _resolved("15N", 0.005, 0, 0.06),
    _resolved("33S", 0.001, 0, 0.03),
    _resolved("2H", 0.001, 0, 0.02),
    _resolved("34S", 0.01, 0.015, 0.2),
    _resolved("41K", 0.003, 0.04, 0.16),
    _resolved("18O", 0.005, 0, 0.06),
)
_UNIT_STEPS = 4


@dataclass(frozen=True)
class Accuracy:
    """Of the m/z difference between two ions."""

    sd_ppm: float | None  # None at unit resolution

    def sd_da(self, mz: np.ndarray) -> np.ndarray:
        if self.sd_ppm is None:
            return np.full(np.shape(mz), _UNIT_SD_DA)
        return 1e-6 * self.sd_ppm * np.maximum(mz, _EVEN_BELOW_MZ)

    def chance(self) -> float:
        """How well a given difference fits a random pair, on average."""
        return float(2.5 * self.sd_da(np.array(2 * _EVEN_BELOW_MZ)) / _CHANCE_SPAN_DA)


@dataclass(frozen=True, eq=False, kw_only=True)
class Series(Columns):
    """Per row."""

    lightest: np.ndarray  # the row of its monoisotopic ion
    label: np.ndarray  # such as 13C2; empty for that ion
    charge: np.ndarray  # 0 without an isotope
    probability: np.ndarray


def carbon_pairs(profiles: Profiles, pairs: Pairs, reach_da: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that can be an ion and its 13C peak, and their errors in Da."""
    error = profiles.mz[pairs.smaller] - profiles.mz[pairs.taller] - CARBON_13
    near = np.flatnonzero(np.abs(error) < reach_da)
    taller, smaller = pairs.taller[near], pairs.smaller[near]
    near = near[profiles.size[smaller] <= profiles.size[taller] * most_heavy_share(profiles.mz[taller])]
    return near, error[near]


def measure_accuracy(profiles: Profiles, pairs: Pairs) -> Accuracy:
    """From the 13C peaks. At unit resolution few of them lie within ppm of their place, unless m/z was rounded."""
    near, error_da = carbon_pairs(profiles, pairs, _UNIT_SEARCH_DA)
    error_ppm = error_da / Accuracy(1.0).sd_da(profiles.mz[pairs.taller[near]])
    inner, beside = (np.sum(np.abs(error_ppm) < share * _SEARCH_PPM) for share in (1, 2))
    is_rounded = len(profiles) > _FEWEST_PAIRS and np.abs(20 * profiles.mz - np.rint(20 * profiles.mz)).max() < 0.01
    if is_rounded or (near.size > 8 * _FEWEST_PAIRS and inner < 2 * (beside - inner)):
        return Accuracy(None)
    error_ppm = error_ppm[np.abs(error_ppm) < _SEARCH_PPM]
    if error_ppm.size < _FEWEST_PAIRS:
        return Accuracy(_USUAL_SD_PPM)
    for _ in range(3):
        sd_ppm = max(robust_sd(error_ppm), _LEAST_SD_PPM)
        error_ppm = error_ppm[np.abs(error_ppm) < 3 * sd_ppm]
    return Accuracy(sd_ppm)


def height_ratios(profiles: Profiles, rows: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Within the samples that have both. NaN if none has."""
    return np.exp(median_skipping(profiles.logs[rows] - profiles.logs[references], 1))


def _by_mz(profiles: Profiles, pairs: Pairs) -> np.ndarray:
    """Two rows: each pair's lighter and heavier ion."""
    both = np.array([pairs.taller, pairs.smaller])
    return np.where(profiles.mz[pairs.taller] < profiles.mz[pairs.smaller], both, both[::-1])


def find_series(profiles: Profiles, pairs: Pairs, log_ratios: np.ndarray, accuracy: Accuracy) -> Series:
    steps = _STEPS[:_UNIT_STEPS] if accuracy.sd_ppm is None else _STEPS

    def explain(some: Pairs) -> Links:
        near = np.flatnonzero(np.abs(profiles.mz[some.taller] - profiles.mz[some.smaller]) < 2.5)
        light, heavy = _by_mz(profiles, some.take(near))
        mz, height, weights = profiles.mz[light], height_ratios(profiles, heavy, light), []
        for step in steps:
            gap = (profiles.mz[heavy] - mz) * step.charge
            error_sd = np.abs(gap - np.clip(gap, step.least_da, step.most_da)) / step.charge / accuracy.sd_da(mz)
            least = _LEAST_CARBON_SHARE * step.charge * mz if step.charge > 1 else step.least_ratio
            most = most_heavy_share(step.charge * mz) if step.label == "13C" else step.most_ratio
            is_odd = (height < least) | (height > most)
            odd_weight = _ODD_HEIGHT * (step is steps[0]) * (height < 1)
            weights.append(closeness(error_sd) * (error_sd < REACH_SD) * np.where(is_odd, odd_weight, 1))
        links = Links.of(weights)
        return Links(pair=near[links.pair], kind=links.kind, weight=links.weight)

    spans_da = np.array([step.most_da - step.least_da for step in steps])
    chance = accuracy.chance() + spans_da / _CHANCE_SPAN_DA
    links = link_odds(profiles, pairs, log_ratios, explain, np.array([step.rate for step in steps]), chance)
    light, heavy = _by_mz(profiles, pairs.take(links.pair))
    return _joined(profiles, light, heavy, links, steps)


def _joined(profiles: Profiles, light: np.ndarray, heavy: np.ndarray, links: Links, steps: tuple[_Step, ...]) -> Series:
    """Each row follows the lighter one with the best odds."""
    count = len(profiles)
    lightest, probability, charge = np.arange(count), np.ones(count), np.zeros(count, int)
    total, others = np.bincount(heavy, links.weight, count), [list[str]() for _ in range(count)]
    is_vague = np.array([step.label == "M+2" for step in steps])[links.kind]
    order = np.lexsort((-links.weight * np.where(is_vague, _VAGUE_LABEL, 1), heavy, profiles.mz[heavy]))
    best = order[np.sort(np.unique(heavy[order], return_index=True)[1])]
    for row, parent, kind in zip(heavy[best].tolist(), light[best].tolist(), links.kind[best].tolist()):
        if (chance := probability[parent] * total[row] / (1 + total[row])) >= _LEAST_PROBABILITY:
            step, root = steps[kind], lightest[parent]
            lightest[row], probability[row] = root, chance
            others[row] = others[parent] + [step.label] * (step.label != "13C")
            if parent == root:
                charge[root] = max(charge[root], step.charge)
    labels, charge = texts([""] * count), charge[lightest]
    for row in np.flatnonzero(lightest != np.arange(count)).tolist():
        units = round((profiles.mz[row] - profiles.mz[lightest[row]]) * charge[row])
        carbons = units - sum(1 if label in ("15N", "33S", "2H") else 2 for label in others[row])
        counts = {"13C": carbons} | {label: others[row].count(label) for label in others[row]}
        named = " ".join(f"{label}{number if number > 1 else ''}" for label, number in counts.items() if number > 0)
        labels[row] = f"M+{units}" if "M+2" in counts or not named else named
    return Series(lightest=lightest, label=labels, charge=charge, probability=probability)
