"""From a run's findings to its report."""

import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.compat.paths import forwarding
from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.naming import as_text, matching
from tfi_spark.core.progress import Progress
from tfi_spark.lattice.associations import strongest
from tfi_spark.lattice.customers import CUSTOMER_WEIGHT
from tfi_spark.maths.band import DEFAULT_NUM_ITEMS
from tfi_spark.methods.outcome import CustomerFindings, Findings, Found
from tfi_spark.output.coded_tables import CodedTable, plain_rows
from tfi_spark.output.report import SHARE_SCALE, Report
from tfi_spark.reading.meaning.misreads import spelling_warnings
from tfi_spark.reading.meaning.source import Source

TOP_ROWS = 25
ASSOCIATIONS = 200
_CURVE_POINTS = 150
_NO_PROMISE = "None: these are the itemsets that are frequent in this data, and nothing is promised."


def make_report(source: Source, findings: Found, tables: dict[str, pa.Table], progress: Progress) -> Report:
    options, profile, names = findings.options, findings.profile, findings.coded.names
    if isinstance(findings, Findings):
        figures = _of_counts(findings)
    else:
        assert isinstance(findings, CustomerFindings)
        figures = _of_shares(findings)
    if options.undecided:
        figures["undecided"] = len(tables["undecided"])
        if not figures["ruled_out_below"]:
            figures["warnings"].append(
                "No itemset can be ruled out: true ones may lie outside both lists, unseen ones included."
            )
    if options.rules:
        figures |= {"rules": len(tables["rules"]), "min_confidence": float(options.min_confidence)}
    figures["warnings"] = [*findings.warnings, *figures["warnings"], *_unmatched(findings)]
    return Report(
        transactions=profile.transactions,
        theta=float(options.theta),
        delta=options.delta,
        itemsets=len(tables["itemsets"]),
        requested_method=options.method,
        miner=findings.miner,
        engine=source.engine.name,
        keep=options.keep,
        max_size=options.max_size,
        min_size=options.min_size,
        exclude=list(options.exclude),
        min_lift=options.min_lift,
        consequent=list(options.consequent),
        max_transaction_length=options.max_transaction_length,
        num_items=options.num_items,
        items=profile.items,
        d_index=profile.d_index,
        input=source.reading,
        skipped=skipped_rows(findings.notes),
        associations=plain_rows(CodedTable(strongest(findings.coded, findings.listed_from, ASSOCIATIONS), names)),
        timings=dict(progress.seconds),
        top_itemsets=plain_rows(CodedTable(tables["itemsets"][:TOP_ROWS], names)),
        top_rules=plain_rows(CodedTable(tables["rules"][:TOP_ROWS], names)) if options.rules else [],
        length_histogram=[list(pair) for pair in sorted(profile.lengths.items())],
        **figures,
    )


def skipped_rows(notes: Mapping[str, int]) -> dict[str, int]:
    return {why: notes[why] for why in C.SKIPPED if why in notes}


def _of_counts(findings: Findings) -> dict[str, Any]:
    threshold, mined, n = findings.threshold, findings.mined, findings.profile.transactions
    plain, min_count = math.ceil(n * findings.options.theta), threshold.min_count
    certified, counts = mined.lattice.reaching(min_count), np.sort(mined.lattice.counts())[::-1]
    figures: dict[str, Any] = asdict(threshold.vc) if threshold.vc else {}
    if threshold.band and threshold.guarantees:
        figures |= {"theta_in_force": float(threshold.band.theta), "cutoff": threshold.band.cutoff}
        figures |= {"tfi_bound": threshold.guarantees.tfi_bound}
    if threshold.band_min_count:
        figures |= {"band_min_count": threshold.band_min_count}
        figures |= {"band_itemsets": mined.lattice.reaching(threshold.band_min_count)}
    warnings = [*threshold.warnings, *_spellings(findings, mined.names, mined.lattice.level(1).count >= plain)]
    if threshold.guarantees is None and threshold.method in ("vc", "chernoff"):
        warnings.append("There are too few transactions at this theta for intervals or certified rules.")
    return figures | {
        "method": threshold.method,
        "min_count": min_count,
        "theta_hat": min_count / n,
        "assumptions": _assumptions(findings),
        "floor": threshold.mined.floor,
        "certified": certified,
        "held_back": mined.lattice.reaching(plain) - certified,
        "held_back_is_exact": mined.floor <= plain,
        "ruled_out_below": findings.ruled_out_below if findings.options.undecided else None,
        "warnings": warnings,
        "support_curve": _curve(counts),
        "support_histogram": _near_threshold(counts, mined.floor, plain, min_count),
    }


def _of_shares(findings: CustomerFindings) -> dict[str, Any]:
    selection, options, mined, plan = (
        findings.selection,
        findings.options,
        findings.selection.mined,
        findings.selection.plan,
    )
    customers, guests = findings.notes[C.CUSTOMERS], findings.notes.get(C.GUESTS, 0)
    weights, plain = mined.lattice.counts(), math.floor(options.theta * customers * CUSTOMER_WEIGHT)
    certified, is_plain = int(selection.reported.sum()), selection.method == "none"
    assumptions = [
        (
            "Customers are independent draws from one population; "
            "one customer's baskets may depend on each other in any way."
        ),
        f"The process can produce at most {options.num_items or DEFAULT_NUM_ITEMS:,} items.",
        *([f"Each basket with no customer ({guests:,} here) is a different customer's only one."] if guests else []),
    ]
    millionths = np.minimum(SHARE_SCALE, np.round(np.sort(weights)[::-1] / customers / CUSTOMER_WEIGHT * SHARE_SCALE))
    return {
        "method": selection.method,
        "min_count": None,
        "theta_hat": float(options.theta) if is_plain else None,
        "assumptions": [_NO_PROMISE] if is_plain else assumptions,
        "customers": customers,
        "guests": guests,
        "floor": plan.floor if plan else float(options.theta) if is_plain else 1.0,
        "cutoff": plan.cutoff if plan else None,
        "theta_in_force": float(plan.theta) if plan else None,
        "tfi_bound": selection.tfi_bound,
        "log_tau": selection.log_tau,
        "certified": certified,
        "held_back": 0 if is_plain else int((weights >= plain).sum()) - certified,
        "held_back_is_exact": mined.floor <= max(1, plain),
        "ruled_out_below": selection.ruled_out_below if options.undecided else None,
        "warnings": [*selection.warnings, *_spellings(findings, mined.names, mined.lattice.level(1).count >= plain)],
        "support_curve": _curve(millionths.astype(np.int64)),
        "support_histogram": [],
    }


def _spellings(findings: Found, names: pa.Array, frequent: Mask) -> list[str]:
    return spelling_warnings(names if findings.seen is None else findings.seen, set(names.filter(frequent).to_pylist()))


def _unmatched(findings: Found) -> Iterator[str]:
    options, names = findings.options, findings.coded.names
    found = set(matching(names, options.consequent).drop_null().to_pylist())
    missing = [("--exclude", "item", each) for each in options.exclude if C.EXCLUDED + each not in findings.notes]
    missing += [
        ("--consequent", "frequent item", each) for at, each in enumerate(options.consequent) if at not in found
    ]
    for flag, what, name in missing:
        known = {
            each.casefold(): each
            for each in as_text((names if findings.seen is None else findings.seen)[-5000:]).to_pylist()
        }
        close = difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.75)
        yield f"{flag} {name!r} matches no {what}." + (
            f" Did you mean {known[close[0]]!r}?" if close and known[close[0]] != name else ""
        )


def _assumptions(findings: Findings) -> list[str]:
    options, method = findings.options, findings.threshold.method
    if method == "none":
        return [_NO_PROMISE]
    assumptions = ["Transactions are independent draws from one distribution."]
    by_band = options.method in ("auto", "band")
    if options.num_items or by_band:
        assumptions.append(f"The process can produce at most {options.num_items or DEFAULT_NUM_ITEMS:,} items.")
    if by_band:  # auto is never below band, so it rests on nothing more
        undeclared = method == "vc" and not (options.num_items or options.max_transaction_length)
        ground_set = (
            f"(vc's own figures take the {findings.profile.items:,} items seen for all items; the promise does not.)"
        )
        return [*assumptions, ground_set] if undeclared else assumptions
    if options.max_transaction_length:
        assumptions.append(f"No transaction can have more than {options.max_transaction_length:,} items.")
    if not options.num_items and (method == "chernoff" or not options.max_transaction_length):
        assumptions.append(f"The {findings.profile.items:,} items seen are all the items that the process can produce.")
    if method == "vc":
        assumptions.append("The constant of the VC bound is 0.5, which is an experimental estimate, not a theorem.")
    return assumptions


def _curve(descending: Ints) -> list[list[int]]:
    """[rank, count] at ranks that are evenly spread on a log scale."""
    if not len(descending):
        return []
    ranks = np.unique(np.geomspace(1, len(descending), _CURVE_POINTS).round().astype(int))
    return [[int(rank), int(descending[rank - 1])] for rank in ranks]


def _near_threshold(counts: Ints, floor: int, plain: int, min_count: int) -> list[list[int]]:
    """[first count, last count, itemsets] for bins around the thresholds; no bin straddles either."""
    low = min(floor, plain)
    high = min_count + max(10, min_count - low)
    edges = [low]
    for stop in (plain, min_count, high):
        bins = math.ceil((stop - edges[-1]) / math.ceil((high - low) / 40))
        edges += np.linspace(edges[-1], stop, bins + 1).round().astype(int)[1:].tolist()
    many = np.histogram(counts[counts < high], edges)[0].tolist()
    return [[start, stop - 1, each] for start, stop, each in zip(edges, edges[1:], many, strict=False)]


__getattr__ = forwarding(__name__)
