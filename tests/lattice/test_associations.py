from fractions import Fraction

import numpy as np
import pytest

import tfi_spark
from tfi_spark.core.options import SearchOptions
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.miner import MemoryMiner
from tfi_spark.lattice.tables import Tables
from tfi_spark.methods.catalog import FOR_BASKETS
from tfi_spark.methods.job import Job


@pytest.mark.parametrize("popularity", [0.15, 0.5, 0.97])
def test_on_independent_items_a_certified_lift_above_1_is_as_rare_as_promised(popularity):
    rng, options, runs, certified, seen = (
        np.random.default_rng(1),
        {"theta": 0.01, "delta": 0.1, "max_size": 3},
        60,
        0,
        0,
    )
    for _ in range(runs):
        taken = rng.random((3000, 8)) < popularity
        miner = MemoryMiner(Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).merged(), 8)
        found = FOR_BASKETS["band"](Job(miner.profile, miner, SearchOptions.parse(options)))
        rules = Tables(found.mined, 3000, found.guarantees, True).rules(found.min_count, Fraction(0), 9999)
        certified, seen = (
            certified + (rules["lift_low"].to_numpy() > 1).any(),
            seen + (rules["lift"].to_numpy() > 1).any(),
        )
    assert (certified <= 0.1 * runs, seen) == (True, runs)


def test_findings_stand_once_and_near_duplicates_are_folded_away():
    rng, baskets = np.random.default_rng(2), []
    for _ in range(30_000):
        milk, pasta, cheese, beer, crisps, gin, lime, tonic = rng.random(8) < [0.6, 0.1, 0.1, 0.2, 0.15, 0.5, 0.5, 0.02]
        taken = {
            "milk": milk,
            "pasta": pasta,
            "basil": pasta,
            "passata": pasta,
            "cheese": cheese or (pasta and rng.random() < 0.5),
        }
        taken |= {
            "beer": beer,
            "crisps": crisps or (beer and rng.random() < 0.3),
            "gin": gin,
            "lime": lime,
            "tonic": tonic or gin == lime,
        }
        baskets.append([item for item, is_there in taken.items() if is_there])
    found = tfi_spark.mine(baskets, 0.01).report.associations
    assert [{*row["antecedent"], *row["consequent"], *row["twins"]} for row in found] == [
        {"pasta", "basil", "passata"},
        {"pasta", "basil", "passata", "cheese"},
        {"gin", "lime", "tonic"},  # though no two of them go together
        {"beer", "crisps"},
    ]
    assert all(1 < row["lift_low"] < row["lift"] for row in found)
