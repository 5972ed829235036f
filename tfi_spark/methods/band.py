"""`band`: exact binomial tails, over only the itemsets near the threshold. `maths.band` has its steps."""

from tfi_spark.core.arrays import histogram
from tfi_spark.lattice.miner import Mined
from tfi_spark.maths.band import DEFAULT_NUM_ITEMS, LEAST_CUTOFF, Band, band_min_count, plan_band, suspects
from tfi_spark.methods.job import Job
from tfi_spark.methods.outcome import INDEPENDENT_BASKETS, at_most_items
from tfi_spark.methods.threshold import Threshold


def for_baskets(job: Job, mined: Mined | None = None) -> Threshold:
    """`mined`, if given, reaches at least as low as band's floor."""
    n, options, band = job.profile.transactions, job.options, plan(job)
    assumptions = INDEPENDENT_BASKETS, at_most_items(options.num_items or DEFAULT_NUM_ITEMS)
    if band is None:
        warning = f"{n} transactions are too few to certify anything: band needs at least {LEAST_CUTOFF}."
        return Threshold("band", n + 1, job.mine(n + 1), assumptions=assumptions, warnings=(warning,))
    mined = mined or job.mine(band.floor)
    with job.progress.stage("threshold", "band"):
        counts = mined.lattice.counts(from_size=2)
        longer = histogram(counts[counts >= band.floor])
        min_count = band_min_count(band, suspects(band, job.profile.item_counts, longer, options.num_items))
    raised = (
        f"theta was raised from {float(options.theta):g} to {float(band.theta):.4g}: {n:,} transactions "
        "are too few to judge rarer itemsets. What is reported is truly frequent at your theta too."
    )
    warnings = (raised,) if band.theta != options.theta else ()
    return Threshold("band", min_count, mined, band, min_count, assumptions=assumptions, warnings=warnings)


def plan(job: Job) -> Band | None:
    return plan_band(job.profile.transactions, job.options.theta, job.options.delta)


def plan_for_intervals(job: Job) -> tuple[Band | None, tuple[str, ...]]:
    """Or a warning. The other methods promise TFIs at the user's theta, so a bound at a raised one is no use."""
    if (band := plan(job)) and band.theta == job.options.theta:
        return band, ()
    return None, ("There are too few transactions at this theta for intervals or certified rules.",)
