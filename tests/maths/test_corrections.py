"""Each place where the paper is wrong, with the example that shows it."""

import pytest

from tests import brute_force
from tests.maths.test_sukp import knapsack
from tfi_spark.core.options import ProcessOptions
from tfi_spark.maths.epsilon import all_itemsets_vc, empirical_bound, epsilon, from_empirical_vc, from_vc
from tfi_spark.maths.solver import solve
from tfi_spark.maths.sukp import bound_optimum

SINGLETONS = [frozenset({item}) for item in range(8)]


def test_the_empirical_bound_takes_the_best_length_not_the_first_that_fits():
    transactions = [{0, 1, 3, 4}, {0, 2, 5, 6}, {7}]
    lengths = [(4, 2), (1, 3)]

    def dimension(length):
        return bound_optimum(knapsack(SINGLETONS), length, 5).dimension

    assert next(dimension(length) for length, many in lengths if dimension(length) <= many) == 1  # Lemma 1
    assert empirical_bound(lengths, dimension) == brute_force.vc_dimension(SINGLETONS, transactions) == 2


def test_a_length_cap_bounds_the_dimension_by_itself_not_by_one_less():
    assert brute_force.vc_dimension(brute_force.subsets("abc"), [set("ab"), set("ac")]) == 2
    assert all_itemsets_vc(3, ProcessOptions(max_transaction_length=2)) == 2
    assert all_itemsets_vc(3, ProcessOptions(max_transaction_length=9, num_items=4)) == 3


def test_any_antichain_is_feasible_not_only_a_maximal_one():
    assert solve(knapsack(SINGLETONS), 4, 10, lambda *_: False) == (4, "optimal")


@pytest.mark.parametrize(("vc", "empirical", "theorem"), [(5, 5, from_vc), (10**6, 5, from_empirical_vc)])
def test_delta_is_shared_by_addition_and_between_the_two_theorems(vc, empirical, theorem):
    """Two epsilons, each the smaller of two bounds: four events, whose probabilities must add up to delta."""
    assert epsilon(10**6, vc, empirical, 0.1) == theorem(10**6, 5, 0.025)
    assert epsilon(10**6, vc, empirical, 0.1) > theorem(10**6, 5, 0.05) > theorem(10**6, 5, 1 - 0.9**0.5)


def test_epsilon_2_is_never_as_small_as_the_paper_says():
    assert epsilon(20_000_000, 1, 1, 0.1) > 3e-4


def test_the_theorems_give_values_worked_by_hand():
    assert from_vc(10_000, 3, 0.05) == pytest.approx(0.0173144, rel=1e-5)
    assert from_empirical_vc(10_000, 3, 0.05) == pytest.approx(0.175839, rel=1e-5)
