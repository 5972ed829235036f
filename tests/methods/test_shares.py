"""`shares`, on customers in memory."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.examples import basket_lists, coded, mined_counts
from tfi_spark.core.options import SearchOptions
from tfi_spark.lattice import customers as module
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.customers import Customers, MemoryCustomerMiner
from tfi_spark.lattice.miner import MemoryMiner
from tfi_spark.maths import shares
from tfi_spark.methods.catalog import FOR_BASKETS, FOR_CUSTOMERS
from tfi_spark.methods.job import CustomerJob, Job
from tfi_spark.methods.selection import share_tables

THETA, DELTA = 0.05, 0.1


def of_lists(people, copies=None):
    sizes = np.array([len(baskets) for baskets in people])
    return Customers(
        coded([each for baskets in people for each in baskets]), sizes, np.array(copies or [1] * len(people))
    )


def of_matrix(taken, sizes):
    return Customers(Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]), sizes, np.ones(len(sizes), np.int64))


def select(customers, items, method="shares", undecided=False, **options):
    miner = MemoryCustomerMiner(customers, items)
    parsed = SearchOptions.parse({"theta": THETA, "delta": DELTA, **options})
    return FOR_CUSTOMERS[method](
        CustomerJob(int(customers.copies.sum()), miner.items_seen, miner, parsed, undecided=undecided)
    )


def marked(selection, mask):
    return {itemset for itemset, kept in zip(mined_counts(selection.mined), mask, strict=True) if kept}


@pytest.mark.usefixtures("both_paths")
@settings(max_examples=25)
@given(st.lists(basket_lists(5, 70), min_size=1, max_size=8), st.sampled_from([1, 100, 2**13]))
def test_the_sums_equal_brute_force_and_are_never_above_it(people, tile):
    copies, levels = (
        [1 + at % 3 for at in range(len(people))],
        [list(combinations(range(5), size)) for size in (1, 2, 3)],
    )
    terms = shares.Terms(sum(copies), 0.2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_TILE_BASKETS", tile)
        sums = of_lists(people, copies).sums(5, [np.array(rows) for rows in levels], terms)
    for itemset, row in zip((each for rows in levels for each in rows), sums, strict=True):
        held = np.array([sum(set(itemset) <= basket for basket in baskets) for baskets in people])
        share = held / np.array([len(baskets) for baskets in people])
        assert row[shares.BASKETS] == held @ copies
        assert row[shares.SHARE] / terms.unit == pytest.approx(share @ copies, abs=1e-12)
        complement = terms.m * terms.whole_logs - row[shares.LOSSES]
        for found, values in [(row[shares.LOGS], share), (complement, 1 - share)]:
            exact = np.array([math.fsum(np.log1p(values / scale) * copies) for scale in terms.scales])
            assert (found / terms.unit <= exact).all()
            assert found / terms.unit == pytest.approx(exact, abs=1e-9)


@given(st.lists(basket_lists(4, 7), min_size=1, max_size=6), st.fractions(Fraction(1, 12), 1, max_denominator=12))
def test_plain_mining_lists_exactly_the_mean_shares_that_reach_theta(people, theta):
    def mean_share(itemset):
        return sum(Fraction(sum(itemset <= each for each in baskets), len(baskets)) for baskets in people) / len(people)

    every = [frozenset(each) for size in range(1, 5) for each in combinations(range(4), size)]
    found = select(of_lists(people), 4, "none", theta=theta)
    assert marked(found, found.reported) == {each for each in every if mean_share(each) >= theta}


def all_or_nothing(rng, m, truth):
    sizes = rng.integers(1, 12, m)
    return np.repeat(rng.random((m, len(truth))) < truth, sizes, axis=0), sizes


def beta_propensities(rng, m, truth):
    sizes = rng.integers(1, 12, m)
    liking = np.repeat(rng.beta(0.5 * truth, 0.5 * (1 - truth), (m, len(truth))), sizes, axis=0)
    return rng.random(liking.shape) < liking, sizes


def whales(rng, m, truth):
    sizes = np.where(rng.random(m) < 0.01, 300, 1)
    return np.repeat(rng.random((m, len(truth))) < truth, sizes, axis=0), sizes


@pytest.mark.parametrize("draw", [all_or_nothing, beta_propensities, whales])
def test_the_promise_the_intervals_and_the_rules_hold_where_band_fails(draw):
    """Items are independent of each other, so an itemset's truth is a product, per customer and per basket alike."""
    truth, runs, rng = np.array([0.6, 0.5, 0.3, *[0.999 * THETA] * 40]), 40, np.random.default_rng(5)
    wrong = dict.fromkeys(["promise", "missed", "intervals", "rules", "lift", "band"], 0)
    for _ in range(runs):
        customers = of_matrix(*draw(rng, 1500, truth))
        found = select(customers, len(truth), undecided=True)
        reported, tables = marked(found, found.reported), share_tables(found)
        assert {frozenset({0}), frozenset({0, 1}), frozenset({0, 2})} <= reported
        wrong["promise"] += any(truth[list(each)].prod() < THETA for each in reported)
        wrong["missed"] += frozenset({0, 1, 2}) not in reported | marked(found, found.undecided)
        of_code = truth[tables.names.to_numpy()]
        listed, rules = tables.itemsets(1, "all").to_pylist(), tables.rules(1, Fraction(0), 999).to_pylist()
        assert len(rules) >= 4
        wrong["intervals"] += any(
            not r["support_low"] <= of_code[r["items"]].prod() <= r["support_high"] for r in listed
        )
        wrong["rules"] += any(rule["confidence_low"] > of_code[rule["consequent"]].prod() for rule in rules)
        wrong["lift"] += any(rule["lift_low"] > 1 for rule in rules)
        miner = MemoryMiner(customers.per_basket(), len(truth))
        band = FOR_BASKETS["band"](Job(miner.profile, miner, SearchOptions.parse({"theta": THETA, "delta": DELTA})))
        wrong["band"] += any(
            x >= band.min_count and truth[list(a)].prod() < THETA for a, x in mined_counts(band.mined).items()
        )
    assert wrong.pop("band") > 5 * DELTA * runs
    assert max(wrong.values()) <= DELTA * runs


def test_a_threshold_that_ignores_multiplicity_fails_where_shares_does_not():
    rng, ours, naive = np.random.default_rng(1), 0, 0
    for _ in range(30):
        found = select(of_matrix(rng.random((2000, 1000)) < 0.999 * THETA, np.ones(2000, np.int64)), 1000, max_size=1)
        ours += found.reported.any()
        naive += (found.terms.log_evidence(found.sums) >= math.log(1 / DELTA)).any()
    assert ours <= 3 < 18 <= naive


def test_tau_with_a_thousand_items_at_theta_and_one_above():
    taken = np.arange(2000)[:, None] < np.array([100] * 1000 + [147])
    found = select(of_matrix(taken, np.ones(2000, np.int64)), 1001, max_size=1)
    assert (round(found.log_tau, 3), found.reported.any()) == (9.781, False)


@pytest.mark.parametrize(("theta", "cutoff", "floor"), [(0.02, 0.0100583, 0.01), (0.01, 0.0032870, 0.0032870)])
def test_the_plan_for_2469_customers(theta, cutoff, floor):
    plan = shares.plan_shares(2469, Fraction(str(theta)), 0.05)
    assert (round(plan.cutoff, 7), round(plan.floor, 7)) == (cutoff, floor)


def test_theta_is_raised_where_customers_are_few_and_nothing_is_certified_at_1():
    everyone = [[{0}, {0}, {0}]] * 200  # thirds round up, so the mean share passes 1
    raised = select(of_lists(everyone), 1, theta=0.001)
    assert (raised.reported.tolist(), "raised" in raised.warnings[0]) == ([True], True)
    assert 200 * raised.plan.cutoff >= 8 > 200 * shares.lowest_mean(200, raised.plan.theta - 1 / 200, DELTA / 100)
    assert not select(of_lists(everyone), 1, theta=1).reported.any()
    assert "too few" in select(of_lists(everyone[:5]), 1).warnings[0]


def test_an_itemset_of_many_customers_is_reported_before_a_commoner_one_of_few():
    people = [[{0}, *[set()] * 7]] * 480 + [[{1}]] * 62 + [[set()]] * 458
    found = select(of_lists(people), 2, theta=0.048)
    assert marked(found, found.reported) == {frozenset({0})}
