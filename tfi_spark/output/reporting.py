"""From a run's outcome to its report."""

import difflib
from collections.abc import Iterator, Mapping

import pyarrow as pa

from tfi_spark.core import columns as C
from tfi_spark.core.naming import as_text, matching
from tfi_spark.core.progress import Progress
from tfi_spark.lattice.associations import strongest
from tfi_spark.methods.outcome import Outcome
from tfi_spark.output.coded_tables import CodedTable, plain_rows
from tfi_spark.output.report import Report
from tfi_spark.reading.meaning.misreads import spelling_warnings
from tfi_spark.reading.meaning.source import Source

TOP_ROWS = 25
ASSOCIATIONS = 200


def make_report(source: Source, findings: Outcome, tables: dict[str, pa.Table], progress: Progress) -> Report:
    options, profile, names = findings.options, findings.profile, findings.coded.names
    figures = findings.figures()
    seen = names if findings.seen is None else findings.seen
    figures["warnings"] += spelling_warnings(seen, set(findings.frequent_items().to_pylist()))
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


def _unmatched(findings: Outcome) -> Iterator[str]:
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
