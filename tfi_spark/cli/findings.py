"""What `tfi rules` and `tfi recommend` print."""

from tfi_spark.cli.summaries import opening, table
from tfi_spark.core import columns as C
from tfi_spark.output import wording
from tfi_spark.output.coded_tables import CodedTable, plain, plain_rows
from tfi_spark.output.findings import wording as said
from tfi_spark.output.findings.report import RulesReport
from tfi_spark.output.labels import names_in, with_names
from tfi_spark.output.reporting import close_to
from tfi_spark.workflows.recommend import Offers
from tfi_spark.workflows.result import Result

_TOP = 15


def of_findings(report: RulesReport) -> list[str]:
    lines = [*opening(report, said.verdict(report)), *said.details(report)]
    lines.append(f"This rests on: {' '.join(report.assumptions)}")
    if not report.headlines:
        return lines
    segments: dict[str | None, list[tuple[str, ...]]] = {}
    for row in with_names(report.headlines, report.names)[: None if report.by else _TOP]:
        figures = wording.lift_limit(row), wording.confidence_limit(row), f"{row[C.FREQ]:,}"
        segments.setdefault(row.get(C.SEGMENT), []).append((*figures, said.headline(row)))
    rows: list[tuple[str, ...]] = [("true lift", "true confidence", "baskets", "goes together")]
    for value, own in segments.items():
        title = [("", "", "", f"{wording.printable(report.by)} = {said.segment_name(value)}")] if report.by else []
        rows += [*title, *((*row[:-1], "  " * len(title) + row[-1]) for row in own)]
    others = sum(each["findings"] > 0 for each in report.segments) - len(segments)
    more = [f"The result has findings for {wording.count(others, 'smaller segment')} too."] if others else []
    return [*lines, "", said.strongest(report), *table(rows), *more, "", said.how_to_read(report)]


def of_offers(offers: Offers, result: Result) -> list[str]:
    notes = [wording.printable(f"No rule has {each!r}.{close_to(each, offers.known)}") for each in offers.unknown]
    if not len(offers.table):
        advice = "tfi rules with a larger --top, or with --antecedent, may find one."
        return [f"Nothing to offer: no rule of this result leads from this basket to another item. {advice}", *notes]
    found = [row | {C.CONSEQUENT: [plain(row[C.ITEM])]} for row in plain_rows(CodedTable(offers.table))]
    rows = [
        (wording.confidence_limit(row), wording.lift_limit(row), wording.rule(row))
        for row in with_names(found, names_in(None if result.labels is None else result.table("labels"), found))
    ]
    heading = f"{wording.count(len(rows), 'item')} to offer, by certified confidence."
    return [heading, *notes, *table([("true confidence", "true lift", "in the basket => to offer"), *rows])]
