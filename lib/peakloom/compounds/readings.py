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
_AMMONIUM_SODIUM, _AMMONIUM_ALONE = ("[M+NH4]+", "[M+Na]+"), 0.2
_SIZE_POWER = 0.15  # An ion counts half if it is a hundred times smaller than the tallest.
_ASSUMED_COMPOUNDS, _ROUNDS = 30.0, 3  # The assumed shares count as so many compounds.
_LEAST_PROBABILITY = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(Columns):
    leader: np.ndarray
    anchor: np.ndarray  # the tallest row that it explains
    form: np.ndarray  # of the anchor
    mass: np.ndarray
    probability: np.ndarray
    is_supported: (
        np.ndarray
    )  # by a second adduct, or from outside. Not by a loss, nor by ammonium, which looks like one.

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
        return replace(self.weighed(factor), is_supported=self.is_supported | (factor >= SUPPORTING_ODDS))


SUPPORTING_ODDS = 10.0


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


def read_masses(
    profiles: Profiles, series: Series, groups: Groups, forms: Forms, accuracy: Accuracy
) -> tuple[Readings, Forms]:
    """With the forms' shares in this study, which are learnt along the way."""
    rows, compounds = _members(series, groups)
    is_anchor = compounds.ranges() < _MOST_ANCHORS
    anchor, of_anchor = rows[is_anchor], Segments(compounds.spread(compounds.lengths)[is_anchor])
    leader, owner = groups.leader[anchor], of_anchor.owner
    member = rows[of_anchor.ranges(compounds.spread(compounds.starts)[is_anchor])]
    both, is_own = np.array([anchor[owner], member]), anchor[owner] == member
    mz, leading = profiles.mz[both], forms.leading
    fits = forms.fits(mz, series.charge[both], FORM_ERROR_FACTOR * accuracy.sd_da(mz.max(axis=0)))
    mass = forms.neutral_mass(profiles.mz[anchor, None], leading)  # anchors x forms, as are all figures of a reading
    is_possible = forms.may_be(profiles.mz[anchor, None], series.charge[anchor, None], leading)
    is_possible[:, 0] |= ~is_possible.any(axis=1)
    is_lighter = mz[1, :, None] * np.maximum(series.charge[member, None], 1) < mass[owner]
    weight, is_top = size_weights(profiles, member, leader[owner])[:, None], member == leader[owner]
    assumed, gain = forms, _gain(accuracy)
    _, alike, counts = np.unique(profiles.mz[rows[compounds.starts]].round(2), return_inverse=True, return_counts=True)
    repeats = compounds.spread(counts[alike])[is_anchor]  # A background ion may be many rows, and must count once.
    for _ in range(_ROUNDS):
        fit = _fit(forms, fits, accuracy)
        likelihood, form = np.ones(is_lighter.shape), np.full(is_lighter.shape, -1)
        rising = np.argsort(fit, kind="stable")
        rising = rising[fit[rising] > _HEAVIER]
        cells = fits.pair[rising], fits.first_form[rising]
        likelihood[cells], form[cells] = 1 + fit[rising], fits.second_form[rising]
        form[is_own] = leading
        likelihood[is_own] = gain * np.where((anchor == leader)[:, None], 1, forms.share[leading])
        tallest = np.where(is_lighter[is_top] & (form[is_top] < 0), _TALLEST_FRAGMENT, _TALLEST_OTHER)
        tallest[anchor == leader] = forms.tallest_share[leading]
        score = _summed(of_anchor, weight * np.log(likelihood)) + np.log(tallest)
        score += np.log(_HEAVIER) * np.log2(1 + _summed(of_anchor, weight * (~is_lighter & (form < 0))))
        ammonium, sodium = (
            _summed(of_anchor, (form >= 0) & (forms.name == name)[form]) > 0 for name in _AMMONIUM_SODIUM
        )
        score += np.log(_AMMONIUM_ALONE) * (ammonium & ~sodium)
        # A reading that a taller ion starts too must not count twice.
        is_repeat = _summed(of_anchor, (member < both[0])[:, None] & (form >= 0) & (form < leading.size)) > 0
        score[~is_possible | is_repeat] = -np.inf
        top = np.full(len(profiles), -np.inf)
        np.maximum.at(top, leader, score.max(axis=1))
        probability = np.exp(score - top[leader, None])
        probability /= np.bincount(leader, probability.sum(axis=1))[leader, None]
        is_adduct = (form >= 0) & ~forms.is_loss[form] & ((forms.name != _AMMONIUM_SODIUM[0])[form] | is_own[:, None])
        is_supported = _summed(of_anchor, is_adduct) > 1
        # A loss of ammonia may be an ammonium adduct read backwards. Such readings would only confirm one another.
        is_telling = (of_anchor.lengths > 1)[:, None] & (is_supported | (forms.name[leading] != "[M+H-NH3]+"))
        seen = (probability * is_telling / repeats[:, None])[owner]
        as_any, as_top = (
            np.bincount(form[own], seen[own], len(forms)) for own in (form >= 0, (form >= 0) & is_top[:, None])
        )
        count = seen[is_top].sum() + _ASSUMED_COMPOUNDS
        forms = replace(
            forms,
            share=np.minimum((as_any + _ASSUMED_COMPOUNDS * assumed.share) / count, 1),
            tallest_share=(as_top + _ASSUMED_COMPOUNDS * assumed.tallest_share) / count * (assumed.tallest_share > 0),
        )
    kept, own_form = np.nonzero(probability > _LEAST_PROBABILITY)
    readings = Readings(
        leader=leader[kept],
        anchor=anchor[kept],
        form=own_form,
        mass=mass[kept, own_form],
        probability=probability[kept, own_form],
        is_supported=is_supported[kept, own_form],
    )
    return readings, forms


def _summed(segments: Segments, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values.astype(float), segments.starts, axis=0) if segments.count else values.astype(float)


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
