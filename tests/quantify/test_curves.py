"""Single calibration curves, against an independent least squares and the rules of ICH M10."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.quantify.curves import back_calculated, fit_curve
from peakloom.quantify.settings import CalibrationSettings

X = np.array([1, 2, 5, 10, 50, 100, 500, 1000.0])


def fitted(y, x=X, verdict=None, **settings):
    return fit_curve(x, y, np.zeros(x.size, int) if verdict is None else verdict, CalibrationSettings(**settings))


def errors(curve, x, y):
    return back_calculated(np.array([curve.intercept, curve.slope, curve.curvature]), y) / x - 1


@given(
    st.integers(0, 10**6),
    st.sampled_from(["linear", "quadratic"]),
    st.sampled_from(["1", "1/x", "1/x2"]),
    st.integers(-6, 6),
    st.integers(-6, 9),
)
def test_a_curve_is_the_weighted_fit_of_its_points_and_obeys_the_rules(seed, model, weights, x_power, y_power):
    rng, x = np.random.default_rng(seed), np.repeat(X, 1 + seed % 2) * 10.0**x_power
    y = (x - 1e-4 * x**2 / 10.0**x_power) * 10.0 ** (y_power - x_power) * rng.lognormal(0, rng.uniform(0, 0.12), x.size)
    curve, is_used = fitted(y, x, model=model, weights=weights)
    root_weights = x[is_used] ** (-["1", "1/x", "1/x2"].index(weights) / 2)
    expected = np.polyfit(x[is_used], y[is_used], 1 + (model == "quadratic"), w=root_weights)
    np.testing.assert_allclose(curve.responses(x[is_used]), np.polyval(expected, x[is_used]), rtol=1e-6)
    assert (curve.lowest, curve.highest) == (x[is_used].min(), x[is_used].max())
    is_accurate = np.abs(errors(curve, x, y)) <= np.where(x == curve.lowest, 0.2, 0.15) + 1e-9
    in_range = (x >= curve.lowest) & (x <= curve.highest)
    meets_rules = is_accurate[is_used].all() and np.unique(x[is_used]).size >= 6 and is_used[in_range].mean() >= 0.75
    assert meets_rules == (not curve.flags)


@given(st.floats(-0.4, 3), st.floats(0.1, 1))
def test_back_calculation_inverts_the_curve(curvature, x):
    for coefficients in ([0.3, 1, curvature], [0.3, -0.01, 1]):
        response = np.polyval(coefficients[::-1], x)
        assert back_calculated(np.array(coefficients), np.array([response])) == pytest.approx(x)
    assert back_calculated(np.array([0, 1, -0.4]), np.array([9.0, np.nan])).tolist()[0] == np.inf


def test_the_simpler_curve_is_taken_unless_the_other_is_clearly_better():
    scatter = np.random.default_rng(1).lognormal(0, 0.03, X.size)
    exact, noisy, bent = fitted(3 * X + 1)[0], fitted(3 * X * scatter)[0], fitted((X - 3e-4 * X**2) * scatter)[0]
    assert (exact.degree, exact.power, exact.slope, exact.intercept) == pytest.approx((1, 0, 3, 1))
    assert noisy.degree == 1 and noisy.power > 0 and (noisy.lowest, noisy.highest) == (1, 1000)
    assert (bent.degree, bent.highest, bent.flags) == (2, 1000, ())


@pytest.mark.parametrize("point", range(X.size))
@pytest.mark.parametrize("factor", [0.5, 1.6])
def test_one_wrong_calibrator_goes_and_no_other(point, factor):
    curve, is_used = fitted(np.where(np.arange(X.size) == point, factor, 1) * 3 * X, model="linear", weights="1/x2")
    assert np.flatnonzero(~is_used).tolist() == [point] and not curve.flags and curve.slope == pytest.approx(3)


def test_a_flat_top_shortens_the_range():
    curve, _ = fitted(np.minimum(X, 120))
    assert (curve.lowest, curve.highest, curve.degree) == (1, 100, 1)


def test_a_curve_that_falls_short_is_flagged():
    assert fitted(2 * X[:4], X[:4])[0].flags == fitted(2 * X[:2], X[:2])[0].flags == ("few_levels",)
    x = np.repeat(X[:6], 2)
    assert fitted(x * np.where(np.isin(np.arange(12), [2, 4, 6, 8]), 2, 1), x)[0].flags == ("few_calibrators",)


def test_no_curve_without_a_response_to_the_level():
    rng = np.random.default_rng(2)
    assert not any(fitted(rng.lognormal(0, 0.1, X.size)) for _ in range(50))
    assert not fitted(1 / X) and not fitted(X * np.nan) and not fitted(X[:1], X[:1])


def test_the_chemist_overrules():
    y, verdict = 3 * X * np.where(X == 10, 1.4, 1), np.where(X == 10, 1, np.where(X == 1000, -1, 0))
    curve, is_used = fitted(y, verdict=verdict, weights="1/x2")
    assert is_used.tolist() == [True] * 7 + [False] and "inaccurate" in curve.flags and curve.highest == 500


def test_the_detection_limit_follows_the_scatter_at_the_lowest_level():
    x = np.repeat(X, 20)
    curve, _ = fitted(7 * x * np.random.default_rng(3).normal(1, 0.04, x.size), x, weights="1/x2", model="linear")
    assert curve.detection_limit == pytest.approx(3.3 * 0.04, rel=0.15)
