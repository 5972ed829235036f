"""The sentences that the terminal summary and the page share."""

import re
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from tfi_spark.core.columns import ANTECEDENT, CONFIDENCE_LOW, CONSEQUENT, LIFT_LOW, SUPPORT_HIGH, SUPPORT_LOW, TWINS
from tfi_spark.output.report import Report


def printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot move the cursor or turn the line around."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda found: ascii(found[0])[1:-1], text)


def name(item: Any) -> str:
    return printable(item.hex() if isinstance(item, bytes | bytearray) else str(item))


def braces(items: Iterable[Any]) -> str:
    """`{milk, "salt, coarse"}`: a name that could be misread as several is quoted."""

    def one(item: Any) -> str:
        text = name(item)
        return '"' + text.replace('"', '""') + '"' if re.search(r'[,{}]|^"', text) else text

    return "{" + ", ".join(map(one, items)) + "}"


def percent(share: float, digits: int = 4) -> str:
    """Never rounded up to 100%."""
    while share < 1 and float(f"{100 * share:.{digits}g}") >= 100 and digits < 17:
        digits += 1
    return f"{100 * share:.{digits}g}%"


def count(many: int, noun: str) -> str:
    return f"{many:,} {noun}" + ("" if many == 1 else "s")


def interval(itemset: Mapping[str, Any]) -> str:
    return "-" if itemset[SUPPORT_LOW] is None else limits(itemset[SUPPORT_LOW], itemset[SUPPORT_HIGH])


def limits(low: float, high: float) -> str:
    return (
        f"{_outward(low, ROUND_FLOOR)} to {_outward(high, ROUND_CEILING)}"
        if low
        else f"under {_outward(high, ROUND_CEILING)}"
    )


def points(gap: float) -> str:
    return _outward(gap, ROUND_FLOOR).replace("%", " points")


def rule(row: Mapping[str, Any]) -> str:
    return f"{braces(row[ANTECEDENT])} => {braces(row[CONSEQUENT])}" + (
        f", mostly with {braces(row[TWINS])}" if row.get(TWINS) else ""
    )


def confidence_limit(row: Mapping[str, Any]) -> str:
    return "-" if row[CONFIDENCE_LOW] is None else f"at least {_outward(row[CONFIDENCE_LOW], ROUND_FLOOR)}"


def lift_limit(row: Mapping[str, Any]) -> str:
    low = row.get(LIFT_LOW)
    return "-" if low is None else f"at least {Decimal(low).quantize(Decimal('0.01'), ROUND_FLOOR)}"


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
        where = "a customer's baskets, on average" if report.customers else "these baskets"
        return f"{count(many, 'itemset')} in at least {theta} of {where}. Some may be there by luck alone."
    sure = f"with probability at least {percent(1 - report.delta)}"
    if report.top:
        return _of_the_commonest(report, sure)
    if not many:
        return f"No itemset can be certified to have a true frequency of {theta} or more. {_why_none(report)}"
    return f"{count(many, 'itemset')} certified: {sure}, every one has a true frequency of {theta} or more."


def _of_the_commonest(report: Report, sure: str) -> str:
    if not report.itemsets:
        return f"No basket has {count(report.min_size, 'item')}, so there is no itemset to list."
    many = report.itemsets if report.keep == "all" else min(report.certified, report.top or 0)
    commonest = f"The {many:,} commonest itemsets" if many > 1 else "The commonest itemset"
    if not report.theta:
        return f"{commonest}: {sure}, all their limits hold. Some are too rare here for any lower limit."
    return f"{commonest}: {sure}, every one has a true frequency of {_outward(report.theta, ROUND_FLOOR)} or more."


def _why_none(report: Report) -> str:
    units, more = (report.customers, "customers") if report.customers else (report.transactions, "data")
    shows = "Leave out --theta to see the commonest itemsets with their limits."
    if report.theta == 1:
        return "No amount of data shows that an itemset is in every basket. Try a lower theta."
    if report.min_count is not None and report.min_count > report.transactions:
        few = f"{count(units, 'basket')} cannot show that, even for an itemset that is in all of them."
        return f"{few} More data would help. {shows}"
    if report.min_count is None:
        why = f"There is too little evidence for any in {count(units, 'customer' if report.customers else 'basket')}."
    else:
        why = f"None is in {count(report.min_count, 'basket')} or more."
    if report.held_back:
        return f"{why} More {more} would decide those held back."
    is_lowest = (report.theta_in_force or 0) > report.theta or not report.held_back_is_exact
    return f"{why} More {more} would help. {shows}" if is_lowest else f"{why} Try a lower theta. {shows}"


def warnings_in_order(report: Any) -> list[str]:
    """Those that bear on the promise first."""
    return [
        *(f"Caution: {each}" for each in report.caveats),
        *(each for each in report.warnings if each not in report.caveats),
    ]


def details(report: Report) -> list[str]:
    lines = []
    if report.customers:
        guests = f", {report.guests:,} of them guests with one basket" if report.guests else ""
        lines.append(
            f"Frequency here is the chance that a random basket of a random customer holds the itemset. Each of the "
            f"{count(report.customers, 'customer')}{guests and guests + ','} counts once, "
            "however many baskets they have."
        )
    if report.held_back:
        at_least = "" if report.held_back_is_exact else "at least "
        why = "too close to theta, or resting on too few customers," if report.customers else "too close to theta"
        lines.append(f"Held back: {at_least}{report.held_back:,} more that plain mining would report, {why} to trust.")
    elif not report.held_back_is_exact and report.method != "none":
        lines.append("Held back: any rarer itemsets that plain mining would report. They were not counted.")
    if report.method == "shares":
        lines.append("Method shares weighs each itemset's evidence over customers, so there is no one threshold.")
    elif report.method == "witness":
        lines.append("Method witness gives each itemset limits of its own, so there is no one threshold.")
    elif report.method != "none" and has_threshold(report) and report.min_count:
        lines.append(
            f"Corrected threshold: {percent(report.min_count / report.transactions, 5)} "
            f"({count(report.min_count, 'basket')}), by method {report.method}."
        )
    if report.method == "vc" and report.band_itemsets is not None:
        lines.append(
            f"--method band would report {report.band_itemsets - report.certified:,} more, on the same promise."
        )
    if report.keep != "all" or report.min_size > 1:
        kind, sizes = f"{report.keep} ones" if report.keep != "all" else "ones", f" of {report.min_size} items or more"
        lines.append(f"Listed: the {report.itemsets:,} {kind}{sizes if report.min_size > 1 else ''}.")
    if report.exclude:
        lines.append(f"Excluded from every basket: {braces(report.exclude)}.")
    if report.max_size:
        lines.append(f"Searched: itemsets of up to {count(report.max_size, 'item')}.")
    if report.undecided is not None:
        theta = percent(report.theta_in_force or report.theta)
        sure = percent(1 - report.delta)
        of_size = f" of {report.min_size} items or more" if report.min_size > 1 else ""
        complete = (
            f" With probability at least {sure}, nothing truly frequent at {theta}{of_size} is outside the two lists."
        )
        lines.append(f"Undecided: {count(report.undecided, 'itemset')}.{complete if report.ruled_out_below else ''}")
    if report.rules is not None and report.min_confidence is not None:
        kind = "a confidence in this data" if report.method == "none" else "a true confidence certified to be"
        lift = f", and likewise a lift of {report.min_lift:g} or more" if report.min_lift else ""
        ending = f", that end in one of {braces(report.consequent)}" if report.consequent else ""
        lines.append(f"Rules: {report.rules:,} with {kind} {percent(report.min_confidence)} or more{lift}{ending}.")
    return lines


def has_threshold(report: Report) -> bool:
    """One that an itemset can reach."""
    return report.min_count is not None and report.min_count <= report.transactions


def joint_risk(report: Report) -> str:
    """Intervals and rule limits speak of TFIs, so they reach the output only together with the main promise."""
    if not report.has_limits:
        return ""
    both = f"with probability at least {percent(max(0, 1 - report.risk_of_limits))}"
    if report.min_count is None:
        return f"The promise and all limits on frequency, confidence and lift hold together {both}."
    too = f"; with all limits on confidence and lift too, {percent(max(0, 1 - 3 * report.delta))}"
    return f"The promise and all intervals hold together {both}{too if report.rules or report.associations else ''}."


def findings(report: Report) -> str:
    if report.associations:
        return (
            "The strongest certified associations: a true lift of 2 means that the items come together twice as often "
            "as chance would have it. Near-duplicates are folded away."
        )
    if not report.has_limits:
        return "No association is certified: this result has no limits on lift."
    if report.max_size == 1:
        return "No association is certified: --max-size 1 searches single items only."
    return "No association is certified: none of these items are shown to come together more often than by chance."


RULES_POINTER = "The strongest associations are often rare. `tfi rules` finds them at any frequency, with no theta."
