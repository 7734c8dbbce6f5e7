"""Tables of compounds with known formulas, ions and isotope peaks."""

import re

import numpy as np
import pandas as pd
from peakloom.model import FeatureTable, Sample
from peakloom.model.ions import formula_mass, parse_adduct
from peakloom.model.table import feature_ids

from support.studies import result_of

HIPPURIC = "C9H9NO3"
_USUAL_FORMS = {"positive": {"[M+H]+": 1, "[M+Na]+": 0.2}, "negative": {"[M-H]-": 1, "[M+FA-H]-": 0.2}}
# By element: the mass that its heavy isotope adds, and its share.
_HEAVY = {"C": (1.003355, 0.0108), "Cl": (1.99705, 0.32), "Br": (1.997953, 0.973), "K": (1.998119, 0.072)}
_RESOLVED = {"N": (0.997035, 0.0037), "O": (2.004246, 0.00205), "S": (1.995796, 0.045)}


def ion_mz(formula, form):
    return parse_adduct(form).mz(formula_mass(formula))


class Mixture:
    """A crowd of compounds, the same for every polarity, to which a test adds its own."""

    def __init__(
        self,
        polarity="positive",
        samples=12,
        spread=0.5,
        dilution_sd=0.0,
        ppm=0.7,
        error_ppm=0.0,
        forms=None,
        compounds=120,
    ):
        self.polarity, self.samples, self.spread, self.ppm, self.error_ppm = polarity, samples, spread, ppm, error_ppm
        self.rng, self.noise = np.random.default_rng(1), np.random.default_rng(len(polarity) + ord(polarity[0]))
        self.dilution = self.rng.lognormal(0, dilution_sd, samples)
        self.mz, self.rt_s, self.values, self.owner, self.formulas = [], [], [], [], []
        for _ in range(compounds):
            carbon, nitrogen, oxygen = self.rng.integers((5, 0, 2), (22, 3, 6))
            hydrogen = 2 * (carbon - self.rng.integers(0, 2 + carbon // 3)) + nitrogen
            formula = f"C{carbon}H{hydrogen}{('', 'N', 'N2')[nitrogen]}O{oxygen}"
            self.add(formula, forms or _USUAL_FORMS[polarity], self.rng.uniform(30, 600), self.rng.lognormal(13, 1))

    def add_row(self, mz, rt_s, values):
        self.mz.append(mz * (1 + 1e-6 * self.noise.normal(self.error_ppm, self.ppm)))
        self.rt_s.append(rt_s + self.noise.normal(0, 0.1))
        self.values.append(values * self.noise.lognormal(0, 0.04, self.samples))
        self.owner.append(len(self.formulas))
        return len(self.mz) - 1

    def add(self, formula, ions, rt_s=250.0, size=1e7, resolved=False):
        """``ions`` has the height of each form, or of any m/z. Returns the rows, in that order."""
        amounts, rows = size * self.dilution * self.rng.lognormal(0, self.spread, self.samples), []
        for form, height in ions.items():
            if not isinstance(form, str):
                rows.append(self.add_row(form, rt_s, height * amounts))
                continue
            adduct, peaks = parse_adduct(form), {0.0: 1.0}
            atoms = {name: adduct.molecules * int(n or 1) for name, n in re.findall(r"([A-Z][a-z]?)(\d*)", formula)}
            for name, (step, share) in (_HEAVY | (_RESOLVED if resolved else {})).items():
                count = atoms.get(name, 0) + (name != "C" and f"+{name}]" in form)
                pattern = {0: 1, step: count * share, 2 * step: count * (count - 1) / 2 * share**2}
                peaks = {a + b: x * y for a, x in peaks.items() for b, y in pattern.items() if x * y > 4e-3}
            for shift, share in sorted(peaks.items()):
                mz = ion_mz(formula, form) + shift / abs(adduct.charge)
                rows.append(self.add_row(mz, rt_s, height * share * amounts))
        self.formulas.append(formula)
        return np.array(rows)

    def table(self):
        features = {"mz": np.array(self.mz), "rt_s": np.array(self.rt_s)}
        values, names = np.reshape(self.values, (len(self.mz), self.samples)), [f"s{n}" for n in range(self.samples)]
        return FeatureTable(features=features, samples=names, values=values, polarity=self.polarity)

    def result(self, table=None, **settings):
        table = self.table() if table is None else table
        table.features["feature_id"] = feature_ids(table.mz, table.rt_s)
        return result_of(table, [Sample(name=name) for name in table.samples], **settings)

    def compounds_of(self, rows, **settings):
        result = self.result(**settings)
        frame = pd.DataFrame(result.compounds.columns)
        return frame[frame["compound_id"].isin(result.table.features["compound_id"][rows])]
