from fractions import Fraction

import numpy as np
import pytest

from tests.examples import memory_miner, random_baskets
from tfi_spark import InputError, TooFewTransactionsError
from tfi_spark.core.options import SearchOptions
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.miner import MemoryMiner
from tfi_spark.methods import auto, vc
from tfi_spark.methods.catalog import FOR_BASKETS
from tfi_spark.methods.job import Job


def run(miner, method, theta, **options):
    return FOR_BASKETS[method](Job(miner.profile, miner, SearchOptions.parse({"theta": theta, **options})))


def independent_items(rng, n, items, share):
    """Each item in each basket with the same probability, drawn by the gaps between occurrences."""
    cells = np.cumsum(rng.geometric(share, int(1.2 * n * items * share) + 500)) - 1
    cells = cells[cells < n * items]
    return MemoryMiner(Baskets.from_parts(np.bincount(cells // items, minlength=n), cells % items).merged(), items)


@pytest.mark.parametrize(
    ("n", "items", "theta", "runs", "methods"),
    [
        (100_000, 1, 0.01, 150, ["band", "auto", "vc", "chernoff"]),
        (100_000, 10, 0.01, 150, ["band", "auto", "vc", "chernoff"]),
        (5_000, 1000, 0.01, 100, ["band"]),
        (20_000, 40, 0.1, 60, ["band", "auto", "vc"]),
    ],
)
def test_the_promise_holds_where_every_item_is_just_below_theta(n, items, theta, runs, methods):
    rng, failures = np.random.default_rng(0), dict.fromkeys(["none", *methods], 0)
    for _ in range(runs):
        miner = independent_items(rng, n, items, theta * (1 - 1e-6))
        for method in failures:
            found = run(miner, method, theta, delta=0.1)
            failures[method] += found.mined.lattice.reaching(found.min_count) > 0
    assert failures.pop("none") > 0.3 * runs
    assert max(failures.values()) <= 0.1 * runs
    assert failures["band"] > 0  # so close to its budget that a lower threshold would show


def test_theta_is_the_decimal_that_was_typed():
    found = run(memory_miner([[0]] * 7 + [[]] * 93), "none", 0.07)
    assert (found.min_count, len(found.mined.lattice)) == (7, 1)


def test_vc_says_how_many_transactions_it_would_take():
    with pytest.raises(TooFewTransactionsError, match=r"about 67,284 transactions.*--method band works now"):
        run(memory_miner([range(10)] * 100), "vc", 0.01, max_size=1, delta=0.0464)
    assert run(memory_miner([range(10)] * 67_284), "vc", 0.01, max_size=1, delta=0.0464).figures["epsilon_1"] < 0.01


def test_auto_is_vc_where_that_applies_and_never_below_band():
    miner = memory_miner(random_baskets(3, size=4000))
    auto, by_vc, by_band = (run(miner, method, 0.3) for method in ("auto", "vc", "band"))
    assert (auto.method, auto.figures, auto.band_min_count) == ("vc", by_vc.figures, by_band.min_count)
    assert auto.min_count == max(by_vc.min_count, by_band.min_count)
    assert run(miner, "auto", 0.05).method == "band"


@pytest.mark.parametrize("few", [0, 10**6])
def test_past_the_instance_limit_auto_is_band_and_vc_only_gets_stricter(monkeypatch, few):
    miner = memory_miner(random_baskets(3, size=4000))
    listed = run(miner, "vc", 0.3)
    monkeypatch.setattr(auto, "_FEW_TRANSACTIONS", few)
    monkeypatch.setattr(vc, "INSTANCE_LIMIT", 3)
    assert (run(miner, "auto", 0.3).method, run(miner, "auto", 0.3).min_count) == (
        "band",
        run(miner, "band", 0.3).min_count,
    )
    counted = run(miner, "vc", 0.3)
    assert counted.min_count >= listed.min_count
    assert "bounded by counting" in counted.warnings[0]


def test_a_theta_too_low_for_the_data_is_raised_and_said_so():
    found = run(memory_miner(random_baskets(0)), "band", 0.001)
    assert found.band.theta > Fraction(1, 20)
    assert "theta was raised from 0.001" in found.warnings[0]


@pytest.mark.parametrize(("n", "theta"), [(5, 0.5), (100, 1)])
def test_min_count_may_pass_n(n, theta):
    assert run(memory_miner([[0, 1]] * n), "auto", theta).min_count > n


@pytest.mark.parametrize("declared", ["max_transaction_length", "num_items"])
def test_data_that_contradicts_the_declared_process_is_refused(declared):
    with pytest.raises(InputError, match=declared.replace("_", "-")):
        run(memory_miner([[0, 1, 2]] * 50), "band", 0.5, **{declared: 2})
