import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tfi_spark
from tests.plain_witness import Limits, as_table, planted
from tfi_spark.maths.binomial import lower_limit, lower_limit_at_most
from tfi_spark.output import wording


def listed(result):
    return {frozenset(row["items"]): row for row in result.itemsets.to_dict("records")}


@pytest.mark.parametrize("customers", [None, 700])
def test_what_is_reported_and_its_limits_are_those_of_the_formulas(customers, both_paths):
    rows = planted(2, 900, customers)
    (table, options), truth = as_table(rows), Limits(rows, 0.1, of_rules=False)
    result = tfi_spark.mine(table, 0.03, 0.1, method="witness", **options)
    sure = [each for each in truth.itemsets(7, 2) if truth.frequency(each)[0] >= 0.03]
    found = listed(result)
    assert set(found) == {each for each in truth.itemsets(7, 2) if any(each <= other for other in sure)}
    assert max(map(len, found)) >= 3
    for itemset, row in found.items():
        assert (row["freq"], row["support"]) == (truth.count(itemset), pytest.approx(truth.support(itemset)))
        assert (row["support_low"], row["support_high"]) == pytest.approx(truth.frequency(itemset), rel=1e-7)
    plain = sum(truth.support(each) >= 0.03 - 1e-12 for each in truth.itemsets(7))
    assert (result.report.method, result.report.held_back) == ("witness", plain - len(found))


@pytest.mark.parametrize("customers", [None, 700])
def test_spark_gives_the_same_commonest_itemsets(customers, spark):
    table, options = as_table(planted(2, 900, customers))
    here, there = (tfi_spark.mine(table, engine=engine, **options) for engine in ("embedded", "spark"))
    assert here.itemsets.equals(there.itemsets)
    assert (len(here.itemsets), here.report.top, here.report.theta) == (100, 100, there.report.theta)


@given(
    st.lists(st.sets(st.integers(0, 6)), min_size=1, max_size=25),
    st.integers(1, 40),
    st.integers(1, 3),
    st.integers(3, 7),
)
def test_the_top_itemsets_are_the_commonest_and_theta_is_their_least_limit(baskets, top, least, most):
    rows = [(None, None, sorted(each)) for each in [*baskets, {0}]]
    truth = Limits(rows, of_rules=False)
    result = tfi_spark.mine(as_table(rows)[0], top=top, min_size=least, max_size=most)
    counts = sorted((truth.count(each) for each in truth.itemsets(most) if len(each) >= least), reverse=True)
    assert result.itemsets.freq.tolist() == counts[:top]
    assert all(truth.count(itemset) == row["freq"] for itemset, row in listed(result).items())
    assert result.report.theta == min(result.itemsets.support_low, default=0)


def test_identical_long_baskets_give_the_shortest_of_their_countless_itemsets():
    result = tfi_spark.mine([list(range(60))] * 50, top=2000)
    assert Counter(map(len, result.itemsets["items"])) == {1: 60, 2: 1770, 3: 170}
    assert "2,000 commonest itemsets: with probability at least 95%" in wording.verdict(result.report)


def test_plain_top_itemsets_promise_nothing():
    result = tfi_spark.mine([[1, 2], [1], [1, 2], [3]], top=3, method="none")
    assert (result.itemsets.freq.tolist(), result.report.theta) == ([3, 2, 2], 0.5)
    assert result.itemsets.support_low.isna().all()


@pytest.mark.parametrize(
    ("theta", "undecided", "method"), [(0.01, False, "witness"), (0.01, True, "shares"), (0.2, False, "shares")]
)
def test_auto_takes_witness_where_shares_would_raise_theta(theta, undecided, method):
    table, options = as_table(planted(3, 900, 500))
    result = tfi_spark.mine(table, theta, undecided=undecided, **options)
    assert result.report.method == method
    if method == "witness":
        assert len(result.itemsets) > len(tfi_spark.mine(table, theta, method="shares", **options).itemsets)


def test_one_customers_long_basket_does_not_explode_a_low_theta():
    rows = [*planted(3, 900, 500), (999, None, list(range(200, 260)))]
    table, options = as_table(rows)
    report = tfi_spark.mine(table, 0.0001, **options).report
    assert (report.method, report.held_back_is_exact, report.itemsets > 30) == ("witness", False, True)
    assert "were not searched" in report.warnings[-1]


def test_results_of_witness_can_be_compared_and_evaluated():
    old, new = ([[1, 2]] * many + [[3]] * (500 - many) for many in (100, 300))
    comparison = tfi_spark.compare(tfi_spark.mine(old), tfi_spark.mine(new))
    assert (comparison.report.rose, comparison.report.fell, comparison.report.probability) == (3, 1, 0.9)
    table, options = as_table(planted(3, 300, 200))
    for given_options in ({}, options):
        score = tfi_spark.evaluate(table, 0.1, 2000, runs=3, methods="witness", **given_options).scores["witness"]
        assert (0.5 < score.recall < 1, score.precision) == (True, 1)


@given(st.integers(1, 10**9), st.floats(0, 1), st.integers(0, 40), st.floats(-60, -1))
def test_the_quick_bound_is_above_the_exact_limit(n, share, few, power):
    counts = np.clip([round(n * share), few, n - few], 0, n)
    exact, bound = (each(counts, np.full(3, n), np.full(3, 10**power)) for each in (lower_limit, lower_limit_at_most))
    assert (exact <= bound * (1 + 1e-9)).all()
    assert (bound <= counts / n).all()


def test_items_that_are_seen_twice_by_luck_keep_their_limits():
    """Each of 5e7 items has the frequency 4e-6, and a few turn up twice in 100 baskets."""
    failures = twice = 0
    for run in range(10):
        baskets = np.random.default_rng(run).integers(5 * 10**7, size=(100, 200)).tolist()
        found = tfi_spark.mine(baskets, top=50, max_size=1, delta=0.1).itemsets
        failures, twice = failures + (found.support_low > 4e-6).any(), twice + (found.freq > 1).sum()
        assert lower_limit(found.freq.max(), 100, 0.05) > 4e-6  # as a limit for one itemset would have it
    assert (failures, twice > 20) == (0, True)


def test_customers_tastes_make_no_finding_though_baskets_as_units_do():
    """Each customer has a rate for each item, and within a customer the items are independent: every lift is 1."""
    wrong = Counter()
    for run in range(3):
        rng = np.random.default_rng(run)
        held = rng.random((1000, 30, 100)) < rng.beta(0.1, 2.4, (1000, 1, 100))
        rows = [(at // 30, None, np.flatnonzero(row).tolist()) for at, row in enumerate(held.reshape(-1, 100))]
        table, options = as_table(rows)
        wrong["customers"] += len(tfi_spark.rules(table, max_size=2, **options).rules)
        wrong["baskets"] += len(tfi_spark.rules(table.select(["items"]), max_size=2).rules)
    assert (wrong["customers"], wrong["baskets"] > 30) == (0, True)


def test_heavy_buyers_of_one_item_make_no_finding_with_another():
    """Those who have ever bought `a` are mostly the heavy customers, who like `b`. Yet `a` says nothing of `b`."""
    for run in range(3):
        rng = np.random.default_rng(run)
        customer = np.concatenate([np.arange(1000), np.repeat(np.arange(1000, 2000), 50)])
        a, b = rng.random((2, len(customer))) < [np.full(len(customer), 0.02), np.where(customer < 1000, 0.1, 0.5)]
        rows = [
            (who, None, [1] * x + [2] * y) for who, x, y in zip(customer.tolist(), a.tolist(), b.tolist(), strict=True)
        ]
        table, options = as_table(rows)
        assert b[a].mean() > 0.4 > math.fsum([0.1, 0.5]) / 2
        assert tfi_spark.rules(table, **options).rules.empty
