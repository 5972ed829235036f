"""From the findings of a run to its report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import offsets_of
from tfi_spark.core.errors import Caveat
from tfi_spark.core.options import RulesOptions
from tfi_spark.core.progress import Progress
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.methods.findings.run import Findings
from tfi_spark.methods.outcome import INDEPENDENT_BASKETS, INDEPENDENT_CUSTOMERS, guest_assumptions
from tfi_spark.output.coded_tables import CodedTable, plain_rows
from tfi_spark.output.findings.families import folded
from tfi_spark.output.findings.report import RulesReport
from tfi_spark.output.labels import names_in
from tfi_spark.output.reporting import skipped_rows
from tfi_spark.reading.meaning.source import Source

HEADLINES, OF_A_SEGMENT, SEGMENTS = 25, 3, 12
_FOLDED_ROWS = 2000  # of a segment


def make_report(
    source: Source,
    snapshot: Snapshot,
    options: RulesOptions,
    found: Findings,
    labels: CodedTable | None,
    warnings: Sequence[str],
    progress: Progress,
    customer_col_found: bool,
) -> RulesReport:
    profile, customers, guests = snapshot.profile, snapshot.notes.get(C.CUSTOMERS), snapshot.notes.get(C.GUESTS, 0)
    headlines, depth = _headlines(found), found.depth
    return RulesReport(
        transactions=profile.transactions,
        delta=options.delta,
        rules=len(found.table),
        assumptions=[INDEPENDENT_CUSTOMERS if customers else INDEPENDENT_BASKETS, *guest_assumptions(guests)],
        engine=source.engine.name,
        items=profile.items,
        customers=customers,
        guests=guests if customers else None,
        customer_col=source.options.customer_col,
        customer_col_found=customer_col_found,
        by=source.options.by,
        top=options.top,
        sort=options.sort,
        max_size=options.max_size,
        min_lift=options.min_lift,
        min_confidence=None if options.min_confidence is None else float(options.min_confidence),
        item=list(options.item),
        antecedent=list(options.antecedent),
        consequent=list(options.consequent),
        exclude=list(options.exclude),
        longest=profile.longest,
        least_count=found.least_count,
        pairs_checked=depth.pairs_checked,
        longer_checked=depth.longer_checked,
        budget=found.budget,
        longer_above=depth.longer_above and depth.longer_above / found.weight_of_unit,
        labels=None if labels is None else len(labels),
        input=source.reading,
        skipped=skipped_rows(snapshot.notes),
        warnings=list(map(str, warnings)),
        caveats=[str(each) for each in warnings if isinstance(each, Caveat)],
        timings=dict(progress.seconds),
        files=[],
        segments=found.segments,
        headlines=headlines,
        names=names_in(labels, headlines),
    )


def _headlines(found: Findings) -> list[dict[str, Any]]:
    """Of the largest segments that have findings."""
    findings, baskets = (np.array([each[key] for each in found.segments]) for key in ("findings", "baskets"))
    shown, starts = [at for at in np.argsort(-baskets, kind="stable") if findings[at]][:SEGMENTS], offsets_of(findings)
    headlines = []
    for at in sorted(shown):
        rules = plain_rows(CodedTable(found.table[starts[at] : starts[at + 1]][:_FOLDED_ROWS], found.names))
        for group in folded(rules)[: max(OF_A_SEGMENT, HEADLINES // len(shown))]:
            headlines.append(
                rules[group.rows[0]] | ({"family": group.items, "pairs": group.pairs} if group.is_family else {})
            )
    return headlines
