"""The neutral masses that a compound's ions can be read as, and how probable each is."""

from dataclasses import dataclass, replace

import numpy as np

from peakloom.compounds.evidence import Profiles
from peakloom.compounds.forms import Fits, Forms
from peakloom.compounds.grouping import FORM_ERROR_FACTOR, Groups
from peakloom.compounds.isotopes import Accuracy, Series
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_within
from peakloom.numeric.segments import Segments, ratio

_MOST_ANCHORS = 6  # the tallest ions of a compound, from which its readings start
# How much likelier an ion is at the m/z of a form than anywhere, per share of that form; less at low resolution.
_MOST_GAIN, _GAIN_TIMES_CHANCE = 1500.0, 0.5
_LOSS_GAIN = 0.1  # of that, since any two ions of one compound often differ by a small molecule
# An unexplained ion counts as 1 if it is lighter than the molecule's. As the tallest ion, it has these shares.
# Where there is one heavier ion there are often many, so further ones count ever less.
_HEAVIER = 0.3
_TALLEST_FRAGMENT, _TALLEST_OTHER = 0.02, 0.004
# What takes up ammonium mostly takes up sodium too. Without that, the pair is more often an amine and its loss.
_AMMONIUM_ALONE = 0.2
_AMMONIUM, _SODIUM, _AMMONIA_LOSS = "[M+NH4]+", "[M+Na]+", "[M+H-NH3]+"
_SIZE_POWER = 0.15  # An ion counts half if it is a hundred times smaller than the tallest.
_ASSUMED_COMPOUNDS, _ROUNDS = 30.0, 3  # The assumed shares count as so many compounds.
_LEAST_PROBABILITY = 1e-4
_SUPPORTING_ODDS = 10.0  # of outside evidence


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(Columns):
    leader: np.ndarray
    anchor: np.ndarray  # the tallest row that it explains
    form: np.ndarray  # of the anchor
    mass: np.ndarray
    probability: np.ndarray
    is_supported: np.ndarray  # by a second adduct, or from outside

    def weighed(self, factor: np.ndarray) -> "Readings":
        weight = self.probability * factor
        return replace(self, probability=ratio(weight, np.bincount(self.leader, weight)[self.leader]))

    def best(self) -> np.ndarray:
        """Each compound's most probable one, in the order of the leaders."""
        order = np.lexsort((-self.probability, self.leader))
        return order[np.unique(self.leader[order], return_index=True)[1]]

    def with_hints(self, leader: np.ndarray, mass: np.ndarray, odds: np.ndarray, reach_da: np.ndarray) -> "Readings":
        """Outside evidence says that these compounds have these masses."""
        step = 2 * max(self.mass.max(initial=0), mass.max(initial=0))
        hint, reading = pairs_within(leader * step + mass, self.leader * step + self.mass, reach_da)
        factor = np.ones(len(self))
        np.maximum.at(factor, reading, odds[hint])
        return replace(self.weighed(factor), is_supported=self.is_supported | (factor >= _SUPPORTING_ODDS))


def size_weights(profiles: Profiles, rows: np.ndarray, leaders: np.ndarray) -> np.ndarray:
    return np.minimum(profiles.size[rows] / profiles.size[leaders], 1) ** _SIZE_POWER


def _gain(accuracy: Accuracy) -> float:
    return min(_MOST_GAIN, _GAIN_TIMES_CHANCE / accuracy.chance())


def _fit(forms: Forms, fits: Fits, accuracy: Accuracy) -> np.ndarray:
    gain = _gain(accuracy) * np.where(forms.is_loss[fits.second_form], _LOSS_GAIN, 1)
    return forms.share[fits.second_form] * fits.closeness * gain


def _members(series: Series, groups: Groups) -> tuple[np.ndarray, Segments]:
    """The true, monoisotopic ions by compound, each from the tallest down."""
    rows = np.flatnonzero((series.lightest == np.arange(len(series))) & ~groups.is_artefact)
    rows = rows[np.argsort(groups.leader[rows], kind="stable")]
    return rows, Segments.of_equal(groups.leader[rows])


class _Trials:
    """Every anchor as every leading form. Arrays are anchors x forms, or have a row for each ion of each anchor."""

    def __init__(self, profiles: Profiles, series: Series, groups: Groups, forms: Forms, accuracy: Accuracy) -> None:
        rows, compounds = _members(series, groups)
        is_anchor = compounds.ranges() < _MOST_ANCHORS
        self.accuracy, self.anchor = accuracy, rows[is_anchor]
        self.leader, self.ions = groups.leader[self.anchor], Segments(compounds.spread(compounds.lengths)[is_anchor])
        anchor_mz, anchor_charge = profiles.mz[self.anchor, None], series.charge[self.anchor, None]
        self.mass = forms.neutral_mass(anchor_mz, forms.leading)
        self.is_possible = forms.may_be(anchor_mz, anchor_charge, forms.leading)
        self.is_possible[:, 0] |= ~self.is_possible.any(axis=1)
        alike = np.unique(profiles.mz[self.leader].round(2), return_inverse=True)[1]
        # A background ion may be many rows, and must count once.
        self.repeats = np.bincount(alike, self.anchor == self.leader)[alike]

        ion = rows[self.ions.ranges(compounds.spread(compounds.starts)[is_anchor])]
        anchor, leader = self.ions.spread(self.anchor), self.ions.spread(self.leader)
        mz, charge = profiles.mz[np.array([anchor, ion])], series.charge[np.array([anchor, ion])]
        self.fits = forms.fits(mz, charge, FORM_ERROR_FACTOR * accuracy.sd_da(mz.max(axis=0)))
        self.is_anchor, self.is_tallest, self.is_taller = ion == anchor, ion == leader, ion < anchor
        self.is_lighter = (mz[1] * np.maximum(charge[1], 1))[:, None] < self.mass[self.ions.owner]
        self.weight = size_weights(profiles, ion, leader)[:, None]

    def summed(self, of_ions: np.ndarray) -> np.ndarray:
        return np.add.reduceat(of_ions.astype(float), self.ions.starts, axis=0) if of_ions.size else of_ions * 1.0

    def explained(self, forms: Forms) -> tuple[np.ndarray, np.ndarray]:
        """Each ion's best form or -1, and how much likelier that makes it."""
        fits, fit = self.fits, _fit(forms, self.fits, self.accuracy)
        form, likelihood = np.full(self.is_lighter.shape, -1), np.ones(self.is_lighter.shape)
        rising = np.argsort(fit, kind="stable")
        rising = rising[fit[rising] > _HEAVIER]
        cells = fits.pair[rising], fits.first_form[rising]
        form[cells], likelihood[cells] = fits.second_form[rising], 1 + fit[rising]
        share = np.where((self.anchor == self.leader)[:, None], 1, forms.share[forms.leading])
        form[self.is_anchor], likelihood[self.is_anchor] = forms.leading, _gain(self.accuracy) * share
        return form, likelihood

    def probabilities(self, forms: Forms, form: np.ndarray, likelihood: np.ndarray) -> np.ndarray:
        is_fragment = self.is_lighter & (form < 0)
        tallest_share = np.where(is_fragment[self.is_tallest], _TALLEST_FRAGMENT, _TALLEST_OTHER)
        tallest_share[self.anchor == self.leader] = forms.tallest_share[forms.leading]
        score = self.summed(self.weight * np.log(likelihood)) + np.log(tallest_share)
        score += np.log(_HEAVIER) * np.log2(1 + self.summed(self.weight * (~self.is_lighter & (form < 0))))
        ammonium, sodium = (self.summed(_is_named(forms, form, name)) > 0 for name in (_AMMONIUM, _SODIUM))
        score += np.log(_AMMONIUM_ALONE) * (ammonium & ~sodium)
        # A reading that a taller ion starts too must not count twice.
        is_repeat = self.summed(self.is_taller[:, None] & np.isin(form, forms.leading)) > 0
        score[~self.is_possible | is_repeat] = -np.inf
        best = np.full(self.leader.max(initial=0) + 1, -np.inf)
        np.maximum.at(best, self.leader, score.max(axis=1))
        odds = np.exp(score - best[self.leader, None])
        return odds / np.bincount(self.leader, odds.sum(axis=1))[self.leader, None]

    def supported(self, forms: Forms, form: np.ndarray) -> np.ndarray:
        """A loss is no support, as fragments lose water too. Nor is ammonium, which looks like a loss."""
        is_adduct = (form >= 0) & ~forms.is_loss[form]
        return self.summed(is_adduct & (self.is_anchor[:, None] | ~_is_named(forms, form, _AMMONIUM))) > 1

    def learnt(self, assumed: Forms, form: np.ndarray, probability: np.ndarray) -> Forms:
        # A loss of ammonia may be an ammonium adduct read backwards. Such readings would only confirm one another.
        is_telling = self.supported(assumed, form) | (assumed.name[assumed.leading] != _AMMONIA_LOSS)
        seen = (probability * is_telling * ((self.ions.lengths > 1) / self.repeats)[:, None])[self.ions.owner]
        count = seen[self.is_tallest].sum() + _ASSUMED_COMPOUNDS

        def shares(is_counted: np.ndarray, assumed_shares: np.ndarray) -> np.ndarray:
            found = np.bincount(form[is_counted], seen[is_counted], len(assumed)) * (assumed_shares > 0)
            return np.minimum((found + _ASSUMED_COMPOUNDS * assumed_shares) / count, 1)

        tallest_share = shares((form >= 0) & self.is_tallest[:, None], assumed.tallest_share)
        return replace(assumed, share=shares(form >= 0, assumed.share), tallest_share=tallest_share)


def _is_named(forms: Forms, form: np.ndarray, name: str) -> np.ndarray:
    return (form >= 0) & (forms.name == name)[form]


def read_masses(
    profiles: Profiles, series: Series, groups: Groups, assumed: Forms, accuracy: Accuracy
) -> tuple[Readings, Forms]:
    """With the forms' shares in this study, which are learnt along the way."""
    trials, forms = _Trials(profiles, series, groups, assumed, accuracy), assumed
    for _ in range(_ROUNDS):
        form, likelihood = trials.explained(forms)
        probability = trials.probabilities(forms, form, likelihood)
        forms = trials.learnt(assumed, form, probability)
    kept = anchors, own_forms = np.nonzero(probability > _LEAST_PROBABILITY)
    readings = Readings(
        leader=trials.leader[anchors],
        anchor=trials.anchor[anchors],
        form=own_forms,
        mass=trials.mass[kept],
        probability=probability[kept],
        is_supported=trials.supported(forms, form)[kept],
    )
    return readings, forms


def ion_forms(
    profiles: Profiles, series: Series, groups: Groups, forms: Forms, accuracy: Accuracy, chosen: Readings
) -> np.ndarray:
    """Each row's form by its compound's ``chosen`` reading, or -1."""
    rows, compounds = _members(series, groups)
    reading = chosen.take(compounds.owner)
    both = np.array([reading.anchor, rows])
    mz = profiles.mz[both]
    fits = forms.fits(mz, series.charge[both], FORM_ERROR_FACTOR * accuracy.sd_da(mz.max(axis=0)))
    fit, form = _fit(forms, fits, accuracy), np.full(len(profiles), -1)
    rising = np.argsort(fit, kind="stable")
    rising = rising[((fits.first_form == reading.form[fits.pair]) & (fit > _HEAVIER))[rising]]
    form[rows[fits.pair[rising]]] = fits.second_form[rising]
    form[chosen.anchor] = chosen.form
    return form[series.lightest]
