from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.examples import coded, random_baskets
from tfi_spark.lattice import counting

TINY_BLOCKS = {"_SLAB_ENTRIES": 500, "_TILE_WORDS": 2, "_CACHE_WORDS": 6, "_PRODUCT_CELLS": 20}
ALWAYS_APART = {"_COST_PER_CALL": -1, "_COST_PER_ENTRY": 0, "_PRODUCT_CELLS": 20, "_TABLE_CELLS": 0}


@pytest.mark.parametrize("tuning", [{}, TINY_BLOCKS, ALWAYS_APART], ids=["default", "tiny blocks", "apart"])
@given(seed=st.integers(0, 999), heaviest=st.sampled_from([1, 3, 10**9]), size=st.integers(2, 4))
def test_counts_are_exact_whichever_way_they_are_taken(tuning, seed, heaviest, size):
    baskets = random_baskets(seed, size=1 + seed % 400, items=7)
    weights = np.random.default_rng(seed).integers(1, heaviest + 1, len(baskets)).tolist()

    def count(itemset):
        return sum(weight for basket, weight in zip(baskets, weights, strict=True) if set(itemset) <= set(basket))

    rows = list(combinations(range(7), size))[seed % 3 :: 1 + seed % 2]
    with pytest.MonkeyPatch.context() as patch:
        for name, value in tuning.items():
            patch.setattr(counting, name, value)
        assert counting.count_itemsets(coded(baskets, weights), 7, np.array(rows)).tolist() == list(map(count, rows))
        pairs = {
            (int(low), int(high)): int(total)
            for cells, totals in counting.count_pairs(coded(baskets, weights), 7)
            for low, high, total in zip(*counting.pair_of(cells, 7), totals, strict=True)
            if total
        }
    assert pairs == {pair: count(pair) for pair in combinations(range(7), 2) if count(pair)}


@pytest.mark.parametrize("items", [127, 128, 129, 256, 257, 32768, 32769, 65537])
def test_codes_at_the_edge_of_an_integer_type_survive(items):
    baskets = coded([[0, 1, items - 1], [1, items - 1], [0, 1, items - 1]]).recode(np.arange(items)).merged()
    assert counting.count_itemsets(baskets, items, np.array([[0, items - 1], [1, items - 1]])).tolist() == [2, 3]
