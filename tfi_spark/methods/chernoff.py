"""The paper's baseline: a Chernoff bound, with a union over every possible itemset."""

from tfi_spark.maths.chernoff import chernoff_min_count
from tfi_spark.methods import band
from tfi_spark.methods.job import Job
from tfi_spark.methods.outcome import declared_assumptions
from tfi_spark.methods.threshold import Threshold


def for_baskets(job: Job) -> Threshold:
    profile, options, (plan, warnings) = job.profile, job.options, band.plan_for_intervals(job)
    longest = min(filter(None, [options.max_transaction_length, options.max_size]), default=None)
    items = options.num_items or profile.items
    min_count = chernoff_min_count(profile.transactions, options.theta, options.delta, items, longest)
    mined, assumptions = job.mine(plan.cutoff if plan else min_count), declared_assumptions(options, profile, True)
    return Threshold("chernoff", min_count, mined, plan, assumptions=assumptions, warnings=warnings)
