import numpy as np
import pandas as pd
import pytest
from benchmarks.lcms import ion_groups
from peakloom.example.lcms_study import simulate_lcms
from peakloom.formats import read_run
from peakloom.model import FeatureTable, Sample
from peakloom.numeric.gaps import cv_percent
from peakloom.quality import correct_batches, group_ions
from peakloom.quality.figures import feature_figures, sample_figures
from peakloom.quality.settings import QualitySettings
from support.runs import table_of


def table(values, mz=None):
    mz = 100.0 + np.arange(len(values)) if mz is None else np.array(mz)
    return FeatureTable(
        features={"mz": mz, "rt_s": np.full(len(values), 60.0)},
        samples=[str(n) for n in range(values.shape[1])],
        values=values,
    )


def drifting(qc_every, group=lambda n: "ab"[n % 2], runs=24, bend=0.0):
    """Three batches. Every run is the same material, but for group b in the first 20 features."""
    rng, place = np.random.default_rng(0), np.arange(3 * runs) % runs
    samples = [
        Sample(
            name=str(n),
            batch=str(n // runs),
            order=n,
            group=group(n),
            type="qc" if qc_every and place[n] % qc_every == 0 else "sample",
        )
        for n in range(3 * runs)
    ]
    logs = (
        rng.normal(0, 0.3, (200, 3)).repeat(runs, 1)
        + rng.normal(-0.3, 0.2, (200, 1)) * place / runs
        + rng.normal(0, 0.04, (200, place.size))
    )
    logs += bend * rng.normal(size=(200, 1)) * np.sin(6 * place / runs)
    logs[:20] += [sample.group == "b" and sample.type == "sample" for sample in samples]
    return table(1e4 * np.exp(logs)), samples


@pytest.mark.parametrize(("qc_every", "bend", "most_cv"), [(2, 0.3, 7), (6, 0, 7), (16, 0, 8), (24, 0, 13), (0, 0, 13)])
def test_correction_steadies_the_runs_that_were_not_fitted(qc_every, bend, most_cv):
    measured, samples = drifting(qc_every, bend=bend)
    corrected, others = correct_batches(measured, samples), [sample.type == "sample" for sample in samples]
    assert (
        np.median(cv_percent(corrected.values[20:, others]))
        < most_cv
        < 20
        < np.median(cv_percent(measured.values[20:, others]))
    )
    assert bool(corrected.warnings) == (not qc_every)


def test_confounded_groups_are_reported_and_not_erased():
    measured, samples = drifting(0, group=lambda n: "ab"[n >= 24])
    corrected = correct_batches(measured, samples)
    assert "confounded" in corrected.warnings[0]
    assert np.median(np.log(corrected.values[:20, 24:].mean(1) / corrected.values[:20, :24].mean(1))) == pytest.approx(
        1, abs=0.3
    )


def test_failed_injection_and_outlier_are_named():
    rng = np.random.default_rng(1)
    values = np.exp(rng.normal(10, 1, (300, 1)) + rng.normal(0, 0.3, (300, 12)))
    values[:, 3] *= 0.02
    values[:, 7] *= np.exp(rng.normal(0, 2, 300))
    warnings = sample_figures(table(values), [Sample(name=str(n)) for n in range(12)])["warning"]
    assert {n: text[:7] for n, text in enumerate(warnings) if text} == {3: "Failed ", 7: "Outlier"}


def test_feature_figures():
    samples = [Sample(name="", type=kind) for kind in ("qc", "qc", "sample", "blank")]
    figures = feature_figures(
        table(np.array([[10, 30, 20, 10], [10, 10, np.nan, np.nan]])), samples, QualitySettings(), None, None
    )
    np.testing.assert_allclose(
        [figures[key] for key in ("qc_cv_percent", "blank_ratio", "detected_share")],
        [[70.71, 0], [2, np.inf], [1, 2 / 3]],
        atol=0.01,
    )
    assert figures["flags"].tolist() == ["high_qc_cv;in_blank", ""]


def test_ions_of_one_compound_are_labelled():
    amount, other = np.array([1.0, 3, 2, 8, 5]), np.array([9.0, 1, 6, 1, 2])
    groups = group_ions(
        table(
            np.array([100 * amount, 7 * amount, 30 * amount, 9 * amount, 50 * other]),
            [181.0707, 182.0741, 203.0526, 163.0601, 198.0972],
        )
    )
    assert groups["ion"].tolist() == ["[M+H]+", "[M+H]+ 13C", "[M+Na]+", "[M+H-H2O]+", ""]
    np.testing.assert_allclose(groups["neutral_mass"], [180.0634] * 4 + [np.nan], atol=2e-4)


def test_ion_groups_on_a_simulated_study(tmp_path):
    simulate_lcms(tmp_path, samples=8, compounds=900, minutes=4, seed=3)
    features = table_of([read_run(path) for path in sorted(tmp_path.glob("*.mzML"))])
    score = ion_groups(tmp_path, pd.DataFrame(features.features | group_ions(features, mz_tol_ppm=5)))
    assert score["ion precision"] >= 0.95 and score["ion recall"] >= 0.8
