"""`shares`: each itemset's evidence is weighed over independent customers. `maths.shares` has its steps."""

from fractions import Fraction

import numpy as np

from tfi_spark.lattice.customers import CUSTOMER_WEIGHT
from tfi_spark.maths.band import DEFAULT_NUM_ITEMS
from tfi_spark.maths.shares import COLUMNS, Terms, plan_shares
from tfi_spark.methods.job import CustomerJob
from tfi_spark.methods.outcome import INDEPENDENT_CUSTOMERS, at_most_items
from tfi_spark.methods.selection import Selection


def for_customers(job: CustomerJob) -> Selection:
    m, options = job.customers, job.options
    assumptions = INDEPENDENT_CUSTOMERS, at_most_items(options.num_items or DEFAULT_NUM_ITEMS)
    plan = plan_shares(m, options.theta, options.delta)
    if plan is None:
        few = f"{m:,} customers are too few to certify anything."
        why, nothing = "At theta 1 nothing can be certified." if options.theta == 1 else few, np.zeros(0, bool)
        none = job.mine(2), Terms(m, 1), np.zeros((0, COLUMNS), np.int64), nothing, nothing
        return Selection("shares", *none, warnings=(why,), assumptions=assumptions)
    mined = job.mine(plan.floor)
    tfi_bound = 2 * mined.lattice.reaching(job.weight_of(plan.cutoff))
    lowest = min(Fraction(plan.ruled_out_below(tfi_bound)), plan.theta) if job.undecided else plan.theta
    if lowest < plan.floor:
        mined = job.mine(lowest)
    # At a mean share of theta or less the evidence is at most 1 (Jensen's inequality), and tau is above 1.
    sums, weights = job.sums(mined, lowest, plan.terms), mined.lattice.counts()
    with job.progress.stage("threshold", "shares"):
        evidence, in_floor = plan.terms.log_evidence(sums), weights >= job.weight_of(plan.floor)
        items = int(in_floor[: len(mined.names)].sum())
        supports = weights[in_floor] / (m * CUSTOMER_WEIGHT)
        log_tau = plan.log_tau(supports, evidence[in_floor], tfi_bound, job.items_seen, items, options.num_items)
        reported = mined.lattice.closed_part(evidence >= log_tau)
    raised = (
        f"theta was raised from {float(options.theta):g} to {float(plan.theta):.4g}: {m:,} customers "
        "are too few to judge rarer itemsets. What is reported is truly frequent at your theta too."
    )
    undecided = ~reported & (weights >= job.weight_of(lowest)) & job.undecided
    found = mined, plan.terms, sums, reported, undecided, plan, tfi_bound, log_tau, float(lowest)
    return Selection("shares", *found, (raised,) if plan.theta != options.theta else (), assumptions)
