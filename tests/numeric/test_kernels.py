import doctest
from itertools import pairwise, permutations
from unittest import mock

import numpy as np
import peakloom.numeric.segments
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from peakloom.lcms.areas import peak_areas
from peakloom.numeric import bigaussian, blocks
from peakloom.numeric.assignment import best_matching, pair_probabilities
from peakloom.numeric.curves import Warp, robust_curve
from peakloom.numeric.matching import cheapest_first, pairs_within
from peakloom.numeric.maxima import distinct_maxima, local_maxima
from peakloom.numeric.segments import Segments, group_median, ratio, stable_order
from peakloom.numeric.smoothing import bridged, gaussian_kernel, running_median, smooth

numbers = st.integers(-50, 50).map(float)
series = st.lists(st.lists(numbers, max_size=6), max_size=8)
graphs = st.dictionaries(st.tuples(st.integers(0, 3), st.integers(0, 3)), st.integers(1, 99), min_size=1)


def flat(parts):
    return Segments(np.array([len(part) for part in parts], int)), np.array([value for part in parts for value in part])


@given(series)
def test_segment_operations_equal_loops(parts):
    segments, values = flat(parts)
    assert segments.sum(values).tolist() == [sum(part) for part in parts]
    assert segments.max(values).tolist() == [max(part, default=0) for part in parts]
    assert segments.ranges().tolist() == [index for part in parts for index in range(len(part))]
    medians = [np.median(part) if part else np.nan for part in parts]
    np.testing.assert_array_equal(group_median(segments.owner, values, len(parts)), medians)


@given(st.lists(st.integers(0, 9)))
def test_stable_order(keys):
    np.testing.assert_array_equal(stable_order(np.array(keys, int)), np.argsort(keys, kind="stable"))


@given(st.lists(numbers, min_size=1, max_size=60), st.floats(0.5, 5))
def test_smoothing_is_convolution(values, sigma):
    kernel = gaussian_kernel(sigma)
    expected = np.convolve(values, kernel)[kernel.size // 2 :][: len(values)]
    np.testing.assert_allclose(smooth(np.array(values), kernel), expected, atol=1e-9)


def test_running_median_ignores_a_spike():
    assert running_median(np.array([1.0, 1, 9, 1, 1]), 1).tolist() == [1] * 5


@given(st.lists(numbers, min_size=3, max_size=40), st.integers(1, 60))
def test_distinct_maxima_are_parted_by_deep_valleys_and_keep_the_tallest(values, depth):
    curve = np.array([-99, *values, -99.0])
    maxima = local_maxima(curve)
    kept = maxima[distinct_maxima(curve, maxima, np.zeros(maxima.size), lambda valley, _: np.full(valley.size, depth))]
    assert curve[kept].max() == curve.max()
    assert all(min(curve[a], curve[b]) - curve[a:b].min() >= depth for a, b in pairwise(kept))


@pytest.mark.parametrize("estimate", [bigaussian.estimate_by_moments, bigaussian.estimate_by_em])
@given(left=st.floats(2, 8), right=st.floats(2, 8), apex=st.floats(-1, 1))
def test_estimators_recover_a_bigaussian(estimate, left, right, apex):
    x = np.arange(-40, 40, 0.25)
    y = np.exp(-0.5 * ((x - apex) / np.where(x < apex, left, right)) ** 2)
    found = estimate(Segments(np.array([x.size])), x, y, np.full(x.size, 0.25))
    np.testing.assert_allclose(np.r_[found.apex, found.left, found.right], [apex, left, right], atol=0.05)


@given(st.lists(numbers, min_size=2, max_size=20))
def test_warp_rises_and_inverts(targets):
    warp, x = Warp.rising(np.arange(len(targets), dtype=float), np.array(targets)), np.linspace(-5, 25, 50)
    assert np.all(np.diff(warp(x)) > 0)
    np.testing.assert_allclose(warp.inverse()(warp(x)), x, atol=1e-6)
    np.testing.assert_allclose(warp.then(warp)(x), warp(warp(x)), atol=1e-4)


def test_robust_curve_ignores_a_third_of_wrong_points():
    rng = np.random.default_rng(1)
    x = rng.uniform(0, 600, 900)
    y = 8 * np.sin(x / 60) + rng.normal(0, 0.3, x.size) + (rng.random(x.size) < 0.33) * rng.uniform(0, 80, x.size)
    knots, values = robust_curve(x, y)
    assert np.abs(values - 8 * np.sin(knots / 60)).max() < 0.6


@given(st.lists(numbers, max_size=9), st.lists(numbers, max_size=9), st.integers(0, 20))
def test_pairs_within_finds_all(a, b, reach):
    expected = {(i, j) for i, x in enumerate(a) for j, y in enumerate(b) if abs(x - y) <= reach}
    assert set(zip(*pairs_within(np.array(a), np.array(b), reach))) == expected


@given(graphs)
def test_cheapest_first_is_greedy(graph):
    (i, j), cost, expected = np.array(list(graph)).T, np.array(list(graph.values())), []
    for pair in np.argsort(cost, kind="stable"):
        if i[pair] not in i[expected] and j[pair] not in j[expected]:
            expected.append(pair)
    assert cheapest_first(i, j, cost).tolist() == sorted(expected)


@given(graphs)
def test_best_matching_is_optimal(graph):
    (i, j), gain = np.array(list(graph)).T, np.array(list(graph.values()), float)
    chosen = best_matching(i, j, gain)
    assert len(set(i[chosen])) == len(set(j[chosen])) == chosen.size
    assert gain[chosen].sum() == max(sum(graph.get(pair, 0) for pair in enumerate(p)) for p in permutations(range(4)))


def test_pair_probabilities_are_exact_for_rivals_and_swaps():
    np.testing.assert_allclose(pair_probabilities(np.array([0, 0]), np.array([0, 1]), np.array([6.0, 3])), [0.6, 0.3])
    swap = pair_probabilities(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([2e4, 1e4, 1e4, 2e4]))
    np.testing.assert_allclose(swap, [0.8, 0.2, 0.2, 0.8], atol=0.01)


def test_the_lesson_on_segments_is_true():
    outcome = doctest.testmod(peakloom.numeric.segments)
    assert outcome.attempted and not outcome.failed


@given(arrays(float, (3, 7), elements=st.floats(-100, 100)), arrays(bool, (3, 7)))
def test_bridging_is_interpolation_within_each_row(rows, is_known):
    for found, row, known in zip(bridged(rows, is_known), rows, is_known):
        expected = np.interp(np.arange(7), np.flatnonzero(known), row[known]) if known.any() else 0 * row
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_ratio_has_its_stand_in_wherever_the_bottom_is_not_positive():
    bottom = np.array([2, 0, -1, np.nan])
    assert ratio(np.ones((2, 1)), bottom, 7).tolist() == [[0.5, 7, 7, 7]] * 2


@given(arrays(bool, 10))
def test_a_peaks_area_does_not_depend_on_the_peak_beside_it_in_the_array(seen):
    shape, ones = np.tile([0.6, 0.9, 1, 0.9, 0.6], 2), np.ones(10)
    columns = 100 * shape * seen, seen, shape, ones, ones, 0 * ones
    alone = [peak_areas(Segments([5]), *(column[part] for column in columns))[0] for part in np.s_[:5, 5:]]
    assert peak_areas(Segments([5, 5]), *columns).tolist() == alone


@given(st.lists(st.integers(0, 19), max_size=30), st.lists(st.integers(0, 4), max_size=6))
def test_cells_picked_in_blocks_are_those_picked_at_once(rows, columns):
    matrix, rows, columns = np.arange(100).reshape(20, 5), np.array(rows, int), np.array(columns, int)
    with mock.patch.object(blocks, "_CELLS_PER_PICK", 12):
        np.testing.assert_array_equal(blocks.cells_at(matrix, rows, columns), matrix[np.ix_(rows, columns)])


@pytest.mark.parametrize("row", [-1, 4])
def test_cells_of_a_row_that_is_not_there_are_refused(row):
    with pytest.raises(IndexError):
        blocks.cells_at(np.zeros((4, 3)), np.array([2, row]))
