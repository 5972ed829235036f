import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tfi_spark.maths.band import band_min_count, cutoff_count, plan_band, suspects


def by_definition(band, suspected):
    n, theta = band.n, float(band.theta)
    limit = {x: theta if x == n else min(theta, stats.beta.ppf(1 - band.delta / 20, x + 1, n - x)) for x in suspected}
    risk = sum(
        stats.binom.sf(range(-1, n), n, limit[x]) * float(copies) * [k >= x for k in range(n + 1)]
        for x, copies in suspected.items()
    )
    return max([math.ceil(n * band.theta), *(k + 1 for k in range(n + 1) if 4 / 3 * risk[k] > 0.78 * band.delta)])


@given(
    st.dictionaries(st.integers(1, 300), st.sampled_from([1, 2, 30, 5000]), min_size=1, max_size=8),
    st.sampled_from(["0.01", "0.2", "0.5", "0.95", "1"]),
    st.sampled_from([0.01, 0.1]),
)
def test_bisection_finds_the_largest_unsafe_count_though_h_is_not_monotone(item_counts, theta, delta):
    band = plan_band(300, Fraction(theta), delta)
    suspected = suspects(band, item_counts, {}, None)
    assert band_min_count(band, suspected) == by_definition(band, suspected)


@pytest.mark.parametrize(
    ("n", "theta", "delta", "cutoff", "floor"),
    [(88162, "0.01", 0.1, 792, 710), (3196, "0.8", 0.1, 2486, 2418), (9835, "0.02", 0.05, 153, 119)],
)
def test_cutoff_and_floor_match_the_reference_values(n, theta, delta, cutoff, floor):
    band = plan_band(n, Fraction(theta), delta)
    assert (band.cutoff, band.floor) == (cutoff, floor)


def test_a_theta_too_low_for_n_is_raised_just_enough():
    band = plan_band(1000, Fraction(1, 1000), 0.05)
    assert band.cutoff >= 8 > cutoff_count(1000, band.theta - Fraction(1, 1000), 0.05)
    assert plan_band(7, Fraction(1, 2), 0.05) is None


def test_suspects_include_unseen_items_and_unmined_unions():
    band = plan_band(9835, Fraction("0.02"), 0.05)
    found = suspects(band, {3: 5, 200: 2}, {120: 1, 153: 1}, 100)
    assert found == {3: 5, 200: 2, 120: 1, 153: 1, 0: 93, 118: 15}  # M = 6
