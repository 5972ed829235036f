"""The sentences that the terminal summary and the page share."""

import re
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from tfi_spark.columns import ANTECEDENT, CONFIDENCE_LOW, CONSEQUENT, SUPPORT_HIGH, SUPPORT_LOW
from tfi_spark.output.report import Report


def printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot move the cursor or turn the line around."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda found: ascii(found[0])[1:-1], text)


def braces(items: Iterable[Any]) -> str:
    """`{milk, "salt, coarse"}`: a name that could be misread as several is quoted."""

    def one(item: Any) -> str:
        name = printable(item.hex() if isinstance(item, bytes | bytearray) else str(item))
        return '"' + name.replace('"', '""') + '"' if re.search(r'[,{}]|^"', name) else name

    return "{" + ", ".join(map(one, items)) + "}"


def percent(share: float, digits: int = 4) -> str:
    """Never rounded up to 100%."""
    while share < 1 and float(f"{100 * share:.{digits}g}") >= 100 and digits < 17:
        digits += 1
    return f"{100 * share:.{digits}g}%"


def count(many: int, noun: str) -> str:
    return f"{many:,} {noun}" + ("" if many == 1 else "s")


def interval(itemset: Mapping[str, Any]) -> str:
    low, high = itemset[SUPPORT_LOW], itemset[SUPPORT_HIGH]
    return "-" if low is None else f"{_outward(low, ROUND_FLOOR)} to {_outward(high, ROUND_CEILING)}"


def rule(row: Mapping[str, Any]) -> str:
    return f"{braces(row[ANTECEDENT])} => {braces(row[CONSEQUENT])}"


def confidence_limit(row: Mapping[str, Any]) -> str:
    return "-" if row[CONFIDENCE_LOW] is None else f"at least {_outward(row[CONFIDENCE_LOW], ROUND_FLOOR)}"


def _outward(limit: float, rounding: str) -> str:
    """A limit is rounded away from the estimate, so that it still holds as printed."""
    return f"{Context(prec=4, rounding=rounding).multiply(Decimal(limit), 100):f}%"


def reading(described: Mapping[str, str], transactions: int, items: int, skipped: Mapping[str, int]) -> str:
    how = "; ".join(f"{key}: {value}" for key, value in described.items() if key != "path")
    left_out = ", ".join(f"{many:,} {why.replace('_', ' ')}" for why, many in skipped.items())
    where = f" from {described['path']}" if "path" in described else ""
    line = f"Read {count(transactions, 'basket')} with {count(items, 'item')}{where} ({how})."
    return printable(line + (f" Skipped {left_out}." if left_out else ""))


def verdict(report: Report) -> str:
    theta, many = percent(report.theta), report.certified
    if report.method == "none":
        return f"{count(many, 'itemset')} in at least {theta} of these baskets. Some may be there by luck alone."
    if not many:
        return f"No itemset can be certified to have a true frequency of {theta} or more. {_why_none(report)}"
    return (
        f"{count(many, 'itemset')} certified: with probability at least {percent(1 - report.delta)}, every one "
        f"has a true frequency of {theta} or more."
    )


def _why_none(report: Report) -> str:
    if report.min_count > report.transactions:
        return f"{count(report.transactions, 'basket')} cannot show that, even for an itemset that is in all of them."
    advice = "More data would decide those held back" if report.held_back else "Try a lower theta"
    return f"None is in {count(report.min_count, 'basket')} or more. {advice}."


def details(report: Report) -> list[str]:
    lines = []
    if report.method != "none":
        at_least = "" if report.held_back_is_exact else "at least "
        lines += [
            f"Held back: {at_least}{report.held_back:,} more that plain mining would report, "
            "too close to theta to trust.",
            f"Corrected threshold: {percent(report.theta_hat, 5)} ({count(report.min_count, 'basket')}), "
            f"by method {report.method}.",
        ]
    if report.method == "vc" and report.band_itemsets is not None:
        lines.append(
            f"--method band would report {report.band_itemsets - report.certified:,} more, on the same promise."
        )
    if report.keep != "all":
        lines.append(f"Listed: the {report.itemsets:,} {report.keep} ones.")
    if report.max_size:
        lines.append(f"Searched: itemsets of up to {count(report.max_size, 'item')}.")
    if report.undecided is not None:
        theta = percent(report.theta_in_force or report.theta)
        sure = percent(1 - report.delta)
        complete = f" With probability at least {sure}, nothing truly frequent at {theta} is outside the two lists."
        lines.append(f"Undecided: {count(report.undecided, 'itemset')}.{complete if report.ruled_out_below else ''}")
    if report.rules is not None and report.min_confidence is not None:
        kind = "a confidence in this data" if report.method == "none" else "a true confidence certified to be"
        lines.append(f"Rules: {report.rules:,} with {kind} {percent(report.min_confidence)} or more.")
    return lines


def joint_risk(report: Report) -> str:
    """Intervals and rule limits speak of TFIs, so they reach the output only together with the main promise."""
    if report.tfi_bound is None:
        return ""
    both = (
        f"The promise and all intervals hold together with probability at least {percent(max(0, 1 - 2 * report.delta))}"
    )
    return both + (f"; with all rules too, {percent(max(0, 1 - 3 * report.delta))}." if report.rules else ".")
