"""A made-up shop whose every itemset has a known true frequency."""

import math
from collections.abc import Iterable
from functools import partial
from itertools import combinations

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from tfi_spark.columns import ITEMS
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.stages.workers import Batches, cells, map_batches

THETA = 0.02
_CHUNK = 25_000

# A shopper takes each group, all of it or none, independently with the given probability.
GROUPS: dict[tuple[str, ...], float] = {
    ("bread",): 0.30,
    ("milk",): 0.25,
    ("apples",): 0.18,
    ("coffee", "sugar"): 0.12,
    ("pasta", "tomatoes", "basil"): 0.09,
    ("crisps", "salsa"): 0.05,
    ("honey",): 0.0205,
    **{(f"impulse buy {number}",): 0.0197 for number in range(1, 101)},  # just short of theta
}


def true_frequency(itemset: Iterable[str]) -> float:
    wanted = set(itemset)
    return math.prod(share for group, share in GROUPS.items() if wanted.intersection(group))


def true_itemsets() -> set[frozenset[str]]:
    items = [item for group in GROUPS for item in group if true_frequency([item]) >= THETA]
    every = (frozenset(each) for size in range(1, len(items) + 1) for each in combinations(items, size))
    return {itemset for itemset in every if true_frequency(itemset) >= THETA}


def shop_baskets(spark: SparkSession, size: int, seed: int) -> DataFrame:
    return map_batches(spark.range(0, size, _CHUNK), partial(_generate, size, seed), f"{ITEMS} array<string>")


def _generate(size: int, seed: int, batches: Batches) -> Batches:
    names = pa.array([item for group in GROUPS for item in group])
    group_of_item = np.repeat(np.arange(len(GROUPS)), [len(group) for group in GROUPS])
    for (start,) in cells(batches, "id"):
        draws = np.random.default_rng([seed, start]).random((min(_CHUNK, size - start), len(GROUPS)))
        taken = (draws < list(GROUPS.values()))[:, group_of_item]
        yield pa.record_batch({ITEMS: Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).lists(names)})
