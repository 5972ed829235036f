from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests import brute_force
from tests.examples import basket_lists, memory_miner
from tfi_spark.core.errors import LimitError
from tfi_spark.lattice.search import Search
from tfi_spark.lattice.tables import Tables
from tfi_spark.maths.guarantees import Guarantees


def tables_of(baskets, guarantees=None):
    return Tables(memory_miner(baskets).mine(Search(1, None, 999)), len(baskets), guarantees, guarantees is not None)


def named(tables, codes):
    return frozenset(tables.names[code].as_py() for code in codes)


@given(basket_lists(), st.integers(1, 5))
def test_closed_and_maximal_follow_their_definitions(baskets, min_count):
    every, tables = brute_force.frequent(baskets, min_count), tables_of(baskets)
    expected = {
        "all": every,
        "closed": {a: count for a, count in every.items() if not any(a < b and every[b] == count for b in every)},
        "maximal": {a: count for a, count in every.items() if not any(a < b for b in every)},
    }
    for keep, itemsets in expected.items():
        rows = tables.itemsets(min_count, keep).to_pylist()
        assert {named(tables, row["items"]): row["freq"] for row in rows} == itemsets


@given(basket_lists(), st.integers(1, 4), st.sampled_from([Fraction(0), Fraction(7, 10), Fraction(1)]))
def test_plain_rules_follow_their_definition(baskets, min_count, least):
    every, tables, n = brute_force.frequent(baskets, min_count), tables_of(baskets), len(baskets)
    expected = {
        (both - {item}, frozenset({item})): pytest.approx(
            (count / given, count / given * n / every[frozenset({item})], count / n)
        )
        for both, count in every.items()
        for item in both
        if (given := every.get(both - {item})) and Fraction(count, given) >= least
    }
    rows = tables.rules(min_count, least, 9999).to_pylist()
    assert expected == {
        (named(tables, row["antecedent"]), named(tables, row["consequent"])): (
            row["confidence"],
            row["lift"],
            row["support"],
        )
        for row in rows
    }


def test_a_rule_is_kept_only_when_its_lower_limit_reaches_the_confidence():
    tables = tables_of([[0, 1]] * 850 + [[0]] * 150 + [[1]] * 10, Guarantees(1010, Fraction(1, 2), 0.05, 7))
    (rule,) = tables.rules(600, Fraction("0.84"), 9).to_pylist()  # 0 => 1 is observed at 0.85
    assert (rule["antecedent"], rule["consequent"]) == ([1], [0])
    assert rule["confidence_low"] == pytest.approx(stats.beta.ppf(0.049 / (7 * 3), 850, 11))
    with pytest.raises(LimitError, match="rules"):
        tables.rules(600, Fraction(0), 1)


def test_intervals_are_clopper_pearson_at_the_shared_level():
    tables = tables_of([[0]] * 70 + [[]] * 30, Guarantees(100, Fraction(1, 2), 0.05, 4))
    (row,) = tables.itemsets(1, "all").to_pylist()
    expected = stats.binomtest(70, 100).proportion_ci(1 - 0.049 / 4)
    assert (row["support_low"], row["support_high"]) == pytest.approx(tuple(expected))
