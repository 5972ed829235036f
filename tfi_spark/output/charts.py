"""Geometry for the page's three SVG charts. The template draws it."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from tfi_spark.methods.outcome import SHARE_SCALE
from tfi_spark.output.report import Report
from tfi_spark.output.wording import has_threshold, percent

LEFT, RIGHT, TOP, BOTTOM = 62, 440, 26, 210
_MOST_BARS = 50


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    bars: list[tuple[float, float, float, str, str]] = field(default_factory=list)  # x, width, y, class, tooltip
    line: list[tuple[float, float]] = field(default_factory=list)
    verticals: list[tuple[float, str]] = field(default_factory=list)  # position, class
    horizontals: list[tuple[float, str]] = field(default_factory=list)


def charts(report: Report) -> list[Chart]:
    of_supports = [_supports(report)] if report.support_curve else []
    near = (
        [_near_threshold(report, report.min_count)]
        if report.support_curve and report.min_count and has_threshold(report)
        else []
    )
    return [*of_supports, *near, _lengths(report)]


def _scale(low: float, high: float, start: float, stop: float) -> Callable[[float], float]:
    return lambda value: round(start + (value - low) / ((high - low) or 1) * (stop - start), 1)


def _ticks(low: float, high: float, least_step: float = 0) -> list[float]:
    rough = max((high - low) / 5, least_step, 1e-15)
    step = next(each for unit in (1, 2, 5, 10) if (each := unit * 10 ** math.floor(math.log10(rough))) >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short(many: float) -> str:
    return next(
        (f"{many / unit:g}{name}" for unit, name in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if many >= unit), f"{many:g}"
    )


def _supports(report: Report) -> Chart:
    n, last = SHARE_SCALE if report.customers else report.transactions, report.support_curve[-1][0]
    low = min(report.support_curve[-1][1] / n, report.theta)
    high = max(report.support_curve[0][1] / n, report.theta_hat or 0 if has_threshold(report) else 0, report.theta)
    low = max(0, low - (high - low) / 10 - 1 / n)
    x, y = _scale(0, math.log10(max(last, 2)), LEFT, RIGHT), _scale(low, high, BOTTOM, TOP)
    return Chart(
        "Support of every itemset mined",
        "rank (log scale)",
        "support",
        [(x(power), _short(10**power)) for power in range(len(str(last)))],
        [(y(tick), percent(tick)) for tick in _ticks(low, high)],
        line=[(x(math.log10(rank)), y(count / n)) for rank, count in report.support_curve],
        horizontals=[
            (y(report.theta), "theta"),
            *([(y(report.min_count / n), "corrected")] if report.min_count and has_threshold(report) else []),
        ],
    )


def _near_threshold(report: Report, min_count: int) -> Chart:
    n, bins = report.transactions, report.support_histogram
    low, high, tallest = bins[0][0] / n, (bins[-1][1] + 1) / n, max(1, *(many for _, _, many in bins))
    x, y = _scale(low, high, LEFT, RIGHT), _scale(0, tallest, BOTTOM, TOP)

    def kind(first: int) -> str:
        return "certified" if first >= min_count else "held" if first / n >= report.theta else "below"

    return Chart(
        "Close-up of the threshold",
        "support",
        "itemsets",
        [(x(tick), percent(tick, 6)) for tick in _ticks(low, high)],
        [(y(tick), _short(tick)) for tick in _ticks(0, tallest, 1)],
        bars=[
            (
                x(first / n),
                x((last + 1) / n) - x(first / n),
                y(many),
                kind(first),
                f"{many:,} in {first:,} to {last:,} baskets",
            )
            for first, last, many in bins
        ],
        verticals=[(x(report.theta), "theta"), (x(min_count / n), "corrected")],
    )


def _lengths(report: Report) -> Chart:
    width = report.length_histogram[-1][0] // _MOST_BARS + 1
    bins: Counter[int] = Counter()
    for length, many in report.length_histogram:
        bins[length // width * width] += many
    high, tallest = max(bins) + width, max(bins.values())
    x, y = _scale(-0.5, high - 0.5, LEFT, RIGHT), _scale(0, tallest, BOTTOM, TOP)
    span = "" if width == 1 else f" (+{width - 1})"
    return Chart(
        "Basket lengths",
        "items in the basket",
        "baskets",
        [(x(tick), _short(tick)) for tick in _ticks(0, high - 1, 1)],
        [(y(tick), _short(tick)) for tick in _ticks(0, tallest, 1)],
        bars=[
            (x(first - 0.5), x(width) - x(0), min(y(many), BOTTOM - 1), "plain", f"{many:,} with {first:,}{span} items")
            for first, many in bins.items()
        ],
    )
