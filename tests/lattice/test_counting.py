from collections import Counter
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.examples import coded, random_baskets
from tfi_spark.core.arrays import popcounts
from tfi_spark.lattice import bitmaps, counting
from tfi_spark.lattice.baskets import Baskets

TINY_BLOCKS = {"_SLAB_ENTRIES": 500, "_TILE_WORDS": 2, "_CACHE_WORDS": 6, "_PRODUCT_CELLS": 20}
ALWAYS_APART = {"_COST_PER_CALL": -1, "_COST_PER_ENTRY": 0, "_PRODUCT_CELLS": 20, "_TABLE_CELLS": 0}

pytestmark = pytest.mark.usefixtures("both_paths")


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
            patch.setattr(counting if hasattr(counting, name) else bitmaps, name, value)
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


@given(st.lists(st.lists(st.integers(0, 60), max_size=80), min_size=1, max_size=8), st.integers(0, 3))
def test_lists_become_sorted_sets_and_equal_ones_merge(lists, least):
    lists, new_code = lists + lists[::2], np.array([-1 if at % 7 == 0 else at // 2 for at in range(61)])
    raw = Baskets.from_parts(
        np.array([len(each) for each in lists]), np.array([item for each in lists for item in each], np.int32)
    )
    expected = [sorted({new_code[item] for item in each} - {-1}) for each in lists]
    names, sets = pa.array(range(31)), raw.as_sets(new_code)
    assert sets.lists(names).to_pylist() == expected
    merged = sets.merged(least)
    assert sorted(zip(map(tuple, merged.lists(names).to_pylist()), merged.weights.tolist(), strict=True)) == sorted(
        Counter(tuple(each) for each in expected if len(each) >= least).items()
    )


def test_a_weight_that_many_baskets_share_is_counted_exactly_past_2_to_the_53():
    weights = [2**50 + 12345] * 300 + [7] * 100 + [3, 2**40 + 1]
    counts = counting.count_itemsets(coded([[0, 1, 2]] * 402, weights), 3, np.array([[0, 1, 2]]))
    assert counts.tolist() == [sum(weights)]


def test_bits_are_counted_on_numpy_1_too(monkeypatch):
    words = np.random.default_rng(0).integers(0, 2**64, 500, np.uint64, endpoint=False)
    monkeypatch.delattr(np, "bitwise_count")
    assert popcounts(words).tolist() == [word.bit_count() for word in words.tolist()]
