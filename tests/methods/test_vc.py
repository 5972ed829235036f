import math
from dataclasses import dataclass
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.examples import basket_lists, memory_miner, mined_counts
from tfi_spark.core.options import ProcessOptions, SearchOptions
from tfi_spark.lattice.search import Search
from tfi_spark.maths.epsilon import all_itemsets_vc
from tfi_spark.methods import vc

ITEMS = 5


@dataclass(frozen=True)
class WideBand(vc.VcPipeline):
    """With an epsilon_1 that suits a handful of transactions."""

    epsilon_1 = 0.25


@given(basket_lists(ITEMS, 9))
def test_the_d_index_bound_is_never_below_the_d_index_or_the_dimension(baskets):
    distinct, profile = set(baskets), memory_miner(baskets).profile
    assert profile.d_index == max(d for d in range(ITEMS + 1) if sum(len(each) >= d for each in distinct) >= d)
    assert profile.d_index >= brute_force.d_index(baskets)
    assert profile.d_index >= brute_force.vc_dimension(brute_force.subsets(range(ITEMS)), list(distinct))


@pytest.mark.parametrize(("items", "cap"), [(1, 1), (2, 2), (3, 2), (4, 1), (4, 2), (4, 3), (4, 4)])
def test_the_bound_for_all_itemsets_is_never_below_their_dimension(items, cap):
    dimension = brute_force.vc_dimension(brute_force.subsets(range(items)), brute_force.subsets(range(items), cap))
    assert all_itemsets_vc(items, ProcessOptions(max_transaction_length=cap, num_items=items)) >= dimension


@given(basket_lists(ITEMS - 1, 8), st.booleans(), st.sampled_from([None, 2]), st.sampled_from([0, 6, 999]))
def test_the_bounds_cover_every_antichain_that_could_be_the_true_border(baskets, capped, max_size, limit):
    cap = max(1, *map(len, baskets)) if capped else None
    options = SearchOptions(theta=Fraction(1, 2), num_items=ITEMS, max_transaction_length=cap, max_size=max_size)
    miner = memory_miner(baskets)
    pipeline = WideBand(miner.profile, options)
    mined = miner.mine(Search(pipeline.floor(), max_size, 999))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(vc, "INSTANCE_LIMIT", limit)
        min_count, figures = pipeline.min_count(mined.lattice, pipeline.border(mined.lattice, miner)[0])

    near = [each for each, count in mined_counts(mined).items() if count < 0.75 * len(baskets)]
    border = brute_force.negative_border(mined_counts(mined), range(ITEMS), max_size)
    family = [*near, *border]
    optimum = brute_force.sukp_optimum(family, cap or ITEMS)
    assert (figures.near_threshold, figures.border_size) == (len(near), len(border))
    assert figures.sukp_bound >= optimum
    assert limit < 999 or figures.vc_bound == optimum.bit_length()
    assert min_count == math.ceil(len(baskets) * (0.5 + figures.epsilon_2))
    possible = brute_force.subsets(range(ITEMS), cap)
    for antichain in sorted(brute_force.antichains(family), key=len)[-12:]:
        assert figures.vc_bound >= brute_force.vc_dimension(antichain, possible)
        assert figures.empirical_vc_bound >= brute_force.vc_dimension(antichain, list(set(baskets)))


def test_with_only_a_length_cap_that_many_unseen_items_join_the_border():
    miner = memory_miner([[0]] * 1000)
    pipeline = vc.VcPipeline(miner.profile, SearchOptions(theta=Fraction(1, 2), max_transaction_length=8))
    lattice = miner.mine(Search(pipeline.floor(), None, 9)).lattice
    figures = pipeline.min_count(lattice, pipeline.border(lattice, miner)[0])[1]
    assert (figures.border_size, figures.sukp_bound, figures.vc_bound) == (8, 8, 4)
