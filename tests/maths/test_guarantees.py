"""Coverage by simulation. Beside each guarantee stands the naive version, which the same check rejects."""

from fractions import Fraction

import numpy as np
import pytest

from tfi_spark.core.errors import OptionError
from tfi_spark.maths.band import band_min_count, plan_band, suspects
from tfi_spark.maths.guarantees import Guarantees
from tfi_spark.maths.sample_size import transactions_to_certify

N, THETA, DELTA, RUNS, TFIS = 20_000, Fraction(1, 20), 0.1, 300, 200
CUTOFF = plan_band(N, THETA, DELTA).cutoff


def failure_rates(fails):
    """With the M that the product would use, and with no allowance for the number of itemsets."""
    rng, rates = np.random.default_rng(0), np.zeros(2)
    for _ in range(RUNS):
        counts = rng.binomial(N, float(THETA), TFIS)  # independent TFIs right at theta
        both = rng.binomial(counts, 0.7)
        rates += [fails(Guarantees(N, THETA, DELTA, m), counts, both) for m in (2 * int((counts >= CUTOFF).sum()), 2)]
    return rates / RUNS


def misses_a_tfi(guarantees, counts, _):
    return counts.min() < guarantees.ruled_out_below()


def an_interval_misses(guarantees, counts, _):
    low, high = guarantees.intervals(counts)
    return (low > float(THETA)).any() or (high < float(THETA)).any()


def a_confidence_is_overstated(guarantees, counts, both):
    return (guarantees.confidence_limits(both, counts) > 0.7).any()


@pytest.mark.parametrize("fails", [misses_a_tfi, an_interval_misses, a_confidence_is_overstated])
def test_each_guarantee_holds_for_all_tfis_at_once(fails):
    ours, naive = failure_rates(fails)
    assert ours <= DELTA < naive


def test_with_no_tfi_everything_is_ruled_out():
    assert Guarantees(N, THETA, DELTA, 0).ruled_out_below() > N


def test_the_planned_size_certifies_and_half_of_it_does_not():
    def certified(n):
        rng, band, hits = np.random.default_rng(0), plan_band(n, THETA, DELTA), 0
        for _ in range(150):
            counts = [int(rng.binomial(n, 0.06)), *rng.binomial(n, 0.05, 50).tolist()]
            hits += counts[0] >= band_min_count(band, suspects(band, {x: counts.count(x) for x in counts}, {}, None))
        return hits / 150

    needed = transactions_to_certify(THETA, Fraction(1, 100), DELTA, 50, 0.9, None)
    assert certified(needed) >= 0.85 > 0.7 > certified(needed // 2)


def test_a_frequency_above_one_cannot_be_planned_for():
    with pytest.raises(OptionError, match="above 1"):
        transactions_to_certify(Fraction(9, 10), Fraction(1, 5), DELTA, 50, 0.9, None)
