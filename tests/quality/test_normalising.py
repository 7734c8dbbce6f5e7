"""Normalisation, the two sources of drift, and what is said of them."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.quality import figure, real_study
from peakloom.model import InputError, Sample
from peakloom.quality import correction
from support import outside_data
from support.studies import abundances, result_of, sequence, table_of

SAMPLES = sequence()
IS_QC = np.array([one.type == "qc" for one in SAMPLES])
IS_TREATED = np.array([one.group == "treated" for one in SAMPLES])


def corrected(values, samples=SAMPLES, identity=None, **quality):
    table = table_of(values, samples, **({"identity": identity} if identity else {}))
    return result_of(table, samples, quality=quality)


def scatter(values):
    return np.median(np.nanstd(np.log(values), axis=1))


@pytest.mark.parametrize("way", ["pqn", "median"])
def test_dilution_is_divided_out_and_an_effect_stays(way):
    dilution = np.exp(np.random.default_rng(2).normal(0, 0.5, len(SAMPLES)))
    values = abundances(SAMPLES) * dilution
    values[:3, IS_TREATED] *= 2
    result = corrected(values, normalise=way)
    got = result.corrected.values
    assert scatter(got[3:]) < 0.05 and np.array_equal(result.table.values, values)
    np.testing.assert_allclose(got[:3, IS_TREATED].mean(1) / got[:3, ~IS_TREATED].mean(1), 2, rtol=0.08)
    assert np.corrcoef(result.sample_figures["divided_by"], dilution)[0, 1] > 0.99
    assert "pqn" in corrected(values).record.correction.advice


@pytest.mark.parametrize(
    "quality", [{"normalise": "pqn"}, {"normalise": "median"}, {"normalise": "standard", "standards": ["100.0@60"]}]
)
def test_a_run_so_dilute_that_it_looks_failed_is_normalised_too(quality):
    values = abundances(SAMPLES)
    values[:, 3] *= 0.1
    got = corrected(values, **quality).corrected.values
    assert np.median(got[:, 3] / got[:, 4]) == pytest.approx(1, abs=0.15)


def test_only_the_amount_is_the_amount():
    samples = [Sample(name=f"s{n}", extra={"amount_solvent_ul": "500", "amount": str(n + 1)}) for n in range(4)]
    result = corrected(abundances(samples), samples, normalise="amount")
    np.testing.assert_allclose(result.sample_figures["divided_by"], [1, 2, 3, 4], rtol=1e-6)


def test_drift_that_cannot_be_learnt_is_told():
    early = [replace(one, type="qc" if one.order < 3 else "sample") for one in sequence(batches=1)]
    assert any("drift is not corrected" in text for text in corrected(abundances(early), early).warnings)
    subjects = [replace(one, type="sample", group=one.name) for one in early]
    result = corrected(abundances(subjects), subjects, drift_from="all")
    assert any("little drift could be learnt" in text for text in result.warnings)


def test_a_steady_study_gets_no_advice():
    assert corrected(abundances(SAMPLES)).record.correction.advice is None


@pytest.mark.parametrize("standard", ["Ribitol", "100.0@62", "M100.0000T60.0"])
def test_a_standard_and_the_amount_combine(standard):
    rng = np.random.default_rng(3)
    recovery, weight = rng.uniform(0.5, 2, (2, 12))
    samples = [Sample(name=f"s{n}", extra={"Amount (mg)": f"{mg:.6f}"}) for n, mg in enumerate(weight)]
    true = abundances(samples, 20, noise=0)
    values = true * recovery * np.where(np.arange(20)[:, None] > 0, weight, 1)
    result = corrected(values, samples, ["ribitol"] + [""] * 19, normalise=["standard", "amount"], standards=[standard])
    np.testing.assert_allclose(result.corrected.values[1:], true[1:] * np.median(recovery), rtol=0.01)


@pytest.mark.parametrize(
    ("quality", "words"),
    [({"normalise": "amount"}, "column 'amount'"), ({"normalise": "standard", "standards": ["x"]}, "no feature is")],
)
def test_what_a_normalisation_lacks_is_named(quality, words):
    with pytest.raises(InputError, match=words):
        corrected(abundances(SAMPLES), **quality)


def test_a_run_without_its_standard_is_left_empty_with_a_warning():
    values = abundances(SAMPLES)
    values[0, 3] = np.nan
    result = corrected(values, normalise="standard", standards=["100.0@60"])
    assert np.isnan(result.corrected.values[:, 3]).all() and np.isfinite(result.corrected.values[:, 4]).all()
    assert any("No internal standard was found in b0_3" in text for text in result.warnings)


def test_drift_from_all_needs_no_qcs_and_keeps_the_groups():
    samples = [replace(one, type="sample", group="late" if one.order % 30 > 14 else "early") for one in SAMPLES]
    is_late = np.array([one.group == "late" for one in samples])
    drift = np.exp(np.random.default_rng(4).normal(0, 0.3, (120, 1)) * np.sin(np.arange(60) % 30 / 4.6 + 1.57) ** 2)
    values = abundances(samples) * drift
    values[::5, is_late] *= 2
    got = corrected(values, samples, drift_from="all").corrected.values
    assert scatter(got[1::5]) < 0.75 * scatter(values[1::5])
    assert np.median(got[::5, is_late].mean(1) / got[::5, ~is_late].mean(1)) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("source", ["qc", "all"])
def test_pure_noise_does_not_look_better_after_correction(source):
    quality = corrected(abundances(SAMPLES, noise=0.15), drift_from=source).record.quality
    assert quality.median_corrected_qc_cv_percent >= 0.98 * quality.median_qc_cv_percent


def test_different_pools_are_not_forced_to_agree():
    samples = [replace(one, extra={"pool": one.batch}) for one in SAMPLES]
    is_second = np.arange(60) >= 30
    values = abundances(samples)
    values[:20, IS_QC & is_second] *= 4
    got = corrected(values, samples).corrected.values[:20]
    np.testing.assert_allclose(got[:, ~IS_QC & is_second].mean(1) / got[:, ~IS_QC & ~is_second].mean(1), 1, rtol=0.1)


@pytest.mark.parametrize("transform", [np.log2, lambda v: (v - v.mean(1)[:, None]) / v.std(1)[:, None]])
def test_transformed_values_are_not_multiplied(transform):
    values = transform(abundances(SAMPLES, noise=0.3) * np.where(np.arange(60) < 30, 1, 3))
    result = corrected(values, normalise="pqn")
    assert np.array_equal(result.corrected.values, values) and not result.is_corrected
    assert any("nothing was normalised or corrected" in text for text in result.warnings)


def test_a_copy_says_that_it_is_one():
    samples = [Sample(name=f"s{n}") for n in range(5)]
    result = corrected(abundances(samples), samples)
    assert not result.is_corrected and result.corrected_summary.startswith("as measured, since there is one batch")


def test_the_reported_cv_is_that_of_injections_held_out():
    result, sets = real_study(outside_data("drift", "serrf"))
    assert result.record.quality.median_corrected_qc_cv_percent == pytest.approx(100 * figure(sets), rel=0.2)
    assert "pqn" in result.record.correction.advice
    assert figure(real_study(outside_data("drift", "serrf"), normalise="pqn", drift_from="all")[1]) <= 0.08


def test_a_large_study_is_validated_by_some_of_its_samples_to_the_same_end(monkeypatch):
    samples = sequence(runs=100)
    values = abundances(samples, noise=0.1) * np.linspace(1, 0.5, 200)
    by_all = corrected(values, samples).corrected.features["qc_cv_percent"]
    monkeypatch.setattr(correction, "_LARGE_STUDY", 10)
    np.testing.assert_allclose(corrected(values, samples).corrected.features["qc_cv_percent"], by_all, rtol=0.02)
