"""The page's answers to why an itemset is not listed."""

from tfi_spark.output.report import Report
from tfi_spark.output.wording import percent


def why_not(report: Report) -> str:
    """The general answer."""
    if report.top:
        return "It is not among the commonest. Raise --top, or give a --theta."
    if report.undecided is None:
        return "It is too rare, or too close to theta to certify. Run with --undecided to tell which."
    return (
        "If it is among the undecided, it may be frequent, but this data cannot certify it. "
        f"{_ruled_out(report, 'Any other')}"
    )


def _ruled_out(report: Report, subject: str) -> str:
    if not report.ruled_out_below:
        return f"{subject} was seldom or never seen, but with so little data it cannot be ruled out."
    theta = percent(report.theta_in_force or report.theta)
    hidden = report.keep != "all" or report.min_size > 1 or report.max_size or report.exclude
    but = ", unless an option of this run hides it" if hidden and subject != "It" else ""
    return (
        f"{subject} is ruled out{but}: with probability at least {percent(1 - report.delta)}, "
        f"its true frequency is below {theta}."
    )


def answers(report: Report) -> dict[str, str]:
    """For one itemset, by the case that the page finds it to be."""
    return {
        "listed": "It is listed: it is certified.",
        "undecided": "It is undecided: it may be frequent, but this data cannot certify it. More data may.",
        "excluded": "One of its items was dropped from every basket by --exclude.",
        "too-large": "It was not searched for: it has more items than --max-size allows.",
        "thinned": "It is certified, as part of a larger itemset, but is left out of this list.",
        "too-small": "It has fewer items than --min-size lists.",
        "off-page": "It is not among this page's rows, which are not all: look in the Parquet files.",
        "rarer": (
            "It is not certified, and is no commoner than the undecided itemsets on this page. It is undecided if "
            "undecided/ lists it, and else ruled out."
            if report.ruled_out_below
            else "It is not certified, and is no commoner than the undecided itemsets on this page."
        ),
        "ruled-out": _ruled_out(report, "It"),
        "unknown": (
            "One of these names is in neither list, so check its spelling. If that is right: "
            f"{_ruled_out(report, 'It')}"
        ),
    }
