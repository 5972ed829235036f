"""From a run's findings to its report."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.arrays import Ints
from tfi_spark.columns import GUESSED_LINES
from tfi_spark.findings import Findings
from tfi_spark.maths.band import DEFAULT_NUM_ITEMS
from tfi_spark.output.report import Report
from tfi_spark.profile import Profile
from tfi_spark.progress import Progress
from tfi_spark.reading.source import Source
from tfi_spark.stages.shipping import named

TOP_ROWS = 25
_LONGEST_NAME = 120  # characters of an item in the report; the Parquet files hold it whole
_CURVE_POINTS = 150


def make_report(source: Source, findings: Findings, tables: dict[str, pa.Table], progress: Progress) -> Report:
    options, profile, threshold, mined = findings.options, findings.profile, findings.threshold, findings.mined
    n, min_count = profile.transactions, threshold.min_count
    plain, certified = math.ceil(n * options.theta), mined.lattice.reaching(min_count)
    figures: dict[str, Any] = asdict(threshold.vc) if threshold.vc else {}
    if threshold.band and threshold.guarantees:
        figures |= {"theta_in_force": float(threshold.band.theta), "cutoff": threshold.band.cutoff}
        figures |= {"tfi_bound": threshold.guarantees.tfi_bound}
    if threshold.band_min_count:
        figures |= {"band_min_count": threshold.band_min_count}
        figures |= {"band_itemsets": mined.lattice.reaching(threshold.band_min_count)}
    if options.undecided:
        figures |= {"undecided": len(tables["undecided"]), "ruled_out_below": findings.ruled_out_below}
    if options.rules:
        figures |= {"rules": len(tables["rules"]), "min_confidence": float(options.min_confidence)}
    counts = np.sort(mined.lattice.counts())[::-1]
    return Report(
        transactions=n,
        theta=float(options.theta),
        delta=options.delta,
        method=threshold.method,
        min_count=min_count,
        theta_hat=min_count / n,
        itemsets=len(tables["itemsets"]),
        assumptions=_assumptions(findings),
        requested_method=options.method,
        miner=findings.miner,
        keep=options.keep,
        max_size=options.max_size,
        max_transaction_length=options.max_transaction_length,
        num_items=options.num_items,
        items=profile.items,
        d_index=profile.d_index,
        floor=threshold.mined.floor,
        certified=certified,
        held_back=mined.lattice.reaching(plain) - certified,
        held_back_is_exact=mined.floor <= plain,
        input=source.reading,
        skipped=skipped_rows(findings.notes),
        warnings=[*input_warnings(source, profile, findings.notes), *threshold.warnings, *_warnings(findings, plain)],
        timings=dict(progress.seconds),
        top_itemsets=_top(tables["itemsets"], findings.coded.names),
        top_rules=_top(tables["rules"], findings.coded.names) if options.rules else [],
        length_histogram=[list(pair) for pair in sorted(profile.lengths.items())],
        support_curve=_curve(counts),
        support_histogram=_near_threshold(counts, mined.floor, plain, min_count),
        **figures,
    )


def skipped_rows(notes: Mapping[str, int]) -> dict[str, int]:
    return {why: many for why, many in notes.items() if why != GUESSED_LINES}


def input_warnings(source: Source, profile: Profile, notes: Mapping[str, int]) -> list[str]:
    warnings = list(source.warnings)
    if guessed := notes.get(GUESSED_LINES):
        warnings.append(
            f"{guessed:,} lines are not UTF-8 and were read as Windows-1252. If names look wrong, give --encoding."
        )
    if profile.longest == 1:
        warnings.append("Every basket has a single item. The delimiter (--delimiter) or the columns may be wrong.")
    return warnings


def _warnings(findings: Findings, plain: int) -> list[str]:
    warnings, options, mined = [], findings.options, findings.mined
    spellings = defaultdict(list)
    for name in mined.names.filter(mined.lattice.level(1).count >= plain).to_pylist():
        if isinstance(name, str):
            spellings[" ".join(unicodedata.normalize("NFKC", name).casefold().split())].append(name)
    if clashes := sorted(sorted(names) for names in spellings.values() if len(names) > 1):
        examples = "; ".join(" and ".join(repr(name[:_LONGEST_NAME]) for name in names[:3]) for names in clashes[:5])
        warnings.append(
            f"Frequent items differ only in letter case, spacing or Unicode form, and count apart: {examples}."
        )
    if findings.threshold.guarantees is None and findings.threshold.method in ("vc", "chernoff"):
        warnings.append("There are too few transactions at this theta for intervals or certified rules.")
    if options.undecided and not findings.ruled_out_below:
        warnings.append("No itemset can be ruled out: true ones may lie outside both lists, unseen ones included.")
    return warnings


def _assumptions(findings: Findings) -> list[str]:
    options, method = findings.options, findings.threshold.method
    if method == "none":
        return ["None: these are the itemsets that are frequent in this data, and nothing is promised."]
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


def _top(table: pa.Table, names: pa.Array) -> list[dict[str, Any]]:
    def short(value: Any) -> Any:
        if isinstance(value, list):
            return [short(item) for item in value]
        text = value.hex() if isinstance(value, bytes) else value
        return text[:_LONGEST_NAME] + "…" if isinstance(text, str) and len(text) > _LONGEST_NAME else text

    columns = [named(column.combine_chunks(), names).to_pylist() for column in table[:TOP_ROWS].columns]
    return [dict(zip(table.column_names, map(short, row), strict=True)) for row in zip(*columns, strict=True)]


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
