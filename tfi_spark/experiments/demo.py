"""A made-up shop whose every itemset has a known true frequency."""

import math
from collections.abc import Iterable
from functools import partial
from itertools import combinations

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Batches, Mask
from tfi_spark.core.columns import CUSTOMER, ITEMS
from tfi_spark.core.engine import Engine, Rows
from tfi_spark.lattice.baskets import Baskets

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

# In the second shop, one customer in 500 is a regular, with a treat of their own in every basket. Counted per
# basket or per customer, no treat comes near theta: each has a true frequency of 0.2% at most.
CUSTOMERS, REGULAR_BASKETS, _REGULAR_SHARE, _TREATS = 5000, 1000, 0.002, 200
_SCHEMA = pa.schema({ITEMS: pa.list_(pa.string())})


def true_frequency(itemset: Iterable[str]) -> float:
    wanted = set(itemset)
    return math.prod(share for group, share in GROUPS.items() if wanted.intersection(group))


def true_itemsets() -> set[frozenset[str]]:
    items = [item for group in GROUPS for item in group if true_frequency([item]) >= THETA]
    every = (frozenset(each) for size in range(1, len(items) + 1) for each in combinations(items, size))
    return {itemset for itemset in every if true_frequency(itemset) >= THETA}


def shop_rows(engine: Engine, size: int, seed: int) -> Rows:
    starts, tasks = range(0, size, _CHUNK), max(engine.task_slots, size // 10**7)
    work = [starts[at::tasks] for at in range(min(tasks, len(starts)))]
    return engine.generate(work, partial(_shop, size, seed), _SCHEMA)


def regulars_rows(engine: Engine, seed: int) -> Rows:
    return engine.generate([seed], _regulars, _SCHEMA.append(pa.field(CUSTOMER, pa.int64())))


def _taken(rng: np.random.Generator, baskets: int) -> Mask:
    group_of_item = np.repeat(np.arange(len(GROUPS)), [len(group) for group in GROUPS])
    return np.asarray((rng.random((baskets, len(GROUPS))) < list(GROUPS.values()))[:, group_of_item])


def _lists(taken: Mask, others: Iterable[str] = ()) -> pa.Array:
    names = pa.array([*(item for group in GROUPS for item in group), *others])
    return Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).lists(names)


def _shop(size: int, seed: int, starts: range) -> Batches:
    for start in starts:
        yield pa.record_batch({ITEMS: _lists(_taken(np.random.default_rng([seed, start]), min(_CHUNK, size - start)))})


def _regulars(seed: int) -> Batches:
    rng = np.random.default_rng([seed, 1])
    is_regular = rng.random(CUSTOMERS) < _REGULAR_SHARE
    owner = np.repeat(np.arange(CUSTOMERS), np.where(is_regular, REGULAR_BASKETS, rng.integers(1, 6, CUSTOMERS)))
    treats = np.where(is_regular, rng.integers(_TREATS, size=CUSTOMERS), -1)[owner, None] == np.arange(_TREATS)
    lists = _lists(np.hstack([_taken(rng, len(owner)), treats]), (f"treat {number}" for number in range(_TREATS)))
    yield pa.record_batch({ITEMS: lists, CUSTOMER: owner})
