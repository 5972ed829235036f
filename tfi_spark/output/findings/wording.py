"""The sentences about findings that the terminal summary and the page share."""

import math
from collections.abc import Mapping
from typing import Any

from tfi_spark.core import columns as C
from tfi_spark.output.findings.report import RulesReport
from tfi_spark.output.labels import with_names
from tfi_spark.output.wording import braces, count, lift_limit, name, percent, printable, rule

BLANK = "(blank)"
_NAMED_MEMBERS = 6
_ORDERS = {"lift": "certified lift", "confidence": "certified confidence", "support": "support"}


def segment_name(value: str | None) -> str:
    return BLANK if value is None else printable(value)


def verdict(report: RulesReport) -> str:
    if not report.rules:
        return f"No finding can be certified. {_why_none(report)}"
    where = f" in {sum(each['findings'] > 0 for each in report.segments):,} of {count(len(report.segments), 'segment')}"
    return (
        f"{count(report.rules, 'finding')}{where if report.by else ''}: with probability at least "
        f"{percent(1 - report.delta)}, every one is real and all their limits hold."
    )


def _why_none(report: RulesReport) -> str:
    units = count(report.customers, "customer") if report.customers else count(report.transactions, "basket")
    if len(report.segments) > 1:
        units += f", and at most {max(each['units'] for each in report.segments):,} to a segment"
    coarser = "More data would help, or coarser items, such as a category in place of a product."
    coarser += " So may leaving out --by." if len(report.segments) > 1 else ""
    if report.longest < 2:
        return "No basket has two items. Check how the input was read: --id-col and --item-col say what a basket is."
    if report.least_count > max(each["baskets"] for each in report.segments):
        return f"With only {units}, no items can be shown to go together. More data would help."
    if report.item or report.antecedent or report.consequent or report.min_lift or report.min_confidence:
        return (
            f"With {units}, no rule that you asked for is clearly more than chance. Ask for less, or bring more data."
        )
    return (
        f"With {units}, no items come together so much more often than chance that luck is ruled out. Even items that "
        f"are never apart take {count(report.least_count, 'basket')} at the very least. {coarser}"
    )


def strongest(report: RulesReport) -> str:
    """Says what a lift is, by the first finding."""
    if not report.headlines:
        return ""
    row = with_names([max(report.headlines, key=lambda each: each[C.LIFT_LOW])], report.names)[0]
    where = f" where {printable(report.by)} is {segment_name(row[C.SEGMENT])}" if report.by else ""
    return (
        f"With {' and '.join(map(name, row[C.ANTECEDENT]))}, a basket{where} holds {name(row[C.CONSEQUENT][0])} "
        f"{lift_limit(row)} times as often as usual. That is its lift."
    )


def details(report: RulesReport) -> list[str]:
    lines = []
    if report.customers:
        found = f"{printable(report.customer_col or '')!r} is plainly the customer, so " * report.customer_col_found
        off = " --no-customer-col turns that off." * report.customer_col_found
        guests = f", {report.guests:,} of them guests," if report.guests else ""
        each = f"each of the {count(report.customers, 'customer')}{guests} counts once, however many baskets they have."
        lines.append(f"{found}{each if found else 'E' + each[1:]}{off}")
    if any(each["findings"] == report.top for each in report.segments):
        each = " of each segment" if report.by else ""
        lines.append(f"Listed: the best {report.top:,}{each} by {_ORDERS[report.sort]}. --top lists more.")
    if asked := _asked(report):
        lines.append(f"Only rules with {', and '.join(asked)}.")
    if report.exclude:
        lines.append(f"Excluded from every basket: {braces(report.exclude)}.")
    return [*lines, _depth(report)]


def _asked(report: RulesReport) -> list[str]:
    sides = {"on either side": report.item, "on the left": report.antecedent, "on the right": report.consequent}
    return [
        *(f"{'one of ' * (len(items) > 1)}{braces(items)} {side}" for side, items in sides.items() if items),
        *([f"a certified lift of {report.min_lift:g} or more"] if report.min_lift else []),
        *([f"a certified confidence of {percent(report.min_confidence)} or more"] if report.min_confidence else []),
    ]


def _depth(report: RulesReport) -> str:
    if report.max_size < 3:
        return "Searched: every pair."
    longer = f"Searched: every pair, and every rule of up to {report.max_size} items"
    if report.longer_above is None:
        return f"{longer}."
    if not report.customers:
        return f"{longer} that is in more than {count(int(report.longer_above), 'basket')}. --budget goes deeper."
    worth = math.ceil(report.longer_above * 100) / 100
    return f"{longer} whose shares of the customers' baskets add up to more than {worth:,g}. --budget goes deeper."


def headline(row: Mapping[str, Any]) -> str:
    """A rule; or a family, whose figures are those of its best pair."""
    if "family" not in row:
        return rule(row)
    members, more = braces(row["family"][:_NAMED_MEMBERS]), len(row["family"]) - _NAMED_MEMBERS
    return f"a family of {len(row['family'])}, in {row['pairs']} pairs: {members}" + f" and {more} more" * (more > 0)


def how_to_read(report: RulesReport) -> str:
    family = any("family" in row for row in report.headlines)
    return (
        "Confidence is how often the left side comes with the right. A pair stands once, in its stronger direction"
        f"{', and a family has the figures of its best pair' * family}. Going together need not be cause: "
        "large baskets alone lift most pairs a little."
    )
