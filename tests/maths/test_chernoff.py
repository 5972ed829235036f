import math
from fractions import Fraction

import pytest
from scipy import stats

from tfi_spark.maths.chernoff import chernoff_min_count, log_itemsets


@pytest.mark.parametrize(("items", "longest"), [(1, None), (10, None), (10, 3), (10, 20), (16470, 152), (10**12, 4)])
def test_itemsets_are_counted_in_logarithms(items, longest):
    exact = sum(math.comb(items, size) for size in range(1, min(items, longest or items) + 1))
    assert log_itemsets(items, longest) == pytest.approx(math.log(exact), abs=1e-9)


def test_the_union_of_exact_tails_is_within_delta_and_the_bound_is_not_wild():
    k = chernoff_min_count(100_000, Fraction(1, 100), 0.1, 20, None)
    assert stats.binom.sf(k - 1, 100_000, 0.01) * 2**20 <= 0.1 < stats.binom.sf(k - 40, 100_000, 0.01) * 2**20


def test_with_too_many_items_nothing_passes():
    assert chernoff_min_count(100, Fraction(1, 2), 0.1, 10**9, None) == 101
