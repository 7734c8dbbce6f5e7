"""Each compound's most probable formula, and the study's mass error that the formulas show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from peakloom.compounds.evidence import Profiles
from peakloom.compounds.forms import Forms, closeness
from peakloom.compounds.formulas import MOST_MASS, Candidates, Formulas
from peakloom.compounds.grouping import Groups
from peakloom.compounds.isotopes import Accuracy, Series, height_ratios
from peakloom.compounds.readings import Readings
from peakloom.numeric.columns import Columns
from peakloom.numeric.matching import pairs_between
from peakloom.numeric.segments import Segments, ratio

_LEAST_READING = 0.05  # Less probable ones get no formulas.
_DEFECT_SPAN_DA = 0.3  # over which the compounds of one nominal mass lie
_UNLISTED_SHARE, _UNLISTED_FIT = 0.05, 0.4  # of compounds with other elements, and how well their isotopes fit
_CALIBRANTS, _FEWEST_CALIBRANTS, _LIGHT_MASS = 300, 8, 500.0  # Heavier compounds have a formula at every error.
_OFFSETS_PPM, _SPREADS_PPM = np.arange(-15, 15.01, 0.25), (0.5, 0.7, 1.0, 1.4, 2.0, 3.0, 4.0, 6.0, 8.0)
# The error may change along the mass, within the range of the calibrants, if that fits clearly better.
_SLOPES_PPM, _SLOPE_LOG_GAIN = np.arange(-12, 12.1, 1.5), 3.0
_MIDDLE_MASS, _SLOPED_MASSES = 250.0, (60.0, 700.0)
_LEAST_LOG_GAIN = 10.0  # by which the fitted error must explain the masses better than any error does
_UNMEASURED_SD_PPM = 5.0
_REACH_SD = 4.0
_MOST_FRAGMENTS, _FRAGMENT_REACH_DA, _LEAST_LOSS_DA = 6, 0.004, 10.0
_LEAST_SHARE = 1e-3  # of a mass's formulas; those below are dropped
_FEWEST_ISOTOPES = 0.03  # of the rows
_RAREST_FORMULA, _RAREST_FRAGMENT = 1e-7, 1e-4  # Some odd formula fits any mass.
_CLOSENESS_AREA = 8 / 3  # under the curve of ``closeness``


@dataclass(frozen=True)
class MassError:
    offset_ppm: float  # at the middle mass
    sd_ppm: float
    is_measured: bool
    slope_ppm: float = 0.0  # for each doubling of the mass

    def removed(self, mass: np.ndarray) -> np.ndarray:
        doublings = np.log2(np.clip(mass, *_SLOPED_MASSES) / _MIDDLE_MASS)
        return mass / (1 + 1e-6 * (self.offset_ppm + self.slope_ppm * doublings))


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposals(Columns):
    """Formulas by compound, from the most probable down."""

    leader: np.ndarray
    reading: np.ndarray
    counts: np.ndarray
    probability: np.ndarray


def _isotope_heights(profiles: Profiles, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """Rows x 2: the M+1 and M+2 peaks beside each light ion; and how small a one could have been seen."""
    heavy = np.flatnonzero(series.label != "")
    light = series.lightest[heavy]
    units = np.rint((profiles.mz[heavy] - profiles.mz[light]) * series.charge[heavy])
    heights = height_ratios(profiles, heavy, light)
    seen = np.column_stack([np.bincount(light, heights * (units == step), len(profiles)) for step in (1, 2)])
    # A missing M+1 peak may have been missed, and a table without any has had its isotopes taken out.
    seen = np.where(seen > 0, seen, [np.nan, 0 if heavy.size > _FEWEST_ISOTOPES * len(profiles) else np.nan])
    return seen, np.quantile(profiles.size, 0.1) / profiles.size


def _density(error_da: np.ndarray, sd_da: np.ndarray) -> np.ndarray:
    """Against that of a mass which has no formula."""
    return closeness(error_da / sd_da) * _DEFECT_SPAN_DA / (_CLOSENESS_AREA * sd_da)


def _measure_error(mass: np.ndarray, found: Candidates, weight: np.ndarray, accuracy: Accuracy) -> MassError:
    """The offset and spread under which these masses are likeliest, if half of them are rightly read."""
    unmeasured = MassError(0.0, max(_UNMEASURED_SD_PPM, accuracy.sd_ppm or 0), False)
    if mass.size < _FEWEST_CALIBRANTS:
        return unmeasured
    per_ppm = Accuracy(1.0).sd_da(found.mass)

    def likelihood(error: MassError) -> np.ndarray:
        density = _density(error.removed(mass)[found.query] - found.mass, error.sd_ppm * per_ppm)
        return np.bincount(found.query, weight * density, mass.size) + _UNLISTED_SHARE

    def log_gain(error: MassError) -> float:
        return np.log((likelihood(error) / at_any_error + 1) / 2).sum() - _SLOPE_LOG_GAIN * bool(error.slope_ppm)

    at_any_error = np.mean([likelihood(MassError(one, 2, False)) for one in _OFFSETS_PPM[::6]], axis=0)
    # The fit can take the ions that err most for wrongly read. The isotopes' scatter does not depend on it.
    spreads, refined = sorted({max(sd, (accuracy.sd_ppm or 0) / 2) for sd in _SPREADS_PPM}), list[MassError]()
    for slopes in ([0.0], _SLOPES_PPM.tolist()):
        rough = max((MassError(one, 2, True, slope) for one in _OFFSETS_PPM[::6] for slope in slopes), key=log_gain)
        near = _OFFSETS_PPM[np.abs(_OFFSETS_PPM - rough.offset_ppm) <= 1.5].tolist()
        refined += [replace(rough, offset_ppm=one, sd_ppm=sd) for one in near for sd in spreads]
    best = max(refined, key=log_gain)
    return best if log_gain(best) > _LEAST_LOG_GAIN else unmeasured


def choose_formulas(
    profiles: Profiles,
    series: Series,
    groups: Groups,
    forms: Forms,
    accuracy: Accuracy,
    readings: Readings,
    formulas: Formulas,
    fragment_mz: Mapping[int, np.ndarray],
) -> tuple[Readings, Proposals, MassError]:
    """The readings are weighed by their formulas too: a sodium adduct that is taken for [M+H]+ seldom has one."""
    seen, least_seen = _isotope_heights(profiles, series)
    has_own_pattern = np.array([any(part in name for part in ("Cl", "Br", "K")) for name in forms.name])

    def candidates(some: Readings, mass: np.ndarray, reach_ppm: float) -> tuple[Candidates, np.ndarray]:
        """With their weights by prior and isotopes, and without those that no mass error could make relevant."""
        parts, weights = [], []
        for found in formulas.near(mass, Accuracy(reach_ppm).sd_da(mass)):
            found = found.take(found.prior > _RAREST_FORMULA)
            anchor, form = some.anchor[found.query], some.form[found.query]
            heights = np.where(has_own_pattern[form, None] * [False, True], np.nan, seen[anchor])
            fit = formulas.isotope_fit(found.counts * forms.molecules[form, None], heights, least_seen[anchor])
            weight = found.prior * fit / np.sqrt(_UNLISTED_FIT) ** np.isfinite(heights).sum(axis=1)
            is_relevant = weight > _LEAST_SHARE * np.bincount(found.query, weight)[found.query]
            parts.append(found.take(is_relevant))
            weights.append(weight[is_relevant])
        return Candidates.concatenate(parts), np.concatenate(weights)

    best = readings.take(readings.best())
    # A background ion may be many rows, and must count once.
    distinct = np.sort(np.unique(profiles.mz[best.leader].round(1), return_index=True)[1])
    distinct = distinct[best.mass[distinct] < _LIGHT_MASS]
    with_carbon = distinct[np.isfinite(seen[best.anchor[distinct], 0])]  # Others are often salt clusters or noise.
    calibrants = best.take((with_carbon if with_carbon.size >= 2 * _FEWEST_CALIBRANTS else distinct)[:_CALIBRANTS])
    error = _measure_error(calibrants.mass, *candidates(calibrants, calibrants.mass, _OFFSETS_PPM[-1] + 8), accuracy)
    tried = np.flatnonzero((readings.probability >= _LEAST_READING) & (readings.mass < MOST_MASS))
    some, mass = readings.take(tried), error.removed(readings.mass[tried])
    found, weight = candidates(some, mass, _REACH_SD * error.sd_ppm)
    weight *= _density(mass[found.query] - found.mass, Accuracy(error.sd_ppm).sd_da(found.mass))
    total = np.bincount(found.query, weight, tried.size)
    is_relevant = weight > _LEAST_SHARE * (total + _UNLISTED_SHARE)[found.query]
    found, weight = found.take(is_relevant), weight[is_relevant]
    # Fragments choose among a reading's formulas, but do not speak against the reading.
    owner, mz = _fragments(profiles, series, groups, some, fragment_mz)
    neutral = forms.neutral_mass(error.removed(mz), 0)
    parts = formulas.near(neutral, np.maximum(Accuracy(3 * error.sd_ppm).sd_da(mz), _FRAGMENT_REACH_DA))
    plausible = Candidates.concatenate([part.take(part.prior > _RAREST_FRAGMENT) for part in parts])
    weight *= formulas.fragment_fit(found.counts, found.query, plausible, owner)
    weight *= ratio(total, np.bincount(found.query, weight, tried.size))[found.query]
    # If the masses fit formulas no better than chance does, one that fits means little.
    evidence = total + (_UNLISTED_SHARE if error.is_measured else 1)
    # A reading that was not tried keeps its share.
    shares, weighted = (np.bincount(some.leader, some.probability * one, len(profiles)) for one in (1, evidence))
    factor = ratio(weighted, shares, 1)[readings.leader]
    factor[tried] = evidence
    readings, reading = readings.weighed(factor), tried[found.query]
    proposals = Proposals(
        leader=readings.leader[reading],
        reading=reading,
        counts=found.counts,
        probability=readings.probability[reading] * weight / evidence[found.query],
    )
    return readings, proposals.take(np.lexsort((-proposals.probability, proposals.leader))), error


def _fragments(
    profiles: Profiles, series: Series, groups: Groups, readings: Readings, fragment_mz: Mapping[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's tallest fragments, from the source and from MS2: the reading, and the m/z."""
    rows = np.flatnonzero((series.label == "") & (series.charge < 2) & ~groups.is_artefact)
    leader = np.concatenate(
        [groups.leader[rows], *([groups.leader[row]] * len(own) for row, own in fragment_mz.items())]
    )
    mz, order = np.concatenate([profiles.mz[rows], *fragment_mz.values()]), np.argsort(leader, kind="stable")
    reading, place = pairs_between(leader[order], readings.leader, readings.leader)
    is_lighter = mz[order[place]] < readings.mass[reading] - _LEAST_LOSS_DA
    reading, mz = reading[is_lighter], mz[order[place]][is_lighter]
    is_tall = Segments.of_equal(reading).ranges() < _MOST_FRAGMENTS
    return reading[is_tall], mz[is_tall]
