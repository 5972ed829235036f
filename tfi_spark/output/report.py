"""What `report.json` holds. docs/output.md describes each field."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from tfi_spark.core.errors import OutputError

FORMAT_VERSION = 1
GENERATOR = "tfi-spark"


@dataclass(frozen=True, kw_only=True)
class Stored:
    """Any job's report."""

    def to_json(self) -> str:
        """A line for each field, so that the figures stay readable above the histograms."""
        lines = (f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in asdict(self).items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_stored(cls, stored: dict[str, Any], where: str) -> Self:
        version = stored.get("format_version")
        if version != FORMAT_VERSION:
            raise OutputError(
                f"{where} has format_version {version!r}, and this release reads version {FORMAT_VERSION}. "
                "Upgrade tfi-spark to open it."
            )
        try:
            return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})
        except TypeError as error:
            raise OutputError(f"The report in {where} is incomplete: {error}.") from None


@dataclass(frozen=True, kw_only=True)
class Report(Stored):
    format_version: int = FORMAT_VERSION
    transactions: int
    theta: float
    delta: float
    method: str
    min_count: int | None  # None where what is reported is no cut at a count
    theta_hat: float | None
    itemsets: int
    assumptions: list[str]

    generator: str = GENERATOR
    job: str = "mine"
    requested_method: str
    miner: str
    engine: str = "spark"
    top: int | None = None  # with it, the data chose `theta`
    keep: str
    max_size: int | None = None
    min_size: int = 1
    exclude: list[str] = field(default_factory=list)
    max_transaction_length: int | None = None
    num_items: int | None = None
    items: int
    d_index: int
    floor: float  # a count; with customers a mean share, as `cutoff` and `ruled_out_below` are then
    certified: int
    held_back: int
    held_back_is_exact: bool

    customers: int | None = None
    guests: int | None = None
    log_tau: float | None = None

    theta_in_force: float | None = None
    cutoff: float | None = None
    tfi_bound: int | None = None
    band_min_count: int | None = None
    band_itemsets: int | None = None

    epsilon_1: float | None = None
    epsilon_2: float | None = None
    near_threshold: int | None = None
    border_size: int | None = None
    instance_size: int | None = None
    sukp_bound: int | None = None
    vc_bound: int | None = None
    empirical_vc_bound: int | None = None
    solver_status: str | None = None

    undecided: int | None = None
    ruled_out_below: float | None = None
    rules: int | None = None
    min_confidence: float | None = None
    min_lift: float | None = None
    consequent: list[str] = field(default_factory=list)

    labels: int | None = None

    input: dict[str, str]
    skipped: dict[str, int]
    warnings: list[str]
    caveats: list[str] = field(default_factory=list)  # those of the warnings that bear on the promise
    timings: dict[str, float]
    files: list[str] = field(default_factory=list)

    associations: list[dict[str, Any]] | None = None  # None in a result of a release that sought none
    top_itemsets: list[dict[str, Any]]
    top_rules: list[dict[str, Any]]
    names: dict[str, str] = field(default_factory=dict)  # of the items in the three lists above
    length_histogram: list[list[int]]
    support_curve: list[list[int]]
    support_histogram: list[list[int]]

    @property
    def has_limits(self) -> bool:
        return self.tfi_bound is not None or self.method == "witness"

    @property
    def risk_of_limits(self) -> float:
        """That the promise or any interval fails."""
        return self.delta if self.method == "witness" else 2 * self.delta
