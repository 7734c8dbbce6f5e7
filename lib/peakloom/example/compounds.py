"""The ions of a simulated sample."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

PROTON, CARBON_13, SULFUR_34 = 1.007276, 1.003355, 1.995796
# m/z added to the neutral mass, and the share of compounds that form the ion
ION_FORMS = [(PROTON, 1.0), (22.989221, 0.35), (18.033826, 0.12), (PROTON - 18.010565, 0.15)]
# With the number of molecules first: a dimer, and a loss of glycine that no rule expects.
_FURTHER_FORMS = [(2, PROTON, 0.12), (1, PROTON - 75.032028, 0.1)]
# Formulas are counts of C, H, N, O, P and S.
_ELEMENT_MASSES = np.array([12.0, 1.00782503, 14.0030740, 15.9949146, 30.9737616, 31.9720710])
_RESIDUES = (  # of Gly, Ala, Ser, Pro, Val, Cys, Leu, Asp, Glu, Met, His, Phe, Arg, Tyr and Trp
    "2 3 1 1 0 0, 3 5 1 1 0 0, 3 5 1 2 0 0, 5 7 1 1 0 0, 5 9 1 1 0 0, 3 5 1 1 0 1, 6 11 1 1 0 0, 4 5 1 3 0 0, "
    "5 7 1 3 0 0, 5 9 1 1 0 1, 6 7 3 1 0 0, 9 9 1 1 0 0, 6 12 4 1 0 0, 9 9 1 2 0 0, 11 10 2 1 0 0"
)


@dataclass(frozen=True)
class Ions:
    compound: np.ndarray
    mz: np.ndarray
    position: np.ndarray  # place on the gradient, 0 to 1
    height: np.ndarray  # in units of the instrument's floor
    width: np.ndarray  # in units of the instrument's sigma
    tail: np.ndarray


def make_ions(
    count: int, seed: int, families: float = 0.0, fwhm: float = 0.01, widening: float = 1.0, with_formulas: bool = False
) -> Ions:
    """``fwhm`` is the usual peak's, as a share of the run. See ``Instrument`` for the other two."""
    rng = np.random.default_rng([seed, 0])
    nominal = np.round(80 + 820 * rng.beta(1.6, 3.0, count))
    mass = nominal + nominal * rng.normal(4.8e-4, 1.7e-4, count)
    position = np.where(rng.random(count) < 0.12, rng.normal(0.07, 0.01, count), rng.uniform(0.08, 0.94, count))
    # A fifth are isomers of another compound, and a twentieth differ from one by 15-60 ppm.
    first, last = int(0.75 * count), int(0.95 * count)
    parent = rng.integers(0, first, count - first)
    mass[first:] = mass[parent]
    mass[last:] *= 1 + rng.choice([-1, 1], count - last) * rng.uniform(15e-6, 60e-6, count - last)
    gap = np.exp(rng.uniform(np.log(0.009), np.log(0.25), count - first)) * rng.choice([-1, 1], count - first)
    moved = position[parent] + gap
    position[first:] = np.where((moved < 0.05) | (moved > 0.95), position[parent] - gap, moved)
    height = 10 ** np.minimum(0.2 + rng.exponential(0.95, count), 4.5)
    width, tail = rng.lognormal(0, 0.25, count), rng.lognormal(0, 0.5, count)
    width[rng.random(count) < 0.05] *= 3  # poorly focused
    tail[rng.random(count) < 0.08] *= 3  # sticks to the column
    first = 0
    while first < families * count:
        places = _row_of_isomers(rng, fwhm, widening)[: count - first]
        own = slice(first, first + places.size)
        mass[own], position[own] = mass[first], places
        height[own] = 10 ** rng.uniform(1, 2.5) * rng.lognormal(0, 0.7, places.size)
        width[own], tail[own] = np.minimum(width[own], 1.2), np.minimum(tail[own], 1.2)
        first += places.size
    width *= widening ** (position - 0.5)
    rows, forms = [], [(1, *form) for form in ION_FORMS]
    heavy, sulfur = 0.0108 * mass / 19, np.zeros(count)
    if with_formulas:
        formulas = _metabolites()
        masses = formulas @ _ELEMENT_MASSES
        distinct, place = np.unique(mass, return_inverse=True)
        nearest, free = np.zeros(distinct.size, int), masses.copy()
        for number, one in enumerate(distinct):  # Only isomers get the same formula.
            nearest[number] = np.abs(free - one).argmin()
            free[nearest[number]] = np.inf
        nearest = nearest[place]
        mass, heavy, sulfur = masses[nearest], 0.0108 * formulas[nearest, 0], formulas[nearest, 5]
        forms += _FURTHER_FORMS
    for molecules, added, share in forms:
        formed = np.flatnonzero(rng.random(count) < share)
        strength = 1.0 if share == 1.0 else rng.uniform(0.03, 0.6, formed.size)
        first_ratio, mz = molecules * heavy[formed], molecules * mass[formed] + added
        second_ratio = first_ratio**2 / 2 + 0.006
        for shift, ratio in (
            (0, 1.0),
            (CARBON_13, first_ratio),
            (2 * CARBON_13, second_ratio),
            (SULFUR_34, 0.045 * molecules * sulfur[formed]),
        ):
            rows.append((formed, mz + shift, height[formed] * strength * ratio))
    compound, mz, ion_height = (np.concatenate(column) for column in zip(*rows))
    seen = (ion_height > 0.2) & (mz > 50)
    compound = compound[seen]
    return Ions(compound, mz[seen], position[compound], ion_height[seen], width[compound], tail[compound])


def _metabolites() -> np.ndarray:
    """Amino acids and their di- and tripeptides; acylcarnitines, lysophosphatidylcholines and phosphatidylcholines."""
    residues = np.array([one.split() for one in _RESIDUES.split(",")], int)
    chains = (chain for length in (1, 2, 3) for chain in combinations_with_replacement(residues, length))
    peptides = [np.sum(chain, axis=0) + np.array([0, 2, 0, 1, 0, 0]) for chain in chains]
    heads = (
        ((7, 13, 1, 4, 0, 0), range(2, 21)),
        ((8, 18, 1, 7, 1, 0), range(14, 23)),
        ((8, 16, 1, 8, 1, 0), range(28, 43)),
    )
    lipids = [
        np.add(head, [carbons, 2 * (carbons - double_bonds), 0, 0, 0, 0])
        for head, lengths in heads
        for carbons in lengths
        for double_bonds in range(1 + carbons // 6)
    ]
    return np.unique([*peptides, *lipids], axis=0)


def _row_of_isomers(rng: np.random.Generator, fwhm: float, widening: float) -> np.ndarray:
    """The positions of up to ten isomers, a few widths apart."""
    places = [rng.uniform(0.08, 0.7)]
    for widths in rng.uniform(2.2, 4.5, rng.integers(3, 10)):
        places.append(places[-1] + widths * fwhm * widening ** (min(places[-1], 1) - 0.5))
    return np.array([place for place in places if place < 0.94])


def wave(rng: np.random.Generator, x: np.ndarray) -> np.ndarray:
    """A random smooth curve over 0..1 with a spread of about one."""
    return np.sum([rng.normal() * np.sin(np.pi * k * x + rng.uniform(0, 6.3)) / k for k in (1, 2, 3, 5)], axis=0)
