"""python -m benchmarks.fit_probability: fit the curves of peak_probability anew, and write them into the package.

Do so after a change to the picker or to the evidence. It needs the real studies, and prints how well each is predicted
by curves that were fitted without it.
"""

import itertools
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from peakloom.lcms.alignment import probability, probability_curves
from peakloom.lcms.alignment.evidence import Evidence
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import mannwhitneyu

from benchmarks import probability_examples as examples
from benchmarks.measuring import show

RISING, FALLING, EITHER = (0, None), (None, 0), (None, None)
# Each curve's knots, and the way that it may go. Fixing that way is what carries it over to other instruments.
CURVES = {
    "snr": ([0, 0.5, 1, 2, 3.5], RISING),
    "fit_r2": ([0, 0.3, 0.6, 0.8, 0.95], RISING),
    "points": ([0.7, 1.2, 2, 3], RISING),
    "abruptness": ([0, 0.1, 0.3, 0.5, 0.8], FALLING),
    "width": ([-1.4, -0.7, -0.3, 0, 0.4, 1, 2], EITHER),
    "lean": ([-1.3, -0.4, 0.3, 1.3], EITHER),
    "lesser_fall": ([0, 0.4, 0.8, 1.3, 2, 3, 4.5], RISING),
    "clarity": ([0, 1, 1.7, 2.5, 3.5], RISING),
    "cut_fall": ([0.5, 1.2, 2, 3.5], RISING),
    "company": ([0, 0.1, 0.3, 0.6, 1], EITHER),
    "standing_out": ([-0.5, 0.3, 0.7, 1.2, 2, 3, 5], RISING),
    "overlap": ([0, 0.1, 0.3, 0.6], FALLING),
    "from_larger": ([-1, 0, 0.7, 1.5, 2.5], RISING),
    "share_of_runs": ([0, 0.15, 0.5, 1], RISING),
    "runs": ([0, 0.7, 1.5, 3], RISING),
    "time_scatter": ([0.03, 0.1, 0.2, 0.5], FALLING),
    "roughness": ([0, 0.3, 0.8, 1.5, 3], FALLING),
    "variation": ([-1.2, -0.6, -0.2, 0], RISING),
    "partner": ([0, 1], RISING),
}
REAL_WEIGHT = 8  # Real data win: their few labels weigh about as much as all simulated rows that are in doubt.
DOUBTFUL_WEIGHT, RIDGE = 0.3, 1.0


def design(groups):
    """A column per stretch between knots, rising from 0 to 1 across it, and one per curve for an unknown value."""
    columns = [np.ones(len(groups))]
    for name, (knots, _) in CURVES.items():
        values = groups[name].to_numpy()
        columns += [np.nan_to_num(np.interp(values, ends, (0, 1))) for ends in itertools.pairwise(knots)]
        columns.append(np.isnan(values))
    return np.column_stack(columns)


def logistic(x, rows, bounds, offset=0):
    y, weight = rows["is_peak"].to_numpy(), rows["weight"].to_numpy()

    def loss(steps):
        log_odds, shrunk = x @ steps + offset, np.r_[0, steps[1:]]
        value = weight @ (np.logaddexp(0, log_odds) - y * log_odds) + RIDGE * shrunk @ shrunk
        return value, x.T @ (weight * (expit(log_odds) - y)) + 2 * RIDGE * shrunk

    return minimize(loss, np.zeros(x.shape[1]), jac=True, bounds=bounds, method="L-BFGS-B").x


def evidence_of(groups):
    return Evidence(**{name: groups[name].to_numpy() for name in CURVES})


def fit(studies):
    """Put the curves, and then the weights of the batch figures, in place of the package's."""
    rows = labelled_rows(studies)
    bounds = [EITHER, *(bound for knots, way in CURVES.values() for bound in [*[way] * (len(knots) - 1), EITHER])]
    steps = logistic(design(rows), rows, bounds).round(2) + 0
    probability.BASE_LOG_ODDS, probability.CURVES, rest = float(steps[0]), {}, steps[1:]
    for name, (knots, _) in CURVES.items():
        own, rest = np.split(rest, [len(knots)])
        log_odds = np.r_[0, np.cumsum(own[:-1])].round(2) + 0
        probability.CURVES[name] = probability_curves.Curve(tuple(knots), tuple(log_odds.tolist()), float(own[-1]))
    terms = {one.name: (1, probability.batch_log_odds(evidence_of(one.groups))) for one in studies}
    offset = probability.general_log_odds(evidence_of(rows))
    weights = logistic(np.stack(rows["study"].map(terms)), rows, [EITHER, RISING], offset)
    probability.BATCH_WEIGHTS = tuple(weights.round(2).tolist())


def write():
    path = Path(probability_curves.__file__)
    lines = [
        f"BASE_LOG_ODDS = {probability.BASE_LOG_ODDS}",
        f"BATCH_WEIGHTS = {probability.BATCH_WEIGHTS}",
        "CURVES = {",
    ]
    lines += [f'    "{name}": Curve{astuple(curve)},' for name, curve in probability.CURVES.items()]
    path.write_text(path.read_text().partition("BASE_LOG_ODDS =")[0] + "\n".join([*lines, "}\n"]))


def held_out(studies):
    for own in (one for one in studies if one.is_real):
        fit([other for other in studies if other is not own])
        found = probability.peak_probability(evidence_of(own.groups), np.ones(len(own.groups), bool))
        peaks, others = (found[own.groups["is_peak"] == truth] for truth in (1, 0))
        yield {
            "study": own.name,
            "peaks": peaks.size,
            "non-peaks": others.size,
            "ROC area": mannwhitneyu(peaks, others).statistic / (peaks.size * others.size),
            "peaks at 0.9 or more": np.mean(peaks >= 0.9),
            "non-peaks at 0.9 or more": np.mean(others >= 0.9),
            "peaks below 0.1": np.mean(peaks < 0.1),
            "non-peaks below 0.1": np.mean(others < 0.1),
        }


def labelled_rows(studies):
    rows = [one.groups.assign(study=one.name, weight=REAL_WEIGHT if one.is_real else 1) for one in studies]
    rows = pd.concat(rows).dropna(subset="is_peak")
    return rows.assign(weight=rows["weight"] * np.where(rows["is_peak"] == 0.5, DOUBTFUL_WEIGHT, 1))


if __name__ == "__main__":
    names = pd.read_csv(examples.LABELS, sep="\t")["study"].unique()
    everything = [*map(examples.real, names), *map(examples.simulated, range(len(examples.SIMULATED)))]
    show("Each real study, predicted without it", held_out(everything))
    fit(everything)
    write()
