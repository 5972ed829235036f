import random
from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.examples import coded
from tfi_spark.maths.knapsack import Knapsack
from tfi_spark.maths.solver import solve
from tfi_spark.maths.sukp import bound_optimum


def knapsack(family, loose=0, unlisted=None):
    index = {member: at for at, member in enumerate(family)}
    edges = [
        (index[member - {item}], index[member]) for member in family for item in member if member - {item} in index
    ]
    subset, superset = np.array(edges, np.int64).reshape(-1, 2).T
    members = coded(family)
    return Knapsack(members.offsets, members.codes, subset, superset, loose, unlisted or {})


@st.composite
def convex_families(draw):
    seeds = draw(st.lists(st.frozensets(st.integers(0, 4), min_size=1, max_size=4), max_size=7))
    return [each for each in brute_force.subsets(range(5)) if any(a <= each <= b for a in seeds for b in seeds)]


def random_graph(items, edges):
    return [frozenset(pair) for pair in random.Random(0).sample(list(combinations(range(items), 2)), edges)]


@given(convex_families(), st.integers(0, 2), st.integers(1, 7))
def test_the_solver_finds_the_optimum_and_every_bound_is_on_its_side(family, loose, capacity):
    instance = knapsack(family, loose)
    listed = brute_force.sukp_optimum(family, capacity)
    optimum = brute_force.sukp_optimum(family + [frozenset({10 + item}) for item in range(loose)], capacity)
    assert solve(instance, capacity, 30, lambda *_: False) == (optimum, "optimal")
    assert instance.greedy(capacity) <= optimum <= instance.size_bound(capacity)
    assert listed <= instance.degree_bound(capacity)
    assert instance.chain_cover >= instance.width == brute_force.sukp_optimum(family, 5)
    assert bound_optimum(instance, capacity, 30).dimension == optimum.bit_length()
    assert bound_optimum(instance, capacity, 0).upper >= optimum


@given(convex_families(), st.integers(1, 5), st.integers(0, 4))
def test_members_known_only_by_their_number_still_give_an_upper_bound(family, capacity, many):
    pairs = [frozenset({item, 9}) for item in range(many)]
    bound = bound_optimum(knapsack(family, unlisted={2: many}), capacity, 5)
    assert bound.upper >= brute_force.sukp_optimum(family + pairs, capacity)


def test_the_solver_is_called_only_when_a_power_of_two_is_in_doubt():
    graph = random_graph(14, 30)
    densest = max(sum(edge <= set(nodes) for edge in graph) for nodes in combinations(range(14), 7))
    assert bound_optimum(knapsack(graph), 14, 30).status == "not needed"
    unsolved, solved = bound_optimum(knapsack(graph), 7, 0), bound_optimum(knapsack(graph), 7, 30)
    assert (unsolved.status, solved.status in ("optimal", "stopped at a power of two")) == ("skipped", True)
    assert unsolved.dimension > solved.dimension == densest.bit_length()


def test_the_search_stops_once_the_power_of_two_is_known():
    instance = knapsack(random_graph(60, 600))
    bound, status = solve(instance, 30, 300, lambda low, high: high < 512)
    assert status == "stopped at a power of two"
    assert instance.greedy(30) <= bound < 512


def test_at_its_time_limit_the_solver_gives_the_dual_bound_not_the_incumbent():
    instance = knapsack(random_graph(150, 3300))  # densest subgraph: far beyond these limits
    for seconds in (1e-6, 1):
        bound, status = solve(instance, 30, seconds, lambda *_: False)
        assert status == "time limit"
        assert bound >= 256 > instance.greedy(30)
        limited = bound_optimum(instance, 30, seconds)
        assert (limited.status, limited.dimension) == ("time limit", 9)
