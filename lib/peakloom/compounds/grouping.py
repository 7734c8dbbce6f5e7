"""Which rows are one compound."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from peakloom.compounds.evidence import Pairs, Profiles
from peakloom.compounds.forms import Forms
from peakloom.compounds.isotopes import Accuracy, Series
from peakloom.compounds.links import Links, link_odds
from peakloom.numeric.columns import Columns

# Links that no form explains, after those of the forms: their assumed rates, and how often chance gives them.
# They are an artefact, a fragment in the MS2 spectrum, another fragment, the parent of one, and a cluster.
_OTHER_RATES, _OTHER_CHANCES = (0.0005, 0.005, 0.01, 0.002, 0.002), (0.001, 0.002, 0.5, 0.3, 0.3)
_ARTEFACT, _FRAGMENT = 0, 2
# The tallest rows have far more such companions, so the rates are learnt apart within these shares of the rows.
_SIZE_CLASSES = (0.01, 0.04, 0.15, 0.8)
# Where everything co-elutes, as in the void volume, the fit would else take it all for one compound.
_MOST_UNEXPLAINED_ODDS = 3.0
_CLEAR_ADDUCT = 10.0  # times the odds of any other explanation
_LEAST_LOSS_DA = 14.5  # CH3; rows that are nearer are homologues or differ in saturation
_RATE_PER_SHARE = 0.05  # Most rows are no compound's tallest ion, or have their partners below the limit of detection.
_PARENT_SHARE = 0.05  # of its fragment's size; a smaller, heavier ion is rather a cluster
_ARTEFACT_REACH_DA, _ARTEFACT_SHARE = 0.6, 0.01
_FRAGMENT_TOL_DA = 0.01
# A false link hides a compound, while a missed one only repeats it.
_LEAST_PROBABILITY = 0.7
_LEAST_ODDS = 0.05
FORM_ERROR_FACTOR = 1.5  # Calibration errors cancel less between forms than between isotopes.


@dataclass(frozen=True, eq=False, kw_only=True)
class Groups(Columns):
    """Per row."""

    leader: np.ndarray  # its compound's tallest monoisotopic ion
    probability: np.ndarray
    is_artefact: np.ndarray


def find_groups(
    profiles: Profiles,
    pairs: Pairs,
    log_ratios: np.ndarray,
    series: Series,
    forms: Forms,
    accuracy: Accuracy,
    fragment_mz: Mapping[int, np.ndarray],
) -> Groups:
    """``fragment_mz`` holds the MS2 peaks of the rows that have a spectrum."""
    is_light = series.lightest == np.arange(len(profiles))
    wanted = is_light[pairs.smaller] & (is_light[pairs.taller] | _may_be_artefact(profiles, pairs))
    pairs, log_ratios = pairs.take(wanted), log_ratios[wanted]

    def explain(some: Pairs) -> Links:
        rows = np.array([some.taller, some.smaller])
        mz, size = profiles.mz[rows], profiles.size[rows]
        sd_da = FORM_ERROR_FACTOR * accuracy.sd_da(mz.max(axis=0))
        fits, is_apart = forms.fits(mz, series.charge[rows], sd_da), np.abs(mz[0] - mz[1]) > _LEAST_LOSS_DA
        weight = fits.closeness * forms.tallest_share[fits.first_form]
        is_lighter, is_tall = mz[1] < mz[0], size[1] > _PARENT_SHARE * size[0]
        others = [_is_in_spectrum(rows, mz, fragment_mz), is_lighter, ~is_lighter & is_tall, ~is_lighter & ~is_tall]
        others = [_may_be_artefact(profiles, some) & bool(accuracy.sd_ppm), *(is_apart & one for one in others)]
        size_class = np.searchsorted(np.cumsum(_SIZE_CLASSES) * len(profiles), some.taller + 0.5)
        others = [one & (size_class == number) for one in others for number in range(len(_SIZE_CLASSES))]
        by_form = Links(pair=fits.pair, kind=fits.second_form, weight=weight)
        return Links.concatenate([by_form, Links.of(others, len(forms))])

    shares = forms.share * (1 - forms.tallest_share)
    rates = np.r_[_RATE_PER_SHARE * shares, np.outer(_OTHER_RATES, _SIZE_CLASSES).ravel()]
    chances = np.r_[np.full(len(forms), accuracy.chance()), np.outer(_OTHER_CHANCES, _SIZE_CLASSES).ravel()]
    most_odds = np.where(_other_kind(np.arange(rates.size), forms) < _FRAGMENT, np.inf, _MOST_UNEXPLAINED_ODDS)
    links = link_odds(profiles, pairs, log_ratios, explain, rates, chances, most_odds)
    links = _without_links_between_compounds(profiles, pairs, links, series, forms)
    leader, probability = _follow(pairs, links, series)
    taller, smaller = _rows_of(pairs, links)
    odds = links.weight * (leader[series.lightest[taller]] == leader[smaller])
    as_form = np.bincount(smaller, odds * (links.kind < len(forms)), len(profiles))
    as_artefact = np.bincount(smaller, odds * (_other_kind(links.kind, forms) == _ARTEFACT), len(profiles))
    is_artefact = (as_artefact > np.maximum(as_form, 1)) & (leader != np.arange(len(profiles)))
    probability = probability[series.lightest] * series.probability
    return Groups(leader=leader[series.lightest], probability=probability, is_artefact=is_artefact[series.lightest])


def _other_kind(kind: np.ndarray, forms: Forms) -> np.ndarray:
    """The place in ``_OTHER_RATES``; negative for a form."""
    return (kind - len(forms)) // len(_SIZE_CLASSES)


def _without_links_between_compounds(
    profiles: Profiles, pairs: Pairs, links: Links, series: Series, forms: Forms
) -> Links:
    """Fragments seldom form adducts. So only a form can join two sets of ions that each have their own."""
    is_form, rows = links.kind < len(forms), _rows_of(pairs, links)
    leader = _follow(pairs, links.take(is_form), series)[0]
    is_clear = links.weight > _CLEAR_ADDUCT * (1 + np.bincount(links.pair, links.weight * ~is_form)[links.pair])
    is_adduct = np.isin(links.kind, forms.leading[~forms.is_loss[forms.leading]])
    # Where the smaller ion has the usual form, the taller is an adduct if it is heavier, and else a fragment.
    is_adduct &= (links.kind > 0) | (profiles.mz[rows[0]] > profiles.mz[rows[1]])
    first, second = leader[rows[:, is_adduct & is_clear]]
    has_adducts = np.isin(leader, first[first == second])
    return links.take(is_form | ~has_adducts[rows].all(axis=0))


def _rows_of(pairs: Pairs, links: Links) -> np.ndarray:
    return np.array([pairs.taller[links.pair], pairs.smaller[links.pair]])


def _may_be_artefact(profiles: Profiles, pairs: Pairs) -> np.ndarray:
    is_near = np.abs(profiles.mz[pairs.taller] - profiles.mz[pairs.smaller]) <= _ARTEFACT_REACH_DA
    return is_near & (profiles.size[pairs.smaller] < _ARTEFACT_SHARE * profiles.size[pairs.taller])


def _is_in_spectrum(rows: np.ndarray, mz: np.ndarray, fragment_mz: Mapping[int, np.ndarray]) -> np.ndarray:
    """Whether each pair's lighter ion is among the heavier one's MS2 peaks."""
    heavier, step = np.where(mz[0] > mz[1], *rows), 2 * mz.max(initial=0) + 1e4
    # Each spectrum gets a stretch of its own on one axis.
    peaks = np.sort(
        np.concatenate([np.empty(0), *(row * step + own.astype(float) for row, own in fragment_mz.items())])
    )
    first, stop = (
        np.searchsorted(peaks, heavier * step + mz.min(axis=0) + side * _FRAGMENT_TOL_DA) for side in (-1, 1)
    )
    return stop > first


def _follow(pairs: Pairs, links: Links, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """From the tallest down, each row joins the compound with the best odds: its leader, and the probability.

    A row joins one compound only, so a dimer of two compounds cannot tie them together.
    """
    odds = np.bincount(links.pair, links.weight, len(pairs))
    candidates = defaultdict(list)
    for pair in np.flatnonzero(odds > _LEAST_ODDS).tolist():
        candidates[int(pairs.smaller[pair])].append((int(series.lightest[pairs.taller[pair]]), odds[pair]))
    leader, probability = list(range(len(series))), [1.0] * len(series)
    for row in sorted(candidates):
        best: dict[int, float] = {}
        for other, own_odds in candidates[row]:
            if other < row:
                chance = probability[other] * min(own_odds / (1 + own_odds), 1 - 1e-9)
                best[leader[other]] = max(best.get(leader[other], 0), chance / (1 - chance))
        if best and (chance := max(best.values()) / (1 + sum(best.values()))) >= _LEAST_PROBABILITY:
            leader[row], probability[row] = max(best, key=best.__getitem__), chance
    return np.array(leader, int), np.array(probability)


def given_groups(compound: np.ndarray, probability: np.ndarray, is_artefact: np.ndarray, series: Series) -> Groups:
    """``compound`` numbers the groups of an earlier result."""
    order = np.argsort(is_artefact[series.lightest] | (series.lightest != np.arange(len(series))), kind="stable")
    numbers, first = np.unique(compound[order], return_index=True)
    leader = order[first][np.searchsorted(numbers, compound)]
    is_artefact = is_artefact[series.lightest] & (series.lightest != leader)
    return Groups(leader=leader, probability=probability, is_artefact=is_artefact)
