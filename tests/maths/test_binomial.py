import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfi_spark.maths.binomial import lower_limit, quantile, tail, upper_limit


def exact_tail(n, k, p):
    p = Fraction(p)
    return sum(math.comb(n, x) * p**x * (1 - p) ** (n - x) for x in range(max(0, k), n + 1))


@given(st.integers(1, 40), st.integers(-1, 42), st.sampled_from([0, 0.01, 0.3, 0.97, 1]))
def test_tail_is_the_sum_of_the_terms(n, k, p):
    assert float(tail(n, k, p)) == pytest.approx(float(exact_tail(n, k, p)), rel=1e-9)


@given(st.integers(1, 40), st.sampled_from([0.01, 0.3, 0.97, 1]), st.sampled_from([1e-9, 0.001, 0.4]))
def test_quantile_is_the_first_count_that_reaches_the_level(n, p, level):
    assert quantile(n, p, level) == next(x for x in range(n + 1) if 1 - exact_tail(n, x + 1, p) >= level)


@given(st.integers(1, 29))
def test_limits_leave_the_stated_probability_outside(x):
    assert float(exact_tail(30, x, float(lower_limit(x, 30, 0.01)))) == pytest.approx(0.01)
    assert float(1 - exact_tail(30, x + 1, float(upper_limit(x, 30, 0.01)))) == pytest.approx(0.01)


def test_what_scipy_cannot_compute_is_never_taken_for_safe():
    assert upper_limit(30, 30, 0.01) == 1
    assert lower_limit(0, 30, 0.01) == 0
    assert tail(30, 5, math.nan) == 1
