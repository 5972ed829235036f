"""Plain mining at theta, which promises nothing."""

import math
from fractions import Fraction

import numpy as np

from tfi_spark.maths.shares import SHARE, Terms
from tfi_spark.methods.job import CustomerJob, Job
from tfi_spark.methods.outcome import NO_PROMISE
from tfi_spark.methods.selection import Selection
from tfi_spark.methods.threshold import Threshold


def for_baskets(job: Job) -> Threshold:
    min_count = math.ceil(job.profile.transactions * job.options.theta)
    return Threshold("none", min_count, job.mine(min_count), assumptions=(NO_PROMISE,))


def for_customers(job: CustomerJob) -> Selection:
    theta, terms = job.options.theta, Terms(job.customers, float(job.options.theta))
    mined = job.mine(theta)
    sums = job.sums(mined, theta, terms)
    # The sums are finer than the weights. A unit per customer allows for their rounding, so ties are kept.
    reported = sums[:, SHARE] >= math.floor((theta * Fraction(terms.unit) - 1) * job.customers)
    return Selection("none", mined, terms, sums, reported, np.zeros(len(sums), bool), assumptions=(NO_PROMISE,))
