"""The classes through which earlier releases ran a method."""

from dataclasses import dataclass, fields

from tfi_spark.lattice.miner import Mined
from tfi_spark.methods import band, catalog, none, shares, threshold
from tfi_spark.methods.job import CustomerJob, Job
from tfi_spark.methods.selection import Selection
from tfi_spark.methods.vc import VcFigures


@dataclass(frozen=True)
class Threshold(threshold.Threshold):
    vc: VcFigures | None = None


def _released(found: threshold.Threshold) -> Threshold:
    vc = VcFigures(**found.figures) if found.method == "vc" else None
    return Threshold(**{each.name: getattr(found, each.name) for each in fields(found)}, vc=vc)


class Methods(Job):
    def run(self, method: str) -> Threshold:
        found = catalog.FOR_BASKETS[method](self)
        assert isinstance(found, threshold.Threshold)
        return _released(found)

    def none(self) -> Threshold:
        return self.run("none")

    def chernoff(self) -> Threshold:
        return self.run("chernoff")

    def band(self, mined: Mined | None = None) -> Threshold:
        return _released(band.for_baskets(self, mined))

    def vc(self) -> Threshold:
        return self.run("vc")

    def auto(self) -> Threshold:
        return self.run("auto")


class CustomerMethods(CustomerJob):
    def run(self, method: str, undecided: bool = False) -> Selection:
        job = CustomerJob(self.customers, self.items_seen, self.miner, self.options, self.progress, undecided)
        return none.for_customers(job) if method == "none" else shares.for_customers(job)

    def none(self) -> Selection:
        return self.run("none")

    def shares(self, undecided: bool = False) -> Selection:
        return self.run("shares", undecided)
